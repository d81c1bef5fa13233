"""A long list of instruments is evaluated on several cores."""

from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")
_FEWEST = 400  # for fewer, starting a helper takes longer than it saves
_BATCH = 25
_MOST_HELPERS = 3


def shared_out(
    items: Sequence[T], here: Callable[[Sequence[T]], list[R]], there: Callable[[Sequence[T]], list[R] | None]
) -> list[R]:
    """The results for all the items, in order. This process works ``here`` from the end, and helpers from the start.

    ``there`` is sent to the helpers, and gives what ``here`` does or None. Whatever they fail at is done here.
    """
    if len(items) < _FEWEST:
        return here(items)
    from joblib import cpu_count
    from joblib.externals.loky import ProcessPoolExecutor

    helpers = min(cpu_count() - 1, _MOST_HELPERS)
    if not helpers:
        return here(items)
    stride = len(items) // _BATCH  # each batch takes from all through the list, so that they cost alike
    batches = [items[start::stride] for start in range(stride)]
    results: list[list[R]] = []
    pool = ProcessPoolExecutor(helpers, timeout=10, env={"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"})
    try:
        futures = [pool.submit(there, batch) for batch in batches]
        for batch, future in reversed(list(zip(batches, futures, strict=True))):
            done = None
            with suppress(BrokenExecutor):
                done = None if future.cancel() else future.result()
            results.insert(0, done or here(batch))
    finally:
        pool.shutdown(wait=False)
    return [results[i % stride][i // stride] for i in range(len(items))]
