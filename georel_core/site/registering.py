"""Take in a table of instruments: all of it, or none."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from georel_core.base.errors import BadRows, InputError
from georel_core.base.text import amount, name_key, some
from georel_core.readers.schedule import Entry, Schedule
from georel_core.site.changes import Author
from georel_core.site.database import Db, Site
from georel_core.site.editing import editing, new_faults
from georel_core.site.instrument_edits import after_new_kinds, put_settings, renamed
from georel_core.site.register_table import CALIBRATION, calibrations_after, settings_in
from georel_core.site.settings import InstrumentSettings
from georel_core.site.setup import Instrument, Setup, read_setup
from georel_core.site.values import Values

_MOST_COMPARED = 400  # instruments whose latest value is shown before and after
_LONGEST_NAME = 200


@dataclass
class Applied:
    """What a table changed or would change, a line each. ``notes`` are what to check."""

    changes: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    unchanged: int = 0
    added: int = 0

    def count(self, change: str | None) -> None:
        """Add a change, or count None as a row that changes nothing."""
        if change is None:
            self.unchanged += 1
        else:
            self.changes.append(change)


def register(site: Site, schedule: Schedule, author: Author, only_try: bool = False) -> Applied:
    """Add or update an instrument for each name in the table. Raises ``BadRows``, naming each that cannot be used."""
    author = author.as_one()
    applied = Applied(notes=list(schedule.source.notes))
    schedule.learn_dates("baseline", "calibration_from", "rebases")
    with editing(site, author, only_try) as (db, before):
        errors: list[InputError] = []
        rows = _by_instrument(before, schedule, errors)
        taken_names = {key: entries[0] for key, entries in rows.items()}
        for key, entries in rows.items():
            instrument = before.instruments.get(key)
            entry = entries[0]
            try:
                settings = _settings(before, schedule, entry, instrument, taken_names)
                for entry in entries:
                    _check_later_row(entry, entries)
                    settings = settings.but(calibrations=calibrations_after(schedule, entry, settings.calibrations))
                entry = entries[0]
                name = instrument.first_name if instrument else entry.cells["name"]
                change = put_settings(db, before, name, settings, author)
            except InputError as error:
                errors.append(schedule.error(entry, error))
                continue
            applied.count(change)
            applied.added += instrument is None
        for key, fault in new_faults(before, read_setup(db)).items():
            if key in rows:
                errors.append(schedule.error(rows[key][0], f"{rows[key][0].cells['name']}: {fault}"))
        if errors:
            raise BadRows(errors)
        after_new_kinds(db, before, author)
        applied.notes += _consequences(db, before, read_setup(db), rows.keys())
    return applied


def _by_instrument(setup: Setup, schedule: Schedule, errors: list[InputError]) -> dict[str, list[Entry]]:
    rows: dict[str, list[Entry]] = {}
    for entry in schedule.entries:
        name = entry.cells["name"] = " ".join(entry.cells["name"].split())
        key = setup.names.owner(name)
        if not name and any(entry.cells.values()):
            errors.append(schedule.error(entry, "it has no name."))
        elif len(name) > _LONGEST_NAME:
            errors.append(schedule.error(entry, f"its name is over the limit of {_LONGEST_NAME} characters."))
        elif key in setup.owners and key not in setup.instruments:
            errors.append(schedule.error(entry, f"{name} is one of the readings of {setup.owners[key].name}."))
        elif name:
            rows.setdefault(key, []).append(entry)
    return rows


def _check_later_row(entry: Entry, entries: list[Entry]) -> None:
    """A name's later rows may only add calibrations."""
    first = entries[0]
    for earlier in entries[: entries.index(entry)]:
        dates = [
            (row.cells.get("calibration_from", ""), row.cells.get("calibration_of", "")) for row in (earlier, entry)
        ]
        if dates[0] == dates[1]:
            raise InputError(f"{entry.cells['name']} is in row {earlier.number} too.")
    for column, text in entry.cells.items():
        if column not in ("name", *CALIBRATION) and text and text != first.cells.get(column):
            raise InputError(f"its {column} differs from that in row {first.number}, which is the same instrument.")


def _settings(
    setup: Setup, schedule: Schedule, entry: Entry, instrument: Instrument | None, taken_names: dict[str, Entry]
) -> InstrumentSettings:
    """Those that an instrument's first row gives it. ``taken_names`` gains its aliases, with the row that has each."""
    old = instrument.settings if instrument else InstrumentSettings()
    key = instrument.key if instrument else name_key(entry.cells["name"])
    fields: dict[str, Any] = settings_in(schedule, entry, old, instrument.type if instrument else None)
    if "aliases" in fields:
        own = (key, name_key(old.name))
        by_key = {name_key(alias): alias for alias in fields["aliases"]}
        fields["aliases"] = [alias for alias_key, alias in by_key.items() if alias_key not in own]
    is_respelt = instrument and entry.cells["name"] != instrument.name and name_key(entry.cells["name"]) == key
    if is_respelt and not old.registered and not old.name:  # the schedule's spelling comes before a file's
        fields["name"] = entry.cells["name"]
    settings = old.but(**fields)
    if instrument is not None and entry.cells.get("new_name"):
        settings = renamed(setup, instrument, settings, entry.cells["new_name"])
    elif entry.cells.get("new_name"):
        raise InputError(f"the site has no instrument '{entry.cells['name']}' to rename.")
    for name in filter(None, (settings.name, *settings.aliases)):
        other = taken_names.setdefault(name_key(name), entry)
        if other is not entry:
            raise InputError(f"the name {name} is in row {other.number} too. To merge the two, leave that row out.")
    return settings


def _consequences(db: Db, before: Setup, after: Setup, in_table: Collection[str]) -> Iterator[str]:
    """What the engineer might not expect: values that change, levels that mean something else, unused settings."""
    values = Values(db)
    compared = 0
    for key, instrument in after.instruments.items():
        earlier = before.instruments.get(key)
        if key in in_table and (earlier is None or earlier.settings != instrument.settings):
            yield from _unused_settings(instrument)
        if not instrument.sources or (earlier is not None and earlier.reduction_key == instrument.reduction_key):
            continue
        compared += 1
        if compared <= _MOST_COMPARED:
            was = f", and was {_latest(Values(db), earlier)}" if earlier and earlier.sources else ""
            yield f"{instrument.name}: its latest value is {_latest(values, instrument)}{was}."
        if earlier and earlier.unit not in ("", instrument.unit) and after.level_sets_of(instrument):
            yield f"{instrument.name}: its levels now apply in {instrument.unit}, not {earlier.unit}. Check them."
    absorbed = [each for key, each in before.instruments.items() if key not in after.instruments]
    with_levels = [each.name for each in absorbed if before.level_sets_of(each) and after.find(each.name) is None]
    if with_levels:
        yield f"The levels of {some(with_levels, 12)} no longer apply. Set levels on the channels of their instrument."


def _latest(values: Values, instrument: Instrument) -> str:
    try:
        series = values.channels(instrument)[instrument.channel.name]
    except InputError as error:
        return f"not known ({error.cause.removesuffix('.')})"
    counted = series.value[(series.review != "rejected") & np.isfinite(series.value)]
    return f"{amount(counted[-1])} {instrument.unit}".strip() if counted.size else "not known"


def _unused_settings(instrument: Instrument) -> Iterator[str]:
    for name in ("calibrations", "barometer", "reference_anchor", "formula"):
        if getattr(instrument.settings, name) and name not in instrument.definition.takes:
            setting = name.replace("_", " ").removesuffix("s")
            yield f"{instrument.name}: the kind {instrument.type} does not use its {setting}."
