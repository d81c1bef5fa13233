"""From raw readings to channels: measure, carry across each rebase, count from the baseline, derive."""

import numpy as np

from georel_core.base.errors import InputError
from georel_core.base.records import Array
from georel_core.base.text import when
from georel_core.instruments.installation import Installation
from georel_core.instruments.kind import Kind, Quantity
from georel_core.instruments.raw import Raw

_DECIMALS = 7  # so that 104.2181 m less 104.2458 m is −27.7 mm, and reaches a level of that size


def reduce_readings(kind: Kind, raw: Raw, installation: Installation) -> dict[str, Array]:
    """Each channel's value in every row, or NaN for a gap."""
    values = {}
    with np.errstate(all="ignore"):
        for name, quantity in kind.measure(raw, installation).items():
            measured, is_movement = _on_one_zero(name, quantity, raw)
            continuous = _across_rebases(name, measured, quantity.unit, raw, installation)
            keeps_files_zero = is_movement and installation.baseline is None
            if kind.counts_from_baseline(installation) and not keeps_files_zero:
                continuous = _since_baseline(name, continuous, quantity.unit, raw, installation)
            values[name] = continuous
        channels = kind.derive(values, raw, installation)
    if kind.is_as_filed and installation.baseline is None and not installation.rebases:
        return channels
    return {
        name: np.where(np.abs(value) < 1e100, value, np.nan).round(_DECIMALS) + 0.0 for name, value in channels.items()
    }


def _on_one_zero(name: str, quantity: Quantity, raw: Raw) -> tuple[Array, bool]:
    """The values, and whether they count from the files' own zero.

    Where files give both a position and a movement, the first row with both says where that zero is.
    """
    _, position, movement = quantity
    if position is None or movement is None:
        return np.asarray(movement if position is None else position), position is None
    zero = raw.first(f"{name} zero", position - movement)
    if np.isnan(zero):
        if not np.isfinite(movement[raw.counts]).any():
            return position, False
        if np.isfinite(position[raw.counts]).any():
            raise InputError("some of its files give positions and others movements, and no reading gives both.")
    values = np.where(np.isfinite(position), position - zero, movement)
    sentence = f"From the zero of its files: {{}} − {{}} = {{}} {quantity.unit}"
    raw.step(sentence, position, zero, values, where=np.isfinite(position))
    return values, True


def _across_rebases(name: str, values: Array, unit: str, raw: Raw, installation: Installation) -> Array:
    """From each rebase on, add (the last value before it) − (the first value from then on)."""
    for time in installation.rebases:
        before = raw.last_before(f"{name} before {time}", values, time)
        after = raw.first(f"{name} from {time}", values, time)
        if np.isnan(before - after):
            continue
        is_later = raw.time >= np.datetime64(time)
        carried = np.where(is_later, values + before - after, values)
        sentence = f"Re-based from {when(time)}: {{}} − {{}} + {{}} = {{}} {unit}"
        raw.step(sentence, values, after, before, carried, where=is_later)
        values = carried
    return values


def _since_baseline(name: str, values: Array, unit: str, raw: Raw, installation: Installation) -> Array:
    datum = f"{name} baseline"
    zero = raw.first(datum, values, installation.baseline)
    if np.isnan(zero):
        return values + zero
    raw.step(
        f"Since the baseline of {when(raw.datums[datum][0])}: {{}} − {{}} = {{}} {unit}", values, zero, values - zero
    )
    return values - zero
