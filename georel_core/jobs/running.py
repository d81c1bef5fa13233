"""Carry out a request, with its executor, its journal and an estimate of the time left."""

import shutil
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from georel_core.base.paths import home
from georel_core.base.running import Work
from georel_core.jobs.executors import executor_for
from georel_core.jobs.journal import Journal
from georel_core.jobs.tasks import Request, Task

Report = Callable[[float, float | None], object]  # told the share that is done, and the seconds left


class _Pace:
    """It is taken from the first batch that was really run, which leaves out the set-up and any replay."""

    def __init__(self, journal: Journal, report: Report) -> None:
        self._journal = journal
        self._report = report
        self._start_time: float | None = None
        self._start_share = 0.0

    def __call__(self, share: float) -> None:
        if self._journal.replaying or self._start_time is None:
            self._start_time = time.monotonic()
            self._start_share = share
        elapsed = time.monotonic() - self._start_time
        done = share - self._start_share
        if done > 0 and elapsed > 1:
            self._report(share, elapsed * (1 - share) / done)
        else:
            self._report(share, None)


def carry_out(
    request: Request, task: Task, journal_file: Path | str, report: Report, so_far: Callable[[Any], object] = id
) -> Any:
    """The task's samples. ``so_far`` is given each partial result."""
    with (
        executor_for(request.workers, request.cluster) as executor,
        closing(Journal(journal_file, executor)) as journal,
    ):
        return task(request, Work(journal, _Pace(journal, report), so_far))


def run_here(request: Request, task: Task, report: Report) -> Any:
    """For a command. The same command resumes one that was cut short; one that finished leaves nothing behind."""
    folder = home() / "unfinished" / request.key
    with ExitStack() as stack:
        journal: Path | str = ":memory:"
        with suppress(OSError, Timeout):  # no folder to write in, or the same command is running beside this one
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(folder / "lock", timeout=0))
            journal = folder / "journal.sqlite"
        samples = carry_out(request, task, journal, report)
    if isinstance(journal, Path):
        shutil.rmtree(folder, ignore_errors=True)
    return samples
