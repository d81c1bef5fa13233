"""A gauge's reading through its calibration sheets."""

import numpy as np

from georel_core.base.conversions import convertible, usual_spelling
from georel_core.base.errors import InputError
from georel_core.base.records import Array, Mask
from georel_core.base.text import name_key, when
from georel_core.instruments.installation import Calibration, Installation
from georel_core.instruments.raw import Raw


def sheets_for(role: str, installation: Installation) -> list[Calibration]:
    """An input's own sheets if it has any, or else those for every input. Oldest first."""
    own = [sheet for sheet in installation.calibrations if name_key(sheet.input) == name_key(role)]
    return own or [sheet for sheet in installation.calibrations if not sheet.input]


def direction(role: str, installation: Installation) -> float:
    """For readings in engineering units, a gauge factor of −1 turns their sign. Any other has been applied already."""
    sheets = sheets_for(role, installation)
    return -1.0 if sheets and sheets[-1].gauge_factor == -1 else 1.0


def states_direction(role: str, installation: Installation) -> bool:
    """Whether someone has said which way its readings count, with a gauge factor of 1 or −1."""
    sheets = sheets_for(role, installation)
    return bool(sheets) and sheets[-1].gauge_factor in (1, -1)


def engineering(raw: Raw, role: str, unit: str, installation: Installation, needs_zero: bool = False) -> Array:
    """An input in this unit: converted if its own unit allows, and otherwise calibrated."""
    own_values, own_unit, _ = raw.inputs[role]
    if not convertible(own_unit, unit):
        return calibrated(raw, role, unit, installation, needs_zero)
    values = direction(role, installation) * raw.values(role, unit)
    if own_unit != unit or direction(role, installation) < 0:
        raw.step(f"{{}} {own_unit} is taken as {{}} {unit}", own_values, values)
    return values


def calibrated(raw: Raw, role: str, unit: str, installation: Installation, needs_zero: bool) -> Array:
    """Each row by the sheet that holds at its time. A row before the first sheet is a gap.

    Without ``needs_zero`` the result is to be counted from a baseline, where R₀ and T₀ cancel, so they may be missing.
    """
    sheets = sheets_for(role, installation)
    if not sheets or not all(sheet.has_factor for sheet in sheets):
        raise InputError(f"its readings are in {raw.inputs[role].unit}, so it needs a gauge factor or a polynomial.")
    reading = _reading(raw, role)
    values = np.full(raw.time.size, np.nan)
    is_taken = np.zeros(raw.time.size, bool)
    for sheet in reversed(sheets):
        rows = ~is_taken
        if sheet.start is not None:
            rows &= raw.time >= np.datetime64(sheet.start)
            raw.step(f"The calibration is that from {when(sheet.start)}", where=rows)
        zeros_matter = needs_zero or len(sheets) > 1
        uncorrected = _from_reading(raw, reading, sheet, unit, rows, zeros_matter)
        values[rows] = _with_temperature(raw, uncorrected, sheet, unit, rows, zeros_matter)[rows]
        is_taken |= rows
    return values


def _reading(raw: Raw, role: str) -> Array:
    """A vibrating wire's is in digits = Hz²/1000. One of zero or less means that the wire did not ring."""
    values, unit, _ = raw.inputs[role]
    if usual_spelling(unit) in ("Hz²", "kHz"):
        raise InputError(f"its readings are in {unit}. Give them in Hz or in digits.")
    if not convertible(unit, "digits"):
        return values
    digits = raw.values(role, "digits")
    if usual_spelling(unit) == "Hz":
        raw.step("R = Hz²/1000 = {}²/1000 = {} digits", values, digits)
    return np.where(digits > 0, digits, np.nan)


def _from_reading(raw: Raw, reading: Array, sheet: Calibration, unit: str, rows: Mask, needs_zero: bool) -> Array:
    if needs_zero and sheet.zero_reading is None and sheet.polynomial_c is None:
        raise InputError("its calibration needs a zero reading.")
    zero = sheet.zero_reading or 0.0
    if sheet.polynomial_b is not None:
        a = sheet.polynomial_a or 0.0
        b = sheet.polynomial_b
        c = -(a * zero**2 + b * zero) if sheet.polynomial_c is None else sheet.polynomial_c
        values = a * reading**2 + b * reading + c
        sentence = f"A·R² + B·R + C = {{}} × {{}}² + {{}} × {{}} + {{}} = {{}} {unit}"
        raw.step(sentence, a, reading, b, reading, c, values, where=rows)
        return values
    factor = sheet.gauge_factor or 0.0
    if sheet.convention == "R0-R":
        values = factor * (zero - reading)
        raw.step(f"G·(R₀ − R) = {{}} × ({{}} − {{}}) = {{}} {unit}", factor, zero, reading, values, where=rows)
    else:
        values = factor * (reading - zero)
        raw.step(f"G·(R − R₀) = {{}} × ({{}} − {{}}) = {{}} {unit}", factor, reading, zero, values, where=rows)
    return values


def _with_temperature(raw: Raw, values: Array, sheet: Calibration, unit: str, rows: Mask, needs_zero: bool) -> Array:
    factor = sheet.thermal_factor
    if not factor:
        return values
    if "temperature" not in raw.inputs:
        raise InputError("it has a thermal factor, but its files give no temperature.")
    if needs_zero and sheet.zero_temperature_c is None:
        raise InputError("its thermal factor needs a zero temperature.")
    temperature = raw.values("temperature", "°C")
    zero = sheet.zero_temperature_c or 0.0
    corrected = values + factor * (temperature - zero)
    sentence = f"With K·(T − T₀): {{}} + {{}} × ({{}} − {{}}) = {{}} {unit}"
    raw.step(sentence, values, factor, temperature, zero, corrected, where=rows)
    return corrected
