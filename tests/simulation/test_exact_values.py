"""Simulated results against Markov chains, enumeration and closed forms."""

import numpy as np
import pytest
from scipy import stats

from dosepath.designs import EXAMPLES
from dosepath.simulation import simulate
from dosepath.simulation.truths import ToleranceTruth

RATES = np.array([0.05, 0.2, 0.4, 0.7])


def cell(kind, rates=RATES, request=None, **options):
    designs = [{"name": "a", "design": EXAMPLES[kind] | {"overdose_control": None} | options}]
    truths = [{"name": "t", "rates": list(rates)}]
    return simulate({"designs": designs, "truths": truths, "replicates": 40_000, **(request or {})}).cells[0]


def assert_within_error(values, errors, exact):
    assert (abs(np.subtract(values, exact)) <= 4 * np.array(errors) + 1e-9).all(), (values, exact)


def expected_visits(moves, steps):
    """`moves(level, run)` lists (probability, step, run afterwards), where `run` is the rule's memory."""
    states, visits = {(0, 0): 1.0}, np.zeros(4)
    for _ in range(steps):
        following = {}
        for (level, run), chance in states.items():
            visits[level] += chance
            for probability, step, next_run in moves(RATES[level], run):
                state = min(max(level + step, 0), 3), next_run
                following[state] = following.get(state, 0) + chance * probability
        states = following
    return visits


@pytest.mark.parametrize(
    ("kind", "options", "moves"),
    [
        ("up_and_down", {}, lambda p, _: [(p, -1, 0), (1 - p, 1, 0)]),
        (
            "biased_coin",
            {"target": 0.2},
            lambda p, _: [(p, -1, 0), ((1 - p) / 4, 1, 0), ((1 - p) * 3 / 4, 0, 0)],
        ),
        ("biased_coin", {"target": 0.8}, lambda p, _: [(1 - p, 1, 0), (p / 4, -1, 0), (p * 3 / 4, 0, 0)]),
        (
            "k_in_a_row",
            {"k": 3},
            lambda p, run: [(p, -1, 0), (1 - p, 1, 0) if run == 2 else (1 - p, 0, run + 1)],
        ),
        (
            "k_in_a_row",
            {"k": 2, "target": 0.7},
            lambda p, run: [(1 - p, 1, 0), (p, -1, 0) if run else (p, 0, 1)],
        ),
        (
            "group_up_and_down",
            {},
            lambda p, _: [(stats.binom.pmf(y, 3, p), [1, 0, -1, -1][y], 0) for y in range(4)],
        ),
    ],
)
def test_memoryless_designs_follow_their_markov_chains(kind, options, moves):
    found, cohort = cell(kind, **options), 3 if kind == "group_up_and_down" else 1
    exact = cohort * expected_visits(moves, 30 // cohort)
    assert_within_error(found.mean_subjects, found.mean_subjects_se, exact)
    toxicities = found.mean_toxicities
    assert_within_error([each.value for each in toxicities], [each.se for each in toxicities], exact * RATES)
    above = found.subjects_above_target
    assert_within_error(
        above.value, above.se, exact[np.greater(RATES, (EXAMPLES[kind] | options)["target"])].sum()
    )


def test_three_plus_three_matches_enumeration():
    selection, subjects = np.zeros(5), np.zeros(4)

    def treat(level, counts, toxic, top, chance):
        subjects[level] += 3 * chance
        for new in range(4):
            n, y = counts + 3 * np.eye(4)[level], toxic + new * np.eye(4)[level]
            reach = chance * stats.binom.pmf(new, 3, RATES[level])
            if y[level] >= 2 and (level == 0 or n[level - 1] == 6):
                selection[level - 1] += reach  # the last place stands for no dose
            elif y[level] >= 2:
                treat(level - 1, n, y, level - 1, reach)
            elif level < top and (y[level] == 0 or n[level] == 6):
                treat(level + 1, n, y, top, reach)
            elif n[level] == 6:
                selection[level] += reach
            else:
                treat(level, n, y, top, reach)

    treat(0, np.zeros(4), np.zeros(4), 3, 1)
    found = cell("three_plus_three")
    shares = [*found.selection, found.no_selection]
    assert_within_error([each.value for each in shares], [each.se for each in shares], selection)
    assert_within_error(found.mean_subjects, found.mean_subjects_se, subjects)
    assert found.correct_selection == found.selection[1]
    assert found.stop_reasons["overdose"] == found.no_selection


def test_bias_mse_and_checkpoints_of_a_trial_with_no_randomness():
    """Up-and-down on a step gives 10, 20, 40, 20, 40, ...; the true rates reach a half at 30."""
    found = cell("up_and_down", [0, 0, 1, 1], {"replicates": 10, "checkpoints": [2, 4]}, max_subjects=6)
    assert (found.true_target_dose, found.bias.value, found.mse.value) == (30, -2, 4)
    assert [(each.no_estimate.value, each.bias.value) for each in found.checkpoints] == [(1, None), (0, -10)]


def test_a_truth_that_never_reaches_the_target_has_no_error_to_report():
    found = cell("mnd", [0.01, 0.02, 0.03, 0.04], {"replicates": 100})
    assert (found.true_target_dose, found.mse.value, found.bias.value) == (None, None, None)


@pytest.mark.parametrize(
    ("tolerance", "peer"),
    [
        ({"distribution": "normal", "mean": 2, "sd": 3}, stats.norm(2, 3)),
        ({"distribution": "logistic", "location": 2, "scale": 3}, stats.logistic(2, 3)),
        ({"distribution": "lognormal", "meanlog": 1, "sdlog": 0.5}, stats.lognorm(0.5, scale=np.e)),
        ({"distribution": "gamma", "shape": 2, "scale": 3}, stats.gamma(2, scale=3)),
        ({"distribution": "exponential", "mean": 3}, stats.expon(scale=3)),
    ],
)
def test_tolerances_agree_with_scipy(tolerance, peer):
    truth = ToleranceTruth(name="t", tolerance=tolerance)
    assert truth.rates_at([0, 1, 5]) == pytest.approx(peer.cdf([0, 1, 5]))
    assert truth.target_dose([0, 1, 5], 0.3) == pytest.approx(peer.ppf(0.3))


def test_emax_errors_under_little_noise_are_those_of_the_linearised_model():
    """With four arms the curve passes through the arm means, so an effect has variance 2σ²/n."""
    chosen = EXAMPLES["emax_balanced"] | {"doses": [0, 30, 60, 100], "max_subjects": 40}
    truth = {"name": "t", "emax": 4, "ed50": 50, "hill": 2, "sigma": 0.01}
    found = simulate(
        {"designs": [{"name": "a", "design": chosen}], "truths": [truth], "replicates": 4000}
    ).cells[0]
    assert_within_error(
        [each.value for each in found.mse_by_dose],
        [each.se for each in found.mse_by_dose],
        [0, 2e-5, 2e-5, 2e-5],
    )
    assert (found.region, found.on_bound.value) == ([100, 100], 0)
    quantiles = found.error_quantiles[:-1]
    exact = 2e-5 * stats.chi2.ppf([each.probability for each in quantiles], 1)
    assert_within_error([each.value for each in quantiles], [each.se for each in quantiles], exact)


def test_among_equal_true_rates_above_the_target_only_the_lowest_dose_is_correct():
    found = cell("mnd", [0, 0.55, 0.55, 0.55], {"replicates": 2000})
    assert found.correct_selection == found.selection[1]
    assert found.subjects_above_target.value == pytest.approx(sum(found.mean_subjects[1:]))


@pytest.mark.parametrize("options", [{"while_pending": "hold"}, {"cohort_size": 4, "max_subjects": 7}])
def test_runs_select_no_dose_exactly_when_they_stop_for_overdose(options):
    found = cell(
        "boin", [0.5, 0.6, 0.7, 0.8], {"replicates": 2000, "outcome_lag": 4}, overdose_control={}, **options
    )
    assert found.no_selection == found.stop_reasons["overdose"]
    assert sum(each.value for each in found.stop_reasons.values()) == pytest.approx(1)


def test_holding_with_a_lag_is_warned_of():
    designs = [{"name": "a", "design": EXAMPLES["mnd"] | {"while_pending": "hold"}}]
    results = simulate(
        {"designs": designs, "truths": [{"name": "t", "rates": [0] * 4}], "outcome_lag": 1, "replicates": 2}
    )
    assert results.cells[0].mean_subjects == [30, 0, 0, 0] and "never goes up" in results.warnings[0]


def test_the_critical_value_of_a_tiny_fixed_trial_is_students():
    chosen = EXAMPLES["emax_balanced"] | {
        "max_subjects": 7,
        "scenarios": [{"emax": 9, "ed50": 50, "probability": 1}],
    }
    request = {
        "designs": [{"name": "a", "design": chosen}],
        "truths": [{"name": "t", "emax": 0, "ed50": 1, "sigma": 10}],
    }
    found = (
        simulate(request | {"trend_test": {"alpha": 0.01}, "replicates": 10_000})
        .cells[0]
        .trend_test.critical_value
    )
    assert_within_error(found.value, found.se, stats.t.ppf(0.99, 1))
