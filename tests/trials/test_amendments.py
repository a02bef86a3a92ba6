"""Amendments, and doses off the grid. `tests.support.scripts` explains the notation."""

import pytest

from dosepath.designs import EXAMPLES
from tests.support.arms import arm_counts, enrol, start_emax, target_counts
from tests.support.scripts import (
    DOSES,
    SECRET_DOSES,
    assert_blind,
    assert_only_for_statisticians,
    events,
    moved,
    play,
    proposed,
    report_text,
    says,
    start,
    subject,
)

priorless = pytest.mark.parametrize("kind", ["boin", "three_plus_three"])
two_kinds = pytest.mark.parametrize("kind", ["crm", "three_plus_three"])


def refused(trial, **changes):
    before = trial.get()["design"]
    answer = trial.request("POST", "/amendments", json={"design": before | changes, "reason": "Version 2."})
    assert answer.status_code in (409, 422) and trial.get()["design"] == before, answer.text
    return answer.json()["detail"]


@priorless
@pytest.mark.parametrize(
    ("doses", "dose"),
    [([10, 20, 30, 40, 80], 30), ([2, 5, 10, 20, 40], 40), ([10, 20, 80], 80), ([10, 20], 20)],
)
def test_doses_may_be_added_and_untried_ones_removed(calculator, kind, doses, dose):
    trial = start(calculator, kind, "1NNN 2NNN")
    assert trial.amend(doses=doses)["recommendation"]["dose"] == dose
    assert trial.allocate("S7")["dose"] == dose and trial.get()["doses"] == doses
    assert trial.assert_verifies()["decisions_checked"] == 7


@priorless
def test_bars_keep_to_their_doses(calculator, kind):
    trial = start(calculator, kind, "1NNN 2TTT")
    trial.amend(doses=[5, 10, 15, 20, 40])
    decision = trial.get("/recommendation")
    assert decision["details"]["barred_doses"] == [20, 40] and decision["dose"] in (10, 15)


@priorless
def test_closures_rulings_and_expansions_keep_to_their_doses(calculator, kind):
    trial = start(calculator, kind, "1NNN shut:80 expand:10x1 override:40")
    trial.amend(doses=[2, 5, *DOSES])
    assert trial.get()["closed_doses"] == [80, 160]
    assert play(trial, "+3P 5NNN", [2, 5, *DOSES]) == 40
    trial.assert_verifies()


@two_kinds
def test_more_subjects_let_a_full_trial_go_on(calculator, kind):
    trial = start(calculator, kind, "1NNN", max_subjects=3)
    assert (says(trial), trial.amend(max_subjects=6)["status"]) == ("max_subjects", "enrolling")
    assert play(trial, "2NNN") == "max_subjects"


@pytest.mark.parametrize("kind", ["boin", "crm", "mnd"])
def test_a_new_cohort_size_applies_to_new_cohorts_and_regroups_nobody(calculator, kind):
    trial = start(calculator, kind, "1NNN 2N")
    trial.amend(cohort_size=2)
    assert play(trial, "2NN 3PP") == "pending"
    assert [each["cohort"] for each in trial.all("/allocations")] == [1, 1, 1, 2, 2, 2, 3, 3]


@pytest.mark.parametrize(
    ("kind", "prior"),
    [
        ("sibd", {"prior_modes": [0.6] * 5, "prior_precisions": [50] * 5}),
        ("crm", {"skeleton": [0.05, 0.9, 0.93, 0.96, 0.99]}),
    ],
)
def test_a_new_prior_decides_from_now_and_earlier_decisions_verify_under_the_old(calculator, kind, prior):
    trial = start(calculator, kind, "1NNN 2NNN")
    assert says(trial) == 40
    trial.amend(**prior)
    assert trial.allocate("S7")["dose"] < 40
    assert trial.assert_verifies()["decisions_checked"] == 7


@two_kinds
def test_options_may_be_turned_on_and_off(calculator, kind):
    trial = start(calculator, kind, "1NNN")
    trial.amend(approval="escalation", sentinel_subjects=1)
    assert (says(trial), proposed(trial)) == ("approval", 20)
    trial.amend(approval="none")
    assert play(trial, "2P") == "sentinel"


@pytest.mark.parametrize("kind", ["boin", "mnd"])
@pytest.mark.parametrize("changes", [{"overdose_control": None}, {"doses": [5, *DOSES]}])
def test_an_amendment_does_not_end_a_stop(calculator, kind, changes):
    trial = start(calculator, kind, "1TTT")
    assert trial.amend(**changes)["status"] == "stopped"
    # With no overdose control, the last guard asks about the three toxicities.
    assert play(trial, "lift") == (5 if "doses" in changes else "review")
    trial.assert_verifies()


def test_an_amendment_that_bars_the_lowest_dose_records_the_stop(calculator):
    trial = start(calculator, "boin", "1TTNPP", cohort_size=6)
    trial.amend(overdose_control={"cutoff": 0.9, "min_subjects": 3})  # 2 of 3 gives 0.916
    assert play(trial, "S4=N S5=N") == "overdose"


def test_the_kind_and_the_doses_that_were_given_stay(calculator):
    trial = start(calculator, "boin", "1NNN 2P S4@80")
    assert "Keep the kind" in trial.change("/amendments", 422, design=EXAMPLES["mnd"])["detail"]
    assert "20" in refused(trial, doses=[10, 25, 40, 80])
    assert "80" in refused(trial, doses=[10, 20, 40])
    assert refused(trial, dose_unit="g")
    assert events(trial, "design_amended") == []


def test_bad_input_is_refused(calculator):
    trial = start(calculator, "crm", "1NNN")
    assert trial.amend(422, doses=[*DOSES, 320])["errors"][0]["pointer"] == "/design/skeleton"
    trial.change("/amendments", 422, design={"max_subjects": 40})
    trial.post("/amendments", 422, design=trial.get()["design"])
    play(trial, "close")
    assert refused(trial, max_subjects=40)


def test_a_dry_run_shows_the_next_decision_and_a_repeat_changes_nothing(calculator):
    trial, doses = start(calculator, "boin", "1NNN"), [10, 15, 20]
    before = trial.assert_verifies()
    assert trial.amend(200, "?dry_run=true", doses=doses)["recommendation"]["dose"] == 15
    assert (trial.assert_verifies(), says(trial)) == (before, 20)
    trial.amend(doses=doses)
    assert trial.amend(200, doses=doses)["event"] is None
    assert len(events(trial, "design_amended")) == 1


@pytest.mark.parametrize("kind", ["emax_balanced", "emax_optimal", "emax_two_stage"])
def test_an_emax_trial_plans_its_remaining_subjects_again(calculator, kind):
    trial = start_emax(calculator, kind)
    enrol(trial, 4, None)
    trial.amend(max_subjects=21, doses=[0, 10, 20, 40, 60, 80, 100])
    planned = target_counts(trial)
    enrol(trial, 17, None)
    assert (says(trial), arm_counts(trial)) == ("max_subjects", planned)
    assert kind != "emax_balanced" or planned == [3] * 7
    trial.assert_verifies()


def test_only_a_role_that_creates_trials_amends_one(calculator):
    design = EXAMPLES["boin"] | {"max_subjects": 36}
    assert_only_for_statisticians(calculator.trial("boin"), "/amendments", design=design)


def test_a_blinded_site_learns_nothing_of_an_amendment_or_a_dose_off_the_grid(calculator):
    trial = start(calculator, "boin", "1NNN", blinded=True, doses=SECRET_DOSES)
    trial.amend(doses=[*SECRET_DOSES, 2718.28])
    trial.change("/doses-given", subject_id="S3", dose=173.205, counts_as=SECRET_DOSES[1])
    assert_blind(trial, 2718.28, 173.205, "overdose_control")
    assert subject(trial.as_role("pharmacist"), "S3")["dose_given"] == 173.205


class TestADoseOffTheGrid:
    @two_kinds
    @pytest.mark.parametrize(("counts_as", "said", "subjects"), [(20, 40, [3, 3]), (10, 20, [4, 2])])
    def test_is_shown_as_given_and_counts_where_it_is_told(self, calculator, kind, counts_as, said, subjects):
        trial = start(calculator, kind, "1NNN 2NNN")
        shown = trial.change("/doses-given", subject_id="S6", dose=15, counts_as=counts_as)["allocation"]
        assert (shown["dose"], shown["dose_given"], shown["counts_as"]) == (20, 15, counts_as)
        assert says(trial) == said
        assert [each["subjects"] for each in trial.get("/estimate")["doses"][:2]] == subjects

    def test_may_be_repeated_and_corrected(self, calculator):
        trial = start(calculator, "boin", "1N")
        for status, counts_as in ((201, 10), (200, 10), (201, 20)):
            trial.change("/doses-given", status, subject_id="S1", dose=15, counts_as=counts_as)
        shown = trial.change("/doses-given", subject_id="S1", dose=10)["allocation"]
        assert (shown["dose_given"], shown["counts_as"]) == (10, None)
        trial.assert_verifies()

    def test_needs_one_of_the_designs_doses_to_count_as(self, calculator):
        trial = start(calculator, "boin", "1N")
        assert "counts_as" in str(trial.change("/doses-given", 422, subject_id="S1", dose=15))
        for dose, counts_as in ((15, 15), (15, "low"), (-5, 10), (20, 10)):
            trial.change("/doses-given", 422, subject_id="S1", dose=dose, counts_as=counts_as)
        assert_only_for_statisticians(trial, "/doses-given", subject_id="S1", dose=15, counts_as=10)

    def test_counts_on_an_emax_arm(self, calculator):
        trial = start_emax(calculator, "emax_balanced")
        enrol(trial, 1)
        trial.change("/doses-given", subject_id="S1", dose=75, counts_as=80)
        assert [each["subjects"] for each in trial.get("/estimate")["effects"]] == [0, 0, 0, 0, 1, 0]


def test_a_whole_trial_with_an_amendment_and_a_dose_off_the_grid(api, calculator):
    trial, doses = start(api, "boin", "1NNN 2NNN 3TTT"), [5, 10, 20, 30, 40]
    trial.change("/doses-given", subject_id="S5", dose=17.5, counts_as=20)
    design = trial.get()["design"] | {"doses": doses, "cohort_size": 2}
    answer = trial.post("/amendments", 201, design=design, reason="Protocol version 2.")
    (event,) = events(trial, "design_amended")
    assert (event["number"], event["data"]["design"]) == (answer["event"], trial.get()["design"])
    assert events(trial, "trial_created")[0]["data"]["design"]["doses"] == DOSES
    assert play(trial, "override:30 4N", doses) == 30
    assert "Protocol version 2." in (report := report_text(trial)) and "17.5 mg" in report
    assert b"17.5" in trial.export("csv")
    copy = moved(trial, calculator)
    assert play(copy, "4N", doses) == 30  # 40 mg is still barred
    assert copy.assert_verifies()["decisions_checked"] == 11
