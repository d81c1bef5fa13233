"""The process that carries out one long run. It waits for its turn, so that only a few go at once."""

import os
import time
from contextlib import ExitStack, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from georel_core import __version__
from georel_core.base.errors import InputError, Question
from georel_core.base.packing import pack
from georel_core.base.running import Stopped
from georel_core.jobs.running import carry_out
from georel_core.jobs.store import Job, runs_folder
from georel_core.jobs.tasks import Task

AT_ONCE = "GEOREL_LONG_RUNS"


def _take_turn(job: Job, stack: ExitStack) -> None:
    """The one at the head of the queue holds its lock, and takes the next slot to come free."""
    setting = os.environ.get(AT_ONCE, "")
    slots = max(int(setting), 1) if setting.isdigit() else 1
    runs_folder().mkdir(parents=True, exist_ok=True)
    head = FileLock(runs_folder() / "queue.lock", timeout=0)
    try:
        while not job.is_cancelled:
            with suppress(Timeout):
                if not head.is_locked:
                    head.acquire()
                for slot in range(slots):
                    with suppress(Timeout):
                        stack.enter_context(FileLock(runs_folder() / f"slot{slot}.lock", timeout=0))
                        return
            time.sleep(0.3)
        raise Stopped
    finally:
        head.release()


def _run(job: Job, task: Task) -> None:
    state = job.state
    written = 0.0

    def report(share: float, seconds_left: float | None) -> None:
        nonlocal state, written
        if time.monotonic() > written + 0.4:
            if job.is_cancelled or not job.folder.is_dir():
                raise Stopped
            if share > state.share:
                state = state.but(share=share, starts=0)
            state = state.but(seconds_left=seconds_left)
            job.set(state)
            written = time.monotonic()

    def keep(result: object) -> None:
        job.write("result.npz", pack(result))

    with ExitStack() as stack:
        try:
            if job.request.version != __version__:  # its journal may hold other numbers than this version's
                raise InputError(f"it was started by GeoRel {job.request.version}.")
            job.set(state.but(stage="queued"))
            _take_turn(job, stack)
            state = state.but(stage="running")
            job.set(state)
            keep(carry_out(job.request, task, job.folder / "journal.sqlite", report, keep))
            (job.folder / "journal.sqlite").unlink(missing_ok=True)
            job.set(state.but(stage="done", share=1.0))
        except Stopped:
            job.set(state.but(stage="cancelled"))
        except (InputError, Question) as error:
            job.set(state.but(stage="failed", message=str(error)))
        except Exception as error:
            message = f"It stopped on an error ({type(error).__name__}); see its log.txt."
            job.set(state.but(stage="failed", message=message))
            raise


def work_on(folder: Path, task: Task) -> None:
    """Carry out the run in this folder, unless it has ended or another process has it."""
    with suppress(Timeout), FileLock(folder / "lock", timeout=3):
        if not Job(folder).state.ended:
            _run(Job(folder), task)
