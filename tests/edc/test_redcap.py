import json
import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
import redcap as pycap

from tests.support.api import checked, eventually, in_process, problem_name
from tests.support.databases import everything_stored
from tests.support.redcap import (
    ENROLLED,
    SECRET_KEY,
    Redcap,
    connect,
    settings_for,
    stuck_with,
    trigger,
    unsettled,
)
from tests.support.redcap_project import EVENTS
from tests.support.redcap_server import TOKEN


@pytest.fixture
def connected(database_url):
    @contextmanager
    def opened(kind="mnd", poll=0.3, project_options=None, **options):
        with (
            Redcap(**project_options or {}) as project,
            in_process(database_url, **settings_for(project, poll)) as api,
        ):
            trial = api.trial(kind, **options)
            yield trial, project, connect(trial, project)["trigger_path"]

    return opened


def test_pycap_can_talk_to_the_stand_in():
    with Redcap(longitudinal=True, dose_format="number_1dp") as project:
        client = pycap.Project(project.url, TOKEN)
        row = {"record_id": "1", "redcap_event_name": EVENTS["enrolment"]}
        assert (client.def_field, client.is_longitudinal) == ("record_id", True)
        assert client.import_records([row | {"dose": "22.0"}]) == {"count": 1}
        assert client.export_records(records=["1"], fields=["dose"], events=[EVENTS["enrolment"]]) == [
            row | {"dose": "22.0"}
        ]
        with pytest.raises(pycap.RedcapError):
            client.import_records([row | {"dose": "22"}])


@pytest.mark.thorough
@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_whole_trials_through_unreliable_triggers_a_failing_redcap_and_a_restart(server):
    with Redcap(dose_format="number_1dp") as first, Redcap(longitudinal=True) as second:
        settings = settings_for(first) | {"redcap_hosts": f"{first.host},{second.host}", "lease_seconds": 2}
        api, chance = server.start(**settings).api, random.Random(1)
        sibd = api.trial("sibd", overdose_control=None)
        blinded = api.trial(
            "emax_two_stage", blinded=True, max_subjects=30, interim_outcomes=10, adapt_from=15
        )
        pairs = [
            (sibd, first, connect(sibd, first)["trigger_path"]),
            (blinded, second, connect(blinded, second)["trigger_path"]),
        ]
        for _, project, _ in pairs:
            project.faults["read"] += ["403", None, None, "500", None, "text"]
            project.faults["write"] += [None, "count 0", None, "500", None, "time-out", None, "403"]
        for start in range(0, 30, 3):
            names = [f"{number:03}" for number in range(start, start + 3)]
            for trial, project, path in pairs:
                for name in names:
                    project.save(name, **ENROLLED)
                for name in chance.choices(names, k=4):  # some twice, some never, in any order
                    trigger(trial, path, name)
            if start == 15:
                server.kill()
                server.start()
            for trial, project, path in pairs:
                for _ in names:
                    dosed = eventually(
                        lambda p=project: [
                            name
                            for name, each in p.records.items()
                            if "dose" in each and "result" not in each
                        ]
                    )
                    project.save(dosed[0], result=str(int(chance.random() < 0.3)))
                    if chance.random() < 0.8:
                        trigger(trial, path, dosed[0])

        for trial, project, path in pairs:
            eventually(lambda t=trial: t.get()["pending"] == 0 and not unsettled(t))
            assert not any(project.faults.values())
            allocations = trial.all("/allocations")
            expected = {
                each["subject_id"]: (
                    each["code"] if trial is blinded else f"{each['dose']:.1f}",
                    each["outcome"],
                )
                for each in allocations
            }
            assert len(allocations) == 30
            assert {
                name: (each["dose"], float(each["result"])) for name, each in project.records.items()
            } == expected
            assert "birth_date" not in project.asked_for
            trial.assert_verifies()
            shown = server.log + trial.export("json").decode() + everything_stored(server.database_url)
            assert (
                TOKEN not in shown + json.dumps(trial.get("/redcap")) and path.rpartition("/")[2] not in shown
            )


def test_triggers_alone_allocate_in_order_of_waiting_and_name_the_user(connected):
    with connected(poll=3600) as (trial, project, path):
        eventually(lambda: trial.get("/redcap/status")["polled_at"])
        project.save("incomplete", eligible="1", enrolment_complete="1")
        project.save("ineligible", eligible="0", enrolment_complete="2")
        for name in ("incomplete", "ineligible", "unknown"):
            trigger(trial, path, name)
        for name in "cba":
            eventually(lambda: all(state != "queued" for state, _ in unsettled(trial).values()))
            project.save(name, **ENROLLED)
            trigger(trial, path, name)
            eventually(
                lambda name=name: (
                    "dose" in project.records[name] or unsettled(trial).get(name, "?")[0] == "waiting"
                )
            )
        state, why = unsettled(trial)["a"]
        assert state == "waiting" and why.startswith("Wait: 1 outcome is still pending. ")
        project.save("c", result="0")
        trigger(trial, path, "c")
        eventually(lambda: "dose" in project.records["b"])
        assert trial.history() == [("c", 10, 0, True), ("b", 20, None, True)]
        assert {(each["actor"]["name"], each["actor"]["user"]) for each in trial.all("/audit")[2:]} == {
            ("REDCap", "nurse-4")
        }


@pytest.mark.thorough
def test_a_changed_outcome_is_a_correction_and_one_made_here_is_not_undone(connected):
    with connected() as (trial, project, _):
        project.save("a", **ENROLLED)
        eventually(lambda: "dose" in project.records["a"])
        for value in (0, 1):
            project.save("a", result=str(value))
            eventually(lambda value=value: trial.history()[0][2] == value)
        assert [(each["kind"], each["reason"]) for each in trial.all("/audit")[-1:]] == [
            ("outcome_corrected", "Changed in REDCap.")
        ]
        trial.outcome("a", 0, reason="Adjudicated.")
        stuck_with(trial, "a", "differs")
        for value, words in (("7", "not a binary outcome"), ("", "cleared")):
            project.save("a", result=value)
            stuck_with(trial, "a", words)
        assert (trial.history()[0][2], trial.get("/redcap/status")["ok"]) == (0, False)
        assert (
            "dosepath_redcap_problems 1"
            in trial.http.get("/metrics", headers={"Authorization": f"Bearer {trial.key}"}).text
        )
        project.save("a", result="0")
        eventually(lambda: trial.get("/redcap/status")["ok"])


@pytest.mark.thorough
def test_what_needs_a_person_is_left_alone_and_shown(connected):
    with connected("emax_balanced", max_subjects=6) as (trial, project, _):
        project.save("dosed", **ENROLLED, dose="40")
        project.save("treated", **ENROLLED, result="3")
        stuck_with(trial, "dosed", "not from here")
        stuck_with(trial, "treated", "outcome and no allocation")
        project.faults["write"] += ["locked"] * 1000
        project.save("a", **ENROLLED)
        stuck_with(trial, "a", "locked")
        project.faults["write"].clear()
        dose = eventually(lambda: project.records["a"].get("dose"))
        project.save("a", dose="999")
        stuck_with(trial, "a", "something else")
        project.save("a", dose="")
        assert eventually(lambda: project.records["a"]["dose"]) == dose
        with project.lock:
            project.records["renamed"] = project.records.pop("a")
        stuck_with(trial, "a", "gone from REDCap")
        assert [each[0] for each in trial.history()] == ["a"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"token": "A" * 32}, "refused the token"),
        ({"outcome_field": "dlt"}, "outcome_field: the project has no field dlt"),
        ({"enrolment_form": "screening"}, "enrolment_form: the project has no form screening"),
        ({"outcome_event": "week_9_arm_1"}, "no event week_9_arm_1"),
        ({"enrolment_event": None}, "longitudinal"),
        ({"allocation_field": "eligible"}, "of its own"),
    ],
)
def test_the_check_names_what_is_wrong(connected, changes, words):
    with connected(project_options={"longitudinal": True}) as (trial, project, path):
        assert trial.post("/redcap/check").items() >= {"ok": True, "problems": []}.items()
        assert connect(trial, project, **changes)["trigger_path"] == path
        assert words in trial.post("/redcap/check")["problems"][0]
        eventually(lambda: words in (trial.get("/redcap/status")["problem"] or ""))


def test_dropped_fields_redirects_echoed_tokens_and_fields_that_would_round(connected):
    with connected(doses=[0.25, 0.5, 1, 2]) as (trial, project, _):
        project.save("a", eligible="0")
        project.hidden = {"result"}
        assert "left result out" in trial.post("/redcap/check")["problems"][0]
        project.dose_format = "number_1dp"
        assert "every dose exactly" in trial.post("/redcap/check")["problems"][0]
        for fault, words in (("redirect", "not followed"), ("echo", "[token]")):
            project.faults["read"].clear()
            project.faults["read"] += [fault] * 1000
            assert words in trial.post("/redcap/check")["problems"][0]
        assert set(project.paths) == {"/api/"}


def test_an_address_must_be_listed_and_a_token_needs_a_secret_key(database_url):
    with Redcap() as project:
        with in_process(database_url, secret_key=SECRET_KEY) as api:
            assert "DOSEPATH_REDCAP_HOSTS" in connect(api.trial(), project, 422)["detail"]
        with in_process(database_url, redcap_hosts=f"{project.host} redcap.invalid") as api:
            assert problem_name(connect(api.trial(), project, 409)) == "secret-key-missing"
            for url in (
                "http://redcap.invalid/api/",
                f"http://{project.host}@other.invalid/",
                "https://redcap.invalid.other.invalid/",
                "ftp://redcap.invalid/",
                "http://[",
                "",
            ):
                assert connect(api.trial(), project, 422, url=url)["errors"][0]["pointer"] == "/url"
        assert project.paths == []


def test_a_trigger_needs_its_secret_and_dies_with_the_connection(connected):
    with connected() as (trial, _, path):
        assert trial.http.post(path).json() == {"queued": False}
        checked(trial.http.post(path + "x", data={"record": "a"}), 404)
        assert trial.request("DELETE", "/redcap").status_code == 204
        checked(trial.http.post(path, data={"record": "a"}), 404)
        assert [each["kind"] for each in trial.all("/audit")[1:]] == [
            "redcap_connected",
            "redcap_disconnected",
        ]


def test_a_dose_never_rests_on_an_outcome_whose_change_went_unannounced(connected):
    with connected(poll=3600) as (trial, project, path):
        for values, done in (
            (ENROLLED, lambda: "dose" in project.records["a"]),
            ({"result": "0"}, lambda: not trial.get()["pending"]),
        ):
            project.save("a", **values)
            trigger(trial, path, "a")
            eventually(done)
        project.save("a", result="1")
        project.save("b", **ENROLLED)
        trigger(trial, path, "b")
        assert eventually(lambda: project.records["b"].get("dose")) == "10"


@pytest.mark.thorough
def test_an_outcome_cleared_withdrawn_and_entered_again_is_taken_and_a_void_is_shown(connected):
    with connected() as (trial, project, _):
        project.save("a", **ENROLLED)
        eventually(lambda: "dose" in project.records["a"])
        project.save("a", result="1")
        eventually(lambda: not trial.get()["pending"])
        project.save("a", result="")
        stuck_with(trial, "a", "cleared")
        trial.change("/outcome-withdrawals", subject_id="a")
        eventually(lambda: not unsettled(trial))
        project.save("a", result="1")
        eventually(lambda: not trial.get()["pending"])
        trial.change("/voids", subject_id="a")
        stuck_with(trial, "a", "voided")


def test_one_record_that_cannot_be_written_or_named_does_not_hold_up_the_others(connected):
    with connected("emax_balanced") as (trial, project, _):
        project.unwritable = {"a"}
        for name in ("a", "b\u200b", "c"):
            project.save(name, **ENROLLED)
        eventually(lambda: "dose" in project.records["c"])
        stuck_with(trial, "a", "stored no record")
        stuck_with(trial, "('b\\u200b')", "Rename it")


def test_triggers_that_race_a_disconnection_are_taken_or_refused(connected):
    with connected(poll=3600) as (trial, project, path), ThreadPoolExecutor(3) as pool:
        for _ in range(8):
            answers = [
                pool.submit(trial.http.post, path, data={"record": str(number)}) for number in range(9)
            ]
            assert trial.request("DELETE", "/redcap").status_code == 204
            assert {each.result().status_code for each in answers} <= {200, 404}
            path = connect(trial, project)["trigger_path"]
