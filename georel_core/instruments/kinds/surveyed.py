"""Points that a surveyor reads: levelling studs and prisms."""

from collections.abc import Mapping

import numpy as np

from georel_core.base.errors import InputError
from georel_core.base.records import Array
from georel_core.instruments.calibration import direction, states_direction
from georel_core.instruments.installation import Installation
from georel_core.instruments.kind import Channel, Kind, Quantity, plain_words
from georel_core.instruments.raw import Raw
from georel_core.instruments.registry import register

_LEVEL = r"(reduced )?(level|lev|rl|elevation|elev|height)"
_CHANGE = r"(total |cum |cumulative )?(d|delta|diff|change|displacement|movement)"
_DIRECTIONS = {"east": "e|east|easting|x", "north": "n|north|northing|nrth|y", "vertical": "z|h|u|v|height|up|vertical"}
_MOVEMENT = "(movement|displacement)?"
_VERTICAL = Channel(
    "vertical_mm",
    "Vertical movement, up positive",
    "mm",
    "DSPC",
    spellings=f"settlement(heave)?|vertical{_MOVEMENT}|dz",
)


def _in_mm(raw: Raw, role: str) -> Array | None:
    if role not in raw.inputs:
        return None
    return raw.values(role, "mm")


@register
class Levelling(Kind):
    """vertical = reduced level − its value at the baseline, up positive.

    A sheet that gives an initial level or a cumulative movement beside the level supplies the zero. A column called
    settlement may have either sign, so it is used only where there is no level, and a gauge factor must give its sign.
    """

    name = "levelling"
    noun = "levelling point"
    panel = "Levelling"
    symbol = "▽"
    ags_code = "MSET"
    ags_meaning = "Levelling point or plate"
    spellings = r"(precise|building|ground)?level+ing(point|stud|socket)?|level(point|stud)|stud|bresocket"
    inputs = {
        "level": rf"{_LEVEL}|z|h|reading",
        "initial": rf"(initial|baseline|base|original|datum) {_LEVEL}",
        "movement": rf"cum|cumulative|total|d ?[zh]|dspc|(vertical )?{_CHANGE}|vertical|heave",
        "settlement": r"(total |cum |cumulative )?settlement",
    }
    takes = frozenset({"calibrations"})
    is_signed_settlement = True

    def main_input(self, unit: str) -> str:
        """Levels are in metres or feet."""
        return "level" if unit in ("m", "ft") else "movement"

    def is_suggested_by(self, point: str, labels: Mapping[str, str]) -> bool:
        """One series, of reduced levels."""
        if len(labels) != 1:
            return False
        ((label, unit),) = labels.items()
        words = set(plain_words(label).split())
        return unit in ("m", "ft") and bool(words & {"reduced", "rl", "lev"}) and "water" not in words

    def channels(self, units: Mapping[str, str], installation: Installation) -> list[Channel]:
        """Its vertical movement."""
        return [_VERTICAL]

    def measure(self, raw: Raw, installation: Installation) -> dict[str, Quantity]:
        """Its level and its movement, as far as its files give them."""
        level = _in_mm(raw, "level")
        initial = _in_mm(raw, "initial")
        role = "movement" if "movement" in raw.inputs else "settlement"
        movement = _in_mm(raw, role)
        if movement is not None:
            movement = direction(role, installation) * movement
        if level is None and movement is None:
            raise InputError("its files give no level.")
        if level is None and role == "settlement" and not states_direction(role, installation):
            raise InputError(
                "its files give a settlement, which may have either sign. In the register, give it a gauge factor of "
                "−1 if down is positive in them, or 1 if up is."
            )
        if level is None:
            raw.step("Its movement is {} mm, taken as up positive. A gauge factor of −1 turns it", np.asarray(movement))
        elif initial is not None:
            as_filed = np.nan if movement is None else movement
            movement = np.where(np.isfinite(level - initial), level - initial, as_filed)
        elif role == "settlement":
            movement = None
        return {"vertical_mm": Quantity("mm", level, movement)}


@register
class Prism(Kind):
    """Movements E, N and V since the baseline, from coordinates or as its files give them. With a bearing θ:

    plan = √(E² + N²),   total = √(plan² + V²),   along = E·sin θ + N·cos θ,   across = E·cos θ − N·sin θ

    So across is positive to the right, looking along the bearing. A gauge factor of −1 turns across, or dZ.
    """

    name = "prism"
    noun = "prism"
    panel = "Prisms"
    symbol = "◈"
    ags_code = "TS"
    ags_meaning = "Total station point"
    spellings = r"(3d|monitoring|optical|survey|mini)(prism|target)|target|totalstation(point|prism)?|reflector"
    inputs = {
        "easting": r"e|east|easting|x",
        "northing": r"n|north|northing|nrth|y",
        "height": rf"z|h|up|{_LEVEL}",
        "dE": rf"{_CHANGE} ?({_DIRECTIONS['east']})|({_DIRECTIONS['east']}) {_CHANGE}",
        "dN": rf"{_CHANGE} ?({_DIRECTIONS['north']})|({_DIRECTIONS['north']}) {_CHANGE}",
        "dZ": rf"{_CHANGE} ?({_DIRECTIONS['vertical']})|({_DIRECTIONS['vertical']}) {_CHANGE}|vertical|dspc",
        "along": r"dspa",
        "across": r"dspb",
    }
    takes = frozenset({"calibrations"})
    is_signed_settlement = True
    _AXES = (("east_mm", "easting", "dE"), ("north_mm", "northing", "dN"), ("vertical_mm", "height", "dZ"))

    def main_input(self, unit: str) -> str:
        """A series that does not say its direction is none of a prism's."""
        return "reading"

    def is_suggested_by(self, point: str, labels: Mapping[str, str]) -> bool:
        """Series for both east and north."""
        roles = {self.input_of(label, unit) for label, unit in labels.items()}
        return {"easting", "northing"} <= roles or {"dE", "dN"} <= roles

    def channels(self, units: Mapping[str, str], installation: Installation) -> list[Channel]:
        """With a bearing, two more."""
        channels = [
            Channel("total_mm", "Total movement", "mm", "DSPT", spellings=f"(total|3d|resultant){_MOVEMENT}"),
            Channel("plan_mm", "Movement in plan", "mm", "DSPP", spellings=f"(plan|horizontal|2d){_MOVEMENT}"),
            Channel("east_mm", "Movement east", "mm", "DSPE", spellings="easting|de"),
            Channel("north_mm", "Movement north", "mm", "DSPN", spellings="northing|dn"),
            _VERTICAL,
        ]
        if installation.bearing_deg is not None:
            channels.append(Channel("along_mm", "Movement along the bearing", "mm", "DSPA"))
            channels.append(Channel("across_mm", "Movement to the right of the bearing", "mm", "DSPB"))
        return channels

    def measure(self, raw: Raw, installation: Installation) -> dict[str, Quantity]:
        """Each direction's coordinate and movement, as far as its files give them."""
        quantities = {}
        for channel, coordinate, movement in self._AXES:
            if coordinate in raw.inputs or movement in raw.inputs:
                quantities[channel] = Quantity("mm", _in_mm(raw, coordinate), _in_mm(raw, movement))
        _without_missed_shots(quantities, raw)
        if "vertical_mm" in quantities and "dZ" in raw.inputs:
            vertical = direction("dZ", installation) * raw.values("dZ", "mm")
            quantities["vertical_mm"] = quantities["vertical_mm"]._replace(movement=vertical)
        if {"along", "across"} <= raw.inputs.keys() and "east_mm" not in quantities:
            quantities |= _from_bearing(raw, installation)
        if not quantities:
            raise InputError("its files do not say which readings are east, north and height.")
        return quantities

    def derive(self, values: dict[str, Array], raw: Raw, installation: Installation) -> dict[str, Array]:
        """A direction that is not read leaves a gap in each channel that needs it."""
        unread = np.full(raw.time.size, np.nan)
        east, north, vertical = (values.get(channel, unread) for channel, _, _ in self._AXES)
        plan = np.hypot(east, north)
        total = np.hypot(plan, vertical)
        raw.step("In plan, √(E² + N²) = √(({})² + ({})²) = {} mm", east, north, plan)
        raw.step("In total, √(plan² + V²) = √(({})² + ({})²) = {} mm", plan, vertical, total)
        channels = {"total_mm": total, "plan_mm": plan, "east_mm": east, "north_mm": north, "vertical_mm": vertical}
        if installation.bearing_deg is not None:
            bearing = np.radians(installation.bearing_deg)
            channels["along_mm"] = east * np.sin(bearing) + north * np.cos(bearing)
            channels["across_mm"] = east * np.cos(bearing) - north * np.sin(bearing)
            sentence = "With θ = {}°, along is E·sin θ + N·cos θ = {} mm, and across is E·cos θ − N·sin θ = {} mm"
            raw.step(sentence, installation.bearing_deg, channels["along_mm"], channels["across_mm"])
        return channels


def _without_missed_shots(quantities: dict[str, Quantity], raw: Raw) -> None:
    """A total station that finds no prism may write 0, 0. That is a gap, if the prism is over a metre from there."""
    east, north = (quantities.get(channel, Quantity("mm")).position for channel in ("east_mm", "north_mm"))
    if east is None or north is None:
        return
    from_origin = np.hypot(east, north)
    is_missed = from_origin == 0
    if raw.first("distance from the origin", np.where(is_missed, np.nan, from_origin)) > 1000:
        for channel, quantity in quantities.items():
            if quantity.position is not None:
                quantities[channel] = quantity._replace(position=np.where(is_missed, np.nan, quantity.position))


def _from_bearing(raw: Raw, installation: Installation) -> dict[str, Quantity]:
    """E = along·sin θ + across·cos θ,   N = along·cos θ − across·sin θ."""
    if installation.bearing_deg is None:
        raise InputError("its files give movements along and across a bearing, so it needs that bearing.")
    bearing = np.radians(installation.bearing_deg)
    along = raw.values("along", "mm")
    across = direction("across", installation) * raw.values("across", "mm")
    return {
        "east_mm": Quantity("mm", movement=along * np.sin(bearing) + across * np.cos(bearing)),
        "north_mm": Quantity("mm", movement=along * np.cos(bearing) - across * np.sin(bearing)),
    }
