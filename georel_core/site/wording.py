"""A site's settings and states in words, the same on a page, on the command line and in a report."""

from collections.abc import Sequence

from georel_core.base.text import amount, count, when
from georel_core.models.wall.case import correction_text
from georel_core.site.kept import AnalysisRow
from georel_core.site.levels import Level, Levels
from georel_core.site.settings import InstrumentSettings
from georel_core.site.status import Status

_SETTING_LABELS = {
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
    """The ways to reach a level, with no unit: "±25 or 2 a day"."""
    ways = []
    if level.size is not None:
        ways.append(f"±{level.size:g}")
    if level.above is not None:
        ways.append(f"≥ {level.above:g}")
    if level.below is not None:
        ways.append(f"≤ {level.below:g}")
    if level.rate is not None:
        ways.append(f"{level.rate:g} a day")
    return " or ".join(ways)


def rules_text(levels: Levels) -> str:
    """How a set of levels is applied: the rate's window, the readings in a row, and the routine frequency."""
    parts = []
    if levels.values("rate"):
        way = "" if levels.rate_direction == "both" else f"{levels.rate_direction} "
        parts.append(f"{way}rates over at least {levels.window_days:g} d")
    if levels.in_a_row > 1:
        parts.append(f"{levels.in_a_row} readings in a row")
    if levels.overdue_days:
        parts.append(f"overdue after {levels.overdue_days:g} d")
    else:
        parts.append("no routine reading frequency")
    return "; ".join(parts)


def levels_text(levels: Levels) -> str:
    """A set of levels and its rules, in one line."""
    listed = ", ".join(f"{level.name} {thresholds(level)}" for level in levels.levels)
    return f"{listed or 'none'}; {rules_text(levels)}"


def level_rows(levels: Levels, unit: str) -> list[dict[str, str]]:
    """A table with a row for each level, keyed by its headings."""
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
    """What differs between two versions of an instrument's settings, for the record of changes."""
    changes = []
    for field, label in _SETTING_LABELS.items():
        if getattr(old, field) != getattr(new, field):
            changes.append(f"{label} set to {getattr(new, field)}")
    changes += [f"added {text}" for text in _corrections_and_events(new, not_in=old)]
    changes += [f"removed {text}" for text in _corrections_and_events(old, not_in=new)]
    for field, value in new.wall:
        if field != "corrections" and getattr(old.wall, field) != value:
            changes.append(f"{field.replace('_', ' ')} set to {value}")
    return "; ".join(changes)


def _corrections_and_events(settings: InstrumentSettings, not_in: InstrumentSettings) -> list[str]:
    texts = []
    for correction in settings.wall.corrections:
        if correction not in not_in.wall.corrections:
            texts.append(correction_text(correction))
    for event in settings.events:
        if event not in not_in.events:
            texts.append(f"'{event.text} on {when(event.time)}'")
    return texts


def figures(status: Status) -> dict[str, str]:
    """An instrument's cells in the columns that the overview and the report share, keyed by their headings."""
    summary = status.summary
    unit = status.entry.unit
    latest = ""
    probability = ""
    if summary.value is not None:
        latest = f"{amount(summary.value)} {unit}"
        if summary.depth_m is not None:
            latest += f" at {summary.depth_m:g} m"
        if summary.probability:
            probability = summary.probability.text
        elif summary.limit:
            probability = "no error stated"
    return {
        "Latest": latest,
        "Change": signed(summary.change, unit),
        "Rate": signed(summary.rate_per_day, f"{unit}/d"),
        "Limit": summary.limit or "",
        "Probability": probability,
    }


def signed(value: float | None, unit: str) -> str:
    """A change with its unit, and a plus sign if it is positive. Empty for None."""
    if value is None:
        return ""
    if value > 0:
        return f"+{amount(value)} {unit}"
    return f"{amount(value)} {unit}"


def overall(statuses: Sequence[Status], analyses: Sequence[AnalysisRow] = ()) -> str:
    """The whole site's counts in one line. An instrument may be in several, such as at a level and overdue."""
    sentences = [_instrument_counts(statuses)]
    over_limit = sum(row.finding.over_limit and not row.is_out_of_date for row in analyses)
    out_of_date = sum(row.is_out_of_date for row in analyses)
    if over_limit:
        sentences.append(f"{count(over_limit, 'kept result')} over the limit or not supported.")
    if out_of_date:
        sentences.append(f"{count(out_of_date, 'kept result')} out of date.")
    return " ".join(sentences)


def _instrument_counts(statuses: Sequence[Status]) -> str:
    if not statuses:
        return "The site has no instruments yet."
    groups = (
        ("at a trigger level", sum(status.state == "level" for status in statuses)),
        ("awaiting confirmation of a level", sum(status.state == "pending" for status in statuses)),
        ("unreadable", sum(status.problem is not None for status in statuses)),
        ("awaiting checking", sum(status.state == "awaiting" for status in statuses)),
        ("accelerating", sum(status.accelerating for status in statuses)),
        ("overdue", sum(status.overdue for status in statuses)),
        ("without levels", sum(status.summary.level is None for status in statuses)),
        ("within levels", sum(status.state == "ok" for status in statuses)),
    )
    listed = ", ".join(f"{number} {words}" for words, number in groups if number)
    open_alarms = sum(status.open_alarms for status in statuses)
    return f"{count(len(statuses), 'instrument')}: {listed}. {count(open_alarms, 'open alarm')}."


def probability_sentence(status: Status) -> str:
    """What an instrument's probability is a probability of, or why it has none."""
    summary = status.summary
    instrument = status.entry
    if summary.limit is None or summary.value is None:
        return "It has no value level, so no limit and no probability."
    if summary.probability is None:
        return "No reading error is stated for it, so there is no probability."
    if instrument.kind == "inclinometer":
        return f"The probability that the true movement exceeds {summary.limit} is {summary.probability.brief}."
    return (
        f"The probability that the true value is past its limit ({summary.limit}) is {summary.probability.text}, "
        f"for a normal reading error with a standard deviation of {instrument.settings.error:g} {instrument.unit}."
    )
