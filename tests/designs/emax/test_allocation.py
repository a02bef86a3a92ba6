import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dosepath.designs import EXAMPLES
from dosepath.designs.history import seeded_draw
from tests.support.designs import EMAX_KINDS, conduct, design, situation_of

SMALL = {"interim_outcomes": 12, "adapt_from": 17, "max_subjects": 40}
SCENARIOS = EXAMPLES["emax_optimal"]["scenarios"]


def small(kind, **options):
    return design(kind, **(SMALL if "adapt_from" in EXAMPLES[kind] else {"max_subjects": 40}) | options)


def run(chosen, scenario=0, seed=0, scale=1, shift=0, **more):
    generator = np.random.default_rng(seed)
    effects = design("emax_optimal").effects[scenario]
    return conduct(
        chosen, lambda arm: scale * (effects[arm] + 10 * generator.standard_normal()) + shift, **more
    )


def test_the_order_is_random_and_spread_evenly():
    orders = [run(design("emax_optimal"), draw=seeded_draw(seed))[0] for seed in "ab"]
    assert orders[0] != orders[1]
    for levels in orders:
        running = np.cumsum(np.eye(6)[levels], axis=0)
        assert running[-1].tolist() == [116, 11, 18, 29, 36, 90]
        assert abs(running - np.arange(1, 301)[:, None] * running[-1] / 300).max() < 2.5


def test_balanced_gives_spare_subjects_to_the_lowest_doses():
    assert np.bincount(run(small("emax_balanced"))[0]).tolist() == [7, 7, 7, 7, 6, 6]


def test_two_stage_adapts_once_and_reaches_its_counts():
    levels, decisions = run(design("emax_two_stage"), scenario=2, lag=40)
    assert np.bincount(levels[:100]).tolist() == [38, 4, 6, 10, 12, 30]
    assert [number for number, each in enumerate(decisions, 1) if each.new_plan] == [141]
    assert np.bincount(levels).tolist() == decisions[140].details.target_counts != [116, 11, 18, 29, 36, 90]


@pytest.mark.parametrize("kind", ["emax_two_stage", "emax_sequential"])
def test_with_too_few_outcomes_the_starting_design_goes_on_and_says_so(kind):
    _, decisions = run(small(kind), lag=10)
    assert "only 6 of the 12 outcomes" in decisions[16].reason
    assert "starting design" in decisions[21].reason and "starting design" not in decisions[22].reason


@pytest.mark.parametrize("kind", EMAX_KINDS)
def test_min_weight_is_a_floor_on_every_arm(kind):
    levels, _ = run(small(kind, min_weight=0.125, sigma=1), scenario=1, scale=0.3)
    assert np.bincount(levels, minlength=6).min() >= 5


def test_sequential_recovers_from_a_singular_start():
    levels, _ = conduct(
        small("emax_sequential", scenarios=[SCENARIOS[1] | {"probability": 1}]), lambda _: 0.0
    )
    assert np.bincount(levels).tolist() == [20, 0, 0, 0, 0, 20]


def test_the_posterior_by_hand():
    levels, outcomes = [0, 0, 3, 5, 5], np.array([1.0, -2, 4, 12, 7])
    chosen = design("emax_optimal")
    weights = []
    for each in SCENARIOS:
        x = np.array([0, 0, 60, 100, 100.0]) ** each["hill"]
        residuals = outcomes - each["emax"] * x / (each["ed50"] ** each["hill"] + x)
        weights.append(each["probability"] * np.exp(-5 * residuals.var() / 200))
    assert chosen.decide(situation_of(levels, outcomes)).details.posterior == pytest.approx(
        weights / np.sum(weights)
    )


@pytest.mark.parametrize("kind", ["emax_two_stage", "emax_sequential"])
def test_futility_stops_at_the_adaptation_only_if_the_effect_is_small(kind):
    chosen = small(kind, sigma=1, futility={"cutoff": 0.9})
    levels, decisions = conduct(chosen, lambda arm: chosen.effects[1, arm])
    assert (len(levels), decisions[-1].details.stop_reason) == (16, "futility")
    assert len(conduct(chosen, lambda arm: chosen.effects[0, arm])[0]) == 40


@pytest.mark.parametrize("kind", EMAX_KINDS)
@settings(max_examples=15)
@given(
    seed=st.integers(0, 99),
    unit=st.sampled_from([1e-6, 0.001, 1 / 3, 1000, 1e7]),
    shift=st.floats(-1e8, 1e8),
    decrease=st.booleans(),
)
def test_decisions_do_not_change_with_the_unit_a_constant_or_the_direction(kind, seed, unit, shift, decrease):
    sign = -1 if decrease else 1
    scenarios = [each | {"ed50": each["ed50"] * unit, "emax": each["emax"] * sign} for each in SCENARIOS]
    other = small(
        kind,
        doses=[20 * arm * unit for arm in range(6)],
        scenarios=scenarios,
        direction="decrease" if decrease else "increase",
    )
    assert run(other, seed=seed, scale=sign, shift=shift)[0] == run(small(kind), seed=seed)[0]
