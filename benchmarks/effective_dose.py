"""ED90 studies of 50: failed treatments under SIBD and MND, plain and mirrored, and the biased coin."""

from typing import Any

import numpy as np
from scipy.special import expit, logit

from dosepath.simulation import simulate

from .tables import print_table

DOSES = [60, 80, 100, 120, 140, 160, 180, 200]
STUDY = {"doses": DOSES, "target": 0.9, "max_subjects": 50, "start_dose": 120}
REPLICATES = 10_000


def curve(ed90: float) -> list[float]:
    """Logistic in dose, with the ED50 60 below the ED90."""
    return list(expit(logit(0.9) * (1 + (np.array(DOSES) - ed90) / 60)))


def main() -> None:
    rules = {
        "MND": {"kind": "mnd"},
        "SIBD": {"kind": "sibd", "prior_modes": curve(140), "prior_precisions": [2] * 8},
    }
    forms = {
        "plain": {"mirrored": False},
        "mirrored": {},
        "mirrored, full window": {"require_full_window": True},
    }
    designs: dict[str, Any] = {
        f"{name}, {form}": rule | options for name, rule in rules.items() for form, options in forms.items()
    }
    designs["Biased coin"] = {"kind": "biased_coin"}
    truths = {f"ED90 of {ed90}": curve(ed90) for ed90 in (100, 140, 180)}
    results = simulate(
        {
            "designs": [{"name": name, "design": STUDY | design} for name, design in designs.items()],
            "truths": [{"name": name, "rates": rates} for name, rates in truths.items()],
            "replicates": REPLICATES,
        }
    )
    rows: dict[str, list[str]] = {name: [name] for name in designs}
    cells: list[Any] = results.cells
    for cell in cells:
        failures = 50 - sum(each.value for each in cell.mean_toxicities)
        rows[cell.design].append(f"{failures:.1f} / {100 * cell.correct_selection.value:.0f}%")
    print("Failed treatments / studies that select a dose closest to the target")
    print_table(["Design", *truths], list(rows.values()))


if __name__ == "__main__":
    main()
