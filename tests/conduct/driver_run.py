"""A driver and an observer, in step."""

import copy

from .driver_oracle import Oracle
from .observer import Objection, Observer


def with_reason(path, body, number):
    """Each reason is new, since one that comes again word for word marks a late repeat. None sends none."""
    if path not in ("/allocations", "/pathways"):
        body = {"reason": f"Reason {number}."} | body
    return {name: value for name, value in body.items() if name != "reason" or value}


class Run:
    def __init__(self, driver):
        self.driver, self.steps = driver, []
        self.observer = Observer(driver.design, driver.recommendation(), Oracle())

    @property
    def trial(self):
        return self.observer.now

    @property
    def offer(self):
        return self.observer.offer

    @property
    def reviews(self):
        return self.observer.listed

    def fork(self):
        other = copy.copy(self)
        other.driver, other.observer, other.steps = (
            self.driver.fork(),
            self.observer.copy(),
            self.steps.copy(),
        )
        return other

    def send(self, path, by="statistician", **body):
        """Whether it changed the trial."""
        body = with_reason(path, body, len(self.steps) + 1)
        status, answer = self.driver.send(path, body, by)
        step = {"path": path, "body": body, "by": by, "status": status, "answer": answer}
        self.steps.append(step | {"next": self.driver.recommendation()})
        try:
            self.observer.see(self.steps[-1])
        except Objection as objection:
            objection.add_note(self.story())
            raise
        return status == 201

    def repeat(self, step, **changes):
        return self.send(step["path"], step["by"], **{"reason": None} | step["body"] | changes)

    def allocate(self, **more):
        return self.send("/allocations", subject_id=f"S{len(self.trial.subjects) + 1}", **more)

    def approve(self):
        """What is proposed."""
        return self.send("/approvals", **({"dose": self.offer.proposed} if self.offer.proposed else {}))

    def pending(self):
        """Those whom the cohorts wait for."""
        return self.trial.overdue(joining=False)

    def read_pathways(self, cohorts):
        self.send("/pathways", cohorts=cohorts)
        return self.observer.promise

    def fill_branch(self):
        """Enrol the subjects of the next branching of the tree that was read. False if there is none."""
        nodes = self.observer.promise
        if not (nodes and nodes[0]["branches"]):
            return False
        if self.trial.paused:
            self.send("/resume")
        while len(self.pending()) < len(nodes[0]["branches"][0]["outcomes"]):
            if self.offer.why == "approval":
                self.approve()
            if self.offer.backfill or not self.allocate():
                return False
        return True

    def report_together(self, outcomes, efficacy=(), subjects=None, **more):
        """In one write, for those whom the cohorts wait for. What is known already stays."""
        subjects = subjects or self.pending()
        rows = [
            {"subject_id": each.name, "outcome": y if each.outcome is None else None}
            for each, y in zip(subjects, outcomes, strict=True)
        ]
        for row, each, value in zip(rows, subjects, efficacy, strict=False):
            row["efficacy"] = value if each.efficacy is None else None
        return self.send("/imports", rows=rows, **more)

    def story(self):
        lines = [f"design {self.driver.design}"]
        for step in self.steps:
            request = f"{step['by']} {step['path']} {step['body']}"
            lines.append(f"{request} -> {step['status']}. {step['next']['reason']}")
        return "\n".join(lines)
