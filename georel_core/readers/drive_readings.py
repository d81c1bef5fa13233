"""A plain table of settlement readings above a drive."""

from dataclasses import dataclass

import numpy as np

from georel_core.base.records import Array, Times
from georel_core.base.units import MM_PER, unit_named
from georel_core.readers.lengths import EAST, NORTH, chainages, lengths
from georel_core.readers.options import ReadOptions
from georel_core.readers.schedule import Entry, Schedule, by_patterns, read_schedule

_MOST_ROWS = 200_000
_HEADINGS = {
    "east_m": EAST,
    "north_m": NORTH,
    "settlement_mm": "settlement vertical(movement|displacement)? displacement reading",
    "face_chainage_m": "face(chainage|position)?m?",
    "time": "datetime timestamp",
    "date": "",
    "name": "point(id|name)? id stud",
    "asset": "building",
    "zero_face_chainage_m": "zeroface(chainage)?",
    "zero_time": "zerodate zeroed baseline",
}


@dataclass(frozen=True, eq=False)
class DriveReadings:
    """A row for each reading, with the file's own sign. A column that it lacks is None, and an empty cell NaN."""

    rows: list[int]
    names: list[str]
    assets: list[str]
    positions: Array
    settlement_mm: Array
    face_chainage_m: Array | None
    times: Times | None
    zero_face_chainage_m: Array | None
    zero_times: Times | None
    notes: list[str]


def read_drive_readings(file: str, data: bytes, options: ReadOptions) -> DriveReadings:
    """Rows with no settlement are left out, with a note."""
    schedule = read_schedule(file, data, options, by_patterns(_HEADINGS), ["settlement_mm", "east_m"], _MOST_ROWS)
    source = schedule.source
    has = schedule.headings.keys()
    if not has & {"face_chainage_m", "time", "date"}:
        raise source.error("it needs a column headed face_chainage_m or time.")
    settlement = lengths(schedule, "settlement_mm", unit_named(schedule.unit("settlement_mm")) or "mm", required=False)
    question = f"What is the unit of '{schedule.heading('settlement_mm')}'?"
    unit = source.need("unit", unit_named(schedule.unit("settlement_mm")), question, list(MM_PER))
    is_read = np.isfinite(settlement)
    if not is_read.any():
        raise source.error(f"'{schedule.heading('settlement_mm')}' has no values.")
    if not is_read.all():
        source.note(
            f"{np.sum(~is_read)} rows with no settlement were left out, from row "
            f"{schedule.entries[is_read.argmin()].number}."
        )
    schedule.entries = [entry for entry, keeps in zip(schedule.entries, is_read, strict=True) if keeps]
    if "date" in has:
        schedule.entries = [
            Entry(entry.number, entry.cells | {"time": f"{entry.cells['date']} {entry.cells.get('time', '')}".strip()})
            for entry in schedule.entries
        ]
    schedule.learn_dates("time", "zero_time")
    return DriveReadings(
        rows=[entry.number for entry in schedule.entries],
        names=[entry.cells.get("name", "") for entry in schedule.entries],
        assets=[entry.cells.get("asset", "") for entry in schedule.entries],
        positions=np.column_stack([lengths(schedule, name, "m") for name in ("east_m", "north_m")]),
        settlement_mm=settlement[is_read] * MM_PER[unit],
        face_chainage_m=chainages(schedule, "face_chainage_m") if "face_chainage_m" in has else None,
        times=_times(schedule, "time", required=True) if has & {"time", "date"} else None,
        zero_face_chainage_m=chainages(schedule, "zero_face_chainage_m", False)
        if "zero_face_chainage_m" in has
        else None,
        zero_times=_times(schedule, "zero_time", required=False) if "zero_time" in has else None,
        notes=list(source.notes),
    )


def _times(schedule: Schedule, name: str, required: bool) -> Times:
    firsts = {entry.cells[name]: entry for entry in reversed(schedule.entries)}
    parsed = {text: schedule.time(entry, name) for text, entry in firsts.items()}
    for text, time in parsed.items():
        if required and time is None:
            raise schedule.error(firsts[text], "it has no time.")
    return np.array([parsed[entry.cells[name]] for entry in schedule.entries], "datetime64[s]")
