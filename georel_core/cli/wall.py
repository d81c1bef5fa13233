"""``georel wall``: the reliability of a wall, for every survey."""

from collections.abc import Iterator
from datetime import datetime
from typing import TYPE_CHECKING, Any

import click

from georel_core.base.errors import InputError
from georel_core.base.text import when
from georel_core.cli.output import Output, progress_of, reports, table
from georel_core.cli.reader_flags import Time, reader_flags

if TYPE_CHECKING:
    from georel_core.models.wall.assess import SurveyResult, WallResult
    from georel_core.readers import ReadOptions

_ZONE: dict[str, Any] = {"type": (float, float), "metavar": "TOP BOTTOM"}
_ROWS_SHOWN = 30


@click.command()
@click.argument("files", nargs=-1, required=True)
@click.option("--limit", type=float, metavar="MM", help="The largest allowed movement.")
@click.option("--limit-at", type=(float, float), multiple=True, metavar="DEPTH MM", help="A limit by depth instead.")
@click.option("--axis", type=click.Choice(["a", "b", "resultant"], case_sensitive=False), default="a")
@click.option("--accuracy", default=0.267, show_default=True, metavar="MM_PER_M", help="Systematic error, two sd.")
@click.option("--random-error", default=0.09, show_default=True, metavar="MM", help="One sd an interval.")
@click.option("--window", **_ZONE, help="Depths of the first-passage fit [default: half, around the peak].")
@click.option("--degree", default=4, show_default=True, help="Degree of the first-passage polynomial.")
@click.option("--change", default=1.0, show_default=True, metavar="MM", help="Movement to detect between surveys.")
@click.option("--monte-carlo", is_flag=True, help="Check first passage by simulation.")
@click.option("--bias-shift", **_ZONE, help="Correct a bias shift over this stable zone.")
@click.option("--rotation", **_ZONE, help="Correct a probe rotation over this stable zone.")
@click.option("--fix", type=click.Choice(["top", "toe"]), help="Shift profiles so that this end is still.")
@click.option("--offset-a", type=float, metavar="MM", help="Surveyed movement of the casing's top on axis A.")
@click.option("--offset-b", type=float, metavar="MM", help="The same on axis B.")
@click.option("--survey", type=Time(), help="Correct only the survey of this day or time.")
@click.option("--seed", default=0, show_default=True, type=click.IntRange(0))
@reports
@reader_flags
def wall(
    files: tuple[str, ...],
    options: "ReadOptions",
    limit: float | None,
    limit_at: tuple[tuple[float, float], ...],
    change: float,
    monte_carlo: bool,
    survey: datetime | None,
    **settings: Any,
) -> Output:
    """Give the probability that a wall has passed its limit, from inclinometer files."""
    from georel_core.models.wall import Limit, WallCase, assess_wall, fit_wall
    from georel_core.models.wall.detail import monte_carlo_check
    from georel_core.readers import read_files

    if (limit is None) == (not limit_at):
        raise InputError("give either --limit MM, or --limit-at DEPTH MM for each point of a limit by depth.")
    if not 0 < change < float("inf"):
        raise InputError("--change must be above zero.")
    allowed = Limit.checked(points=sorted(limit_at)) if limit is None else Limit.constant(limit)
    corrections = _corrections(settings, survey)
    case = WallCase.checked(**settings, corrections=corrections)
    readings = read_files(files, options)
    if not readings.casings:
        raise InputError("there is no inclinometer survey in it.", ", ".join(files))
    notes = [*readings.notes, *(f"{one.name} is not an inclinometer and was left out." for one in readings.series)]
    results, simulated = [], []
    for casing in readings.casings:
        fit = fit_wall(casing, case, progress_of(casing.name))
        results.append(assess_wall(fit, allowed, change))
        simulated.append([monte_carlo_check(one, case, allowed) if monte_carlo else None for one in fit.surveys])

    def document() -> dict[str, Any]:
        instruments = [
            {"name": result.name, "surveys": list(map(_survey_document, result.surveys, checks))}
            for result, checks in zip(results, simulated, strict=True)
        ]
        assumed = {"axis": case.axis, "accuracy_mm_per_m": case.accuracy, "random_error_mm": case.random_error}
        return {"instruments": instruments, "notes": notes, **assumed, "change_mm": change, "seed": case.seed}

    def lines() -> Iterator[str]:
        for result, checks in zip(results, simulated, strict=True):
            yield from _lines(result, checks[-1])
        yield from (f"Note: {note}" for note in notes)

    return Output(document, lines)


def _corrections(settings: dict[str, Any], time: datetime | None) -> list[Any]:
    """Take the correction flags out of ``settings``."""
    from georel_core.models.wall import Correction

    zones = {kind: settings.pop(kind.replace("-", "_")) for kind in ("bias-shift", "rotation")}
    wanted: list[dict[str, Any]] = [{"kind": kind, "zone": zone} for kind, zone in zones.items() if zone]
    fix, offset = settings.pop("fix"), {"a_mm": settings.pop("offset_a"), "b_mm": settings.pop("offset_b")}
    surveyed = any(mm is not None for mm in offset.values())
    if fix and surveyed:
        raise InputError("--fix has no effect beside a surveyed offset, which sets the top itself.")
    wanted += [{"kind": f"fixed-{fix}"}] if fix else [{"kind": "offset", **offset}] if surveyed else []
    if time and not wanted:
        raise InputError("--survey has no effect without a correction.")
    return [Correction.checked(**one, time=time) for one in wanted]


def _survey_document(survey: "SurveyResult", simulated: Any) -> dict[str, Any]:
    return {
        "time": survey.time,
        "max_mm": round(survey.max_mm, 6),
        "max_depth_m": survey.max_depth_m,
        "share_of_limit": survey.share_of_limit,
        "exceedance": survey.exceedance,
        "max_interval_mm": [round(mm, 4) for mm in survey.max_interval_mm],
        "moved": survey.moved,
        "first_passage": {
            **vars(survey.first_passage),
            "monte_carlo": simulated and dict(zip(("l_nme", "l_me"), simulated, strict=True)),
        },
        "checks": survey.checks,
        "corrections": survey.corrections,
    }


def _lines(result: "WallResult", simulated: Any) -> Iterator[str]:
    from georel_core.models.wall.wording import assumptions, headline

    latest = result.surveys[-1]
    yield headline(result.name, latest, result.limit)
    rows = [["Survey", "Largest", "At", "True largest (90 %)", "Over the limit (95 % of sampling)", "Checks"]]
    for one in result.surveys[-_ROWS_SHOWN:]:
        low, high = one.max_interval_mm
        chance = "baseline" if one.is_baseline else one.exceedance.with_interval
        sizes = [f"{one.max_mm:.2f} mm", f"{one.max_depth_m:g} m", f"{low:.1f} to {high:.1f} mm"]
        rows.append([when(one.time), *sizes, chance, str(len(one.checks))])
    yield from table(rows)
    if len(result.surveys) > _ROWS_SHOWN:
        yield f"  These are the latest {_ROWS_SHOWN} of {len(result.surveys)} surveys; --json gives them all."
    if latest.moved:
        yield f"  Moved over {result.change_mm:g} mm since the survey before: {latest.moved.with_interval}"
    passage = latest.first_passage
    if passage.holds:
        yield (
            f"  First-passage reliability: L_nme {passage.l_nme:.3f}, L_pc {passage.l_pc:.3f}, "
            f"L_me {passage.l_me:.3f} (R2 {passage.r_squared:.4f})"
        )
    else:
        yield "  First-passage reliability: the method does not hold here."
    if simulated:
        checked = (
            f"{name} {p.value:.3f} ({p.interval_text})" for name, p in zip(("L_nme", "L_me"), simulated, strict=True)
        )
        yield f"  By simulation: {', '.join(checked)}"
    yield from (f"  Warning: {warning}" for warning in passage.warnings)
    yield from (f"  Check: {check.message}" for check in latest.checks)
    yield from (f"  Correction: {text}" for text in latest.corrections)
    yield f"  {assumptions(result.case)}"
