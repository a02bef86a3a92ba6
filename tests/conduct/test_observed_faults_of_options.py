"""The same as `test_observed_faults`, for weighing, titration, early ends and the BLRM."""

import pytest

from .driver_designs import WEIGH
from .driver_scripts import PATHWAYS, about, approved, excluded, override, report, together, treat
from .test_observed_faults import conducted, imported, withdrawn

TITRATION = {"titration": True}


def past_the_bar(dose, **more):
    return "/overrides", {"dose": dose, "acknowledge_bar": True, **more}


@pytest.mark.parametrize(
    ("outcomes", "expected"), [("N", 10), ("T", 10), ("P", 10), ("NNN", "concluded"), ("TNN", 10)]
)
def test_three_plus_three_does_not_conclude_on_a_dose_that_it_has_not_cleared(outcomes, expected):
    offer = conducted(
        "three_plus_three", {"de_escalation": False, "start_dose": 20}, *treat("TT" + outcomes)
    ).offer
    assert (offer.dose or offer.why) == expected


def test_an_emptied_cohort_of_a_titration_waits_when_the_outcome_that_opened_it_is_withdrawn():
    assert (
        conducted("boin", WEIGH | TITRATION, *treat("N P"), excluded(2), withdrawn(1)).offer.action == "wait"
    )


def test_a_cohort_of_a_titration_has_one_place():
    assert (
        "1 place left" in conducted("boin", TITRATION, *treat("N P"), excluded(2)).steps[-1]["next"]["reason"]
    )


def test_a_ruling_is_reviewed_when_the_only_outcome_behind_it_is_voided():
    options = WEIGH | {"cohort_size": 2, "approval": "escalation"}
    followed = *treat("NP"), about("/follow-ups", 2, days=26)
    assert conducted("mtpi", options, *followed, approved(40), about("/voids", 1)).offer.why == "review"


def test_a_sentinel_is_waited_for_at_a_dose_that_the_model_does_not_allow_yet():
    ruled = *treat("N"), past_the_bar(80, cohort_size=3), *treat("P", 2)
    assert conducted("blrm", {"sentinel_subjects": 1}, *ruled).offer.why == "sentinel"


def test_a_model_that_allows_no_dose_waits_for_the_other_outcomes_so_no_pathway_is_flagged():
    options, enrolled = {"start_dose": 20, "cohort_size": 6}, treat("PPPPPP")
    assert conducted("blrm", options, *enrolled, *report("TTT", 1)).offer.why == "pending"
    (node,) = conducted("blrm", options, *enrolled, PATHWAYS, together("TTTNNN", 1)).observer.promise
    assert not node["stops_if_toxicities_first"]


def test_tite_boin_does_not_go_up_on_no_information():
    assert conducted("boin", WEIGH | {"max_pending_share": 1}, *treat("PPP")).offer.why == "pending"


def test_a_titration_does_not_start_again_below_the_top_dose():
    assert conducted("mtpi", TITRATION, *treat("NNNN"), override(40), *treat("P", 5)).offer.dose == 40
    assert (
        conducted("mtpi", TITRATION, override(80), *treat("N"), override(40), *treat("P", 2)).offer.dose == 40
    )


def test_a_step_down_from_a_dose_that_was_not_allowed_yet_skips_no_untried_one():
    options = {"cohort_size": 3, "max_overdose_probability": 0.4}
    closed = past_the_bar(80), *treat("P"), ("/cohort-closures", {})
    offer = conducted("blrm", options, *closed, *report("N", 1)).offer
    assert (offer.why, offer.proposed) == ("review", 20)  # 40 mg would pass over 20 mg, which is untried


def test_an_import_does_not_end_the_review_of_a_ruling():
    options = {"cohort_size": 1, "approval": "cohort", "start_dose": 20}
    doubted = *treat("N"), approved(40), about("/voids", 1)
    assert conducted("i3_plus_3", options, *doubted, imported(10, "N")).offer.why == "review"
