"""Changes to an instrument's line in the register: its settings, its name, a merge, a rebase."""

import json
from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any

from georel_core.base.conversions import convertible
from georel_core.base.errors import InputError
from georel_core.base.field_errors import FieldError
from georel_core.base.text import name_key, when
from georel_core.instruments import registry
from georel_core.models.wall.corrections import check_targets
from georel_core.models.wall.profile import Profile
from georel_core.site import changes, records
from georel_core.site.casings import casing_of, counted_surveys
from georel_core.site.changes import Author
from georel_core.site.database import Db, Site
from georel_core.site.editing import editing
from georel_core.site.instruments import Instrument, Stream
from georel_core.site.levels import Levels
from georel_core.site.merging import same_survey, same_value
from georel_core.site.records import Span
from georel_core.site.rereading import read_more_columns
from georel_core.site.settings import CasingEvent, InstrumentSettings
from georel_core.site.setup import Setup, read_setup
from georel_core.site.wording import instrument_changes

_UNSET = InstrumentSettings()
_NOT_INHERITED = {"name", "aliases", "registered", "retired", "sensor", "rebases", "events"}


def set_instruments(site: Site, edits: Mapping[str, Mapping[str, Any]], author: Author) -> None:
    """Change some fields of some instruments, by name. Fields that are not given stay as another writer left them."""
    author = author.as_one()
    with editing(site, author) as (db, setup):
        for name, fields in edits.items():
            instrument = setup.named(name)
            try:
                new = instrument.settings.but(**fields)
            except FieldError as error:
                raise error.within(instrument.name) from None
            put_settings(db, setup, instrument.first_name, new, author)
        after_new_kinds(db, setup, author)


def put_settings(db: Db, setup: Setup, name: str, new: InstrumentSettings, author: Author) -> str | None:
    """Store those of the instrument that was first called so, making it if need be. Gives what changed, in words."""
    key = name_key(name)
    instrument = setup.instruments.get(key)
    old = instrument.settings if instrument else _UNSET
    shown = instrument.name if instrument else name
    if new.kind:
        new = new.but(kind=registry.find(new.kind).name)
    if instrument is not None and new == old:
        return None
    if (new.wall, new.events, new.retired) != (old.wall, old.events, old.retired):
        author.with_reason("a change to how an instrument is assessed")
    if instrument is None or new.kind != old.kind:
        new = new.but(registered=True)
    _check(db, shown, instrument, old, new)
    records.add_stream(db, name)
    for alias in new.aliases:
        if name_key(alias) not in map(name_key, old.aliases):
            new = _taking_in(db, setup, key, shown, new, alias, author)
    what = (
        f"{shown}: {instrument_changes(old, new)}"
        if instrument
        else f"{shown} registered; {instrument_changes(old, new)}"
    )
    what = what.removesuffix("; ")
    changes.put(db, InstrumentSettings.KIND, key, new, author, what, key)
    return what


def after_new_kinds(db: Db, before: Setup, author: Author) -> None:
    """Give each instrument whose kind has changed the columns of its stored files that it now needs."""
    after = read_setup(db)
    changed = []
    for key, instrument in after.instruments.items():
        earlier = before.instruments.get(key)
        if after.names.knows(key) and (
            earlier is None or (earlier.type, earlier.keys) != (instrument.type, instrument.keys)
        ):
            changed.append(instrument)
    read_more_columns(db, changed, author)


def _check(db: Db, name: str, instrument: Instrument | None, old: InstrumentSettings, new: InstrumentSettings) -> None:
    kind = registry.find(new.kind or (instrument.type if instrument else "other"))
    try:
        kind.check(new)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if instrument is not None and instrument.feeds:
        has_surveys = instrument.feeds[0].stream.kind == "inclinometer"
        if has_surveys != kind.has_surveys or not kind.has_files:
            stored = "an inclinometer's surveys" if has_surveys else "a series of readings"
            raise InputError(f"{name} has {stored}, so it cannot be {kind.name}. If they are wrong, undo their import.")
    if new.error != old.error and new.error is not None and kind.has_surveys:
        raise InputError(f"{name} is an inclinometer, whose errors are set on the wall page.")
    if len(set(new.events)) < len(new.events) and len(new.events) > len(old.events):
        raise InputError(f"that change to {name} is recorded already.")
    # One correction that cannot be applied must not stop another from being removed.
    only_removes = set(new.wall.corrections) < set(old.wall.corrections) and new.events == old.events
    if (new.wall, new.events) != (old.wall, old.events) and not (only_removes and new.wall.axis == old.wall.axis):
        if instrument is None or not kind.has_surveys:
            raise InputError(f"{name} is not an inclinometer.")
        casing = casing_of(name, counted_surveys(db, instrument, Span()), new)
        check_targets(casing, [each for each in new.wall.corrections if each not in old.wall.corrections])
        for survey in casing.surveys:
            Profile.of(survey, new.wall.axis, name)


def renamed(setup: Setup, instrument: Instrument, settings: InstrumentSettings, new_name: str) -> InstrumentSettings:
    """The settings under a new name, with the present one as an alias."""
    new_name = " ".join(new_name.split())
    other = setup.owners.get(setup.names.owner(new_name))
    if not new_name:
        raise InputError("give the new name.")
    if other is not None and (other.key != instrument.key or setup.find(new_name) is None):
        raise InputError(f"the name {new_name} belongs to {other.name}. If they are one instrument, merge them.")
    names = {name_key(name): name for name in (*settings.aliases, instrument.name)}
    aliases = [name for key, name in names.items() if key not in (instrument.key, name_key(new_name))]
    return settings.but(name="" if new_name == instrument.first_name else new_name, aliases=aliases)


def rename(site: Site, name: str, new_name: str, author: Author) -> None:
    """Give an instrument another name. Everything of it stays with it, and files may use either name."""
    with editing(site, author) as (db, setup):
        instrument = setup.named(name)
        put_settings(
            db, setup, instrument.first_name, renamed(setup, instrument, instrument.settings, new_name), author
        )


def merge(site: Site, name: str, into: str, author: Author) -> None:
    """Make one instrument part of another, with its readings, alarms, comments and history. Its name is an alias."""
    author = author.as_one()
    with editing(site, author) as (db, setup):
        source = setup.named(name)
        target = setup.named(into)
        if source.key == target.key:
            raise InputError(f"{name} and {into} are one instrument already.")
        settings = target.settings.but(aliases=[*target.settings.aliases, source.name])
        put_settings(db, setup, target.first_name, settings, author)
        after_new_kinds(db, setup, author)


def _taking_in(
    db: Db, setup: Setup, key: str, name: str, settings: InstrumentSettings, alias: str, author: Author
) -> InstrumentSettings:
    """Its settings once any instrument of this alias is part of it. Where both have a setting, it keeps its own."""
    source = setup.find(alias)
    if source is None or source.key == key:
        return settings
    if name_key(alias) not in (source.key, name_key(source.name)):
        raise InputError(f"{alias} is another name of {source.name} already.")
    target = setup.instruments.get(key)
    _check_they_fit(db, source, target, name, settings)

    for levels in setup.level_sets_of(source):
        unit = levels.unit or (source.unit if target and target.unit not in ("", source.unit) else "")
        moved = levels.but(target=target.first_name if target else name, unit=unit)
        if levels.scope == "instrument" and moved.key not in setup.levels:
            changes.put(db, Levels.KIND, moved.key, moved, author, f"{name}: takes the levels of {source.name}", key)
    for documents, noun in ((setup.predictions, "predictions"), (setup.beams, "wall section")):
        if source.key in documents and key not in documents:
            document = documents[source.key]
            changes.put(db, document.KIND, key, document, author, f"{name}: takes the {noun} of {source.name}", key)

    theirs = source.settings
    inherited = {field: value for field, value in theirs if getattr(settings, field) == getattr(_UNSET, field)}
    inherited = {field: value for field, value in inherited.items() if field not in _NOT_INHERITED}
    if target is not None and target.unit != source.unit:
        inherited.pop("error", None)
    if target is not None and target.feeds:
        own = settings.wall.but(errors="stated")
        inherited["wall"] = (theirs.wall if own == _UNSET.wall else own).but(errors=settings.wall.errors)
    events = dict.fromkeys([*settings.events, *theirs.events])
    return settings.but(**inherited, rebases=[*settings.rebases, *theirs.rebases], events=list(events))


def _check_they_fit(
    db: Db, source: Instrument, target: Instrument | None, name: str, settings: InstrumentSettings
) -> None:
    both = f"{source.name} and {name}"
    theirs = source.settings
    kind = registry.find(settings.kind) if settings.kind else None
    if kind is not None and source.feeds and (kind.has_surveys != source.definition.has_surveys or not kind.has_files):
        raise InputError(f"{both} are of different kinds.")
    if kind is not None and theirs.kind not in (None, kind.name) and not source.definition.is_as_filed:
        raise InputError(f"{both} are of different kinds: {theirs.kind} and {kind.name}.")
    if theirs.calibrations and settings.calibrations and not set(theirs.calibrations) <= set(settings.calibrations):
        raise InputError(
            f"{both} have different calibrations. Give {name} both, each with the date from which it holds."
        )
    for feed in source.feeds:
        for other in target.feeds if target else ():
            if feed.stream.kind != other.stream.kind:
                raise InputError(f"{both} are of different kinds.")
            if feed.role == other.role and not convertible(feed.stream.unit, other.stream.unit):
                raise InputError(f"{both} are in {feed.stream.unit} and {other.stream.unit}.")
            for time in _disagreements(db, feed.stream, other.stream) if feed.role == other.role else ():
                raise InputError(f"{both} have different readings for {when(time)}. Reject those that are wrong first.")


def _disagreements(db: Db, one: Stream, other: Stream) -> Iterator[datetime]:
    """The times at which both have a reading that counts, and the two differ."""
    counted = f"SELECT time FROM {records.TABLES[one.kind]} WHERE instrument = ? AND review != 'rejected'"
    shared = [time for (time,) in db.execute(f"{counted} INTERSECT {counted}", (one.key, other.key))]
    if one.kind == "inclinometer":
        ours, theirs = (
            {s.time: s.sounding for s in records.surveys(db, each.key, shared) if s.review != "rejected"}
            for each in (one, other)
        )
        yield from (time for time, survey in ours.items() if not same_survey(survey, theirs[time]))
        return
    values: list[dict[datetime, float]] = []
    for stream in (one, other):
        series = records.series(db, stream.key, shared, stream.unit, one.unit).counted()
        values.append(dict(zip(series.time.tolist(), series.value.tolist(), strict=True)))
    yield from (time for time, value in values[0].items() if not same_value(value, values[1].get(time, value)))


def rebase(site: Site, name: str, time: datetime, author: Author) -> None:
    """Record that a point was replaced or re-zeroed. Its first reading from then on continues from its last before."""
    with editing(site, author) as (db, setup):
        instrument = setup.named(name)
        settings = instrument.settings
        keys = json.dumps([stream.key for stream in instrument.sources])
        earlier = "SELECT 1 FROM {} WHERE instrument IN (SELECT value FROM json_each(?1)) AND time < ?2"
        query = " UNION ALL ".join(earlier.format(table) for table in records.TABLES.values())
        if not db.execute(query, (keys, records.seconds(time))).fetchone():
            raise InputError(f"{instrument.name} has no reading before {when(time)} to continue from.")
        if instrument.definition.has_surveys:
            events = dict.fromkeys([*settings.events, CasingEvent(time=time, new_baseline=True)])
            settings = settings.but(events=list(events))
        else:
            settings = settings.but(rebases=[*settings.rebases, time])
        put_settings(db, setup, instrument.first_name, settings, author)
