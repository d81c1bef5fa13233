"""From a piezometer's readings to the height of water above the slip surface, and back.

With seepage parallel to a slope of angle β, the pressure head at a sealed tip is cos²β times the height of the water
table above it.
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
_HEADINGS = {
    "height": r"(water )?(table )?height( m| mm| cm| ft| in)?",
    "depth": r".*(depth to water|water depth below).*",
}
_DRY_M = 0.05  # how far below the tip or the slip surface the water must read to count as dry
_LONGEST_GAP = np.timedelta64(36, "h")  # that a barometer's record may be bridged across
_NEAREST = np.timedelta64(3, "h")  # within which a barometer's reading serves, even beside a longer gap


@dataclass(frozen=True)
class Gauge:
    """The conversion of a reading in ``unit`` to the water's height above the slip surface, in metres.

        head   = gain·reading + offset, less the air's pressure over γw if it is ``absolute``
        height = tip_m + factor·head

    ``tip_m`` is the tip's height above the slip surface. ``factor`` is 1/cos²β for a sealed tip, and otherwise 1.
    """

    unit: str
    gain: float
    offset: float
    factor: float
    tip_m: float
    piezometer: Piezometer

    @property
    def absolute(self) -> bool:
        """Whether a reading is a pressure that includes the air's."""
        return self.piezometer.reads == "pressure" and self.piezometer.pressure == "absolute"

    def reading_at(self, height_m: float, air_kpa: float = 0.0) -> float:
        """What the instrument would read, in its own unit, with the water at this height."""
        head = (height_m - self.tip_m) / self.factor
        return (head + air_kpa / WATER_KN_M3 - self.offset) / self.gain

    @property
    def text(self) -> str:
        """A sentence on how the readings are understood and converted."""
        piezometer = self.piezometer
        parts = [f"Readings are taken as: {READS[piezometer.reads or 'height'].lower()}, in {self.unit}"]
        if self.absolute and piezometer.air_pressure_kpa:
            parts.append(f"less {piezometer.air_pressure_kpa:g} kPa of air")
        elif self.absolute:
            parts.append("less the barometer")
        if self.tip_m:
            side = "above" if self.tip_m > 0 else "below"
            parts.append(f"with the tip {abs(self.tip_m):g} m {side} the slip surface")
        if self.factor != 1:
            parts.append(
                f"and the head at the sealed tip is multiplied by {self.factor:.3f} for seepage along the slope"
            )
        return ", ".join(parts) + "."


@dataclass(frozen=True, eq=False)
class Heights:
    """The water's height above the slip surface. It is NaN where a reading is missing or unusable; ``notes`` say why.

    ``least_air_kpa`` is the lowest air pressure of the record. A level on an absolute pressure that is set with it is
    reached no later than the water reaches its height.
    """

    name: str
    time: Times
    height_m: Array
    notes: tuple[str, ...]
    least_air_kpa: float = 0.0


def evident(heading: str, unit: str) -> dict[str, str]:
    """The fields of a ``Piezometer`` that a column's heading or unit leaves in no doubt."""
    if unit in KPA_PER:
        return {"reads": "pressure"}
    words = " ".join(re.findall("[a-z]+", fold(heading)))
    for reads, pattern in _HEADINGS.items():
        if re.fullmatch(pattern, words):
            return {"reads": reads}
    return {}


def gauge_of(case: SlopeCase, unit: str, file: str | None = None) -> Gauge:
    """That of an infinite slope's piezometer."""
    return gauge_for(case.piezometer, unit, file, median_of(case.slope.angle_deg))


def gauge_for(piezometer: Piezometer, unit: str, file: str | None = None, angle_deg: float = 0.0) -> Gauge:
    """The conversion for readings in this unit. Raises a ``Question`` for the first thing that is left open."""
    if unit not in MM_PER and unit not in KPA_PER:
        raise InputError(f"the readings are in {unit}, which is neither a length nor a pressure.", file)
    if piezometer.reads is None:
        raise Question("reads", "What do the readings measure?", file, READS)
    if unit in KPA_PER and piezometer.reads != "pressure":
        raise InputError(f"the readings are in {unit}, so they are pressures.", file)
    metres_per_unit = KPA_PER[unit] / WATER_KN_M3 if unit in KPA_PER else MM_PER[unit] / 1000
    if piezometer.reads == "height":
        return Gauge(unit, gain=metres_per_unit, offset=0.0, factor=1.0, tip_m=0.0, piezometer=piezometer)

    if piezometer.reads == "pressure" and piezometer.pressure is None:
        raise Question("pressure", "Does the pressure include the air's?", file, PRESSURES)
    if piezometer.well is None:
        raise Question("well", "What kind of installation is it?", file, WELLS)
    slip_level = piezometer.slip_level_m
    if slip_level is None:
        text = "What is the elevation of the slip surface at the instrument, in metres?"
        raise Question("slip_level", text, file, {})
    tip_level = slip_level  # the water level in an open well does not depend on where its tip is
    if piezometer.reads == "pressure" or piezometer.well == "sealed":
        if piezometer.tip_level_m is None:
            raise Question("tip_level", "What is the elevation of the tip, in metres?", file, {})
        tip_level = piezometer.tip_level_m

    if piezometer.reads == "pressure":
        gain = metres_per_unit
        offset = 0.0
    elif piezometer.reads == "elevation":
        gain = metres_per_unit
        offset = 0.0 - tip_level
    else:  # a depth to water
        if piezometer.top_level_m is None:
            raise Question("top_level", "From what elevation is the depth measured, in metres?", file, {})
        if piezometer.top_level_m <= max(tip_level, slip_level):
            raise InputError("the level that depths are measured from must be above the tip and the slip surface.")
        gain = -metres_per_unit
        offset = piezometer.top_level_m - tip_level

    factor = 1.0
    if piezometer.well == "sealed":
        factor = 1 / math.cos(math.radians(angle_deg)) ** 2
    return Gauge(unit, gain=gain, offset=offset, factor=factor, tip_m=tip_level - slip_level, piezometer=piezometer)


def heights(series: Series, gauge: Gauge, barometer: Series | None = None) -> Heights:
    """Convert a record by its gauge, leaving out suspect readings and, unless they are allowed, dry ones."""
    notes = [gauge.text]
    air_kpa = _air_pressure(gauge, barometer, series.time)
    head = gauge.gain * series.value + gauge.offset - air_kpa / WATER_KN_M3
    without_air_pressure = int((np.isnan(head) & ~np.isnan(series.value)).sum())
    if without_air_pressure:
        notes.append(
            f"The barometer has no reading near {count(without_air_pressure, 'reading')}, which cannot be used."
        )
    if series.suspect:
        head[list(series.suspect)] = np.nan
        notes.append(
            f"Left out: {count(len(series.suspect), 'reading')} for which the logger was probably out of its well."
        )

    height = gauge.tip_m + gauge.factor * np.maximum(head, 0)
    is_dry = (head < -_DRY_M) | (height < -_DRY_M)
    if is_dry.any():
        if gauge.piezometer.allow_dry:
            rule = "It is taken as at the higher of the two."
        else:
            rule = "A wrong level or pressure would look the same, so they count only once dry readings are allowed."
            height[is_dry] = np.nan
        notes.append(f"In {count(int(is_dry.sum()), 'reading')} the water is below the tip or the slip surface. {rule}")

    least_air_kpa = 0.0
    if np.isfinite(air_kpa).any():
        least_air_kpa = float(np.nanmin(air_kpa))
    return Heights(series.name, series.time, np.maximum(height, 0), tuple(notes), least_air_kpa)


def _air_pressure(gauge: Gauge, barometer: Series | None, times: Times) -> Array:
    """The air pressure to take off, in kPa: one for each time from a barometer, and otherwise a single value."""
    constant_kpa = gauge.piezometer.air_pressure_kpa
    if (barometer is not None or constant_kpa) and not gauge.absolute:
        raise InputError("air pressure is taken off only an absolute pressure.")
    if barometer is not None:
        if constant_kpa:
            raise InputError("give a barometer's readings or one air pressure, not both.")
        return _barometer_at(barometer, times)
    if gauge.absolute and not constant_kpa:
        raise Question(
            "air_pressure", "What is the air pressure, in kPa? A barometer's readings (--barometer) are better."
        )
    return np.array([constant_kpa or 0.0])


def _barometer_at(barometer: Series, times: Times) -> Array:
    """The barometer in kPa, interpolated at each time. It is NaN in a long gap, unless a reading is near."""
    if barometer.unit in KPA_PER:
        kpa_per_unit = KPA_PER[barometer.unit]
    elif barometer.unit in MM_PER:  # a head of water
        kpa_per_unit = MM_PER[barometer.unit] / 1000 * WATER_KN_M3
    else:
        raise InputError(f"the barometer {barometer.name} is in {barometer.unit}, which is not a pressure.")
    kpa = barometer.value * kpa_per_unit
    is_plausible = (kpa >= 50) & (kpa <= 110)
    if is_plausible.sum() <= np.isfinite(kpa).sum() / 2:
        raise InputError(f"the barometer {barometer.name} does not read from 50 to 110 kPa. Check its unit and offset.")
    read_at = barometer.time[is_plausible]

    next_row = np.searchsorted(read_at, times)
    before = read_at[np.maximum(next_row - 1, 0)]
    after = read_at[np.minimum(next_row, read_at.size - 1)]
    is_bridged = (next_row > 0) & (next_row < read_at.size) & (after - before <= _LONGEST_GAP)
    is_near = np.minimum(np.abs(times - before), np.abs(after - times)) <= _NEAREST
    interpolated = np.interp(times.astype(np.int64), read_at.astype(np.int64), kpa[is_plausible])
    return np.where(is_bridged | is_near, interpolated, np.nan)
