"""The contract of a kind of event, and the difference between a damaged record and a bug."""

import json
import lzma
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import fields
from pathlib import Path
from types import SimpleNamespace

import pytest

from dosepath.designs import Design
from dosepath.record import events, folding
from dosepath.record.events import KINDS
from dosepath.record.payloads import Payload, Sight, WithDecisions, event, sights_of
from dosepath.reports.sentences import TELLINGS
from dosepath.storage.events import Event, Head, canonical
from tests.release.departures.make import STORED
from tests.support.api import in_process, problem_name
from tests.support.databases import execute, fresh_database

ROOT = Path(__file__).parents[2]


def has_a_fold(kind):
    """With no trial to work on, a fold may fail in any way but that of `assert_never`."""
    try:
        blank = kind(**{each.name: None for each in fields(kind)})
        folding.evolve(SimpleNamespace(), Event(*[None] * len(fields(Event))), blank)
    except Exception as error:
        return "unreachable" not in str(error)
    return True


def forgotten(kind):
    done = {
        "its place in TrialEvent": KINDS.get(kind.kind) is kind,
        "its fold": has_a_fold(kind),
        "who sees each field": None not in sights_of(kind).values(),
        "its sentence": kind in TELLINGS,
    }
    return [what for what, is_done in done.items() if not is_done]


def test_every_kind_has_its_fold_its_sights_and_its_sentence():
    declared = [each for each in vars(events).values() if isinstance(each, type) and "kind" in vars(each)]
    assert {kind.kind: forgotten(kind) for kind in declared} == {name: [] for name in KINDS}


def test_the_contract_names_all_that_a_new_kind_forgets():
    @event("dose_skipped", telling=False)
    class DoseSkipped(Payload):
        dose: WithDecisions[float]
        why: str

    assert forgotten(DoseSkipped) == [
        "its place in TrialEvent",
        "its fold",
        "who sees each field",
        "its sentence",
    ]
    assert DoseSkipped.visible_to(Sight.DECISIONS) == {"dose"}
    with pytest.raises(AttributeError):
        DoseSkipped(dose=20, why="").seen_with(Sight.DOSES).dose  # noqa: B018


@pytest.mark.thorough
def test_mypy_refuses_a_new_kind_that_has_no_fold_or_does_not_say_if_it_is_telling(tmp_path):
    real, changed = "service/dosepath/record/events.py", tmp_path / "events.py"
    new = '@event("dose_skipped")\nclass DoseSkipped(Payload): ...\nTrialEvent = (DoseSkipped |'
    changed.write_text((ROOT / real).read_text().replace("TrialEvent = (", new))
    options = [
        "--cache-dir",
        tmp_path,
        "--shadow-file",
        real,
        changed,
        real,
        real.replace("events", "folding"),
    ]
    said = subprocess.run([sys.executable, "-m", "mypy", *options], cwd=ROOT, capture_output=True, text=True)
    assert '"assert_never" has incompatible type "DoseSkipped"' in said.stdout
    assert 'Missing named argument "telling"' in said.stdout


def test_every_released_event_is_read_and_written_back_as_it_was():
    dumps = [path.read_text() for path in (ROOT / "tests/release/frozen").glob("*/database.sql")]
    seen = set()
    for dump in [*dumps, json.loads(lzma.decompress(STORED.read_bytes()))["database"]]:
        with closing(sqlite3.connect(":memory:")) as database:
            database.executescript(dump)
            rows = database.execute("SELECT kind, data FROM events WHERE log_id <> 'service'").fetchall()
        for kind, text in rows:
            stored = json.loads(text)
            written = KINDS[kind].from_data(stored).to_data()
            if "decision" in stored:  # a later release's decision has more fields
                written["decision"] = {name: written["decision"][name] for name in stored["decision"]}
            assert canonical(written) == text
            seen.add(kind)
    assert len(seen) >= 31


def append(url, trial, kind, data):
    """With a sound hash, as only someone who knows the format could."""
    checked = trial.get("/verification")
    head = Head(checked["events"], checked["head_hash"])
    new = Event.after(head, log_id=trial.id, kind=kind, actor={}, reason=None, data=data)
    row = vars(new) | {"actor": "{}", "data": json.dumps(data)}
    values = ", ".join("NULL" if each is None else f"'{each}'" for each in row.values())
    execute(url, f"INSERT INTO events ({', '.join(row)}) VALUES ({values})")
    execute(url, f"UPDATE logs SET length = {new.number}, head_hash = '{new.hash}' WHERE id = '{trial.id}'")
    return new.number


@pytest.fixture(scope="module")
def service():
    with fresh_database("sqlite") as url, in_process(url) as api:
        yield url, api


@pytest.mark.parametrize(
    ("kind", "data"),
    [
        ("dose_skipped", {}),
        ("outcome_recorded", {"subject_id": "S1", "sequence": 1}),
        ("outcome_recorded", {"subject_id": "S1", "sequence": 1, "value": "none"}),
        ("outcome_recorded", {"subject_id": "S1", "sequence": 1, "value": 7}),
        ("outcome_recorded", {"subject_id": "S2", "sequence": 2, "value": 1}),
        ("outcome_recorded", {"subject_id": "S1", "sequence": 0, "value": 1}),
        ("subject_imported", {"subject_id": "S1", "sequence": 2, "site": None, "code": "B", "dose": 10}),
        ("dose_closed", {"dose": 11}),
        ("design_amended", {"design": {"kind": "boin"}, "changed": [], "stop_stands": False}),
        ("trial_created", {"name": "", "design": {}, "seed": "", "blinded": False}),
    ],
)
def test_an_event_that_cannot_be_read_or_makes_no_sense_is_damage(service, kind, data):
    url, api = service
    trial = api.trial("boin")
    trial.treat("-")
    number = append(url, trial, kind, data)
    assert problem_name(trial.get("/recommendation", 409)) == "record-damaged"
    assert trial.get("/verification")["first_bad_event"] == number


@pytest.mark.parametrize("bug", [TypeError, KeyError, ValueError])
def test_a_bug_in_a_fold_is_logged_and_does_not_pass_for_damage(service, monkeypatch, caplog, bug):
    def broken(*_):
        raise bug

    url, api = service
    trial = api.trial("boin")
    trial.treat("-")
    number = append(url, trial, "dose_closed", {"dose": 20})
    with monkeypatch.context() as patch:
        patch.setattr(Design, "level_of", broken)
        for path in ("/recommendation", "/verification"):
            assert problem_name(trial.get(path, 500)) == "internal-error"
    assert f"failed to fold event {number} of trial {trial.id}" in caplog.text
    assert trial.get()["closed_doses"][0] == 20
