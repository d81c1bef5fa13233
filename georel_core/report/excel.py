"""The report's numbers as a workbook. Text is always written as text, never as a formula or a link."""

import io
import math
import re
from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any

import numpy as np
import xlsxwriter

from georel_core import __version__
from georel_core.base.records import Casing
from georel_core.base.tables import Rows, probability_cells
from georel_core.report.snapshot import Snapshot
from georel_core.site.alarms import INTERNAL
from georel_core.site.contents import readings_of, shown_channels
from georel_core.site.instruments import Instrument
from georel_core.site.records import StoredSeries

_ROWS_A_SHEET = 1_000_000
_NOT_IN_SHEET_NAMES = re.compile(r"[\[\]:*?/\\'\x00-\x1f]")
_WORKBOOK_OPTIONS = {
    "strings_to_formulas": False,
    "strings_to_urls": False,
    "default_date_format": "yyyy-mm-dd hh:mm:ss",
    "constant_memory": True,
}


class _Buffer(io.BytesIO):
    def close(self) -> None:
        """A workbook that failed leaves its zip open, which would print a traceback on finding this closed."""


def to_xlsx(snapshot: Snapshot, standing: str, every_reading: bool = True) -> bytes:
    """A sheet for each of the site's lists that has rows, and then one for each instrument's readings.

    ``standing`` says whether the report is a draft, or which issued report it is. Without ``every_reading``, one
    sheet holds the period's values instead.
    """
    stream = _Buffer()
    with xlsxwriter.Workbook(stream, _WORKBOOK_OPTIONS) as book:
        for title, rows in _sheets(snapshot, standing, every_reading):
            _write(book, title, rows)
    return stream.getvalue()


def _sheets(snapshot: Snapshot, standing: str, every_reading: bool) -> Iterator[tuple[str, Rows]]:
    yield "Status", _status_rows(snapshot)
    yield "Alarms", (alarm.model_dump(exclude=INTERNAL) for alarm in snapshot.alarms)
    yield "Levels", _level_rows(snapshot)
    yield "Analyses", _analysis_rows(snapshot)
    yield "Comments", _comment_rows(snapshot)
    yield "Changes", _change_rows(snapshot)
    yield "Files", _file_rows(snapshot)
    yield "About", _about_rows(snapshot, standing)
    if not every_reading:
        yield "The period's readings", _period_rows(snapshot)
        return
    for status in snapshot.statuses:
        instrument = status.entry
        readings = readings_of(snapshot.site, instrument, snapshot.until)
        if isinstance(readings, StoredSeries):
            yield instrument.name, _series_rows(instrument, shown_channels(snapshot.site, instrument, snapshot.until))
        elif readings is not None:
            yield instrument.name, _casing_rows(readings)


def _period_rows(snapshot: Snapshot) -> Rows:
    """On the channel that governs. A casing's value is its largest movement."""
    for status in snapshot.statuses:
        instrument = status.entry
        if instrument.key in snapshot.histories:
            times, values = snapshot.histories[instrument.key].since(snapshot.start)
            about = {"instrument": instrument.name, "channel": instrument.channel.name, "unit": instrument.unit}
            yield from (
                about | {"time": time, "value": value}
                for time, value in zip(times.tolist(), values.tolist(), strict=True)
            )


def _status_rows(snapshot: Snapshot) -> Rows:
    for status in snapshot.statuses:
        instrument = status.entry
        summary = status.summary
        yield {
            "instrument": instrument.name,
            "type": instrument.type,
            "state": status.label,
            **summary.model_dump(include={"level", "time", "value", "depth_m", "rate_per_day", "limit", "readings"}),
            "change": snapshot.change(status),
            "unit": instrument.unit,
            **probability_cells("probability", summary.probability),
            "overdue": status.overdue,
            "open_alarms": status.open_alarms,
            "action": summary.trigger.action if summary.trigger else None,
            "reasons": " ".join(status.reasons),
            "seed": instrument.settings.wall.seed if instrument.definition.has_surveys else None,
            "channel": instrument.channel.name,
        }


def _level_rows(snapshot: Snapshot) -> Rows:
    level_sets = snapshot.setup.levels_in_use()
    if snapshot.pack.only:
        own = {each.key for status in snapshot.statuses for each in snapshot.setup.level_sets_of(status.entry)}
        level_sets = [each for each in level_sets if each.key in own]
    for level_set in level_sets:
        shared = level_set.model_dump(exclude={"levels"}) | {"target": snapshot.setup.target_of(level_set)}
        for level in level_set.levels:
            yield shared | level.model_dump()


def _analysis_rows(snapshot: Snapshot) -> Rows:
    for row in snapshot.analyses:
        about = {"name": row.name, "method": row.kept.method, "time": row.standing.outcome.time, "summary": row.summary}
        yield about | probability_cells("p", row.probability) | {"out_of_date_since": row.standing.out_of_date_since}


def _comment_rows(snapshot: Snapshot) -> Rows:
    names = {key: instrument.name for key, instrument in snapshot.setup.owners.items()}
    own = {key for status in snapshot.statuses for key in status.entry.keys}
    for note in snapshot.setup.notes.values():
        if not snapshot.pack.only or note.instrument in own:
            yield note.model_dump() | {"instrument": names.get(note.instrument)}


def _change_rows(snapshot: Snapshot) -> Rows:
    for change in snapshot.changes:
        yield {
            "id": change.id,
            "time": change.time,
            "who": change.who,
            "why": change.why,
            "what": change.what,
            "undone": change.undone,
        }


def _file_rows(snapshot: Snapshot) -> Rows:
    for upload in snapshot.uploads:
        yield {"file": upload.file, "time": upload.time, "who": upload.who, "sha256": upload.sha256}


def _about_rows(snapshot: Snapshot, standing: str) -> Rows:
    details = snapshot.setup.details
    yield {
        "site": details.name,
        "readings_up_to": snapshot.at,
        "report": standing,
        "synthetic": details.synthetic,
        "georel_version": __version__,
    }


def _series_rows(instrument: Instrument, channels: dict[str, StoredSeries]) -> Rows:
    """A column for each channel."""
    first = channels[instrument.channel.name]
    columns = {"time": first.time.tolist()}
    columns |= {f"{each.name} ({each.unit})": channels[each.name].value.tolist() for each in instrument.channels}
    columns["review"] = first.review.tolist()
    for row in zip(*columns.values(), strict=True):
        yield dict(zip(columns, row, strict=True))


def _casing_rows(casing: Casing) -> Rows:
    """A row for each survey and axis, and a column for each depth, in mm."""
    depths = np.unique(np.concatenate([survey.depth_m for survey in casing.surveys]).round(3))
    headings = [f"mm at {depth:g} m" for depth in depths]
    for axis in "AB":
        for survey in casing.surveys:
            movement_mm = survey.a_mm if axis == "A" else survey.b_mm
            if movement_mm is None:
                continue
            at_all_depths = np.full(depths.size, np.nan)
            at_all_depths[np.searchsorted(depths, survey.depth_m.round(3))] = movement_mm.round(4)
            cells = dict(zip(headings, at_all_depths.tolist(), strict=True))
            yield {"time": survey.time, "axis": axis, **cells}


def _write(book: Any, title: str, rows: Rows) -> None:
    """Write the rows under their headings, on as many sheets as they need. NaN and infinity leave a cell empty."""
    sheet: Any = None
    for position, row in enumerate(rows):
        sheet_row = position % _ROWS_A_SHEET + 1  # row 0 holds the headings
        if sheet_row == 1:
            sheet = _new_sheet(book, title, row)
        for column, value in enumerate(row.values()):
            if isinstance(value, str):  # write() would still take {=...} for an array formula
                sheet.write_string(sheet_row, column, value)
            elif not isinstance(value, float) or math.isfinite(value):
                sheet.write(sheet_row, column, value)
    if sheet is not None:
        sheet._opt_close()  # each sheet has a temporary file, and macOS allows 256; the workbook opens it again


def _new_sheet(book: Any, title: str, first_row: Mapping[str, Any]) -> Any:
    sheet = book.add_worksheet(_free_name(book, title))
    sheet.freeze_panes(1, 1)
    bold = book.add_format({"bold": True})
    for column, (heading, value) in enumerate(first_row.items()):
        width = 20 if isinstance(value, str | datetime) else max(11, len(heading) + 1)
        sheet.set_column(column, column, width)
        sheet.write_string(0, column, heading, bold)
    return sheet


def _free_name(book: Any, title: str) -> str:
    """A sheet name that Excel allows, with a number after it if the book has that name already."""
    taken = {sheet.name.lower() for sheet in book.worksheets()}
    taken.add("history")  # Excel reserves it
    stem = _NOT_IN_SHEET_NAMES.sub("_", title)[:26]  # leaves room for a number within Excel's 31 characters
    name = stem
    number = 1
    while name.lower() in taken:
        number += 1
        name = f"{stem} {number}"
    return name
