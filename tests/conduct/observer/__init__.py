"""Watches a trial from outside, and objects when an answer breaks a principle of conduct.

It imports nothing of the service, and does not work out the decision a second time. Each module is one
principle, stated as bounds: what must wait, and the most that may be given or proposed. Its `CHECKS` look
at a step and yield objections. Its `DUTIES` yield the reviews that the step calls for, which are then owed
until a person ends them. `cause` has the bounds from below, which a trial that always waited would break.

A step is a request (`path`, `body`, and the role that it came `by`), its `status` and `answer`, and the
recommendation that came `next`. What a design says of a clean history is asked of an oracle, so that the
observer works for any kind.
"""

import copy

from . import (
    as_simulated,
    asking,
    cause,
    cohorts,
    evidence,
    lasting_reviews,
    outside_cohorts,
    pathways,
    seen_toxicities,
    stops,
    two_people,
)
from .ledger import Change, Ledger, Offer

PRINCIPLES = {
    module.__name__.rpartition(".")[2]: module
    for module in (
        *(lasting_reviews, seen_toxicities, two_people, evidence, as_simulated),
        *(cohorts, stops, outside_cohorts, pathways, cause),
    )
}


class Objection(AssertionError):
    def __init__(self, found):
        super().__init__("; ".join(f"[{principle}] {why}" for principle, why in found))
        self.found = found


class Observer:
    """`now` and `offer` are the trial and its decision after the step, `before` and `was` before it."""

    def __init__(self, design, first_decision, oracle):
        self.oracle, self.now, self.offer = oracle, Ledger(design), Offer.of(first_decision)
        self.eliminated, self.listed = asking.eliminated(oracle, self.now), []
        self.owed = self.ended_by_ruling = frozenset()
        self.stopped = self.may_be_stopped = False
        self.stepped_down_to = self.promise = None
        self.orderly = self.orderly_cohort = True
        self.lowest_named = float("inf")

    def copy(self):
        return copy.copy(self)

    def state(self):
        """What it remembers that bears on a decision, in a form that can be compared."""
        memory = self.owed, self.stopped, self.may_be_stopped, self.stepped_down_to, len(self.listed)
        return self.now.state(), self.offer, memory

    def see(self, step):
        self.step, self.path, self.body = step, step["path"], step["body"]
        self.accepted = step["status"] == 201
        self.before, self.was, self.owed_before = self.now, self.offer, self.owed
        self.eliminated_before, self.listed_before = self.eliminated, self.listed
        self.offer, self.details = Offer.of(step["next"]), step["next"]["details"]
        self.listed = [each["id"] for each in self.details.get("reviews") or ()]
        if self.accepted:
            self.now = self.before.after(step, self.was, self._lowest_eliminated(), bool(self.listed_before))
            self.eliminated = asking.eliminated(self.oracle, self.now)
        self.change = Change(step, self.before, self.now)
        for module in PRINCIPLES.values():
            getattr(module, "remember", lambda _: None)(self)
        self.owed |= {
            owed._replace(principle=name)
            for name, module in PRINCIPLES.items()
            for duty in getattr(module, "DUTIES", ())
            for owed in duty(self)
        }
        found = [
            (name, why)
            for name, module in PRINCIPLES.items()
            for check in module.CHECKS
            for why in check(self)
        ]
        if found := found + list(lasting_reviews.unpaid(self)):
            raise Objection(found)

    def _lowest_eliminated(self):
        return self.now.doses[0] if self.may_be_stopped else min(self.eliminated, default=None)

    def by_ruling(self, dose):
        """Whether a person has chosen this dose for the next subject."""
        ruling = self.now.ruling
        return bool(ruling and ruling.chosen and ruling.dose == dose)

    def in_cohort(self, dose):
        """Whether this dose can be a place in the latest cohort."""
        return self.now.may_have_places() and self.now.current == dose

    def opens_cohort(self, dose):
        """Whether it can only be the design's own dose for a new cohort."""
        return dose is not None and not (self.by_ruling(dose) or self.in_cohort(dose))

    def is_approved(self, dose):
        return self.in_cohort(dose) or bool(self.now.ruling and self.now.ruling.dose >= dose)

    def design_says(self, **which):
        return asking.after_cohort(self.oracle, self.now, **which)
