"""The instrument register as a table: its columns, a row's meaning, and the table of a site."""

import re
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from typing import Any

from georel_core.base.conversions import KN_PER
from georel_core.base.errors import InputError
from georel_core.base.text import letters_of, name_key
from georel_core.base.units import KPA_PER, MM_PER, fold, unit_named
from georel_core.instruments import registry
from georel_core.instruments.installation import Calibration
from georel_core.readers.lengths import plain_chainage
from georel_core.readers.options import ReadOptions
from georel_core.readers.schedule import Entry, Schedule, by_patterns, read_schedule
from georel_core.readers.table.numbers import is_missing, unit_in
from georel_core.site.settings import InstrumentSettings
from georel_core.site.setup import Instrument, Setup

NAME_HEADINGS = (
    r"(point|instrument|sensor)(id|name|ref|reference|no|number)? id (monitoring)?point ref(erence)? tag locaid"
)
# Each column's other headings, best first, in lower case and without spaces or a unit.
_HEADINGS = {
    "name": NAME_HEADINGS,
    "new_name": "renameto",
    "kind": "(instrument|sensor|point)?type instrumentkind",
    "aliases": "alias alsoknownas aka othernames? (logger|file|alternative)names?",
    "east_m": "east(ings?)? [ex] [ex]coord(inate)?",
    "north_m": "north(ings?)? [ny] [ny]coord(inate)?",
    "elevation_m": "elev(ation)? (reduced)?level rl z",
    "tip": "(tip|sensor)(elevation|elev|level|rl)",
    "top": "(top|collar|cover|datum)(elevation|elev|level|rl) topof(casing|pipe)(elevation|level)? toc",
    "bearing_deg": "bearing azimuth a0?(axis)?(bearing|direction|azimuth)",
    "section": "(cross)?section array",
    "group": "(trigger|instrument)group",
    "asset": "building structure",
    "wall": "wall(name|id|ref)",
    "chainage_m": "chainage",
    "baseline": "(baseline|base|zero)(date|time)",
    "calibration_from": "calibrationdate (valid|effective)from",
    "calibration_of": "",
    "gauge_factor": "(linear)?(gauge|gage|calibration|cal)(factor|constant)g? gf?",
    "convention": "signconvention",
    "zero_reading": "(zero|initial|base|baseline)(reading|digits)(r0)? r0",
    "thermal_factor": "(thermal|temperature|temp)(factor|coefficient|coeff)k? k",
    "zero_temperature_c": "(zero|initial|base)temp(erature)?(t0)? t0",
    "polynomial_a": "polya",
    "polynomial_b": "polyb",
    "polynomial_c": "polyc",
    "barometer": "baro",
    "zero_barometer_kpa": "(zero|initial)baro(meter|metricpressure)? [bs]0",
    "reference_anchor": "refanchor",
    "formula": "expression",
    "unit": "formulaunit",
    "pair_hours": "",
    "rebases": "rebasedfrom",
    "error": "readingerror",
    "retired": "",
}
COLUMNS = [column for column in _HEADINGS if column not in ("new_name", "tip", "top")]
CALIBRATION = COLUMNS[COLUMNS.index("calibration_from") : COLUMNS.index("barometer")]
_LENGTHS = {"east_m": "x_m", "north_m": "y_m", "elevation_m": "top_elevation_m"}
_SETTING_OF = _LENGTHS | {"wall": "on_wall"}
_SHEET_FIELD_OF = {"calibration_from": "start", "calibration_of": "input"}
_TEXTS = ("section", "group", "asset", "wall", "barometer", "reference_anchor", "formula", "unit")
_NUMBERS = ("bearing_deg", "zero_barometer_kpa", "pair_hours", "error")
_OTHER_UNITS = {  # in a heading, these would make the numbers under it mean something else
    "bearing_deg": r"gon|grad|rad",
    "zero_temperature_c": r"f",
    "zero_reading": r"hz(?! ?\^?2)",
    "zero_barometer_kpa": "|".join(fold(unit) for unit in KPA_PER if unit != "kPa"),
}
_NOT_FOR_FACTORS = "|".join(fold(unit) for unit in (*KPA_PER, *KN_PER, "hz", "f") if unit not in ("kPa", "kN"))
_YES_OR_NO = {
    "yes": True,
    "y": True,
    "true": True,
    "1": True,
    "x": True,
    "no": False,
    "n": False,
    "false": False,
    "0": False,
}


def read_register(file: str, data: bytes, options: ReadOptions) -> Schedule:
    """A file's table of instruments."""
    schedule = read_schedule(file, data, options, by_patterns(_HEADINGS), ["name"])
    for column in schedule.headings:
        is_factor = column.endswith("_factor") or column.startswith("polynomial")
        others = _NOT_FOR_FACTORS if is_factor else _OTHER_UNITS.get(column)
        if others and re.search(rf"(?<![a-z])({others})(?![a-z])", fold(schedule.unit(column))):
            cause = f"'{schedule.heading(column)}' is in another unit. Use kPa, kN, mm, digits, °C and degrees."
            raise schedule.source.error(cause)
    return schedule


def settings_in(schedule: Schedule, entry: Entry, old: InstrumentSettings, old_kind: str | None) -> dict[str, Any]:
    """The settings that a row gives, but for its calibration. An empty cell clears its setting, though not the kind."""
    cells = entry.cells
    fields: dict[str, Any] = {_SETTING_OF.get(column, column): cells[column] for column in _TEXTS if column in cells}
    fields |= {column: schedule.number(entry, column) for column in _NUMBERS if column in cells}
    fields |= {_SETTING_OF[column]: _metres(schedule, entry, column) for column in _LENGTHS if column in cells}
    if "chainage_m" in cells:
        fields["chainage_m"] = _chainage(schedule, entry)
    kind = old_kind
    if cells.get("kind"):
        kind = registry.find(cells["kind"]).name
    elif cells.get("formula") and not old.kind:
        kind = "formula"
    if kind != old_kind:
        fields["kind"] = kind
    definition = registry.find(kind or "other")
    end = definition.elevation_of
    if end in cells and (cells[end] or end == "tip" or "elevation_m" not in cells):
        fields["top_elevation_m"] = _metres(schedule, entry, end)
    if definition.has_files:  # its unit is its files'
        fields.pop("unit", None)
    if "barometer" in fields and is_missing(fields["barometer"]):
        fields["barometer"] = ""
    if "baseline" in cells:
        fields["baseline"] = schedule.time(entry, "baseline")
    if "rebases" in cells:
        fields["rebases"] = [schedule.time(Entry(entry.number, {"": text}), "") for text in _listed(cells["rebases"])]
    if "aliases" in cells:
        fields["aliases"] = _listed(cells["aliases"])
    if "retired" in cells:
        if fold(cells["retired"] or "no") not in _YES_OR_NO:
            raise InputError(f"'{cells['retired'][:40]}' under '{schedule.heading('retired')}' is not yes or no.")
        fields["retired"] = _YES_OR_NO[fold(cells["retired"] or "no")]
    return fields


def calibrations_after(schedule: Schedule, entry: Entry, sheets: tuple[Calibration, ...]) -> list[Calibration]:
    """A row sets the calibration of its date, or removes it if it has no constants. Others stay.

    A constant that the table has no column for stays as it was, or as it is in the calibration before.
    """
    constants = [column for column in CALIBRATION if column in entry.cells and column not in _SHEET_FIELD_OF]
    if not constants:
        return list(sheets)
    start = schedule.time(entry, "calibration_from")
    role = entry.cells.get("calibration_of", "")
    alike = [sheet for sheet in sheets if name_key(sheet.input) == name_key(role)]
    if "calibration_from" not in entry.cells and len(alike) > 1:
        raise InputError("it has several calibrations, so the table needs the column calibration_from.")
    if "calibration_from" not in entry.cells and alike:
        start = alike[0].start
    earlier = [sheet for sheet in alike if (sheet.start or datetime.min) <= (start or datetime.min)]
    fields = dict(earlier[-1] if earlier else Calibration()) | {"start": start, "input": role}
    for column in constants:
        is_text = column == "convention"
        fields[column] = _convention(entry.cells[column]) if is_text else schedule.number(entry, column)
    others = [sheet for sheet in sheets if sheet not in alike or sheet.start != start]
    if all(fields[column] is None for column in CALIBRATION[2:] if column != "convention"):
        return others
    return [*others, Calibration.checked(**fields)]


def _convention(text: str) -> str:
    letters = letters_of(text).removeprefix("g") if text else "rr0"
    if letters in ("rr0", "r1r0", "eokon"):
        return "R-R0"
    if letters in ("r0r", "r0r1", "soilinstruments"):
        return "R0-R"
    raise InputError(f"the convention is R-R0 or R0-R, not '{text[:40]}'.")


def _listed(text: str) -> list[str]:
    return [part.strip() for part in text.split("|") if not is_missing(part.strip())]


def _chainage(schedule: Schedule, entry: Entry) -> float | None:
    """In metres, or as kilometres and metres: 1+250.5."""
    return _metres(
        schedule, Entry(entry.number, {"chainage_m": plain_chainage(entry.cells["chainage_m"])}), "chainage_m"
    )


def _metres(schedule: Schedule, entry: Entry, column: str) -> float | None:
    value = schedule.number(entry, column)
    unit = unit_in(entry.cells[column]) or unit_named(schedule.unit(column)) or "m"
    if unit not in MM_PER:
        raise InputError(f"'{schedule.heading(column)}' is in {unit}, which is not a length.")
    if value is None or unit == "m":
        return value
    return round(value * MM_PER[unit] / 1000, 6)


def register_rows(setup: Setup) -> list[dict[str, Any]]:
    """A row for each instrument, and one more for each later calibration. With no instruments, one empty row."""
    return [row for each in setup.instruments.values() for row in rows_of(each)] or [dict.fromkeys(COLUMNS)]


def columns_for(instrument: Instrument) -> list[str]:
    """Those that bear on a point's values, for its kind."""
    takes = instrument.definition.takes
    columns = ["name", "kind", "baseline", "error", "elevation_m", "bearing_deg"]
    if "calibrations" in takes:
        columns += CALIBRATION
    if "barometer" in takes:
        columns += ["barometer", "zero_barometer_kpa", "pair_hours"]
    if "reference_anchor" in takes:
        columns.append("reference_anchor")
    if "formula" in takes:
        columns += ["formula", "unit", "pair_hours"]
    return columns


def rows_of(instrument: Instrument) -> Iterator[dict[str, Any]]:
    """Its row, and one more for each later calibration."""
    settings = instrument.settings
    aliases = list(settings.aliases)
    if name_key(instrument.name) != instrument.key:
        aliases.insert(0, instrument.first_name)
    row = {column: getattr(settings, _SETTING_OF.get(column, column), None) for column in COLUMNS}
    row |= {
        "name": instrument.name,
        "kind": instrument.type,
        "aliases": " | ".join(aliases),
        "rebases": " | ".join(map(str, settings.rebases)),
        "retired": "yes" if settings.retired else "",
    }
    for sheet in settings.calibrations or [None]:
        if sheet is not None:
            row |= {column: getattr(sheet, _SHEET_FIELD_OF.get(column, column)) for column in CALIBRATION}
        yield {column: exact(value) for column, value in row.items()}
        row = dict.fromkeys(COLUMNS) | {"name": instrument.name}


def exact(value: Any) -> Any:
    """A number in a form that a table is written with in full."""
    return Decimal(repr(value).removesuffix(".0")) if isinstance(value, float) else value
