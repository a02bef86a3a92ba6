"""The MND example has 10, 20, 40 and 80 mg, a target of 0.33 and overdose control."""

from collections import Counter

import pytest

from tests.support.api import problem_name

SMALL = {"max_subjects": 30, "interim_outcomes": 10, "adapt_from": 13}


def differing(answer):
    return [
        (each["sequence"], each["dose"], each["instead"]["dose"]) for each in answer["differing_decisions"]
    ]


def test_a_correction_needs_a_reason_keeps_the_old_value_and_lists_what_would_have_differed(api):
    trial = api.trial("mnd")
    assert trial.treat("0000") == [10, 20, 40, 80]
    assert trial.outcome("S2", 0, 200)["event"] is None
    assert problem_name(trial.outcome("S2", 1, 409)) == "outcome-conflict"
    assert differing(trial.outcome("S2", 1, reason="Typing error.", user="nurse-4")) == [(3, 40, 10)]
    assert differing(trial.outcome("S4", 1, reason="Late finding.")) == []
    assert [each["dose"] for each in trial.all("/allocations")] == [10, 20, 40, 80]
    assert trial.get("/recommendation")["details"]["proposed_dose"] == 40
    event = next(each for each in trial.all("/audit") if each["kind"] == "outcome_corrected")
    assert (event["data"]["previous"], event["data"]["value"], event["reason"], event["actor"]["user"]) == (
        0,
        1,
        "Typing error.",
        "nurse-4",
    )
    trial.assert_verifies()


def test_a_withdrawn_outcome_is_pending_again(api):
    trial = api.trial("mnd")
    trial.treat("00")
    answer = trial.change("/outcome-withdrawals", subject_id="S1")
    assert (answer["value"], differing(answer), trial.get("/recommendation")["action"]) == (
        None,
        [(2, 20, None)],
        "wait",
    )
    trial.outcome("S1", 0, reason="It was theirs after all.")
    assert trial.next_dose == 40


@pytest.mark.parametrize(
    "path",
    [
        "/outcome-withdrawals",
        "/evaluability",
        "/doses-given",
        "/voids",
        "/overrides",
        "/dose-closures",
        "/dose-reopenings",
        "/pause",
        "/resume",
        "/close",
    ],
)
def test_every_change_needs_a_reason(calculator, path):
    assert "/reason" in [each["pointer"] for each in calculator.trial().post(path, 422, reason=" ")["errors"]]


def test_a_subject_who_is_not_evaluable_is_replaced_in_an_escalation_design(api):
    trial = api.trial("boin", max_subjects=3)
    trial.treat("00-")
    trial.change("/evaluability", subject_id="S3", evaluable=False)
    trial.change("/evaluability", 200, subject_id="S3", evaluable=False)
    assert trial.treat("0") == [10]
    assert (trial.get()["status"], trial.get()["pending"]) == ("stopped", 0)


def test_a_subject_who_is_not_evaluable_keeps_their_place_in_an_emax_design(api):
    trial = api.trial("emax_balanced", max_subjects=6)
    trial.treat("123456")
    trial.change("/evaluability", subject_id="S3", evaluable=False)
    trial.allocate("more", 409)
    assert sum(each["subjects"] for each in trial.get("/estimate")["effects"]) == 5


def test_a_voided_subject_counts_for_nothing_and_is_allocated_again_only_by_leave(api):
    trial = api.trial("mnd")
    trial.treat("001")
    assert differing(trial.change("/voids", subject_id="S2")) == [(3, 40, 20)]
    assert (
        problem_name(trial.allocate("S2", 409))
        == problem_name(trial.outcome("S2", 1, 409))
        == "allocation-voided"
    )
    trial.change("/voids", subject_id="S2", allow_reallocation=True)
    assert trial.allocate("S2")["sequence"] == trial.allocate("S2", 200)["sequence"] == 4
    assert [each["voided"] for each in trial.get("/allocations", subject_id="S2")["items"]] == [True, False]
    trial.assert_verifies()


def test_the_walk_goes_on_from_the_dose_allocated(api):
    trial = api.trial("mnd")
    trial.treat("000")
    answer = trial.change("/doses-given", subject_id="S3", dose=10)
    assert (answer["allocation"]["dose"], answer["allocation"]["dose_given"], trial.next_dose) == (40, 10, 40)
    assert trial.change("/doses-given", 422, subject_id="S3", dose=15)["errors"][0]["pointer"] == "/dose"


@pytest.mark.parametrize("options", [{"cohort_size": 3}, {"while_pending": "hold"}])
def test_a_dose_given_by_mistake_neither_fills_a_cohort_nor_is_held(api, options):
    trial = api.trial("mnd", **options)
    trial.treat("-")
    trial.change("/doses-given", subject_id="S1", dose=80)
    assert trial.next_dose == 10
    assert "80 mg was given in place of 10 mg" in trial.get("/recommendation")["reason"]


def test_an_override_serves_one_subject_and_does_not_end_a_wait(api):
    trial = api.trial("mnd")
    trial.treat("-")
    assert trial.change("/overrides", dose=40)["recommendation"]["action"] == "wait"
    trial.outcome("S1", 0)
    assert trial.treat("1") == [40]
    assert "override" in trial.all("/allocations")[1]["decision"]["reason"]
    trial.change("/overrides", dose=10)
    assert trial.change("/overrides", dose=None)["recommendation"]["dose"] == 20
    trial.assert_verifies()


def test_an_override_to_a_barred_dose_must_acknowledge_the_bar_as_it_stands(api):
    trial = api.trial("boin")
    trial.treat("000 11-")
    trial.change("/overrides", dose=20, acknowledge_bar=True)
    trial.outcome("S6", 1)
    assert trial.next_dose == 10 and "set aside" in trial.get("/recommendation")["reason"]
    assert problem_name(trial.change("/overrides", 409, dose=40)) == "dose-barred"
    trial.post("/overrides", dose=20, acknowledge_bar=True, reason="We have seen the third.")
    assert trial.treat("--") == [20, 10]
    trial.assert_verifies()


def test_closing_a_dose_closes_those_above_it(api):
    trial = api.trial("mnd")
    trial.treat("0000")
    trial.change("/dose-closures", dose=40)
    assert (trial.next_dose, trial.get()["closed_doses"], trial.get("/estimate")["selected_dose"]) == (
        20,
        [40, 80],
        20,
    )
    assert problem_name(trial.change("/overrides", 409, dose=80, acknowledge_bar=True)) == "dose-closed"
    trial.change("/dose-reopenings", 409, dose=80)
    assert trial.change("/dose-reopenings", dose=40)["recommendation"]["dose"] == 80
    assert trial.change("/dose-closures", dose=10)["status"] == "stopped"


@pytest.mark.parametrize("kind", ["emax_balanced", "emax_optimal", "emax_two_stage", "emax_sequential"])
@pytest.mark.parametrize("before", [4, 16])
def test_a_closed_arm_gets_no_more_subjects_and_the_trial_fills(api, kind, before):
    trial = api.trial(
        kind, **(SMALL if kind in ("emax_two_stage", "emax_sequential") else {"max_subjects": 30})
    )
    doses = trial.treat("5" * before)
    trial.change("/dose-closures", dose=100)
    later = trial.treat("7" * (30 - before))
    assert 100 not in later
    final = trial.get("/recommendation")["details"]
    assert kind == "emax_sequential" or final["target_counts"] == [
        Counter(doses + later)[dose] for dose in range(0, 101, 20)
    ]
    trial.assert_verifies()


def test_pause_resume_and_close(api):
    trial = api.trial("mnd", while_pending="hold")
    trial.treat("-")
    assert trial.change("/pause")["status"] == trial.change("/pause", 200)["status"] == "paused"
    trial.allocate("b", 409)
    assert trial.change("/resume")["status"] == "enrolling"
    trial.change("/close")
    assert problem_name(trial.allocate("b", 409)) == "enrolment-stopped"
    assert problem_name(trial.change("/resume", 409)) == "trial-closed"
    trial.allocate("S1", 200)
    assert trial.outcome("S1", 1)["value"] == 1


def test_a_stop_outlasts_late_outcomes_but_not_a_correction(api):
    trial = api.trial("mnd", while_pending="hold")
    trial.treat("---111")
    assert trial.allocate("next", 409)["decision"]["details"]["stop_reason"] == "overdose"
    for subject in ("S1", "S2", "S3"):
        trial.outcome(subject, 0)
    assert trial.get()["status"] == "stopped"
    trial.change("/resume", 200)
    trial.outcome("S6", 0, reason="Typing error.")
    assert trial.get()["status"] == "enrolling"
    trial.outcome("S6", 1, reason="It was right after all.")
    assert trial.change("/resume", lift_stop=True)["recommendation"]["dose"] == 10
    trial.assert_verifies()


def test_a_stop_for_futility_lasts(api):
    trial = api.trial("emax_sequential", **SMALL, sigma=1, futility={"cutoff": 0.9})
    doses = trial.treat("0" * 10 + "--")
    trial.allocate("next", 409)
    for number in (11, 12):
        trial.outcome(f"S{number}", 1000 if doses[number - 1] > 40 else -1000)
    assert trial.get("/recommendation")["details"]["stop_reason"] == "futility"
    trial.change("/overrides", 409, dose=0)
    assert trial.change("/resume", lift_stop=True)["status"] == "enrolling"


def test_an_acknowledged_bar_does_not_cover_a_later_lower_one(api):
    trial = api.trial("boin", start_dose=20)
    trial.treat("111 ---")
    trial.change("/overrides", dose=20, acknowledge_bar=True)
    for subject in ("S4", "S5", "S6"):
        trial.outcome(subject, 1)
    assert trial.allocate("next", 409)["decision"]["details"]["stop_reason"] == "overdose"


@pytest.mark.parametrize(("second_cohort", "dose"), [("110", 10), ("100", 20)])
def test_excluding_a_subject_of_an_earlier_cohort_does_not_regroup_the_later_ones(api, second_cohort, dose):
    trial = api.trial("group_up_and_down", start_dose=20, overdose_control=None)
    trial.treat("010" + second_cohort)
    trial.change("/evaluability", subject_id="S1", evaluable=False)
    assert trial.treat("00-") == [dose] * 3
    trial.assert_verifies()


def test_three_plus_three_judges_a_dose_whose_sixth_subject_is_a_replacement(api):
    trial = api.trial("three_plus_three")
    trial.treat("010 000")
    trial.change("/evaluability", subject_id="S1", evaluable=False)
    assert trial.treat("00") == [10, 20]


def test_a_stop_for_overdose_selects_no_dose_and_an_import_does_not_lift_it(api):
    trial = api.trial("boin", cohort_size=6)
    trial.treat("---111")
    trial.allocate("next", 409)
    trial.upload(
        "subject_id,dose,outcome\nS1,10,0\nS2,10,0\nS3,10,0\nother,10,0", reason="From another site."
    )
    assert (trial.get()["status"], trial.get("/estimate")["selected_dose"]) == ("stopped", None)


def test_a_dropout_does_not_lift_a_stop_for_futility(api):
    trial = api.trial("emax_two_stage", **SMALL, sigma=1, futility={"cutoff": 0.9})
    trial.treat("0" * 10 + "--")
    trial.allocate("next", 409)
    trial.change("/evaluability", subject_id="S1", evaluable=False)
    trial.change("/voids", subject_id="S12")
    assert trial.get()["status"] == "stopped"


def test_an_outcome_entered_again_or_corrected_by_a_file_lists_what_would_have_differed(api):
    trial = api.trial("mnd")
    trial.treat("0000")
    trial.change("/outcome-withdrawals", subject_id="S3")
    assert "withdrawn" in trial.upload("subject_id,outcome\nS3,0", 409)["detail"]
    assert differing(trial.outcome("S3", 1)) == [(4, 80, 20)]
    assert differing(trial.upload("subject_id,outcome\nS1,1\nS2,1", reason="Source check.")) == [
        (2, 20, 10),
        (3, 40, 10),
        (4, 80, 20),
    ]


def test_a_second_correction_is_judged_with_the_first(api):
    """BOIN at 0.3 stays after 1 of 3, and goes down after 2 of 3."""
    trial = api.trial("boin", target=0.3, cohort_size=3)
    assert trial.treat("000 000 -")[3:] == [20, 20, 20, 40]
    assert differing(trial.outcome("S4", 1, reason="Source check.")) == [(7, 40, 20)]
    answer = trial.outcome("S5", 1, reason="Source check.")
    assert differing(answer) == [(7, 40, 10)]
    assert "2 of 3" in answer["differing_decisions"][0]["instead"]["reason"]
    assert differing(trial.outcome("S4", 0, reason="Wrong subject.")) == [(7, 40, 20)]
    assert differing(trial.outcome("S5", 0, reason="Wrong subject.")) == []


def test_a_subject_may_turn_out_to_have_had_a_dose_that_was_added_later(api):
    trial = api.trial("mnd")
    trial.treat("00")
    trial.change("/amendments", design=trial.get()["design"] | {"doses": [10, 15, 20, 40, 80]})
    assert trial.treat("0") == [40]
    assert differing(trial.change("/doses-given", subject_id="S2", dose=15)) == [(3, 40, 20)]


@pytest.mark.thorough
def test_a_long_trial_is_replayed_by_another_process_and_a_repeat_gets_the_same_list(api, monkeypatch):
    monkeypatch.setattr("dosepath.record.apart.LONG_LOG", 5)
    trial = api.trial("mnd")
    trial.treat("0000")
    monkeypatch.setattr("dosepath.trials.hindsight.read_events", None)  # so this process cannot do it
    body, headers = {"subject_id": "S2", "value": 1, "reason": "Slip."}, {"Idempotency-Key": "k"}
    first, again = (trial.request("POST", "/outcomes", json=body, headers=headers) for _ in range(2))
    assert differing(first.json()) == [(3, 40, 10)] and again.json() == first.json()
    assert trial.assert_verifies()["decisions_checked"] == 4
