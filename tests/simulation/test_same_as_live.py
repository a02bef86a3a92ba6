"""What a statistician simulated is what a subject gets: a simulated trial's outcomes and random numbers,
fed through the live decisions, give the same dose for every subject.
"""

import numpy as np
import pytest

from dosepath.simulation.emax_runs import run_emax
from dosepath.simulation.escalation_runs import run_escalation
from tests.support.designs import EMAX_KINDS, ESCALATION_KINDS, conduct, design, situation_of

OPTIONS = [
    ({}, 0),
    ({"cohort_size": 3, "first_cohort_size": 4, "max_subjects_per_dose": 13}, 2),
    ({"while_pending": "hold", "max_subjects_per_dose": 12}, 2),
    ({"while_pending": "hold", "cohort_size": 3}, 1),
]


@pytest.mark.parametrize(
    ("kind", "options", "lag"),
    [
        (kind, *each)
        for kind in ESCALATION_KINDS
        for each in (OPTIONS[:1] if kind == "three_plus_three" else OPTIONS)
    ],
)
def test_escalation(kind, options, lag):
    chosen, generator, trials = design(kind, **options), np.random.default_rng(1), 40
    rates, tolerances = np.array([0.2, 0.3, 0.5, 0.8]), generator.random((chosen.max_subjects, trials))
    coins = generator.random(trials)
    runs = run_escalation(chosen, rates, tolerances, lambda: coins, outcome_lag=lag)

    for trial in range(trials):
        levels, known, opened, ended = [], 0, 0, {}
        while True:
            if len(levels) - opened == (chosen.cohort_size if opened else chosen.first_cohort_size):
                opened = len(levels)
            ended[len(levels)] = opened  # the subjects in ended cohorts, when so many had been enrolled
            known = max(known, ended.get(len(levels) - lag, 0))
            outcomes = [
                tolerances[i, trial] < rates[level] if i < known else np.nan for i, level in enumerate(levels)
            ]
            decision = chosen.decide(situation_of(levels, outcomes, draw=lambda _, trial=trial: coins[trial]))
            if decision.action == "stop":
                break
            if decision.action == "wait":
                known = len(levels)
            else:
                level = chosen.level_of(decision.dose)
                opened = len(levels) if levels and level != levels[-1] else opened
                levels.append(level)
        simulated = runs.batch.levels[:, trial]
        assert simulated[simulated >= 0].tolist() == levels
        assert runs.stops[decision.details.stop_reason][trial] or runs.stops["overdose"][trial]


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
