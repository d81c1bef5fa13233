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
from georel_core.jobs.tasks import Request

Report = Callable[[float, float | None], object]  # told the share that is done, and the seconds left


def carry_out(request: Request, journal_file: Path | str, report: Report, so_far: Callable[[Any], object] = id) -> Any:
    with (
        executor_for(request.workers, request.cluster) as executor,
        closing(Journal(journal_file, executor)) as journal,
    ):
        start: list[tuple[float, float]] = []

        def progress(share: float) -> None:
            """The pace is taken from the first batch that was really run, which leaves out the set-up."""
            if journal.replaying or not start:
                start[:] = [(time.monotonic(), share)]
            elapsed, done = time.monotonic() - start[0][0], share - start[0][1]
            report(share, elapsed * (1 - share) / done if done > 0 and elapsed > 1 else None)

        return request.run(Work(journal, progress, so_far))


def run_here(request: Request, report: Report) -> Any:
    """For a command. The same command resumes one that was cut short; one that finished leaves nothing behind."""
    folder = home() / "unfinished" / request.key
    with ExitStack() as stack:
        journal: Path | str = ":memory:"
        with suppress(OSError, Timeout):  # no folder to write in, or the same command is running beside this one
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(folder / "lock", timeout=0))
            journal = folder / "journal.sqlite"
        found = carry_out(request, journal, report)
    if isinstance(journal, Path):
        shutil.rmtree(folder, ignore_errors=True)
    return found
