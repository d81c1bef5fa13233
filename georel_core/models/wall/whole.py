"""The probability that any casing of a wall has passed its limit.

Casings that one probe has read in one round share part of its systematic error. With that error z in standard
deviations, casing i has passed with probability pᵢ(z). Let z = √ρ·s + √(1 − ρ)·eᵢ, where s is the shared part.
Given s the casings are independent, so for each round

    P(none has passed) = E_s Π_i (1 − E_e pᵢ(z))
"""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from georel_core.base.case import Case
from georel_core.base.probability import Probability
from georel_core.base.records import Array, Survey
from georel_core.models.wall.assess import SurveyFit, limit_shares, share_over
from georel_core.models.wall.case import Limit, WallCase
from georel_core.models.wall.conditioned import condition
from georel_core.models.wall.errors import Errors
from georel_core.models.wall.profile import Profile, distance_from

SHARED = 0.8  # ρ: assumed, since a probe's bias drifts a little from one casing to the next
SAME_ROUND_DAYS = 3
_Z = np.linspace(-5, 5, 201)
_DRAWS = 2000
_DRAWN_DEPTHS = 40


class Part(Case):
    """A casing's latest survey, thinned for drawing.

    ``passing`` is p(z) in thousandths at 201 values of z from −5 to 5. It is a single value if p does not vary with z,
    and None if the casing has no limit. ``own`` is the casing's own probability.
    """

    time: datetime | None
    probe: str
    depth_m: tuple[float, ...]
    mm: tuple[float, ...]
    passing: tuple[float, ...] | None
    own: float = 0.0


def part_of(fit: SurveyFit, case: WallCase, limit: Limit | None) -> Part:
    """What the whole wall needs of one survey: its probe, p(z), and up to 40 evenly spread readings with the peak."""
    survey = fit.survey
    profile = fit.profile
    evenly_spread = np.linspace(0, profile.mm.size - 1, _DRAWN_DEPTHS).round().astype(int)
    rows = np.union1d(evenly_spread, np.abs(profile.mm).argmax())
    passing = None
    own = 0.0
    if limit is not None:
        own = share_over(limit_shares(fit, limit, case.seed), 1.0).value
        # Where still ground has measured the probe's lean, none of it is left to share.
        is_own = survey.is_baseline or fit.errors.is_anchored
        passing = (1000 * own,) if is_own else _passing(profile, fit.errors, limit, case.seed)
    return Part(
        time=survey.time,
        probe=_probe_of(survey),
        depth_m=profile.depth_m[rows].round(2).tolist(),
        mm=profile.mm[rows].round(2).tolist(),
        passing=passing,
        own=own,
    )


def _probe_of(survey: Survey) -> str:
    """A name that is the same for surveys with one source of systematic error, and empty if the file gives none."""
    raw_survey = survey.sounding
    if raw_survey is None:
        return ""
    if raw_survey.in_place:  # its sensors are in no other casing
        return f"in place: {raw_survey.name}"
    return raw_survey.probe or ""


def _passing(profile: Profile, errors: Errors, limit: Limit, seed: int) -> tuple[float, ...]:
    """p(z) in thousandths. Profiles are drawn with no systematic error, and z then adds z·height times its sd."""
    depth, shapes = condition(profile, 0.0, errors.total_interval).draw(_DRAWS, seed)
    error_sd_mm = distance_from(profile.fixed_end, depth) * errors.total_lean + 1e-9

    def draws_passing(side: int) -> Array:
        """How many of the draws pass the limit on one side, at each z."""
        limit_mm = np.broadcast_to(limit.on_side(side, depth), depth.shape)
        furthest = shapes.max(axis=0) if side > 0 else -shapes.min(axis=0)
        near = (limit_mm - furthest) / error_sd_mm <= _Z[-1]  # at other depths no draw can pass
        error_needed = ((limit_mm[near] - side * shapes[:, near]) / error_sd_mm[near]).min(axis=1, initial=np.inf)
        return np.asarray(np.searchsorted(np.sort(error_needed), side * _Z))

    share_passing = np.minimum((draws_passing(1) + draws_passing(-1)) / _DRAWS, 1)
    thousandths = np.round(1000 * share_passing, 1)
    if np.ptp(thousandths) == 0:
        thousandths = thousandths[:1]
    return tuple(thousandths.tolist())


def any_passed(parts: Sequence[Part], shared: float = SHARED) -> Probability:
    """1 − Π P(none has passed) over the rounds, with ρ = ``shared``. The interval is that of 2,000 draws.

    Casings that name no probe are taken to share one. Those with no limit are left out.
    """
    density_of_s = np.exp(-(_Z**2) / 2)
    # A row for each s and a column for each z. Given s, z is normal with the mean √ρ·s and the variance 1 − ρ.
    density_of_z = np.exp(-((_Z - shared**0.5 * _Z[:, None]) ** 2) / (2 * max(1 - shared, 1e-4)))
    none_passed = 1.0
    for members in _rounds(parts):
        passing_by_z = np.array([np.broadcast_to(np.array(part.passing), _Z.size) for part in members]) / 1000
        passing_by_s = passing_by_z @ density_of_z.T / density_of_z.sum(axis=1)
        none_passed *= float(np.average((1 - passing_by_s).prod(axis=0), weights=density_of_s))
    likeliest = max((part.own for part in parts), default=0.0)  # sampling error must not put the whole below it
    probability = min(max(1 - none_passed, likeliest), 1.0)
    return Probability.from_counts(round(probability * _DRAWS, 6), _DRAWS)


def _rounds(parts: Sequence[Part]) -> list[list[Part]]:
    """The parts that have a limit, in groups that one probe read within three days of the group's first."""
    rounds: list[list[Part]] = []
    for part in sorted(parts, key=lambda part: part.time or datetime.min):
        if part.passing is None:
            continue
        for members in rounds:
            first = members[0]
            if first.probe == part.probe and _days_between(first, part) <= SAME_ROUND_DAYS:
                members.append(part)
                break
        else:
            rounds.append([part])
    return rounds


def _days_between(first: Part, second: Part) -> float:
    if first.time is None or second.time is None:
        return 0.0
    return (second.time - first.time).total_seconds() / 86400
