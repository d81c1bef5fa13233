"""Model runs on local processes, which use one BLAS thread each and end with their parent."""

import os
import pickle
import threading
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NoReturn

import psutil
from joblib.externals.loky import ProcessPoolExecutor
from joblib.externals.loky.backend.reduction import dumps

from georel_core.base.errors import InputError
from georel_core.jobs.pool import Pool

_functions: dict[int, Callable[[Any], Any]] = {}  # in a worker: those that it has been sent


@dataclass
class _Shared:
    """A function's number and bytes, and how many of the first batches are still to carry those bytes."""

    number: int
    data: bytes
    carriers_left: int


class Processes(Pool):
    """A worker that dies is replaced, and its batch is run again."""

    def __init__(self, workers: int) -> None:
        super().__init__()
        self._workers = workers
        # Loky replaces a worker that has grown, as one does on receiving a model. No batch is lost.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs")
        self._start()

    def _start(self) -> None:
        single = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        self._pool = ProcessPoolExecutor(self._workers, initializer=_end_with, initargs=(os.getpid(),), env=single)

    def close(self) -> None:
        """End the workers."""
        self._pool.shutdown(kill_workers=True)

    def _share(self, function: Callable[[Any], Any]) -> _Shared:
        return _Shared(len(self._sent), bytes(dumps(function)), self._workers)

    def _submit(self, shared: _Shared, batch: Any) -> Any:
        data = shared.data if shared.carriers_left > 0 else None
        shared.carriers_left -= 1
        try:
            return self._pool.submit(_call, shared.number, data, batch)
        except RuntimeError:  # the pool has lost a worker; asking for the result starts another
            return None

    def _result(self, shared: _Shared, future: Any, batch: Any) -> Any:
        for _ in range(4):
            try:
                reply = future.result() if future is not None else ()
                if reply:
                    return reply[0]
                future = self._pool.submit(_call, shared.number, shared.data, batch)
            except RuntimeError as error:
                if "loky" not in type(error).__module__:
                    raise
                if self._is_broken():
                    self.close()
                    self._start()
                future = self._pool.submit(_call, shared.number, shared.data, batch)
        raise InputError("the worker processes keep dying, perhaps for want of memory. Use fewer workers.")

    def _is_broken(self) -> bool:
        try:
            self._pool.submit(int)
        except RuntimeError:
            return True
        return False

    def _window(self) -> int:
        return 4 * self._workers


def _call(number: int, data: bytes | None, batch: Any) -> tuple[Any, ...]:
    """An empty result asks for the function."""
    if number not in _functions:
        if data is None:
            return ()
        while len(_functions) > 1:  # a model and its cheap twin are enough to hold
            del _functions[min(_functions)]
        _functions[number] = pickle.loads(data)
    return (_functions[number](batch),)


def _end_with(parent: int) -> None:
    def watch(process: Any) -> NoReturn:
        try:
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        finally:
            os._exit(1)

    threading.Thread(target=watch, args=(psutil.Process(parent),), daemon=True).start()
