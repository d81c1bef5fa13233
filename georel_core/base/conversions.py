"""A reading in another unit of the same quantity."""

import re
from functools import lru_cache

import numpy as np

from georel_core.base.records import Array
from georel_core.base.units import KPA_PER, MM_PER, RADIANS_PER, fold, unit_named

KN_PER = {"kN": 1.0, "MN": 1000.0, "kip": 4.448222, "N": 0.001, "tf": 9.80665}
_SCALES = (MM_PER, KPA_PER, KN_PER, RADIANS_PER)
_PAIRS = ({"Hz", "digits"}, {"°C", "°F"})
# What a gauge writes, as a word anywhere in a heading. The first that fits wins.
_GAUGE_UNITS = {
    "digits": r"digits?|dg|b[ -]?units?|hz ?\^?2 ?(/ ?1000|[x*] ?10\^?[-−]3)|khz ?\^?2",
    "Hz²": r"hz ?\^?2",
    "kHz": r"khz",
    "Hz": r"hz|hertz",
    "°C": r"° ?c|deg(rees?)? ?c|celsius|[(\[]c[)\]]",
    "°F": r"° ?f|deg(rees?)? ?f|fahrenheit|[(\[]f[)\]]",
    "ohm": r"k?ohms?|k?ω",
}


@lru_cache(maxsize=4096)
def gauge_unit(text: str) -> str | None:
    """The unit of a vibrating wire or a thermometer that a heading or a unit names, in our spelling."""
    for unit, words in _GAUGE_UNITS.items():
        if re.search(rf"(?<![a-z])({words})(?![a-z])", fold(text)):
            return unit
    return None


def usual_spelling(unit: str) -> str:
    """Our spelling of a unit that we know. Any other stays as it is."""
    return gauge_unit(f"({unit})") or unit_named(unit) or unit


def convertible(unit: str, wanted: str) -> bool:
    """Whether ``converted`` can go from one to the other."""
    units = {usual_spelling(unit), usual_spelling(wanted)}
    return len(units) == 1 or units in _PAIRS or any(units <= scale.keys() for scale in _SCALES)


def converted(values: Array, unit: str, wanted: str) -> Array:
    """Values in a unit that is ``convertible`` from their own. Digits are Hz²/1000, and °C is (°F − 32)/1.8."""
    if unit == wanted:
        return values
    unit = usual_spelling(unit)
    wanted = usual_spelling(wanted)
    if unit == wanted:
        return values
    if wanted == "digits":
        return values * np.abs(values) / 1000  # a logger's negative code for no reading stays negative
    if wanted == "Hz":
        return np.sign(values) * np.sqrt(1000 * np.abs(values))
    if wanted == "°C":
        return (values - 32) / 1.8
    if wanted == "°F":
        return values * 1.8 + 32
    scale = next(scale for scale in _SCALES if unit in scale)
    return values * scale[unit] / scale[wanted]


def is_proportional(unit: str, wanted: str) -> bool:
    """Whether one is a multiple of the other, so that a size or a rate converts too."""
    units = {usual_spelling(unit), usual_spelling(wanted)}
    return convertible(unit, wanted) and units not in _PAIRS
