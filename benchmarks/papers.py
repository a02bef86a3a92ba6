"""Rerun both papers' studies from the files in examples/simulations, beside the published figures.

With a number as its argument it reruns phase II alone, with that many replicates.
"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np

from dosepath.simulation import Results, simulate
from dosepath.simulation.execution import available_cores

from .tables import print_table

FOLDER = Path(__file__).parents[1] / "examples" / "simulations"

PUBLISHED_GAINS = {  # per truth and then overall: to optimal, to two-stage, to sequential
    1: [(12, 10, 3), (62, 1, 0), (-4, 7, 8), (24, 6, 3)],
    2: [(48, -4, -1), (64, 2, -6), (8, -1, 2), (42, -1, -2)],
    3: [(13, 18, 5), (79, 13, 4), (-3, 16, 6), (31, 16, 5)],
}


def run(name: str, **changes: Any) -> Results:
    return simulate(json.loads((FOLDER / f"{name}.json").read_text()) | changes, workers=available_cores())


def phase_two(**changes: Any) -> None:
    rows, differences, notes = [], [], []
    for example, published in PUBLISHED_GAINS.items():
        results = run(f"phase2-example{example}", **changes)
        for truth, figures in zip(
            dict.fromkeys(gain.truth for gain in results.gains), published, strict=True
        ):
            pairs = list(zip((gain for gain in results.gains if gain.truth == truth), figures, strict=True))
            differences += [gain.percent - figure for gain, figure in pairs]
            cells = [f"{gain.percent:.1f} ({gain.se:.1f}) / {figure}" for gain, figure in pairs]
            rows.append([example, truth or "**overall**", *cells])
        notes.append(f"Example {example}: {results.verdict.reason}")
        for cell in results.cells:
            if cell.design in ("optimal", "two-stage") and example == 1:
                tail = {each.probability: round(each.value, 1) for each in cell.error_quantiles[-4:]}
                notes.append(f"  {cell.truth}, {cell.design}: error quantiles {tail}")
    print_table(["Example", "Truth", "Balanced → optimal", "→ two-stage", "→ sequential"], rows)
    typical, worst = np.sqrt(np.mean(np.square(differences))), max(map(abs, differences))
    print(f"Root mean square difference {typical:.2f}, worst {worst:.2f}")
    print(*notes, "", sep="\n")


def phase_one() -> None:
    rows = []
    for target in (10, 33, 50):
        cells = run(f"phase1-target{target}", replicates=600_000, checkpoints=[]).cells
        for truth in dict.fromkeys(cell.truth for cell in cells):
            for grid in ("coarse", "fine"):
                found = [cell for cell in cells if cell.truth == truth and cell.design.endswith(grid)]
                rows.append(
                    [
                        target / 100,
                        truth,
                        grid,
                        *(f"{cell.mse.value:.3f} ({cell.bias.value:+.3f})" for cell in found),
                    ]
                )
        print(
            f"Target {target}%: largest errors",
            max(cell.mse.se for cell in cells),
            max(cell.bias.se for cell in cells),
        )
    print_table(["Target", "Truth", "Grid", "MND", "SIBD", "SIBD, near start", "SIBD, wrong prior"], rows)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        phase_two(replicates=int(sys.argv[1]))
    else:
        phase_two()
        phase_one()
