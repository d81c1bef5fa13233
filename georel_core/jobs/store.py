"""Long runs as folders, each carried out by a process of its own, so that it outlives a page and the server.

A run's process holds the folder's lock. A run that has not ended and whose lock is free was interrupted.
"""

import os
import re
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Literal

from filelock import FileLock, Timeout

import georel_core
from georel_core.base.case import Case
from georel_core.base.errors import InputError
from georel_core.base.paths import home, replacing
from georel_core.jobs.tasks import Request

_STARTING_SECONDS = 30
_MOST_KEPT = 60
_MOST_WAITING = 20
_MOST_STARTS = 5
_ATTEMPTS = 20
_WORKER = "georel_core.analyses.frame.worker"  # it knows the tasks


class State(Case):
    """``starts`` counts the processes that have taken it up since it last made progress."""

    stage: Literal["starting", "queued", "running", "done", "cancelled", "failed"] = "starting"
    share: float = 0.0
    seconds_left: float | None = None
    message: str = ""
    starts: int = 0

    @property
    def ended(self) -> bool:
        """Whether it will go no further unless it is started again."""
        return self.stage in ("done", "cancelled", "failed")


def runs_folder() -> Path:
    """Where this user's long runs are."""
    return home() / "runs"


@dataclass(frozen=True)
class Job:
    """One run's folder: its request, its state, its journal and its result."""

    folder: Path

    @classmethod
    def find(cls, key: str, folder: Path | None = None) -> "Job | None":
        """The run whose request has this key, if it was ever started."""
        job = cls((folder or runs_folder()) / key)
        if re.fullmatch("[0-9a-f]{24}", key) and (job.folder / "request.json").is_file():
            return job
        return None

    @classmethod
    def start(cls, request: Request, folder: Path | None = None) -> "Job":
        """Start a run, or resume one that was cancelled. One that is going on is left to go on."""
        job = cls((folder or runs_folder()) / request.key)
        others = [other for other in all_jobs(job.folder.parent) if other != job]
        waiting = sum(not other.state.ended for other in others)
        if waiting >= (_MOST_WAITING if folder is None else 2):
            raise InputError(f"{waiting} runs are waiting already. Cancel one, or wait for it to end.")
        try:
            job.folder.mkdir(parents=True, exist_ok=True)
            if not job.is_alive:
                job.write("request.json", request.model_dump_json().encode())
                (job.folder / "cancel").unlink(missing_ok=True)
                job._launch(job.state.but(starts=0))
        except OSError as error:
            raise InputError(f"the run cannot be kept: {error.strerror or error}.", str(job.folder)) from None
        for old in [other for other in others if other.state.ended][_MOST_KEPT:]:
            shutil.rmtree(old.folder, ignore_errors=True)
        return job

    @property
    def request(self) -> Request:
        """What it was asked to do."""
        return Request.model_validate_json((self.folder / "request.json").read_bytes())

    @property
    def started(self) -> datetime:
        """When it was last asked for."""
        return datetime.fromtimestamp((self.folder / "request.json").stat().st_mtime)

    @property
    def state(self) -> State:
        """As its process last wrote it."""
        for _ in range(_ATTEMPTS):
            try:
                return State.model_validate_json((self.folder / "state.json").read_bytes())
            except PermissionError:  # on Windows, while it is being replaced
                time.sleep(0.02)
            except (OSError, ValueError):
                break
        return State()

    @property
    def is_alive(self) -> bool:
        """Whether a process is working on it, or is about to."""
        with suppress(OSError):
            age = time.time() - (self.folder / "state.json").stat().st_mtime
            if self.state.stage == "starting" and age < _STARTING_SECONDS:
                return True
        try:
            with FileLock(self.folder / "lock", timeout=0):
                return False
        except Timeout:
            return not self.state.ended

    @property
    def is_cancelled(self) -> bool:
        """Whether it has been asked to stop."""
        return (self.folder / "cancel").exists()

    def cancel(self) -> None:
        """Ask it to stop. Its journal stays, so starting it again goes on from there."""
        (self.folder / "cancel").touch()
        self.resume()

    def resume(self) -> None:
        """Take up a run that was interrupted."""
        if self.is_alive:
            return
        state = self.state
        if state.ended:
            return
        if self.is_cancelled:
            self.set(state.but(stage="cancelled"))
        elif state.starts >= _MOST_STARTS:
            self.set(state.but(stage="failed", message="Its process keeps ending, perhaps for want of memory."))
        else:
            self._launch(state)

    def packed_result(self) -> bytes:
        """The whole result once it is done, and before that the latest partial one. ``OSError`` if there is none."""
        return (self.folder / "result.npz").read_bytes()

    def set(self, state: State) -> None:
        """Write its state."""
        self.write("state.json", state.model_dump_json().encode())

    def write(self, name: str, data: bytes) -> None:
        """Write one of its files, whole or not at all."""
        for attempt in range(1, _ATTEMPTS + 1):
            try:
                with replacing(self.folder / name) as partial:
                    partial.write_bytes(data)
                return
            except PermissionError:  # on Windows, while it is being read
                if attempt == _ATTEMPTS:
                    raise
                time.sleep(0.02)

    def _launch(self, state: State) -> None:
        self.set(state.but(stage="starting", seconds_left=None, message="", starts=state.starts + 1))
        paths = [str(Path(georel_core.__file__).parents[1]), os.environ.get("PYTHONPATH")]
        flags = getattr(subprocess, "CREATE_NO_WINDOW", 0) | getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)
        with (self.folder / "log.txt").open("ab") as log:
            subprocess.Popen(
                [sys.executable, "-m", _WORKER, str(self.folder.absolute())],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, paths))},
                start_new_session=True,
                creationflags=flags,
            )


def all_jobs(folder: Path | None = None) -> list[Job]:
    """Newest first."""
    started = {}
    for file in (folder or runs_folder()).glob("*/request.json"):
        with suppress(OSError):
            started[Job(file.parent)] = file.stat().st_mtime
    return sorted(started, key=started.__getitem__, reverse=True)


def resume_all() -> None:
    """Take up every run that was interrupted."""
    for job in all_jobs():
        with suppress(OSError):
            job.resume()
