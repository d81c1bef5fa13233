"""How a long computation is run: where its batches go, who hears of its progress, and when it must stop."""

from collections.abc import Callable, Iterable
from typing import Any, Protocol

Progress = Callable[[float], object]  # told the share that is done
Cancelled = Callable[[], bool]


class Executor(Protocol):
    """Anything with an ordered ``map``, such as a pool from ``concurrent.futures``."""

    def map(self, function: Callable[[Any], Any], batches: Iterable[Any], /) -> Iterable[Any]: ...
