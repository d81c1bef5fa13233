"""``georel curve`` and ``georel plan``, for the designer's own model, and how any curve is printed."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from georel_core.base.errors import InputError
from georel_core.base.probability import small_percent
from georel_core.cli.cases import CASE, SEED, load_case
from georel_core.cli.output import Output, numbers, reports, table, write_file
from georel_core.cli.reader_flags import reader_flags

if TYPE_CHECKING:
    from georel_core.models.runs.curves import RunCurve
    from georel_core.readers import ReadOptions
    from georel_core.reliability.curves.fitting import Fit

TRIGGER = click.option(
    "--trigger",
    "triggers",
    type=click.FloatRange(0, 1, min_open=True, max_open=True),
    multiple=True,
    metavar="P",
    help="A probability to find the reading for [default: 0.01, 0.1 and 0.5].",
)
_LISTED = 21


def spread_over(fit: "Fit") -> list[float]:
    """Readings across the supported range, for when none is asked for."""
    import numpy as np

    at = fit.curve.at
    return at[np.linspace(0, at.size - 1, _LISTED).astype(int)].tolist() if at.size else []


def curve_document(fit: "Fit", at: Sequence[float], triggers: Sequence[float]) -> dict[str, Any]:
    if not all(map(math.isfinite, at)):
        raise InputError("--at needs a finite number.")
    estimators = [
        {"method": name, "held_out_log_loss": fit.losses.get(name), "probabilities": [one.probability(x) for x in at]}
        for name, one in fit.estimators.items()
    ]
    return {
        "prior": fit.prior,
        "curve": [{"at": x, "probability": fit.curve.probability(x)} for x in at],
        "triggers": [fit.curve.trigger(level) for level in triggers],
        "supported": fit.curve.spans.tolist(),
        "method": fit.method,
        "band": fit.band,
        "estimators": estimators,
        "binned_check": fit.check,
        "samples": fit.samples,
        "seed": fit.seed,
        "warnings": fit.warnings,
    }


def curve_lines(fit: "Fit", at: Sequence[float], triggers: Sequence[float], monitored: str) -> Iterator[str]:
    from georel_core.reliability.curves.wording import chance_text, trigger_text

    yield f"Before any reading: {fit.prior.fine_with_interval}."
    if at:
        rows = ([f"{x:.6g}", chance_text(fit.curve.probability(x))] for x in at)
        yield from table([[monitored, "Probability (95 % band)"], *rows])
    if fit.method:
        rows = ([small_percent(level), trigger_text(fit.curve.trigger(level))] for level in triggers)
        yield from table([["Trigger", f"{monitored} (95 % band)"], *rows])
    yield from (f"Warning: {warning}" for warning in fit.warnings)


@click.command()
@click.argument("file", metavar="RUNS")
@click.option("--monitor", multiple=True, required=True, metavar="COLUMN", help="Repeat it for an index of several.")
@click.option("--response", required=True, metavar="COLUMN")
@click.option(
    "--threshold", "thresholds", type=float, multiple=True, required=True, help="Failure is a response over it."
)
@click.option("--below", is_flag=True, help="Failure is a response under the threshold, as for a factor of safety.")
@click.option("--at", multiple=True, metavar="VALUE", help="A reading; for an index, one for each, as in 12,30.5.")
@click.option("--reading-error", "errors", type=float, multiple=True, metavar="SD", help="For all, or once for each.")
@click.option("--stage", help="The stage that is monitored, where the table has a stage column.")
@click.option("--response-stage", help="The stage of the response [default: the same].")
@TRIGGER
@SEED
@reports
@reader_flags
def curve(
    file: str,
    monitor: tuple[str, ...],
    response: str,
    thresholds: tuple[float, ...],
    below: bool,
    at: tuple[str, ...],
    errors: tuple[float, ...],
    stage: str | None,
    response_stage: str | None,
    triggers: tuple[float, ...],
    seed: int,
    options: "ReadOptions",
) -> Output:
    """Give the probability of failure against a monitored value, from a table of your own model's runs."""
    from georel_core.models.runs.curves import run_curves
    from georel_core.readers.files import load
    from georel_core.readers.runs import RunsTable
    from georel_core.reliability.curves.curve import TRIGGERS
    from georel_core.reliability.curves.wording import basis, chance_text

    readings, triggers = [_reading(text, len(monitor)) for text in at], triggers or TRIGGERS
    source = RunsTable(file, load(Path(file)), options)
    runs = source.select(monitor, response, stage, response_stage)
    curves = run_curves(runs.monitored, runs.response, runs.tally, thresholds, errors, seed, below)
    notes = list(source.source.notes)

    def about(one: "RunCurve") -> dict[str, Any]:
        if one.index is None:
            return curve_document(one.fit, [r[0] for r in readings] or spread_over(one.fit), triggers)
        found = curve_document(one.fit, [] if readings else spread_over(one.fit), triggers)
        places = numbers(map(one.position, readings))
        asked = [
            {"at": r, "index": x, "probability": one.probability(r)} for r, x in zip(readings, places, strict=True)
        ]
        index = {"kind": one.index.kind, "explained_by": dict(zip(monitor, numbers(one.index.shares), strict=True))}
        return {**found, "curve": asked or found["curve"], "index": index}

    def document() -> dict[str, Any]:
        each = [{"threshold": one.threshold, **about(one)} for one in curves]
        return {**each[0], "thresholds": each, **vars(runs.tally), "notes": notes}

    def lines() -> Iterator[str]:
        for one in curves:
            yield f"Probability that {response} is {'under' if below else 'over'} {one.threshold:g}:"
            plain = [] if one.index and readings else [r[0] for r in readings] or spread_over(one.fit)[::2]
            yield from curve_lines(one.fit, plain, triggers, "Index" if one.index else monitor[0])
            if one.index:
                yield f"The index is {one.index.kind}."
                yield from (
                    f"At {text}: {chance_text(one.probability(r))}" for text, r in zip(at, readings, strict=True)
                )
            yield basis(one.fit)
        yield "It assumes that the runs are a fair sample of the inputs' distributions, and that the model is right."
        yield from (f"Note: {note}" for note in notes)

    return Output(document, lines)


def _reading(text: str, size: int) -> list[float]:
    try:
        values = [float(part) for part in text.split(",")]
    except ValueError:
        values = []
    if len(values) != size or not all(map(math.isfinite, values)):
        wanted = "a number, with a decimal point" if size == 1 else f"{size} numbers, with commas between them"
        raise InputError(f"--at {text[:60]} must be {wanted}.")
    return values


@click.command()
@CASE
@click.option("--samples", default=200, show_default=True, help="The number of runs.")
@click.option("--out", required=True, metavar="FILE.csv")
@SEED
@reports
def plan(file: str, samples: int, out: str, seed: int) -> Output:
    """Write a sampling plan for your own model's inputs. `georel example plan` gives a case."""
    from georel_core.models.runs.plan import PlanCase, plan_rows
    from georel_core.report.tables import to_csv

    if not out.lower().endswith(".csv"):
        raise InputError("the plan is a CSV file, so its name must end in .csv.", out)
    write_file(out, to_csv(plan_rows(load_case(PlanCase, file), samples, seed)))
    text = f"{out} holds {samples:,} runs. Add a column for each monitored value and response, then use georel curve."
    return Output(lambda: {"file": out, "runs": samples, "seed": seed}, lambda: [text])
