"""The doses are 10, 20, 30 and 40."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, special, stats

from dosepath.designs import Situation
from tests.support.designs import design, situation


def estimate(history, target=0.5, level=0.9, **options):
    chosen = design(
        "mnd", **{"doses": [10, 20, 30, 40], "target": target, "overdose_control": None, **options}
    )
    return chosen.estimate(situation(history), level)


def counts(*pairs):
    return " ".join(
        f"{level}{'T' * ones}{'N' * (total - ones)}" for level, (ones, total) in enumerate(pairs, 1)
    )


def test_the_averages():
    found = estimate("1N 2N 3T 2N 3N 4T 3T").estimates
    assert found["weighted_mean"].dose == (2 * 20 + 3 * 30) / 5
    assert found["truncated_mean"].dose == (30 + 20 + 30 + 40 + 30) / 5
    assert found["dixon_mood"].dose == pytest.approx((30 + 40 + 30) / 3 - 5)
    assert estimate("1N 2T").estimates["dixon_mood"].dose == 15  # on a tie, the 0s


def test_dixon_mood_says_what_it_needs():
    assert "0.5" in estimate("1N 2T", target=0.3).estimates["dixon_mood"].reason
    assert "evenly" in estimate("1N 2T", doses=[1, 2, 4, 8]).estimates["dixon_mood"].reason


def test_isotonic_pools_and_centered_isotonic_also_moves_the_pool():
    found = estimate(counts((0, 4), (2, 4), (0, 4), (4, 4))).estimates
    assert found["isotonic"].dose == pytest.approx(30 + 10 * 0.25 / 0.75)
    assert found["centered_isotonic"].dose == pytest.approx(25 + 15 * (0.5 - 0.3) / (0.9 - 0.3))


def test_ties_at_zero_are_not_pooled():
    found = estimate(counts((0, 1), (0, 1), (2, 4)), target=0.3).estimates
    assert found["centered_isotonic"].dose == pytest.approx(20 + 10 * 0.3 / (2.3 / 5))
    assert found["isotonic"].dose == pytest.approx(26)


def test_a_falling_curve_has_no_estimate():
    found = estimate(counts((3, 5), (2, 5), (1, 5)), target=0.3).estimates
    for name in ("isotonic", "centered_isotonic", "logit", "probit", "logit_wls"):
        assert (found[name].dose, found[name].lower, found[name].upper) == (None, None, None)
        assert "not rise" in found[name].reason


def test_a_run_of_rates_at_the_target():
    found = estimate(counts((1, 10), (3, 10), (3, 10)), target=0.3)
    assert (found.selected_dose, found.estimates["isotonic"].dose) == (20, 20)
    assert found.estimates["centered_isotonic"].dose == pytest.approx(25)


@pytest.mark.parametrize(
    ("pairs", "selected"),
    [
        ([(1, 10), (1, 10), (9, 10)], 20),  # equal and below: the highest
        ([(0, 10), (4, 10), (4, 10)], 20),  # equal and above: the lowest
        ([(2, 10), (4, 10)], 10),  # as far below as above: the lower
    ],
)
def test_the_selected_dose_among_ties(pairs, selected):
    assert estimate(counts(*pairs), target=0.3).selected_dose == selected


def test_an_untried_dose_is_not_selected_however_good_its_prior():
    assert design("sibd").estimate(situation("1NNN")).selected_dose == 10


@pytest.mark.parametrize("history", [counts((0, 3), (3, 3)), counts((0, 3), (1, 3), (3, 3))])
def test_separation_has_no_likelihood_estimate(history):
    assert "separated" in estimate(history).estimates["logit"].reason


def test_the_logit_fits_agree_with_direct_methods():
    ones, totals, doses = np.array([1, 4, 12, 17]), 20, np.array([10, 20, 30, 40])
    found = estimate(counts(*((each, totals) for each in ones)), target=0.3).estimates
    line = np.stack([np.ones(4), doses], axis=1)
    score = optimize.root(lambda beta: line.T @ (ones - totals * special.expit(line @ beta)), [0, 0]).x
    rates = special.expit(line @ score)
    covariance = np.linalg.inv(line.T @ (line * (totals * rates * (1 - rates))[:, None]))

    def z(dose):
        point = np.array([1, dose])
        return (point @ score - special.logit(0.3)) / np.sqrt(point @ covariance @ point)

    logit = found["logit"]
    assert [z(logit.lower), z(logit.dose), z(logit.upper)] == pytest.approx(
        [-1.644854, 0, 1.644854], abs=1e-5
    )
    weights = 1 / (1 / (ones + 0.5) + 1 / (totals - ones + 0.5))
    slope, intercept = np.polyfit(doses, np.log((ones + 0.5) / (totals - ones + 0.5)), 1, w=np.sqrt(weights))
    assert found["logit_wls"].dose == pytest.approx((special.logit(0.3) - intercept) / slope)


def test_the_isotonic_interval_interpolates_the_signed_likelihood_root():
    rate = (2 + 0.5 * 0.5) / 20.5
    root = np.sqrt(2 * 20 * stats.entropy([rate, 1 - rate], [0.5, 0.5]))
    found = estimate(counts((2, 20), (10, 20), (18, 20)), level=0.95).estimates["centered_isotonic"]
    assert (found.lower, found.upper) == pytest.approx((20 - 10 * 1.959964 / root, 20 + 10 * 1.959964 / root))


def test_a_side_that_the_data_cannot_bound_is_null():
    found = estimate(counts((0, 12), (2, 3)), doses=[10, 20, 21, 22]).estimates["isotonic"]
    assert found.lower < found.dose and found.upper is None
    wider = estimate(counts((0, 12), (2, 3)), doses=[10, 20, 30, 90]).estimates["isotonic"]
    assert 20 < wider.upper < 90  # past the doses tried, and within the design's


@pytest.mark.parametrize("kind", ["crm", "boin", "sibd"])
def test_a_dose_that_only_a_dosing_error_gave_is_not_selected(kind):
    history = replace(situation("1NNN 2NN 4N").history, allocated_level=1)
    assert design(kind).estimate(Situation(history)).selected_dose == 20


@pytest.mark.parametrize(
    ("lowest", "options", "warned"),
    [
        ((2, 3), {}, True),
        ((1, 2), {}, False),
        ((3, 10), {}, False),
        ((2, 3), {"outcome_type": "response"}, False),
    ],
)
def test_a_selected_dose_above_one_that_looks_too_toxic_is_warned_of(lowest, options, warned):
    found = estimate(counts(lowest, (0, 9)), 0.3, **options)
    assert found.selected_dose == 20 and len(found.warnings) == warned
    assert all("10 mg, 2 of 3 subjects had a toxicity" in each for each in found.warnings)


def test_the_selection_is_provisional_while_outcomes_are_pending():
    final, waiting = estimate("1NNN 2NTN", 0.3), estimate("1NNN 2NTN??", 0.3)
    assert (final.provisional, final.warnings) == (False, [])
    assert waiting.provisional and waiting.warnings == [
        "The selected dose is provisional, as an outcome is still pending for 2 subjects."
    ]
    weighed = estimate("1NNN 2NTN??", 0.3, while_pending="weigh", assessment_days=28)
    assert "leaves out 2 pending subjects" in weighed.warnings[1]
    assert not estimate("1?", 0.3).provisional


def test_a_rate_at_the_de_escalation_boundary_may_be_selected():
    """With Γ + φ2 = 1 the boundary is one half."""
    for target in (0.3, 0.35, 0.4, 0.45):
        chosen = design("boin", target=target, high_rate=round(1 - target, 9), bound_selection=True)
        assert chosen.estimate(situation("1TNNTNT")).selected_dose == 10
