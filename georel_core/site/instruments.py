"""A site's instruments, put together from the register and the streams of readings that files have brought.

A stream is stored under the name that its files give, and is never moved or rewritten. An instrument takes in the
streams of its own name and its aliases, and those that add one of its kind's inputs to either, as "PR01 dE" does. So
registering, renaming and merging change only settings, and can be undone.
"""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

from georel_core.base.errors import InputError
from georel_core.base.records import Array, Times
from georel_core.base.text import letters_of, name_key, natural_order, some
from georel_core.instruments import registry
from georel_core.instruments.installation import Installation
from georel_core.instruments.kind import Channel, Kind, Reference
from georel_core.readers.series.registered import splits
from georel_core.site.settings import InstrumentSettings

Storage = Literal["inclinometer", "series"]
_LONGEST_CHAIN = 20  # of instruments that each read the next
_UNSET = InstrumentSettings()
ALL_CHANNELS = "all"  # as the channel of levels: every anchor or axis


class Stream(NamedTuple):
    """A row of the table ``instruments``. ``last_time`` is that of its latest row, and None if it has no rows.

    ``revision`` changes with any change of its rows, and ``edition`` with any but an addition at the end.
    """

    key: str
    name: str
    kind: Storage
    unit: str
    label: str
    revision: str
    edition: str
    last_time: int | None


class Feed(NamedTuple):
    """A stream, and the input of an instrument that it supplies."""

    role: str
    stream: Stream


@dataclass(frozen=True, eq=False)
class Instrument:
    """One instrument, as seen on one of its ``channels``.

    ``key`` is that of its ``first_name``, and outlasts a renaming. ``keys`` adds those of all that it has taken in.
    ``references`` are the instruments that it reads, each on the channel that it reads, or else ``fault`` says why not.
    """

    key: str
    first_name: str
    settings: InstrumentSettings
    definition: Kind
    keys: tuple[str, ...]
    feeds: tuple[Feed, ...]
    channels: tuple[Channel, ...]
    channel: Channel
    references: Mapping[str, "Instrument"] = field(default_factory=dict)
    fault: str | None = None

    @property
    def name(self) -> str:
        """As it is now called."""
        return self.settings.name or self.first_name

    @property
    def type(self) -> str:
        """The name of its kind."""
        return self.definition.name

    @property
    def kind(self) -> Storage:
        """Whether it has surveys, or a series of values."""
        return "inclinometer" if self.definition.has_surveys else "series"

    @property
    def unit(self) -> str:
        """That of its channel."""
        return self.channel.unit

    @property
    def error(self) -> float | None:
        """One standard deviation of a reading on its channel, if that is known."""
        stated = self.settings.error
        return self.definition.error_on(self.channel, self.channels[0], stated) if stated else None

    @property
    def title(self) -> str:
        """Its name, with its channel if it has several."""
        return f"{self.name} ({self.channel.words})" if len(self.channels) > 1 else self.name

    def suspect(self, times: Times, values: Array) -> dict[int, str]:
        """Those of its values that are more likely the instrument than the ground: the reason, by position."""
        return self.definition.suspect(times, values, self.channel, self.feeds[0].stream.label if self.feeds else "")

    @property
    def stream_keys(self) -> list[str]:
        """Of its own streams."""
        return [feed.stream.key for feed in self.feeds]

    @cached_property
    def sources(self) -> tuple[Stream, ...]:
        """Its own streams, and those of every instrument that it reads."""
        streams = [feed.stream for feed in self.feeds]
        streams += [stream for other in self.references.values() for stream in other.sources]
        return tuple(dict.fromkeys(streams))

    @cached_property
    def reduction_key(self) -> str:
        """A hash of how its values follow from its raw readings. It does not change as readings are added."""
        installation = [getattr(self.settings, name) for name in Installation.model_fields]
        if self.definition.has_surveys:
            installation = [self.settings.baseline]
        feeds = [(feed.role, feed.stream.key, feed.stream.unit, feed.stream.label) for feed in self.feeds]
        others: list[object] = [(other.reduction_key, other.channel.name) for other in self.references.values()]
        casings = [other for other in self.references.values() if other.definition.has_surveys]
        others += [(casing.settings.wall, casing.settings.events) for casing in casings]
        return _hashed(self.type, installation, feeds, others, self.fault)

    @cached_property
    def revision(self) -> str:
        """Changes whenever its values do."""
        return _hashed(self.reduction_key, [stream.revision for stream in self.sources])

    def on(self, channel: str | None) -> "Instrument":
        """The same on the channel of this name, or with none on its first."""
        wanted = self.channel_named(channel)
        if wanted is None:
            listed = some([each.name for each in self.channels], 12)
            raise InputError(f"{self.name} has no channel '{(channel or '')[:60]}'. It has {listed}.")
        return self if wanted == self.channel else replace(self, channel=wanted)

    def channel_named(self, name: str | None) -> Channel | None:
        """With its unit or without, or as schedules say: vertical_mm, Vertical or Settlement. Else its first, for no
        name or ``ALL_CHANNELS``.
        """
        if not name or name == ALL_CHANNELS:
            return self.channels[0]
        for channel in self.channels:
            if channel.name == name:
                return channel
        for channel in self.channels:
            if name_key(name) in (name_key(channel.name), name_key(channel.name.rpartition("_")[0])):
                return channel
        letters = letters_of(name)
        return next((each for each in self.channels if each.spellings and re.fullmatch(each.spellings, letters)), None)

    def channels_under(self, name: str) -> tuple[Channel, ...]:
        """Those that levels with this channel are on."""
        if name == ALL_CHANNELS and self.definition.has_like_channels:
            return self.channels
        channel = self.channel_named(name)
        return (channel,) if channel else ()

    def vertical(self) -> "Instrument":
        """On its vertical movement if it has that channel, which is up positive."""
        return self.on("vertical_mm") if self.definition.is_signed_settlement else self


def _hashed(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def _last_of_chain(key: str, taken_in_by: Mapping[str, str]) -> str:
    """An alias's instrument may itself have been merged into another. A circle ends at its first key."""
    chain = [key]
    while chain[-1] in taken_in_by:
        following = taken_in_by[chain[-1]]
        if following in chain:
            return min(chain[chain.index(following) :])
        chain.append(following)
    return chain[-1]


class Names:
    """Which instrument each name stands for, and which of its inputs a stream supplies."""

    def __init__(self, settings: Mapping[str, InstrumentSettings]) -> None:
        self._settings = settings
        self._places: dict[tuple[str, str, str], tuple[str, str]] = {}
        taken_in_by = {}
        for key, entry in settings.items():
            for other in (entry.name, *entry.aliases):
                if other and name_key(other) != key:
                    taken_in_by[name_key(other)] = key
        self._owner = {key: _last_of_chain(key, taken_in_by) for key in taken_in_by}
        self._kinds = {key: registry.find(entry.kind) for key, entry in settings.items() if entry.kind}

    def owner(self, name: str) -> str:
        """The key of the instrument that has this name or alias. For an unknown name, the name's own key."""
        key = name_key(name)
        return self._owner.get(key, key)

    def kind_of(self, name: str) -> Kind | None:
        """The kind that it is registered as, if any."""
        return self._kinds.get(self.owner(name))

    def place(self, name: str, label: str, unit: str) -> tuple[str, str]:
        """The key of the instrument that a series of this name belongs to, and the input that it supplies."""
        if (name, label, unit) not in self._places:
            self._places[name, label, unit] = self._place(name, label, unit)
        return self._places[name, label, unit]

    def _place(self, name: str, label: str, unit: str) -> tuple[str, str]:
        key = self.owner(name)
        kind = self._kinds.get(key)
        if kind is not None:
            return key, (kind.input_of(label, unit) or kind.main_input(unit)) if kind.has_files else "reading"
        if self._kinds and key == name_key(name) and not self._settings.get(key, _UNSET).registered:
            for point, part in splits(name):
                kind = self.kind_of(point)
                if kind is None or kind.has_surveys:
                    continue
                role = part if part in kind.inputs else kind.input_of(part, unit)
                if role is not None:
                    return self.owner(point), role
        return key, "reading"

    def knows(self, point: str) -> bool:
        """Whether it is registered as a kind that picks its own columns."""
        kind = self.kind_of(point)
        return kind is not None and kind.has_files and not kind.has_surveys and not kind.is_as_filed

    def lists(self, point: str) -> bool:
        """Whether it is registered as any kind that has series of its own."""
        kind = self.kind_of(point)
        if kind is None:
            return self._settings.get(self.owner(point), _UNSET).registered
        return kind.has_files and not kind.has_surveys

    def input_of(self, point: str, label: str, unit: str, is_only: bool = False) -> str | None:
        """As ``readers.source.Register`` asks."""
        kind = self._kinds[self.owner(point)]
        role = kind.input_of(label, unit)
        if role is None and is_only and kind.main_input(unit) in kind.inputs:
            return kind.main_input(unit)
        return role


def assemble(
    streams: list[Stream], settings: Mapping[str, InstrumentSettings], names: Names, with_levels: set[str]
) -> dict[str, Instrument]:
    """By key, in the natural order of their names: those that have readings, are registered or have levels."""
    own = {stream.key: stream for stream in streams}
    members: dict[str, list[Feed]] = {}
    for stream in streams:
        key, role = names.place(stream.name, stream.label, stream.unit)
        if stream.kind == "inclinometer":
            key = names.owner(stream.name)
        feeds = members.setdefault(key, [])
        feeds.insert(0 if key == stream.key else len(feeds), Feed(role, stream))

    instruments = {}
    for key, feeds in members.items():
        entry = settings.get(key, _UNSET)
        is_read = any(feed.stream.last_time is not None for feed in feeds)
        if is_read or entry.registered or key in with_levels:
            instruments[key] = _instrument(own[key], entry, feeds)
    linked: dict[str, Instrument] = {}
    in_order = sorted(instruments, key=lambda key: natural_order(name_key(instruments[key].name)))
    return {key: _linked(key, instruments, names, linked, ()) for key in in_order}


def _instrument(own: Stream, settings: InstrumentSettings, members: list[Feed]) -> Instrument:
    feeds = tuple(feed for feed in members if feed.stream.last_time is not None)
    if settings.kind:
        definition = registry.find(settings.kind)
    elif any(feed.stream.kind == "inclinometer" for feed in feeds or members):
        definition = registry.find("inclinometer")
    else:  # a prism's component is a plain series, until its prism is registered
        definition = registry.find("other" if settings.sensor == "prism" else settings.sensor)
    units: dict[str, str] = {}
    for role, stream in feeds:
        units.setdefault(role, stream.unit)
    if definition.is_as_filed and own.unit:
        units["reading"] = own.unit
    channels = tuple(definition.channels(units, settings))
    keys = tuple(feed.stream.key for feed in members)
    return Instrument(own.key, own.name, settings, definition, keys, feeds, channels, channels[0])


def _linked(
    key: str, unlinked: dict[str, Instrument], names: Names, linked: dict[str, Instrument], path: tuple[str, ...]
) -> Instrument:
    """The instrument with those that it reads. ``path`` holds the keys of those that are waiting for it."""
    if key in linked:
        return linked[key]
    instrument = unlinked[key]
    path = (*path, key)
    try:
        references = {}
        for role, reference in instrument.definition.references(instrument.settings).items():
            other_key, channel = _referred_to(reference, role, unlinked, names)
            if other_key in path:
                circle = " → ".join(unlinked[each].name for each in (*path[path.index(other_key) :], other_key))
                raise InputError(f"it would be worked out from itself: {circle}.")
            if len(path) > _LONGEST_CHAIN:
                raise InputError(f"it is worked out through over {_LONGEST_CHAIN} other instruments.")
            other = _linked(other_key, unlinked, names, linked, path)
            if other.fault:
                raise InputError(other.fault)
            references[role] = other.on(channel)
        if references and not instrument.definition.has_files:
            units = {role: other.unit for role, other in references.items()}
            channels = tuple(instrument.definition.channels(units, instrument.settings))
            instrument = replace(instrument, channels=channels, channel=channels[0])
        if references:
            instrument = replace(instrument, references=references)
    except InputError as error:
        instrument = replace(instrument, fault=str(error))
    linked[key] = instrument
    return instrument


def _referred_to(reference: Reference, text: str, instruments: dict[str, Instrument], names: Names) -> tuple[str, str]:
    """The key and the channel. A name may hold a colon of its own, and is then the whole ``text``."""
    if names.owner(reference.name) in instruments:
        return names.owner(reference.name), reference.channel
    if reference.channel and names.owner(text) in instruments:
        return names.owner(text), ""
    raise InputError(f"it reads '{reference.name[:60]}', but the site has no instrument of that name.")
