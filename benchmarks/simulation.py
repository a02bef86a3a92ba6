"""Simulation speed beside R's DoseFinding (Debian: r-cran-dosefinding), and how time and memory grow.

Every time is that of a whole `simulate` call: starting the workers, the fits and the summaries.
"""

import json
import resource
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from dosepath.simulation import simulate

from .papers import FOLDER
from .tables import print_table


def seconds(action: Callable[[], object]) -> float:
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def one_cell(example: str, design: int, replicates: int) -> dict[str, Any]:
    request = json.loads((FOLDER / f"{example}.json").read_text())
    return request | {
        "designs": [request["designs"][design]],
        "truths": request["truths"][:1],
        "replicates": replicates,
        "checkpoints": [],
    }


def beside_r() -> None:
    if not shutil.which("Rscript"):
        sys.exit("This benchmark needs R with DoseFinding: apt-get install r-cran-dosefinding")
    in_r = float(subprocess.check_output(["Rscript", Path(__file__).with_name("plan_mod.R")]).split()[-1])
    rows = [["R `planMod`, fixed design, one core", f"{in_r * 1e6:,.0f}", f"{1 / in_r:,.0f}", 1, ""]]
    for index, target in enumerate((75, 75, "", 20)):
        request = one_cell("phase2-example1", index, 300_000)
        each = seconds(partial(simulate, request, workers=2)) / request["replicates"]
        rows.append(
            [
                f"`{request['designs'][0]['design']['kind']}`, two cores",
                f"{each * 1e6:.1f}",
                f"{1 / each:,.0f}",
                f"**{in_r / each:.0f}**",
                target,
            ]
        )
    print_table(
        ["300 subjects, fit included", "µs per trial", "Trials per second", "Times R", "Target"], rows
    )


def beside_random_numbers() -> None:
    """The numbers are drawn in cache-sized blocks, which is the fastest way and so the hardest yardstick."""
    generator, block, rows = np.random.default_rng(1), np.empty((30, 1000)), []
    for target in (0.33, 1 / 3):
        request = one_cell("phase1-target33", 1, 1_000_000)
        request["designs"][0]["design"]["target"] = target
        pairs = [
            (
                seconds(partial(simulate, request)),
                seconds(lambda: [generator.random(out=block) for _ in range(1000)]),
            )
            for _ in range(7)
        ]
        ours, draws = map(median, zip(*pairs, strict=True))
        rows.append(
            [
                f"Target {target:.6g}",
                f"{ours * 1000:.0f}",
                f"{draws * 1000:.0f}",
                f"**{ours / draws:.1f}**",
                12,
            ]
        )
    print_table(
        ["SIBD, 30 subjects, one core", "ns per trial", "ns for its uniforms", "Ratio", "Target"], rows
    )


def growth() -> None:
    rows = []
    for example, design in (("phase1-target33", 1), ("phase2-example1", 3)):
        command = [sys.executable, "-m", "benchmarks.simulation", example, str(design)]
        rows.append(json.loads(subprocess.check_output(command)))
    print_table(
        ["One process", "100,000 runs", "1,000,000 runs", "Ratio (at most 11)", "Peak memory (under 500 MB)"],
        rows,
    )


def growth_of(example: str, design: int) -> list[str]:
    """In a process of its own, whose peak memory is then this job's."""
    simulate(one_cell(example, design, 2000))
    small = median(seconds(partial(simulate, one_cell(example, design, 10**5))) for _ in range(3))
    large = seconds(partial(simulate, request := one_cell(example, design, 10**6)))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return [
        f"`{request['designs'][0]['design']['kind']}`",
        f"{small:.3g} s",
        f"{large:.3g} s",
        f"**{large / small:.1f}**",
        f"**{peak:.0f}** MB",
    ]


if __name__ == "__main__" and len(sys.argv) > 1:
    print(json.dumps(growth_of(sys.argv[1], int(sys.argv[2]))))
elif __name__ == "__main__":
    beside_r()
    beside_random_numbers()
    growth()
