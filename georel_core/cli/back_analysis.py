"""``georel back-analysis``."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from georel_core.base.errors import InputError, Question
from georel_core.cli import long_runs
from georel_core.cli.cases import CASE, SEED, load_case
from georel_core.cli.output import Output, reports, table_of
from georel_core.cli.reader_flags import reader_flags

if TYPE_CHECKING:
    from georel_core.readers import ReadOptions


@click.command("back-analysis")
@CASE
@click.option("--settlement", type=float, metavar="MM", help="Measured at the surface, above the tunnel.")
@click.option("--error", type=float, metavar="MM", help="Its sd, or that of every reading in a file that gives none.")
@click.option("--readings", metavar="FILE", help="Or a table of kind, offset_m, value_mm and error_mm.")
@click.option("--sign", type=click.Choice(["positive", "negative"]), help="Of settlement in that file.")
@click.option("--samples", default=1000, show_default=True, help="For each level.")
@long_runs.where
@SEED
@reports
@reader_flags
def back_analysis(
    file: str,
    settlement: float | None,
    error: float | None,
    readings: str | None,
    sign: str | None,
    samples: int,
    workers: int | None,
    cluster: str | None,
    seed: int,
    options: "ReadOptions",
) -> Output:
    """Learn the ground around a tunnel from its readings, which are the case's own unless others are given."""
    from georel_core.jobs.stored import LABEL
    from georel_core.models.back_analysis import wording
    from georel_core.models.back_analysis.case import BackAnalysisCase, downward
    from georel_core.readers.files import load
    from georel_core.readers.tunnel_tables import read_measurements

    case, notes = load_case(BackAnalysisCase, file), list[str]()
    if readings and settlement is not None:
        raise InputError("give --settlement or --readings, not both.")
    if not readings and (sign or (error is not None and settlement is None)):
        raise InputError("--sign needs --readings, and --error needs --settlement or --readings.")
    if readings:
        rows, notes = read_measurements(readings, load(Path(readings)), options, error)
        case = case.but(readings=downward(rows, sign, readings))
    elif settlement is not None:
        if error is None:
            raise Question("error", "What is the sd of that reading, in mm?")
        case = case.but(readings=[{"value_mm": settlement, "error_mm": error}])
    found, stored = long_runs.run_or_stored("back-analysis", case, workers, cluster, samples=samples, seed=seed)

    def moments(one: Any) -> dict[str, float]:
        return {key: getattr(one, key) for key in ("prior_mean", "prior_sd", "mean", "sd", "mean_error")}

    def document() -> dict[str, Any]:
        return {
            "parameters": {name: moments(one) for name, one in found.parameters.items()},
            "settlement_mm": moments(found.settlement_mm),
            **{key: getattr(found, key) for key in ("effective_samples", "dimension", "log_evidence", "evidence_cov")},
            **vars(found.tally),
            "readings": found.misfits,
            "limits": found.limits,
            "levels": found.levels,
            "influence": found.setting.influence or None,
            "raised_share": found.raised,
            **{"stored": stored, "seed": seed, "warnings": found.warnings, "notes": notes},
        }

    def lines() -> Iterator[str]:
        yield wording.headline(found)
        for rows in (wording.parameter_rows(found), wording.misfit_rows(found), wording.limit_rows(found)):
            yield from ("", *table_of(rows))
        yield from (*(f"Warning: {text}" for text in found.warnings), *(f"Note: {text}" for text in notes))
        yield from (wording.assumptions(case, found), *[LABEL] * stored)

    return Output(document, lines)
