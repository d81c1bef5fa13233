"""``georel excavation``."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from georel_core.base.errors import InputError, Question
from georel_core.cli import long_runs
from georel_core.cli.cases import CASE, SEED, load_case
from georel_core.cli.curves import TRIGGER, curve_document, spread_over
from georel_core.cli.output import Output, numbers, reports, table_of
from georel_core.cli.reader_flags import reader_flags

if TYPE_CHECKING:
    from georel_core.readers import ReadOptions


@click.command()
@CASE
@click.option("--samples", type=int, help="[default: 2000]")
@click.option("--runs", "own", metavar="FILE", help="The designer's own staged runs, in place of GeoRel's.")
@click.option("--at", type=float, multiple=True, metavar="MM", help="A wall deflection to read the curves at.")
@TRIGGER
@click.option("--readings", multiple=True, metavar="FILE", help="A casing's surveys; the latest is assessed.")
@click.option("--stage", type=int, metavar="K", help="The stage of that survey, from 1.")
@click.option("--axis", type=click.Choice(["a", "b", "resultant"]), help="[default: a]")
@click.option(
    "--towards", type=click.Choice(["positive", "negative"]), help="The pit [default: as the largest reading]."
)
@click.option("--absolute", is_flag=True, help="The survey is true movement, not relative to a fixed end.")
@long_runs.where
@SEED
@reports
@reader_flags
def excavation(
    file: str,
    samples: int | None,
    own: str | None,
    at: tuple[float, ...],
    triggers: tuple[float, ...],
    readings: tuple[str, ...],
    stage: int | None,
    axis: Any,
    towards: str | None,
    absolute: bool,
    workers: int | None,
    cluster: str | None,
    seed: int,
    options: "ReadOptions",
) -> Output:
    """Give the probability that settlement passes each limit, stage by stage, against the wall's deflection."""
    from georel_core.jobs.stored import LABEL
    from georel_core.models.excavation import wording
    from georel_core.models.excavation.case import ExcavationCase
    from georel_core.models.excavation.external_runs import external_runs, measured_of
    from georel_core.models.excavation.survey import FEWEST_RUNS, assess_survey
    from georel_core.readers.files import load, read_files
    from georel_core.readers.runs import RunsTable
    from georel_core.readers.single import one_casing
    from georel_core.reliability.curves.curve import TRIGGERS

    case, notes, stored = load_case(ExcavationCase, file), list[str](), False
    depths, limits, levels = case.excavation.stages_m, case.readings.thresholds_mm, triggers or TRIGGERS
    if not readings and (stage is not None or axis or towards or absolute):
        raise InputError("--stage, --axis, --towards and --absolute have no effect without --readings.")
    if own and (samples is not None or workers or cluster):
        raise InputError("--samples, --workers and --cluster have no effect with --runs.")
    if readings:  # before the long run, so that a bad file costs no time
        casing = one_casing(surveys := read_files(readings, options), readings[0])
        if stage is None:
            raise Question(
                "stage", "At which stage was the survey read?", None, [str(k + 1) for k in range(len(depths))]
            )
        if not 1 <= stage <= len(depths):
            raise InputError(f"--stage must be from 1 to {len(depths)}.")
        measured, sign = measured_of(casing.surveys[-1], axis or "a", towards, absolute)
        notes += [*surveys.notes, sign]
    if own:
        table = RunsTable(own, load(Path(own)), options)
        runs = external_runs(table.columns, table.staged, len(depths), seed, own)
        notes += table.source.notes
    else:
        size = 2000 if samples is None else samples
        runs, stored = long_runs.run_or_stored("excavation", case.mechanics, workers, cluster, samples=size, seed=seed)
    curves, last, found = [runs.curves(k, limits) for k in range(runs.stages)], runs.tally(runs.stages - 1), None
    warnings = list(last.warnings)
    if readings and stage and runs.finished(stage - 1).sum() < FEWEST_RUNS:
        warnings.append(f"The survey is not assessed: that needs {FEWEST_RUNS} runs that finish its stage.")
    elif readings and stage:
        found = assess_survey(runs, measured, stage - 1, case.readings)
        warnings, notes = list(found.warnings), [*notes, *found.notes]

    def about(k: int) -> dict[str, Any]:
        places = list(at) or next(
            filter(None, map(spread_over, curves[k])), [m for m in runs.means(k)[:1] if m is not None]
        )
        each = [
            {"settlement_mm": mm, **curve_document(fit, places, levels)}
            for mm, fit in zip(limits, curves[k], strict=True)
        ]
        deflection, settlement = runs.means(k)
        return {
            "depth_m": depths[k],
            "mean_deflection_mm": deflection,
            "mean_settlement_mm": settlement,
            "thresholds": each,
        }

    def forecast(one: Any) -> dict[str, Any]:
        alone, whole = numbers(one.errors)
        return {
            "median": one.median,
            "low": one.low,
            "high": one.high,
            "error_from_largest": alone,
            "error_from_profile": whole,
        }

    def document() -> dict[str, Any]:
        survey = found and {
            "name": casing.name,
            "time": casing.surveys[-1].time,
            "stage": stage,
            "max_mm": found.largest_mm,
            "outside_model": found.outside,
            "forecast": [
                {
                    "stage": one.stage + 1,
                    "deflection_mm": forecast(one.deflection),
                    "settlement_mm": forecast(one.settlement),
                    "thresholds": [
                        {"settlement_mm": mm, "probability": p} for mm, p in zip(limits, one.probabilities, strict=True)
                    ],
                }
                for one in found.outlooks
            ],
            "parameters": found.moved,
        }
        closing = {"survey": survey, "stored": stored, "seed": seed, "warnings": warnings, "notes": notes}
        return {"stages": [about(k) for k in range(runs.stages)], **vars(last), **closing}

    def lines() -> Iterator[str]:
        yield from (
            "Probability that settlement passes each limit, before any reading:",
            *table_of(wording.prior_rows(case, runs)),
        )
        for k in range(runs.stages):
            if rows := [
                row
                for row, fit in zip(wording.trigger_rows(case, curves[k], levels), curves[k], strict=True)
                if fit.method
            ]:
                yield from (
                    f"{wording.stage_name(case, k)}: the wall's deflection in mm at each probability",
                    *table_of(rows),
                )
            if at:
                yield from table_of(wording.reading_rows(case, k, curves[k], at))
        if found:
            yield wording.headline(case, found, casing.name, 0)
            for rows in (
                wording.forecast_rows(case, found, range(len(limits))),
                wording.gain_rows(case, found),
                wording.moved_rows(found),
            ):
                yield from ("", *table_of(rows))
        yield from (*(f"Warning: {text}" for text in warnings), *(f"Note: {text}" for text in notes))
        yield from (wording.assumptions(case, runs), *[LABEL] * stored)

    return Output(document, lines)
