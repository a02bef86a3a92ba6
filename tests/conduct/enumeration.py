"""Every small trial with at most so many departures from the script, under the observer.

    python -m tests.conduct.enumeration [--departures 2] [--subjects 6] [--no-pathways]
        [--way WAY] [--options JSON] [KIND ...]

The trial has three doses, cohorts of two (three where the kind insists) and six allocations, replacements
included. Two toxicities of two eliminate a dose. Under `wait` a cohort's outcomes come once it is full, and
under `hold` two subjects late. Under `weigh` they come when the trial waits, and in place of one the
latest subject may get most of their follow-up. Each outcome goes both ways, and a wait for a person ends with
what the design proposes. BOIN12 gets each subject's efficacy after their toxicity. With backfill the first
subject responds, and whoever comes while a cohort is pending is backfilled.

Before any of these steps may come any of the `departures`, and straight after the first
of them each branch of the pathways is played out too. A sequence ends with the last allocation, or when
the trial can take nobody.

Sequences that leave the observer with the same data, cohorts, rulings, memory and decision are followed on
once, by the first trial that got there. `sequences` counts them all, and `steps` the requests really sent.
"""

import argparse
import json
import sys
import time
from collections import Counter
from contextlib import contextmanager
from itertools import product

from dosepath.designs import EXAMPLES
from tests.support.designs import EFFICACY_KINDS, ESCALATION_KINDS

from .driver_designs import lists_by_dose, with_options
from .driver_memory import MemoryDriver
from .driver_run import Run
from .observer import Objection


def small_design(kind, while_pending, subjects=6, **more):
    """None if the kind does not have this way with pending outcomes."""
    example = EXAMPLES[kind]
    design = example | {name: example[name][:3] for name in lists_by_dose(example)}
    options = {
        "cohort_size": 2,
        "max_subjects": subjects,
        "overdose_control": {"cutoff": 0.8, "min_subjects": 2},
        "assessment_days": 28 if while_pending == "weigh" else None,
        "while_pending": while_pending,
    }
    design = with_options(design, options) | more
    return design if design.get("while_pending", "wait") == while_pending else None


SMALL_TRIALS = [
    (kind, way)
    for kind in ESCALATION_KINDS + EFFICACY_KINDS
    for way in ("wait", "hold", "weigh")
    if small_design(kind, way)
]


def departures(run):
    """Each is a list of requests."""
    trial, doses = run.trial, run.trial.design["doses"]
    oldest = next((each.name for each in run.pending()), None)
    for subject in (each for each in trial.subjects if not each.voided):
        about = {"subject_id": subject.name}
        if subject.outcome is not None:
            yield [("/outcomes", about | {"value": 1 - subject.outcome})]
            yield [("/outcome-withdrawals", about | {"by": "site"})]
        elif subject.name != oldest or _would_allocate(run):  # out of turn
            yield from ([("/outcomes", about | {"value": value})] for value in (0, 1))
        if (efficacy := subject.efficacy) is not None:
            yield [("/outcomes", about | {"endpoint": "efficacy", "value": 1 - efficacy})]
            yield [("/outcome-withdrawals", about | {"endpoint": "efficacy"})]
        if subject.pending and subject.days:
            yield [("/follow-ups", about | {"days": 0})]
        elif subject.pending and trial.design["assessment_days"]:
            yield [("/follow-ups", about | {"days": 27})]
        yield [("/evaluability", about | {"evaluable": not subject.evaluable})]
        yield [("/voids", about)]
        yield from ([("/doses-given", about | {"dose": dose})] for dose in doses if dose != subject.dose)
    for dose in doses:
        yield [
            (
                "/overrides",
                {"dose": dose, "acknowledge_bar": True} | ({"reviews": run.reviews} if run.reviews else {}),
            )
        ]
        if dose in trial.closed_doses:
            yield [("/dose-reopenings", {"dose": dose})]
        elif dose > doses[0]:
            yield [("/dose-closures", {"dose": dose})]
    if trial.design.get("backfill") and any(each.backfilled for each in trial.subjects):
        yield [("/amendments", {"design": trial.design | {"backfill": None}})]
    if trial.ruling:
        yield [("/overrides", {"dose": None})]
    if trial.has_places():
        yield [("/cohort-closures", {})]
    if run.offer.why == "overdose":
        yield [("/resume", {"lift_stop": True})]
    if oldest:
        for value in (0, 1):
            yield [("/pause", {}), ("/outcomes", {"subject_id": oldest, "value": value}), ("/resume", {})]


def _would_allocate(run):
    late = run.trial.design["while_pending"] == "hold" and len(run.pending()) > 2
    return bool(run.offer.dose or run.offer.backfill) and not late


def scripted(run):
    """The next steps if nothing departs from the script."""
    trial = run.trial
    first = next((each for each in trial.subjects if each.counts), None)
    if (
        trial.design.get("backfill")
        and first
        and all(each.efficacy is None and not each.taken_back for each in trial.subjects)
    ):
        return [("/outcomes", {"subject_id": first.name, "endpoint": "efficacy", "value": 1})]
    allocation = [("/allocations", {"subject_id": f"S{len(trial.subjects) + 1}"})] * _would_allocate(run)
    if allocation and not run.offer.backfill:
        return allocation
    if run.offer.why in ("approval", "review"):
        return [("/approvals", {} if run.offer.proposed is None else {"dose": run.offer.proposed})]
    due = [each for each in trial.in_cohorts() if trial.awaits(each)][:1]
    due += [each for each in trial.counted() if each.backfilled and each.pending][:1]
    steps = allocation + [
        (
            "/outcomes",
            {"subject_id": each.name, "value": y} | ({} if each.pending else {"endpoint": "efficacy"}),
        )
        for each in due
        for y in (0, 1)
    ]
    latest = trial.subjects[-1]
    if trial.weighs and latest.pending and not latest.days:
        steps.append(("/follow-ups", {"subject_id": latest.name, "days": 27}))
    return steps


class Enumeration:
    def __init__(self, design, most_departures, *, pathways=True):
        self.most, self.subjects, self.pathways = most_departures, design["max_subjects"], pathways
        self.counts, self.objections, self._sequences = Counter(), [], {}
        self.counts["sequences"] = self._walk(Run(MemoryDriver(design)), 0)
        self.counts["states"] = len(self._sequences)

    def _walk(self, run, departed, just_departed=False):
        """The number of sequences from here on."""
        state = departed, run.observer.state()
        if state not in self._sequences:
            if self.pathways and just_departed and departed == 1:
                with self._noting_objections():
                    self._play_pathways(run)
            self._sequences[state] = (
                1 if len(run.trial.subjects) == self.subjects else self._branch(run, departed)
            )
        return self._sequences[state]

    def _branch(self, run, departed):
        steps = scripted(run)
        sequences = int(not steps)
        for step in steps:
            with self._noting_objections():
                after = self._after(run, [step])
                assert after, f"{step} was refused.\n{run.story()}"
                sequences += self._walk(after, departed)
        for requests in departures(run) if departed < self.most else ():
            with self._noting_objections():
                if after := self._after(run, requests):
                    sequences += self._walk(after, departed + 1, just_departed=True)
        return sequences

    @contextmanager
    def _noting_objections(self):
        try:
            yield
        except Objection as objection:
            self.objections.append(f"{objection}\n{objection.__notes__[0]}")

    def shortest_objection(self):
        return min(self.objections, key=len, default=None)

    def _after(self, run, requests):
        """None if the trial refused them."""
        run = run.fork()
        self.counts["steps"] += len(requests)
        return run if all(run.send(path, **body) for path, body in requests) else None

    def _play_pathways(self, run):
        run = run.fork()
        run.read_pathways(1)
        if run.fill_branch() and run.pending():
            ways = list(product((0, 1), repeat=len(run.pending())))
            for outcomes, efficacy in product(ways, ways if run.trial.needs_efficacy else [()]):
                run.fork().report_together(outcomes, efficacy)
                self.counts["pathway branches"] += 1


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--departures", type=int, default=2)
    parser.add_argument("--subjects", type=int, default=6)
    parser.add_argument("kinds", nargs="*", metavar="KIND", default=ESCALATION_KINDS + EFFICACY_KINDS)
    parser.add_argument("--no-pathways", dest="pathways", action="store_false")
    parser.add_argument("--way", choices=["wait", "hold", "weigh"])
    parser.add_argument("--options", type=json.loads, default={})
    arguments, total = parser.parse_args(), Counter(objections=0)
    for kind, way in (
        each for each in SMALL_TRIALS if each[0] in arguments.kinds and arguments.way in (None, each[1])
    ):
        start, design = time.process_time(), small_design(kind, way, arguments.subjects, **arguments.options)
        done = Enumeration(design, arguments.departures, pathways=arguments.pathways)
        total.update(counts := dict(done.counts, objections=len(done.objections)))
        print(f"{kind}, {way}: {counts}, {time.process_time() - start:.0f} s", flush=True)
        if done.objections:
            print(done.shortest_objection(), flush=True)
    print(f"In all: {dict(total)}")
    sys.exit(total["objections"] > 0)


if __name__ == "__main__":
    main()
