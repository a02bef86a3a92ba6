"""The logistic model with overdose control. Unless stated the doses are 10, 20, 40 and 80 mg."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit, log_expit, logit

from dosepath.designs import EXAMPLES
from tests.support.designs import design, situation, situation_of

PUBLISHED = {
    "doses": [1, 2.5, 5, 10, 15, 20, 25],
    "reference_dose": 250,
    "prior": {"mean": [2.15, 0.52], "sd": [0.84, 0.8], "correlation": 0.134 / 0.84 / 0.8},
    "interval": [0.2, 0.35],
}
NEUENSCHWANDER = "1NNN 2NNNN 3NNNNN 4NNNN 7TT"


def prior(mean, sd, correlation=0):
    return {"prior": {"mean": mean, "sd": sd, "correlation": correlation}}


def decide(history, **options):
    return design("blrm", **options).decide(situation(history))


@pytest.mark.parametrize("unit", [1, 1e-6, 1e6])
def test_the_answer_of_bcrm_and_crmpack_in_any_unit(unit):
    scaled = {"doses": [dose * unit for dose in PUBLISHED["doses"]], "reference_dose": 250 * unit}
    decision = decide(NEUENSCHWANDER, **PUBLISHED | scaled)
    assert decision.details.overdose_probabilities[4:] == pytest.approx([0.0947, 0.2216, 0.3720], abs=2e-4)
    assert (decision.dose, decision.details.barred_doses) == (20 * unit, [25 * unit])


def test_it_selects_among_the_doses_tried():
    assert design("blrm", **PUBLISHED).estimate(situation(NEUENSCHWANDER)).selected_dose == 10


@pytest.mark.parametrize(
    ("options", "known", "ones", "level", "reach", "slopes"),
    [
        (prior([-1, 0], [2, 1], -0.5), [3, 3, 0, 0], [0, 0, 0, 0], 2, 14, (-6, 6)),
        (prior([-1, 0], [2, 1], 0.95), [3, 6, 3, 0], [0, 1, 2, 0], 1, 9, (-6, 6)),
        (prior([-1, 0], [2, 1]), [0, 3000, 3000, 0], [0, 450, 980, 0], 2, 0.4, (-0.2, 0.9)),
        (prior([-1, 0], [2, 1]), [0, 5000, 0, 0], [0, 1000, 0, 0], 2, 5, (-6, 3)),  # a ridge
        (prior([-3, 0], [0.2, 0.1]), [0, 0, 0, 900], [0, 0, 0, 350], 3, 0.7, (-0.6, 0.6)),  # a wrong prior
    ],
)
def test_agrees_with_a_dense_sum_whose_cells_end_at_the_cut(options, known, ones, level, reach, slopes):
    chosen = design("blrm", **options)
    x, (sd_a, sd_b) = np.log(np.array(chosen.doses) / 80), chosen.prior.sd
    line, b = logit(0.33) + (np.arange(-600, 600)[:, None] + 0.5) * reach / 600, np.linspace(*slopes, 300)
    a, r = line - np.exp(b) * x[level], chosen.prior.correlation
    u, v = (a - chosen.prior.mean[0]) / sd_a, (b - chosen.prior.mean[1]) / sd_b
    height = -(u**2 - 2 * r * u * v + v**2) / (2 - 2 * r**2)
    for n, y, each in zip(known, ones, x, strict=True):
        if n:
            height += n * log_expit(-a - np.exp(b) * each) + y * (a + np.exp(b) * each)
    mass = np.exp(height - height.max()).sum(axis=1)
    mass /= mass.sum()

    outcomes = np.concatenate([np.arange(n) < y for n, y in zip(known, ones, strict=True)])
    history = situation_of(np.repeat(range(4), known), outcomes)
    details = chosen.decide(history).details
    assert details.overdose_probabilities[level] == pytest.approx(mass[600:].sum(), abs=5e-4)
    assert details.rates[level] == pytest.approx(mass @ expit(line[:, 0]), abs=5e-4)


def test_with_no_outcomes_the_reference_dose_has_its_normal_prior():
    chosen, normal = design("blrm", **prior([-1, 0], [2, 1], 0.6)), stats.norm(-1, 2)
    on_target = normal.cdf(logit(0.33)) - normal.cdf(logit(0.16))
    assert chosen.decide(situation()).details.target_probabilities[3] == pytest.approx(on_target, abs=1e-4)
    model = chosen.estimate(situation(), 0.9).doses[3].model
    assert [model.lower, model.upper] == pytest.approx(expit(normal.interval(0.9)), abs=2e-4)


def test_where_all_doses_are_far_too_low_it_takes_the_highest():
    safe = prior([-9, 0], [0.5, 0.1])
    assert decide("1N", **safe).dose == 20 and "80 mg is the highest of them" in decide("1N", **safe).reason
    assert design("blrm", **safe).estimate(situation("1N 2N")).selected_dose == 20


def test_it_does_not_go_up_straight_after_a_toxicity():
    safe = prior([-9, 0], [0.5, 0.1])
    assert decide("1N 2T", **safe).dose == 20


def test_a_toxicity_that_flattens_the_curve_does_not_raise_the_dose():
    options = prior([-1.5, 0], [1, 1], 0.8) | {"cohort_size": 5}
    clean, toxic = (decide(f"4NNT 3NNNNN 3NNNN{last}", **options) for last in "NT")
    assert (clean.details.barred_doses, toxic.details.barred_doses) == ([80], [])
    assert np.argmax(toxic.details.target_probabilities) == 3
    assert (clean.dose, toxic.dose) == (40, 40)


def test_a_doses_own_outcomes_can_bar_it_whatever_the_model_says():
    decision = decide("1NNN 2TTT", overdose_control={}, **prior([-9, 0], [0.5, 0.1]))
    assert (decision.dose, decision.details.barred_doses) == (10, [20, 40, 80])
    assert "3 of 3 subjects had a toxicity at 20 mg" in decision.reason


def test_an_untried_dose_is_not_allowed_yet_and_a_tried_one_is_barred():
    # At 80 mg, the reference dose, the prior has P(a > logit 0.33) = 0.5.
    assert decide("").details.not_yet_allowed_doses[-1] == 80
    details = decide("1NNN 2NNN 3NNN 4TTT").details
    assert (details.barred_doses[-1], details.not_yet_allowed_doses) == (80, [])


def test_a_prior_that_does_not_allow_the_start_dose_is_warned_of():
    chosen = design("blrm", start_dose=80, **prior([0, 1], [0.5, 0.1]))  # 40 mg is 2.3 sd below the cut
    assert "would start at 40 mg" in chosen.warnings()[0]
    decision = chosen.decide(situation())
    assert decision.dose == 40 and "80 mg is not allowed yet: by the prior alone" in decision.reason


def test_a_prior_that_allows_no_dose_is_warned_of():
    chosen = design("blrm", reference_dose=10)
    assert "The prior allows no dose" in chosen.warnings()[0]
    assert chosen.decide(situation()).reason.startswith("Stop: no dose is allowed")
    assert chosen.estimate(situation()).reason == "The prior allows no dose."


def test_a_prior_under_which_one_toxicity_allows_no_dose_waits_for_the_rest():
    weak = prior([-0.7, 0], [2, 1]) | {"cohort_size": 3}
    decision = decide("1T??", **weak)
    assert (decision.details.wait_reason, decision.details.barred_doses[0]) == ("pending", 10)


def test_with_no_dose_allowed_it_stops_and_selects_none():
    assert decide("1TTT").details.stop_reason == "overdose"
    assert design("blrm").estimate(situation("1TTT")).selected_dose is None


@pytest.mark.parametrize(
    ("options", "field", "words"),
    [
        ({"doses": [0, 10, 20]}, "doses/0", "List only the active doses"),
        ({"interval": [0.33, 0.16]}, "interval", "lower rate"),
        ({"target": 0.4}, "interval", "around it"),
        (prior([0, 0], [2, 0]), "prior/sd/1", "0.01"),
        ({"while_pending": "weigh", "assessment_days": 28}, "while_pending", "blrm cannot weigh"),
    ],
)
def test_refusals_name_the_fix(calculator, options, field, words):
    (error,) = calculator.post("/v1/decisions", 422, design=EXAMPLES["blrm"] | options)["errors"]
    assert error["pointer"] == f"/design/{field}" and words in error["detail"]


@pytest.mark.parametrize(("dose", "warned"), [(0.08, True), (0.5, False), (1600, False), (80_000, True)])
def test_a_reference_dose_far_outside_the_doses_is_warned_of(dose, warned):
    assert ("in their unit" in str(design("blrm", reference_dose=dose).warnings())) == warned
