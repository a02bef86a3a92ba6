"""All escalation designs on randomly drawn dose-toxicity curves, with right and wrong priors.

Curves are sorted uniform numbers, which favours no model, and each dose is the right one equally often. A
prior belongs to its curve, so each curve is one request; every design meets the same subjects in it.
"""

from typing import Any

import numpy as np

from dosepath.simulation import simulate

from .tables import print_table

TARGET, DOSES, CURVES, REPLICATES = 0.3, 6, 600, 1000
GUARD = {"overdose_control": {"cutoff": 0.95, "min_subjects": 3}}


def draw_curve(generator: np.random.Generator, level: int) -> np.ndarray:
    """Sorted uniform rates below a random ceiling, kept if `level` is the one closest to the target."""
    ceiling = TARGET + (1 - TARGET) * generator.beta(max(DOSES - 1 - level, 0.5), 1)
    while True:
        rates = np.sort(generator.uniform(0, ceiling, (1000, DOSES)), axis=1)
        fitting = rates[abs(rates - TARGET).argmin(axis=1) == level]
        if len(fitting):
            return fitting[0]


def designs_for(rates: np.ndarray) -> dict[str, dict[str, Any]]:
    """A wrong prior has a third, or three times, the true odds. A generic one is the same for every curve."""
    odds = rates / (1 - rates)
    priors = {
        "generic": np.array([0.06, 0.12, 0.2, 0.3, 0.4, 0.5]),
        "right": rates,
        "too low": odds / (odds + 3),
        "too high": odds / (odds + 1 / 3),
    }
    designs: dict[str, dict[str, Any]] = {}
    for name, prior in priors.items():
        designs[f"`sibd`, {name} prior"] = {
            "kind": "sibd",
            "prior_modes": prior.round(3).tolist(),
            "prior_precisions": [3] * DOSES,
        }
    for name, prior in priors.items():
        designs[f"`crm`, {name} prior"] = {"kind": "crm", "skeleton": (0.002 + 0.99 * prior).tolist()}
    designs |= {f"`{kind}`": {"kind": kind} for kind in ("boin", "mnd", "k_in_a_row", "biased_coin")}
    designs["`boin`, cohorts of 3"] = {"kind": "boin", "cohort_size": 3}
    designs["`group_up_and_down` (3, 0, 2)"] = {
        "kind": "group_up_and_down",
        "cohort_size": 3,
        "lower": 0,
        "upper": 2,
    }
    designs |= {f"`{kind}` (aims at 0.5)": {"kind": kind} for kind in ("up_and_down", "narayana")}
    common = {"doses": list(range(1, DOSES + 1)), "target": TARGET, "max_subjects": 30}
    return {name: common | GUARD | each for name, each in designs.items()} | {
        "`three_plus_three`": common | {"kind": "three_plus_three", "max_subjects": 36}
    }


def main() -> None:
    generator, figures = np.random.default_rng(1), []
    for number in range(CURVES):
        level = number % DOSES
        rates = draw_curve(generator, level)
        designs = designs_for(rates)
        request = {
            "designs": [{"name": name, "design": each} for name, each in designs.items()],
            "truths": [{"name": "drawn", "rates": rates.tolist()}],
        }
        figures.append(
            [
                [
                    100 * cell.correct_selection.value,
                    100 * sum(each.value for each in cell.selection[level + 1 :]),
                    100 * cell.no_selection.value,
                    cell.mean_subjects[level],
                    sum(cell.mean_subjects[level + 1 :]),
                    sum(each.value for each in cell.mean_toxicities),
                    cell.sample_size.value,
                ]
                for cell in simulate(request | {"replicates": REPLICATES, "seed": number}).cells
            ]
        )
    results = np.array(figures)
    behind = results[:, :, 0] - results[:, :1, 0]
    errors = behind.std(axis=0, ddof=1) / np.sqrt(CURVES)
    header = [
        "Design",
        "Correct, %",
        "Against the first row",
        "Too high, %",
        "None, %",
        "At the right dose",
        "Above it",
        "Toxicities",
        "Subjects",
    ]
    rows = [
        [name, f"{means[0]:.1f}", f"{gap:+.1f} ({error:.1f})", *(f"{each:.1f}" for each in means[1:])]
        for name, means, gap, error in zip(
            designs, results.mean(axis=0), behind.mean(axis=0), errors, strict=True
        )
    ]
    print_table(header, rows)
    by_level = results[:, :, 0].reshape(-1, DOSES, len(designs)).mean(axis=0).T
    chosen = [
        (name, row)
        for name, row in zip(designs, by_level, strict=True)
        if "generic" in name or name in ("`boin`", "`mnd`")
    ]
    print_table(
        ["Correct, %, when the right dose is", *map(str, range(1, DOSES + 1))],
        [[name, *(f"{each:.0f}" for each in row)] for name, row in chosen],
    )


if __name__ == "__main__":
    main()
