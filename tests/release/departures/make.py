"""Write `1.0.0.json.xz`: a SQLite dump, each trial's JSON export, and what 1.0.0 said next.

It must run on the released code. With a clone of commit ab2b8a0 in RELEASED:

    PYTHONPATH=RELEASED/service python -m tests.release.departures.make
"""

from pathlib import Path

from dosepath.designs import Decision
from tests.support.arms import enrol, mistyped_interim, start_emax
from tests.support.scripts import says, start

from .cases import EMAX_KINDS, EMAX_PATHS, ESCALATION, INTERIM_PATHS
from .recording import recording

STORED = Path(__file__).with_name("1.0.0.json.xz")


def _trials(api):
    for name, (kind, case) in ESCALATION.items():
        yield name, start(api, kind, case.stored, name=name, **case.options or {})

    for kind in EMAX_KINDS:
        for path in EMAX_PATHS:
            trial = start_emax(api, kind, name=f"{path}: {kind}")
            doses = enrol(trial, 11 if path == "one short" else 4)
            if path == "one short":
                trial.change("/close")
            elif path == "a misdose":
                trial.change("/doses-given", subject_id="S2", dose=80 if doses[1] != 80 else 0)
            else:
                trial.change("/voids", subject_id="S4")
            if path in ("a void, followed", "a misdose"):
                enrol(trial, 3)
            yield f"{path}: {kind}", trial

    for path in INTERIM_PATHS:
        trial, correction = mistyped_interim(api, name=f"{path}: emax_two_stage")
        if path != "mistyped":
            trial.change("/outcomes", **correction)
        if path == "corrected, and followed":
            enrol(trial, 3, None)
        yield f"{path}: emax_two_stage", trial


def main():
    assert "revision" not in Decision.model_fields, "This is not the released code."
    with recording(STORED) as (api, trials):
        for name, trial in _trials(api):
            trials[name] = {"id": trial.id, "said": says(trial), "export": trial.export("json").decode()}


if __name__ == "__main__":
    main()
