"""Whose levels a row of the trigger schedule gives, and on which channel."""

import re
from typing import Literal

from georel_core.base.errors import InputError
from georel_core.base.text import name_key, some
from georel_core.base.units import fold
from georel_core.readers.schedule import Entry, Schedule
from georel_core.site.instruments import ALL_CHANNELS, Instrument
from georel_core.site.levels import Levels
from georel_core.site.setup import Setup

FIRST_CHANNEL = "first"  # in a schedule, where an empty cell would mean every anchor or axis
# The channel that a unit's datum points to, as in "m bgl" and "mOD".
_CHANNEL_BY_DATUM = {
    "depth_m": re.compile(r"(?<![a-z])(m|ft) ?(bgl|bgs|btoc|below)\b"),
    "water_level_m": re.compile(r"(?<![a-z])m ?(a?od|asl|rl|pd|ahd)\b"),
}
_NOT_ITS_VALUE = re.compile(r"rate|velocity|temp|differential|\d")


def owner_of(setup: Setup, schedule: Schedule, entry: Entry, units: str) -> Levels:
    """An empty set for the row's instrument or group, stage and channel. ``units`` are the row's, as written."""
    cells = entry.cells
    stage = "" if fold(cells.get("stage", "")) in ("all", "every", "any", "-") else cells.get("stage", "")
    target = cells.get("target") or cells.get("group", "")
    owner = Levels.checked(scope=_scope(setup, entry, target), target=target, stage=stage)
    return owner.but(channel=_channel(setup.covered_by(owner), schedule, entry, units))


def channel_to_write(setup: Setup, levels: Levels) -> str:
    """So that it is read back as it is."""
    if not levels.channel and any(member.definition.has_like_channels for member in setup.covered_by(levels)):
        return FIRST_CHANNEL
    return levels.channel


def _scope(setup: Setup, entry: Entry, target: str) -> Literal["instrument", "group"]:
    if not target:
        raise InputError("it names no instrument or group.")
    said = fold(entry.cells.get("scope", ""))
    if said not in ("", "instrument", "group"):
        raise InputError(f"the scope is instrument or group, not '{said[:40]}'.")
    if said:
        return "group" if said == "group" else "instrument"
    is_group = name_key(target) in map(name_key, setup.labels("group"))
    is_instrument = setup.find(target) is not None
    if is_group and is_instrument and entry.cells.get("target"):
        raise InputError(f"{target} is both an instrument and a group. Say which in a column headed scope.")
    if not is_group and not is_instrument:
        groups = some(setup.labels("group")) or "none"
        raise InputError(
            f"the site has no instrument or group '{target[:60]}'. Register it first. The groups are {groups}."
        )
    return "group" if is_group else "instrument"


def _channel(members: list[Instrument], schedule: Schedule, entry: Entry, units: str) -> str:
    """The one that the row names, or else that its units point to. With neither, every anchor or axis, or the first."""
    named = entry.cells.get("channel", "")
    if fold(named) == FIRST_CHANNEL:
        return ""
    is_exact = fold(schedule.heading("channel")) == "channel"
    if named and (is_exact or not _only_describes(members, named)):
        return named
    for channel, datum in _CHANNEL_BY_DATUM.items():
        if datum.search(fold(units)) and any(len(member.channels) > 1 for member in members):
            return "" if all(member.channels[0].name == channel for member in members) else channel
    return ALL_CHANNELS if any(member.definition.has_like_channels for member in members) else ""


def _only_describes(members: list[Instrument], parameter: str) -> bool:
    """Whether it says what they measure, as "Crack width" does, where there are no unlike channels to choose from."""
    if _NOT_ITS_VALUE.search(fold(parameter)):
        return False
    if all(member.definition.has_like_channels for member in members):
        return not re.search(r"axis|anchor|head|\b[abxy]\b|_", fold(parameter))
    return all(len(member.channels) == 1 for member in members)
