"""Reading settings: the answers given for an instrument's file serve its next one."""

import json
import re
from collections.abc import Callable, Collection, Iterable
from contextlib import AbstractContextManager, suppress
from functools import lru_cache
from typing import NamedTuple

from pydantic import Field

from georel_core.base.errors import InputError, Question
from georel_core.base.text import name_key, some
from georel_core.readers.content import FileContent, layout_of, read_bytes
from georel_core.readers.options import ReadOptions
from georel_core.site.database import Db
from georel_core.site.places import Places
from georel_core.site.settings import Document
from georel_core.site.uploads import LIVE, Upload, read_uploads

# The answers that are about how a file is laid out, and not about its one instrument.
_OF_A_LAYOUT = {"date_order", "decimal", "unit", "depth_unit", "column", "encoding", "values", "zero", "vertical",
                "azimuth", "map", "sheet", "read_as", "name_column"}  # fmt: skip
_MOST_TRIED = 20  # of the earlier files with one layout


class SavedOptions(Document):
    """The options with which an instrument's files were last read.

    They are stored under the instrument's name, and under the name that its files give. Files of one name may serve
    several instruments, each with its own options.
    """

    KIND = "reader"
    options: tuple[ReadOptions, ...] = Field(min_length=1)


class ReadWith(NamedTuple):
    """What a file holds, and the options with which it was read. ``like`` is another instrument's that gave them."""

    content: FileContent
    options: ReadOptions
    like: Upload | None = None


class Memory:
    """A site's saved options, which are looked up as they are wanted, with its register and its zone."""

    def __init__(self, transaction: Callable[[], AbstractContextManager[Db]], places: Places) -> None:
        self._transaction = transaction
        self._places = places

    def read(self, file: str, data: bytes, options: ReadOptions) -> FileContent:
        """A file, for this site."""
        return read_bytes(file, data, options, self._places.names, self._places.zone)

    def with_layout(self, layout: str) -> list[Upload]:
        """The imports that stand, and were given answers about this layout. Newest first."""
        with self._transaction() as db:
            return read_uploads(db, f"{LIVE} AND json_extract(reading, '$.layout') = ?", (layout,))

    def under(self, names: Iterable[str]) -> list[ReadOptions]:
        """The options under the first of these names, in order of their keys, that has any."""
        keys = json.dumps([name_key(name) for name in names])
        query = (
            "SELECT body FROM documents WHERE kind = 'reader' AND key IN (SELECT value FROM json_each(?)) ORDER BY key"
        )
        with self._transaction() as db:
            row = db.execute(query, (keys,)).fetchone()
        return list(_parsed(row["body"]).options) if row else []

    def every(self) -> list[ReadOptions]:
        """All of them."""
        with self._transaction() as db:
            rows = db.execute("SELECT body FROM documents WHERE kind = 'reader' GROUP BY body ORDER BY min(key)")
            return [options for (body,) in rows for options in _parsed(body).options]


@lru_cache(maxsize=4096)
def _parsed(body: str) -> SavedOptions:
    return SavedOptions.model_validate_json(body)


def read_as_before(file: str, data: bytes, answers: ReadOptions, saved: Memory) -> list[ReadWith]:
    """Read a file with the options that are saved for the instrument that it turns out to be from.

    ``answers`` are the user's for this file, and win over saved ones. If the file's columns have been imported as
    separate instruments, it is read once for each. If the saved options do not suit it, the answers alone are used.
    """
    from_answers: FileContent | InputError | Question
    try:
        from_answers = saved.read(file, data, answers)
    except (InputError, Question) as stop:
        from_answers = stop

    if answers.name:
        candidates = _saved_for_instrument(saved, answers.name)
    elif isinstance(from_answers, FileContent):
        candidates = saved.under(from_answers.own_names)
    else:
        candidates = _saved_by_trial(file, data, answers, saved)
    merged = [with_answers(options, answers) for options in _one_for_each_column(file, candidates, answers)]

    if isinstance(from_answers, FileContent) and merged == [to_remember(from_answers, answers)]:
        return [ReadWith(from_answers, merged[0])]  # it has settled by itself all that is saved
    if merged and merged != [answers]:
        try:
            return [ReadWith(saved.read(file, data, options), options) for options in merged]
        except InputError:
            if not isinstance(from_answers, FileContent):
                raise
    if isinstance(from_answers, FileContent):
        return [ReadWith(from_answers, answers)]
    if isinstance(from_answers, Question) and from_answers.field in _OF_A_LAYOUT:
        fitting = _read_like_others(file, data, answers, saved)
        if len(fitting) == 1:  # if such files have been given different answers, none serves
            return fitting
    raise from_answers


def _read_like_others(file: str, data: bytes, answers: ReadOptions, saved: Memory) -> list[ReadWith]:
    """With the answers for a file of the same headings, whose instruments' names have the same letters: PZ-1, PZ-2."""
    by_answers: dict[str, list[Upload]] = {}
    for upload in saved.with_layout(layout_of(file, data)):
        by_answers.setdefault(upload.given.model_dump_json(include=_OF_A_LAYOUT), []).append(upload)
    fitting = []
    for given, earlier in list(by_answers.items())[:_MOST_TRIED]:
        options = with_answers(ReadOptions.model_validate_json(given), answers)
        with suppress(InputError, Question):
            content = saved.read(file, data, options)
            families = _families(content.names)
            like = [
                upload
                for upload in earlier
                if families and "" not in families and families <= _families(upload.streams)
            ]
            if like:
                fitting.append(ReadWith(content, options, like[0]))
    return fitting


def _families(names: Iterable[str]) -> set[str]:
    return {re.sub(r"[\d ]", "", name_key(name)) for name in names}


def layout_to_remember(file: str, data: bytes, answers: ReadOptions) -> str:
    """The file's layout, if the user's answers are about that."""
    is_answered = bool(answers.model_dump(include=_OF_A_LAYOUT, exclude_defaults=True))
    return layout_of(file, data) if is_answered else ""


def to_remember(content: FileContent, used: ReadOptions) -> ReadOptions:
    """The options used and what this file settled by itself. An override holds only against what this file stated."""
    overruled = {field: content.overruled.get(field, used.overruled.get(field, ())) for field in used.overriding}
    return used.but(**{**content.learned, "overruled": overruled})


def save_options(db: Db, content: FileContent, used: ReadOptions) -> None:
    """Save them for the file's instruments. A survey's time, and whose it is, cannot hold for the next file."""
    overrides = [field for field in used.override if field not in ("time", "which_casing")]
    new = to_remember(content, used.but(time=None, which_casing=None, override=overrides))
    if used.name and not _gives_name(content, used.name):  # a file of several instruments ignores the name
        new = new.but(name=None)
    alone = SavedOptions(options=(new,)).model_dump_json(exclude_defaults=True)
    for key, earlier in _saved_for(db, content).items():
        others = [options for options in earlier if _serves_another_instrument(options, new)]
        if earlier != (*others, new):
            body = SavedOptions(options=(*others, new)).model_dump_json(exclude_defaults=True) if others else alone
            db.execute("INSERT OR REPLACE INTO documents VALUES ('reader', ?, ?)", (key, body))


def forget_options(db: Db, content: FileContent, answers: ReadOptions) -> None:
    """Take answers that were given for this file out of the options that are saved for its instruments."""
    given = answers.model_dump(exclude_defaults=True, exclude={"override", "overruled"})
    for key, earlier in _saved_for(db, content).items():
        kept = []
        for options in earlier:
            if _serves_another_instrument(options, answers):
                kept.append(options)
            else:
                kept.append(
                    without(options, [name for name in given if getattr(options, name) == getattr(answers, name)])
                )
        if tuple(kept) != earlier:
            body = SavedOptions(options=tuple(kept)).model_dump_json(exclude_defaults=True)
            db.execute("UPDATE documents SET body = ? WHERE kind = 'reader' AND key = ?", (body, key))


def without(options: ReadOptions, fields: Collection[str]) -> ReadOptions:
    """The same, with these answers not given."""
    left = {name: value for name, value in options if name not in fields}
    left["override"] = [name for name in options.override if name not in fields]
    left["overruled"] = {name: stated for name, stated in options.overruled.items() if name not in fields}
    return ReadOptions.checked(**left)


def _gives_name(content: FileContent, name: str) -> bool:
    """Whether it is the name of a survey or a series, or of a point whose inputs the series are."""
    return name in content.names or all(each.startswith(f"{name} ") for each in content.names)


def _saved_for(db: Db, content: FileContent) -> dict[str, tuple[ReadOptions, ...]]:
    """By the key of each name that a file's instruments go by, the options that are saved under it."""
    saved: dict[str, tuple[ReadOptions, ...]] = dict.fromkeys(map(name_key, content.names | content.own_names), ())
    query = "SELECT key, body FROM documents WHERE kind = 'reader' AND key IN (SELECT value FROM json_each(?))"
    return saved | {key: _parsed(body).options for key, body in db.execute(query, (json.dumps(list(saved)),))}


def _serves_another_instrument(earlier: ReadOptions, new: ReadOptions) -> bool:
    """By their names if both have one, and by their columns if only one has."""
    if earlier.name and new.name:
        return name_key(earlier.name) != name_key(new.name)
    if not earlier.name and not new.name:
        return False
    if earlier.column is None or new.column is None:
        return False
    return earlier.column != new.column


def _saved_for_instrument(saved: Memory, name: str) -> list[ReadOptions]:
    """The options under this name, less those that name another instrument."""
    under_name = saved.under([name])
    return [options for options in under_name if not options.name or name_key(options.name) == name_key(name)]


def _saved_by_trial(file: str, data: bytes, answers: ReadOptions, saved: Memory) -> list[ReadOptions]:
    """For a file that stops before it gives its name: try each set of saved options, only to learn that name."""
    trials = {}
    for options in saved.every():
        trials[options.but(name=None).model_dump_json()] = options  # once, if only their names differ
    for options in trials.values():
        try:
            content = saved.read(file, data, with_answers(options, answers))
        except (InputError, Question):
            continue
        candidates = saved.under(content.own_names)
        if candidates:
            return candidates
    return []


def _one_for_each_column(file: str, candidates: list[ReadOptions], answers: ReadOptions) -> list[ReadOptions]:
    """The latest options for each column, or for the one asked for. If one has been several instruments, ask."""
    by_column = {options.column: options for options in candidates}
    names = sorted({options.name for options in candidates if options.name})
    if len(names) > len(by_column):
        raise Question("name", f"Files like this have been {some(names)}. Which is this one?", file, names)
    if answers.column:
        return [options for column, options in by_column.items() if column == answers.column]
    return list(by_column.values())


def with_answers(saved: ReadOptions, answers: ReadOptions) -> ReadOptions:
    """The saved options, with every answer that the user gave in place of the saved one."""
    changes = {field: value for field, value in answers if value not in (None, {}, ())}
    changes["override"] = sorted({*saved.override, *answers.override})
    changes["overruled"] = {name: stated for name, stated in saved.overruled.items() if name not in answers.overriding}
    return saved.but(**changes)
