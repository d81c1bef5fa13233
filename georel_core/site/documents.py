"""A site's state as the commands' JSON and Python's data frames give it."""

import math
from typing import Any

from georel_core.site.alarms import INTERNAL, Alarm
from georel_core.site.contents import load_channels
from georel_core.site.database import Site
from georel_core.site.kept import AnalysisRow
from georel_core.site.setup import Instrument, Setup
from georel_core.site.status import Status
from georel_core.site.uploads import Upload

_FROM_SUMMARY = (
    "level",
    "readings",
    "time",
    "value",
    "rate_per_day",
    "depth_m",
    "change",
    "limit",
    "unchecked",
    "checks",
)
STATUS_COLUMNS = (
    *("name", "kind", "type", "channel", "unit", "state", "overdue"),
    *_FROM_SUMMARY,
    *("level_name", "action", "exceedance", "open_alarms", "reasons", "forecast", "stress"),
)


def status_document(status: Status) -> dict[str, Any]:
    """One instrument, under ``STATUS_COLUMNS``."""
    summary = status.summary
    trigger = summary.trigger
    return {
        "name": status.entry.name,
        "kind": status.entry.kind,
        "type": status.entry.type,
        "channel": status.entry.channel.name,
        "unit": status.entry.unit,
        "state": status.state,
        "overdue": status.overdue,
        **{field: getattr(summary, field) for field in _FROM_SUMMARY},
        "level_name": trigger.name if trigger else None,
        "action": trigger.action if trigger else None,
        "exceedance": summary.probability,
        "open_alarms": status.open_alarms,
        "reasons": status.reasons,
        "forecast": summary.outlook,
        "stress": summary.stress,
    }


def analysis_document(row: AnalysisRow) -> dict[str, Any]:
    """One finding of a kept analysis. If out of date, it has no probability, and ``over_limit`` is the last known."""
    return {
        "name": row.name,
        "method": row.kept.method,
        "example": row.kept.example,
        "probability": row.probability,
        "over_limit": row.finding.over_limit,
        "out_of_date_since": row.standing.out_of_date_since,
        "time": row.standing.outcome.time,
        "summary": row.summary,
    }


def import_document(upload: Upload, setup: Setup) -> dict[str, Any]:
    """One import, with the present names of its instruments."""
    return {
        "id": upload.id,
        "file": upload.file,
        "time": upload.time,
        "who": upload.who,
        "instruments": upload.instruments(setup),
        "added": upload.added,
        "undone": upload.undone is not None,
        "answers": upload.given.model_dump(mode="json", exclude_defaults=True),
        "sha256": upload.sha256,
    }


def readings_document(site: Site, instrument: Instrument) -> dict[str, Any]:
    """Each channel's values that are not rejected, oldest first. A gap is None."""
    series = load_channels(site, instrument)
    channels = {}
    for channel in instrument.channels:
        counted = series[channel.name].where(series[channel.name].review != "rejected")
        values = [value if math.isfinite(value) else None for value in counted.value.tolist()]
        channels[channel.name] = {"unit": channel.unit, "time": counted.time.tolist(), "value": values}
    return {"name": instrument.name, "kind": instrument.type, "channels": channels}


def alarm_document(alarm: Alarm) -> dict[str, Any]:
    """One alarm, with its state."""
    return {**alarm.model_dump(exclude=INTERNAL), "state": alarm.state}
