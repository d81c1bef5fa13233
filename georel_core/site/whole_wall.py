"""A site's casings taken together, and wall by wall."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from georel_core.base.probability import Probability
from georel_core.base.tables import Rows, probability_cells
from georel_core.base.text import some
from georel_core.models.wall.whole import SAME_ROUND_DAYS, SHARED, Part, any_passed
from georel_core.site.faces import Face, Surveyed, faces_of
from georel_core.site.status import Status

_STALE_DAYS = 30  # a contour through an older survey would show a wall that never was


@dataclass(frozen=True)
class WholeWall:
    """The probability that any casing has passed its limit, in figures and in words. ``faces`` are its walls."""

    probability: Probability | None
    text: str
    assumptions: str
    faces: tuple[Face, ...]


def whole_wall(statuses: Sequence[Status], shared: float = SHARED) -> WholeWall | None:
    """The site's casings taken together, or None if fewer than two have been read.

    ``shared`` is the share of the variance of a probe's systematic error that is common to one round of surveys.
    """
    surveyed = []
    left_out = []
    for status in statuses:
        if not status.entry.definition.has_surveys:
            continue
        part = status.summary.part
        if part is not None:
            surveyed.append(Surveyed(status.entry, part))
        if part is None or part.passing is None:
            left_out.append(status.entry.name)
    if len(surveyed) < 2:
        return None

    notes = ["From each casing's latest survey; the wall between casings is not measured."]
    newest = max(casing.part.time or datetime.min for casing in surveyed)
    current = [casing for casing in surveyed if not _is_stale(casing.part, newest)]
    stale_names = [casing.instrument.name for casing in surveyed if _is_stale(casing.part, newest)]
    if stale_names:
        notes.append(f"Not drawn, being over {_STALE_DAYS} days older than the newest: {some(stale_names)}.")
    faces = faces_of(current)
    drawn = {casing.name for face in faces for casing in face.casings}
    alone = [casing.instrument.name for casing in current if casing.instrument.name not in drawn]
    if alone and len(current) > 1:
        notes.append(
            f"Not drawn, with no neighbour on a wall: {some(alone)}. Give each its wall and chainage in the register."
        )

    with_limit = [casing.part for casing in surveyed if casing.part.passing is not None]
    if not with_limit:
        text = "No casing has a limit, so the wall as a whole has no probability."
        return WholeWall(None, text, " ".join(notes), faces)
    probability = any_passed(with_limit, shared)
    which = f"any of {len(with_limit)} casings" if len(with_limit) > 1 else "the one casing with a limit"
    text = f"The probability that {which} has passed its limit is {probability.brief}."
    if left_out:
        text += f" Left out, for want of a limit or a survey: {some(left_out)}."
    notes.append(
        f"Casings read with one probe, or naming none, within {SAME_ROUND_DAYS} days share {100 * shared:.0f} % of the "
        f"variance of its systematic error. With none shared it is {any_passed(with_limit, 0).text}."
    )
    return WholeWall(probability, text, " ".join(notes), faces)


def wall_rows(wall: WholeWall) -> Rows:
    """A row for each casing and depth that is drawn, with the probabilities."""
    for face in wall.faces:
        for casing in face.casings:
            part = casing.part
            for depth_m, mm in zip(part.depth_m, part.mm, strict=True):
                yield {
                    "wall": face.name,
                    "casing": casing.name,
                    "chainage_m": casing.along_m if face.positioned else None,
                    "time": part.time,
                    "depth_m": depth_m,
                    "elevation_m": None if casing.top_m is None else casing.top_m - depth_m,
                    "movement_mm": mm,
                    "casing_passed": None if part.passing is None else part.own,
                    **probability_cells("any_passed", wall.probability),
                }


def _is_stale(part: Part, newest: datetime) -> bool:
    return part.time is not None and (newest - part.time).days > _STALE_DAYS
