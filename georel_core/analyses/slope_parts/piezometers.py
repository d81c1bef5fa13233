"""A slope's piezometers, from a file or from the site."""

from typing import TYPE_CHECKING, NamedTuple

from georel_core.analyses.frame.context import Context
from georel_core.analyses.frame.options import InputFile
from georel_core.base.errors import InputError
from georel_core.base.records import Series
from georel_core.base.text import name_key, some
from georel_core.models.slope_section.case import SectionCase, Tip
from georel_core.models.slope_section.water import Reading
from georel_core.readers.single import one_series
from georel_core.site.instruments import Instrument

if TYPE_CHECKING:
    from georel_core.analyses.slope_section import SectionOptions


class Record(NamedTuple):
    """An instrument's readings, the heading of their column, and the notes of their file."""

    series: Series
    heading: str = ""
    notes: tuple[str, ...] = ()


def record_of(
    context: Context, file: InputFile | None, instrument: str | None, channel: str | None = None
) -> Record | None:
    """From a file, or else from the site, where a suspect reading counts once it has been accepted."""
    if file is not None:
        content = context.read(file)
        return Record(*one_series(content), content.notes)
    if instrument is None:
        return None
    named = context.setup.named(instrument).on(channel)
    stored = context.series(instrument, channel)
    if not stored.time.size:
        raise InputError(f"{named.name} has no readings.")
    suspect = named.suspect(stored.time, stored.value)
    suspect = {row: why for row, why in suspect.items() if stored.review[row] != "accepted"}
    return Record(Series(named.name, named.unit, stored.time, stored.value, "piezometer", suspect))


def on_water_level(instrument: Instrument) -> Instrument:
    """On that channel, if its kind gives one."""
    return instrument.on("water_level_m") if instrument.channel_named("water_level_m") else instrument


def readings_of(case: SectionCase, options: "SectionOptions", context: Context) -> tuple[list[Reading], list[str]]:
    """Of each of the case's piezometers that has any, and the notes. A file's series are matched by name."""
    flags = {"reads": options.reads, "pressure": options.pressure, "air_pressure_kpa": options.air_pressure}
    tips = [tip.but(**{key: value for key, value in flags.items() if value is not None}) for tip in case.piezometers]
    if (options.readings or options.from_site) and not tips:
        raise InputError("piezometers: place each in the section, with its x and the level of its tip.")
    if options.from_site:
        return [_of_site(case, tip, context) for tip in tips], []
    if options.readings is None:
        return [], []
    content = context.read(options.readings)
    by_name = {name_key(series.name): series for series in content.series}
    if len(tips) == 1 and name_key(tips[0].name) not in by_name:
        return [Reading.of(case.section, tips[0], *one_series(content))], list(content.notes)
    found = [(tip, by_name[name_key(tip.name)]) for tip in tips if name_key(tip.name) in by_name]
    if not found:
        held = some([series.name for series in content.series]) or "no series"
        raise InputError(f"it holds {held}, and none of the case's piezometers.", options.readings.name)
    missing = [f"{tip.name} is not in the file." for tip in tips if name_key(tip.name) not in by_name]
    return [Reading.of(case.section, tip, series, series.label) for tip, series in found], [*content.notes, *missing]


def _of_site(case: SectionCase, tip: Tip, context: Context) -> Reading:
    instrument = on_water_level(context.setup.named(tip.name))
    if instrument.channel.name == "water_level_m":
        tip = tip.but(reads="elevation", pressure=None, air_pressure_kpa=None)
    record = record_of(context, None, tip.name, instrument.channel.name)
    assert record is not None
    return Reading.of(case.section, tip, record.series, "")
