"""Trials that 1.0.0 took down a wrong path still verify, and get the right rules from their next decision."""

import json
import lzma

import pytest

from dosepath.record.archive import read_archive, verify_archive
from tests.support.api import TrialApi, in_process
from tests.support.arms import arm_counts, counts_planned_afresh, enrol, start_emax, target_counts
from tests.support.databases import BACKENDS, fresh_database
from tests.support.scripts import play, proposed, restore_into, says

from .departures.cases import EMAX, EMAX_KINDS, ESCALATION, REVIEWED_FIRST
from .departures.make import STORED
from .test_stored_trials import load

RELEASED = json.loads(lzma.decompress(STORED.read_bytes()))
TRIALS = RELEASED["trials"]


@pytest.fixture(scope="module", params=BACKENDS)
def upgraded(request, tmp_path_factory):
    """One database for all tests, so each trial is changed by one test only."""
    folder = tmp_path_factory.mktemp("departures")
    (folder / "database.sql").write_text(RELEASED["database"])
    with fresh_database(request.param) as url:
        load(folder, url)
        with in_process(url) as api:
            yield api


class _WithFreshReasons(TrialApi):
    def change(self, path, status=201, /, **body):
        """With the stored trials' reason, a request would be taken for a late repeat."""
        return self.post(path, status, reason="After the upgrade.", **body)


def head_of(name):
    return json.loads(TRIALS[name]["export"])["head_hash"]


def opened(api, name):
    trial = _WithFreshReasons(api.http, api.key, TRIALS[name]["id"])
    assert trial.assert_verifies()["head_hash"] == head_of(name)
    return trial


def still_verifies(trial, name):
    result = trial.get("/verification", head_hash=head_of(name))
    return result["valid"] and result["head_hash"] != head_of(name)


def test_every_case_was_stored_and_the_release_got_many_of_them_wrong():
    assert set(TRIALS) == {*ESCALATION, *EMAX}
    said = {name: (TRIALS[name]["said"], case.right) for name, (_, case) in ESCALATION.items()}
    assert said["a high misdose: sibd"] == said["a ruled subject voided: boin"] == (40, 10)
    assert said["a de-escalation forgotten: boin"] == (20, 10)
    assert said["corrected under a cohort: boin"] == said["an override overtaken: boin"] == (40, "review")


@pytest.mark.parametrize("name", ESCALATION)
def test_an_escalation_trial_gets_the_right_decision_and_goes_on(upgraded, name):
    trial, (_, case) = opened(upgraded, name), ESCALATION[name]
    if name in REVIEWED_FIRST:
        assert (says(trial), proposed(trial)) == ("review", case.right)
        play(trial, f"approve:{case.right}")
    assert says(trial) == case.right
    if name.startswith("reallocated"):
        trial.post("/voids", 409, subject_id="S3", allow_reallocation=True, reason="Because.")
    if name.startswith(("cut short", "past six")):
        assert trial.get("/estimate")["selected_dose"] == (20 if name.startswith("past six") else None)
    if name.startswith("a wrong pathway"):
        branches = trial.get("/pathways", cohorts=1)["branches"]
        assert {each["decision"]["dose"] for each in branches if each["outcomes"] == [0, 1, 1]} == {10}
    assert play(trial, case.then) == case.after
    assert still_verifies(trial, name)


@pytest.mark.parametrize("kind", EMAX_KINDS)
@pytest.mark.parametrize("path", ["a void", "a void, followed", "a misdose"])
def test_an_emax_trial_goes_on_to_its_end(upgraded, calculator, path, kind):
    trial = opened(upgraded, name := f"{path}: {kind}")
    if path == "a void":
        with_no_void = enrol(start_emax(calculator, kind), 5, None)
        assert (TRIALS[name]["said"], trial.next_dose) == (with_no_void[3], with_no_void[4])
    enrol(trial, 12 - len(trial.history()))
    assert says(trial) == "max_subjects"
    if kind == "emax_balanced":
        assert arm_counts(trial) == [2] * 6
    assert still_verifies(trial, name)


@pytest.mark.parametrize("kind", EMAX_KINDS)
def test_an_emax_trial_closed_one_short_gets_its_trend_test(upgraded, kind):
    result = opened(upgraded, f"one short: {kind}").get("/trend-test", replicates=400)
    assert result["trend"] is True and result["statistic"] > result["critical_value"]


@pytest.mark.parametrize("path", ["mistyped", "corrected", "corrected, and followed"])
def test_a_mistyped_interim_no_longer_sets_the_counts_once_it_is_corrected(upgraded, path):
    trial = opened(upgraded, name := f"{path}: emax_two_stage")
    mistaken = trial.all("/allocations")[8]["decision"]["details"]["target_counts"]
    if path == "mistyped":
        assert target_counts(trial) == mistaken
        wrong, _, value, _ = max(trial.history(), key=lambda row: row[2] or 0)
        trial.change("/outcomes", subject_id=wrong, value=round(value / 10, 1))
    assert target_counts(trial) == counts_planned_afresh(upgraded, trial) != mistaken
    enrol(trial, 2)
    assert still_verifies(trial, name)


def test_every_export_verifies():
    archives = {name: read_archive(json.loads(stored["export"])) for name, stored in TRIALS.items()}
    assert [name for name, archive in archives.items() if not verify_archive(archive).valid] == []


def test_an_export_restores_and_its_trial_goes_on(api):
    for name in (
        "a low misdose: three_plus_three",
        "a de-escalation forgotten: crm",
        "corrected, and dosed: boin",
        "an unrecorded stop: boin",
    ):
        trial, (_, case) = restore_into(api, TRIALS[name]["export"]), ESCALATION[name]
        assert (says(trial), play(trial, case.then)) == (case.right, case.after), name
        assert still_verifies(trial, name), name
    for name in ("a void, followed: emax_optimal", "corrected, and followed: emax_two_stage"):
        enrol(trial := restore_into(api, TRIALS[name]["export"]), 1)
        assert still_verifies(trial, name), name
