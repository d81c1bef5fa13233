"""The rows of an AGS file's monitoring groups. A row that is out of shape is passed over, and stops no other."""

from dataclasses import dataclass, field

from georel_core.base.text import some
from georel_core.base.units import MM_PER, unit_named
from georel_core.readers.source import Source
from georel_core.readers.table.grid import Grid, Row

_NEEDED_HEADINGS = ("LOCA_ID", "MOND_DTIM", "MOND_RDNG")
_AGS3_READINGS = {"POBS_DEP": "WDEP", "POBS_HEAD": "WHD"}  # the columns of POBS, as AGS4's types of reading
_OTHER_AGS3_GROUPS = ("MONR", "ICCT", "PROB", "INOB")


@dataclass(frozen=True)
class Record:
    """A DATA row: its line in the file, and its cells by heading."""

    line: int
    cells: dict[str, str]

    def cell(self, heading: str) -> str:
        """The text under a heading. Empty if the group has no such heading."""
        return self.cells.get(heading, "")


@dataclass
class Groups:
    """``metres_per_unit`` is for MONG_DIS, by group. ``odd_rows`` says why each row that is not used is not."""

    records: dict[str, list[Record]] = field(default_factory=dict)
    metres_per_unit: dict[str, float] = field(default_factory=dict)
    odd_rows: dict[int, str] = field(default_factory=dict)


def is_ags(grid: Grid) -> bool:
    """Whether it starts as an AGS4 or an AGS3 file does."""
    return [row.cell(0) for row in grid.rows[:2]] == ["GROUP", "HEADING"] or _is_ags3(grid)


def _is_ags3(grid: Grid) -> bool:
    firsts = [row.cell(0) for row in grid.rows[:2]]
    return len(firsts) == 2 and firsts[0][:2] == "**" and firsts[1][:1] == "*" and "_" in firsts[1]


def groups_of(grid: Grid, source: Source) -> Groups:
    """LOCA, MONG and MOND. Raises an error if there is no MOND."""
    if _is_ags3(grid):
        source.found("Format", "AGS3")
        return _from_ags3(grid, source)
    source.found("Format", "AGS4")
    groups = Groups()
    group = ""
    headings: list[str] = []
    for row in grid.rows:
        kind, *cells = row.cells
        if kind == "GROUP":
            group = "".join(cells)
            headings = []
        elif group not in ("LOCA", "MONG", "MOND"):
            continue
        elif kind == "HEADING":
            headings = [cell for cell in cells if cell]
            groups.records.setdefault(group, [])
            lacking = [heading for heading in _NEEDED_HEADINGS if heading not in headings]
            if group == "MOND" and lacking:
                raise source.error(f"the group MOND has no heading {lacking[0]}.", row.number)
        elif kind == "UNIT":
            groups.metres_per_unit[group] = _metres_in(dict(zip(headings, cells, strict=False)).get("MONG_DIS", ""))
        elif kind == "DATA" and headings and len(cells) >= len(headings) and not any(cells[len(headings) :]):
            groups.records[group].append(Record(row.number, dict(zip(headings, cells, strict=False))))
        elif kind == "DATA":
            groups.odd_rows[row.number] = f"it has {len(cells)} values under {len(headings)} headings."
        elif kind != "TYPE":
            groups.odd_rows[row.number] = f"'{kind[:40]}' is not a kind of AGS4 row."
    if "MOND" not in groups.records:
        raise source.error("this AGS file has no monitoring readings (group MOND).")
    return groups


def _metres_in(unit: str) -> float:
    return MM_PER.get(unit_named(unit) or "m", 1000) / 1000


def _from_ags3(grid: Grid, source: Source) -> Groups:
    """AGS3's piezometer readings (POBS), as rows of MOND. Its dates have the day first, and its clock no colons."""
    rows_of: dict[str, list[Row]] = {}
    rows: list[Row] = []
    for row in grid.rows:
        if row.cell(0).startswith("**"):
            rows = rows_of.setdefault(row.cell(0).strip("*?"), [])
        else:
            rows.append(row)
    if "POBS" not in rows_of:
        raise source.error("this is AGS3, of which only piezometer readings (POBS) are read. Export it as AGS4.")
    others = [group for group in _OTHER_AGS3_GROUPS if group in rows_of]
    if others:
        source.note(f"of AGS3, only POBS is read, and not {some(others)}. Export those as AGS4.")

    groups = Groups({"MOND": []})
    headings: list[str] = []
    units: dict[str, str] = {}
    for row in rows_of["POBS"]:
        cells = dict(zip(headings, row.cells, strict=False))
        if row.cell(0).startswith("*"):  # the headings may run over several lines
            headings += [cell.strip("*?") for cell in row.cells if cell]
        elif row.cell(0) == "<UNITS>":
            units = cells
        elif len(row.cells) < len(headings) or any(row.cells[len(headings) :]):
            groups.odd_rows[row.number] = f"it has {len(row.cells)} values under {len(headings)} headings."
        elif row.cell(0) != "<CONT>":
            groups.records["MOND"] += _as_mond(Record(row.number, cells), units)
    groups.metres_per_unit["MOND"] = _metres_in(units.get("PREF_TDEP", ""))
    return groups


def _as_mond(observation: Record, units: dict[str, str]) -> list[Record]:
    clock = observation.cell("POBS_TIME").replace(":", "")
    time = "-".join(reversed(observation.cell("POBS_DATE").split("/")))
    if clock:
        time += f"T{clock[:2]}:{clock[2:4]}:{clock[4:] or '00'}"
    key = {"LOCA_ID": observation.cell("HOLE_ID"), "MONG_DIS": observation.cell("PREF_TDEP"), "MOND_DTIM": time}
    return [
        Record(
            observation.line,
            key | {"MOND_TYPE": code, "MOND_RDNG": observation.cell(heading), "MOND_UNIT": units.get(heading) or "m"},
        )
        for heading, code in _AGS3_READINGS.items()
        if observation.cell(heading)
    ]
