"""A random mix of everything that can be done to a trial."""

import os
from random import Random

from pydantic import ValidationError

from dosepath.designs import parse_design
from tests.support.designs import EFFICACY_KINDS, ESCALATION_KINDS

from .driver_designs import BACKFILL, OPTIONS, WEIGH, random_design, with_dose_added, with_options
from .driver_memory import MemoryDriver
from .driver_run import Run

TRIALS = int(os.environ.get("DOSEPATH_TEST_TRIALS", 12 if os.environ.get("DOSEPATH_TEST_EVERYTHING") else 3))
DESIGNS = [
    *((kind, {}) for kind in ESCALATION_KINDS + EFFICACY_KINDS),
    *(("boin", options) for options in (BACKFILL, WEIGH, {"while_pending": "hold"})),
    ("crm", WEIGH),
]
"""Every kind, and some with an option fixed. All other options are drawn together."""


def started(kind, seed, driver=MemoryDriver, **options):
    """The mix of a random trial of this kind. Every fifth is orderly."""
    random = Random(f"{kind} {seed}")
    mix = Mix(Run(driver(random_design(kind, random, **options))), random, orderly=random.random() < 0.2)
    mix.warm_up()
    return mix


class Mix:
    """Each trial has its own toxicity, pace of reporting and favourite departures, since a fault often
    needs several of one kind.
    """

    def __init__(self, run, random, orderly=False):
        self.run, self.random = run, random
        self.toxicity = random.choice([0.1, 0.25, 0.5])
        self.weights = {"allocate": 24, "report": random.choice([10, 20, 40]), "unblock": 14}
        self.response = random.choice([0.15, 0.4, 0.7])
        if run.trial.design.get("backfill"):
            self.weights |= {"allocate": 40, "assess": 16}
            self.response = 0.7
        else:
            self.weights["assess"] = 20 if run.trial.needs_efficacy else 3
        if run.trial.design.get("assessment_days"):
            self.weights["follow_up"] = random.choice([6, 20]) if run.trial.weighs else 4
        if not orderly:
            self.weights |= {
                name: weight * random.choice([0, 1, 1, 3]) for name, weight in DEPARTURES.items()
            }

    def step(self):
        (name,) = self.random.choices(list(self.weights), list(self.weights.values()))
        getattr(self, name)()

    def steps(self, count):
        for _ in range(count):
            self.step()
        return self.run

    def warm_up(self):
        """An orderly start, since most faults need a trial that has got somewhere."""
        run = self.run
        toxicity, self.toxicity = self.toxicity, 0.1
        for _ in range(self.random.choice([0, 8, 14, 20])):
            if run.offer.why == "pending" and not (run.offer.backfill and self.random.random() < 0.7):
                run.report_together(
                    *([draw() for _ in run.pending()] for draw in (self._outcome, self._efficacy))
                )
            else:
                self.allocate() if run.offer.backfill else self.unblock()
            if run.offer.why == "pending" and not run.pending():
                break
        self.toxicity = toxicity

    def _outcome(self):
        return int(self.random.random() < self.toxicity)

    def _efficacy(self):
        return int(self.random.random() < self.response)

    def _dose(self):
        return self.random.choice(self.run.trial.design["doses"])

    def _sender(self):
        """A site or a statistician, who sometimes gives no reason or the usual one."""
        reason = self.random.choice([{}, {}, {}, {}, {"reason": None}, {"reason": "Typo."}])
        return {"by": self.random.choice(["site", "statistician"]), **reason}

    def _news(self):
        """Mostly from a site, with no reason."""
        return self._sender() if self.random.random() < 0.25 else {"by": "site", "reason": None}

    def _about(self, path, **body):
        """About anyone, but mostly about the latest few."""
        if subjects := self.run.trial.subjects[-self.random.choice([2, 5, 99]) :]:
            self.run.send(path, subject_id=self.random.choice(subjects).name, **body)

    def _ruling(self):
        size = {"cohort_size": self.random.randint(1, 4)} if self.random.random() < 0.25 else {}
        seen = self.run.reviews[self.random.random() < 0.2 :]
        reviews = {"reviews": seen} if seen and self.random.random() < 0.6 else {}
        return {"acknowledge_bar": self.random.random() < 0.4, **size, **reviews}

    def allocate(self):
        self.run.allocate(by="site", site="Leeds")

    def report(self):
        if waiting := [each for each in self.run.trial.subjects if each.outcome is None and not each.voided]:
            self.run.send(
                "/outcomes",
                subject_id=self.random.choice(waiting).name,
                value=self._outcome(),
                **self._news(),
            )

    def assess(self):
        if due := [each for each in self.run.trial.subjects if each.efficacy is None and not each.voided]:
            name = self.random.choice(due).name
            self.run.send(
                "/outcomes", subject_id=name, endpoint="efficacy", value=self._efficacy(), **self._news()
            )

    def correct_efficacy(self):
        self._about("/outcomes", endpoint="efficacy", value=self.random.choice([0, 1]), **self._sender())

    def withdraw_efficacy(self):
        self._about("/outcome-withdrawals", endpoint="efficacy", by=self._sender()["by"])

    def follow_up(self):
        if pending := [each for each in self.run.trial.subjects if each.pending]:
            subject = self.random.choice(pending)
            self.run.send(
                "/follow-ups",
                subject_id=subject.name,
                days=subject.days + self.random.choice([4, 12, 26]),
                **self._news(),
            )

    def correct_follow_up(self):
        if followed := [each for each in self.run.trial.subjects if each.days]:
            subject = self.random.choice([each for each in followed if each.pending] or followed)
            self.run.send(
                "/follow-ups",
                subject_id=subject.name,
                days=self.random.choice([0, subject.days // 2]),
                **self._sender(),
            )

    def unblock(self):
        """What the trial is waiting for, so that most trials get somewhere."""
        run, offer = self.run, self.run.offer
        if offer.why in ("approval", "review"):
            run.approve()
        elif offer.why in ("paused", "overdose"):
            self.resume()
        elif offer.why == "doses_closed":
            self.reopen_dose()
        elif offer.why == "pending" and run.trial.needs_efficacy:
            self.import_outcomes()
        elif offer.action == "wait":
            self.report()
        else:
            self.allocate()

    def correct(self):
        self._about("/outcomes", value=self.random.choice([0, 1, 1]), **self._sender())

    def withdraw(self):
        self._about("/outcome-withdrawals", by=self._sender()["by"])

    def exclude(self):
        self._about("/evaluability", evaluable=self.random.random() < 0.25)

    def misdose(self):
        dose = self._dose()
        off_grid = {"dose": dose * 1.1, "counts_as": dose}
        self._about("/doses-given", **self.random.choice([{"dose": dose}, {"dose": dose}, off_grid]))

    def void(self):
        self._about("/voids", allow_reallocation=self.random.random() < 0.6)

    def reallocate(self):
        subjects = self.run.trial.subjects
        if again := [each for each in subjects if each.voided] or subjects:
            site = self.random.choice(["Leeds", "York"])
            self.run.send("/allocations", by="site", subject_id=self.random.choice(again).name, site=site)

    def repeat(self):
        """An earlier request comes again."""
        if earlier := [each for each in self.run.steps if is_repeatable(self.run, each)]:
            self.run.repeat(self.random.choice(earlier))

    def import_corrections(self):
        """An old or a careless file."""
        subjects = [each for each in self.run.trial.subjects if not each.voided]
        rows = [
            {"subject_id": each.name, "outcome": self.random.choice([0, 0, 1])}
            for each in self.random.sample(subjects, min(len(subjects), self.random.randint(1, 3)))
        ]
        sender = self._sender()
        if rows and sender["by"] != "site" and self.random.random() < 0.3:
            rows[0]["evaluable"] = False
        if rows:
            self.run.send("/imports", rows=rows, **sender)

    def import_subjects(self):
        dose, first = self._dose(), len(self.run.trial.subjects) + 1
        rows = [
            {"subject_id": f"S{number}", "dose": dose, "outcome": self.random.choice([None, 0, 0, 0, 1])}
            | ({"evaluable": False} if self.random.random() < 0.1 else {})
            for number in range(first, first + self.random.randint(1, 3))
        ]
        if self.run.trial.design["assessment_days"]:
            days = {"follow_up_days": self.random.choice([4, 26])}
            rows = [row | days if row["outcome"] is None else row for row in rows]
        if self.random.random() < 0.5:
            rows = [row | {"efficacy": self._efficacy()} for row in rows]
        if self.run.trial.design.get("backfill") and self.random.random() < 0.3:
            rows = [row | {"purpose": "backfill"} for row in rows]
        self.run.send("/imports", rows=rows)

    def import_outcomes(self):
        if pending := self.run.pending():
            assessed = pending if self.run.trial.needs_efficacy or self.random.random() < 0.3 else ()
            self.run.report_together(
                [self._outcome() for _ in pending],
                [self._efficacy() for _ in assessed],
                by=self._sender()["by"],
            )

    def override(self):
        if self.random.random() < 0.15:
            self.run.send("/overrides", dose=None)
        else:
            cohort = {"cohort": "next"} if self.random.random() < 0.3 else {}
            dose = self.random.choice([self._dose(), self._dose(), self.run.trial.current])
            self.run.send("/overrides", dose=dose, **self._ruling(), **cohort)

    def approve_otherwise(self):
        self.run.send("/approvals", dose=self._dose(), **self._ruling())

    def rule_on_a_review(self):
        if self.run.reviews:
            self.random.choice([self.override, self.approve_otherwise])()

    def close_cohort(self):
        self.run.send("/cohort-closures")

    def close_dose(self):
        self.run.send("/dose-closures", dose=self._dose())

    def reopen_dose(self):
        self.run.send("/dose-reopenings", dose=min(self.run.trial.closed_doses, default=self._dose()))

    def pause(self):
        self.run.send("/pause")

    def resume(self):
        self.run.send("/resume", lift_stop=self.random.random() < 0.4)

    def change_settings(self):
        """And back, since the mix reports outcomes on the day of the allocation."""
        for value in ("refuse", "warn"):
            self.run.send("/settings", early_outcomes=value)

    def close(self):
        self.run.send("/close")

    def expand(self):
        tried = [cohort.dose for cohort in self.run.trial.cohorts] or [self._dose()]
        doses = sorted({self.random.choice(tried) for _ in range(self.random.randint(1, 2))})
        self.run.send("/expansions", doses=doses, subjects_per_dose=self.random.choice([0, 2, 4, 4]))
        for _ in range(self.random.randint(0, 2)):
            self.allocate_expansion()

    def allocate_expansion(self):
        if self.run.trial.expansion_places or self.random.random() < 0.1:
            self.run.allocate(purpose="expansion")

    def allocate_for_a_purpose(self):
        self.run.allocate(purpose=self.random.choice(["escalation", "backfill"]))

    def amend(self):
        design = self.run.trial.design
        if "backfill" in design and self.random.random() < 0.3:
            design = with_options(design, {"backfill": None} if design["backfill"] else BACKFILL)
        elif self.random.random() < 0.2:
            design = with_options(
                design, {"target": round(design["target"] + self.random.choice([-0.04, 0.04]), 2)}
            )
        elif self.random.random() < 0.4:
            design = with_dose_added(design, self.random.randint(0, len(design["doses"])))
        else:
            name = self.random.choice([each for each in OPTIONS if each in design])
            values = ["wait", "hold", "weigh"] if name == "while_pending" else OPTIONS[name]
            design = with_options(design, {name: self.random.choice(values)})
        try:
            self.run.send("/amendments", design=parse_design(design).model_dump(mode="json"))
        except ValidationError:
            return  # this kind has a list per dose that cannot be filled in by halving

    def follow_pathway(self):
        if len(self.run.pending()) <= 4:
            is_small = len(self.run.pending()) < 3 and not self.run.trial.needs_efficacy
            self.run.read_pathways(self.random.choice([1, 1, 2]) if is_small else 1)
            while self.run.fill_branch():
                self.import_outcomes()


def is_repeatable(run, step):
    """It was taken. A file's row for a subject who has since been voided would be another subject."""
    voided = {each.name for each in run.trial.subjects if each.voided}
    names = {row["subject_id"] for row in step["body"].get("rows", ())}
    return step["status"] == 201 and step["path"] != "/settings" and not names & voided


DEPARTURES = {
    "repeat": 2,
    "import_corrections": 1.5,
    "correct": 3,
    "correct_follow_up": 2,
    "withdraw": 1,
    "correct_efficacy": 1.5,
    "withdraw_efficacy": 0.7,
    "allocate_for_a_purpose": 0.7,
    "exclude": 3,
    "misdose": 3,
    "void": 2,
    "reallocate": 1,
    "import_subjects": 1,
    "import_outcomes": 1,
    "override": 3,
    "approve_otherwise": 1,
    "rule_on_a_review": 5,
    "close_cohort": 1,
    "close_dose": 0.7,
    "reopen_dose": 1,
    "pause": 1,
    "resume": 0.5,
    "change_settings": 0.3,
    "close": 0.15,
    "expand": 2,
    "allocate_expansion": 5,
    "amend": 1.5,
    "follow_pathway": 2,
}
