"""Simulations that compare designs, on the rule code that live trials use. Nothing here is stored."""

from collections.abc import Callable, Mapping
from contextlib import closing
from typing import Any

from .chunks import chunks_of
from .execution import InProcess, Processes, run_in_order
from .request import SimulationRequest
from .results import Results
from .summary import summarise
from .tally import Tally


def simulate(
    request: SimulationRequest | Mapping[str, Any],
    *,
    workers: int = 1,
    progress: Callable[[float], object] | None = None,
) -> Results:
    """Run a simulation request, the same JSON object that `POST /v1/simulations` takes.

    The numbers depend on the seed and not on `workers`, the number of processes. With more than one,
    a script must call this under `if __name__ == "__main__":`. `progress` is told the share done.

    >>> results = simulate({
    ...     "designs": [{"name": "3+3", "design": {"kind": "three_plus_three", "doses": [1, 2]}}],
    ...     "truths": [{"name": "harmless", "rates": [0, 0]}],
    ...     "replicates": 100,
    ... })
    >>> results.cells[0].mean_subjects
    [3.0, 6.0]
    """
    request = SimulationRequest.model_validate(request)
    chunks, tally = chunks_of(request), Tally()
    with closing(Processes(workers) if workers > 1 else InProcess()) as executor:
        for done, part in enumerate(run_in_order(executor, request, chunks), 1):
            tally.merge(part)
            if progress:
                progress(done / len(chunks))
    return summarise(request, tally)


__all__ = ["Results", "SimulationRequest", "simulate"]
