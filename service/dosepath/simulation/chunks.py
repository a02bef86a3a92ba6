"""A simulation in pieces. A chunk's size and random numbers depend on the request alone, never on workers."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..designs.emax.design import EmaxDesign
from ..designs.fields import Floats
from . import emax_cells, escalation_cells
from .emax_runs import run_emax
from .request import SimulationRequest
from .tally import STATISTICS, Tally
from .truths import EmaxTruth

NULL = 2**20
"""In place of a truth's index: the runs under the flat curve that set the trend test's critical value."""


@dataclass(frozen=True)
class Chunk:
    truth: int
    number: int
    trials: int

    def generator(self, seed: int, stream: int) -> np.random.Generator:
        return np.random.default_rng(
            np.random.SeedSequence(seed, spawn_key=(self.truth, self.number, stream))
        )

    def draws(self, seed: int) -> Callable[[], Floats]:
        """A design's own randomness. Each design starts the stream afresh, which sharpens comparisons."""
        generator = self.generator(seed, 1)
        return lambda: generator.random(self.trials)


def chunks_of(request: SimulationRequest) -> list[Chunk]:
    """Large enough that NumPy's cost per call is small, and small enough to stay in the cache."""
    designs = [each.design for each in request.designs]
    width = max(
        len(design.doses) * (len(design.scenarios) * 4 if isinstance(design, EmaxDesign) else 1)
        for design in designs
    )
    subjects = max(design.max_subjects for design in designs)
    size = max(min(1000 if request.is_emax else 16_000, 200_000 // width, 2_000_000 // subjects), 16)
    truths = [*range(len(request.truths)), *([NULL] if request.trend_test else [])]
    return [
        Chunk(truth, number, min(size, request.replicates - start))
        for truth in truths
        for number, start in enumerate(range(0, request.replicates, size))
    ]


def null_statistics(design: EmaxDesign, chunk: Chunk, seed: int, outcome_lag: int) -> Floats:
    """The trend statistic when no dose has any effect and the design's sigma is right."""
    errors = design.sigma * chunk.generator(seed, 0).standard_normal((design.max_subjects, chunk.trials))
    runs = run_emax(design, np.zeros(len(design.doses)), errors, chunk.draws(seed), outcome_lag=outcome_lag)
    return runs.trend_statistics(design)


def run_chunk(request: SimulationRequest, chunk: Chunk) -> Tally:
    """Every design meets the same subjects."""
    whole = Tally()
    tally, designs = whole.at(chunk.truth), [each.design for each in request.designs]
    if chunk.truth == NULL:
        for index, design in enumerate(designs):
            assert isinstance(design, EmaxDesign)
            statistics = null_statistics(design, chunk, request.seed, request.outcome_lag)
            tally.at(index)["trend"] = STATISTICS.histogram(statistics)
        return whole

    truth, generator = request.truths[chunk.truth], chunk.generator(request.seed, 0)
    shape = (max(design.max_subjects for design in designs), chunk.trials)
    subjects = generator.standard_normal(shape) if request.is_emax else generator.random(shape)
    tally_cell = emax_cells.tally_cell if isinstance(truth, EmaxTruth) else escalation_cells.tally_cell
    errors = np.array(
        [
            tally_cell(tally.at(index), request, design, truth, subjects, chunk.draws(request.seed))  # type: ignore[arg-type]
            for index, design in enumerate(designs)
        ]
    )
    # Sums of products of each design's squared error and of whether it has one, for the gains' errors.
    paired = np.vstack([np.nan_to_num(errors), ~np.isnan(errors)])
    tally["products"] = np.einsum("ib,jb->ij", paired, paired)
    return whole
