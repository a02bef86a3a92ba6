"""What was simulated is what happens."""

from itertools import permutations
from random import Random

import pytest

from dosepath.designs import EXAMPLES
from dosepath.designs.escalation.concerns.limits import LIMITS
from dosepath.designs.escalation.concerns.reviews import CONCERNS
from dosepath.designs.escalation.concerns.waits import WAITS
from tests.support.scripts import causes, events, gist, history, options_of, play, proposed, says, start


def calculated(calculator, kind, text, **options):
    design = EXAMPLES[kind] | options_of(kind, **options)
    return calculator.post("/v1/decisions", design=design, history=history(text))


@pytest.mark.parametrize("kind", ["boin", "keyboard", "i3_plus_3"])
def test_approving_the_proposal_never_leads_higher_than_no_approvals(calculator, kind):
    options = {"while_pending": "hold", "start_dose": 20}
    assert says(start(calculator, kind, "2NNT 2T", **options)) == 10
    trial = start(calculator, kind, "2NNT approve:20 2T", **options, approval="cohort")
    assert (says(trial), proposed(trial)) == ("approval", 10)


@pytest.mark.parametrize("order", list(permutations(["S1=T", "S2=N", "S3=N"]))[::2])
def test_a_models_stop_does_not_depend_on_the_order_of_reports(calculator, order):
    prior = {"mean": [-0.7, 0], "sd": [1.2, 0.4]}
    trial = calculator.trial("blrm", cohort_size=3, prior=prior)
    play(trial, "1PPP")
    assert [play(trial, each) for each in order] == ["pending", "pending", 10]
    assert events(trial, "enrolment_stopped") == []


def test_nobody_is_enrolled_while_the_model_allows_no_dose_and_then_it_stops(calculator):
    trial = calculator.trial("blrm", cohort_size=4, prior={"mean": [-0.7, 0], "sd": [1.2, 0.4]})
    assert play(trial, "1TP") == "pending"
    assert "the model allows no dose" in trial.get("/recommendation")["reason"]
    assert play(trial, "S2=T") == "overdose"
    assert len(events(trial, "enrolment_stopped")) == 1
    trial.assert_verifies()


def test_a_stop_on_the_counts_is_recorded_at_once_under_a_model_too(calculator):
    trial = calculator.trial("blrm", cohort_size=4, overdose_control={"cutoff": 0.95, "min_subjects": 3})
    assert play(trial, "1TTTP") == "overdose"


def test_a_stay_that_only_the_latest_cohort_forces_does_not_end_the_trial(calculator):
    options = {"stop_on_stay": 9, "cohort_size": 1}
    assert gist(calculated(calculator, "crm", "1NNN 2NNNNNNNNT", **options)) == 20
    assert gist(calculated(calculator, "crm", "1NNN 2NNTNNTNNT", **options)) == "stop_on_stay"
    assert gist(calculated(calculator, "crm", "4NNN 5NNNNNNNNT", **options)) == "stop_on_stay"


@pytest.mark.parametrize(
    ("kind", "text", "dose", "why"),
    [
        ("crm", "1TTT 1TTT 1TTT", 10, "9 of 9 subjects"),
        ("sibd", "1TTT 1TTT 1TTT", 10, "9 of 9 subjects"),
        ("boin", "1NNN 5TTT", 80, "no cohort has had that or 20 mg"),
        ("boin", "1NNN 1NNN 1NTT", 20, "straight after a cohort"),
    ],
)
def test_a_calculation_gives_the_designs_dose_with_a_warning(calculator, kind, text, dose, why):
    decision = calculated(calculator, kind, text, overdose_control=None)
    assert decision["dose"] == dose
    assert decision["warnings"][0].startswith("A live trial would wait for review")
    assert why in decision["warnings"][0]


def test_a_live_trials_pathways_end_at_its_reviews(calculator):
    trial = start(calculator, "boin", "1NNN override:10 1NNN 2TTT", overdose_control=None)
    tree = trial.get("/pathways", cohorts=2)
    (clean,) = [each for each in tree["branches"] if not any(each["outcomes"])]
    assert [each["cause"] for each in clean["decision"]["details"]["reviews"]] == ["last_guard"]
    assert clean["branches"] == []
    assert (play(trial, "1NNN"), causes(trial)) == ("review", {"last_guard"})


@pytest.mark.parametrize(
    ("script", "options"),
    [
        ("1NNN 2NNN 3PP S4=T S5=T S8:out S8=T S7=T S7@80 shut:80", {}),
        ("1N 1NN 2N 2NN expand:10x4 +1NTT approve:10 1P S1=T", {"sentinel_subjects": 1, "max_pending": 2}),
        ("1NNN 2TTP 1PPP S6=T", {"while_pending": "weigh", "assessment_days": 28, "max_pending": 4}),
    ],
)
def test_the_order_of_the_concerns_does_not_matter(calculator, script, options):
    def conducted():
        trial = start(calculator, "boin", **options)
        return [(play(trial, word), trial.get("/recommendation")) for word in script.split()]

    expected, lists = conducted(), (LIMITS, WAITS, CONCERNS)
    originals = [each.copy() for each in lists]
    try:
        for each in lists:
            each.reverse()
        assert conducted() == expected
        for each in lists:
            Random(script).shuffle(each)
        assert conducted() == expected
    finally:
        for each, original in zip(lists, originals, strict=True):
            each[:] = original
