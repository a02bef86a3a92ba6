"""The sites and the statistician of a random trial. Each method gives a request, or None if it has none."""

# ruff: noqa: RET503

from .drawing import random_amendment
from .story import Request, why_of

ORDERLY_SHARE = 0.25
DEPARTURES = {
    "correct": 3,
    "withdraw": 1,
    "correct_efficacy": 1,
    "correct_follow_up": 1,
    "correct_stratum": 1,
    "exclude": 2,
    "misdose": 2,
    "void": 2,
    "reallocate": 1,
    "allocate_for_a_purpose": 0.5,
    "import_subjects": 1,
    "import_outcomes": 1.5,
    "override": 3,
    "approve_otherwise": 1,
    "close_cohort": 1,
    "close_dose": 0.7,
    "reopen_dose": 0.7,
    "pause": 0.5,
    "resume": 0.5,
    "close": 0.05,
    "expand": 2,
    "allocate_expansion": 6,
    "amend": 1.5,
    "repeat": 1.5,
}


class People:
    """An orderly trial only enrols, reports and approves what is proposed. Any other has its own favourite
    departures from that, since a fault often needs several of one kind.
    """

    def __init__(self, tree, story, random):
        self.tree, self.story, self.random = tree, story, random
        self.is_orderly = random.random() < ORDERLY_SHARE
        self.toxicity, self.response = random.choice([0.1, 0.25, 0.5]), random.choice([0.3, 0.7])
        self.effect = random.choice([0, 15])
        self.weights = {"allocate": 24, "report": random.choice([10, 20, 40]), "unblock": 24, "follow_up": 10}
        self.weights["assess"] = 20 if story.design["kind"] == "boin12" or story.design.get("backfill") else 1
        if not self.is_orderly:
            self.weights |= {name: often * random.choice([0, 0, 1, 3]) for name, often in DEPARTURES.items()}

    def next_request(self):
        while True:
            (name,) = self.random.choices(list(self.weights), list(self.weights.values()))
            if (request := getattr(self, name)()) and request.path in self.tree.paths:
                return request

    def _reasoned(self, path, role="statistician", **body):
        """No two reasons are alike, so only `repeat` can be taken for a late repeat."""
        return Request(role, path, body | {"reason": f"Step {len(self.story.steps)}."})

    def _anyone(self):
        return self.random.choice(["site", "statistician"])

    def _dose(self):
        return self.random.choice(self.story.design["doses"])

    def _outcome(self, dose):
        doses = self.story.design["doses"]
        if not self.story.escalates:
            return round(self.random.gauss(45 + self.effect * dose / (70 + dose), 4), 1)
        return int(self.random.random() < self.toxicity * (0.4 + 1.4 * doses.index(dose) / len(doses)))

    def _efficacy(self):
        return int(self.random.random() < self.response)

    def _lacking(self, what):
        return [each for each in self.story.subjects if getattr(each, what) is None and not each.voided]

    def _someone(self):
        """Mostly one of the latest few."""
        subjects = self.story.subjects[-self.random.choice([2, 5, 99]) :]
        return self.random.choice(subjects) if subjects else None

    def _about(self, path, role="statistician", **body):
        return (subject := self._someone()) and self._reasoned(path, role, subject_id=subject.name, **body)

    def _stratum(self):
        strata = self.story.design.get("strata")
        return {"stratum": self.random.choice(strata)} if strata else {}

    def _ruling(self, path):
        size = {"cohort_size": self.random.randint(1, 4)} if self.random.random() < 0.2 else {}
        past_bar = self.random.random() < 0.4
        return self._reasoned(path, dose=self._dose(), acknowledge_bar=past_bar, reviews=True, **size)

    def allocate(self, **more):
        name = f"S{len(self.story.subjects) + 1}"
        return Request("site", "/allocations", {"subject_id": name} | self._stratum() | more)

    def report(self):
        if pending := self._lacking("outcome"):
            subject = self.random.choice(pending)
            return Request(
                "site", "/outcomes", {"subject_id": subject.name, "value": self._outcome(subject.dose)}
            )

    def assess(self):
        if self.story.escalates and (due := self._lacking("efficacy")):
            body = {"subject_id": self.random.choice(due).name, "value": self._efficacy()}
            return Request("site", "/outcomes", body | {"endpoint": "efficacy"})

    def follow_up(self):
        if self.story.design.get("assessment_days") and (pending := self._lacking("outcome")):
            subject = self.random.choice(pending)
            days = subject.days + self.random.choice([4, 12, 26])
            return Request("site", "/follow-ups", {"subject_id": subject.name, "days": days})

    def unblock(self):
        """What the trial is waiting for, so that most trials get somewhere."""
        decision = self.story.decision
        if why_of(decision) in ("approval", "review"):
            return self._reasoned("/approvals", dose=decision["details"].get("proposed_dose"), reviews=True)
        if why_of(decision) in ("paused", "overdose", "futility", "doses_closed") and not self.is_orderly:
            return self.reopen_dose() if why_of(decision) == "doses_closed" else self.resume()
        return (self.report() or self.assess()) if decision["action"] == "wait" else self.allocate()

    def correct(self):
        if subject := self._someone():
            value = self.random.choice([0, 1, 1]) if self.story.escalates else self._outcome(self._dose())
            return self._reasoned("/outcomes", self._anyone(), subject_id=subject.name, value=value)

    def withdraw(self):
        return self._about("/outcome-withdrawals", self._anyone())

    def correct_efficacy(self):
        if self.random.random() < 0.3:
            return self._about("/outcome-withdrawals", self._anyone(), endpoint="efficacy")
        return self._about("/outcomes", self._anyone(), endpoint="efficacy", value=self._efficacy())

    def correct_follow_up(self):
        return self._about("/follow-ups", self._anyone(), days=self.random.choice([0, 3]))

    def correct_stratum(self):
        return (stratum := self._stratum()) and self._about("/stratum-corrections", **stratum)

    def exclude(self):
        return self._about("/evaluability", evaluable=self.random.random() < 0.25)

    def misdose(self):
        dose = self._dose()
        off_grid = dose and self.random.random() < 0.3
        return self._about(
            "/doses-given", **{"dose": dose * 1.1, "counts_as": dose} if off_grid else {"dose": dose}
        )

    def void(self):
        return self._about("/voids", allow_reallocation=self.random.random() < 0.6)

    def reallocate(self):
        if voided := [each for each in self.story.subjects if each.voided]:
            return self.allocate(subject_id=self.random.choice(voided).name)

    def allocate_for_a_purpose(self):
        return self.allocate(purpose=self.random.choice(["escalation", "backfill"]))

    def _import(self, rows):
        lines = [rows[0], *(["" if cell is None else str(cell) for cell in row.values()] for row in rows)]
        return self._reasoned("/imports", self._anyone(), file="\n".join(map(",".join, lines)))

    def import_subjects(self):
        random, design, first = self.random, self.story.design, len(self.story.subjects) + 1
        shared = {"dose": self._dose()} | self._stratum()
        if self.story.escalates and random.random() < 0.4:
            shared |= random.choice([{"cohort": f"C{first}"}, {"purpose": "backfill"}, {"efficacy": 1}])
        rows = []
        for number in range(first, first + random.randint(1, 4)):
            outcome = self._outcome(shared["dose"]) if random.random() < 0.8 else None
            row = {"subject_id": f"S{number}", "outcome": outcome, "evaluable": random.random() > 0.1}
            if design.get("assessment_days"):
                row["follow_up_days"] = random.choice([4, 26]) if outcome is None else None
            rows.append(row | shared)
        return self._import(rows)

    def import_outcomes(self):
        """Those that are pending, and at times one that may be a correction."""
        subjects = self._lacking("outcome")
        if self.random.random() < 0.3 and (other := self._someone()) and other not in subjects:
            subjects.append(other)
        rows = [{"subject_id": each.name, "outcome": self._outcome(each.dose)} for each in subjects]
        return self._import(rows) if rows else None

    def override(self):
        return (
            self._reasoned("/overrides", dose=None)
            if self.random.random() < 0.15
            else self._ruling("/overrides")
        )

    def approve_otherwise(self):
        return self._ruling("/approvals")

    def close_cohort(self):
        return self._reasoned("/cohort-closures")

    def close_dose(self):
        return self._reasoned("/dose-closures", dose=self._dose())

    def reopen_dose(self):
        if closed := [each["data"]["dose"] for each in self.story.events if each["kind"] == "dose_closed"]:
            return self._reasoned("/dose-reopenings", dose=self.random.choice(closed))

    def pause(self):
        return self._reasoned("/pause")

    def resume(self):
        return self._reasoned("/resume", lift_stop=self.random.random() < 0.4)

    def close(self):
        return self._reasoned("/close")

    def expand(self):
        if self.story.escalates and self.story.subjects:
            doses = sorted({self.random.choice(self.story.subjects).allocated for _ in range(2)})
            places = self.random.choice([0, 2, 4, 6])
            return self._reasoned("/expansions", doses=doses, subjects_per_dose=places)

    def allocate_expansion(self):
        if any(each["kind"] == "expansion_set" for each in self.story.events):
            return self.allocate(purpose="expansion")

    def amend(self):
        design = random_amendment(self.tree, self.story.design, self.random)
        return design and self._reasoned("/amendments", design=design)

    def repeat(self):
        """An earlier request arrives again, late, and knows of no review since."""
        if request := self.random.choice(self.story.steps)[0]:
            return request._replace(
                body={name: value for name, value in request.body.items() if name != "reviews"}
            )
