"""Do the intervals cover, does the fit find the minimum, and does the trend test hold its level?"""

from collections.abc import Iterator
from statistics import NormalDist
from typing import Any

import numpy as np

from dosepath.designs import EXAMPLES, History, Situation, parse_design
from dosepath.designs.emax.fit import fit
from dosepath.simulation import simulate
from dosepath.simulation.execution import available_cores
from tests.support.emax import excess_over_grid, noisy_arms

from .tables import print_table

GRIDS = [np.linspace(0.5, 4, doses).tolist() for doses in (8, 15)]
TOLERANCES = {
    "normal": {"distribution": "normal", "mean": 2.25, "sd": 1},
    "steep logistic": {"distribution": "logistic", "location": 2.4, "scale": 0.3},
    "gamma": {"distribution": "gamma", "shape": 3, "scale": 0.8},
}


def _designs(target: float, subjects: int) -> Iterator[dict[str, Any]]:
    """At a target of 0.5, `k_in_a_row` is the classic up-and-down design."""
    for doses in GRIDS:
        common = {"doses": doses, "target": target, "max_subjects": subjects}
        yield from (common | {"kind": kind} for kind in ("k_in_a_row", "biased_coin", "mnd"))
        modes = [round(NormalDist(2.25, 1).cdf(dose), 2) for dose in doses]
        yield common | {"kind": "sibd", "prior_modes": modes, "prior_precisions": [3] * len(doses)}


def dose_intervals() -> None:
    """Each row gives the range over four designs, two grids and three tolerances."""
    rows = []
    for estimator in ("centered_isotonic", "isotonic", "logit", "probit", "logit_wls"):
        for target, subjects in ((0.3, 30), (0.3, 60), (0.5, 30), (0.5, 60)):
            request = {
                "designs": [
                    {"name": str(number), "design": each}
                    for number, each in enumerate(_designs(target, subjects))
                ],
                "truths": [{"name": name, "tolerance": each} for name, each in TOLERANCES.items()],
                "estimator": estimator,
                "replicates": 5000,
                "seed": 2,
            }
            cells = simulate(request).cells
            columns = [
                ([cell.intervals.coverage.value for cell in cells], ".0%"),
                ([width for cell in cells if (width := cell.intervals.median_width.value)], ".1f"),
                ([cell.intervals.unbounded.value for cell in cells], ".0%"),
                ([cell.no_estimate.value for cell in cells], ".0%"),
            ]
            rows.append(
                [
                    f"`{estimator}`",
                    target,
                    subjects,
                    *(f"{min(values):{form}} to {max(values):{form}}" for values, form in columns),
                ]
            )
    print_table(["Estimator", "Target", "n", "Coverage", "Median width", "Unbounded", "No estimate"], rows)


def effect_intervals() -> None:
    design, generator, runs = parse_design(EXAMPLES["emax_optimal"]), np.random.default_rng(1), 2000
    levels = np.repeat(np.arange(6), design.starting_plan.counts[-1])
    rows = []
    for scenario, effects in zip(design.scenarios, design.effects, strict=True):
        covered = np.zeros(6)
        for _ in range(runs):
            history = History(levels, effects[levels] + design.sigma * generator.standard_normal(len(levels)))
            found = design.estimate(Situation(history)).effects
            covered += [each.lower <= true <= each.upper for each, true in zip(found, effects, strict=True)]
        rows.append([scenario.name, *(f"{share:.0%}" for share in covered[1:] / runs)])
    print_table(["Truth", *map(design.label, range(1, 6))], rows)


def fit_search() -> None:
    """The fit's search against 175,000 grid points, on noisy arm means with very unequal counts."""
    generator, trials, rows = np.random.default_rng(3), 6000, []
    scenarios = [{"emax": 10, "ed50": 30, "probability": 1}]  # required, though the fit does not use them
    for doses in ([0, 1, 10, 100], [0, 12.5, 25, 50, 100], [0, 20, 40, 60, 80, 100], list(range(0, 101, 10))):
        for bounds in ({}, {"ed50": [1, 1000], "hill": [0.1, 50]}):
            design = parse_design(
                EXAMPLES["emax_balanced"] | {"doses": doses, "fit_bounds": bounds, "scenarios": scenarios}
            )
            batch = noisy_arms(design, generator, trials)
            excess = excess_over_grid(design, batch, fit(design, batch).rss, ed50s=2500, hills=70)
            rows.append(
                [
                    len(doses),
                    "wide" if bounds else "default",
                    (excess > 1e-8).sum(),
                    f"{max(excess.max(), 0):.2%}",
                ]
            )
    print_table(
        [
            "Arms",
            "Bounds",
            f"Fits of {trials} that the grid beats",
            "Worst, of the between-arm sum of squares",
        ],
        rows,
    )


def trend_test() -> None:
    curve = {"ed50": 70, "hill": 1}
    truths = {"flat": (0, 10), "flat, σ = 15": (0, 15), "flat, σ = 6": (0, 6), "Emax 6": (6, 10)}
    request = {
        "designs": [
            {"name": kind, "design": EXAMPLES[kind]}
            for kind in ("emax_optimal", "emax_two_stage", "emax_sequential")
        ],
        "truths": [
            {"name": name, "emax": emax, "sigma": sigma, **curve} for name, (emax, sigma) in truths.items()
        ],
        "trend_test": {"alpha": 0.025},
        "outcome_lag": 40,
        "replicates": 100_000,
        "seed": 2,
    }
    cells, rows = simulate(request, workers=available_cores()).cells, []
    for design in request["designs"]:
        tests = [cell.trend_test for cell in cells if cell.design == design["name"]]
        rates = (
            f"{100 * test.rejection_rate.value:.2f} ({100 * test.rejection_rate.se:.2f})" for test in tests
        )
        rows.append([f"`{design['name']}`", f"{tests[0].critical_value.value:.3f}", *rates])
    print_table(["Design", "Critical value", *truths], rows)


if __name__ == "__main__":
    dose_intervals()
    effect_intervals()
    fit_search()
    trend_test()
