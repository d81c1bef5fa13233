"""``georel tunnel`` and ``georel soi``."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from georel_core.base.errors import InputError
from georel_core.cli.cases import CASE, SEED, load_case
from georel_core.cli.output import Output, numbers, progress_of, reports, table
from georel_core.cli.reader_flags import reader_flags

if TYPE_CHECKING:
    from georel_core.base.records import Array
    from georel_core.models.tunnel.case import TunnelCase
    from georel_core.readers import ReadOptions

_READINGS = click.option("--readings", metavar="FILE", help="A table of x_m, y_m, face_m and settlement_mm.")
_SIGN = click.option(
    "--sign", type=click.Choice(["positive", "negative"]), help="Of settlement [default: as most are]."
)


def _inputs(
    file: str, readings: str | None, sign: Any, options: "ReadOptions"
) -> tuple["TunnelCase", "Array", list[str]]:
    from georel_core.models.tunnel.belief import NO_READINGS
    from georel_core.models.tunnel.case import TunnelCase
    from georel_core.models.tunnel.wording import downward
    from georel_core.readers.files import load
    from georel_core.readers.tunnel_tables import read_settlements

    case = load_case(TunnelCase, file)
    if readings is None:
        if sign:
            raise InputError("--sign has no effect without --readings.")
        return case, NO_READINGS, []
    rows, notes = read_settlements(readings, load(Path(readings)), options)
    rows, note = downward(case, rows, sign, readings)
    return case, rows, [*notes, note]


@click.command()
@CASE
@_READINGS
@_SIGN
@click.option("--passage/--no-passage", default=True, help="Also find the worst state as the face passes.")
@SEED
@reports
@reader_flags
def tunnel(
    file: str, readings: str | None, sign: str | None, passage: bool, seed: int, options: "ReadOptions"
) -> Output:
    """Give each building's probability of damage, before and after any readings. It is exact, whatever the seed."""
    from georel_core.models.tunnel.assess import passages, state
    from georel_core.models.tunnel.wording import assumptions

    case, rows, notes = _inputs(file, readings, sign, options)
    prior = state(case)
    posterior = state(case, rows) if readings else None
    now, worst = posterior or prior, passages(case, rows) if passage else {}
    trough = {
        "trough_width": now.belief.moments(now.belief.k_nodes),
        "volume_loss_percent": now.belief.moments(now.belief.loss),
    }
    risks = {name: (prior.buildings[name], risk) for name, risk in now.buildings.items()}

    def about(before: Any, after: Any) -> dict[str, Any]:
        return {
            "prior": before.damage,
            "posterior": after.damage if posterior else None,
            "categories": after.categories,
        }

    def document() -> dict[str, Any]:
        passed = {name: {"face_m": one.worst_face_m, "probability": one.worst} for name, one in worst.items()}
        return {
            "buildings": [{"name": name, **about(*pair), "worst": passed.get(name)} for name, pair in risks.items()],
            "any_building": about(prior.any, now.any),
            "parameters": {name: {"mean": mean, "sd": sd} for name, (mean, sd) in trough.items()},
            "warnings": now.belief.warnings,
            "notes": notes,
        }

    def lines() -> Iterator[str]:
        yield f"Probability that the strain reaches its limit, with the face at {case.tunnel.face_m:g} m:"
        cells = [["Building", "Before readings", "After" * bool(posterior), "Worst as the face passes" * passage]]
        for name, (before, after) in [*risks.items(), ("Any of them", (prior.any, now.any))][
            : len(risks) + (len(risks) > 1)
        ]:
            peak = f"{worst[name].worst.with_interval} at {worst[name].worst_face_m:.0f} m" if name in worst else ""
            cells.append([name, before.damage.with_interval, after.damage.with_interval * bool(posterior), peak])
        yield from table(cells)
        yield from (f"{name}: {mean:.4f}, sd {sd:.4f}" for name, (mean, sd) in trough.items())
        yield from (f"Warning: {warning}" for warning in now.belief.warnings)
        yield from (*(f"Note: {note}" for note in notes), assumptions(case))

    return Output(document, lines)


@click.command()
@CASE
@click.option("--at", type=(float, float), multiple=True, metavar="X Y", help="A point to value.")
@click.option("--region", type=(float, float, float, float), metavar="X0 X1 Y0 Y1", help="An area to map and search.")
@click.option("--method", type=click.Choice(["exact", "kriging"]), default="exact", show_default=True)
@click.option("--building", metavar="NAME", help="Value readings for this one [default: damage to any].")
@click.option("--layout", type=int, metavar="N", help="Propose this many points.")
@_READINGS
@_SIGN
@SEED
@reports
@reader_flags
def soi(
    file: str,
    at: tuple[tuple[float, float], ...],
    region: tuple[float, float, float, float] | None,
    method: str,
    building: str | None,
    layout: int | None,
    readings: str | None,
    sign: str | None,
    seed: int,
    options: "ReadOptions",
) -> Output:
    """Say what a settlement reading at a point is worth, and where the best one is."""
    import numpy as np

    from georel_core.models.tunnel.case import Area
    from georel_core.models.tunnel.layout import propose
    from georel_core.models.tunnel.search import value_points

    if not (np.abs(at) < 1e8).all():
        raise InputError("--at needs two finite coordinates.")
    case, rows, notes = _inputs(file, readings, sign, options)
    area = Area.checked(x_m=region[:2], y_m=region[2:]) if region else None
    sampling = seed if method == "kriging" else None
    found = value_points(case, np.array(at), area, rows, building, sampling, progress_of("Subset simulation"))
    proposed = None if layout is None else propose(found.outlook, layout, area, rows, seed)
    values = found.values
    columns = {
        "x_m": values.points[:, 0],
        "y_m": values.points[:, 1],
        "soi": values.soi,
        "information_gain": values.gain_bits,
    }
    points = [
        dict(zip(columns, row, strict=True)) for row in zip(*(numbers(c, 9) for c in columns.values()), strict=True)
    ]
    best = found.best and dict(zip(("x_m", "y_m", "soi"), found.best, strict=True))

    def lines() -> Iterator[str]:
        shown = points if at else [max(points, key=lambda point: point["information_gain"] or 0)]
        yield "The points asked for:" if at else "The point of the map with the largest information gain:"
        cells = (
            [("none" if v is None else f"{v:.4f}" if k[-1] != "m" else f"{v:z.1f}") for k, v in p.items()]
            for p in shown
        )
        yield from table([["x (m)", "y (m)", "SOI", "Gain (bits)"], *cells])
        if found.best:
            yield f"Largest SOI: {found.best[2]:.4f} at ({found.best[0]:z.1f}, {found.best[1]:z.1f})."
        for i, one in enumerate(proposed or (), 1):
            yield f"{i}. ({one.x_m:z.1f}, {one.y_m:z.1f}) adds {one.gain_bits:.3f} ± {one.gain_error_bits:.3f} bits."
        yield from (*(f"Warning: {warning}" for warning in found.warnings), *(f"Note: {note}" for note in notes))

    return Output(
        lambda: {"points": points, "best": best, "layout": proposed, "warnings": found.warnings, "notes": notes}, lines
    )
