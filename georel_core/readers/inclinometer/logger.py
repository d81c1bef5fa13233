"""In-place inclinometers and shape arrays: a row per time and a column per sensor."""

import re
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np

from georel_core.base.records import Array, Check, RawSurvey
from georel_core.base.text import count, name_key, when
from georel_core.base.units import MM_PER, RADIANS_PER, SINE_PER, fold
from georel_core.readers import limits
from georel_core.readers.inclinometer.channels import ask_values, ask_zero, mm_per, sine
from georel_core.readers.table.blocks import Table
from georel_core.readers.table.context import Context
from georel_core.readers.table.headings import Column, take_unit, values_in
from georel_core.readers.table.vocabulary import tags_of

_DEPTH = re.compile(r"(?<![A-Za-z\d.])(\d+(?:[.,p_]\d+)?) ?(m|ft)(?![A-Za-z/])|(\d+[.,]\d+)")
_MEANINGS = {"a", "b", "movement", "deflection", "shape", "tilt", "cumulative", "incremental", "profile"}
_FILLER = {"sensor", "s", "seg", "segment", "node", "ch", "channel", "axis", "avg", "depth", "at", "z", "d"}


@dataclass(frozen=True)
class _Sensor:
    column: Column
    chain: str
    number: float
    at_depth: bool
    depth_unit: str | None
    unit: str | None
    tags: frozenset[str]


Quantity = dict[float, _Sensor]  # one thing measured, by sensor number or depth


def sensors_of(table: Table, context: Context) -> list[_Sensor]:
    """The columns that are sensors along a chain; none if the table is a set of separate points."""
    sensors = [s for column in table.columns if column.role != "time" and (s := _sensor(column))]
    options = context.options
    told = bool(options.sensor_depths or options.chain_depths or options.gauge_length)
    located = any(s.at_depth for s in sensors)
    clear = [s for s in sensors if s.tags & (_MEANINGS - {"movement", "cumulative"}) or (located and not s.chain)]
    clear += [s for s in sensors if s.at_depth or re.search(r"ipi|saa|in[ck]l", fold(s.chain))]
    chains = {s.chain for s in clear} | ({""} if told else set())  # S1, S2, S3 are sensors once they are given depths
    if len(options.sensor_depths or ()) == len({s.number for s in sensors}):
        chains = {s.chain for s in sensors}
    kept = [s for s in sensors if s.chain in chains]
    return kept if len({s.number for s in kept}) >= (2 if told or located else 3) else []


def _sensor(column: Column) -> _Sensor | None:
    heading = column.heading
    if match := _DEPTH.search(heading):
        number, at_depth, depth_unit = float(re.sub("[,p_]", ".", match[1] or match[3])), True, match[2]
        unit, rest = take_unit(f"{heading[: match.start()]} {heading[match.end() :]}")
    else:
        unit, label = take_unit(heading)
        match = re.search(r"[(\[]?(\d+)[)\]]?(?=\D*$)", label)
        if match is None:
            return None
        number, at_depth, depth_unit = float(match[1]), False, None
        rest = f"{label[: match.start()]} {label[match.end() :]}"
    tags = tags_of(rest)
    if tags & {"other", "point", "resultant", "elevation"} or (
        not at_depth and re.search(r"(?i)(\b|_)d?z(\b|_)", rest)
    ):
        return None
    words = [w for w in re.split(r"[\s_]+", rest) if fold(w) not in _FILLER and not tags_of(w) & _MEANINGS]
    chain = "_".join(filter(None, words)).strip("_-@() ")
    return _Sensor(column, chain, number, at_depth, depth_unit, unit, tags)


def read_logger(table: Table, sensors: list[_Sensor], context: Context) -> list[RawSurvey]:
    source = context.source
    source.found("Layout", "logger: a row per time, a column per sensor")
    context.drop_short_last_row(table)
    limits.refuse_over(len(table.rows), limits.MAX_SURVEYS, "surveys", source.file)
    times = context.times(table) or []
    names = context.names(table)
    chains: dict[str, list[_Sensor]] = {}
    for sensor in sensors:
        chains.setdefault(sensor.chain, []).append(sensor)
    if wanted := context.options.column:
        chains = {name: chain for name, chain in chains.items() if name_key(name) == name_key(wanted)} or chains
    soundings = []
    for name, chain in chains.items():
        label = name if len(chains) > 1 or not table.titles.name else table.titles.name
        soundings += _chain(table, label, chain, times, names, len(chains) > 1, context)
    return soundings


def _chain(
    table: Table,
    name: str,
    sensors: list[_Sensor],
    times: list[datetime],
    names: list[str] | None,
    one_of_many: bool,
    context: Context,
) -> list[RawSurvey]:
    source, label = context.source, name or context.source.stem
    a, b = (_quantities([s for s in sensors if ("b" in s.tags) == is_b], context) for is_b in (False, True))
    if not a:
        raise source.error(f"{label} has no sensors on axis A.")
    numbers = sorted(a[0])
    limits.refuse_over(len(numbers), limits.MAX_DEPTHS, "sensors in one chain", source.file)
    if np.isnan(_matrix(table, a[0], numbers, context)).all():
        source.note(f"{label} has no readings.")
        return []
    chosen, gauge = _choose(table, a, numbers, context)
    first = chosen[numbers[0]]
    partner = next((q for q in b if next(iter(q.values())).tags - {"b"} == first.tags - {"a"}), None)
    depths = _depths(label, chosen, numbers, one_of_many, gauge, context)
    readings = [_matrix(table, q, numbers, context) for q in (chosen, partner) if q]
    if len(readings) == 2 and not np.nan_to_num(readings[1]).any():
        source.note(f"axis B of {label} is zero or empty throughout, so it is taken as not measured.")
        readings.pop()
    source.found("Columns", f"{label}: {count(len(numbers), 'sensor')} from {first.column.title}")
    values, readings = _in_our_units(table, first, readings, gauge, context)
    rows = _rows(label, times, names, readings, context)
    shape = _is_shape(label, first, readings[0][rows[0][0]], context)
    order = np.argsort(depths)
    source.found("Direction", "first sensor at the " + ("top" if depths[0] < depths[-1] else "toe"))
    depths, readings = depths[order], [matrix[:, order] for matrix in readings]
    return [
        RawSurvey(
            " ".join(filter(None, (names[i] if names else "", name if one_of_many or not names else ""))),
            times[i],
            depths,
            readings[0][i],
            readings[1][i] if len(readings) == 2 else None,
            values,
            shape,
            f"{source.file}, row {table.rows[i].number}",
            context.options.fixed_end or "toe",
            in_place=True,
            checks=checks,
        )
        for i, checks in rows
    ]


def _quantities(sensors: list[_Sensor], context: Context) -> list[Quantity]:
    """What the chain reports on one axis, the most direct measure of movement first."""
    by_meaning: dict[frozenset[str], Quantity] = {}
    for sensor in sensors:
        quantity = by_meaning.setdefault(sensor.tags & _MEANINGS, {})
        if sensor.number in quantity:
            other = quantity[sensor.number].column.title
            raise context.source.error(f"'{other}' and '{sensor.column.title}' seem to be the same sensor.")
        quantity[sensor.number] = sensor
    preference = ("movement", "deflection", "shape", "tilt")
    return [by_meaning[m] for m in sorted(by_meaning, key=lambda m: [tag not in m for tag in preference])]


def _matrix(table: Table, quantity: Quantity, numbers: list[float], context: Context) -> Array:
    nothing = np.full(len(table.rows), np.nan)
    return np.column_stack([context.values(table, quantity[n].column) if n in quantity else nothing for n in numbers])


def _is_tilt(sensor: _Sensor) -> bool:
    angular = sensor.unit in RADIANS_PER or sensor.unit in SINE_PER
    return angular or ("tilt" in sensor.tags and sensor.unit not in MM_PER and "movement" not in sensor.tags)


def _choose(
    table: Table, quantities: list[Quantity], numbers: list[float], context: Context
) -> tuple[Quantity, float | None]:
    """The quantity to read, and the gauge length where the logger's lengths are a multiple of its tilts.

    Such lengths are the shape of each gauge. They are used in place of the tilts, whose unit is typed
    by whoever programmed the logger.
    """
    best = quantities[0]
    tilt = next((q for q in quantities if _is_tilt(next(iter(q.values())))), None)
    if tilt is None or tilt is best or best[numbers[0]].unit not in MM_PER:
        return (tilt or best) if best[numbers[0]].unit not in MM_PER else best, None
    lengths = _matrix(table, best, numbers, context) * MM_PER[str(best[numbers[0]].unit)]
    tilts, unit = _matrix(table, tilt, numbers, context), next(iter(tilt.values())).unit or "sin"
    both = np.isfinite(lengths * tilts)
    lengths, sines = lengths[both], sine(tilts[both], unit)
    ratio = float(lengths @ sines / (sines @ sines)) if sines.any() else 0.0
    if ratio <= 0 or np.abs(lengths - ratio * sines).max() > 0.02 * np.abs(lengths).max():
        return (best if "movement" in best[numbers[0]].tags else tilt), None
    context.source.found("Units", f"gauge length {ratio / 1000:.3g} m, from the logger's own lengths and tilts")
    return best, ratio / 1000


def _depths(
    label: str, quantity: Quantity, numbers: list[float], one_of_many: bool, gauge: float | None, context: Context
) -> Array:
    source, options = context.source, context.options
    located = [sensor for sensor in quantity.values() if sensor.at_depth]
    if located:
        unit = source.need("depth_unit", located[0].depth_unit, "What is the unit of the depths?", ["m", "ft"])
        return np.round(np.array(numbers) * MM_PER[unit] / 1000, 6)
    own = {name_key(name): depths for name, depths in options.chain_depths.items()}
    given = own.get(name_key(label)) or options.sensor_depths
    if given and (len(given) == len(numbers) or (one_of_many and len(given) > len(numbers))):
        if len(given) > len(numbers):
            source.note(f"{label} has {len(numbers)} sensors, which take the first {len(numbers)} depths given.")
        depths = np.abs(given[: len(numbers)]) * MM_PER[options.depth_unit or "m"] / 1000
        if np.unique(depths).size < depths.size:
            raise source.error("two sensors are given the same depth.")
        return np.round(depths, 6)
    if options.gauge_length and not given:
        source.note(f"the sensors are taken as {options.gauge_length:g} m apart, with the first at the top.")
        return np.round(options.gauge_length * (np.array(numbers) - numbers[0] + 1), 6)
    hint = f" The logger's figures suggest {gauge:.3g} m." if gauge else ""
    raise source.question(
        "sensor_depths",
        f"At what depths are the {len(numbers)} sensors of {label}, in the order of their numbers? If the "
        f"first is at the top and they are evenly spaced, the gauge length (--gauge-length) is enough.{hint}",
    )


def _in_our_units(
    table: Table, first: _Sensor, readings: list[Array], gauge: float | None, context: Context
) -> tuple[Any, list[Array]]:
    options = context.options
    unit = first.unit or context.unit(table, first.column) if not first.at_depth else first.unit
    if _is_tilt(first) or (unit is None and (options.unit in RADIANS_PER or options.unit in SINE_PER)):
        choices = [*SINE_PER, *RADIANS_PER]
        unit = options.pick("unit", unit)
        if unit not in choices:
            raise context.source.question("unit", f"What is the unit of '{first.column.title}'?", choices)
        context.source.found("Units", f"tilt in {unit}")
        tilts = [1000 * sine(matrix, unit) for matrix in readings]
        if any((np.abs(matrix) > 1000).any() for matrix in tilts):
            raise context.source.error(f"'{first.column.title}' and the like give a tilt of over 90° as {unit}.")
        length = options.gauge_length
        return ("incremental", [matrix * length for matrix in tilts]) if length else ("tilt", tilts)
    scale = mm_per(unit, table, first.column.title, context)
    stated = "incremental" if gauge else values_in(first.tags) or table.titles.values
    values = options.pick("values", stated)
    if values is None and first.at_depth and not first.tags & {"deflection", "shape"}:
        values = "cumulative"
    if values in (None, "unclear"):
        values = ask_values(first.column.title, context)
    return values, [matrix * scale for matrix in readings]


def _is_shape(label: str, first: _Sensor, first_row: Array, context: Context) -> bool:
    """Tilts and 'deflections' describe the casing. Only what is called displacement is taken as movement."""
    offset = float(np.nanmax(np.abs(first_row)))
    if "movement" in first.tags:
        return bool(context.options.zero == "first")
    if offset == 0 or _is_tilt(first):
        return True
    if first.tags & {"deflection", "shape"} or not first.at_depth:
        zero = context.options.zero or "first"
    else:
        zero = "first" if ask_zero("The first row is not zero.", context) else "file"
    if zero == "first":
        context.source.note(
            f"the first row of {label} is not zero (up to {offset:.4g} mm), so it is taken as the casing's shape "
            "and movement counts from it. If the values are movement already, choose the file's own zero (--zero file)."
        )
    return bool(zero == "first")


def _rows(
    label: str, times: list[datetime], names: list[str] | None, readings: list[Array], context: Context
) -> list[tuple[int, tuple[Check, ...]]]:
    """The rows that hold a new reading, oldest first."""
    stacked, empty = np.hstack(readings), np.isfinite(readings[0]).sum(axis=1) == 0
    order = range(len(times)) if times[0] <= times[-1] else range(len(times) - 1, -1, -1)
    seen: dict[object, set[bytes]] = {}
    rows, repeats = list[tuple[int, tuple[Check, ...]]](), 0
    for i in sorted(order, key=times.__getitem__):
        earlier = seen.setdefault((times[i], names and names[i]), set())
        if empty[i]:
            continue
        if (content := stacked[i].tobytes()) in earlier:
            repeats += 1
            continue
        message = f"Duplicate time: another row of {when(times[i])} has different readings. Both are kept."
        rows.append((i, (Check("duplicate", None, message),) if earlier else ()))
        earlier.add(content)
    if repeats:
        context.source.note(f"{label}: {count(repeats, 'row')} that repeat an earlier one exactly count once.")
    if empty.any():
        context.source.note(f"{label} has no readings in {count(int(empty.sum()), 'row')}.")
    return rows
