"""Runs a model in batches, on an executor or here, and keeps how each run ended and what it cost."""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple
from weakref import WeakSet

import numpy as np

from georel_core.base.errors import InputError
from georel_core.base.records import Array, Indices
from georel_core.base.run_counts import DONE
from georel_core.base.running import Cancelled, Executor, Progress, Stopped
from georel_core.base.threads import one_blas_thread
from georel_core.reliability.inputs import Inputs

# The last columns of a worker's table. The model's outputs come before them.
_STATUS = -2
_SECONDS = -1
_LARGEST_BATCH = 1024  # of a low-fidelity model, unless ``batch_size`` is larger


class Outcomes(NamedTuple):
    """What a model returns if a run can collapse or fail to converge. Such a run's values are not read."""

    values: Array
    status: Indices


AnyModel = Callable[[Array], Array | Outcomes]
_warmed_up: "WeakSet[Timed]" = WeakSet()  # the tasks that this process has run


@dataclass(frozen=True, eq=False)
class Timed:
    """What a worker runs. Without ``inputs``, the model takes the points as they are."""

    model: AnyModel
    inputs: Inputs | None

    def __call__(self, u: Array) -> Array:
        """One table with a row for each point: the outputs, then the status and the seconds of the run."""
        with one_blas_thread():
            if self not in _warmed_up:  # the first run in a process loads code, which is no part of a method's cost
                self._run(u[:1])
                _warmed_up.add(self)
            start = time.perf_counter()
            result = self._run(u)
        if isinstance(result, Outcomes):
            values, status = result
        else:
            values = np.asarray(result, float)
            status = np.full(len(u), DONE)
        if values.shape[:1] != (len(u),) or values.ndim > 2:
            raise InputError(f"the model must give a row for each of {len(u)} samples, not the shape {values.shape}.")
        if np.isnan(values[status == DONE]).any():
            raise InputError("the model gave NaN for a run that it says ended well.")
        seconds_each = (time.perf_counter() - start) / len(u)
        return np.column_stack([values, status, np.full(len(u), seconds_each)])

    def _run(self, u: Array) -> Array | Outcomes:
        if self.inputs is None:
            return self.model(u)
        return self.model(self.inputs.from_standard(u))


@dataclass
class Runner:
    """``seconds`` is the work done so far, summed over the workers, so it does not depend on their number.

    ``planned`` and ``spent`` count runs, each weighted by its cost. Their ratio is the progress that is shown.
    """

    seed: int = 0
    executor: Executor | None = None
    batch_size: int = 32
    progress: Progress | None = None
    cancelled: Cancelled | None = None
    planned: float = field(default=1.0, init=False)
    spent: float = field(default=0.0, init=False)
    seconds: float = field(default=0.0, init=False)

    def __post_init__(self) -> None:
        if self.seed < 0 or self.batch_size < 1:
            raise InputError("the seed must be zero or more, and the batch size one or more.")

    def rng(self, *block: int) -> np.random.Generator:
        """The generator of one block of samples. Its numbers depend on the seed and the block's numbers alone."""
        return np.random.Generator(np.random.SFC64([self.seed, *block]))

    def run(self, task: Timed, blocks: Iterable[Array], cost: float = 1.0) -> Outcomes:
        """Run the task on every row of the blocks, in order. Cancelling raises ``Stopped``.

        ``cost`` is that of one run over the full model's. A lower one gives larger batches, whose size never depends on
        the executor.
        """
        size = max(min(round(self.batch_size / cost), _LARGEST_BATCH), self.batch_size)
        batches = self._batches(iter(blocks), size)
        results = self.executor.map(task, batches) if self.executor else map(task, batches)
        tables = []
        for batch_table in results:
            tables.append(batch_table)
            self.spent += cost * len(batch_table)
            if self.progress is not None:
                self.progress(min(self.spent / self.planned, 0.999))
            if self.cancelled is not None and self.cancelled():
                raise Stopped
        table = np.concatenate(tables)
        self.seconds += float(table[:, _SECONDS].sum())
        return Outcomes(table[:, :_STATUS], table[:, _STATUS].astype(np.intp))

    def _batches(self, blocks: Iterator[Array], size: int) -> Iterator[Array]:
        """Each block in batches of at most ``size`` rows. The time to make a block counts in a method's cost."""
        while True:
            start = time.perf_counter()
            block = next(blocks, None)
            if block is None:
                return
            self.seconds += time.perf_counter() - start
            for first in range(0, len(block), size):
                yield block[first : first + size]
