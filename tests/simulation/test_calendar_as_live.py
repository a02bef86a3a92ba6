"""A trial simulated on a calendar, replayed day by day as a live one, gets the same doses and waits."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from dosepath.access.roles import COMMAND_LINE
from dosepath.record import state
from dosepath.record.deciding import recommend
from dosepath.record.store import Writer
from dosepath.simulation.calendar import Arrivals, Calendar
from dosepath.simulation.calendar_runs import run_calendar
from dosepath.simulation.escalation_subjects import BackfillSubjects, EscalationSubjects
from dosepath.simulation.responses import Responses, joint_rates
from dosepath.storage.events import EMPTY, Event
from dosepath.trials import corrections, enrolment, ruling
from tests.support.designs import ESCALATION_KINDS, design

TRIAL = {"assessment_days": 28, "max_subjects": 15}
WEIGH, HOLD = {"while_pending": "weigh"}, {"while_pending": "hold"}
SENTINEL = {"cohort_size": 3, "sentinel_subjects": 1, "sentinel_days": 10}
EAGER_BAR = {"overdose_control": {"cutoff": 0.8, "min_subjects": 2}}
CASES = [
    *((kind, {}, 0.15) for kind in ESCALATION_KINDS),
    *((kind, WEIGH, 0) for kind in ESCALATION_KINDS if design(kind).can_weigh),
    ("boin", {"cohort_size": 5, **EAGER_BAR}, 0),
    ("boin", {"titration": True, "stop_on_stay": 6, "approval": "cohort"}, 0),
    ("boin", SENTINEL, 0.15),
    ("boin", HOLD | EAGER_BAR, 0),
    ("boin", HOLD | SENTINEL | {"max_pending": 4}, 0.15),
    ("sibd", HOLD | {"max_pending": 3}, 0),
    ("crm", HOLD | {"cohort_size": 2, "max_subjects_per_dose": 8}, 0),
    ("boin", WEIGH | SENTINEL | {"min_follow_up_share": 0.5}, 0),
    ("boin", WEIGH | {"titration": True, "max_pending": 4, "stop_on_stay": 9}, 0),
    ("boin", WEIGH | {"overdose_control": {"cutoff": 0.6}}, 0.3),
    ("crm", WEIGH | {"cohort_size": 2}, 0.15),
]
BACKFILL = {"backfill": {"max_per_dose": 9}}
WITH_EFFICACY = [
    ("boin12", {"min_efficacy": 0.5}, 0, None),
    ("boin12", {"cohort_size": 5, **EAGER_BAR}, 0, 60),
    ("boin12", SENTINEL | {"approval": "escalation", "max_pending": 2}, 0.15, 10),
    ("boin12", {"titration": True, "stop_on_stay": 6}, 0.15, 40),
    ("boin", BACKFILL, 0, None),
    ("boin", BACKFILL | EAGER_BAR | {"stop_on_stay": 6}, 0, 10),
    ("boin", BACKFILL | SENTINEL | {"max_pending": 4, "approval": "cohort"}, 0, 10),
    ("boin", BACKFILL | {"max_subjects_per_dose": 8, "titration": True}, 0.15, 40),
]


def simulated(chosen, dropout, trials, seed=1):
    generator = np.random.default_rng(seed)
    subjects = EscalationSubjects.draw(chosen.max_subjects, trials, dropout, generator, generator)
    arrivals, coins = Arrivals(Calendar(days_between_subjects=8), trials, generator), generator.random(trials)
    rates = np.linspace(0.2, 0.65, len(chosen.doses))
    return run_calendar(chosen, rates, subjects, arrivals, lambda: coins), coins


def simulated_with_efficacy(chosen, dropout, efficacy_days, trials, seed=1):
    generator, rates = np.random.default_rng(seed), np.array([0.15, 0.25, 0.35, 0.6])
    subjects = EscalationSubjects.draw(chosen.max_subjects, trials, dropout, generator, generator)
    subjects = replace(subjects, backfill=BackfillSubjects(trials, dropout, generator))
    draws = generator.random(subjects.tolerances.shape)
    responses = Responses(joint_rates(rates, np.array([0.3, 0.4, 0.5, 0.5]), 2), draws, subjects.dropouts)
    arrivals = Arrivals(Calendar(days_between_subjects=8, efficacy_days=efficacy_days), trials, generator)
    return run_calendar(chosen, rates, subjects, arrivals, lambda: np.ones(trials), responses=responses)


def replay(chosen, runs, trial, live):
    """Every arrival is put to the live trial, whatever the simulation did with them."""
    subjects, pending, given, turned_away = runs.subjects_of(trial).tolist(), [], [], []
    unassessed = []
    reads_follow_up = chosen.weighs or chosen.sentinel_days

    def follow(day):
        for row in pending if reads_follow_up else ():
            live.follow_up(str(row), day - subjects[row][1])

    for number in range(1000):
        day = float(runs.trials.arrivals.days(np.array(number), np.array(trial)))
        for row in sorted(
            (row for row in pending if subjects[row][2] <= day), key=lambda row: subjects[row][2]
        ):
            follow(subjects[row][2])
            pending.remove(row)
            live.report(str(row), subjects[row][3])
        follow(day)
        for row in [row for row in unassessed if subjects[row][1] + runs.trials.efficacy_days <= day]:
            unassessed.remove(row)
            live.report_efficacy(str(row), subjects[row][4])
        action, stop_reason = live.ask()
        if action == "stop" and not pending:
            break
        if action == "wait":
            turned_away.append(day)
        elif action == "allocate":
            pending.append(row := len(given))
            unassessed += [] if math.isnan(subjects[row][4]) else [row]
            given.append([chosen.level_of(live.allocate(str(len(given)))), day])
            assert given == [each[:2] for each in subjects[: len(given)]]
    assert len(given) == len(subjects)
    assert turned_away == runs.turned_away_days(trial).tolist()
    assert runs.stops[stop_reason][trial]


class InMemory:
    def __init__(self, chosen):
        data = {"name": "", "design": {}, "seed": "", "blinded": False}
        created = Event.after(EMPTY, log_id="", kind="trial_created", actor={}, reason=None, data=data)
        self.writer = Writer(state.Trial.created_by(created, chosen), COMMAND_LINE)

    def follow_up(self, subject, days):
        corrections.set_follow_up(self.writer, subject, days, None)

    def report(self, subject, outcome):
        self.writer.settle()  # an outcome is a write of its own
        if math.isnan(outcome):
            corrections.set_evaluable(self.writer, subject, False, "Withdrew.")
        else:
            corrections.set_outcome(self.writer, subject, outcome, None)
        self.writer.settle()

    def report_efficacy(self, subject, efficacy):
        corrections.set_outcome(self.writer, subject, efficacy, None, endpoint="efficacy")
        self.writer.settle()

    def ask(self):
        self.writer.settle()
        if (decision := recommend(self.writer.trial)).needs_a_person:
            ruling.approve(self.writer, decision.details.proposed_dose, False, "As proposed.")
            self.writer.settle()
            decision = recommend(self.writer.trial)
        return decision.action, decision.details.stop_reason

    def allocate(self, subject):
        dose = enrolment.allocate(self.writer, subject, None).dose
        self.writer.settle()
        return dose


class OverHttp:
    def __init__(self, trial):
        self.trial = trial

    def follow_up(self, subject, days):
        self.trial.post("/follow-ups", subject_id=subject, days=days)

    def report(self, subject, outcome):
        if math.isnan(outcome):
            self.trial.change("/evaluability", subject_id=subject, evaluable=False)
        else:
            self.trial.outcome(subject, int(outcome))

    def ask(self):
        decision = self.trial.get("/recommendation")
        return decision["action"], decision["details"].get("stop_reason")

    def allocate(self, subject):
        return self.trial.allocate(subject)["dose"]


@pytest.mark.parametrize(("kind", "options", "dropout"), CASES)
def test_in_memory(kind, options, dropout, monkeypatch):
    chosen, trials = design(kind, **TRIAL | options), 2 if options else 1
    runs, coins = simulated(chosen, dropout, trials)
    for trial in range(trials):
        monkeypatch.setattr(state, "seeded_draw", lambda _, trial=trial: lambda _: coins[trial])
        replay(chosen, runs, trial, InMemory(chosen))


@pytest.mark.parametrize(("kind", "options", "dropout", "efficacy_days"), WITH_EFFICACY)
def test_with_efficacy(kind, options, dropout, efficacy_days):
    chosen = design(kind, **TRIAL | options)
    runs = simulated_with_efficacy(chosen, dropout, efficacy_days, 40)
    backfilled = [runs.subjects_of(trial)[:, 5] == 1 for trial in range(40)]
    toxic = [np.nansum(runs.subjects_of(trial)[rows, 3]) for trial, rows in enumerate(backfilled)]
    assert any(toxic) == (kind == "boin")
    for trial in np.argsort(toxic, kind="stable")[-2:]:
        replay(chosen, runs, trial, live := InMemory(chosen))
        assert [each.purpose == "backfill" for each in live.writer.trial.subjects] == backfilled[
            trial
        ].tolist()


@pytest.mark.parametrize(
    ("options", "tolerances", "doses"),
    [
        # Three of four bar the lowest dose, and the two clean outcomes that follow would lift that.
        ({"cohort_size": 6}, [0.1, 0.1, 0.1, 0.9, 0.9, 0.9], [0] * 6),
        # The same at the second dose: the step down is not forgotten.
        ({"cohort_size": 7, "start_dose": 20}, [0.1, 0.1, 0.1, 0.9, 0.9, 0.9], [1] * 6 + [0] * 3),
    ],
)
def test_later_outcomes_undo_neither_a_stop_nor_a_step_down(options, tolerances, doses):
    chosen = design("boin", assessment_days=28, max_subjects=9, **options)
    subjects = EscalationSubjects(np.array([*tolerances, 0.9, 0.9, 0.9])[:, None], None)
    gaps = iter([1] * 5 + [40] * 100)  # nobody else comes until all six outcomes are known
    generator = SimpleNamespace(standard_exponential=lambda out: out.fill(next(gaps)))
    arrivals = Arrivals(Calendar(days_between_subjects=1), 1, generator)
    runs = run_calendar(chosen, np.full(4, 0.2), subjects, arrivals, lambda: np.ones(1))
    assert runs.subjects_of(0)[:, 0].tolist() == doses
    replay(chosen, runs, 0, InMemory(chosen))


def test_over_http(api):
    options = TRIAL | WEIGH | {"max_subjects": 6, "cohort_size": 3}
    for kind, dropout in (("boin", 0.2), ("crm", 0)):
        chosen, trial = design(kind, **options), api.trial(kind, **options)
        runs, _ = simulated(chosen, dropout, 20)
        most_waits = int((runs.refused.sum(axis=0) * (runs.batch.levels.max(axis=0) > 0)).argmax())
        assert len(runs.turned_away_days(most_waits))
        replay(chosen, runs, most_waits, OverHttp(trial))
        trial.assert_verifies()
