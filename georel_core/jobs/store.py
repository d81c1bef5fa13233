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
from pathlib import Path
from typing import Any, Literal

from filelock import FileLock, Timeout

import georel_core
from georel_core.base.case import Case
from georel_core.base.errors import InputError
from georel_core.base.packing import Unreadable, unpack
from georel_core.base.paths import home, replacing
from georel_core.jobs.tasks import Request

_STARTING_SECONDS = 30
_MOST_KEPT, _MOST_WAITING, _MOST_STARTS = 60, 20, 5


class State(Case):
    """``starts`` counts the processes that have taken it up since it last made progress."""

    stage: Literal["starting", "queued", "running", "done", "cancelled", "failed"] = "starting"
    share: float = 0.0
    seconds_left: float | None = None
    message: str = ""
    starts: int = 0

    @property
    def ended(self) -> bool:
        return self.stage in ("done", "cancelled", "failed")


def runs_folder() -> Path:
    return home() / "runs"


@dataclass(frozen=True)
class Job:
    folder: Path

    @classmethod
    def find(cls, key: str, folder: Path | None = None) -> "Job | None":
        found = (folder or runs_folder()) / key
        return cls(found) if re.fullmatch("[0-9a-f]{24}", key) and (found / "request.json").is_file() else None

    @classmethod
    def start(cls, request: Request, folder: Path | None = None) -> "Job":
        """The same request finds the run that is going on or done, and resumes one that was cancelled."""
        job = cls((folder or runs_folder()) / request.key)
        others = [one for one in all_jobs(job.folder.parent) if one != job]
        if (waiting := sum(not one.state.ended for one in others)) >= (_MOST_WAITING if folder is None else 2):
            raise InputError(f"{waiting} runs are waiting already. Cancel one, or wait for it to end.")
        try:
            job.folder.mkdir(parents=True, exist_ok=True)
            if not job.is_alive and (job.state.stage != "done" or job.result() is None):
                job.write("request.json", request.model_dump_json().encode())
                (job.folder / "cancel").unlink(missing_ok=True)
                job._launch(job.state.but(starts=0))
        except OSError as error:
            raise InputError(f"the run cannot be kept: {error.strerror or error}.", str(job.folder)) from None
        for old in [one for one in others if one.state.ended][_MOST_KEPT:]:
            shutil.rmtree(old.folder, ignore_errors=True)
        return job

    @property
    def request(self) -> Request:
        return Request.model_validate_json((self.folder / "request.json").read_bytes())

    @property
    def state(self) -> State:
        for _ in range(20):
            try:
                return State.model_validate_json((self.folder / "state.json").read_bytes())
            except PermissionError:  # on Windows, while it is being replaced
                time.sleep(0.02)
            except (OSError, ValueError):
                break
        return State()

    @property
    def is_alive(self) -> bool:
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
        return (self.folder / "cancel").exists()

    def cancel(self) -> None:
        (self.folder / "cancel").touch()
        self.resume()

    def resume(self) -> None:
        """Take up a run that was interrupted."""
        if self.is_alive or (state := self.state).ended:
            return
        if self.is_cancelled:
            self.set(state.but(stage="cancelled"))
        elif state.starts >= _MOST_STARTS:
            self.set(state.but(stage="failed", message="Its process keeps ending, perhaps for want of memory."))
        else:
            self._launch(state)

    def result(self) -> Any:
        """The whole result once it is done, and before that the latest partial one. None if there is none."""
        try:
            return unpack(self.request.result_type, (self.folder / "result.npz").read_bytes())
        except (OSError, Unreadable):
            return None

    def set(self, state: State) -> None:
        self.write("state.json", state.model_dump_json().encode())

    def write(self, name: str, data: bytes) -> None:
        for attempts_left in range(20, -1, -1):
            with suppress(*[PermissionError] * bool(attempts_left)):  # on Windows, while it is being read
                with replacing(self.folder / name) as partial:
                    partial.write_bytes(data)
                return
            time.sleep(0.02)

    def _launch(self, state: State) -> None:
        self.set(state.but(stage="starting", seconds_left=None, message="", starts=state.starts + 1))
        paths = [str(Path(georel_core.__file__).parents[1]), os.environ.get("PYTHONPATH")]
        flags = getattr(subprocess, "CREATE_NO_WINDOW", 0) | getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)
        with (self.folder / "log.txt").open("ab") as log:
            subprocess.Popen(
                [sys.executable, "-m", "georel_core.jobs.worker", str(self.folder.absolute())],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, paths))},
                start_new_session=True,
                creationflags=flags,
            )


def all_jobs(folder: Path | None = None) -> list[Job]:
    """Newest first."""
    asked = []
    for file in (folder or runs_folder()).glob("*/request.json"):
        with suppress(OSError):
            asked.append((file.stat().st_mtime, file.parent))
    return [Job(path) for _, path in sorted(asked, reverse=True)]


def resume_all() -> None:
    for job in all_jobs():
        with suppress(OSError):
            job.resume()
