"""Everything that a site has been told, read in one go."""

import json
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property, lru_cache
from typing import Any, Literal, TypeVar, cast

from georel_core.base.conversions import is_proportional
from georel_core.base.errors import InputError
from georel_core.base.text import name_key, some
from georel_core.base.times import clock_named, now_on
from georel_core.site.database import Db, Site
from georel_core.site.format_1 import Format1Row, migrated
from georel_core.site.instruments import ALL_CHANNELS, Names, Stream, assemble
from georel_core.site.instruments import Instrument as Instrument
from georel_core.site.kept import KeptAnalysis
from georel_core.site.levels import Levels
from georel_core.site.settings import (
    Beam,
    Details,
    Document,
    InstrumentSettings,
    Mail,
    Note,
    Prediction,
    Section,
    Stages,
)
from georel_core.site.works import SiteWorks

D = TypeVar("D", bound=Document)
_IN_A_SETUP = (InstrumentSettings, Details, Levels, Stages, Section, Prediction, Note, Mail, Beam, SiteWorks)


@dataclass(frozen=True, eq=False)
class Setup:
    """Each dictionary is by its documents' keys. The instruments are in the natural order of their names.

    One is shared by all who read the same rows, so nothing in it may be changed.
    """

    details: Details
    instruments: dict[str, Instrument]
    levels: dict[str, Levels]
    stages: Stages
    sections: dict[str, Section]
    predictions: dict[str, Prediction]
    notes: dict[str, Note]
    mail: Mail | None
    beams: dict[str, Beam]
    names: Names
    streams: dict[str, Stream]
    works: SiteWorks

    def now(self) -> datetime:
        """By the site's clock."""
        return now_on(clock_named(self.details.time_zone))

    def find(self, name: str) -> Instrument | None:
        """The instrument that has this name or alias, however it is spelt."""
        return self.instruments.get(self.names.owner(name))

    def named(self, name: str) -> Instrument:
        """The same, or an error that says what there is."""
        instrument = self.find(name)
        if instrument is not None:
            return instrument
        if name_key(name) in self.owners:
            raise InputError(f"'{name}' is now one of the readings of {self.owners[name_key(name)].name}.")
        known = some([instrument.name for instrument in self.instruments.values()], 12) or "none yet"
        raise InputError(f"the site has no instrument '{name}'. It has {known}.")

    @cached_property
    def owners(self) -> dict[str, Instrument]:
        """By the key of each stream, the instrument that it belongs to."""
        return {key: instrument for instrument in self.instruments.values() for key in instrument.keys}

    def name_of(self, stream_key: str) -> str:
        """That of a stream's instrument, or the stream's own if it has none now."""
        return self.owners[stream_key].name if stream_key in self.owners else self.streams[stream_key].name

    def levels_in(self, instrument: Instrument, stage: str) -> Levels | None:
        """On its channel, its own levels come before its group's, and a stage's before those for every stage.

        The days after which it is overdue come from the first of those that gives them, with levels or without.
        """
        sets = self.level_sets_on_channel(instrument)
        candidates = [levels for levels in sets if not levels.stage or name_key(levels.stage) == name_key(stage)]
        if not candidates:
            return None
        in_force = next((candidate for candidate in candidates if candidate.levels), candidates[0])
        overdue_days = next((candidate.overdue_days for candidate in candidates if candidate.overdue_days), None)
        if overdue_days != in_force.overdue_days:
            in_force = in_force.model_copy(update={"overdue_days": overdue_days})
        return in_force.in_unit(instrument.unit)

    def level_sets_of(self, instrument: Instrument) -> list[Levels]:
        """Its own, its group's and its asset's, on any channel and in any stage, in their order of precedence."""
        own = self._level_sets.get(("instrument", instrument.key), [])
        return own + [
            levels for group in groups_of(instrument) for levels in self._level_sets.get(("group", group), [])
        ]

    def level_sets_on_channel(self, instrument: Instrument) -> list[Levels]:
        """Of those, the ones on the channel that it is on."""
        sets = self.level_sets_of(instrument)
        return [levels for levels in sets if instrument.channel in instrument.channels_under(levels.channel)]

    @cached_property
    def _level_sets(self) -> dict[tuple[str, str], list[Levels]]:
        sets: dict[tuple[str, str], list[Levels]] = {}
        for levels in sorted(self.levels.values(), key=_precedence):
            sets.setdefault((levels.scope, name_key(levels.target)), []).append(levels)
        return sets

    def judged_channels(self, instrument: Instrument) -> list[Instrument]:
        """It on each channel that has levels in any stage. If none has, on its first."""
        sets = self.level_sets_of(instrument)
        with_levels = {channel for each in sets for channel in instrument.channels_under(each.channel)}
        judged = [instrument.on(channel.name) for channel in instrument.channels if channel in with_levels]
        return judged or [instrument.on(None)]

    def target_of(self, levels: Levels) -> str:
        """The group, or the instrument by its present name."""
        instrument = self.instruments.get(name_key(levels.target)) if levels.scope == "instrument" else None
        return instrument.name if instrument else levels.target

    def levels_in_use(self) -> list[Levels]:
        """All but those of instruments that are now part of another."""
        sets = self.levels.values()
        return [levels for levels in sets if levels.scope == "group" or name_key(levels.target) in self.instruments]

    def notes_on(self, instrument: Instrument | None) -> list[Note]:
        """The comments on it and on all that it has taken in, or those on the whole site. Oldest first."""
        keys = instrument.keys if instrument else ("",)
        return sorted((note for note in self.notes.values() if note.instrument in keys), key=lambda note: note.time)

    def levels_at(self, instrument: Instrument, time: datetime | None) -> Levels | None:
        """Those of the stage that its section is in at a time."""
        stage = self.stages.at(instrument.settings.section, time)
        return self.levels_in(instrument, stage.name if stage else "")

    def members_of(self, group: str) -> list[Instrument]:
        """A group's instruments, or an asset's."""
        return [each for each in self.instruments.values() if name_key(group) in groups_of(each)]

    def covered_by(self, levels: Levels) -> list[Instrument]:
        """The instrument that has these levels, or those of the group."""
        return [self.named(levels.target)] if levels.scope == "instrument" else self.members_of(levels.target)

    def units_of(self, group: str, channel: str = "") -> set[str]:
        """Those of a group's instruments on a channel, or on the first of each, as far as they are known."""
        channels = (member.channel_named(channel) for member in self.members_of(group))
        return {channel.unit for channel in channels if channel and channel.unit}

    @cached_property
    def mixed_groups(self) -> dict[str, str]:
        """By key, a sentence on each group whose level of 20 would mean millimetres for one and metres for the next."""
        mixed = {}
        for levels in self.levels.values():
            units = sorted(self.units_of(levels.target, levels.channel)) if levels.scope == "group" else []
            is_settled = bool(levels.unit) and all(is_proportional(levels.unit, unit) for unit in units)
            if len(units) > 1 and not is_settled:
                text = f"the group {levels.target} has levels, so it cannot mix {' and '.join(units)}."
                mixed[name_key(levels.target)] = text
        return mixed

    def labels(self, field: Literal["section", "group"]) -> list[str]:
        """The sections, or the groups, that instruments are in. An asset is a group too."""
        fields = ("asset", "group") if field == "group" else (field,)
        used = (getattr(instrument.settings, name) for name in fields for instrument in self.instruments.values())
        return sorted({name_key(label): label for label in used if label}.values())


def groups_of(instrument: Instrument) -> list[str]:
    """The keys of its group and of its asset, which can each have levels and recipients."""
    settings = instrument.settings
    return list(dict.fromkeys(name_key(label) for label in (settings.group, settings.asset) if label))


def _precedence(levels: Levels) -> tuple[bool, ...]:
    return not levels.stage, levels.channel == ALL_CHANNELS, not levels.channel


def documents(db: Db, model: type[D]) -> dict[str, D]:
    """All of one kind, by key."""
    rows = db.execute("SELECT key, body FROM documents WHERE kind = ? ORDER BY key", (model.KIND,))
    return {key: cast(D, _parsed(model, body)) for key, body in rows}


@lru_cache(maxsize=20_000)
def _parsed(model: type[Document], body: str) -> Document:
    return model.model_validate_json(body)


def read_setup(db: Db, folder_name: str = "") -> Setup:
    """A site that has no name takes its folder's."""
    cursor = db.cursor()
    cursor.row_factory = None
    kinds = json.dumps([model.KIND for model in _IN_A_SETUP])
    of_kinds = "SELECT kind, key, body FROM documents WHERE kind IN (SELECT value FROM json_each(?)) ORDER BY kind, key"
    stored = tuple(cursor.execute(of_kinds, (kinds,)))
    streams = tuple(cursor.execute(f"SELECT {', '.join(Stream._fields)} FROM instruments ORDER BY key"))
    return _setup(stored, streams, folder_name)


@lru_cache(maxsize=4)
def _setup(stored: tuple[tuple[str, str, str], ...], stream_rows: tuple[Any, ...], folder_name: str) -> Setup:
    def of(model: type[D]) -> dict[str, D]:
        return {key: cast(D, _parsed(model, body)) for kind, key, body in stored if kind == model.KIND}

    settings = of(InstrumentSettings)
    details = of(Details).get("", Details())
    levels = of(Levels)
    streams = [Stream(*row) for row in stream_rows]
    names = Names(settings)
    with_levels = {name_key(each.target) for each in levels.values() if each.scope == "instrument"}
    return Setup(
        details=details if details.name else details.but(name=folder_name[:200]),
        instruments=assemble(streams, settings, names, with_levels),
        levels=levels,
        stages=of(Stages).get("", Stages()),
        sections=of(Section),
        predictions=of(Prediction),
        notes=of(Note),
        mail=of(Mail).get(""),
        beams=of(Beam),
        names=names,
        streams={stream.key: stream for stream in streams},
        works=of(SiteWorks).get("", SiteWorks(bores=())),
    )


def read_analyses(db: Db) -> dict[str, KeptAnalysis]:
    """The kept analyses by their keys, those of format 1 among them."""
    earlier = {kept.key: kept for kept in migrated(documents(db, Format1Row))}
    return dict(sorted((earlier | documents(db, KeptAnalysis)).items()))


def analyses_of(site: Site) -> dict[str, KeptAnalysis]:
    """The kept analyses, in a transaction of its own."""
    with site.read() as db:
        return read_analyses(db)


def setup_of(site: Site) -> Setup:
    """The set-up, in a transaction of its own."""
    with site.read() as db:
        return read_setup(db, site.folder.name)
