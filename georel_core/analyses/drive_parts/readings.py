"""A drive's readings, from a plain table or from the site's points. Each takes its faces from its own time."""

from dataclasses import replace
from datetime import timedelta

import numpy as np

from georel_core.analyses.drive_parts.geometry import progress_of
from georel_core.analyses.frame.context import Context
from georel_core.base.errors import InputError
from georel_core.base.records import Array, Mask
from georel_core.base.text import name_key, some, when
from georel_core.base.units import MM_PER
from georel_core.models.drive.case import DriveCase
from georel_core.models.drive.geometry import degrees_flaw
from georel_core.models.drive.readings import Readings, faces_at
from georel_core.models.tunnel.sign import Sign, usual_sign
from georel_core.readers.drive_readings import DriveReadings
from georel_core.site.counted import is_of_type

_SAME_PLACE_M = 0.5


def with_ring_logs(case: DriveCase, context: Context) -> DriveCase:
    """Each bore that names one of the site's has its entries."""
    bores = []
    for bore in case.bores:
        if bore.ring_log:
            log = context.series(bore.ring_log)
            bore = bore.logged(progress_of(log.time, log.value, context.setup.named(bore.ring_log).unit))
        bores.append(bore)
    return case.model_copy(update={"bores": tuple(bores)})


def of_table(case: DriveCase, table: DriveReadings, file: str) -> tuple[Readings, list[str]]:
    """With the file's own sign, and the warnings. A chainage is the first bore's; the others keep their distance."""
    flaw = degrees_flaw(table.positions)
    if flaw is not None and np.ptp(table.positions, axis=0).max() < 0.1:
        raise InputError(f"{flaw.cause}.", file, table.rows[0])
    names = [
        name or f"({east:.1f}, {north:.1f})"
        for name, (east, north) in zip(table.names, table.positions.tolist(), strict=True)
    ]
    spelt: dict[str, str] = {}
    names = [
        spelt.setdefault(name_key(own), own) if own else name for own, name in zip(table.names, names, strict=True)
    ]
    numbers: dict[str, int] = {}
    point = np.array([numbers.setdefault(name, len(numbers)) for name in names])
    first = np.unique(point, return_index=True)[1]
    moved = np.linalg.norm(table.positions - table.positions[first][point], axis=1) > _SAME_PLACE_M
    if moved.any():
        raise InputError(f"{names[moved.argmax()]} has two positions.", file, table.rows[moved.argmax()])

    def at_chainage(chainage_m: Array) -> Array:
        ahead_m = case.bores[0].driven(chainage_m)[:, None] - case.faces_m[0]
        is_under_way = (case.faces_m > 0) & (case.faces_m < [bore.length_m for bore in case.bores])
        is_under_way[0] = True
        return np.asarray(case.faces_m + ahead_m * is_under_way)

    warnings = []
    if table.times is not None and (table.face_chainage_m is None or any(bore.progress for bore in case.bores)):
        faces = faces_at(case.bores, table.times)
    else:
        assert table.face_chainage_m is not None
        faces = at_chainage(table.face_chainage_m)
        if (case.faces_m[1:] > 0).any():
            warnings.append(
                f"The readings' chainages are taken as those of {case.bores[0].name}, with the other faces as far "
                "from it as today. Ring logs and times would say where each was."
            )
    ahead = (faces > case.faces_m + 1).any(axis=1)
    if ahead.any():
        warnings.append(
            f"From row {table.rows[ahead.argmax()]}, {ahead.sum():,} readings have the face beyond where the case "
            "has it today."
        )
    readings = Readings(
        names=tuple(numbers),
        positions=table.positions[first],
        assets=tuple(table.assets[row] for row in first),
        zero_faces=np.zeros((first.size, len(case.bores))),
        point=point,
        faces=faces,
        settlement_mm=table.settlement_mm,
        times=table.times,
    )
    zero_faces = _where_zeroed(readings)
    if table.zero_face_chainage_m is not None:
        given = np.isfinite(table.zero_face_chainage_m[first])
        zero_faces[given] = at_chainage(table.zero_face_chainage_m[first][given])
    if table.zero_times is not None:
        given = ~np.isnat(table.zero_times[first])
        zero_faces[given] = faces_at(case.bores, table.zero_times[first][given])
    return replace(readings, zero_faces=zero_faces), warnings + _stale_logs(case, readings)


def _where_zeroed(readings: Readings) -> Array:
    """A point whose first of several readings is exactly zero was zeroed then. Any other was, before the drive."""
    order = np.lexsort((readings.faces.sum(axis=1), readings.point))
    first = order[np.flatnonzero(np.diff(readings.point[order], prepend=-1))]
    was_zeroed = (readings.settlement_mm[first] == 0) & (np.bincount(readings.point) > 1)
    return np.asarray(readings.faces[first] * was_zeroed[:, None])


def of_site(case: DriveCase, context: Context) -> tuple[Readings, Mask, list[str]]:
    """Every point that measures vertical movement, which of them count it upward, and the warnings."""
    instruments = []
    records = []
    left_out = []
    for each in context.setup.instruments.values():
        if each.settings.retired or not is_of_type(each, "settlement"):
            continue
        instrument = each.vertical()
        series = context.series(instrument.name, instrument.channel.name)
        if series.time.size and (
            each.settings.x_m is None or each.settings.y_m is None or instrument.unit not in MM_PER
        ):
            left_out.append(instrument.name)
        elif series.time.size:
            instruments.append(instrument)
            records.append((series.time, series.value * MM_PER[instrument.unit]))
    warnings = [f"Left out, for want of a position or a unit of length: {some(left_out)}."] if left_out else []
    if not instruments:
        return Readings.none(len(case.bores)), np.zeros(0, bool), warnings
    zeroed = np.array(
        [
            each.settings.baseline or (times[0] if values[0] == 0 else "NaT")
            for each, (times, values) in zip(instruments, records, strict=True)
        ],
        "datetime64[s]",
    )
    zero_faces = np.zeros((len(instruments), len(case.bores)))
    zero_faces[~np.isnat(zeroed)] = faces_at(case.bores, zeroed[~np.isnat(zeroed)])
    times, settlement_mm = (np.concatenate(each) for each in zip(*records, strict=True))
    on_buildings = {name_key(building.name) for building in case.buildings}
    readings = Readings(
        names=tuple(each.name for each in instruments),
        positions=np.array([(each.settings.x_m, each.settings.y_m) for each in instruments], float),
        assets=tuple(
            each.settings.asset if name_key(each.settings.asset) in on_buildings else "" for each in instruments
        ),
        zero_faces=zero_faces,
        point=np.repeat(np.arange(len(records)), [own.size for own, _ in records]),
        faces=faces_at(case.bores, times),
        settlement_mm=settlement_mm,
        times=times,
    )
    is_upward = np.array([each.definition.is_signed_settlement for each in instruments])
    return readings, is_upward, warnings + _stale_logs(case, readings)


def _stale_logs(case: DriveCase, readings: Readings) -> list[str]:
    if readings.times is None:
        return []
    latest = readings.times.max().item()
    return [
        f"The face of {bore.name} was last logged on {when(bore.progress[-1][0])}, and is taken to be there still."
        for bore in case.bores
        if bore.progress and bore.face_m < bore.length_m and latest - bore.progress[-1][0] > timedelta(days=1)
    ]


def downward(
    case: DriveCase, readings: Readings, is_upward: Mask, sign: Sign | None, file: str | None
) -> tuple[Readings, str]:
    """With settlement positive, and a sentence on the sign. ``sign`` is for the points that are not ``is_upward``."""
    is_known = is_upward[readings.point]
    sentences = (
        ["Levelling points and prisms settle when their vertical movement is negative."] if is_known.any() else []
    )
    if not is_known.all():
        sign = sign or usual_sign(readings.settlement_mm[~is_known], case.readings.sd_mm, file)
        sentences.append(f"Readings that are {sign} are taken as settlement.")
    factors = np.where(is_known | (sign == "negative"), -1, 1)
    return replace(readings, settlement_mm=factors * readings.settlement_mm), " ".join(sentences)
