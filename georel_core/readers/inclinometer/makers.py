"""Makers' probe files, restated as a titled table of depth, A0, A180, B0 and B180."""

import re
from dataclasses import replace

from georel_core.readers.source import Source
from georel_core.readers.table.grid import Grid, Row
from georel_core.readers.table.markup import Element

_HEADINGS = ["Depth", "A0", "A180", "B0", "B180"]


def restate(grid: Grid, source: Source) -> Grid:
    """The grid of a maker's file in our own words; any other grid as it is."""
    firsts = [row.cell(0).lower() for row in grid.rows[:8]]
    if any(first.startswith("installation v") for first in firsts):
        source.found("Format", "Slope Indicator .dux")
        return replace(grid, rows=_dux(grid.rows, source))
    if any(re.match(r"gk[- ]?60\d", first) for first in firsts):
        source.found("Format", "Geokon .gkn")
        return replace(grid, rows=_gkn(grid.rows, source))
    if any(first.startswith("rst digital") for first in firsts):
        source.found("Format", "RST")
    return grid


def _titles(number: int, **facts: str) -> list[Row]:
    return [Row(number, [key.replace("_", " ") + ":", value]) for key, value in facts.items() if value]


def _dux(rows: list[Row], source: Source) -> list[Row]:
    restated: list[Row] = []
    installation = Row(0, [])
    for row in rows:
        first = row.cell(0).lower()
        if first.startswith("installation v"):
            installation = row
        elif first.startswith("survey v"):
            restated += _titles(
                row.number,
                hole=installation.cell(2),
                depth_units=installation.cell(14),
                date=row.cell(1),
                probe=row.cell(4),
                constant=row.cell(5),
            )
            restated.append(Row(row.number, _HEADINGS))
            neutral = [r"0*[.,]?0*"] * 4 + [r"(1([.,]0*)?)?"] * 2
            if not all(map(re.fullmatch, neutral, row.cells[6:12])):
                source.note(f"the maker's corrections in row {row.number} were not applied.")
        elif first not in ("headings", "depth"):
            restated.append(row)
    return restated


def _gkn(rows: list[Row], source: Source) -> list[Row]:
    """The header's 2.0 or 2.5 is taken for the readout's 2.0 sin or 2.5 sin setting, unless a constant is given."""
    restated: list[Row] = []
    for row in rows:
        if header := re.match(r"gk[- ]?60\d([me])?", row.text, re.IGNORECASE):
            setting = re.search(r"\)[; ]+2\.([05])\b", row.text)
            constant = f"2{setting[1]}000" if setting and source.options.probe_constant is None else ""
            if constant:
                source.note(f"the probe constant {constant} comes from the 2.{constant[1]} in the file's header.")
            unit = {"m": "m", "e": "ft"}.get((header[1] or "").lower(), "")
            restated += _titles(row.number, depth_units=unit, constant=constant)
        elif date := re.match(r"date\s*:\s*(\S.*)", row.text, re.IGNORECASE):
            restated.append(Row(row.number, ["Date (m/d/y):", date[1]]))
        else:
            restated.append(row)
    return restated


def sisgeo(root: Element, source: Source) -> Grid:
    source.found("Format", "Sisgeo XML")
    rows: list[Row] = []
    instrument = next(root.all("instrument"), root).attributes
    for test in root.all("test"):
        runs = {run.attributes.get("type", "").upper(): run for run in test.all("run")}
        if not {"A1B1", "A3B3"} <= runs.keys():
            raise source.error("a survey needs both passes, A1B1 and A3B3.", test.line)
        if len(runs) > 2:
            source.note("only the passes A1B1 and A3B3 were used.")
        rows += _titles(
            test.line,
            hole=root.attributes.get("casing", ""),
            depth_units=root.attributes.get("unit", ""),
            date=test.attributes.get("date", ""),
            probe=instrument.get("serial", ""),
            constant=instrument.get("factor", ""),
        )
        rows.append(Row(test.line, _HEADINGS))
        first, second = (_by_depth(runs[name], source) for name in ("A1B1", "A3B3"))
        for depth in first | second:
            one, other = first.get(depth), second.get(depth)
            faces = [step.attributes.get(axis, "") if step else "" for axis in "ab" for step in (one, other)]
            rows.append(Row((one or second[depth]).line, [depth, *faces]))
    return Grid(rows)


def _by_depth(run: Element, source: Source) -> dict[str, Element]:
    steps: dict[str, Element] = {}
    for step in run.all("step"):
        depth = step.attributes.get("depth", "")
        if depth in steps:
            raise source.error(f"the depth '{depth}' comes twice in one pass.", step.line)
        steps[depth] = step
    return steps
