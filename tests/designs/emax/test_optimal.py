import numpy as np
import pytest
from scipy import integrate, optimize

from dosepath.designs import EXAMPLES
from dosepath.designs.emax.optimal import optimal_design
from tests.support.designs import design

SCENARIOS = EXAMPLES["emax_optimal"]["scenarios"]
DOSES = [0, 20, 40, 60, 80, 100]


def gradient(dose, emax, ed50, hill):
    if dose == 0:
        return np.array([1.0, 0, 0, 0])
    h = dose**hill / (ed50**hill + dose**hill)
    return np.array([1, h, -emax * hill * h * (1 - h) / ed50, emax * h * (1 - h) * np.log(dose / ed50)])


def efficiencies(criterion):
    """The textbook formulas, with direct inversion and adaptive quadrature."""
    parts = []
    for each in SCENARIOS:
        theta = each["emax"], each["ed50"], each["hill"]

        def spread(dose, theta=theta):
            contrast = gradient(dose, *theta) - gradient(0, *theta)
            return np.outer(contrast, contrast)

        start = min(theta[1] * (5 / (theta[0] - 5)) ** (1 / theta[2]), 100)
        matrix = (
            spread(start)
            if start == 100 or criterion == "target_dose"
            else integrate.quad_vec(spread, start, 100)[0]
        )
        parts.append((np.array([gradient(dose, *theta) for dose in DOSES]), matrix))

    def raw(weights):
        informations = [(rows.T * weights) @ rows for rows, _ in parts]
        if criterion == "d_optimal":
            return np.linalg.det(informations) ** 0.25
        return 1 / np.array(
            [np.trace(np.linalg.solve(m, a)) for m, (_, a) in zip(informations, parts, strict=True)]
        )

    return lambda weights: raw(np.array(weights)) / raw(np.full(6, 1 / 6))


def test_example_one_of_the_paper():
    chosen = design("emax_two_stage")
    found = optimal_design(chosen)
    assert found.weights == pytest.approx([0.385, 0.038, 0.062, 0.096, 0.119, 0.300], abs=0.0006)
    assert found.efficiency == pytest.approx(1.39231, abs=1e-5)
    assert 0 <= found.efficiency_bound - found.efficiency < 1e-6
    assert chosen.starting_plan.counts[1] == [38, 4, 6, 10, 12, 30]


def test_a_singular_optimum_is_an_answer_with_a_warning():
    pessimistic = [SCENARIOS[1] | {"probability": 1}]
    found = optimal_design(design("emax_balanced", scenarios=pessimistic))
    assert found.counts == [150, 0, 0, 0, 0, 150]
    assert found.efficiency == pytest.approx(2.834, abs=0.0005)
    assert "cannot be fitted" in found.warnings[0]
    floored = optimal_design(design("emax_optimal", scenarios=pessimistic, min_weight=0.05))
    assert min(floored.counts) == 15 and floored.warnings == []


@pytest.mark.parametrize("criterion", ["effect_variance", "d_optimal", "target_dose"])
@pytest.mark.parametrize("aggregate", ["mean", "maximin"])
@pytest.mark.parametrize("floor", [0.001, 0.1])
def test_agrees_with_slsqp_on_the_textbook_formulas(criterion, aggregate, floor):
    each, prior = efficiencies(criterion), np.array([0.35, 0.35, 0.3])

    def limits(x):
        values = each(x[:6])
        mean = np.exp(prior @ np.log(values)) if criterion == "d_optimal" else prior @ values
        return (values if aggregate == "maximin" else mean) - x[6]

    constraints = [{"type": "eq", "fun": lambda x: x[:6].sum() - 1}, {"type": "ineq", "fun": limits}]
    bounds = [(floor, 1)] * 6 + [(0, 9)]
    peer = optimize.minimize(
        lambda x: -x[6], [1 / 6] * 6 + [1], method="SLSQP", bounds=bounds, constraints=constraints, tol=1e-11
    )
    found = optimal_design(design("emax_optimal", criterion=criterion, aggregate=aggregate, min_weight=floor))
    assert found.scenario_efficiencies == pytest.approx(each(found.weights), rel=1e-5)
    assert found.efficiency == pytest.approx(peer.x[6], abs=1e-5)
    assert found.efficiency_bound == pytest.approx(peer.x[6], abs=1e-4)
    assert min(found.weights) >= floor - 1e-12


def test_floors_that_leave_nothing_free_give_the_balanced_design():
    assert optimal_design(design("emax_optimal", min_weight=1 / 6)).counts == [50] * 6


def test_a_weight_that_is_tiny_and_needed_is_kept():
    scenarios = [{"emax": 30, "ed50": ed50, "hill": 4, "probability": 0.5} for ed50 in (20, 200)]
    found = optimal_design(
        design("emax_optimal", doses=[0, 10, 25, 50, 100], scenarios=scenarios, aggregate="maximin")
    )
    assert found.efficiency == pytest.approx(1.2456, abs=0.001)  # by SLSQP
