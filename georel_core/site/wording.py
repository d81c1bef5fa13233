"""A site's settings and states in words, the same on a page, on the command line and in a report."""

from collections.abc import Sequence

from georel_core.base.text import amount, count, when
from georel_core.models.wall.case import correction_text
from georel_core.site.levels import Level, Levels
from georel_core.site.settings import InstrumentSettings
from georel_core.site.status import Status

_FIELDS = {
    "x_m": "east",
    "y_m": "north",
    "top_elevation_m": "top elevation",
    "section": "section",
    "group": "group",
    "sensor": "type",
    "bearing_deg": "bearing",
    "error": "reading error",
    "retired": "retired",
}


def thresholds(level: Level) -> str:
    forms = ("±{:g}", level.size), ("≥ {:g}", level.above), ("≤ {:g}", level.below), ("{:g} a day", level.rate)
    return " or ".join(form.format(value) for form, value in forms if value is not None)


def rules_text(levels: Levels) -> str:
    parts = []
    if levels.values("rate"):
        way = "" if levels.rate_direction == "both" else f"{levels.rate_direction} "
        parts.append(f"{way}rates over at least {levels.window_days:g} d")
    if levels.in_a_row > 1:
        parts.append(f"{levels.in_a_row} readings in a row")
    parts.append(f"overdue after {levels.overdue_days:g} d" if levels.overdue_days else "no routine reading frequency")
    return "; ".join(parts)


def levels_text(levels: Levels) -> str:
    listed = ", ".join(f"{level.name} {thresholds(level)}" for level in levels.levels)
    return f"{listed or 'none'}; {rules_text(levels)}"


def level_rows(levels: Levels, unit: str) -> list[dict[str, str]]:
    return [
        {
            "Level": level.name,
            f"Reached at ({unit})": thresholds(level),
            "Action": level.action or "None stated",
            "Then read every": f"{level.every_days:g} d" if level.every_days else "",
        }
        for level in levels.levels
    ]


def instrument_changes(old: InstrumentSettings, new: InstrumentSettings) -> str:
    parts = [f"{label} set to {getattr(new, f)}" for f, label in _FIELDS.items() if getattr(old, f) != getattr(new, f)]
    for verb, gained, other in (("added", new, old), ("removed", old, new)):
        parts += [f"{verb} {correction_text(c)}" for c in gained.wall.corrections if c not in other.wall.corrections]
        parts += [f"{verb} '{e.text} on {when(e.time)}'" for e in gained.events if e not in other.events]
    changed = ((f, value) for f, value in new.wall if f != "corrections" and getattr(old.wall, f) != value)
    parts += [f"{field.replace('_', ' ')} set to {value}" for field, value in changed]
    return "; ".join(parts)


def figures(status: Status) -> dict[str, str]:
    """The columns that the overview and the report share."""
    summary, unit = status.summary, status.entry.unit
    where = "" if summary.depth_m is None else f" at {summary.depth_m:g} m"
    chance = summary.probability.text if summary.probability else "no error stated" if summary.limit else ""
    return {
        "Latest": "" if summary.value is None else f"{amount(summary.value)} {unit}{where}",
        "Change": signed(summary.change, unit),
        "Rate": signed(summary.rate_per_day, f"{unit}/d"),
        "Limit": summary.limit or "",
        "Probability": chance if summary.value is not None else "",
    }


def signed(value: float | None, unit: str) -> str:
    return "" if value is None else f"{'+' if value > 0 else ''}{amount(value)} {unit}"


def overall(statuses: Sequence[Status]) -> str:
    """The whole site in one sentence."""
    if not statuses:
        return "The site has no instruments yet."
    groups = (
        ("at a trigger level", sum(s.state == "level" for s in statuses)),
        ("awaiting confirmation of a level", sum(s.state == "pending" for s in statuses)),
        ("unreadable", sum(s.problem is not None for s in statuses)),
        ("awaiting checking", sum(s.state == "awaiting" for s in statuses)),
        ("accelerating", sum(s.accelerating for s in statuses)),
        ("overdue", sum(s.overdue for s in statuses)),
        ("without levels", sum(s.summary.level is None for s in statuses)),
        ("within levels", sum(s.state == "ok" for s in statuses)),
    )
    listed = ", ".join(f"{number} {words}" for words, number in groups if number)
    return (
        f"{count(len(statuses), 'instrument')}: {listed}. {count(sum(s.open_alarms for s in statuses), 'open alarm')}."
    )


def probability_sentence(status: Status) -> str:
    summary, entry = status.summary, status.entry
    if summary.limit is None or summary.value is None:
        return "It has no value level, so no limit and no probability."
    if summary.probability is None:
        return "No reading error is stated for it, so there is no probability."
    if entry.kind == "inclinometer":
        return (
            f"The probability that the true movement exceeds {summary.limit} is {summary.probability.text} "
            f"(sampling error {summary.probability.interval_text})."
        )
    return (
        f"The probability that the true value is past its limit ({summary.limit}) is {summary.probability.text}, "
        f"for a normal reading error with a standard deviation of {entry.settings.error:g} {entry.unit}."
    )
