"""What the safety rules cost: how often an orderly trial waits for review, and what they change in a
simulation's figures and CPU time, against a release.

    python -m benchmarks.safety [reviews | figures] [COMMIT]
"""

import heapq
import json
import os
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path
from random import Random
from statistics import median
from typing import Any

from dosepath.access.roles import COMMAND_LINE
from dosepath.designs import parse_design
from dosepath.record.deciding import recommend
from dosepath.record.events import TrialCreated
from dosepath.record.state import Trial
from dosepath.record.store import Writer
from dosepath.storage.events import EMPTY, Event
from dosepath.trials import corrections, enrolment, ruling

from .tables import print_table

RELEASE, LIVE_TRIALS = "1f901f1", 300
RATES, EFFICACY = [0.05, 0.15, 0.3, 0.45, 0.6], [0.2, 0.3, 0.4, 0.45, 0.5]
WINDOW, DAYS_BETWEEN = 28, 7
TRIAL = {
    "doses": [10, 20, 40, 80, 160],
    "target": 0.3,
    "max_subjects": 30,
    "cohort_size": 3,
    "overdose_control": {},
    "assessment_days": WINDOW,
}
BOIN, MND = TRIAL | {"kind": "boin"}, TRIAL | {"kind": "mnd", "cohort_size": 1}
CRM = TRIAL | {"kind": "crm", "skeleton": [0.06, 0.16, 0.3, 0.45, 0.59]}
SIBD = MND | {"kind": "sibd", "prior_modes": CRM["skeleton"], "prior_precisions": [2] * 5}
WEIGH, HOLD = {"while_pending": "weigh"}, {"while_pending": "hold", "max_pending": 6}
CASES: list[tuple[str, dict[str, Any], int, bool]] = [
    ("BOIN", BOIN, 200_000, False),
    ("CRM", CRM, 20_000, False),
    ("SIBD", SIBD, 200_000, False),
    ("MND", MND, 200_000, False),
    ("BOIN, `hold`", BOIN | HOLD, 10_000, True),
    ("TITE-BOIN", BOIN | WEIGH, 20_000, True),
    ("TITE-CRM", CRM | WEIGH, 5000, True),
    ("Weighted SIBD", SIBD | WEIGH, 10_000, True),
    ("BOIN with backfill", BOIN | {"backfill": {}}, 10_000, True),
    ("BOIN12", TRIAL | {"kind": "boin12", "target": 0.35}, 20_000, False),
]
"""A name, the design, the simulated runs, and whether they are on a calendar."""

_SIMULATE = """
import json, sys, time
from dosepath.simulation import simulate
for line in sys.stdin:
    began = time.process_time()
    cell = simulate(json.loads(line)).cells[0]
    print(json.dumps([time.process_time() - began, cell.model_dump(mode="json")]), flush=True)
"""


def reviews_in(options: dict[str, Any], random: Random) -> list[str]:
    """The causes of the reviews in one live trial, each of which is approved as proposed."""
    design = parse_design(options)
    data = TrialCreated(name="", design={}, seed=str(random.random()), blinded=False).to_data()
    created = Event.after(EMPTY, log_id="", kind=TrialCreated.kind, actor={}, reason=None, data=data)
    writer, day = Writer(Trial.created_by(created, design), COMMAND_LINE), 0.0
    pending: list[tuple[float, str, float, bool, bool]] = []

    def follow(day: float) -> None:
        for _, name, enrolled, _, _ in pending if options.get("while_pending") == "weigh" else ():
            corrections.set_follow_up(writer, name, day - enrolled, None)
        writer.settle()

    while pending or recommend(writer.trial).action != "stop":
        while pending and pending[0][0] <= day:
            follow(pending[0][0])
            _, name, _, toxic, responds = heapq.heappop(pending)
            corrections.set_outcome(writer, name, float(toxic), None)
            corrections.set_outcome(writer, name, float(responds), None, endpoint="efficacy")
            writer.settle()
        follow(day)
        if (decision := recommend(writer.trial)).needs_a_person:
            ruling.approve(writer, decision.details.proposed_dose, False, "As proposed.")
            writer.settle()
        if recommend(writer.trial).action == "allocate":
            enrolment.allocate(writer, name := str(len(writer.trial.subjects)), None)
            level = design.level_of(writer.trial.subjects[-1].dose)
            toxic, responds = random.random() < RATES[level], random.random() < EFFICACY[level]
            heapq.heappush(
                pending, (day + WINDOW * (random.random() if toxic else 1), name, day, toxic, responds)
            )
        day += random.expovariate(1 / DAYS_BETWEEN)
    return [each.cause for each in writer.trial.rulings.reviews]


def print_reviews() -> None:
    rows = []
    for name, design, _, _ in CASES:
        random = Random(name)
        causes = Counter(cause for _ in range(LIVE_TRIALS) for cause in reviews_in(design, random))
        found = ", ".join(f"`{cause}` {count}" for cause, count in causes.most_common())
        rows.append([name, f"{causes.total() / LIVE_TRIALS:.3f}", found or "none"])
    print_table([f"{LIVE_TRIALS} live trials each", "Reviews a trial", "Causes"], rows)


def _simulator(service: Path) -> "subprocess.Popen[str]":
    environment = os.environ | {"PYTHONPATH": str(service), "OPENBLAS_NUM_THREADS": "1"}
    pipe = subprocess.PIPE
    return subprocess.Popen(
        [sys.executable, "-c", _SIMULATE], stdin=pipe, stdout=pipe, text=True, env=environment
    )


def _ask(simulator: "subprocess.Popen[str]", request: dict[str, Any]) -> Any:
    assert simulator.stdin and simulator.stdout
    print(json.dumps(request), file=simulator.stdin, flush=True)
    return json.loads(simulator.stdout.readline())


def print_figures(commit: str) -> None:
    """The two take turns, and the ratio of their times is the median of eleven."""
    root, rows = Path(__file__).parents[1], []
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(
            ["git", "archive", commit, "service"], cwd=root, capture_output=True, check=True
        )
        subprocess.run(["tar", "x", "-C", folder], input=archive.stdout, check=True)
        with _simulator(Path(folder) / "service") as released, _simulator(root / "service") as present:
            for name, design, runs, in_time in CASES:
                request = {
                    "designs": [{"name": name, "design": design}],
                    "truths": [{"name": "expected", "rates": RATES, "efficacy_rates": EFFICACY}],
                    "replicates": runs,
                    "seed": 1,
                    "calendar": {"days_between_subjects": DAYS_BETWEEN} if in_time else None,
                }
                if "backfill" not in design and design["kind"] != "boin12":
                    request["truths"] = [{"name": "expected", "rates": RATES}]
                turns = [[_ask(each, request) for each in (released, present)] for _ in range(11)]
                ratio = median(now[0] / was[0] for was, now in turns)
                rows.append([name, *_changes(turns[0][0][1], turns[0][1][1]), f"{ratio:.2f}"])
    header = ["Correct selection, %", "Subjects above the target", "Days", "CPU time, as a ratio"]
    print_table([f"Against {commit}", *header], rows)


def _changes(was: dict[str, Any], now: dict[str, Any]) -> list[str]:
    if was == now:
        return ["same"] * 3
    figures = (("correct_selection", 100, 1), ("subjects_above_target", 1, 2), ("duration_days", 1, 0))
    return [
        f"{was[name]['value'] * scale:.{digits}f} to {now[name]['value'] * scale:.{digits}f}"
        if was[name]
        else "–"
        for name, scale, digits in figures
    ]


def main(part: str = "", commit: str = RELEASE) -> None:
    if part != "figures":
        print_reviews()
    if part != "reviews":
        print_figures(commit)


if __name__ == "__main__":
    main(*sys.argv[1:])
