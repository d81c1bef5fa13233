"""An executor that keeps each batch's result on disk.

A run is a function of its seed, so to resume one is to run it again: the batches that were done come from the journal.
"""

import hashlib
import io
import sqlite3
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from georel_core.base.running import Executor


class Journal:
    """Batches and results must be arrays. ``replaying`` is true while the latest result came from the disk.

    A disk that fails loses only the ability to resume.
    """

    def __init__(self, file: Path | str, executor: Executor | None) -> None:
        self._executor = executor
        self._calls = 0
        self.replaying = False
        self._db: sqlite3.Connection | None = None
        with suppress(sqlite3.Error):
            self._db = sqlite3.connect(file, isolation_level=None)
            self._db.execute("PRAGMA synchronous = OFF")
            self._db.execute("CREATE TABLE IF NOT EXISTS batches (key BLOB PRIMARY KEY, result BLOB NOT NULL)")

    def close(self) -> None:
        """Let go of the file."""
        if self._db is not None:
            self._db.close()

    def map(self, function: Callable[[Any], Any], batches: Iterable[Any], /) -> Iterator[Any]:
        """Each batch's result in order: from the disk as far as that goes, and then from the executor."""
        self._calls += 1
        call = str(self._calls).encode()
        keys = deque[bytes]()  # of the batches that have been taken and have no result yet

        def noted(batch: Any) -> Any:
            digest = hashlib.sha256(call)
            digest.update(np.ascontiguousarray(batch).data)
            keys.append(digest.digest())
            return batch

        waiting = map(noted, batches)
        for batch in waiting:
            replayed = self._read(keys[0])
            if replayed is None:  # results are written in order, so the first that is missing ends the replay
                yield from self._run(function, chain([batch], waiting), keys)
                return
            keys.popleft()
            self.replaying = True
            yield replayed

    def _run(self, function: Callable[[Any], Any], batches: Iterable[Any], keys: deque[bytes]) -> Iterator[Any]:
        self.replaying = False
        results = self._executor.map(function, batches) if self._executor else map(function, batches)
        for result in results:
            stream = io.BytesIO()
            np.save(stream, result, allow_pickle=False)
            self._execute("INSERT OR REPLACE INTO batches VALUES (?, ?)", keys.popleft(), stream.getvalue())
            yield result

    def _read(self, key: bytes) -> Any:
        row = self._execute("SELECT result FROM batches WHERE key = ?", key)
        if row is None:
            return None
        return np.load(io.BytesIO(row[0]), allow_pickle=False)

    def _execute(self, statement: str, *values: bytes) -> Any:
        if self._db is not None:
            with suppress(sqlite3.Error):
                return self._db.execute(statement, values).fetchone()
        return None
