"""How a long computation is run: where its batches go, who hears of its progress, and when it must stop."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, Protocol

Progress = Callable[[float], object]  # told the share that is done
Cancelled = Callable[[], bool]


class Stopped(Exception):
    """The computation was cancelled."""


class Executor(Protocol):
    """Anything with an ordered ``map``, such as a pool from ``concurrent.futures``."""

    def map(self, function: Callable[[Any], Any], batches: Iterable[Any], /) -> Iterable[Any]:
        """The function's result for each batch, in the batches' order."""


def _ignore(_: object) -> None:
    pass


@dataclass(frozen=True)
class Work:
    """How an analysis is being run. ``so_far`` is given each partial result, and ``progress`` may raise ``Stopped``."""

    executor: Executor | None = None
    progress: Progress = _ignore
    so_far: Callable[[Any], object] = _ignore

    def part(self, start: float, end: float) -> "Work":
        """For a step that takes the whole from the share ``start`` to the share ``end``."""
        return replace(self, progress=lambda share: self.progress(start + share * (end - start)))
