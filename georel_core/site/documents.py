"""A site's state as the commands' JSON and Python's data frames give it."""

from typing import Any

from georel_core.site.alarms import INTERNAL, Alarm
from georel_core.site.kept import AnalysisRow
from georel_core.site.status import Status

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
    *("name", "kind", "unit", "state", "overdue"),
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


def alarm_document(alarm: Alarm) -> dict[str, Any]:
    """One alarm, with its state."""
    return {**alarm.model_dump(exclude=INTERNAL), "state": alarm.state}
