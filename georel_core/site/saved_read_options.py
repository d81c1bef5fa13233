"""Reading settings: the answers given for an instrument's file serve its next one."""

from collections.abc import Iterable
from typing import NamedTuple

from pydantic import Field

from georel_core.base.errors import InputError, Question
from georel_core.base.text import name_key, some
from georel_core.readers.files import FileContent, read_bytes
from georel_core.readers.options import ReadOptions
from georel_core.site.database import Db
from georel_core.site.settings import Document


class SavedOptions(Document):
    """The options with which an instrument's files were last read.

    They are stored under the instrument's name, and under the name that its files give. Files of one name may serve
    several instruments, each with its own options.
    """

    KIND = "reader"
    options: tuple[ReadOptions, ...] = Field(min_length=1)


class ReadWith(NamedTuple):
    """What a file holds, and the options with which it was read."""

    content: FileContent
    options: ReadOptions


def read_as_before(file: str, data: bytes, answers: ReadOptions, saved: dict[str, SavedOptions]) -> list[ReadWith]:
    """Read a file with the options that are saved for the instrument that it turns out to be from.

    ``answers`` are the user's for this file, and win over saved ones. If the file's columns have been imported as
    separate instruments, it is read once for each. If the saved options do not suit it, the answers alone are used.
    """
    from_answers: FileContent | InputError | Question
    try:
        from_answers = read_bytes(file, data, answers)
    except (InputError, Question) as stop:
        from_answers = stop

    if answers.name:
        candidates = _saved_for_instrument(saved, answers.name)
    elif isinstance(from_answers, FileContent):
        candidates = _saved_under(saved, from_answers.own_names)
    else:
        candidates = _saved_by_trial(file, data, answers, saved)
    merged = [_merged(options, answers) for options in _one_for_each_column(file, candidates, answers)]

    if merged and merged != [answers]:
        try:
            return [ReadWith(read_bytes(file, data, options), options) for options in merged]
        except InputError:
            if not isinstance(from_answers, FileContent):
                raise
    if not isinstance(from_answers, FileContent):
        raise from_answers
    return [ReadWith(from_answers, answers)]


def save_options(db: Db, content: FileContent, used: ReadOptions, saved: dict[str, SavedOptions]) -> None:
    """Save the options used, and what this file settled by itself, in the site and in ``saved``.

    A survey's own time is left out, since it cannot hold for the next file.
    """
    instrument_names = {survey.name for survey in content.soundings} | {series.name for series in content.series}
    overrides = [field for field in used.override if field != "time"]
    new = used.but(**{"time": None, **content.learned, "override": overrides})
    if used.name not in instrument_names:  # a file of several instruments ignores the name
        new = new.but(name=None)
    for key in {name_key(name) for name in instrument_names | content.own_names}:
        others = []
        if key in saved:
            others = [earlier for earlier in saved[key].options if _serves_another_instrument(earlier, new)]
        saved[key] = SavedOptions(options=(*others, new))
        db.execute("INSERT OR REPLACE INTO documents VALUES ('reader', ?, ?)", (key, saved[key].model_dump_json()))


def _serves_another_instrument(earlier: ReadOptions, new: ReadOptions) -> bool:
    """By their names if both have one, and by their columns if only one has."""
    if earlier.name and new.name:
        return name_key(earlier.name) != name_key(new.name)
    if not earlier.name and not new.name:
        return False
    if earlier.column is None or new.column is None:
        return False
    return earlier.column != new.column


def _saved_under(saved: dict[str, SavedOptions], names: Iterable[str]) -> list[ReadOptions]:
    """The options under the first of these names, in order of their keys, that has any."""
    for key in sorted(name_key(name) for name in names):
        if key in saved:
            return list(saved[key].options)
    return []


def _saved_for_instrument(saved: dict[str, SavedOptions], name: str) -> list[ReadOptions]:
    """The options under this name, less those that name another instrument."""
    under_name = _saved_under(saved, [name])
    return [options for options in under_name if not options.name or name_key(options.name) == name_key(name)]


def _saved_by_trial(file: str, data: bytes, answers: ReadOptions, saved: dict[str, SavedOptions]) -> list[ReadOptions]:
    """For a file that stops before it gives its name: try each set of saved options, only to learn that name."""
    trials = {}
    for document in saved.values():
        for options in document.options:
            trials[options.but(name=None).model_dump_json()] = options  # once, if only their names differ
    for options in trials.values():
        try:
            content = read_bytes(file, data, _merged(options, answers))
        except (InputError, Question):
            continue
        candidates = _saved_under(saved, content.own_names)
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


def _merged(saved: ReadOptions, answers: ReadOptions) -> ReadOptions:
    """The saved options, with every answer that the user gave in place of the saved one."""
    changes = {field: value for field, value in answers if value not in (None, {}, ())}
    changes["override"] = sorted({*saved.override, *answers.override})
    return saved.but(**changes)
