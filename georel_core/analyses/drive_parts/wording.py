"""A drive's results in words and in rows."""

from collections.abc import Mapping, Sequence
from itertools import count as numbers_from
from typing import Any

import numpy as np

from georel_core.base.probability import small_percent
from georel_core.base.random_input import as_text
from georel_core.base.text import count, name_key
from georel_core.models.drive.case import DriveCase
from georel_core.models.drive.ground import Ground, Spread
from georel_core.models.drive.layout import Proposal
from georel_core.models.drive.outlook import MOST_LOSS, Arrival
from georel_core.models.drive.readings import Readings
from georel_core.models.drive.risk import Risk
from georel_core.models.tunnel.wording import conventions

MOVEMENTS = ("Settlement", "East", "North")


def headline(case: DriveCase, readings: Readings, risks: Sequence[Risk], arrivals: Mapping[str, Arrival]) -> str:
    """``risks`` has the highest first."""
    basis = f"Given {count(readings.point.size, 'reading')}" if readings.names else "Before any readings"
    faces = " and ".join(
        f"{bore.name} at chainage {bore.chainage(bore.face_m):,.0f} m"
        if bore.face_m > 0
        else f"{bore.name} not yet started"
        for bore in case.bores
    )
    judged = [risk for risk in risks if risk.worst]
    ahead = [risk for risk in judged if risk.asset.name in arrivals]
    for risk in (ahead or judged)[:1]:
        assert risk.now and risk.worst
        which = "still ahead" if ahead else "of all"
        return (
            f"{basis}, with {faces}, the highest risk {which} is to {risk.asset.name}: {risk.worst.brief} at "
            f"worst that {risk.asset.limit_text}, and {risk.now.text} now."
        )
    return f"{basis}, with {faces}, there is no asset to judge."


def ground_so_far(ground: Ground) -> list[str]:
    """What the readings have shown of each bore that has begun."""
    sentences = []
    for line in ground.lines:
        cells = np.flatnonzero(line.driven_m <= line.bore.face_m)
        if cells.size:
            loss, width = ground.along.median[line.offset + cells], ground.along.median[line.widths(cells)]
            sentences.append(
                f"Behind the face of {line.bore.name}, the median volume loss is {loss.min():.2f} to "
                f"{loss.max():.2f} %, and K is {width.min():.2f} to {width.max():.2f}."
            )
    return sentences


def unlearnable(case: DriveCase) -> list[str]:
    """Warnings on what keeps the readings from teaching anything."""
    if not (case.faces_m > 0).any():
        return [
            "No bore has started, so the readings say nothing of the ground. If one has, give its face or its ring log."
        ]
    return [
        f"The volume loss of {bore.name} is a plain number, so the readings cannot change it, and those that "
        "disagree are left out. Give it a spread, such as lognormal 1 cov 40%."
        for bore in case.bores
        if isinstance(bore.volume_loss_percent, float) and bore.face_m > 0
    ]


def of_asset(risk: Risk, arrival: Arrival | None) -> str:
    """Now and at worst, and when a face will be there."""
    if risk.now is None or risk.worst is None:
        return risk.unsupported
    text = (
        f"The probability that {risk.asset.limit_text} is {risk.now.text} now, and {risk.worst.brief} at worst over "
        "the drive."
    )
    if risk.category:
        text += f" Its damage is most likely {risk.category}."
    if arrival and arrival.distance_m:
        dated = f", on {arrival.time:%d %b %Y} at its present rate" if arrival.time else ""
        text += f" {arrival.bore} reaches it in {arrival.distance_m:,.0f} m{dated}."
    elif arrival:
        text += f" {arrival.bore} is passing it."
    return text


def row(risk: Risk, arrival: Arrival | None) -> dict[str, str]:
    """One asset, for a table."""
    cells = {
        "Asset": risk.asset.name,
        "Now": risk.now.text if risk.now else risk.unsupported,
        "At worst": risk.worst.text if risk.worst else "",
        "Category": risk.category or risk.asset.kind,
    }
    if arrival is not None:
        dated = f", {arrival.time:%d %b %Y}" if arrival.time else ""
        cells["Reached"] = f"in {arrival.distance_m:,.0f} m{dated}" if arrival.distance_m else "Being passed"
    return cells


def band(spread: Spread, column: int) -> str:
    """A median with its interval."""
    return f"{spread.median[column]:z.2f} ({spread.low[column]:z.2f} to {spread.high[column]:z.2f})"


def to_hold(name: str, loss_percent: float | None, acceptable: float) -> str:
    """The answer to what if."""
    within = f"{name} within the {small_percent(acceptable)} that is accepted"
    if loss_percent is None:
        return f"No volume loss from here on would keep {within}: the ground that is already lost puts it over."
    if loss_percent >= MOST_LOSS:
        return f"Any volume loss up to {MOST_LOSS:g} % from here on keeps {within}."
    return f"Holding the volume loss to {int(100 * loss_percent) / 100:.2f} % from here on keeps {within}."


def layout_rows(proposals: Sequence[Proposal]) -> list[dict[str, str]]:
    """What each further point buys."""
    return [
        {
            "Point": str(number),
            "East, north": f"{each.east_m:.1f}, {each.north_m:.1f}",
            "Tells most of": each.asset,
            "Adds (bits)": f"{each.gain_bits:.3f}",
            "All so far (bits)": f"{each.total_bits:.3f}",
        }
        for number, each in enumerate(proposals, 1)
    ]


def register_rows(proposals: Sequence[Proposal], taken: Sequence[str]) -> list[dict[str, Any]]:
    """As ``register`` takes them. A name holds its position, so that another layout never moves an earlier point."""
    used = set(map(name_key, taken))
    rows = []
    for each in proposals:
        place = f"P{each.east_m % 10_000:04.0f}-{each.north_m % 10_000:04.0f}"
        names = (place if number == 1 else f"{place}-{number}" for number in numbers_from(1))
        name = next(name for name in names if name_key(name) not in used)
        used.add(name_key(name))
        rows.append(
            {"name": name, "kind": "settlement", "east_m": f"{each.east_m:.2f}", "north_m": f"{each.north_m:.2f}"}
        )
    return rows


def assumptions(case: DriveCase, draws: int, seed: int) -> str:
    """What every probability of this case rests on."""
    fields = "; ".join(
        f"{bore.name}: priors of {as_text(bore.volume_loss_percent)} for the loss in % and "
        f"{as_text(bore.trough_width)} for K; a correlation length of {bore.correlation_length_m:g} m, with "
        f"{100 * bore.mean_share:g} % of the variance in the mean; {bore.face_ratio:g} of the settlement above the face"
        for bore in case.bores
    )
    lines = " Pipes and track follow the ground, with the same model error." if case.pipes or case.tracks else ""
    return (
        f"{conventions(case.damage, case.readings)}{lines} Volume loss and trough width vary along each bore "
        f"({fields}). The faces keep their present distances apart. There is no consolidation. "
        f"From {draws:,} draws, seed {seed}."
    )
