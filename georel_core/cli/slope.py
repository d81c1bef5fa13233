"""``georel slope``."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from georel_core.base.errors import InputError, Question
from georel_core.base.probability import small_percent
from georel_core.base.text import count
from georel_core.cli.cases import CASE, SEED, load_case
from georel_core.cli.curves import TRIGGER, curve_document, curve_lines, spread_over
from georel_core.cli.output import Output, reports, write_file
from georel_core.cli.reader_flags import reader_flags

if TYPE_CHECKING:
    from georel_core.models.slope.case import SlopeCase
    from georel_core.models.slope.gauge import Heights
    from georel_core.readers import ReadOptions


@click.command()
@CASE
@click.option("--at", type=float, multiple=True, metavar="HEIGHT_M", help="A water height above the slip surface.")
@click.option("--samples", default=400_000, show_default=True)
@click.option("--sampling", type=click.Choice(["auto", "plain", "subset"]), default="auto", show_default=True)
@click.option("--reading-error", type=float, metavar="M", help="The sd of a measured water height.")
@TRIGGER
@click.option("--readings", metavar="FILE", help="A piezometer's file.")
@click.option("--reads", type=click.Choice(["height", "depth", "elevation", "pressure"]), help="What it measures.")
@click.option(
    "--well", type=click.Choice(["sealed", "open"]), help="Sealed at its tip, or open across the water table."
)
@click.option("--pressure", type=click.Choice(["gauge", "absolute"]))
@click.option("--air-pressure", "air_pressure_kpa", type=float, metavar="KPA", help="To take off an absolute pressure.")
@click.option("--barometer", metavar="FILE", help="Or a barometer's readings.")
@click.option("--barometer-column", metavar="NAME")
@click.option("--barometer-unit", metavar="UNIT")
@click.option("--slip-level", "slip_level_m", type=float, metavar="M", help="Elevation of the slip surface.")
@click.option("--tip-level", "tip_level_m", type=float, metavar="M", help="Elevation of the tip.")
@click.option("--top-level", "top_level_m", type=float, metavar="M", help="Elevation that depths are measured from.")
@click.option("--allow-dry", is_flag=True, default=None, help="Water below the tip or the slip surface is real.")
@click.option("--out", metavar="FILE.csv", help="Write every reading with its probability.")
@SEED
@reports
@reader_flags
def slope(
    file: str,
    at: tuple[float, ...],
    samples: int,
    sampling: Any,
    reading_error: float | None,
    triggers: tuple[float, ...],
    readings: str | None,
    out: str | None,
    seed: int,
    options: "ReadOptions",
    **about_readings: Any,
) -> Output:
    """Give a slope's probability of sliding against the water height, and for each of a piezometer's readings."""
    from georel_core.models.slope.case import SlopeCase
    from georel_core.models.slope.history import History
    from georel_core.models.slope.stability import influence, slope_curve
    from georel_core.models.slope.wording import NAMES, assumptions
    from georel_core.report.slope_tables import readings_csv

    case = load_case(SlopeCase, file)
    error = case.curve.reading_error_m if reading_error is None else reading_error
    case = case.but(curve=case.curve.but(reading_error_m=error, triggers=triggers or case.curve.triggers))
    given = {field: value for field, value in about_readings.items() if value is not None}
    if readings is None and (idle := [*given, *["out"] * bool(out)]):
        flag = idle[0].removesuffix("_m").removesuffix("_kpa").replace("_", "-")
        raise InputError(f"--{flag} has no effect without --readings.")
    water, notes = _heights(case, readings, options, given) if readings else (None, [])
    fit, levels, factors = slope_curve(case, samples, seed, sampling), case.curve.triggers, influence(case)
    found = curve_document(fit, at or spread_over(fit), levels)
    history = water and History.of(water, fit.curve)
    if history and out:
        write_file(out, readings_csv(history))

    def document() -> dict[str, Any]:
        record = history and {
            "name": history.heights.name,
            "count": history.probability.size,
            "not_supported": history.unsupported,
            "latest": history.latest,
            "highest": history.highest,
            "above": history.time_above(levels),
            "daily": [history.reading(row) for row in history.daily_rows],
        }
        return {**found, "influence": factors.influence or None, "readings": record, "notes": notes}

    def lines() -> Iterator[str]:
        yield "Probability that the slope slides:"
        yield from curve_lines(fit, at or spread_over(fit)[::2], levels, "Water height, m")
        if shares := sorted(factors.influence.items(), key=lambda pair: -abs(pair[1])):
            yield "Share of the uncertainty (FORM): " + ", ".join(
                f"{NAMES[n].lower()} {100 * a * a:.0f} %" for n, a in shares
            )
        if history:
            unsupported = f", of which the curve does not support {history.unsupported:,}" * bool(history.unsupported)
            yield f"{history.heights.name}: {count(history.probability.size, 'reading')}{unsupported}."
            for label, one in (("Latest", history.latest), ("Highest", history.highest)):
                yield f"  {label}. {one.text}" + (
                    f" Band: {one.probability.fine_interval_text}." if one.probability else ""
                )
            yield from (f"  At or over {small_percent(a.probability)}: {a.text}" for a in history.time_above(levels))
        yield from (*(f"Note: {note}" for note in notes), assumptions(case, fit))

    return Output(document, lines)


def _heights(
    case: "SlopeCase", file: str, options: "ReadOptions", given: dict[str, Any]
) -> tuple["Heights", list[str]]:
    from georel_core.models.slope.gauge import evident, gauge_of, heights
    from georel_core.readers.files import load, read_bytes
    from georel_core.readers.single import one_series

    air_file, air = given.pop("barometer", None), None
    answers = {field: given.pop(f"barometer_{field}", None) for field in ("column", "unit")}
    if air_file is None and any(answers.values()):
        raise InputError("--barometer-column and --barometer-unit have no effect without --barometer.")
    content = read_bytes(file, load(Path(file)), options)
    series, heading = one_series(content)
    if air_file:
        try:
            air = one_series(read_bytes(air_file, load(Path(air_file)), options.but(**answers, name=None, map={})))[0]
        except Question as asked:
            field = f"barometer_{asked.field}" if asked.field in answers else asked.field
            raise Question(field, asked.text, asked.file, asked.choices) from None
    implied = {"pressure": "absolute"} if air_file or "air_pressure_kpa" in given else {}
    stated = case.piezometer.model_dump(exclude_none=True, exclude={"air_pressure_kpa"} if air_file else None)
    case = case.but(piezometer={**evident(heading, series.unit), **stated, **implied, **given})
    found = heights(series, gauge_of(case, series.unit, file), air)
    return found, [*content.notes, *found.notes]
