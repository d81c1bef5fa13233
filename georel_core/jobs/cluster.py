"""Model runs on a Dask cluster."""

import pickle
import time
import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any

from distributed import Client, KilledWorker
from distributed.protocol.pickle import dumps

from georel_core import __version__
from georel_core.base.errors import InputError
from georel_core.jobs.pool import Pool

_NO_WORKERS_SECONDS = 120


class Cluster(Pool):
    """The scheduler runs a lost worker's batches again on another."""

    def __init__(self, address: str) -> None:
        super().__init__()
        try:
            self._client = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError):
            raise InputError(f"no Dask scheduler answers at {address[:100]}.") from None
        self._address = address
        self._threads = 0
        self._counted = 0.0

    def close(self) -> None:
        """Leave the cluster, which goes on running."""
        self._client.close()

    def _share(self, function: Callable[[Any], Any]) -> Any:
        """As a task, not as scattered data, which would be lost with its worker."""
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # that the graph is large
            return self._client.submit(_load, __version__, dumps(function), pure=False)

    def _submit(self, shared: Any, batch: Any) -> Any:
        return self._client.submit(_apply, shared, batch, pure=False)

    def _result(self, shared: Any, future: Any, batch: Any) -> Any:
        alone = 0
        try:
            while alone < _NO_WORKERS_SECONDS:
                try:
                    return future.result(timeout=2)
                except TimeoutError:
                    alone = 0 if self._client.nthreads() else alone + 2
        except (CancelledError, KilledWorker, OSError, ImportError) as error:
            raise InputError(f"the cluster at {self._address} lost the run, or lacks GeoRel: {error}") from None
        raise InputError(f"the cluster at {self._address} has had no worker for two minutes.")

    def _window(self) -> int:
        if time.monotonic() > self._counted + 5:
            self._threads = sum(self._client.nthreads().values())
            self._counted = time.monotonic()
        return 4 * max(self._threads, 1)


def _load(version: str, data: bytes) -> Any:
    if version != __version__:
        raise InputError(f"a worker has GeoRel {__version__}, but this is {version}.")
    return _Opaque(pickle.loads(data))


class _Opaque:
    """Keeps Dask from looking inside a model."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self.function = function


def _apply(held: _Opaque, batch: Any) -> Any:
    return held.function(batch)
