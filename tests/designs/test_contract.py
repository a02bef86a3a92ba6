"""What every registered design must do."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from dosepath.designs import EXAMPLES, parse_design
from dosepath.designs.history import seeded_draw
from tests.support.designs import ESCALATION_KINDS, conduct, design, situation, situation_of

every_kind = pytest.mark.parametrize("kind", EXAMPLES)
histories = st.lists(st.tuples(st.integers(0, 3), st.sampled_from([0, 0, 1, 1, np.nan])), max_size=22)


def from_pairs(pairs, **more):
    return situation_of([level for level, _ in pairs], [outcome for _, outcome in pairs], **more)


@every_kind
def test_filled_in_defaults_describe_the_same_design(kind):
    filled = design(kind).model_dump(mode="json")
    assert parse_design(filled).model_dump(mode="json") == filled


@every_kind
def test_the_example_has_nothing_to_warn_of(kind):
    assert design(kind).warnings() == []


@every_kind
def test_a_whole_trial_ends_and_explains_every_decision(kind):
    chosen, generator = design(kind), np.random.default_rng(1)
    levels, decisions = conduct(chosen, lambda level: float(generator.random() < 0.12 * level))
    assert 0 < len(levels) <= chosen.max_subjects
    assert decisions[-1].action == "stop" and decisions[-1].details.stop_reason
    assert all(each.reason.endswith(".") and len(each.reason.split()) > 4 for each in decisions)


@every_kind
@given(pairs=histories)
def test_any_history_gives_one_decision_and_an_estimate_without_nan(kind, pairs):
    chosen = design(kind)
    assert chosen.decide(from_pairs(pairs)) == design(kind).decide(from_pairs(pairs))
    json.dumps(
        [chosen.decide(from_pairs(pairs)).model_dump(), chosen.estimate(from_pairs(pairs)).model_dump()],
        allow_nan=False,
    )


@every_kind
@given(pairs=histories, closed=st.frozensets(st.integers(0, 3), min_size=1))
def test_a_closed_dose_is_never_given(kind, pairs, closed):
    chosen = design(kind)
    assert chosen.decide(from_pairs(pairs, closed=closed)).dose not in [
        chosen.doses[level] for level in closed
    ]


@every_kind
def test_a_full_trial_stops(kind):
    chosen = design(kind)
    decision = chosen.decide(situation("1" + "N" * chosen.max_subjects))
    assert (decision.action, decision.dose, decision.details.stop_reason) == ("stop", None, "max_subjects")


@pytest.mark.parametrize("kind", ESCALATION_KINDS)
@given(pairs=histories, holds=st.booleans(), cohort=st.integers(3, 4), seed=st.text("ab", max_size=4))
def test_no_level_is_skipped_upward_and_no_barred_dose_is_given(kind, pairs, holds, cohort, seed):
    options = {
        "overdose_control": {"cutoff": 0.8, "min_subjects": 2},
        "while_pending": "hold" if holds else "wait",
    }
    options |= {"cohort_size": cohort} if len(pairs) % 2 else {}
    chosen = design(kind, **({} if kind == "three_plus_three" else options))
    decision = chosen.decide(from_pairs(pairs, draw=seeded_draw(seed)))

    def barred(level):
        ones, zeros = pairs.count((level, 1)), pairs.count((level, 0))
        if kind == "three_plus_three":
            return ones >= 2
        return ones + zeros >= 2 and stats.beta.sf(chosen.target, 1 + ones, 1 + zeros) > 0.8

    if barred(0):
        assert decision.details.stop_reason == "overdose"
        assert chosen.estimate(from_pairs(pairs)).selected_dose is None
    if decision.action == "allocate":
        level = chosen.doses.index(decision.dose)
        assert level <= (pairs[-1][0] + 1 if pairs else 0)
        assert not any(barred(lower) for lower in range(level + 1))
        if any(np.isnan(outcome) for _, outcome in pairs):
            assert level <= pairs[-1][0]


@pytest.mark.parametrize("kind", ESCALATION_KINDS)
@pytest.mark.parametrize("outcome", [0, 1])
def test_all_alike_ends_at_an_end_of_the_grid_with_reasons_for_no_estimate(kind, outcome):
    chosen = design(kind)
    levels, decisions = conduct(chosen, lambda _: outcome)
    assert levels[-1] == (0 if outcome else 3)
    if outcome and (chosen.overdose_control or kind == "three_plus_three"):
        assert decisions[-1].details.stop_reason == "overdose"
    estimates = chosen.estimate(situation_of(levels, [outcome] * len(levels))).estimates
    assert all(each.reason for each in estimates.values())
    assert [name for name, each in estimates.items() if each.dose is not None] == ["weighted_mean"]
