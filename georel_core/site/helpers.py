"""A long list of instruments is evaluated on several cores."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from georel_core.base.helpers import last_first

T = TypeVar("T")
R = TypeVar("R")
_FEWEST = 400  # for fewer, starting a helper takes longer than it saves
_BATCH = 25


def shared_out(
    items: Sequence[T], here: Callable[[Sequence[T]], list[R]], there: Callable[[Sequence[T]], list[R] | None]
) -> list[R]:
    """The results for all the items, in order. ``here`` and ``there`` are as for ``last_first``."""
    if len(items) < _FEWEST:
        return here(items)
    stride = len(items) // _BATCH  # each batch takes from all through the list, so that they cost alike
    batches = [items[start::stride] for start in range(stride)]
    results = list(last_first(batches, here, there))[::-1]
    return [results[i % stride][i // stride] for i in range(len(items))]
