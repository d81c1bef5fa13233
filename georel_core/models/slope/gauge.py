"""From a piezometer's readings to the height of water above the slip surface, and back.

With seepage parallel to a slope of angle β, a sealed tip feels cos²β of the water that stands above it.
"""

import math
import re
from dataclasses import dataclass

import numpy as np

from georel_core.base.errors import InputError, Question
from georel_core.base.records import Array, Series, Times
from georel_core.base.text import count
from georel_core.base.units import KPA_PER, MM_PER, WATER_KN_M3, fold
from georel_core.models.slope.case import Piezometer, SlopeCase
from georel_core.reliability.marginals import median_of

READS = {
    "height": "Height of the water table above the slip surface",
    "depth": "Depth to water",
    "elevation": "Elevation of the water",
    "pressure": "Pressure, or head of water above the tip",
}
WELLS = {"sealed": "A piezometer, sealed at its tip", "open": "An open well, screened across the water table"}
PRESSURES = {"gauge": "Gauge: vented, or already compensated", "absolute": "Absolute: it includes the air's pressure"}
_DRY_M = 0.05
_LONGEST_GAP = np.timedelta64(36, "h")  # that a barometer's record may be bridged across
_NEAREST = np.timedelta64(3, "h")


@dataclass(frozen=True)
class Gauge:
    """height = tip + factor·head, where head = gain·reading + offset, less the air's if it is ``absolute``."""

    unit: str
    gain: float
    offset: float
    factor: float
    tip_m: float
    piezometer: Piezometer

    @property
    def absolute(self) -> bool:
        return self.piezometer.reads == "pressure" and self.piezometer.pressure == "absolute"

    def reading_at(self, height_m: float, air_kpa: float = 0.0) -> float:
        return ((height_m - self.tip_m) / self.factor + air_kpa / WATER_KN_M3 - self.offset) / self.gain

    @property
    def text(self) -> str:
        given = self.piezometer
        parts = [f"Readings are taken as: {READS[given.reads or 'height'].lower()}, in {self.unit}"]
        if self.absolute:
            parts.append(
                f"less {given.air_pressure_kpa:g} kPa of air" if given.air_pressure_kpa else "less the barometer"
            )
        if self.tip_m:
            parts.append(
                f"with the tip {abs(self.tip_m):g} m {'above' if self.tip_m > 0 else 'below'} the slip surface"
            )
        if self.factor != 1:
            parts.append(
                f"and the head at the sealed tip is multiplied by {self.factor:.3f} for seepage along the slope"
            )
        return ", ".join(parts) + "."


@dataclass(frozen=True, eq=False)
class Heights:
    """NaN where a reading is missing or cannot be used; ``notes`` say why."""

    name: str
    time: Times
    height_m: Array
    notes: tuple[str, ...]
    least_air_kpa: float = 0.0  # a level on an absolute pressure that is set with this is never late


def evident(heading: str, unit: str) -> dict[str, str]:
    """What a column's heading or unit leaves in no doubt."""
    if unit in KPA_PER:
        return {"reads": "pressure"}
    words = " ".join(re.findall("[a-z]+", fold(heading)))
    known = {
        "height": r"(water )?(table )?height( m| mm| cm| ft| in)?",
        "depth": r".*(depth to water|water depth below).*",
    }
    return next(({"reads": reads} for reads, pattern in known.items() if re.fullmatch(pattern, words)), {})


def gauge_of(case: SlopeCase, unit: str, file: str | None = None) -> Gauge:
    """Raises a ``Question`` for the first thing that is left open."""
    given = case.piezometer

    def need(field: str, text: str, choices: dict[str, str] | None = None) -> float:
        if (value := getattr(given, field)) is None:
            raise Question(field.removesuffix("_m"), text, file, choices or {})
        return value if choices is None else 0.0

    if unit not in MM_PER and unit not in KPA_PER:
        raise InputError(f"the readings are in {unit}, which is neither a length nor a pressure.", file)
    need("reads", "What do the readings measure?", READS)
    if unit in KPA_PER and given.reads != "pressure":
        raise InputError(f"the readings are in {unit}, so they are pressures.", file)
    metres = KPA_PER[unit] / WATER_KN_M3 if unit in KPA_PER else MM_PER[unit] / 1000
    if given.reads == "height":
        return Gauge(unit, metres, 0.0, 1.0, 0.0, given)
    if given.reads == "pressure":
        need("pressure", "Does the pressure include the air's?", PRESSURES)
    need("well", "What kind of installation is it?", WELLS)
    slip = need("slip_level_m", "What is the elevation of the slip surface at the instrument, in metres?")
    needs_tip = given.reads == "pressure" or given.well == "sealed"
    tip = need("tip_level_m", "What is the elevation of the tip, in metres?") if needs_tip else slip
    top = 0.0
    if given.reads == "depth":
        top = need("top_level_m", "From what elevation is the depth measured, in metres?")
        if top <= max(tip, slip):
            raise InputError("the level that depths are measured from must be above the tip and the slip surface.")
    factor = 1 / math.cos(math.radians(median_of(case.slope.angle_deg))) ** 2 if given.well == "sealed" else 1.0
    offset = 0.0 if given.reads == "pressure" else top - tip
    return Gauge(unit, -metres if given.reads == "depth" else metres, offset, factor, tip - slip, given)


def heights(series: Series, gauge: Gauge, barometer: Series | None = None) -> Heights:
    given, notes = gauge.piezometer, [gauge.text]
    if (barometer is not None or given.air_pressure_kpa) and not gauge.absolute:
        raise InputError("air pressure is taken off only an absolute pressure.")
    if barometer is not None and given.air_pressure_kpa:
        raise InputError("give a barometer's readings or one air pressure, not both.")
    if gauge.absolute and barometer is None and not given.air_pressure_kpa:
        raise Question(
            "air_pressure", "What is the air pressure, in kPa? A barometer's readings (--barometer) are better."
        )
    air = np.array([given.air_pressure_kpa or 0.0]) if barometer is None else _air(barometer, series.time)
    head = gauge.gain * series.value + gauge.offset - air / WATER_KN_M3
    if lost := int((np.isnan(head) & ~np.isnan(series.value)).sum()):
        notes.append(f"The barometer has no reading near {count(lost, 'reading')}, which cannot be used.")
    if series.suspect:
        head[list(series.suspect)] = np.nan
        notes.append(
            f"Left out: {count(len(series.suspect), 'reading')} for which the logger was probably out of its well."
        )
    height = gauge.tip_m + gauge.factor * np.maximum(head, 0)
    if (dry := (head < -_DRY_M) | (height < -_DRY_M)).any():
        rule = "A wrong level or pressure would look the same, so they count only once dry readings are allowed."
        rule = "It is taken as at the higher of the two." if given.allow_dry else rule
        notes.append(f"In {count(int(dry.sum()), 'reading')} the water is below the tip or the slip surface. {rule}")
        height[dry & (not given.allow_dry)] = np.nan
    least = float(np.nanmin(air)) if np.isfinite(air).any() else 0.0
    return Heights(series.name, series.time, np.maximum(height, 0), tuple(notes), least)


def _air(barometer: Series, times: Times) -> Array:
    """In kPa at each time."""
    if barometer.unit not in MM_PER and barometer.unit not in KPA_PER:
        raise InputError(f"the barometer {barometer.name} is in {barometer.unit}, which is not a pressure.")
    scale = KPA_PER.get(barometer.unit) or MM_PER[barometer.unit] / 1000 * WATER_KN_M3
    kpa = barometer.value * scale
    if (usable := (kpa >= 50) & (kpa <= 110)).sum() <= np.isfinite(kpa).sum() / 2:
        raise InputError(f"the barometer {barometer.name} does not read from 50 to 110 kPa. Check its unit and offset.")
    read, kpa = barometer.time[usable], kpa[usable]
    after = np.searchsorted(read, times)
    before, later = read[np.maximum(after - 1, 0)], read[np.minimum(after, read.size - 1)]
    bridged = (after > 0) & (after < read.size) & (later - before <= _LONGEST_GAP)
    near = np.minimum(np.abs(times - before), np.abs(later - times)) <= _NEAREST
    return np.where(bridged | near, np.interp(times.astype(np.int64), read.astype(np.int64), kpa), np.nan)
