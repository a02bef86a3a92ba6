"""Write `mended-RELEASE.json.xz`: a SQLite dump of `mended`'s trials, and what the release said next.

Where it gave a dose, a second trial has one more subject, who got it. It must run on the released code. With
a clone of commit ab2b8a0 (1.0.0) or 1f901f1 (1.1.0) in RELEASED:

    PYTHONPATH=RELEASED/service python -m tests.release.departures.make_mended
"""

from pathlib import Path

from dosepath import __version__
from dosepath.designs import decision
from tests.support.scripts import says

from .mended import MENDED, played
from .recording import recording

DOSED = ", and dosed"


def stored_by(release):
    return Path(__file__).with_name(f"mended-{release}.json.xz")


def _trials(api):
    for name, (kind, case) in MENDED.items():
        if case.in_first_release or __version__ != "1.0.0":
            yield name, (trial := played(api, name, kind, case))
            if trial.next_dose is not None:
                trial = played(api, name + DOSED, kind, case)
                trial.allocate(f"S{len(trial.all('/allocations')) + 1}")
                yield name + DOSED, trial


def main():
    assert getattr(decision, "REVISION", 1) < 3, "This is not the released code."
    with recording(stored_by(__version__)) as (api, trials):
        for name, trial in _trials(api):
            trials[name] = {"id": trial.id, "said": says(trial), "head": trial.assert_verifies()["head_hash"]}


if __name__ == "__main__":
    main()
