"""Has any part of the wall passed its limit? Casings that one probe has read share part of its systematic error.

With that error z in standard deviations, casing i passes with probability pᵢ(z). Given the shared part s, the casings
are independent, with z = √ρ·s + √(1 − ρ)·own, so P(none passes) = E_s Π_i (1 − E_own pᵢ) for each probe.
"""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from georel_core.base.case import Case
from georel_core.base.probability import Probability
from georel_core.base.records import Survey
from georel_core.models.wall.case import Limit, WallCase
from georel_core.models.wall.conditioned import condition
from georel_core.models.wall.profile import Profile

SHARED = 0.8  # ρ: assumed, since a probe's bias drifts a little from one casing to the next
SAME_ROUND_DAYS = 3
_Z = np.linspace(-5, 5, 201)
_DRAWS = 2000


class Part(Case):
    """A casing's latest survey. ``passing`` is p(z) in thousandths, or a single value if it does not vary with z."""

    time: datetime | None
    probe: str
    depth_m: tuple[float, ...]
    mm: tuple[float, ...]
    passing: tuple[float, ...] | None


def part_of(survey: Survey, case: WallCase, limit: Limit | None) -> Part:
    profile, sounding = Profile.of(survey, case.axis), survey.sounding
    rows = np.union1d(np.linspace(0, profile.mm.size - 1, 40).round().astype(int), np.abs(profile.mm).argmax())
    own = sounding is not None and sounding.in_place  # its sensors are in no other casing
    probe = f"in place: {sounding.name}" if own and sounding else (sounding and sounding.probe) or ""
    shown = {"depth_m": profile.depth_m[rows].round(2).tolist(), "mm": profile.mm[rows].round(2).tolist()}
    return Part(time=survey.time, probe=probe, passing=limit and _passing(survey, profile, case, limit), **shown)


def _passing(survey: Survey, profile: Profile, case: WallCase, limit: Limit) -> tuple[float, ...]:
    if survey.is_baseline:
        return (0.0,)
    depth, shapes = condition(profile, 0.0, case.random_error * survey.error_scale).draw(_DRAWS, case.seed)
    lever = (
        np.abs(depth - depth[-1 if profile.fixed_end == "toe" else 0]) * case.accuracy / 2 * survey.error_scale + 1e-9
    )
    upward, downward = (np.sort(((limit.on_side(side, depth) - side * shapes) / lever).min(axis=1)) for side in (1, -1))
    found = np.round(1000 * np.minimum((np.searchsorted(upward, _Z) + np.searchsorted(downward, -_Z)) / _DRAWS, 1), 1)
    return tuple(found[: found.size if np.ptp(found) else 1].tolist())


def any_passed(parts: Sequence[Part], shared: float = SHARED) -> Probability:
    """Casings that name no probe are taken to share one. Surveys over three days apart share nothing."""
    rounds: list[tuple[Part, list[Part]]] = []
    for part in sorted(parts, key=lambda one: one.time or datetime.min):
        if part.passing is None:
            continue
        same = (
            members for first, members in rounds if first.probe == part.probe and _days(first, part) <= SAME_ROUND_DAYS
        )
        if (members := next(same, None)) is None:
            rounds.append((part, members := []))
        members.append(part)
    weights, none = np.exp(-(_Z**2) / 2), 1.0
    given = np.exp(-((_Z - shared**0.5 * _Z[:, None]) ** 2) / (2 * max(1 - shared, 1e-4)))
    for _, members in rounds:
        passing = np.array([np.broadcast_to(np.array(one.passing), _Z.size) for one in members]) / 1000
        none *= float(np.average((1 - passing @ given.T / given.sum(axis=1)).prod(axis=0), weights=weights))
    return Probability.from_counts(round(min(max(1 - none, 0.0), 1.0) * _DRAWS, 6), _DRAWS)


def _days(first: Part, second: Part) -> float:
    return (second.time - first.time).total_seconds() / 86400 if first.time and second.time else 0.0
