"""Rules 1 to 5: which dose follows a misdose, a ruling, a late outcome or a correction.

`tests.support.scripts` explains the notation. Doses are 10, 20, 40, 80 and 160 mg, in cohorts of three.
"""

import pytest

from tests.support.api import problem_name
from tests.support.scripts import (
    COUNTING,
    EVERY_KIND,
    FIXED_SIZE,
    SOME_KINDS,
    gist,
    history,
    play,
    proposed,
    report_text,
    says,
    start,
    subject,
)

some_kinds = pytest.mark.parametrize("kind", SOME_KINDS)
counting = pytest.mark.parametrize("kind", COUNTING)
holding = pytest.mark.parametrize("kind", ["boin", "group_up_and_down"])
two_kinds = pytest.mark.parametrize("kind", ["crm", "three_plus_three"])
HOLD = {"while_pending": "hold"}


class TestTheWalkGoesOnFromTheDoseAllocated:
    @pytest.mark.parametrize("kind", [kind for kind in EVERY_KIND if kind not in FIXED_SIZE])
    def test_whatever_the_outcome_of_a_dose_that_was_too_high(self, calculator, kind):
        trial = start(calculator, kind, "1P S1@80 S1=T", cohort_size=1)
        assert (proposed(trial) or says(trial)) == 10  # a toxicity means review, and a response does not
        assert play(trial, "S1=N") == 10

    def test_so_three_plus_three_still_tries_the_dose_that_was_missed(self, calculator):
        trial = start(calculator, "three_plus_three", "1NNN 2NNT 2NNN 3P S10@10 S10=N")
        assert play(trial, "3NN") == 40
        assert play(trial, "3N") == 80

    @some_kinds
    def test_and_the_subject_counts_where_they_were_dosed_and_is_replaced(self, calculator, kind):
        trial = start(calculator, kind, "1NNN 2P S4@10 S4=N")
        assert play(trial, "2NN") == 20
        assert play(trial, "2N") == 40
        assert [each["subjects"] for each in trial.get("/estimate")["doses"]] == [4, 3, 0, 0, 0]
        assert [each["cohort"] for each in trial.all("/allocations")] == [1, 1, 1, 2, 2, 2, 2]

    @two_kinds
    def test_but_toxicities_bar_the_dose_that_was_given(self, calculator, kind):
        trial = start(calculator, kind, "1PPP S1@20 S2@20 S3@20 S1=T S2=T S3=T")
        assert play(trial, "approve:10 1NNN") == 10
        assert trial.get("/recommendation")["details"]["barred_doses"] == [20, 40, 80, 160]

    @two_kinds
    def test_and_the_next_cohort_waits_for_the_misdosed_subjects_outcome(self, calculator, kind):
        trial = start(calculator, kind, "1P S1@20 1NNN")
        assert says(trial) == "pending"
        assert play(trial, "S1=N") == 20

    @two_kinds
    def test_and_a_misdosed_subject_counts_toward_max_subjects(self, calculator, kind):
        assert says(start(calculator, kind, "1N S1@20 1NNN 2NN", max_subjects=6)) == "max_subjects"


class TestARulingBelongsToItsCohort:
    @some_kinds
    def test_even_if_that_empties_twice(self, calculator, kind):
        trial = start(calculator, kind, "1NNN 2NNN override:10 1P")
        assert play(trial, "S7:void") == 10
        assert play(trial, "1P S8:out") == 10
        assert play(trial, "1NN") == 10
        assert play(trial, "1N") == 20

    @two_kinds
    def test_also_upward_and_after_a_misdose(self, calculator, kind):
        trial = start(calculator, kind, "1NNN override:40 3P")
        assert play(trial, "S4:void") == 40
        assert play(trial, "3P S5@10 S5=N") == 40

    @two_kinds
    def test_and_so_does_an_approval(self, calculator, kind):
        trial = start(calculator, kind, "1NNN approve:10 1P", approval="escalation")
        assert play(trial, "S4:out") == 10


class TestADeEscalationIsNeverForgotten:
    HELD = "1NNN 2PPP 2P S4=T S5=T"

    @pytest.mark.parametrize(("kind", "third"), [*zip(COUNTING, "TNTNT", strict=True), ("boin", "N")])
    def test_when_the_third_outcome_arrives(self, calculator, kind, third):
        trial = start(calculator, kind, self.HELD, overdose_control=None, **HOLD)
        assert says(trial) == 10  # first outcomes are not changed data, so there is no review
        assert play(trial, f"S6={third}") == 10
        assert play(trial, "S7=N") == 10

    @holding
    def test_until_the_lower_cohort_opens(self, calculator, kind):
        trial = start(calculator, kind, f"{self.HELD} S6=N S7=N", **HOLD)
        assert play(trial, "1NNN") == 20

    @holding
    def test_or_its_data_are_corrected(self, calculator, kind):
        trial = start(calculator, kind, f"{self.HELD} S6=N", **HOLD)
        assert play(trial, "S4=N S5=N") == 20

    def test_even_if_later_outcomes_would_have_said_stay(self, calculator):
        trial = start(calculator, "boin", "1NNN 2PPP 2PPP S4=T S5=T", **HOLD)
        assert play(trial, "S6=N S7=N S8=N S9=N") == 10  # 2 of 6 is between the boundaries

    @pytest.mark.parametrize("kind", ["boin", "mnd", "sibd"])
    @pytest.mark.parametrize(("last", "dose"), [("N", 20), ("T", 10)])
    def test_and_a_toxicity_that_ends_a_hold_does_not_raise_the_dose(self, calculator, kind, last, dose):
        trial = start(calculator, kind, "1PNNNNN", cohort_size=6, **HOLD)
        assert says(trial) == 10
        assert play(trial, f"S1={last}") == dose


class TestChangedDataMeanReview:
    @counting
    def test_if_the_open_cohort_would_now_be_lower(self, calculator, kind):
        trial = start(calculator, kind, "1NNN 2NNN 3P S5=T S6=T")
        refusal = trial.allocate("S8", 409)
        assert (problem_name(refusal), gist(refusal["decision"])) == ("enrolment-waiting", "review")
        assert proposed(trial) == 10
        assert play(trial, "pause resume S7=N") == "review"
        assert play(trial, "approve:10 1P") == 10
        trial.assert_verifies()

    @pytest.mark.parametrize(
        ("kind", "ending"),
        [("boin", "approve:40"), ("three_plus_three", "override:40"), ("group_up_and_down", "S6=N")],
    )
    def test_until_a_person_rules_or_the_correction_is_undone(self, calculator, kind, ending):
        trial = start(calculator, kind, "1NNN 2NNN 3P S6=T")
        assert (says(trial), proposed(trial)) == ("review", 20)
        assert play(trial, f"{ending} 3PP") == "pending"  # the cohort had two places left

    @pytest.mark.parametrize("kind", ["boin", "three_plus_three"])
    def test_also_when_a_toxic_subject_counts_after_all(self, calculator, kind):
        trial = start(calculator, kind, "1NNT S3:out approve:10 1N 2P")
        assert says(trial) == 20
        assert (play(trial, "S3:in"), proposed(trial)) == ("review", 10)  # 1 of 4 does not lead up

    @holding
    def test_but_not_if_the_cohort_would_open_as_high(self, calculator, kind):
        trial = start(calculator, kind, "1NNN 2NTT 1P")
        assert play(trial, "S5=N S6=N") == 10

    @holding
    def test_however_full_the_cohort_is(self, calculator, kind):
        trial = start(calculator, kind, "1NNN 2NNN 3PPP S5=T S6=T")
        assert (says(trial), proposed(trial)) == ("review", 10)
        assert (play(trial, "S7=N S8=N S9=N"), proposed(trial)) == ("review", 10)

    @counting
    def test_and_so_does_an_override_that_toxicities_have_overtaken(self, calculator, kind):
        trial = start(calculator, kind, "1NNN 2PPP override:40 S4=T S5=T")
        assert says(trial) == "pending"
        assert (play(trial, "S6=N"), proposed(trial)) == ("review", 10)
        reviews = [each["id"] for each in trial.get("/recommendation")["details"]["reviews"]]
        trial.post("/overrides", 201, dose=40, reviews=reviews, reason="Seen, and 40 mg all the same.")
        assert play(trial, "3P") == 40

    @holding
    def test_also_in_a_ruled_cohort_under_hold(self, calculator, kind):
        assert says(start(calculator, kind, "1NNN 2PPP override:40 3P S4=T S5=T", **HOLD)) == "review"

    @pytest.mark.parametrize(
        ("script", "dose"),
        [
            ("1NNN 2PPP override:80 S4=N S5=N S6=N", 80),
            ("1NNN 2TTN override:40", 40),
            ("1NNN 2PPP override:10 S4=T S5=T S6=N", 10),
        ],
    )
    def test_but_not_one_that_nothing_new_speaks_against(self, calculator, script, dose):
        assert says(start(calculator, "boin", script)) == dose


@holding
@pytest.mark.parametrize(
    ("text", "pending", "dose"),
    [("1NNN 2TTN 3P", "wait", 40), ("1NNN 2TTN 2P", "wait", 20), ("1NNN 2TTN 2P", "hold", 10)],
)
def test_each_cohort_of_a_history_or_import_counts_as_ruled(calculator, kind, text, pending, dose):
    """Under hold the outcomes may have come after the last subject, so rule 3 comes first."""
    trial = start(calculator, kind, while_pending=pending)
    rows = [f"S{number},{each['dose']},{each['outcome']}" for number, each in enumerate(history(text), 1)]
    trial.upload("\n".join(["subject_id,dose,outcome", *rows]).replace("None", ""))
    calculated = calculator.post("/v1/decisions", design=trial.get()["design"], history=history(text))
    assert (gist(calculated), says(trial)) == (dose, dose)


class TestNoToxicityIsDroppedUnseen:
    @pytest.mark.parametrize("script", ["S6:out S6=T", "S6:out 1N S6=T", "S6:out S6=N 1N S6=T"])
    @pytest.mark.parametrize("kind", ["three_plus_three", "boin"])
    def test_before_or_after_a_clean_replacement(self, calculator, kind, script):
        assert says(start(calculator, kind, f"1TNN 1NNP {script}")) == "review"

    @some_kinds
    def test_and_a_person_ends_the_review(self, calculator, kind):
        trial = start(calculator, kind, "1NNP S3:out S3=T")
        assert gist(trial.allocate("S4", 409)["decision"]) == "review"
        assert play(trial, "approve:10 1N") == 20

    @two_kinds
    def test_even_in_a_full_trial(self, calculator, kind):
        trial = start(calculator, kind, "1NNP S3:out 1N 2NNN", max_subjects=6)
        assert (says(trial), play(trial, "S3=T")) == ("max_subjects", "review")
        trial.change("/approvals")
        assert says(trial) == "max_subjects"

    @two_kinds
    def test_but_a_clean_outcome_needs_no_review_and_a_voided_subjects_is_refused(self, calculator, kind):
        trial = start(calculator, kind, "1NPP S2:out S2=N S3:void")
        assert problem_name(trial.outcome("S3", 1, 409)) == "allocation-voided"
        assert says(trial) == 10

    @pytest.mark.parametrize(
        ("kind", "path", "body"),
        [("three_plus_three", "/evaluability", {"evaluable": False}), ("crm", "/voids", {})],
    )
    def test_and_excluding_a_known_one_is_warned_of_and_reported(self, calculator, kind, path, body):
        trial = start(calculator, kind, "1NTN")
        assert trial.change(path, subject_id="S1", **body)["warnings"] == []
        (warning,) = trial.change(path, subject_id="S2", **body)["warnings"]
        assert "toxicity" in warning
        assert warning in report_text(trial)
        assert (says(trial), subject(trial, "S2")["outcome"]) == ("review", 1)
