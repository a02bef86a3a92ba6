"""The published and reference figures, at a size that is quick. `benchmarks.papers` has the full size."""

import json
from pathlib import Path

import numpy as np
import pytest

from dosepath.designs import EXAMPLES
from dosepath.simulation import SimulationRequest, simulate

FOLDER = Path(__file__).parents[2] / "examples" / "simulations"


def example(name):
    return json.loads((FOLDER / f"{name}.json").read_text())


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.json")), ids=lambda path: path.stem)
def test_every_example_is_a_valid_request(path):
    assert SimulationRequest.model_validate_json(path.read_text()).name


@pytest.mark.parametrize(
    ("target", "expected"),
    [
        (10, [(0.226, 0.308), (0.091, 0.148)]),
        (33, [(0.102, -0.098), (0.062, -0.056)]),
        (50, [(0.104, -0.120), (0.053, -0.061)]),
    ],
)
def test_mnd_and_sibd_match_an_independent_prototype(target, expected):
    request = example(f"phase1-target{target}")
    cells = simulate(request | {"designs": request["designs"][:2], "truths": request["truths"][:1]}).cells
    for cell, (mse, bias) in zip(cells, expected, strict=True):
        assert cell.mse.value == pytest.approx(mse, abs=4 * cell.mse.se + 0.0005)
        assert cell.bias.value == pytest.approx(bias, abs=4 * cell.bias.se + 0.0005)


@pytest.mark.thorough
def test_adapting_is_worth_it_in_the_papers_example_3_and_not_in_example_2():
    for number, answer, published in ((2, "no", [42, -1, -2]), (3, "yes", [31, 16, 5])):
        results = simulate(example(f"phase2-example{number}") | {"replicates": 3000})
        assert results.verdict.answer == answer
        assert [gain.percent for gain in results.gains if gain.truth is None] == pytest.approx(
            published, abs=8
        )


def test_the_centered_isotonic_interval_covers():
    doses, tolerance = [0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4], {"distribution": "normal", "mean": 2.25, "sd": 1}
    designs = [
        {
            "name": f"{target} {n}",
            "design": {"kind": "k_in_a_row", "doses": doses, "target": target, "max_subjects": n},
        }
        for target in (0.3, 0.5)
        for n in (30, 60)
    ]
    request = {
        "designs": designs,
        "truths": [{"name": "t", "tolerance": tolerance}],
        "estimator": "centered_isotonic",
    }
    assert all(0.85 <= cell.intervals.coverage.value < 0.99 for cell in simulate(request).cells)


def test_the_trend_test_holds_its_level_after_adapting_and_has_power():
    small = {"max_subjects": 60, "interim_outcomes": 20, "adapt_from": 25}
    results = simulate(
        {
            "designs": [
                {"name": kind, "design": EXAMPLES[kind] | small}
                for kind in ("emax_two_stage", "emax_sequential")
            ],
            "truths": [{"name": str(emax), "emax": emax, "ed50": 70, "sigma": 10} for emax in (0, 30, -30)],
            "trend_test": {"alpha": 0.05},
            "replicates": 4000,
        }
    )
    rates = [cell.trend_test.rejection_rate for cell in results.cells]
    assert all(abs(rate.value - 0.05) < 3 * rate.se for rate in rates[:2])
    assert [rate.value for rate in rates[2:]] == pytest.approx([1, 1, 0, 0], abs=0.01)


def test_standard_errors_match_the_spread_over_seeds():
    request = example("phase1-target33")
    request |= {"designs": request["designs"][:2], "truths": request["truths"][:2], "replicates": 500}
    request |= {"estimator": "isotonic", "checkpoints": []}
    runs = [simulate(request | {"seed": seed}) for seed in range(60)]
    for pairs in (
        [(run.gains[-1].percent, run.gains[-1].se) for run in runs],
        [(run.cells[0].mse.value, run.cells[0].mse.se) for run in runs],
    ):
        values, errors = np.array(pairs).T
        assert values.std(ddof=1) == pytest.approx(errors.mean(), rel=0.3)


@pytest.mark.thorough
def test_designs_meet_the_same_subjects_and_workers_change_nothing():
    for kind, truth in (
        ("biased_coin", {"rates": [0.1, 0.2, 0.4, 0.6]}),
        ("emax_two_stage", {"emax": 9, "ed50": 40, "sigma": 10}),
    ):
        designs = [{"name": name, "design": EXAMPLES[kind]} for name in "ab"]
        request = {
            "designs": designs,
            "truths": [{"name": "t", **truth}],
            "replicates": 2500 if "emax" in truth else 40_000,
        }
        results = simulate(request)
        assert (results.gains[0].percent, results.gains[0].se) == pytest.approx((0, 0), abs=1e-6)
        assert simulate(request, workers=2) == results != simulate(request | {"seed": 2})
