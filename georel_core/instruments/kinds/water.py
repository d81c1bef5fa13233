"""Standpipes, vibrating-wire piezometers and pressure loggers. Water weighs 9.81 kN/m³."""

import re
from collections.abc import Mapping

import numpy as np

from georel_core.base.conversions import convertible, usual_spelling
from georel_core.base.errors import InputError
from georel_core.base.records import Array, Times
from georel_core.base.units import KPA_PER, MM_PER, WATER_KN_M3, fold
from georel_core.instruments.calibration import calibrated
from georel_core.instruments.installation import Installation
from georel_core.instruments.kind import DIP, TEMPERATURE, WIRE, Channel, Kind, Quantity, plain_words
from georel_core.instruments.raw import Raw
from georel_core.instruments.registry import register
from georel_core.readers.series.suspect import suspect_readings

_WATER_LEVEL = Channel(
    "water_level_m", "Water level", "m", "WLEV", spellings="(ground)?water(level|elevation)|piezometriclevel"
)
_PRESSURE = Channel("pressure_kpa", "Pore pressure", "kPa", "PRES", spellings="(pore)?(water)?pressure|pwp")
_GAUGE_PRESSURE = r"(pore |water |gauge |pore water |compensated )?(pressure|press|pres|head)( gauge)?|pwp|p|whd"
_AIR = r"baro|barometer|(barometric|atmospheric|air|baro)( pressure| pres)?"
_LOWEST_AIR_KPA = 50.0
_HIGHEST_AIR_KPA = 120.0


class _Water(Kind):
    panel = "Water"
    symbol = "≈"
    moves = False
    shares_scale = False


@register
class Standpipe(_Water):
    """water level = elevation of the top − dip."""

    name = "standpipe"
    noun = "standpipe"
    ags_code = "SP"
    ags_meaning = "Standpipe"
    spellings = r"standpipepiezometer|(observation|monitoring|dip)?well|casagrande(piezometer)?"
    inputs = {"dip": r"(water )?(dip|depth)( to water)?|dtw|wdep|reading"}

    def is_suggested_by(self, point: str, labels: Mapping[str, str]) -> bool:
        """A dip, or a depth to water."""
        return any(re.fullmatch(DIP, plain_words(x)) for x in labels)

    def input_of(self, label: str, unit: str) -> str | None:
        """A level above a datum is no dip, and is kept apart so that it is never taken for one."""
        if re.fullmatch(r"(ground ?)?(water )?(level|elevation|rl)|wlev", plain_words(label)):
            return "dip" if re.search(r"bgl|btoc|below", fold(label)) else "level"
        return super().input_of(label, unit)

    def channels(self, units: Mapping[str, str], installation: Installation) -> list[Channel]:
        """The level, and the depth."""
        return [_WATER_LEVEL, Channel("depth_m", "Depth to water", "m", "WDEP", spellings="dip|depthtowater")]

    def measure(self, raw: Raw, installation: Installation) -> dict[str, Quantity]:
        """The dip. Where a file gives only the level, the dip that it comes from."""
        depth = np.full(raw.time.size, np.nan)
        if "level" in raw.inputs:
            depth = _elevation(installation, "top") - raw.values("level", "m")
        if "dip" in raw.inputs:
            dip = raw.values("dip", "m")
            depth = np.where(np.isfinite(dip), dip, depth)
        return {"depth_m": Quantity("m", depth)}

    def derive(self, values: dict[str, Array], raw: Raw, installation: Installation) -> dict[str, Array]:
        """The level from the dip."""
        top = _elevation(installation, "top")
        level = top - values["depth_m"]
        raw.step("Water level = top − dip = {} − {} = {} m", top, values["depth_m"], level)
        return values | {"water_level_m": level}


class _Transducer(_Water):
    """water level = elevation of the tip + pressure / 9.81."""

    ags_code = "EPIE"
    ags_meaning = "Electronic Piezometer"
    elevation_of = "tip"

    def channels(self, units: Mapping[str, str], installation: Installation) -> list[Channel]:
        """The pressure, and the level if the tip's elevation is known."""
        if installation.top_elevation_m is None:
            return [_PRESSURE]
        return [_PRESSURE, _WATER_LEVEL]

    def error_on(self, channel: Channel, first: Channel, error: float) -> float | None:
        """It is stated in kPa."""
        return error / WATER_KN_M3 if channel == _WATER_LEVEL else error

    def derive(self, values: dict[str, Array], raw: Raw, installation: Installation) -> dict[str, Array]:
        """The level from the pressure."""
        tip = installation.top_elevation_m
        if tip is None:
            return values
        level = tip + values["pressure_kpa"] / WATER_KN_M3
        raw.step("Water level = tip + P/9.81 = {} + {}/9.81 = {} m", tip, values["pressure_kpa"], level)
        return values | {"water_level_m": level}


@register
class VibratingWirePiezometer(_Transducer):
    """P = G·(R − R₀) + K·(T − T₀) − (B − B₀), as in Geokon's 4500 manual, or a polynomial in place of the first term.

    B is the barometer, if one is named. B₀ is its value at the zero reading, or else at the baseline.
    """

    name = "vw-piezometer"
    noun = "vibrating-wire piezometer"
    spellings = r"vwp|vwpiezo|vibratingwirepiezo(meter)?"
    inputs = {"reading": WIRE, "temperature": TEMPERATURE, "pressure": _GAUGE_PRESSURE}
    takes = frozenset({"calibrations", "barometer"})

    def input_of(self, label: str, unit: str) -> str | None:
        """Digits and Hz are the reading, whatever their heading."""
        role = super().input_of(label, unit)
        if role in ("reading", "pressure") and unit:
            return self.main_input(unit)
        return role

    def main_input(self, unit: str) -> str:
        """A logger may have worked out the pressure already."""
        return "pressure" if unit in KPA_PER | MM_PER else "reading"

    def is_suggested_by(self, point: str, labels: Mapping[str, str]) -> bool:
        """Digits or Hz, under a name like a piezometer's."""
        is_wire = any(convertible(unit, "digits") for unit in labels.values())
        return is_wire and bool(re.search(r"pz|piez|vwp", fold(point)))

    def measure(self, raw: Raw, installation: Installation) -> dict[str, Quantity]:
        """From the wire wherever it was read. A pressure in a file serves where it was not."""
        pressure = np.full(raw.time.size, np.nan)
        if "pressure" in raw.inputs:
            pressure = _kpa(raw, "pressure")
        if "reading" in raw.inputs and (installation.calibrations or "pressure" not in raw.inputs):
            from_wire = calibrated(raw, "reading", "kPa", installation, needs_zero=True)
            pressure = np.where(np.isfinite(raw.inputs["reading"].values), from_wire, pressure)
        if installation.barometer:
            air = _air_kpa(raw)
            zero = installation.zero_barometer_kpa or raw.first("B₀", air, installation.baseline)
            corrected = pressure - (air - zero)
            raw.step("Less the barometer's change, B − B₀: {} − ({} − {}) = {} kPa", pressure, air, zero, corrected)
            pressure = corrected
        return {"pressure_kpa": Quantity("kPa", pressure)}


@register
class PressureLogger(_Transducer):
    """P = absolute pressure − barometer. With no barometer, its readings are taken as gauge pressure."""

    name = "pressure-logger"
    noun = "pressure logger"
    spellings = r"(water)?level+ogger|diver|pressuretransducer|waterlogger"
    inputs = {
        "pressure": rf"{_GAUGE_PRESSURE}|(water )?level|reading",
        "absolute": r"(abs|absolute|total) (pressure|press|pres)|(pressure|pres) (abs|absolute)",
        "air": _AIR,
    }
    takes = frozenset({"barometer"})

    def input_of(self, label: str, unit: str) -> str | None:
        """The word "absolute" may stand in the brackets."""
        role = super().input_of(label, unit)
        if role == "pressure" and re.search(r"\babs(olute)?\b", fold(label)):
            return "absolute"
        return role

    def suspect(self, times: Times, values: Array, channel: Channel, label: str) -> dict[int, str]:
        """Those taken while it was out of its well."""
        return suspect_readings(times, values, channel.unit, "pressure")

    def is_suggested_by(self, point: str, labels: Mapping[str, str]) -> bool:
        """An absolute pressure."""
        return any(self.input_of(label, unit) == "absolute" for label, unit in labels.items())

    def measure(self, raw: Raw, installation: Installation) -> dict[str, Quantity]:
        """A named barometer comes before one in the logger's own file, which serves only a pressure called absolute."""
        if "absolute" not in raw.inputs and not installation.barometer:
            pressure = _kpa(raw, "pressure")
            raw.step("With no barometer, {} kPa is taken as gauge pressure", pressure)
            return {"pressure_kpa": Quantity("kPa", pressure)}
        if not installation.barometer and "air" not in raw.inputs:
            raise InputError("its pressures are absolute, so it needs a barometer.")
        absolute = _kpa(raw, "absolute" if "absolute" in raw.inputs else "pressure")
        air = _air_kpa(raw, "barometer" if installation.barometer else "air")
        raw.step("P = absolute − barometer = {} − {} = {} kPa", absolute, air, absolute - air)
        return {"pressure_kpa": Quantity("kPa", absolute - air)}


def _elevation(installation: Installation, of: str) -> float:
    if installation.top_elevation_m is None:
        raise InputError(f"it needs the elevation of its {of}.")
    return installation.top_elevation_m


def _kpa(raw: Raw, role: str) -> Array:
    """A pressure, or a head of water."""
    if role in raw.inputs and usual_spelling(raw.inputs[role].unit) in MM_PER:
        head = raw.values(role, "m")
        raw.step("{} m of water × 9.81 = {} kPa", head, head * WATER_KN_M3)
        return head * WATER_KN_M3
    return raw.values(role, "kPa")


def _air_kpa(raw: Raw, role: str = "barometer") -> Array:
    """A reading that no air pressure on earth could give is a gap."""
    if not raw.inputs[role].unit:
        raise InputError("its barometer has no readings yet.")
    air = _kpa(raw, role)
    is_possible = (air > _LOWEST_AIR_KPA) & (air < _HIGHEST_AIR_KPA)
    if np.isfinite(air).any() and not is_possible.any():
        raise InputError(f"its barometer reads {np.nanmedian(air):.4g} kPa, which is not an air pressure.")
    return np.where(is_possible, air, np.nan)
