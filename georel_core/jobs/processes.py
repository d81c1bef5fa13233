"""Model runs on local processes, which use one BLAS thread each and end with their parent."""

import os
import pickle
import threading
import time
import warnings
from collections.abc import Callable
from typing import Any, NoReturn

import psutil
from joblib.externals.loky import ProcessPoolExecutor
from joblib.externals.loky.backend.reduction import dumps

from georel_core.base.errors import InputError
from georel_core.jobs.pool import Pool

_functions: dict[int, Callable[[Any], Any]] = {}  # in a worker: those that it has been sent


class Processes(Pool):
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
        self._pool.shutdown(kill_workers=True)

    def _share(self, function: Callable[[Any], Any]) -> list[Any]:
        """Its number, its bytes, and how many of the first batches still carry them."""
        return [len(self._sent), bytes(dumps(function)), self._workers]

    def _submit(self, shared: list[Any], batch: Any) -> Any:
        shared[2] -= 1
        try:
            return self._pool.submit(_call, shared[0], shared[1] if shared[2] >= 0 else None, batch)
        except RuntimeError:  # the pool has lost a worker; asking for the result starts another
            return None

    def _result(self, shared: list[Any], future: Any, batch: Any) -> Any:
        for _ in range(4):
            try:
                if future is not None and (found := future.result()):
                    return found[0]
                future = self._pool.submit(_call, shared[0], shared[1], batch)
            except RuntimeError as error:
                if "loky" not in type(error).__module__:
                    raise
                if self._is_broken():
                    self.close()
                    self._start()
                future = self._pool.submit(_call, shared[0], shared[1], batch)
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
