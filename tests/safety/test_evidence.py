"""A rise needs evidence."""

import pytest

from tests.support.scripts import COUNTING, causes, play, proposed, says, start

WEIGH = {"while_pending": "weigh", "assessment_days": 28, "max_pending_share": 1}


def follow(trial, days, *subjects):
    for each in subjects:
        trial.post("/follow-ups", subject_id=each, days=days)
    return says(trial)


@pytest.mark.parametrize("kind", ["boin", "mnd", "keyboard"])
def test_a_step_down_stands_until_one_window_of_follow_up(calculator, kind):
    trial = start(calculator, kind, "1NNN 2TTP 1PPP", **WEIGH)
    assert says(trial) == 10
    assert follow(trial, 9, "S7", "S8", "S9") == 10
    assert "less than one window of follow-up" in trial.get("/recommendation")["reason"]
    assert follow(trial, 10, "S7") == 20
    assert says(start(calculator, kind, "1NNN 2TTP 1NPP", **WEIGH)) == 20
    assert says(start(calculator, kind, "1NNN 2TTP 1TPP", **WEIGH)) == 10


@pytest.mark.parametrize("kind", ["crm", "boin"])
def test_a_sentinel_guards_its_dose_whenever_it_is_reached(calculator, kind):
    trial = start(calculator, kind, "1N 1NN 2N 2NN 3P shut:40 2NNN reopen:40", sentinel_subjects=1, **WEIGH)
    assert says(trial) == "sentinel"
    assert "at 40 mg" in trial.get("/recommendation")["reason"]
    assert play(trial, "override:40") == "sentinel"
    assert play(trial, "S7=N") == 40


def test_and_its_toxicity_is_seen_though_the_trial_has_left_that_dose(calculator):
    trial = start(calculator, "boin", "1N 1NN 2P shut:20 1N S4=T", sentinel_subjects=1, **WEIGH)
    assert causes(trial) == {"sentinel_toxicity"}


@pytest.mark.parametrize("kind", ["boin", "mnd", "three_plus_three"])
def test_any_untried_dose_above_the_start_needs_approval(calculator, kind):
    trial = start(calculator, kind, "1NNN override:40 3TTT", approval="escalation")
    assert (says(trial), proposed(trial)) == ("approval", 20)
    assert says(start(calculator, kind, "3TTT", approval="escalation", start_dose=40)) == 20
    trial = start(calculator, kind, "1NNN override:80 4TTT", approval="escalation")
    assert (says(trial), proposed(trial)) == ("review", 20)


@pytest.mark.parametrize("kind", ["boin", "mnd", "three_plus_three", "group_up_and_down"])
def test_a_step_down_that_skips_untried_doses(calculator, kind):
    trial = start(calculator, kind, "1NNN override:160 5TTT")
    assert (says(trial), causes(trial), proposed(trial)) == ("review", {"skipped_doses"}, 20)
    assert play(trial, "approve:20 2NNN") == 40
    assert says(start(calculator, kind, "1NNN override:40 3TTT")) == 20


@pytest.mark.parametrize(
    ("kind", "script", "dose"),
    [("boin12", "1EEE 1EEE 1ttt", 20), ("boin", "1NNN override:10 1NNN override:10x3 1TTN", 20)],
)
def test_a_rise_straight_after_a_toxic_cohort(calculator, kind, script, dose):
    trial = start(calculator, kind, script)
    assert (says(trial), causes(trial), proposed(trial)) == ("review", {"toxic_cohort"}, dose)
    assert play(trial, f"approve:{dose}") == dose


@pytest.mark.parametrize("kind", COUNTING)
def test_an_override_at_the_open_cohorts_dose(api, kind):
    trial = start(api, kind, "1NNN 2NN")
    assert "covers only its 1 place left" in trial.change("/overrides", dose=20)["warnings"][0]
    assert play(trial, "2N") == 40

    trial = start(api, kind, "1NNN 2NN")
    assert trial.change("/overrides", dose=20, cohort="next")["warnings"] == []
    assert play(trial, "2N") == 20
    assert play(trial, "2NNN") == 40
    assert [each["cohort"] for each in trial.all("/allocations")] == [1] * 3 + [2] * 3 + [3] * 3
    trial.assert_verifies()


def test_an_override_for_the_next_cohort_outlasts_a_review_of_the_open_one(calculator):
    trial = start(calculator, "boin", "1NNN 2NP S5:out")
    trial.change("/overrides", dose=10, cohort="next")
    assert (play(trial, "S5=T"), proposed(trial)) == ("review", 20)
    assert play(trial, "approve:20 2NN") == 10


@pytest.mark.parametrize("kind", ["boin", "mnd", "three_plus_three"])
@pytest.mark.parametrize(
    ("script", "row", "most"),
    [("1NNN", "80,", 20), ("1NNN override:10 1N", "20,0", 10), ("1NNN 2NNN", "80,0", 40)],
)
def test_a_row_of_a_file_is_no_ruling(calculator, kind, script, row, most):
    trial = start(calculator, kind, script)
    trial.upload(f"subject_id,dose,outcome\nX,{row}\n", reason="A missed subject.")
    assert (says(trial), causes(trial), proposed(trial)) == ("review", {"imported_dose"}, most)
    trial.change("/voids", subject_id="X")
    assert proposed(trial) == most
    assert play(trial, f"approve:{most}") == most


def test_nor_is_it_an_approval(calculator):
    trial = start(calculator, "boin", "1NNN", approval="escalation")
    trial.upload("subject_id,dose\nX,20\n", reason="A missed subject.")
    assert (causes(trial), proposed(trial)) == ({"imported_dose"}, 20)


def test_rows_that_followed_the_design_need_no_review(calculator):
    trial = start(calculator, "boin", "1NNN")
    rows = "".join(f"X{number},{dose},0\n" for number, dose in enumerate([20, 20, 20, 40]))
    trial.upload(f"subject_id,dose,outcome\n{rows}", reason="Dosed during an outage.")
    assert says(trial) == 40


def test_a_first_import_stands_until_its_latest_cohort_is_taken_back(calculator):
    trial = start(calculator, "boin")
    trial.upload("subject_id,dose\nX,160\n")
    assert says(trial) == 160
    trial.change("/voids", subject_id="X")
    assert (causes(trial), proposed(trial)) == ({"imported_dose"}, 10)


@pytest.mark.parametrize(
    "rows", ["A,20,1,expansion\nB,20,1,expansion", "A,80,1,\nB,80,1,\nC,10,0,\nD,10,0,\nE,10,0,"]
)
def test_a_files_toxicities_at_a_dose_that_was_not_due_are_seen(calculator, rows):
    trial = start(calculator, "boin", "1NNN")
    trial.upload(f"subject_id,dose,outcome,purpose\n{rows}\n", reason="Missed subjects.")
    assert (says(trial), causes(trial)) == ("review", {"imported_dose"})


@pytest.mark.parametrize("loss", [":out", ":void", "@10"])
def test_an_override_does_not_outlast_the_cohort_that_it_waited_for(calculator, loss):
    trial = start(calculator, "boin", f"1NNN 2PPP override:40 S4{loss} S5{loss} S6{loss}")
    if loss == "@10":
        play(trial, "S4=N S5=N S6=N")
    assert (says(trial), causes(trial), proposed(trial)) == ("review", {"overtaken"}, 20)


def test_a_step_up_tells_of_toxicities_that_its_dose_has_had(calculator):
    trial = start(calculator, "boin", "1NNN 2P S4@40 S4=T approve:20 2NNN")
    assert (
        "Outside the cohorts, 1 of 1 subject had a toxicity at 40 mg"
        in trial.get("/recommendation")["reason"]
    )


def test_an_override_for_the_next_cohort_in_place_of_an_approval(calculator):
    trial = start(calculator, "boin", "1NN 1N 2NT approve:10", sentinel_subjects=2)
    trial.change("/overrides", dose=20, cohort="next")
    assert play(trial, "2N") == 20
    assert "override" in trial.get("/recommendation")["reason"]


def test_an_approval_with_no_dose_approves_no_cohort(calculator):
    trial = start(calculator, "boin", "1NNN approve:20 2P S4:out 2PPP S4=T", approval="cohort")
    trial.change("/approvals")
    assert (play(trial, "S5=N S6=N S7=N"), proposed(trial)) == ("approval", 20)


@pytest.mark.parametrize("kind", ["boin", "mnd"])
def test_imported_subjects_who_are_pending_do_not_erase_a_step_down(calculator, kind):
    trial = start(calculator, kind, "1NNN 2NTT")
    trial.upload("subject_id,dose\nS7,20\nS8,20\nS9,20\n", reason="Missed subjects.")
    assert (play(trial, "S7=N S8=N S9=N"), causes(trial), proposed(trial)) == (
        "review",
        {"imported_dose"},
        10,
    )


def test_nor_do_those_who_are_entered_late_at_the_dose_below(calculator):
    trial = start(calculator, "boin", "1NNN 2NNN 3PPP")
    trial.upload("subject_id,dose,outcome\nA,20,0\nB,20,0\nC,20,0\n", reason="Missed subjects.")
    assert (play(trial, "S7=T S8=T S9=N"), causes(trial), proposed(trial)) == (
        "review",
        {"imported_dose"},
        20,
    )
    assert play(trial, "approve:20") == 20
