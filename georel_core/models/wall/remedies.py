"""What can be done about a flagged survey, and what it would then read."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Literal, NamedTuple

import numpy as np

from georel_core.base.errors import InputError
from georel_core.base.records import Check, Survey
from georel_core.base.text import when
from georel_core.models.wall.case import BY_ZONE, Correction, WallCase
from georel_core.models.wall.corrections import corrected_survey
from georel_core.models.wall.profile import Profile
from georel_core.models.wall.steps import stable_zone_of

_REPEAT = {"spike", "kink", "scatter", "lean", "checksum", "gap", "stuck", "depths", "toe"}
_REJECT = {"spike", "scatter", "lean", "duplicate", "checksum", "stuck"}
_CORRECT = {"lean", "scatter", "probe", "checksum"}  # never a toe's flag: that would take real movement off
_LEFT = 0.7  # a correction is offered if it leaves under this share of what the stable zone reads
_LEAST_MM = 0.5


class Remedy(NamedTuple):
    """``profile`` is what would stand after it, where that is known."""

    action: Literal["repeat", "correct", "reject"]
    text: str
    profile: Profile | None = None
    corrections: tuple[Correction, ...] = ()


def remedies(survey: Survey, before: Survey | None, checks: Sequence[Check], case: WallCase) -> Iterator[Remedy]:
    """The safest first."""
    kinds = {check.kind for check in checks}
    if kinds & _REPEAT:
        yield Remedy("repeat", "Repeat the survey. What comes again is the casing's, and what does not was an error.")
    if kinds & _CORRECT and not survey.is_baseline and survey.time and survey.depth_m.size > 3:
        yield from _best_correction(survey, before, case)
    if kinds & _REJECT and before is not None:
        profile = Profile.of(before, case.axis)
        text = f"Reject it, if it proves wrong. That of {when(before.time)} then stands, with {_reading(profile)}."
        yield Remedy("reject", text, profile)


def _best_correction(survey: Survey, before: Survey | None, case: WallCase) -> Iterator[Remedy]:
    """The one kind that explains most. Several at once could fit the tail of a real bulge, and take it off."""
    zone = stable_zone_of(survey.depth_m, case.stable_zone)
    chosen: tuple[Correction, ...] = ()
    best = survey
    for kind in BY_ZONE:
        trial = (Correction.checked(kind=kind, zone=zone, time=survey.time),)
        with suppress(InputError):
            corrected = corrected_survey(survey, trial)
            if _in_zone(corrected, zone) < _LEFT * _in_zone(best, zone):
                chosen = trial
                best = corrected
    profile = Profile.of(best, case.axis)
    if np.abs(profile.mm - Profile.of(survey, case.axis).mm).max() >= _LEAST_MM:
        fitted = " ".join(best.corrections[len(survey.corrections) :])
        text = f"Correct it, if that ground is still. {fitted} It then reads {_reading(profile)}."
        older_mm = _taken_off(before, chosen, case) if before else 0.0
        if older_mm >= _LEAST_MM:
            text += f" The survey before shows {older_mm:.1f} mm of this too, which may be real movement."
        yield Remedy("correct", text, profile, chosen)


def _taken_off(survey: Survey, corrections: Sequence[Correction], case: WallCase) -> float:
    """The most that another survey's corrections would change this one by, in mm."""
    with suppress(InputError):
        corrected = corrected_survey(survey, [each.but(time=None) for each in corrections])
        return float(np.abs(Profile.of(corrected, case.axis).mm - Profile.of(survey, case.axis).mm).max())
    return 0.0


def _in_zone(survey: Survey, zone: tuple[float, float]) -> float:
    """The root mean square of the increments there, on both axes."""
    rows = (survey.depth_m >= zone[0]) & (survey.depth_m <= zone[1])
    increments = [np.diff(axis[rows]) for axis in (survey.a_mm, survey.b_mm) if axis is not None]
    return float(np.sqrt(np.nanmean(np.square(increments))))


def _reading(profile: Profile) -> str:
    return f"{profile.peak.mm:.2f} mm at {profile.peak.depth_m:g} m"
