"""Gauges on a structure, whose change since the baseline is what matters: crackmeters and tiltmeters."""

import re
from collections.abc import Mapping

from georel_core.base.errors import InputError
from georel_core.base.records import Array
from georel_core.base.units import MM_PER, fold
from georel_core.instruments.calibration import calibrated, direction, engineering
from georel_core.instruments.installation import Installation
from georel_core.instruments.kind import TEMPERATURE, WIRE, Channel, Kind, Quantity
from georel_core.instruments.raw import Raw
from georel_core.instruments.registry import register
from georel_core.readers.inclinometer.conventions import TILT_UNITS, tilt_mm_per_m

_TILT = r"(tilt|angle|ang|inclination|rotation|axis|reading)"


@register
class Crackmeter(Kind):
    """opening = the gauge's reading − its value at the baseline. Digits or Hz need a calibration in mm."""

    name = "crackmeter"
    noun = "crackmeter"
    panel = "Cracks"
    symbol = "⇹"
    ags_code = "DM"
    ags_meaning = "Discontinuity monitoring"
    spellings = r"(vw|vibratingwire)?(crack(meter|gauge)|jointmeter)|telltale"
    inputs = {
        "reading": rf"{WIRE}|(crack |gauge )?(gap|width|opening|displacement|reading)|crack|dspl",
        "change": r"(total |cum |cumulative )?(change|movement)|cumulative|dspa",
        "temperature": TEMPERATURE,
    }
    takes = frozenset({"calibrations"})

    def is_suggested_by(self, point: str, labels: Mapping[str, str]) -> bool:
        """Lengths, under a heading or a name that speaks of a crack."""
        is_named = re.match(r"(cm|cg|cr|tt)[-_ ]?\d", fold(point)) or "crack" in fold(" ".join([point, *labels]))
        return bool(is_named) and any(unit in MM_PER for unit in labels.values())

    def channels(self, units: Mapping[str, str], installation: Installation) -> list[Channel]:
        """Its opening."""
        return [Channel("opening_mm", "Opening", "mm", "DSPA")]

    def measure(self, raw: Raw, installation: Installation) -> dict[str, Quantity]:
        """The gap, and its change if a file gives that."""
        gap, change = (
            engineering(raw, role, "mm", installation) if role in raw.inputs else None for role in ("reading", "change")
        )
        if gap is None and change is None:
            raise InputError("its files give no reading.")
        return {"opening_mm": Quantity("mm", gap, change)}


@register
class Tiltmeter(Kind):
    """tilt = 1000·sin θ − its value at the baseline, in mm/m, on each axis. Other units need a calibration in mm/m."""

    name = "tiltmeter"
    noun = "tiltmeter"
    panel = "Tilt"
    symbol = "∠"
    ags_code = "TMB"
    ags_meaning = "Tiltmeter"
    spellings = r"(bi|uni)axialtiltmeter|tilt(sensor|plate|beam)?|electrolevel"
    inputs = {
        "axis A": rf"({_TILT} ?)?[ax]( {_TILT})*|{_TILT}|{WIRE}|anga",
        "axis B": rf"({_TILT} ?)?[by]( {_TILT})*|angb",
        "temperature": TEMPERATURE,
    }
    takes = frozenset({"calibrations"})
    has_like_channels = True
    _CHANNELS = (("axis A", "tilt_mm_per_m"), ("axis B", "b_tilt_mm_per_m"))

    def input_of(self, label: str, unit: str) -> str | None:
        """The word "change" does not alter which axis a column is."""
        return super().input_of(re.sub(r"(?i)\b(change|cumulative)\b", " ", label), unit)

    def is_suggested_by(self, point: str, labels: Mapping[str, str]) -> bool:
        """Readings that are angles."""
        return any(unit in TILT_UNITS and "temp" not in fold(label) for label, unit in labels.items())

    def channels(self, units: Mapping[str, str], installation: Installation) -> list[Channel]:
        """Axis A, and axis B once it has been read."""
        return [
            Channel(
                name, f"Tilt on {axis}", "mm/m", f"ANG{axis[-1]}", spellings=f"(tilt)?(axis)?{axis[-1].lower()}(axis)?"
            )
            for axis, name in self._CHANNELS
            if axis in units or axis == "axis A"
        ]

    def may_gain(self, channel: str) -> bool:
        """Axis B."""
        return channel == "b_tilt_mm_per_m"

    def measure(self, raw: Raw, installation: Installation) -> dict[str, Quantity]:
        """The tilt of each axis that is read."""
        quantities = {}
        for axis, name in self._CHANNELS:
            if axis not in raw.inputs:
                continue
            tilt = _tilt_of_axis(raw, axis, installation)
            if raw.inputs[axis].from_zero:
                quantities[name] = Quantity("mm/m", movement=tilt)
            else:
                quantities[name] = Quantity("mm/m", position=tilt)
        return quantities


def _tilt_of_axis(raw: Raw, axis: str, installation: Installation) -> Array:
    values, unit, _ = raw.inputs[axis]
    if unit not in TILT_UNITS:
        return calibrated(raw, axis, "mm/m", installation, needs_zero=False)
    tilt = direction(axis, installation) * tilt_mm_per_m(values, unit)
    raw.step(f"On {axis}, {{}} {unit} is 1000·sin θ = {{}} mm/m", values, tilt)
    return tilt
