"""Some seconds of work, shared with helper processes on the other cores."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from typing import TypeVar

B = TypeVar("B")
R = TypeVar("R")
_MOST_HELPERS = 3


def last_first(batches: Iterable[B], here: Callable[[B], R], there: Callable[[B], R | None]) -> Iterator[R]:
    """Each batch's result. This process works ``here`` from the end, and helpers from the start, until they meet.

    ``there`` is sent to the helpers, and gives what ``here`` does or None. Whatever they fail at is done here.
    """
    from joblib import cpu_count
    from joblib.externals.loky import ProcessPoolExecutor

    helpers = min(cpu_count() - 1, _MOST_HELPERS)
    if not helpers:
        yield from map(here, reversed(list(batches)))
        return
    pool = ProcessPoolExecutor(helpers, timeout=10, env={"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"})
    try:
        sent = [(batch, pool.submit(there, batch)) for batch in batches]
        for batch, future in reversed(sent):
            done = None
            with suppress(BrokenExecutor):
                done = None if future.cancel() else future.result()
            yield done or here(batch)
    finally:
        pool.shutdown(wait=False)
