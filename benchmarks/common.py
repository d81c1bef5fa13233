"""What the benchmarks share. Each compares figures from one run, so that they hold on any machine."""

import os
import platform
import time
from collections.abc import Callable


def machine() -> str:
    return f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}"


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The best of a few runs, which is the one that other programs disturbed least."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def verdict(label: str, measured: str, target: str, met: bool) -> bool:
    print(f"{label:<64} {measured:>16}   target {target:<14} {'met' if met else 'MISSED'}")
    return met
