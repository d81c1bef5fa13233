"""Bytes in, records or a question out."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from georel_core.base.errors import InputError, Question
from georel_core.base.records import Casing, RawSurvey, Series
from georel_core.base.text import name_key, some
from georel_core.readers import limits
from georel_core.readers.ags import is_ags, read_ags
from georel_core.readers.inclinometer.logger import read_logger, sensors_of
from georel_core.readers.inclinometer.profiles import is_profile, read_profiles
from georel_core.readers.inclinometer.reduce import reduce_casing
from georel_core.readers.inclinometer.tidy import tidy
from georel_core.readers.opening import grid_of_text, grids_of, with_context
from georel_core.readers.options import ReadOptions
from georel_core.readers.series import long
from georel_core.readers.series.points import read_points, tidy_series
from georel_core.readers.source import Source
from georel_core.readers.table import finder
from georel_core.readers.table.decode import decode
from georel_core.readers.table.grid import Grid, Row
from georel_core.readers.table.workbook import is_workbook


@dataclass(frozen=True)
class FileContent:
    """What one file holds, before any baseline, and how it was understood."""

    file: str
    soundings: tuple[RawSurvey, ...]
    series: tuple[Series, ...]
    notes: tuple[str, ...]
    understood: dict[str, str]
    named_by_file: bool
    own_names: frozenset[str]
    learned: dict[str, Any]
    positions: dict[str, tuple[float, float]]
    headings: tuple[str, ...] = ()  # of the columns that its series came from


@dataclass(frozen=True)
class Readings:
    """The instruments in a set of files, and a note of everything left out, filled in or assumed."""

    casings: tuple[Casing, ...]
    series: tuple[Series, ...]
    notes: tuple[str, ...]


def read_files(paths: str | Path | Iterable[str | Path], options: ReadOptions | None = None) -> Readings:
    """Read one file or several, of any supported layout.

    Raises ``InputError`` for a file that cannot be used, and ``Question`` for one that leaves a fact open.
    """
    if isinstance(paths, str | Path):
        paths = [paths]
    return combine([read_bytes(str(path), load(Path(path)), options) for path in paths])


def load(path: Path) -> bytes:
    try:
        limits.refuse_large_file(path.stat().st_size, str(path))
        with path.open("rb") as stream:
            return stream.read(limits.MAX_MEGABYTES * 2**20 + 1)
    except OSError as error:
        raise InputError(f"it cannot be read: {error.strerror or error}.", str(path)) from None


def read_bytes(file: str, data: bytes, options: ReadOptions | None = None) -> FileContent:
    source, soundings = Source(file, options or ReadOptions()), list[RawSurvey]()
    if (series := _long_series(data, source)) is None:
        source = Source(file, source.options)
        grids = grids_of(data, source)
        soundings, series = read_ags(grids[0], source) if is_ags(grids[0]) else _read_tables(grids, source)
    series = _merged(series, source)
    return FileContent(
        file,
        tuple(soundings),
        tuple(series),
        tuple(source.notes),
        {topic: some(list(facts), 12) for topic, facts in source.understood.items()},
        source.named_by_file,
        frozenset(source.own_names),
        source.learned,
        source.positions,
        tuple(text[7:] for text in source.understood.get("Columns", ()) if text.startswith("value: ")),
    )


def _long_series(data: bytes, source: Source) -> list[Series] | None:
    """A long and regular file is understood from a sample of its rows. None if it must be read row by row."""
    limits.refuse_large_file(len(data), source.file)
    if is_workbook(data) or not long.FEWEST_ROWS <= data.count(b"\n") <= limits.MAX_ROWS:
        return None
    try:
        lines = long.Lines(decode(data, source))
        grid = grid_of_text(lines.sample, source)
        tables, context = with_context([grid], source)
        if is_ags(grid) or len(tables) != 1 or is_profile(tables[0]) or sensors_of(tables[0], context):
            return None
        return read_points(tables[0], context, long.Rest(lines, tables[0], grid.separator))
    except Question as question:
        if question.field in ("unit", "column"):  # no other row can settle these
            raise
    except (InputError, long.Irregular):
        pass
    return None


def _read_tables(grids: list[Grid], source: Source) -> tuple[list[RawSurvey], list[Series]]:
    tables, context = with_context(grids, source)
    pieces, series = list[RawSurvey](), list[Series]()
    for table in tables:
        if is_profile(table):
            pieces += read_profiles(table, context)
        elif sensors := sensors_of(table, context):
            pieces += read_logger(table, sensors, context)
        else:
            series += read_points(table, context)
    if tables and not pieces and not series:
        raise source.error("it has no readings.")
    return tidy(pieces, context) if pieces else [], series


def preview(file: str, data: bytes, options: ReadOptions) -> tuple[list[str], list[Row]]:
    """The headings and first rows of a file, for mapping its columns by hand."""
    previews = (finder.preview(grid) for grid in grids_of(data, Source(file, options)))
    return next((found for found in previews if found[0]), ([], []))


def combine(contents: Sequence[FileContent]) -> Readings:
    """Gather each instrument's readings from all the files, and reduce casings against their baselines."""
    notes = [note for content in contents for note in content.notes]
    by_name: dict[str, list[RawSurvey]] = {}
    seen = set[tuple[object, ...]]()
    for content in contents:
        own = [(name_key(s.name), s.time, s.depth_m.tobytes(), s.a.tobytes()) for s in content.soundings]
        for key, sounding in zip(own, content.soundings, strict=True):
            if key not in seen:
                by_name.setdefault(key[0], []).append(sounding)
        if repeats := sum(key in seen for key in own):
            notes.append(f"{content.file}: {repeats} of its surveys are in an earlier file too, and count once.")
        seen.update(own)
    lone = [c for c in contents if c.named_by_file and len(by_name.get(name_key(c.soundings[0].name), ())) == 1]
    if len(raw := [c.file for c in lone if c.soundings[0].shape]) > 1:
        text = f"{some(raw)} each hold one raw survey and name no casing. If they are one casing, what is its name?"
        raise Question("name", text)
    casings = [_casing(soundings, notes) for soundings in by_name.values()]
    merging = Source("the files together", ReadOptions())
    series = _merged([s for content in contents for s in content.series], merging)
    return Readings(tuple(casings), tuple(series), (*notes, *merging.notes))


def _casing(soundings: list[RawSurvey], notes: list[str]) -> Casing:
    undated = [s for s in soundings if s.time is None]
    if undated and len(undated) < len(soundings):
        raise Question("time", "This survey has no date, though the others do. When was it?", undated[0].source)
    name = min(soundings, key=lambda s: s.time or datetime.min).name
    if len(undated) > 1:
        notes.append(f"{name}: the surveys have no dates, so they are kept in the order given.")
    if len(spellings := list(dict.fromkeys(s.name for s in soundings))) > 1:
        notes.append(f"{some(spellings)} are taken as one casing, {name}.")
    if len(soundings) == 1 and soundings[0].shape:
        notes.append(f"{name} has only one raw survey, which is its baseline. Movement needs a second.")
    return reduce_casing(name, soundings)


def _merged(series: list[Series], source: Source) -> list[Series]:
    by_name: dict[str, list[Series]] = {}
    for one in series:
        by_name.setdefault(name_key(one.name), []).append(one)
    merged = []
    for first, *others in by_name.values():
        if other := next((s for s in others if s.unit != first.unit), None):
            raise source.error(f"{first.name} is in both {first.unit} and {other.unit}.")
        if others:
            parts = sorted([first, *others], key=lambda s: s.time[0])
            times, values = np.concatenate([s.time for s in parts]), np.concatenate([s.value for s in parts])
            first = tidy_series(first.name, first.unit, times, values, first.sensor, source)
        merged.append(first)
    return merged
