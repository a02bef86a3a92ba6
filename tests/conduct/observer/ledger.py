"""A trial as someone would write it down who saw only the requests and their answers."""

import copy
from typing import NamedTuple

NO_LIMIT = float("inf")


class Offer(NamedTuple):
    """What matters of a decision."""

    action: str
    dose: float | None
    why: str | None
    proposed: float | None
    backfill: float | None = None
    """The dose for whoever comes while the cohorts wait."""

    @classmethod
    def of(cls, decision):
        if decision.get("purpose") == "backfill":
            return cls("wait", None, "pending", None, decision["dose"])
        details = decision["details"]
        why = details.get("wait_reason") or details.get("stop_reason")
        return cls(decision["action"], decision["dose"], why, details.get("proposed_dose"))

    @property
    def named(self):
        """The dose that is given to a cohort, or proposed for one."""
        return self.dose or self.proposed

    @property
    def given(self):
        return self.dose or self.backfill


class Owed(NamedTuple):
    """A review that a principle calls for."""

    why: str
    most: float = NO_LIMIT
    """That it may propose."""
    about: frozenset | None = None
    """The subjects whose correction could remove its cause; None if anyone's could."""
    principle: str = ""


class Subject(NamedTuple):
    name: str
    number: int
    """Their index among the subjects."""
    cohort: int | None
    """An index into the cohorts; None for an expansion or a backfilled subject."""
    allocated: float
    dose: float
    """Where they count."""
    backfilled: bool = False
    imported: bool = False
    site: str | None = None
    outcome: int | None = None
    efficacy: int | None = None
    days: float = 0
    """Of reported follow-up."""
    evaluable: bool = True
    voided: bool = False
    taken_back: frozenset = frozenset()
    """What was once reported of them and no longer stands, such as ("outcome", 0)."""

    @property
    def counts(self):
        return self.evaluable and not self.voided

    @property
    def pending(self):
        return self.counts and self.outcome is None

    @property
    def toxic(self):
        return self.counts and self.outcome == 1

    @property
    def misdosed(self):
        return self.dose != self.allocated


class Cohort(NamedTuple):
    """Also a ruling that waits for its first subject."""

    dose: float
    size: int | None
    chosen: bool = False
    """By a person. To approve the design's own proposal is not to choose."""
    seen: frozenset = frozenset()
    """The toxicities, as (subject, dose), that were known when it was opened or last ruled."""
    known: frozenset = frozenset()
    """The subjects whose outcomes were known when it was opened."""
    acknowledged: float | None = None
    """The lowest dose that was eliminated when a person chose to go past it."""
    covered: int = 0
    """The members that the acknowledgement allows."""
    sized: bool = False
    """Whether a person stated its size."""
    for_next: bool = False
    imported: bool = False
    closed: bool = False


class Ledger:
    def __init__(self, design):
        self.design = design
        self.subjects, self.cohorts, self.ruling = [], [], None
        self.closed_doses, self.expansion_places = frozenset(), {}
        self.paused = self.ended = self.amended = False
        self.reviewed = frozenset()
        """The toxicities that were known at the latest ruling."""
        self.late = frozenset()
        """Subjects whose data changed after a later cohort had opened."""

    def state(self):
        """Of the amendments, it tells apart only one that drops backfill."""
        parts = [tuple(each) if isinstance(each, list) else each for each in vars(self).values()]
        return *(each for each in parts if not isinstance(each, dict)), bool(self.design.get("backfill"))

    # The design.

    @property
    def doses(self):
        return self.design["doses"]

    @property
    def weighs(self):
        return self.design["while_pending"] == "weigh"

    @property
    def holds(self):
        return self.design["while_pending"] == "hold"

    @property
    def needs_efficacy(self):
        return "min_efficacy" in self.design

    @property
    def of_toxicity(self):
        return self.design.get("outcome_type") != "response"

    def level(self, dose):
        return self.doses.index(dose)

    def is_closed(self, dose):
        return any(dose >= closed for closed in self.closed_doses)

    # The subjects.

    def find(self, name):
        return next((each for each in reversed(self.subjects) if each.name == name), None)

    def awaits(self, subject):
        return subject.pending or (self.needs_efficacy and subject.efficacy is None)

    def in_expansion(self, subject):
        """So are the backfilled, once an amendment has dropped backfill."""
        return subject.cohort is None and not (subject.backfilled and self.design.get("backfill"))

    def in_cohorts(self):
        return [each for each in self.subjects if each.counts and each.cohort is not None]

    def counted(self):
        """Those whose outcomes count in full: the cohorts' and the backfilled."""
        return [each for each in self.subjects if each.counts and not self.in_expansion(each)]

    def evaluated(self, dose):
        """Everyone who counts at a dose and has an outcome, expansions included."""
        return [each for each in self.subjects if each.counts and each.dose == dose and not each.pending]

    def anyone_awaited(self):
        return any(map(self.awaits, self.counted()))

    def toxicities(self):
        return frozenset((each.number, each.dose) for each in self.subjects if each.toxic)

    def known(self):
        return frozenset(each.number for each in self.subjects if each.outcome is not None)

    def is_tried(self, dose):
        return any(each.counts and each.dose == dose for each in self.subjects)

    def is_full(self, dose):
        most = self.design.get("max_subjects_per_dose")
        return most is not None and sum(each.dose == dose for each in self.counted()) >= most

    def at_max_pending(self):
        most = self.design.get("max_pending")
        return most is not None and sum(each.pending for each in self.counted()) >= most

    # The cohorts.

    @property
    def latest(self):
        return self.cohorts[-1] if self.cohorts else None

    @property
    def current(self):
        return self.latest.dose if self.cohorts else self.design["start_dose"]

    def members(self, cohort=-1):
        cohort %= len(self.cohorts) or 1
        return [each for each in self.subjects if each.cohort == cohort and each.counts and not each.misdosed]

    def first_of(self, cohort):
        return next(each.number for each in self.subjects if each.cohort == cohort)

    def titrates(self, cohort=-1, without=()):
        """Until the first toxicity, counted or not, the top open dose, or a dose's second subject."""
        if not self.design.get("titration") or (self.cohorts and self.cohorts[cohort].sized):
            return False
        subjects = [each for each in self.subjects if each.number not in without]
        counted = [each for each in self.counted() if each.number not in without]
        doses = [each.dose for each in counted if each.cohort is not None]
        top = max((each for each in self.doses if not self.is_closed(each)), default=0)
        toxic = any(each.outcome == 1 for each in (subjects if self.of_toxicity else counted))
        return not toxic and all(each.dose < top for each in counted) and len(set(doses)) == len(doses)

    def may_have_places(self):
        return bool(self.cohorts) and not self.latest.closed and len(self.members()) < self.latest.size

    def has_places(self):
        """For certain: neither a titration nor max_subjects_per_dose cuts the cohort short."""
        return self.may_have_places() and not (
            self.is_full(self.current) or (self.members() and self.titrates())
        )

    def overdue(self, joining):
        """Whom a subject would have to wait for. Efficacy is due only between cohorts."""
        if joining:
            return [
                each for each in self.in_cohorts() if each.pending and each.cohort < len(self.cohorts) - 1
            ]
        return [each for each in self.in_cohorts() if self.awaits(each)]

    # What each accepted request does.

    def copy(self):
        other = copy.copy(self)
        other.subjects, other.cohorts = self.subjects.copy(), self.cohorts.copy()
        return other

    def after(self, step, offer, lowest_eliminated, in_review):
        ledger, path, body, answer = self.copy(), step["path"], step["body"], step["answer"]
        name = body.get("subject_id")
        match path:
            case "/allocations":
                ledger._allocate(name, answer, body.get("site"))
            case "/imports":
                ledger._import(body["rows"])
            case "/outcomes" | "/outcome-withdrawals":
                ledger.change(name, **{body.get("endpoint", "outcome"): body.get("value")})
            case "/follow-ups":
                ledger.change(name, days=body["days"])
            case "/evaluability":
                ledger.change(name, evaluable=body["evaluable"])
            case "/doses-given":
                ledger.change(name, dose=body.get("counts_as") or body["dose"])
            case "/voids":
                ledger.change(name, voided=True)
            case "/overrides" if body["dose"] is None:
                ledger.ruling = None
            case "/overrides" | "/approvals":
                body = {"dose": offer.proposed} | body
                as_proposed = path == "/approvals" and body["dose"] == offer.proposed
                ledger._rule(body, as_proposed, lowest_eliminated, in_review)
            case "/cohort-closures":
                ledger.cohorts[-1] = self.latest._replace(closed=True)
            case "/dose-closures":
                ledger.closed_doses |= {body["dose"]}
            case "/dose-reopenings":
                ledger.closed_doses -= {body["dose"]}
            case "/pause" | "/resume":
                ledger.paused = path == "/pause"
            case "/close":
                ledger.ended = True
            case "/expansions":
                places = dict.fromkeys(body["doses"], body["subjects_per_dose"])
                ledger.expansion_places = self.expansion_places | places
            case "/amendments":
                ledger.design, ledger.amended = answer["design"], True
            case "/settings":
                pass
            case _:
                raise NotImplementedError(f"Teach the observer what {path} does.")
        return ledger

    def change(self, name, **changes):
        old = self.find(name)
        reports = changes.keys() & {"outcome", "efficacy", "days"}
        gone = {(field, getattr(old, field)) for field in reports if _undoes(old, field, changes[field])}
        self.subjects[old.number] = old._replace(**changes, taken_back=old.taken_back | gone)
        if old.cohort != len(self.cohorts) - 1 and changes.keys() - {"days", "efficacy"}:
            self.late |= {old.number}

    def _allocate(self, name, answer, site):
        dose, ruling = answer["dose"], self.ruling
        if answer.get("purpose"):
            return self._add(name, None, dose, backfilled=answer["purpose"] == "backfill", site=site)
        joins = answer["cohort"] == len(self.cohorts)
        if not joins:
            self._open(dose)
        if ruling and not (joins and ruling.for_next):
            self.ruling = None
            if ruling.dose == dose or not ruling.chosen:
                self.cohorts[-1] = self.latest._replace(
                    size=ruling.size or self.latest.size,
                    sized=bool(ruling.size) or self.latest.sized,
                    chosen=ruling.dose == dose and (ruling.chosen or self.latest.chosen),
                    seen=ruling.seen,
                    acknowledged=ruling.acknowledged,
                    covered=ruling.size or len(self.members()) + 1,
                )
        return self._add(name, len(self.cohorts) - 1, dose, site=site)

    def _import(self, rows):
        count = len(self.in_cohorts())
        for row in rows:
            name, dose = row["subject_id"], row.get("dose")
            if not self.find(name) and row.get("purpose"):
                self._add(name, None, dose, backfilled=row["purpose"] == "backfill", imported=True)
            elif not self.find(name):
                if not (self.may_have_places() and dose == self.current):
                    self._open(dose, imported=True)
                self._add(name, len(self.cohorts) - 1, dose, imported=True)
            cells = {field: row.get(field) for field in ("dose", "outcome", "efficacy", "evaluable")}
            cells["days"] = row.get("follow_up_days")
            self.change(name, **{field: value for field, value in cells.items() if value is not None})
        if len(self.in_cohorts()) > count:
            self.cohorts[-1] = self.latest._replace(seen=self.toxicities())

    def _rule(self, body, as_proposed, lowest_eliminated, in_review):
        self.reviewed = self.toxicities()
        if (dose := body["dose"]) is None:
            return
        if as_proposed and self.ruling and self.ruling.chosen and self.ruling.dose == dose:
            ruling = self.ruling  # it is confirmed
        else:
            ruling = Cohort(dose, None, chosen=not as_proposed, for_next=body.get("cohort") == "next")
        passes = body.get("acknowledge_bar") and lowest_eliminated is not None and dose >= lowest_eliminated
        ends_cohort = in_review and self.current > dose
        self.ruling = ruling._replace(
            size=body.get("cohort_size") or (ruling.size if ruling.for_next else None),
            seen=self.reviewed,
            acknowledged=lowest_eliminated if passes else ruling.acknowledged,
            for_next=ruling.for_next and not ends_cohort,
        )

    def _open(self, dose, **more):
        size = self.design["cohort_size" if self.in_cohorts() else "first_cohort_size"]
        self.cohorts.append(Cohort(dose, size, seen=self.toxicities(), known=self.known(), **more))

    def _add(self, name, cohort, dose, **more):
        self.subjects.append(Subject(name, len(self.subjects), cohort, dose, dose, **more))


def _undoes(subject, field, value):
    """A first outcome is no correction, and nor is follow-up that goes forward."""
    old = getattr(subject, field)
    return value < old if field == "days" else old is not None and old != value


class Change:
    """What one step did to the ledger."""

    def __init__(self, step, before, now):
        accepted, path, body = step["status"] == 201, step["path"], step["body"]
        self.added = now.subjects[len(before.subjects) :]
        self.pairs = [
            (old, new) for old, new in zip(before.subjects, now.subjects, strict=False) if old != new
        ]
        fields = ["outcome", "days", "evaluable", "voided", "dose"]
        fields += ["efficacy"] * bool(now.needs_efficacy or now.design.get("backfill"))
        self.corrected = {
            old.number
            for old, new in self.pairs
            if any(_undoes(old, each, getattr(new, each)) for each in fields)
        }
        self.by_statistician = step["by"] != "site" and path != "/imports"
        """An import counts as an EDC's word, whoever sends it."""
        self.mended = self.corrected | {old.number for old, _ in self.pairs if old.taken_back}
        if accepted and path == "/doses-given":
            self.mended.add(now.find(body["subject_id"]).number)
        self.mended = self.mended if self.by_statistician else set()
        """Those whom a statistician has corrected, be it by reporting anew what had been withdrawn."""
        self.toxicities = [now.subjects[i] for i, _ in sorted(now.toxicities() - before.toxicities())]
        """Those that have come to count, or to count at another dose."""
        self.only_toxicities = (
            bool(self.pairs)
            and not self.added
            and all(new == old._replace(outcome=1, taken_back=new.taken_back) for old, new in self.pairs)
        )
        self.cancels = accepted and path == "/overrides" and body["dose"] is None
        self.rules = accepted and path in ("/overrides", "/approvals") and not self.cancels
        self.amends = accepted and path == "/amendments"
        self.opens_cohort = len(now.cohorts) > len(before.cohorts)
