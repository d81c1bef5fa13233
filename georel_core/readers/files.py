"""Bytes in, records or a question out."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from georel_core.base.errors import InputError, Question
from georel_core.base.records import Casing, Series, Sounding
from georel_core.base.text import name_key, some
from georel_core.readers import limits
from georel_core.readers.ags import is_ags, read_ags
from georel_core.readers.inclinometer import makers
from georel_core.readers.inclinometer.logger import read_logger, sensors_of
from georel_core.readers.inclinometer.profiles import is_profile, read_profiles
from georel_core.readers.inclinometer.reduce import reduce_casing
from georel_core.readers.inclinometer.tidy import name_from_sheet, tidy
from georel_core.readers.options import ReadOptions
from georel_core.readers.series import long
from georel_core.readers.series import makers as water
from georel_core.readers.series.points import read_points, tidy_series
from georel_core.readers.source import Source
from georel_core.readers.table import blocks
from georel_core.readers.table.context import Context
from georel_core.readers.table.decode import decode
from georel_core.readers.table.grid import Grid, Row, split_text
from georel_core.readers.table.markup import is_xml, parse_xml
from georel_core.readers.table.titles import with_sentence
from georel_core.readers.table.workbook import is_workbook, split_workbook


@dataclass(frozen=True)
class FileContent:
    """What one file holds, before any baseline, and how it was understood."""

    file: str
    soundings: tuple[Sounding, ...]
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


def read_files(paths: Iterable[str | Path], options: ReadOptions | None = None) -> Readings:
    """Read files of any supported layout. Raises ``InputError``, or ``Question`` where one leaves a fact open."""
    return combine([read_bytes(str(path), load(Path(path)), options) for path in paths])


def load(path: Path) -> bytes:
    try:
        limits.refuse_large_file(path.stat().st_size, str(path))
        with path.open("rb") as stream:
            return stream.read(limits.MAX_MEGABYTES * 2**20 + 1)
    except OSError as error:
        raise InputError(f"it cannot be read: {error.strerror or error}.", str(path)) from None


def read_bytes(file: str, data: bytes, options: ReadOptions | None = None) -> FileContent:
    source, soundings = Source(file, options or ReadOptions()), list[Sounding]()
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
        grid = _tidied([_text_grid(lines.sample, source)], source)[0]
        tables, context = _with_context([grid], source)
        if is_ags(grid) or len(tables) != 1 or is_profile(tables[0]) or sensors_of(tables[0], context):
            return None
        return read_points(tables[0], context, long.Rest(lines, tables[0], grid.separator))
    except Question as question:
        if question.field in ("unit", "column"):  # no other row can settle these
            raise
    except (InputError, long.Irregular):
        pass
    return None


def tables_in(data: bytes, source: Source) -> tuple[list[blocks.Table], Context]:
    """The tables of a file that holds something other than readings."""
    return _with_context(grids_of(data, source), source)


def _with_context(grids: list[Grid], source: Source) -> tuple[list[blocks.Table], Context]:
    tables = _tables(grids, source)
    return tables, Context(source, tables, grids[0].separator)


def _read_tables(grids: list[Grid], source: Source) -> tuple[list[Sounding], list[Series]]:
    tables, context = _with_context(grids, source)
    pieces, series = list[Sounding](), list[Series]()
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
    previews = (blocks.preview(grid) for grid in grids_of(data, Source(file, options)))
    return next((found for found in previews if found[0]), ([], []))


def combine(contents: Sequence[FileContent]) -> Readings:
    """Gather each instrument's readings from all the files, and reduce casings against their baselines."""
    notes = [note for content in contents for note in content.notes]
    by_name: dict[str, list[Sounding]] = {}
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


def _casing(soundings: list[Sounding], notes: list[str]) -> Casing:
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


def grids_of(data: bytes, source: Source) -> list[Grid]:
    limits.refuse_large_file(len(data), source.file)
    if is_workbook(data):
        source.found("Format", "Excel workbook")
        grids = split_workbook(data, source)
    else:
        grids = [_text_grid(decode(data, source), source)]
    return _tidied(grids, source)


def _tidied(grids: list[Grid], source: Source) -> list[Grid]:
    grids = [makers.restate(grid, source) for grid in grids if grid.rows]
    if not grids:
        raise source.error("the file is empty.")
    return [_without_toa5_lines(grid, source) for grid in grids]


def _text_grid(text: str, source: Source) -> Grid:
    if water.is_levelogger(text):
        return water.levelogger(text, source)
    if not is_xml(text):
        return split_text(text, source)
    root = parse_xml(text, source)
    if root.tag == "inclinometric":
        return makers.sisgeo(root, source)
    if root.tag == "body_xle":
        return water.xle(root, source)
    raise source.error(f"this XML (<{root.tag}>) is not Sisgeo's or Solinst's. Export the readings as CSV or Excel.")


def _without_toa5_lines(grid: Grid, source: Source) -> Grid:
    """TOA5 has four header lines: logger, names, units and processing. Files joined end to end repeat them."""
    if not any(row.cell(0) == "TOA5" for row in grid.rows[:5]):
        return grid
    source.found("Format", "Campbell TOA5")
    rows: list[Row] = []
    for row in grid.rows:
        if row.cell(0) == "TOA5":
            rows.append(Row(row.number, ["Name:", row.cell(1)]))
        elif row.cell(0) == "TS" and rows:
            names = rows.pop()
            units = [f" ({unit})" if i > 1 and (unit := row.cell(i)) else "" for i in range(len(names.cells))]
            rows.append(Row(names.number, [name + unit for name, unit in zip(names.cells, units, strict=True)]))
        elif row.cell(0) or re.search(r"\d", row.text):
            rows.append(row)
    return replace(grid, rows=rows)


def _tables(grids: list[Grid], source: Source) -> list[blocks.Table]:
    found = [(grid, blocks.find_tables(grid, source)) for grid in grids]
    filled = [(grid, kept) for grid, tables in found if (kept := [table for table in tables if table.rows])]
    if not filled:
        return _no_table(found, source)
    for grid in grids:
        if all(grid is not used for used, _ in filled):
            source.note(f"the sheet '{grid.sheet}' has no table of readings and was passed over.")
    if len(filled) > 1:
        source.found("Layout", "several sheets")
        for grid, tables in filled:
            for table in tables:
                axis = with_sentence(table.titles, grid.sheet or "", None).axis
                table.titles = replace(
                    table.titles, name=table.titles.name or name_from_sheet(grid.sheet or ""), axis=axis
                )
    return [table for _, tables in filled for table in tables]


def _no_table(found: list[tuple[Grid, list[blocks.Table]]], source: Source) -> list[blocks.Table]:
    for grid, _ in found:
        if (headings := blocks.preview(grid)[0]) and not source.options.map:
            raise source.question(
                "map",
                f"Which of its columns ({some(headings, 12)}) hold the depth and the displacement? "
                "Give each role its column, as in depth=1 and a=2.",
            )
    empty = [table for _, tables in found for table in tables]
    if empty and (empty[0].with_role("point") or not empty[0].with_role("depth", "elevation")):
        source.note("it has headings but no readings.")  # a logger with nothing new writes such a file
        return []
    if empty:
        raise source.error("it has headings but no readings under them.")
    raise source.error("no table of readings was found. It needs a column of depths or dates, and one of values.")
