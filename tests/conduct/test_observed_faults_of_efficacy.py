"""The same as `test_observed_faults`, for BOIN12 and backfill.

BOIN at 0.3 goes up to 0.236 and down from 0.359. BOIN12 at 0.35 goes down from 0.419.
"""

import pytest

from .driver_scripts import assessed, efficacy, override, treat
from .test_observed_faults import conducted

BACKFILL = {"backfill": {"max_per_dose": 12}}


def brought_in(text):
    """An import of "1NNN +1TT": a dose level, then each subject's outcome. + is backfilled."""
    rows = [
        {"dose": 10 * 2 ** (int(word.lstrip("+")[0]) - 1), "outcome": int(letter == "T")}
        | ({"purpose": "backfill"} if word[0] == "+" else {})
        for word in text.split()
        for letter in word.lstrip("+")[1:]
    ]
    return "/imports", {"rows": [row | {"subject_id": f"S{i}"} for i, row in enumerate(rows, 1)]}


def warnings(run):
    return " ".join(run.steps[-1]["answer"]["warnings"])


@pytest.mark.parametrize(
    ("history", "dose"),
    [
        ("1NNN +1TTT 2NNN +2TNN 3NNN", 40),  # 4 of 15 from 10 mg
        ("1NNN +1TTT 2NNN +2TTN 3NNN", 40),  # 5 of 15, though only 2 of 9 from 20 mg
        ("1NNN +1T 2TTN 3NNN +3TTTT 4NNN", 10),  # 7 of 17 from 10 mg, and 3 of 7 up to 20 mg
        ("1NNN +1T 2TTN 3NNN +3TTTT 4TNN", 10),
    ],
)
def test_one_more_toxicity_does_not_take_a_dose_out_of_the_pool(history, dose):
    assert conducted("boin", BACKFILL, brought_in(history)).offer.dose == dose


def test_backfill_does_not_end_a_titration():
    options = BACKFILL | {"titration": True, "first_cohort_size": 1}
    run = conducted("boin", options, *assessed("E P P"))
    assert run.trial.subjects[-1].backfilled and run.offer.why == "pending"


def test_backfilled_toxicities_still_count_once_an_amendment_has_dropped_backfill():
    dropped = "/amendments", {"backfill": None}
    offer = conducted("boin", BACKFILL, brought_in("1NNN +1TTT 2NNN"), dropped).offer
    assert (offer.why, offer.proposed) == ("review", 20)


def test_a_closed_dose_does_not_hide_that_corrected_efficacy_leads_lower():
    """Desirabilities: 0.11 for NNN at 10 mg, less for NNT at 20 mg but more for ENT, and 0.295 at 40 mg."""
    closed = "/dose-closures", {"dose": 40}
    offer = conducted("boin12", {}, closed, *assessed("NNN ENT P"), efficacy(4, 0)).offer
    assert (offer.why, offer.proposed) == ("review", 10)


def test_boin12_asks_for_review_before_it_goes_up_after_a_mostly_toxic_cohort():
    offers = [conducted("boin12", {}, *assessed(f"EEE EEE {last}")).offer for last in ("TTT", "EET")]
    assert [(each.why, each.named) for each in offers] == [("review", 20), (None, 20)]


@pytest.mark.parametrize("ruling", [override(10), ("/expansions", {"doses": [10], "subjects_per_dose": 2})])
def test_to_choose_a_futile_dose_is_warned_of(ruling):
    """With no response in three, the rate is below a half with probability 15/16."""
    assert "10 mg is futile" in warnings(conducted("boin12", {"min_efficacy": 0.5}, *assessed("NNN"), ruling))


@pytest.mark.parametrize(
    ("kind", "options", "history", "changes", "words"),
    [
        ("boin", {}, treat("TNN"), {"target": 0.5}, "raises the next dose from 10 mg to 20 mg"),
        ("boin12", {"min_efficacy": 0.5}, assessed("TTN"), {"min_efficacy": 0.2}, "ends a stop"),
        ("boin", {"assessment_days": 28}, treat("P"), {"assessment_days": 14}, "window of 28 days stand"),
    ],
)
def test_an_amendment_says_what_it_loosens(kind, options, history, changes, words):
    assert words in warnings(conducted(kind, options, *history, ("/amendments", changes)))
