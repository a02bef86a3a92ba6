"""What a design says of a clean history, from the stateless decision that the reference cases check."""

import json
from contextlib import suppress
from functools import lru_cache

from pydantic import ValidationError

from dosepath.designs import Observation, Situation, parse_design

from .observer.asking import STOP, WAIT

_CONDUCT = {
    *("approval", "sentinel_subjects", "sentinel_days", "max_pending", "max_subjects_per_dose"),
    *("titration", "stop_on_stay", "de_escalation", "backfill"),
}


class Oracle:
    def __init__(self):
        self._keys = {}

    def eliminated(self, design, outcomes):
        return _eliminated(self._key(design), tuple((*each, 0) for each in outcomes))

    def after(self, design, earlier, cohort, closed=()):
        return _after(self._key(design), earlier, cohort, closed)

    def _key(self, design):
        """The rule alone, with no limit and nobody to wait for. The design is kept so that its id is."""
        if id(design) not in self._keys:
            bare = {name: value for name, value in design.items() if name not in _CONDUCT}
            if bare["while_pending"] != "weigh":
                del bare["while_pending"]
            self._keys[id(design)] = json.dumps(bare | {"max_subjects": 100}), design
        return self._keys[id(design)][0]


@lru_cache(maxsize=4096)
def _design(key, size):
    """As near as the kind allows to cohorts of this size, deciding on whatever outcomes are known."""
    design = json.loads(key) | {"first_cohort_size": None}
    hold = {"while_pending": design.get("while_pending", "hold")}
    for options in ({"cohort_size": size} | hold, {"cohort_size": size}, hold):
        with suppress(ValidationError):
            return parse_design(design | options)
    return parse_design(design)


def _decide(design, earlier, cohort, coin, closed=()):
    labels = [*(f"c{i}" for i in range(len(earlier))), *["last"] * len(cohort)]
    entries = [
        Observation(dose=dose, outcome=outcome, follow_up_days=days or None, cohort=label)
        for (dose, outcome, days), label in zip(earlier + cohort, labels, strict=True)
    ]
    return design.decide(
        Situation(design.read_history(entries), lambda _: coin, frozenset(map(design.level_of, closed)))
    )


@lru_cache(maxsize=200_000)
def _eliminated(key, outcomes):
    return _decide(_design(key, 1), outcomes, (), 0.0).details.barred_doses or []


@lru_cache(maxsize=200_000)
def _after(key, earlier, cohort, closed):
    design, dose = _design(key, len(cohort)), cohort[0][0]
    earlier, cohort = earlier + cohort[: -design.cohort_size], cohort[-design.cohort_size :]
    short = design.cohort_size - len(cohort)
    # A kind with a fixed size cannot be asked about a short cohort, so its empty places are tried both
    # as pending and as clean.
    cohorts = {cohort + ((dose, filler, 0),) * short for filler in (None, 0)}
    doses = set()
    for filled in cohorts:
        for coin in (0.0, 1.0) if design.randomised else (0.0,):
            doses |= _doses(design, dose, _decide(design, earlier, filled, coin, closed))
    return doses


def _doses(design, current, decision):
    if decision.dose is not None:
        return {decision.dose}
    barred = decision.details.barred_doses or []
    unbarred = [dose for dose in design.doses if dose not in barred] or [STOP]
    stays = min(current, unbarred[-1])
    if decision.action == "wait":
        return {stays, WAIT} if design.while_pending == "weigh" else {stays}
    return {stays, *[dose for dose in unbarred if dose > current][:1]}  # it ends at a dose that is full
