"""In-place inclinometers and shape arrays: a row per time and a column per sensor."""

from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np

from georel_core.base.records import Array, Check, RawSurvey
from georel_core.base.text import count, name_key, when
from georel_core.base.units import MM_PER
from georel_core.readers import limits
from georel_core.readers.inclinometer.conventions import (
    LARGEST_TILT_MM_PER_M,
    TILT_UNITS,
    ValueKind,
    ask_values,
    ask_zero,
    mm_per,
    sine,
    tilt_mm_per_m,
)
from georel_core.readers.inclinometer.sensors import ChainSensor
from georel_core.readers.table.blocks import Table
from georel_core.readers.table.context import Context
from georel_core.readers.table.headings import values_in
from georel_core.readers.table.no_reading import without_likely_codes

_MOST_DIRECT_FIRST = ("movement", "deflection", "shape", "tilt")
_SHORTEST_GAUGE_M = 0.2
_LONGEST_GAUGE_M = 10
_PROPORTIONAL_WITHIN = 0.02  # of the largest length

Quantity = dict[float, ChainSensor]  # one thing measured, by sensor number or depth
Axes = dict[str, Array]  # for "a" and perhaps "b", readings as (rows, sensors)


@dataclass(frozen=True)
class _Log:
    """A logger's table, with the time of each row and, if a column gives it, the casing of each row."""

    table: Table
    times: list[datetime]
    casings: list[str] | None
    has_several_chains: bool


class _NewRow(NamedTuple):
    position: int
    checks: tuple[Check, ...]


def read_logger(table: Table, sensors: list[ChainSensor], context: Context) -> list[RawSurvey]:
    """A raw survey for each chain and row, oldest first. ``--column`` may choose one chain by its name."""
    source = context.source
    source.found("Layout", "logger: a row per time, a column per sensor")
    context.drop_short_last_row(table)
    chains = _chains(sensors, context.options.column)
    limits.refuse_over(len(table.rows), limits.MAX_SURVEYS, "surveys", source.file)
    log = _Log(table, context.times(table) or [], context.names(table), has_several_chains=len(chains) > 1)
    raw_surveys = []
    for name, chain in chains.items():
        if table.titles.name and not log.has_several_chains:
            name = table.titles.name
        raw_surveys += _read_chain(log, name, chain, context)
    return raw_surveys


def _chains(sensors: list[ChainSensor], wanted: str | None) -> dict[str, list[ChainSensor]]:
    """The sensors of each chain, or of the ``wanted`` one if there is a chain of that name."""
    chains: dict[str, list[ChainSensor]] = {}
    for sensor in sensors:
        chains.setdefault(sensor.chain, []).append(sensor)
    if wanted:
        chosen = {name: chain for name, chain in chains.items() if name_key(name) == name_key(wanted)}
        if chosen:
            return chosen
    return chains


def _read_chain(log: _Log, name: str, sensors: list[ChainSensor], context: Context) -> list[RawSurvey]:
    source = context.source
    table = log.table
    label = name or source.stem  # what messages call the chain
    a_quantities = _quantities([sensor for sensor in sensors if "b" not in sensor.tags], context)
    b_quantities = _quantities([sensor for sensor in sensors if "b" in sensor.tags], context)
    if not a_quantities:
        raise source.error(f"{label} has no sensors on axis A.")
    numbers = sorted(a_quantities[0])
    limits.refuse_over(len(numbers), limits.MAX_DEPTHS, "sensors in one chain", source.file)
    if np.isnan(_matrix(table, a_quantities[0], numbers, context)).all():
        source.note(f"{label} has no readings.")
        return []

    quantity, gauge_length_m = _choose_quantity(table, a_quantities, numbers, context)
    numbers = sorted(quantity)
    first_sensor = quantity[numbers[0]]
    depths = _depths(label, quantity, numbers, log.has_several_chains, gauge_length_m, context)
    axes = {"a": _matrix(table, quantity, numbers, context)}
    b_quantity = _b_partner(first_sensor, b_quantities)
    if b_quantity is not None:
        b = _matrix(table, b_quantity, numbers, context)
        if np.nan_to_num(b).any():
            axes["b"] = b
        else:
            source.note(f"axis B of {label} is zero or empty throughout, so it is taken as not measured.")
    source.found("Columns", f"{label}: {count(len(numbers), 'sensor')} from {first_sensor.column.title}")

    kind, axes = _in_our_units(table, first_sensor, axes, gauge_length_m, context)
    rows = _new_rows(log, label, axes, context)
    if not rows:
        return []
    shape = _is_shape(label, first_sensor, axes["a"][rows[0].position], context)
    first_end = "top" if depths[0] < depths[-1] else "toe"
    source.found("Direction", f"first sensor at the {first_end}")
    top_down = np.argsort(depths)
    depths = depths[top_down]
    axes = {axis: readings[:, top_down] for axis, readings in axes.items()}
    return [
        RawSurvey(
            name=_casing_name(log, name, row.position),
            time=log.times[row.position],
            depth_m=depths,
            a=axes["a"][row.position],
            b=axes["b"][row.position] if "b" in axes else None,
            values=kind,
            shape=shape,
            source=f"{source.file}, row {table.rows[row.position].number}",
            fixed_end=context.options.fixed_end or "toe",
            in_place=True,
            checks=row.checks,
        )
        for row in rows
    ]


def _casing_name(log: _Log, chain: str, position: int) -> str:
    """The name in the row, else the chain's. Both, where each row holds several chains."""
    if not log.casings:
        return chain
    if log.has_several_chains and chain:
        return f"{log.casings[position]} {chain}"
    return log.casings[position]


def _quantities(sensors: list[ChainSensor], context: Context) -> list[Quantity]:
    """What the chain reports on one axis, the most direct measure of movement first."""
    by_meaning: dict[frozenset[str], Quantity] = {}
    for sensor in sensors:
        quantity = by_meaning.setdefault(sensor.meaning, {})
        if sensor.number in quantity:
            other = quantity[sensor.number].column.title
            raise context.source.error(f"'{other}' and '{sensor.column.title}' seem to be the same sensor.")
        quantity[sensor.number] = sensor
    meanings = sorted(by_meaning, key=lambda meaning: [tag not in meaning for tag in _MOST_DIRECT_FIRST])
    return [by_meaning[meaning] for meaning in meanings]


def _leftmost(quantity: Quantity) -> ChainSensor:
    return next(iter(quantity.values()))


def _b_partner(a_sensor: ChainSensor, b_quantities: list[Quantity]) -> Quantity | None:
    for quantity in b_quantities:
        if _leftmost(quantity).tags - {"b"} == a_sensor.tags - {"a"}:
            return quantity
    return None


def _matrix(table: Table, quantity: Quantity, numbers: list[float], context: Context) -> Array:
    """The readings as (rows, sensors), in the file's unit. A sensor without a column is NaN."""
    matrix = np.full((len(table.rows), len(numbers)), np.nan)
    for position, number in enumerate(numbers):
        if number in quantity:
            matrix[:, position] = without_likely_codes(context.values(table, quantity[number].column))
    return matrix


def _choose_quantity(
    table: Table, quantities: list[Quantity], numbers: list[float], context: Context
) -> tuple[Quantity, float | None]:
    """The quantity to read, and the gauge length in m where the logger's lengths are a multiple of its tilts.

    Such lengths are the shape of each gauge. They are used in place of the tilts, whose unit is typed
    by whoever programmed the logger.
    """
    most_direct = quantities[0]
    first_sensor = most_direct[numbers[0]]
    tilt = next((quantity for quantity in quantities if _leftmost(quantity).is_tilt), None)
    if tilt is None or tilt is most_direct:
        return most_direct, None
    if first_sensor.unit not in MM_PER:
        return tilt, None

    lengths_mm = _matrix(table, most_direct, numbers, context) * MM_PER[first_sensor.unit]
    tilts = _matrix(table, tilt, numbers, context)
    both_read = np.isfinite(lengths_mm * tilts)
    sines = sine(tilts[both_read], _leftmost(tilt).unit or "sin")
    gauge_length_m = _gauge_length_m(lengths_mm[both_read], sines)
    if gauge_length_m is not None:
        context.source.found("Units", f"gauge length {gauge_length_m:.3g} m, from the logger's own lengths and tilts")
        return most_direct, gauge_length_m
    if "movement" in first_sensor.tags:
        return most_direct, None
    return tilt, None


def _gauge_length_m(lengths_mm: Array, sines: Array) -> float | None:
    """L in d = L sin θ, by least squares: L = Σ d sin θ / Σ sin² θ.

    None unless L is positive and every length d fits to within 2 % of the largest.
    """
    if not sines.any():
        return None
    gauge_length_mm = float(lengths_mm @ sines / (sines @ sines))
    misfit_mm = np.abs(lengths_mm - gauge_length_mm * sines).max()
    if gauge_length_mm <= 0 or misfit_mm > _PROPORTIONAL_WITHIN * np.abs(lengths_mm).max():
        return None
    return gauge_length_mm / 1000


def _depths(
    label: str,
    quantity: Quantity,
    numbers: list[float],
    one_of_many: bool,
    suggested_gauge_m: float | None,
    context: Context,
) -> Array:
    """Each sensor's depth in m: from the headings, else the user's list, else the user's gauge length L.

    With L, the sensor numbered n is at L (n − n₁ + 1), where n₁ is the lowest number.
    """
    source = context.source
    options = context.options
    at_depths = [sensor for sensor in quantity.values() if sensor.at_depth]
    if at_depths:
        unit = source.need("depth_unit", at_depths[0].depth_unit, "What is the unit of the depths?", ["m", "ft"])
        return np.round(np.array(numbers) * MM_PER[unit] / 1000, 6)

    sensor_count = len(numbers)
    depths_by_chain = {name_key(name): depths for name, depths in options.chain_depths.items()}
    listed = depths_by_chain.get(name_key(label)) or options.sensor_depths or ()
    if one_of_many and len(listed) > sensor_count:
        source.note(f"{label} has {sensor_count} sensors, which take the first {sensor_count} depths given.")
        listed = listed[:sensor_count]
    if len(listed) == sensor_count:
        depths = np.abs(listed) * MM_PER[options.depth_unit or "m"] / 1000
        if np.unique(depths).size < depths.size:
            raise source.error("two sensors are given the same depth.")
        spacing_m = float(np.median(np.abs(np.diff(depths)))) if depths.size > 1 else np.inf
        if suggested_gauge_m and not options.gauge_length and suggested_gauge_m > 1.1 * spacing_m:
            source.note(
                f"the logger works out its lengths for a gauge of {suggested_gauge_m:.3g} m, but the sensors are "
                f"{spacing_m:g} m apart. If its program is wrong, give the true length (--gauge-length)."
            )
        return np.round(depths, 6)

    if options.gauge_length and not listed:
        source.note(f"the sensors are taken as {options.gauge_length:g} m apart, with the first at the top.")
        return np.round(options.gauge_length * (np.array(numbers) - numbers[0] + 1), 6)

    question = (
        f"At what depths are the {sensor_count} sensors of {label}, in the order of their numbers? If the "
        "first is at the top and they are evenly spaced, the gauge length (--gauge-length) is enough."
    )
    if suggested_gauge_m:
        question += f" The logger's figures suggest {suggested_gauge_m:.3g} m."
    raise source.question("sensor_depths", question)


def _in_our_units(
    table: Table, sensor: ChainSensor, axes: Axes, gauge_length_m: float | None, context: Context
) -> tuple[ValueKind, Axes]:
    """What the readings are, and the readings in mm, or in mm/m if they are tilts. One sensor speaks for all."""
    unit = sensor.unit
    if unit is None and not sensor.at_depth:  # in "Sensor 3 m" the unit is the depth's
        unit = context.unit(table, sensor.column)
    if sensor.is_tilt or (unit is None and context.options.unit in TILT_UNITS):
        return _from_tilts(sensor, unit, axes, context)

    scale = mm_per(unit, table, sensor.column.title, context)
    stated_kind = values_in(sensor.tags) or table.titles.values
    if gauge_length_m:
        stated_kind = "incremental"
    kind = context.source.pick("values", stated_kind)
    if kind is None and sensor.at_depth and not sensor.tags & {"deflection", "shape"}:
        kind = "cumulative"
    if kind in (None, "unclear"):
        kind = ask_values(sensor.column.title, context)
    scale *= _to_users_gauge(gauge_length_m, context)
    return kind, {axis: readings * scale for axis, readings in axes.items()}


def _to_users_gauge(loggers_gauge_m: float | None, context: Context) -> float:
    """d = L sin θ, so lengths that a logger worked out with another gauge length L are scaled by the ratio.

    A length that no gauge has shows only that the tilts' unit is mistyped.
    """
    users_gauge_m = context.options.gauge_length
    if not users_gauge_m or not loggers_gauge_m or not _SHORTEST_GAUGE_M <= loggers_gauge_m <= _LONGEST_GAUGE_M:
        return 1.0
    if abs(users_gauge_m / loggers_gauge_m - 1) <= _PROPORTIONAL_WITHIN:
        return 1.0
    context.source.note(
        f"the logger works out its lengths for a gauge of {loggers_gauge_m:.3g} m. They are scaled to the "
        f"{users_gauge_m:g} m that was given."
    )
    return users_gauge_m / loggers_gauge_m


def _from_tilts(sensor: ChainSensor, stated_unit: str | None, axes: Axes, context: Context) -> tuple[ValueKind, Axes]:
    """Tilts θ as 1000 sin θ in mm/m or, if the user gives a gauge length L in m, as increments 1000 L sin θ in mm."""
    unit = context.source.pick("unit", stated_unit)
    if unit not in TILT_UNITS:
        raise context.source.question("unit", f"What is the unit of '{sensor.column.title}'?", TILT_UNITS)
    context.source.found("Units", f"tilt in {unit}")
    tilts = {axis: tilt_mm_per_m(readings, unit) for axis, readings in axes.items()}
    for readings in tilts.values():
        if (np.abs(readings) > LARGEST_TILT_MM_PER_M).any():
            raise context.source.error(f"'{sensor.column.title}' and the like give a tilt of over 90° as {unit}.")
    gauge_length_m = context.options.gauge_length
    if gauge_length_m is None:
        return "tilt", tilts
    return "incremental", {axis: readings * gauge_length_m for axis, readings in tilts.items()}


def _is_shape(label: str, sensor: ChainSensor, first_row: Array, context: Context) -> bool:
    """Tilts and 'deflections' describe the casing. Only what is called displacement is taken as movement."""
    if "movement" in sensor.tags:
        return context.options.zero == "first"
    largest_mm = float(np.nanmax(np.abs(first_row)))
    if largest_mm == 0 or sensor.is_tilt:
        return True
    if sensor.tags & {"deflection", "shape"} or not sensor.at_depth:
        is_shape = context.options.zero != "file"
    else:
        is_shape = ask_zero("The first row is not zero.", context)
    if is_shape:
        context.source.note(
            f"the first row of {label} is not zero (up to {largest_mm:.4g} mm), so it is taken as the casing's shape "
            "and movement counts from it. If the values are movement already, choose the file's own zero (--zero file)."
        )
    return is_shape


def _new_rows(log: _Log, label: str, axes: Axes, context: Context) -> list[_NewRow]:
    """The rows that hold a new reading, oldest first. A second row of one time, with other readings, is flagged."""
    times = log.times
    positions = list(range(len(times)))
    if times[0] > times[-1]:  # so that rows of one time stay in the order in which they were logged
        positions.reverse()
    positions.sort(key=lambda position: times[position])
    all_readings = np.hstack(list(axes.values()))
    is_empty = np.isfinite(axes["a"]).sum(axis=1) == 0

    rows = []
    repeats = 0
    seen: dict[tuple[datetime, str], set[bytes]] = {}
    for position in positions:
        if is_empty[position]:
            continue
        time = times[position]
        casing = log.casings[position] if log.casings else ""
        at_this_time = seen.setdefault((time, casing), set())
        readings = all_readings[position].tobytes()
        if readings in at_this_time:
            repeats += 1
            continue
        checks: tuple[Check, ...] = ()
        if at_this_time:
            message = f"Duplicate time: another row of {when(time)} has different readings. Both are kept."
            checks = (Check("duplicate", None, message),)
        rows.append(_NewRow(position, checks))
        at_this_time.add(readings)
    if repeats:
        context.source.note(f"{label}: {count(repeats, 'row')} that repeat an earlier one exactly count once.")
    if is_empty.any():
        context.source.note(f"{label} has no readings in {count(int(is_empty.sum()), 'row')}.")
    return rows
