"""Reading settings: the answers given for an instrument's file serve its next one."""

from pydantic import Field

from georel_core.base.errors import InputError, Question
from georel_core.base.text import name_key, some
from georel_core.readers.files import FileContent, read_bytes
from georel_core.readers.options import ReadOptions
from georel_core.site.database import Db
from georel_core.site.settings import Document


class Remembered(Document):
    """Kept under the instrument's name, and under the name that its files give. Files of one name may serve
    several instruments, each with its own options."""

    KIND = "reader"
    options: tuple[ReadOptions, ...] = Field(min_length=1)


def read_as_before(
    file: str, data: bytes, given: ReadOptions, memory: dict[str, Remembered]
) -> list[tuple[FileContent, ReadOptions]]:
    """Read a file with what is remembered for the instrument that it turns out to be from, and the options used."""
    try:
        plain, stop = read_bytes(file, data, given), None
    except (InputError, Question) as error:
        plain, stop = None, error
    if given.name:
        saved = [
            one for one in _saved(memory, {given.name}) if name_key(one.name or given.name) == name_key(given.name)
        ]
    else:
        saved = _saved(memory, plain.own_names) if plain else _recognised(file, data, given, memory)
    by_column = {options.column: options for options in saved}
    names = sorted({options.name for options in saved if options.name})
    if len(names) > len(by_column):
        raise Question("name", f"Files like this have been {some(names)}. Which is this one?", file, names)
    if given.column:
        by_column = {given.column: by_column[given.column]} if given.column in by_column else {}
    merged = [_merged(options, given) for options in by_column.values()]
    try:
        if merged and merged != [given]:
            return [(read_bytes(file, data, options), options) for options in merged]
    except InputError:
        if plain is None:
            raise
    if plain is None:
        raise stop or AssertionError
    return [(plain, given)]


def remember(db: Db, content: FileContent, used: ReadOptions, memory: dict[str, Remembered]) -> None:
    """Keep the answers, and what this file settled that the next may not. A survey's own time is not kept."""
    names = {one.name for one in content.soundings} | {one.name for one in content.series}
    kept = used.but(**{"time": None, **content.learned, "override": [f for f in used.override if f != "time"]})
    kept = kept if used.name in names else kept.but(name=None)  # a file of several instruments ignores it
    names |= content.own_names
    for key in {name_key(name) for name in names}:
        earlier = memory[key].options if key in memory else ()
        options = (*(one for one in earlier if _serves_another(one, kept)), kept)
        memory[key] = Remembered(options=options)
        db.execute("INSERT OR REPLACE INTO documents VALUES ('reader', ?, ?)", (key, memory[key].model_dump_json()))


def _serves_another(earlier: ReadOptions, now: ReadOptions) -> bool:
    if earlier.name and now.name:
        return name_key(earlier.name) != name_key(now.name)
    return earlier.column != now.column and None not in (earlier.column, now.column) and bool(earlier.name or now.name)


def _saved(memory: dict[str, Remembered], names: frozenset[str] | set[str]) -> list[ReadOptions]:
    keys = sorted({name_key(name) for name in names} & memory.keys())
    return list(memory[keys[0]].options) if keys else []


def _recognised(file: str, data: bytes, given: ReadOptions, memory: dict[str, Remembered]) -> list[ReadOptions]:
    """A file that stops before it gives its name is tried with each set of answers, only to learn that name."""
    trials = {options.but(name=None).model_dump_json(): options for one in memory.values() for options in one.options}
    for options in trials.values():
        try:
            content = read_bytes(file, data, _merged(options, given))
        except (InputError, Question):
            continue
        if saved := _saved(memory, content.own_names):
            return saved
    return []


def _merged(saved: ReadOptions, given: ReadOptions) -> ReadOptions:
    answers = {field: value for field, value in given if value not in (None, {}, ())}
    return saved.but(**{**answers, "override": sorted({*saved.override, *given.override})})
