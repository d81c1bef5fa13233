"""Makers' probe files, restated as a titled table of depth, A0, A180, B0 and B180."""

import re
from dataclasses import replace

from georel_core.readers.source import Source
from georel_core.readers.table.grid import Grid, Row
from georel_core.readers.table.markup import Element

_HEADINGS = ["Depth", "A0", "A180", "B0", "B180"]

# The cells of a .dux file's "Installation" row, counted from 0.
_DUX_CASING = 2
_DUX_DEPTH_UNIT = 14
# The cells of its "Survey" row. The corrections are four that do nothing at 0, and two that do nothing at 1.
_DUX_DATE = 1
_DUX_PROBE = 4
_DUX_CONSTANT = 5
_DUX_OFFSETS = slice(6, 10)
_DUX_FACTORS = slice(10, 12)
_ZERO_OR_EMPTY = re.compile(r"0*[.,]?0*")
_ONE_OR_EMPTY = re.compile(r"(1([.,]0*)?)?")

# The start of "GK 604M(v1.3,02/25);2.0;FORMAT II", where M is metric and E is English.
_GKN_HEADER = re.compile(r"gk[- ]?60\d(?P<system>[me])?", re.IGNORECASE)
# The ");2.0" of that header.
_GKN_SETTING = re.compile(r"\)[; ]+(?P<setting>2\.[05])\b")
# "DATE     :3/4/25"
_GKN_DATE = re.compile(r"date\s*:\s*(?P<date>\S.*)", re.IGNORECASE)
_GKN_CONSTANTS = {"2.0": "20000", "2.5": "25000"}
_GKN_DEPTH_UNITS = {"m": "m", "e": "ft"}


def restate(grid: Grid, source: Source) -> Grid:
    """The grid of a maker's file in our own words; any other grid as it is."""
    first_cells = [row.cell(0).lower() for row in grid.rows[:8]]
    if any(cell.startswith("installation v") for cell in first_cells):
        source.found("Format", "Slope Indicator .dux")
        return replace(grid, rows=_dux(grid.rows, source))
    if any(_GKN_HEADER.match(cell) for cell in first_cells):
        source.found("Format", "Geokon .gkn")
        return replace(grid, rows=_gkn(grid.rows, source))
    if any(cell.startswith("rst digital") for cell in first_cells):
        source.found("Format", "RST")  # which is a titled table already
    return grid


def _titles(number: int, **facts: str) -> list[Row]:
    """A title row such as "depth units:", "m" for each fact that is not empty."""
    return [Row(number, [key.replace("_", " ") + ":", value]) for key, value in facts.items() if value]


def _dux(rows: list[Row], source: Source) -> list[Row]:
    restated: list[Row] = []
    installation = Row(0, [])
    for row in rows:
        first_cell = row.cell(0).lower()
        if first_cell.startswith("installation v"):
            installation = row
        elif first_cell.startswith("survey v"):
            restated += _titles(
                row.number,
                hole=installation.cell(_DUX_CASING),
                depth_units=installation.cell(_DUX_DEPTH_UNIT),
                date=row.cell(_DUX_DATE),
                probe=row.cell(_DUX_PROBE),
                constant=row.cell(_DUX_CONSTANT),
            )
            restated.append(Row(row.number, _HEADINGS))
            if _has_dux_corrections(row):
                source.note(f"the maker's corrections in row {row.number} were not applied.")
        elif first_cell not in ("headings", "depth"):
            restated.append(row)
    return restated


def _has_dux_corrections(survey: Row) -> bool:
    has_offset = any(not _ZERO_OR_EMPTY.fullmatch(cell) for cell in survey.cells[_DUX_OFFSETS])
    has_factor = any(not _ONE_OR_EMPTY.fullmatch(cell) for cell in survey.cells[_DUX_FACTORS])
    return has_offset or has_factor


def _gkn(rows: list[Row], source: Source) -> list[Row]:
    restated: list[Row] = []
    for row in rows:
        header = _GKN_HEADER.match(row.text)
        date = _GKN_DATE.match(row.text)
        if header:
            system = (header["system"] or "").lower()
            depth_unit = _GKN_DEPTH_UNITS.get(system, "")
            restated += _titles(row.number, depth_units=depth_unit, constant=_gkn_constant(row, source))
        elif date:
            restated.append(Row(row.number, ["Date (m/d/y):", date["date"]]))
        else:
            restated.append(row)
    return restated


def _gkn_constant(header: Row, source: Source) -> str:
    """The header's 2.0 or 2.5 is taken for the readout's 2.0 sin or 2.5 sin setting, unless a constant is given."""
    match = _GKN_SETTING.search(header.text)
    if match is None or source.options.probe_constant is not None:
        return ""
    constant = _GKN_CONSTANTS[match["setting"]]
    source.note(f"the probe constant {constant} comes from the {match['setting']} in the file's header.")
    return constant


def sisgeo(root: Element, source: Source) -> Grid:
    """A titled table for each test in a Sisgeo file. Run A1B1 gives A0 and B0, and run A3B3 gives A180 and B180."""
    source.found("Format", "Sisgeo XML")
    rows: list[Row] = []
    instrument = next(root.all("instrument"), root)
    for test in root.all("test"):
        runs = {run.attributes.get("type", "").upper(): run for run in test.all("run")}
        if "A1B1" not in runs or "A3B3" not in runs:
            raise source.error("a survey needs both passes, A1B1 and A3B3.", test.line)
        if len(runs) > 2:
            source.note("only the passes A1B1 and A3B3 were used.")
        rows += _titles(
            test.line,
            hole=root.attributes.get("casing", ""),
            depth_units=root.attributes.get("unit", ""),
            date=test.attributes.get("date", ""),
            probe=instrument.attributes.get("serial", ""),
            constant=instrument.attributes.get("factor", ""),
        )
        rows.append(Row(test.line, _HEADINGS))
        rows += _sisgeo_readings(runs["A1B1"], runs["A3B3"], source)
    return Grid(rows)


def _sisgeo_readings(run_0: Element, run_180: Element, source: Source) -> list[Row]:
    steps_0 = _steps_by_depth(run_0, source)
    steps_180 = _steps_by_depth(run_180, source)
    rows = []
    for depth in steps_0 | steps_180:
        step_0 = steps_0.get(depth)
        step_180 = steps_180.get(depth)
        cells = [depth, _reading(step_0, "a"), _reading(step_180, "a"), _reading(step_0, "b"), _reading(step_180, "b")]
        first_step = step_0 or steps_180[depth]
        rows.append(Row(first_step.line, cells))
    return rows


def _reading(step: Element | None, axis: str) -> str:
    if step is None:
        return ""
    return step.attributes.get(axis, "")


def _steps_by_depth(run: Element, source: Source) -> dict[str, Element]:
    steps: dict[str, Element] = {}
    for step in run.all("step"):
        depth = step.attributes.get("depth", "")
        if depth in steps:
            raise source.error(f"the depth '{depth}' comes twice in one pass.", step.line)
        steps[depth] = step
    return steps
