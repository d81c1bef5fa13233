"""The errors that one survey is judged with, and the posteriors that follow from them."""

from typing import Literal

import numpy as np

from georel_core.base.case import Case
from georel_core.base.records import Survey
from georel_core.models.wall.case import WallCase
from georel_core.models.wall.conditioned import ANY_LEAN, PROBABLY_NO_LEAN, Conditioned, Leans, condition
from georel_core.models.wall.profile import Profile, row_of
from georel_core.models.wall.shape_prior import Zones

Evidence = Literal["still toe", "stable zone", "surveyed top", "axis B", "checksums"]
_STILL_SHARES = (0.0, 0.3)  # of the casing above its toe that may be still, where no zone is set
# Priors on a true lean that reaches the still ground, as (sd in mm/m, probability).
_TOE_IS_STILL: Leans = ((0.0, 0.9), (0.3, 0.09), (30.0, 0.01))
_ZONE_IS_STILL: Leans = ((0.0, 0.99), (0.3, 0.009), (30.0, 0.001))
_MAY_BE_EITHER: Leans = ((0.0, 0.3), (0.3, 0.35), (3.0, 0.3), (30.0, 0.05))


class Errors(Case):
    """Each is one standard deviation: of a lean in mm/m, or of an interval's reading in mm.

    - ``lean_mm_per_m`` and ``interval_mm`` are the instrument's usual errors between two surveys.
    - ``total_lean`` and ``total_interval`` are those of this survey against its baseline, with drift and changes
      of probe. ``step_lean`` and ``step_interval`` are those against the survey before.
    - ``repeats_mm`` is the usual error at the free end, from ``surveys`` surveys.
    - ``relies_on`` is what tells a lean of the ground from the probe's. With ``lean_in_doubt``, nothing does.
    """

    source: Literal["learned", "stated"]
    lean_mm_per_m: float
    interval_mm: float
    total_lean: float
    total_interval: float
    step_lean: float
    step_interval: float
    repeats_mm: float | None = None
    surveys: int = 0
    relies_on: tuple[Evidence, ...] = ()
    lean_in_doubt: bool = False

    @property
    def is_anchored(self) -> bool:
        """Whether still ground measures the probe's lean, so that it can be taken off."""
        return "still toe" in self.relies_on or "stable zone" in self.relies_on

    def repeats_at_peak(self, profile: Profile) -> float:
        """The sd in mm with which the largest reading repeats. It is zero unless that has been learned."""
        if self.source == "stated":
            return 0.0
        height_m = profile.height_m[np.abs(profile.mm).argmax()]
        intervals = np.count_nonzero(profile.height_m < height_m)
        return float(np.hypot(self.lean_mm_per_m * height_m, self.interval_mm * np.sqrt(intervals)))


def stated_errors(survey: Survey, before: Survey | None, case: WallCase) -> Errors:
    """They are those of one survey against the baseline. Between two such surveys, both count."""
    lean = case.accuracy / 2  # an accuracy is two standard deviations
    both = 1.0 if before is None or before.is_baseline else float(np.sqrt(2))
    return Errors.model_construct(
        source="stated",
        lean_mm_per_m=lean,
        interval_mm=case.random_error,
        total_lean=survey.error_scale * lean,
        total_interval=survey.error_scale * case.random_error,
        step_lean=both * lean,
        step_interval=both * case.random_error,
    )


def true_profile(profile: Profile, errors: Errors, case: WallCase) -> Conditioned:
    """The posterior of the movement since the baseline."""
    if not errors.is_anchored:
        return condition(profile, errors.total_lean, errors.total_interval, ANY_LEAN)
    still: Zones
    if "stable zone" in errors.relies_on and case.stable_zone is not None:
        fixed_m = profile.depth_m[row_of(profile.fixed_end)]
        heights = (np.array(case.stable_zone) - fixed_m) * (1 if profile.fixed_end == "top" else -1)
        still = ((float(heights.min()), float(heights.max())),)
        leans = _ZONE_IS_STILL
    else:
        still = tuple((0.0, round(share * float(profile.height_m.max()), 2)) for share in _STILL_SHARES)
        leans = _TOE_IS_STILL
    if errors.lean_in_doubt:
        leans = _MAY_BE_EITHER
    return condition(profile, errors.total_lean, errors.total_interval, leans, still)


def true_change(change: Profile, errors: Errors) -> Conditioned:
    """The posterior of the movement since the survey before."""
    return condition(change, errors.step_lean, errors.step_interval, PROBABLY_NO_LEAN)
