"""The trigger schedule: a row for each level, or a row for each instrument with a column for each level."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from georel_core.base.conversions import is_proportional, usual_spelling
from georel_core.base.errors import BadRows, InputError
from georel_core.base.text import name_key
from georel_core.base.units import RADIANS_PER, fold, unit_named
from georel_core.readers.inclinometer.conventions import tilt_mm_per_m
from georel_core.readers.options import ReadOptions
from georel_core.readers.schedule import Entry, Schedule, by_patterns, read_schedule
from georel_core.readers.table.numbers import is_missing, is_number, unit_in
from georel_core.site.changes import Author
from georel_core.site.database import Site
from georel_core.site.editing import editing
from georel_core.site.edits import put_levels, stored_as
from georel_core.site.instruments import ALL_CHANNELS
from georel_core.site.levels import CAUSES, Level, Levels
from georel_core.site.register_table import NAME_HEADINGS, exact
from georel_core.site.registering import Applied
from georel_core.site.setup import Setup
from georel_core.site.trigger_targets import channel_to_write, owner_of

_OF_A_LEVEL = {
    "size": "(trigger)?value threshold limit magnitude",
    "above": "upper(limit)? max(imum)? high",
    "below": "lower(limit)? min(imum)? low",
    "rate": "rate(perday|aday|limit)? velocity",
    "action": "(required)?actions?(required)? response",
    "every_days": "(then)?readevery(days)? (reading)?frequency(days)?",
    "shown_in": "(level|display)colou?r",
}
_RULES = ("overdue_days", "window_days", "in_a_row")
_HEADINGS = {
    "target": f"name {NAME_HEADINGS}",
    "group": "(trigger|instrument)group",
    "scope": "",
    "channel": "component parameter quantity axis anchor",
    "stage": "(construction)?stage phase",
    "level": "(trigger|alarm|alert)(level|name) levelname trigger colou?r",
    **_OF_A_LEVEL,
    "unit": "units",
    "overdue_days": "overdue(after)?(days)?",
    "window_days": "",
    "in_a_row": "",
    "rate_direction": "",
}
COLUMNS = [column for column in _HEADINGS if column != "group"]
_COLOURS = ("green", "yellow", "amber", "orange", "red", "black")
_LEVEL_COLUMN = re.compile(
    rf"(?P<name>{'|'.join(_COLOURS)}|alert|action|alarm|warning|review|stop(work)?|(level|trigger)\d)"
    r"(trigger)?(level)?(?P<rest>.*)"
)
_PLAIN = "value"  # in a level's own column, a number that does not say how the level is reached
_ONE_IN = re.compile(r"±?1 ?(:|/|in) ?(?P<n>[1-9]\d{1,5})")
_DATUM = re.compile(r" ?(btoc|bgl|below .*)$", re.IGNORECASE)
_field_by_pattern = by_patterns(_HEADINGS)
_part_of_level = by_patterns(_OF_A_LEVEL)


def read_triggers(file: str, data: bytes, options: ReadOptions) -> Schedule:
    """A file's table of trigger levels, in either layout."""
    schedule = read_schedule(file, data, options, _field_by_pattern, ["target", "group"])
    names_its_levels = any(not is_number(entry.cells.get("level") or "0") for entry in schedule.entries)
    if names_its_levels or ("level" in schedule.headings and schedule.headings.keys() & set(CAUSES)):
        return schedule
    schedule = read_schedule(file, data, options, _field_of_wide_table, ["target", "group"])
    actions = [entry.cells.get(f"action {_PLAIN}", "") for entry in schedule.entries]
    if any(not is_missing(text) and not is_number(text.removeprefix("±")) for text in actions):  # what to do, in words
        schedule.source.note(
            f"the column '{schedule.headings.pop(f'action {_PLAIN}')}' names no level, and was not used."
        )
    if not any(" " in column for column in schedule.headings):
        raise schedule.source.error(
            "it needs the columns level and size, above, below or rate; or a column for each level, such as Amber."
        )
    return schedule


def _field_of_wide_table(letters: str) -> tuple[str, int] | None:
    """A level's column is its name and its part, with a space between them."""
    column = _LEVEL_COLUMN.fullmatch(letters)
    if column is None:
        found = _field_by_pattern(letters)
        return found if found and found[0] not in ("level", *_OF_A_LEVEL) else None
    part = _part_of_level(column["rest"])
    if column["rest"] in ("", "value", "limit", "threshold"):
        return f"{column['name']} {_PLAIN}", 0
    return (f"{column['name']} {part[0]}", 0) if part else None


def set_from(site: Site, schedule: Schedule, author: Author, only_try: bool = False) -> Applied:
    """Replace each set of levels that the table has rows for. Raises ``BadRows``, naming each that cannot be used."""
    author = author.with_reason("a change of levels").as_one()
    applied = Applied(notes=list(schedule.source.notes))
    with editing(site, author, only_try) as (db, setup):
        errors = []
        sets: dict[str, tuple[Levels, list[tuple[Entry, list[dict[str, Any]]]]]] = {}
        for entry in schedule.entries:
            try:
                if any(entry.cells.values()):
                    owner = stored_as(setup, owner_of(setup, schedule, entry, _units_as_written(schedule, entry)))
                    sets.setdefault(owner.key, (owner, []))[1].append(
                        (entry, _levels_in(setup, schedule, entry, owner))
                    )
            except InputError as error:
                errors.append(schedule.error(entry, error))
        for owner, rows in sets.values():
            try:
                levels = _as_tilt(setup, _whole_set(setup.levels.get(owner.key, owner), schedule, rows))
                if not levels.levels and "level" not in schedule.headings:
                    applied.notes.append(f"{setup.target_of(owner)} has no levels in the table, and is left as it is.")
                    continue
                is_empty = not levels.levels and not levels.overdue_days
                applied.count(put_levels(db, setup, levels, author, remove=is_empty))
                on_first = owner.but(channel="")
                if owner.channel == ALL_CHANNELS and on_first.key in setup.levels.keys() - sets.keys():
                    applied.count(put_levels(db, setup, on_first, author, remove=True))
            except InputError as error:
                errors.append(schedule.error(rows[-1][0], f"{setup.target_of(owner)}: {error.cause}"))
        if errors:
            raise BadRows(errors)
    return applied


def _levels_in(setup: Setup, schedule: Schedule, entry: Entry, owner: Levels) -> list[dict[str, Any]]:
    """The fields of each level that one row gives."""
    if "level" in schedule.headings:
        parts = {part: part for part in _OF_A_LEVEL if part in entry.cells}
        level = _level(schedule, entry, entry.cells["level"], parts)
        if entry.cells["level"] or any(cause in level for cause in CAUSES):
            Level.checked(**level)
            return [level]
        return []

    columns: dict[str, dict[str, str]] = {}
    for column in schedule.headings:
        name, _, part = column.partition(" ")
        if part:
            columns.setdefault(re.sub(r"(?=\d)", " ", name).capitalize(), {})[part] = column
    levels = [_level(schedule, entry, name, parts) for name, parts in columns.items()]
    levels = _mildest_first([level for level in levels if level.keys() & {_PLAIN, *CAUSES}])
    plain = [level for level in levels if _PLAIN in level]
    if plain:
        cause = _cause_of_plain(setup, owner, [level[_PLAIN] for level in plain], entry)
        for level in plain:
            level[cause] = level.pop(_PLAIN)
    return levels


def _level(schedule: Schedule, entry: Entry, name: str, parts: dict[str, str]) -> dict[str, Any]:
    level: dict[str, Any] = {"name": f"Level {name}" if name.isdigit() else name}
    for part, column in parts.items():
        value = entry.cells[column] if part in ("action", "shown_in") else _threshold(schedule, entry, column)
        if value not in (None, ""):
            level[part] = value
    if "shown_in" in level:
        level["colour"] = fold(level.pop("shown_in"))
    if "rate" in level:
        per = fold(schedule.unit(parts["rate"])).partition("/")[2].strip()
        days = {"": 1, "d": 1, "day": 1, "24h": 1, "week": 7, "wk": 7, "h": 1 / 24, "hr": 1 / 24, "hour": 1 / 24}
        if per not in days:
            raise InputError(f"'{schedule.heading(parts['rate'])}' must be a rate a day, a week or an hour.")
        level["rate"] /= days[per]
    return level


def _threshold(schedule: Schedule, entry: Entry, column: str) -> float | None:
    """A number, or a slope of 1 in n as 1000/n mm/m."""
    slope = _ONE_IN.fullmatch(entry.cells[column])
    return 1000 / int(slope["n"]) if slope else schedule.number(entry, column)


def _as_tilt(setup: Setup, levels: Levels) -> Levels:
    """Angles θ as 1000·sin θ, where the channel is in mm/m."""
    channels = [member.channel_named(levels.channel) for member in setup.covered_by(levels)]
    if levels.unit not in RADIANS_PER or not all(channel and channel.unit == "mm/m" for channel in channels):
        return levels
    as_tilt = []
    for level in levels.levels:
        tilts = {}
        for cause in CAUSES:
            angle = level.threshold(cause)
            if angle is not None:
                tilts[cause] = round(float(tilt_mm_per_m(np.asarray(angle), levels.unit)), 6)
        as_tilt.append(level.but(**tilts))
    return levels.but(levels=as_tilt, unit="mm/m")


def _cause_of_plain(setup: Setup, owner: Levels, values: list[float], entry: Entry) -> str:
    """Rising positive numbers are sizes of movement. Otherwise the way that they run says which side they are on."""
    moves = all(member.definition.moves for member in setup.covered_by(owner))
    is_rising = all(later > earlier for earlier, later in pairwise(values))
    if any(text.startswith("±") for text in entry.cells.values()) or (moves and min(values) > 0):
        return "size"
    if len(values) > 1:
        return "above" if is_rising else "below"
    if not moves and values[0] <= 0:
        raise InputError(
            f"it does not say whether {values[0]:g} is an upper or a lower level. Head it so, as Amber upper."
        )
    return "below" if moves else "above"


def _mildest_first(levels: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Colours have an order of their own. Other names are taken as they come."""
    if all(fold(level["name"]) in _COLOURS for level in levels):
        return sorted(levels, key=lambda level: _COLOURS.index(fold(level["name"])))
    return levels


def _whole_set(old: Levels, schedule: Schedule, rows: list[tuple[Entry, list[dict[str, Any]]]]) -> Levels:
    """Rows of one name are one level. A rule that the table has no column for stays as it was."""
    by_name: dict[str, dict[str, Any]] = {}
    for _, levels in rows:
        for level in levels:
            merged = by_name.setdefault(name_key(level["name"]), {})
            if any(cause in merged and cause in level for cause in CAUSES):
                raise InputError(f"the level {level['name']} is given twice.")
            merged.update(level)
    rules: dict[str, Any] = {}
    for rule in (*_RULES, "rate_direction"):
        if rule in schedule.headings:
            given = {schedule.number(entry, rule) if rule in _RULES else entry.cells[rule] for entry, _ in rows} - {
                None,
                "",
            }
            if len(given) > 1:
                raise InputError(f"its rows differ in {rule}.")
            rules[rule] = given.pop() if given else Levels.model_fields[rule].default
    unit = _unit(schedule, [entry for entry, _ in rows])
    return old.but(levels=_mildest_first(list(by_name.values())), unit=unit, **rules)


def _threshold_columns(entry: Entry) -> list[str]:
    filled = (column for column, text in entry.cells.items() if not is_missing(text))
    return [column for column in filled if column.rpartition(" ")[2] in (_PLAIN, *CAUSES)]


def _units_as_written(schedule: Schedule, entry: Entry) -> str:
    """All the text that may give a row's unit."""
    texts = [f"{schedule.heading(column)} {entry.cells[column]}" for column in _threshold_columns(entry)]
    return "; ".join([entry.cells.get("unit", ""), *texts])


def _unit(schedule: Schedule, entries: list[Entry]) -> str:
    """The one that the rows' cells, their column of units or the headings over their thresholds state."""
    units = set()
    for entry in entries:
        for column in _threshold_columns(entry):
            text = entry.cells[column]
            in_heading = re.sub(r" ?/ ?(d|day|24h|week|wk|h|hr|hour)$", "", schedule.unit(column)).lstrip("± ")
            in_heading = _DATUM.sub("", in_heading)
            known = in_heading if unit_named(in_heading) or is_proportional(in_heading, "kN") else ""
            in_cell = "mm/m" if _ONE_IN.fullmatch(text) else unit_in(text.removeprefix("±"))
            units.add(in_cell or _DATUM.sub("", entry.cells.get("unit", "")) or known)
    units = {usual_spelling(unit) for unit in units if unit}
    if len(units) > 1:
        raise InputError(f"its levels are in both {' and '.join(sorted(units))}.")
    return units.pop() if units else ""


def trigger_rows(setup: Setup) -> list[dict[str, Any]]:
    """A row for each level of the site. With none, one empty row."""
    return [row for levels in setup.levels_in_use() for row in _rows(setup, levels)] or [dict.fromkeys(COLUMNS)]


def _rows(setup: Setup, levels: Levels) -> Iterator[dict[str, Any]]:
    shared = dict(levels) | {"target": setup.target_of(levels), "channel": channel_to_write(setup, levels)}
    for level in levels.levels or [None]:
        own = dict(level) | {"level": level.name, "shown_in": level.colour} if level else {}
        yield {column: exact((shared | own).get(column)) for column in COLUMNS}
