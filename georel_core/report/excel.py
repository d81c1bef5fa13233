"""The report's numbers as a workbook. Text is always written as text, never as a formula or a link."""

import io
import math
import re
from collections.abc import Iterator
from datetime import datetime
from typing import Any

import numpy as np
import xlsxwriter

from georel_core import __version__
from georel_core.base.records import Casing
from georel_core.report.snapshot import Snapshot
from georel_core.report.tables import Rows, probability_cells
from georel_core.site.alarms import INTERNAL
from georel_core.site.records import StoredSeries

_ROWS_A_SHEET = 1_000_000


def to_xlsx(snapshot: Snapshot, standing: str) -> bytes:
    stream = io.BytesIO()
    options = {"strings_to_formulas": False, "strings_to_urls": False, "default_date_format": "yyyy-mm-dd hh:mm:ss"}
    with xlsxwriter.Workbook(stream, {**options, "constant_memory": True}) as book:
        for title, rows in _sheets(snapshot, standing):
            _write(book, title, rows)
    return stream.getvalue()


def _sheets(snapshot: Snapshot, standing: str) -> Iterator[tuple[str, Rows]]:
    setup = snapshot.setup
    yield "Status", _status(snapshot)
    yield "Alarms", (alarm.model_dump(exclude=INTERNAL) for alarm in snapshot.alarms)
    yield "Levels", (
        {**levels.model_dump(exclude={"levels"}), **level.model_dump()}
        for levels in setup.levels.values()
        for level in levels.levels
    )  # fmt: skip
    shown = {"name", "method", "time", "summary"}
    yield "Analyses", (a.model_dump(include=shown) | probability_cells("p", a.probability) for a in snapshot.analyses)
    names = {key: entry.name for key, entry in setup.instruments.items()}
    yield "Comments", ({**note.model_dump(), "instrument": names.get(note.instrument)} for note in setup.notes.values())
    yield (
        "Changes",
        ({f: getattr(c, f) for f in ("id", "time", "who", "why", "what", "undone")} for c in snapshot.changes),
    )
    yield "Files", ({f: getattr(u, f) for f in ("file", "time", "who", "sha256")} for u in snapshot.uploads)
    about = {"site": setup.details.name, "readings_up_to": snapshot.at, "report": standing}
    yield "About", [{**about, "synthetic": setup.details.synthetic, "georel_version": __version__}]
    for status in snapshot.statuses:
        entry, readings = status.entry, snapshot.readings[status.entry.key]
        if isinstance(readings, StoredSeries):
            columns = zip(readings.time.tolist(), readings.value.tolist(), readings.review.tolist(), strict=True)
            yield (
                entry.name,
                (dict(zip(("time", f"value ({entry.unit})", "review"), row, strict=True)) for row in columns),
            )
        elif readings is not None:
            yield entry.name, _casing(readings)


def _status(snapshot: Snapshot) -> Rows:
    for status in snapshot.statuses:
        summary, entry = status.summary, status.entry
        yield {
            "instrument": entry.name,
            "type": entry.type,
            "state": status.label,
            **summary.model_dump(include={"level", "time", "value", "depth_m", "rate_per_day", "limit", "readings"}),
            "change": snapshot.change(status),
            "unit": entry.unit,
            **probability_cells("probability", summary.probability),
            "overdue": status.overdue,
            "open_alarms": status.open_alarms,
            "action": summary.trigger and summary.trigger.action,
            "reasons": " ".join(status.reasons),
            "seed": entry.settings.wall.seed if entry.kind == "inclinometer" else None,
        }


def _casing(casing: Casing) -> Rows:
    """A row for each survey and axis, and a column for each depth, in mm."""
    depths = np.unique(np.concatenate([survey.depth_m for survey in casing.surveys]).round(3))
    headings = [f"mm at {depth:g} m" for depth in depths]
    for axis in "AB":
        for survey in casing.surveys:
            if (values := survey.a_mm if axis == "A" else survey.b_mm) is not None:
                row = np.full(depths.size, np.nan)
                row[np.searchsorted(depths, survey.depth_m.round(3))] = values.round(4)
                yield {"time": survey.time, "axis": axis, **dict(zip(headings, row.tolist(), strict=True))}


def _write(book: Any, title: str, rows: Rows) -> None:
    sheet: Any = None
    for i, row in enumerate(rows):
        if i % _ROWS_A_SHEET == 0:
            sheet = book.add_worksheet(_free_name(book, title))
            sheet.freeze_panes(1, 1)
            bold = book.add_format({"bold": True})
            for column, (heading, value) in enumerate(row.items()):
                sheet.set_column(column, column, 20 if isinstance(value, str | datetime) else max(11, len(heading) + 1))
                sheet.write_string(0, column, heading, bold)
        for column, value in enumerate(row.values()):
            if isinstance(value, str):  # write() would still take {=...} for an array formula
                sheet.write_string(i % _ROWS_A_SHEET + 1, column, value)
            elif not isinstance(value, float) or math.isfinite(value):
                sheet.write(i % _ROWS_A_SHEET + 1, column, value)


def _free_name(book: Any, title: str) -> str:
    taken = {"history", *(sheet.name.lower() for sheet in book.worksheets())}
    name = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", "_", title)[:26]
    return next(one for n in range(1, 10_000) if (one := name if n == 1 else f"{name} {n}").lower() not in taken)
