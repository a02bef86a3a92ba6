"""Trials that 1.0.0 and 1.1.0 took down the paths that revision 3 mends open, verify and go on under it."""

import json
import lzma
from contextlib import ExitStack

import pytest

from dosepath.designs.decision import REVISION
from tests.support.api import TrialApi, in_process
from tests.support.databases import BACKENDS, fresh_database
from tests.support.scripts import gist, proposed, says

from .departures.make_mended import DOSED, stored_by
from .departures.mended import MENDED
from .test_stored_trials import load

RELEASED = {each: json.loads(lzma.decompress(stored_by(each).read_bytes())) for each in ("1.0.0", "1.1.0")}
AMENDED_BEFORE = ("a lower target: boin", "a dose added below: boin")
"""Only the write of an amendment raises its concerns, so one that a release wrote has none."""


@pytest.fixture(scope="module", params=BACKENDS)
def upgraded(request, tmp_path_factory):
    """Opens a trial by its release and name. Each is changed by one test only."""
    with ExitStack() as stack:
        apis = {}
        for release, stored in RELEASED.items():
            folder, url = tmp_path_factory.mktemp(release), stack.enter_context(fresh_database(request.param))
            (folder / "database.sql").write_text(stored["database"])
            load(folder, url)
            apis[release] = stack.enter_context(in_process(url))
        yield lambda release, name: TrialApi(
            apis[release].http, apis[release].key, RELEASED[release]["trials"][name]["id"]
        )


def go_on(trial):
    """Do what the trial asks for, until it allocates. Gives that allocation."""
    for attempt in range(6):
        decision, subjects = trial.get("/recommendation"), trial.history()
        details, reason = decision["details"], {"reason": f"Meeting {attempt}."}
        seen = {"reviews": [each["id"] for each in details.get("reviews", ())]}
        match gist(decision):
            case "approval" | "review":
                trial.post("/approvals", dose=details.get("proposed_dose"), **seen, **reason)
            case "pending" | "sentinel":
                for name in [name for name, _, outcome, _ in subjects if outcome is None]:
                    trial.outcome(name, 0)
            case "overdose":
                trial.post("/overrides", dose=10, acknowledge_bar=True, **seen, **reason)
            case "futility":
                trial.outcome(min(subjects, key=lambda row: row[2])[0], 55, **reason)
                trial.post("/resume", lift_stop=True, **reason)
            case "doses_closed":
                trial.post("/dose-reopenings", dose=20, **reason)
            case _:
                break
    return trial.allocate("after the upgrade")


def test_the_releases_took_the_paths_that_are_mended():
    said = {name: trial["said"] for name, trial in RELEASED["1.1.0"]["trials"].items() if name in MENDED}
    assert said == {name: case.was for name, (_, case) in MENDED.items()}
    first = {name for name in RELEASED["1.0.0"]["trials"] if name in MENDED}
    assert first == {name for name, (_, case) in MENDED.items() if case.in_first_release}


@pytest.mark.parametrize(
    ("release", "name"),
    [(release, name) for release, stored in RELEASED.items() for name in stored["trials"]],
)
def test_it_verifies_gets_the_right_decision_and_goes_on(upgraded, release, name):
    trial, head = upgraded(release, name), RELEASED[release]["trials"][name]["head"]
    assert trial.assert_verifies()["head_hash"] == head
    if name.startswith("an expansion left behind"):
        refusal = trial.allocate("expanded", 409, purpose="expansion")
        assert gist(refusal["decision"]) == "no_expansion_place"
    if not name.endswith(DOSED) and name not in AMENDED_BEFORE:
        _, case = MENDED[name]
        assert says(trial) in (case.right if isinstance(case.right, set) else {case.right})
        assert case.proposed in (None, proposed(trial))
    assert go_on(trial)["decision"]["revision"] == REVISION
    assert trial.get("/verification", head_hash=head)["valid"]
