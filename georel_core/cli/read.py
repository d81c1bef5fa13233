"""``georel read``: what files hold."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from georel_core.analyses.frame.output import numbers
from georel_core.base.text import count, some, when
from georel_core.cli.output import Output, reports
from georel_core.cli.reader_flags import reader_flags

if TYPE_CHECKING:
    from georel_core.readers import Readings, ReadOptions


@click.command()
@click.argument("files", nargs=-1, required=True)
@reports
@reader_flags
def read(files: tuple[str, ...], options: "ReadOptions") -> Output:
    """Read instrument files, folders or zips, and print their readings, oldest first."""
    from georel_core.readers import read_files

    readings = read_files(files, options)
    return Output(lambda: _document(readings), lambda: _lines(readings))


def _document(readings: "Readings") -> dict[str, Any]:
    instruments: list[dict[str, Any]] = []
    for casing in readings.casings:
        surveys = [
            {
                "time": survey.time,
                "depth_m": numbers(survey.depth_m),
                "a_mm": numbers(survey.a_mm),
                "b_mm": None if survey.b_mm is None else numbers(survey.b_mm),
            }
            for survey in casing.surveys
        ]
        instruments.append({"name": casing.name, "kind": "inclinometer", "surveys": surveys})
    for series in readings.series:
        values = {"time": series.time.tolist(), "value": numbers(series.value, 15)}
        instruments.append({"name": series.name, "kind": "series", "unit": series.unit, **values})
    return {"instruments": instruments, "notes": readings.notes, "understood": readings.understood}


def _lines(readings: "Readings") -> Iterator[str]:
    for casing in readings.casings:
        first = casing.surveys[0]
        last = casing.surveys[-1]
        peak = abs(last.a_mm).argmax()
        span = f", {when(first.time)} to {when(last.time)}" if first.time != last.time else f", {when(last.time)}"
        yield f"{casing.name}: inclinometer, {count(len(casing.surveys), 'survey')}{span}"
        yield (
            f"  Latest: {count(last.depth_m.size, 'depth')} from {last.depth_m[0]:g} to {last.depth_m[-1]:g} m; "
            f"largest on axis A {last.a_mm[peak]:.2f} mm at {last.depth_m[peak]:g} m"
        )
    for series in readings.series:
        start, end = (when(time) for time in series.time[[0, -1]].tolist())
        yield f"{series.name}: series, {count(series.value.size, 'reading')}, {start} to {end}"
        values = [value for value in numbers(series.value) if value is not None]
        if values:
            yield f"  Latest {values[-1]:g} {series.unit}; from {min(values):g} to {max(values):g}"
    by_encoding: dict[str, list[str]] = {}
    for file, facts in readings.understood.items():
        if "Encoding" in facts:
            by_encoding.setdefault(facts["Encoding"], []).append(file)
    yield from (f"Encoding {encoding}: {some(files, 3)}" for encoding, files in by_encoding.items())
    yield from (f"Note: {note}" for note in readings.notes)
