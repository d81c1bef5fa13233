"""Every uploaded file's bytes. One that mostly repeats an earlier file is stored as the difference."""

import hashlib
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from georel_core.site.database import Db, Site

_SMALLEST_SHARED = 256  # bytes


class Earlier(NamedTuple):
    """A stored file that a new one may repeat. ``size`` is None if it is not known."""

    sha256: str
    size: int | None


class _Shared(NamedTuple):
    """The bytes from ``start`` to ``end`` of the earlier file stand at ``at`` in the new one."""

    start: int
    end: int
    at: int


@lru_cache(maxsize=2)  # one file's, and its beginning's
def sha256_of(data: bytes, size: int | None = None) -> str:
    """Of the data, or of their first bytes."""
    return hashlib.sha256(memoryview(data)[:size]).hexdigest()


def begins_with(data: bytes, earlier: Earlier) -> bool:
    """Whether the data are the earlier file with something added to its end."""
    if earlier.size is None or earlier.size >= len(data):
        return False
    return sha256_of(data, earlier.size) == earlier.sha256


def keep_file(db: Db, data: bytes, earlier: Earlier | None = None) -> str:
    """Store a file's bytes, once however often they come, and give their SHA-256."""
    digest = sha256_of(data)
    if db.execute("SELECT 1 FROM files WHERE sha256 = ?", (digest,)).fetchone():
        return digest
    shared = None
    if earlier is not None and len(data) > _SMALLEST_SHARED:
        if begins_with(data, earlier):
            shared = _Shared(0, earlier.size or 0, 0)
        else:
            shared = _shared_run(read_file(db, earlier.sha256), data)
    if earlier is None or shared is None:
        db.execute("INSERT INTO files (sha256, data) VALUES (?, ?)", (digest, data))
        return digest
    tail = data[shared.at + shared.end - shared.start :]
    db.execute(
        "INSERT INTO files (sha256, data, base, head, copy_from, copy_to) VALUES (?, ?, ?, ?, ?, ?)",
        (digest, tail, earlier.sha256, data[: shared.at], shared.start, shared.end),
    )
    return digest


def _shared_run(old: bytes, new: bytes) -> _Shared | None:
    """The run of bytes around the middle of the old file that the new one has too, if it is half of the new one.

    That finds a file that grows at its top, one whose header counts its rows, and one that drops its oldest rows.
    """
    middle = len(old) // 2
    found = new.find(old[middle : middle + _SMALLEST_SHARED])
    if len(old) < 2 * _SMALLEST_SHARED or found < 0:
        return None
    after = _common_length(old[middle:], new[found:])
    before = _common_length(old[:middle][::-1], new[:found][::-1])
    if before + after < len(new) / 2:
        return None
    return _Shared(middle - before, middle + after, found - before)


def _common_length(one: bytes, other: bytes) -> int:
    size = min(len(one), len(other))
    differs = np.frombuffer(one[:size], np.uint8) != np.frombuffer(other[:size], np.uint8)
    return int(differs.argmax()) if differs.any() else size


def read_file(db: Db, digest: str) -> bytes:
    """The bytes of the stored file with this SHA-256, gathered from each earlier file that it repeats."""
    heads: list[bytes] = []
    tails: list[bytes] = []
    start = 0  # of the bytes that are still wanted, within the file that is being looked at
    end = 2**62
    base: str | None = digest
    while base is not None and start < end:
        row = db.execute("SELECT data, base, head, copy_from, copy_to FROM files WHERE sha256 = ?", (base,)).fetchone()
        tail, base, head, copy_from, copy_to = row
        if base is None:
            heads.append(tail[start:end])
            break
        tail_at = len(head) + copy_to - copy_from
        heads.append(head[start:end])
        tails.append(tail[max(start - tail_at, 0) : max(end - tail_at, 0)])
        start = copy_from + max(start - len(head), 0)
        end = copy_from + min(end, tail_at) - len(head)
    return b"".join(heads + tails[::-1])


def kept_file(site: Site, digest: str) -> bytes:
    """The same, in a transaction of its own."""
    with site.read() as db:
        return read_file(db, digest)
