"""Chunks on a Dask cluster. Dask itself reruns the chunks of a worker that dies."""

import numpy as np

from .. import __version__
from ..simulation.chunks import Chunk
from ..simulation.execution import Pending, work
from ..simulation.tally import Tally

SOFTWARE = f"Dosepath {__version__} with NumPy {np.__version__}"
"""Sums from different software are never mixed, as its random numbers may differ."""


class ClusterUnusable(Exception):
    """The job waits until an operator has mended the cluster."""


class DaskExecutor:
    def __init__(self, scheduler: str) -> None:
        try:
            from distributed import Client  # optional, and slow to import

            self._client = Client(scheduler, timeout=5, set_as_default=False)
        except ImportError as error:
            raise ClusterUnusable("Dask is not installed. Install Dosepath with its dask extra.") from error
        except (OSError, ValueError) as error:
            raise ClusterUnusable("The Dask scheduler cannot be reached. The job waits for it.") from error
        threads = sum(self._client.nthreads().values())
        if not threads:
            self.close()
            raise ClusterUnusable("The Dask cluster has no workers. The job waits for one.")
        self._capacity = max(3 * threads, 8)

    def capacity(self) -> int:
        return self._capacity

    def submit(self, request_json: str, chunk: Chunk) -> Pending:
        return self._client.submit(_work_on_cluster, SOFTWARE, request_json, chunk, pure=False)

    def close(self) -> None:
        self._client.close()


def _work_on_cluster(software: str, request_json: str, chunk: Chunk) -> Tally:
    if software != SOFTWARE:
        raise ClusterUnusable(f"A Dask worker has {SOFTWARE}, and the server {software}. Make them the same.")
    return work(request_json, chunk)
