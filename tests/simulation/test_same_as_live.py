"""What a statistician simulated is what a subject gets: a simulated trial's outcomes and random numbers,
fed through the live decisions, give the same dose for every subject.
"""

from dataclasses import replace

import numpy as np
import pytest

from dosepath.access.roles import COMMAND_LINE
from dosepath.designs import History, Situation
from dosepath.record import state
from dosepath.record.deciding import recommend
from dosepath.record.store import Writer
from dosepath.simulation.emax_runs import drops_out, run_emax
from dosepath.simulation.escalation_runs import run_escalation
from dosepath.storage.events import EMPTY, Event
from dosepath.trials import corrections, enrolment, ruling
from tests.support.designs import EMAX_KINDS, ESCALATION_KINDS, conduct, design

OPTIONS = [
    ({}, 0),
    ({"cohort_size": 3, "first_cohort_size": 4, "max_subjects_per_dose": 13}, 2),
    ({"while_pending": "hold", "max_subjects_per_dose": 12}, 2),
    ({"while_pending": "hold", "cohort_size": 3}, 1),
    ({"while_pending": "hold", "cohort_size": 3}, 0),
    ({"while_pending": "hold", "cohort_size": 2, "max_pending": 3, "approval": "escalation"}, 4),
    ({"cohort_size": 3, "sentinel_subjects": 2, "overdose_control": {"min_subjects": 2}}, 0),
]
THREE_PLUS_THREE = [({}, 0), ({"sentinel_subjects": 2, "approval": "cohort"}, 0)]


@pytest.mark.parametrize(
    ("kind", "options", "lag"),
    [
        pytest.param(kind, *each, marks=pytest.mark.thorough if (row + column) % 7 else ())
        for row, kind in enumerate(ESCALATION_KINDS)
        for column, each in enumerate(THREE_PLUS_THREE if kind == "three_plus_three" else OPTIONS)
    ],
)
def test_escalation(kind, options, lag, monkeypatch):
    chosen, generator, trials = design(kind, **options), np.random.default_rng(1), 20
    rates, tolerances = np.array([0.2, 0.3, 0.5, 0.8]), generator.random((chosen.max_subjects, trials))
    coins = generator.random(trials)
    runs = run_escalation(chosen, rates, tolerances, lambda: coins, outcome_lag=lag)

    for trial in range(trials):
        monkeypatch.setattr(state, "seeded_draw", lambda _, trial=trial: lambda _: coins[trial])
        levels, stop_reason = live(chosen, tolerances[:, trial, None] < rates, lag)
        simulated = runs.batch.levels[:, trial]
        assert simulated[simulated >= 0].tolist() == levels
        assert runs.stops[stop_reason][trial] or runs.stops["overdose"][trial]


def live(chosen, outcomes, lag):
    """A cohort's outcomes come in one write, `lag` subjects after its last, or as soon as the trial waits."""
    data = {"name": "", "design": {}, "seed": "", "blinded": False}
    created = Event.after(EMPTY, log_id="", kind="trial_created", actor={}, reason=None, data=data)
    writer = Writer(state.Trial.created_by(created, chosen), COMMAND_LINE)
    trial, in_ended_cohorts = writer.trial, []

    def report(until):
        for each in trial.subjects[:until]:
            outcome = float(outcomes[each.sequence - 1, chosen.level_of(each.dose)])
            corrections.set_outcome(writer, each.subject_id, outcome, None)
        writer.settle()

    def approve():
        if (decision := recommend(trial)).needs_a_person:
            ruling.approve(writer, decision.details.proposed_dose, False, "As proposed.")
            writer.settle()

    while True:
        size = len(trial.subjects)
        is_open = size and trial.members() < trial.cohorts[-1].size
        in_ended_cohorts.append(size - trial.members() * is_open)
        report(in_ended_cohorts[max(size - lag, 0)])
        approve()
        if recommend(trial).action == "wait":
            report(size)
            approve()
        if (decision := recommend(trial)).action == "stop":
            return [chosen.level_of(each.dose) for each in trial.subjects], decision.details.stop_reason
        assert enrolment.allocate(writer, str(size), None).sequence == size + 1


@pytest.mark.parametrize("kind", EMAX_KINDS)
@pytest.mark.parametrize("lag", [40, 55])
def test_emax(kind, lag):
    options = (
        {"futility": {"cutoff": 0.6}, "min_weight": 0.03} if lag == 55 and kind in EMAX_KINDS[2:] else {}
    )
    chosen, generator, trials = design(kind, **options), np.random.default_rng(2), 6
    effects, noise, draws = (
        chosen.effects[2] * 0.7,
        generator.standard_normal((300, 6, trials)),
        generator.random((306, trials)),
    )
    runs = run_emax(chosen, effects, 10, noise, iter(draws).__next__, outcome_lag=lag)
    assert not options or 0 < runs.futile.sum() < trials

    for trial in range(trials):
        arms = runs.arms[: int(runs.batch.allocated[:, trial].sum()), trial].tolist()
        uniforms = {f"arm {arm} place 1": draws[arm, trial] for arm in range(6)}
        uniforms |= {
            f"arm {arm} place {arms[: i + 1].count(arm) + 1}": draws[6 + i, trial]
            for i, arm in enumerate(arms)
        }
        errors = [iter(noise[:, arm, trial]) for arm in range(6)]
        levels, _ = conduct(
            chosen,
            lambda arm, errors=errors: effects[arm] + 10 * next(errors[arm]),
            lag=lag,
            draw=uniforms.get,
        )
        assert levels == arms


SHORT = {"max_subjects": 60, "sigma_known": False, "min_weight": 0.03}
TIMING = {"interim_outcomes": 20, "adapt_from": 26}


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("emax_balanced", {"order": "urn"}),
        ("emax_optimal", {"strata": ["a", "b", "c"]}),
        ("emax_two_stage", {"order": "urn", "strata": ["a", "b", "c"], **TIMING}),
        ("emax_sequential", {"order": "urn", "randomness": 0.5, **TIMING}),
        ("emax_sequential", {"order": "urn", "randomness": 0.5, "strata": ["a", "b", "c"], **TIMING}),
    ],
)
def test_emax_with_coins_strata_and_dropout(kind, options):
    chosen, generator, trials = design(kind, **SHORT, **options), np.random.default_rng(3), 3
    effects, noise = chosen.effects[2], generator.standard_normal((60, 6, trials))
    draws = generator.random((60, 2 + ("strata" in options), trials))
    stream = iter([*generator.random((6, trials)), *draws.reshape(-1, trials)])
    runs = run_emax(chosen, effects, 10, noise, stream.__next__, outcome_lag=4, dropout=0.2)
    responses = np.where(drops_out(noise, 0.2), np.nan, effects[:, None] + 10 * noise)

    for trial in range(trials):
        coins = {f"allocation {i + 1}": coin for i, coin in enumerate(draws[:, -2, trial])}
        strata = (draws[:, 0, trial] * 3).astype(int)
        levels, outcomes, plan = [], [], None
        for i in range(60):
            known = np.where(np.arange(i) < i - 4, outcomes, np.nan)
            history = History(np.array(levels, np.int8), known, strata=strata[:i] if chosen.strata else None)
            situation = Situation(history, lambda label, coins=coins: coins.get(label, 0), plan=plan)
            decision = chosen.decide(replace(situation, stratum=strata[i]) if chosen.strata else situation)
            plan, arm = decision.new_plan or plan, chosen.level_of(decision.dose)
            outcomes.append(responses[levels.count(arm), arm, trial])
            levels.append(arm)
        assert levels == runs.arms[:, trial].tolist()
        assert runs.batch.known[:, trial].sum() == np.isfinite(outcomes).sum() < 60
