"""An excavation on the site's plan: which wall a casing stands in, and which way the pit lies from it."""

from dataclasses import dataclass

import numpy as np

from georel_core.base.case import Point
from georel_core.base.errors import InputError
from georel_core.base.records import Array, Axis, Survey
from georel_core.models.excavation.as_read import Measured
from georel_core.models.wall.profile import Profile

_FURTHEST_M = 10.0  # of a casing from its wall
_ALIGNED = np.cos(np.radians(30))


@dataclass(frozen=True, eq=False)
class WallLine:
    """One side of the pit, which lies to its left."""

    start: Array
    end: Array

    @classmethod
    def beside(cls, outline_m: tuple[Point, ...], name: str, place: Point) -> "WallLine":
        """The side that is nearest to an instrument."""
        import shapely

        ring = shapely.geometry.polygon.orient(shapely.Polygon(outline_m).simplify(0.3)).exterior
        corners = np.array(ring.coords)
        distances_m = shapely.distance(
            shapely.linestrings(np.stack([corners[:-1], corners[1:]], 1)), shapely.Point(place)
        )
        nearest = int(distances_m.argmin())
        if distances_m[nearest] > _FURTHEST_M:
            raise InputError(
                f"{name} is {distances_m[nearest]:.0f} m from the pit's outline, so it is in none of its walls."
            )
        return cls(corners[nearest], corners[nearest + 1])

    @property
    def length_m(self) -> float:
        """From corner to corner."""
        return float(np.linalg.norm(self.end - self.start))

    @property
    def pit_bearing_deg(self) -> float:
        """From the wall into the pit, clockwise from north."""
        east, north = self.end - self.start
        return float(np.degrees(np.arctan2(-north, east)) % 360)

    def local(self, points: Array) -> tuple[Array, Array]:
        """Distances along it, and behind it."""
        east, north = (self.end - self.start) / self.length_m
        return (points - self.start) @ [east, north], (points - self.start) @ [north, -east]


def along_axis(survey: Survey, axis: Axis, sign: int, absolute: bool) -> Measured:
    """A survey as movement towards the pit, which is on the side of this sign.

    It is relative to the casing's fixed end, unless it is ``absolute`` or the casing's top was surveyed.
    """
    profile = Profile.of(survey, axis)
    return Measured(profile.depth_m, sign * profile.mm, None if absolute or survey.top_surveyed else profile.fixed_end)


def by_bearing(survey: Survey, turn_deg: float, absolute: bool) -> Measured:
    """The same, for a pit that lies ``turn_deg`` clockwise of A+. With B+ 90° clockwise, that is A·cos θ + B·sin θ.

    Without B, the wall is taken to move square to itself, by A/cos θ.
    """
    on_a = along_axis(survey, "a", 1, absolute)
    cosine, sine = np.cos(np.radians(turn_deg)), np.sin(np.radians(turn_deg))
    if survey.b_mm is not None and np.isfinite(survey.b_mm).all():
        return Measured(on_a.depth_m, survey.a_mm * cosine + survey.b_mm * sine, on_a.fixed_end)
    if abs(cosine) < _ALIGNED:
        raise InputError("the casing's axis A is over 30° off square to the wall, and the survey lacks axis B.")
    return Measured(on_a.depth_m, on_a.mm / cosine, on_a.fixed_end)
