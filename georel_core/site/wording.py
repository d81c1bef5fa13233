"""A site's settings and states in words, the same on a page, on the command line and in a report."""

from collections.abc import Mapping, Sequence
from datetime import datetime

import numpy as np

from georel_core.base.text import amount, count, in_full, when
from georel_core.instruments.installation import Calibration
from georel_core.models.wall.case import correction_text
from georel_core.site.instruments import Instrument
from georel_core.site.kept import AnalysisRow
from georel_core.site.levels import Level, Levels
from georel_core.site.records import StoredSeries
from georel_core.site.settings import InstrumentSettings
from georel_core.site.status import Status

_SETTING_LABELS = {
    "kind": "kind",
    "x_m": "east",
    "y_m": "north",
    "top_elevation_m": "elevation",
    "section": "section",
    "group": "group",
    "asset": "asset",
    "on_wall": "wall",
    "chainage_m": "chainage",
    "sensor": "type",
    "bearing_deg": "bearing",
    "baseline": "baseline",
    "barometer": "barometer",
    "zero_barometer_kpa": "zero barometer",
    "reference_anchor": "reference anchor",
    "formula": "formula",
    "pair_hours": "hours for pairing",
    "unit": "unit",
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
    if listed and levels.unit:
        listed += f", in {levels.unit}"
    return f"{listed or 'none'}; {rules_text(levels)}"


def level_rows(levels: Levels, instrument: Instrument) -> list[dict[str, str]]:
    """A table with a row for each level on the instrument's channel, keyed by its headings."""
    reached = f"Reached by {instrument.channel.words}" if len(instrument.channels) > 1 else "Reached"
    return [
        {
            "Level": level.name,
            f"{reached} at ({instrument.unit})": thresholds(level),
            "Action": level.action or "None stated",
            "Then read every": f"{level.every_days:g} d" if level.every_days else "",
        }
        for level in levels.levels
    ]


def channel_rows(
    instrument: Instrument, channels: Mapping[str, StoredSeries], with_names: bool = True
) -> list[dict[str, str]]:
    """A table with each channel's latest value. The names are those that schedules and formulas use."""
    rows = []
    for channel in instrument.channels:
        series = channels.get(channel.name)
        title = f"{channel.title} ({channel.name})" if with_names else channel.title
        row = {"Channel": title, "Latest": "No value", "Read": ""}
        if series is not None and np.isfinite(series.value).any():
            read = series.where(np.isfinite(series.value))
            row |= {"Latest": f"{amount(read.value[-1])} {channel.unit}", "Read": when(read.time[-1].item())}
        rows.append(row)
    return rows


def instrument_changes(old: InstrumentSettings, new: InstrumentSettings) -> str:
    """What differs between two versions of an instrument's settings, for the record of changes."""
    changes = []
    if new.name != old.name:
        changes.append(f"renamed {new.name}" if new.name else "given back its first name")
    for field, label in _SETTING_LABELS.items():
        was = getattr(old, field)
        value = getattr(new, field)
        if value != was:
            change = f"{label} cleared" if value in (None, "") else f"{label} set to {_setting(value)}"
            changes.append(change if was in (None, "") or isinstance(was, bool) else f"{change}, from {_setting(was)}")
    changes += [f"added {text}" for text in _corrections_and_events(new, not_in=old)]
    changes += [f"removed {text}" for text in _corrections_and_events(old, not_in=new)]
    for field, value in new.wall:
        if field != "corrections" and getattr(old.wall, field) != value:
            changes.append(f"{field.replace('_', ' ')} set to {value}")
    return "; ".join(changes)


def _setting(value: object) -> str:
    if isinstance(value, datetime):
        return when(value)
    return in_full(value) if isinstance(value, float) else str(value)


def calibration_text(sheet: Calibration) -> str:
    """A calibration's constants, with its date and its input if it has them."""
    constants = sheet.model_dump(exclude_defaults=True, exclude={"start", "input"})
    listed = ", ".join(
        f"{field.removesuffix('_c') if 'temp' in field else field} {_setting(value)}"
        for field, value in constants.items()
    )
    of = f" of {sheet.input}" if sheet.input else ""
    since = f" from {when(sheet.start)}" if sheet.start else ""
    return f"calibration{of}{since} ({listed.replace('_', ' ')})"


def _corrections_and_events(settings: InstrumentSettings, not_in: InstrumentSettings) -> list[str]:
    texts = [f"the alias {alias}" for alias in settings.aliases if alias not in not_in.aliases]
    texts += [calibration_text(sheet) for sheet in settings.calibrations if sheet not in not_in.calibrations]
    texts += [f"a rebase from {when(time)}" for time in settings.rebases if time not in not_in.rebases]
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
        if len(status.entry.channels) > 1:
            latest += f" ({status.entry.channel.words})"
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


def overall(statuses: Sequence[Status], analyses: Sequence[AnalysisRow] = (), other_alarms: int = 0) -> str:
    """The whole site's counts in one line. An instrument may be in several, such as at a level and overdue.

    ``other_alarms`` are the open ones of files, folders and analyses.
    """
    sentences = [_instrument_counts(statuses, other_alarms)]
    over_limit = sum(row.finding.over_limit and not row.is_out_of_date for row in analyses)
    out_of_date = sum(row.is_out_of_date for row in analyses)
    if over_limit:
        sentences.append(f"{count(over_limit, 'kept result')} over the limit or not supported.")
    if out_of_date:
        sentences.append(f"{count(out_of_date, 'kept result')} out of date.")
    return " ".join(sentences)


def _instrument_counts(statuses: Sequence[Status], other_alarms: int) -> str:
    if not statuses:
        return "The site has no instruments yet."
    groups = (
        ("at a trigger level", sum(status.state == "level" for status in statuses)),
        ("awaiting confirmation of a level", sum(status.state == "pending" for status in statuses)),
        ("unreadable", sum(status.problem is not None for status in statuses)),
        ("awaiting checking", sum(status.state == "awaiting" for status in statuses)),
        ("accelerating", sum(status.accelerating for status in statuses)),
        ("overdue", sum(status.overdue for status in statuses)),
        ("not yet read", sum(status.state == "not read" for status in statuses)),
        ("without levels", sum(status.summary.level is None for status in statuses)),
        ("within levels", sum(status.state == "ok" for status in statuses)),
    )
    listed = ", ".join(f"{number:,} {words}" for words, number in groups if number)
    open_alarms = other_alarms + sum(status.open_alarms for status in statuses)
    return f"{count(len(statuses), 'instrument')}: {listed}. {count(open_alarms, 'open alarm')}."


def probability_sentence(status: Status) -> str:
    """What an instrument's probability is a probability of, or why it has none."""
    summary = status.summary
    instrument = status.entry
    if summary.limit is None or summary.value is None:
        return "It has no value level, so no limit and no probability."
    if summary.probability is None:
        return "No reading error is stated for it, so there is no probability."
    if instrument.definition.has_surveys:
        return f"The probability that the true movement exceeds {summary.limit} is {summary.probability.brief}."
    return (
        f"The probability that the true value is past its limit ({summary.limit}) is {summary.probability.text}, "
        f"for a normal reading error with a standard deviation of {instrument.error:.3g} {instrument.unit}."
    )
