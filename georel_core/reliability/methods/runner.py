"""Runs a model in batches, on an executor or here, and keeps how each run ended and what it cost."""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple
from weakref import WeakSet

import numpy as np

from georel_core.base.errors import InputError
from georel_core.base.records import Array, Indices
from georel_core.base.run_counts import DONE
from georel_core.base.running import Cancelled, Executor, Progress, Stopped
from georel_core.base.threads import one_blas_thread
from georel_core.reliability.inputs import Inputs


class Outcomes(NamedTuple):
    """What a model returns if a run can collapse or fail to converge. Such a run's values are not read."""

    values: Array
    status: Indices


AnyModel = Callable[[Array], Array | Outcomes]
_warm: "WeakSet[Timed]" = WeakSet()


@dataclass(frozen=True, eq=False)
class Timed:
    """What a worker runs. Its result is one table: the outputs, then the status and the seconds of each run."""

    model: AnyModel
    inputs: Inputs | None

    def __call__(self, u: Array) -> Array:
        with one_blas_thread():
            if self not in _warm:  # the first run in a process loads code, which is no part of a method's cost
                self.model(u[:1] if self.inputs is None else self.inputs.from_standard(u[:1]))
                _warm.add(self)
            start = time.perf_counter()
            found = self.model(u if self.inputs is None else self.inputs.from_standard(u))
        values, status = found if isinstance(found, Outcomes) else (np.asarray(found, float), np.full(len(u), DONE))
        if values.shape[:1] != (len(u),) or values.ndim > 2:
            raise InputError(f"the model must give a row for each of {len(u)} samples, not the shape {values.shape}.")
        if np.isnan(values[status == DONE]).any():
            raise InputError("the model gave NaN for a run that it says ended well.")
        return np.column_stack([values, status, np.full(len(u), (time.perf_counter() - start) / len(u))])


@dataclass
class Runner:
    """``seconds`` is the work done so far, summed over the workers, so it does not depend on their number.

    ``planned`` and ``spent`` count runs, each weighted by its cost.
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
        return np.random.Generator(np.random.SFC64([self.seed, *block]))

    def run(self, task: Timed, blocks: Iterable[Array], cost: float = 1.0) -> Outcomes:
        """A cheaper model gets larger batches. Their size never depends on the executor."""
        size, parts = max(min(round(self.batch_size / cost), 1024), self.batch_size), []
        batches = (u[i : i + size] for u in self._timed(iter(blocks)) for i in range(0, len(u), size))
        for part in (self.executor.map if self.executor else map)(task, batches):
            parts.append(part)
            self.spent += cost * len(part)
            if self.progress is not None:
                self.progress(min(self.spent / self.planned, 0.999))
            if self.cancelled is not None and self.cancelled():
                raise Stopped
        table = np.concatenate(parts)
        self.seconds += float(table[:, -1].sum())
        return Outcomes(table[:, :-2], table[:, -2].astype(np.intp))

    def _timed(self, blocks: Iterator[Array]) -> Iterator[Array]:
        """Making the points is part of a method's cost."""
        while True:
            start = time.perf_counter()
            if not (following := list(islice(blocks, 1))):
                return
            self.seconds += time.perf_counter() - start
            yield following[0]
