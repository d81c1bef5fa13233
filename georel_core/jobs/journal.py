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
        self._executor, self._calls, self.replaying = executor, 0, False
        self._db: sqlite3.Connection | None = None
        with suppress(sqlite3.Error):
            self._db = sqlite3.connect(file, isolation_level=None)
            self._db.execute("PRAGMA synchronous = OFF")
            self._db.execute("CREATE TABLE IF NOT EXISTS batches (key BLOB PRIMARY KEY, result BLOB NOT NULL)")

    def close(self) -> None:
        if self._db is not None:
            self._db.close()

    def map(self, function: Callable[[Any], Any], batches: Iterable[Any], /) -> Iterator[Any]:
        self._calls += 1
        call, keys, rest = str(self._calls).encode(), deque[bytes](), iter(batches)

        def noted(batch: Any) -> Any:
            digest = hashlib.sha256(call)
            digest.update(np.ascontiguousarray(batch).data)
            keys.append(digest.digest())
            return batch

        # Results are written in order, so the first that is missing ends the replay.
        while (batch := next(map(noted, rest), None)) is not None and (kept := self._read(keys[0])) is not None:
            keys.popleft()
            self.replaying = True
            yield kept
        if batch is None:
            return
        self.replaying = False
        for result in (self._executor.map if self._executor else map)(function, chain([batch], map(noted, rest))):
            np.save(stream := io.BytesIO(), result, allow_pickle=False)
            self._execute("INSERT OR REPLACE INTO batches VALUES (?, ?)", keys.popleft(), stream.getvalue())
            yield result

    def _read(self, key: bytes) -> Any:
        row = self._execute("SELECT result FROM batches WHERE key = ?", key)
        return row and np.load(io.BytesIO(row[0]), allow_pickle=False)

    def _execute(self, statement: str, *values: bytes) -> Any:
        with suppress(sqlite3.Error):
            return self._db and self._db.execute(statement, values).fetchone()
        return None
