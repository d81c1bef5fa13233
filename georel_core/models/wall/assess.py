"""Every survey of a casing, fitted once and then assessed against any limit."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import partial

import numpy as np

from georel_core.base.helpers import last_first
from georel_core.base.probability import Probability
from georel_core.base.records import Casing, Check, Condition, Survey
from georel_core.base.threads import one_blas_thread
from georel_core.models.wall.case import Limit, WallCase
from georel_core.models.wall.conditioned import Conditioned
from georel_core.models.wall.corrections import corrected
from georel_core.models.wall.errors import Errors, true_change, true_profile
from georel_core.models.wall.first_passage import FirstPassage, PolynomialFit, first_passage, fit_polynomial
from georel_core.models.wall.flags import Flags
from georel_core.models.wall.learning import Learner
from georel_core.models.wall.profile import Profile
from georel_core.models.wall.shape_prior import Single

DRAWS = 4000
_CHANGE_DRAWS = 1000
_BATCH = 10  # surveys
_FEWEST_SHARED = 200  # for fewer surveys, starting a helper takes longer than it saves
_BASELINE = "This is the baseline, which has no movement by definition."
_Inputs = tuple[Survey, Survey | None, WallCase, tuple[Check, ...], Errors]


@dataclass(frozen=True, eq=False)
class SurveyFit:
    """All that is known of one survey before a limit is chosen.

    ``maxima`` are draws of the largest size of the true movement, in mm and in rising order. ``change_maxima`` are
    the same for the change since the survey before. ``conditioned`` is None for a baseline. ``polynomial`` is the
    first-passage fit, or the reason why there is none. ``checks`` are new in this survey, and ``conditions`` stand
    from before.
    """

    survey: Survey
    profile: Profile
    conditioned: Conditioned | None
    maxima: Single
    change_maxima: Single | None
    polynomial: PolynomialFit | str
    checks: tuple[Check, ...]
    conditions: tuple[Check, ...]
    errors: Errors


@dataclass(frozen=True, eq=False)
class WallFit:
    """A casing's fitted surveys, oldest first, with the settings that they were fitted under."""

    name: str
    case: WallCase
    surveys: tuple[SurveyFit, ...]


@dataclass(frozen=True)
class SurveyResult:
    """One survey against a limit.

    ``max_mm`` is the reading of largest size, and ``max_interval_mm`` the 90 % interval of the true largest size.
    ``exceedance`` is the probability that the true movement is over the limit at any depth. ``moved`` is the
    probability that the true movement since the survey before exceeds the chosen size.
    """

    time: datetime | None
    max_mm: float
    max_depth_m: float
    share_of_limit: float
    exceedance: Probability
    max_interval_mm: tuple[float, float]
    moved: Probability | None
    first_passage: FirstPassage
    checks: tuple[Check, ...]
    corrections: tuple[str, ...]
    is_baseline: bool
    conditions: tuple[Check, ...]
    errors: Errors


@dataclass(frozen=True)
class WallResult:
    """A casing's surveys against one limit, oldest first. ``change_mm`` is the size that each ``moved`` refers to."""

    name: str
    case: WallCase
    limit: Limit
    change_mm: float
    surveys: tuple[SurveyResult, ...]


def fit_wall(
    casing: Casing,
    case: WallCase | None = None,
    progress: Callable[[float], object] | None = None,
    only: Sequence[int] | None = None,
) -> WallFit:
    """Correct, check and fit every survey, or ``only`` those at some positions. ``progress`` is told the share done."""
    case = case or WallCase()
    surveys = corrected(casing, case.corrections).surveys
    flags = Flags(surveys, case)
    positions = range(len(surveys)) if only is None else only

    def inputs(t: int) -> _Inputs:
        return surveys[t], surveys[t - 1] if t else None, case, flags.of(t), flags.learner.errors(t)

    batches = ([inputs(t) for t in positions[start : start + _BATCH]] for start in range(0, len(positions), _BATCH))
    fit_batch = partial(_fit_batch, casing.name)
    if len(positions) < _FEWEST_SHARED:
        fitted: Iterator[list[SurveyFit]] = map(fit_batch, reversed(list(batches)))
    else:
        fitted = last_first(batches, fit_batch, fit_batch)
    fits: list[SurveyFit] = []
    with one_blas_thread():
        for batch in fitted:
            fits[:0] = batch
            if progress:
                progress(len(fits) / len(positions))
    return WallFit(casing.name, case, tuple(fits))


def _fit_batch(name: str, batch: list[_Inputs]) -> list[SurveyFit]:
    return [fit_survey(name, *inputs) for inputs in batch]


def fit_latest(name: str, surveys: Sequence[Survey], case: WallCase, checks: tuple[Check, ...] = ()) -> SurveyFit:
    """The last of some corrected surveys, without its change from the one before."""
    return fit_survey(name, surveys[-1], None, case, checks, Learner(surveys, case).errors(len(surveys) - 1))


def fit_survey(
    name: str, survey: Survey, before: Survey | None, case: WallCase, checks: tuple[Check, ...], errors: Errors
) -> SurveyFit:
    """Fit one corrected survey by both methods, and its change from the survey ``before``."""
    profile = Profile.of(survey, case.axis, name)
    conditions = tuple(check for check in checks if isinstance(check, Condition))
    checks = tuple(check for check in checks if not isinstance(check, Condition))
    if survey.is_baseline:
        return SurveyFit(survey, profile, None, np.zeros(1, np.float32), None, _BASELINE, checks, conditions, errors)
    conditioned = true_profile(profile, errors, case)
    change = None if before is None else profile.since(Profile.of(before, case.axis, name))
    return SurveyFit(
        survey,
        profile,
        conditioned=conditioned,
        maxima=conditioned.maxima(DRAWS, case.seed),
        change_maxima=None if change is None else true_change(change, errors).maxima(_CHANGE_DRAWS, case.seed),
        polynomial=fit_polynomial(profile, case.window, case.degree),
        checks=checks,
        conditions=conditions,
        errors=errors,
    )


def assess_wall(fit: WallFit, limit: Limit | float, change_mm: float = 1.0) -> WallResult:
    """Assess every survey against a limit in mm, or one that varies with depth. Nothing is fitted again."""
    if not isinstance(limit, Limit):
        limit = Limit.constant(limit)
    surveys = tuple(assess_survey(survey_fit, fit.case, limit, change_mm) for survey_fit in fit.surveys)
    return WallResult(fit.name, fit.case, limit, change_mm, surveys)


def assess_survey(fit: SurveyFit, case: WallCase, limit: Limit, change_mm: float) -> SurveyResult:
    """Assess one survey. Each probability is the share of the draws that are over the limit, or over ``change_mm``."""
    profile = fit.profile
    is_baseline = fit.conditioned is None
    exceedance = Probability.exact(0.0)
    if not is_baseline:
        exceedance = share_over(limit_shares(fit, limit, case.seed), 1.0)
    moved = None
    if fit.change_maxima is not None:
        moved = share_over(fit.change_maxima, change_mm)
    low_mm = float(fit.maxima[int(0.05 * fit.maxima.size)])
    high_mm = float(fit.maxima[int(0.95 * fit.maxima.size)])
    peak = profile.peak
    return SurveyResult(
        time=fit.survey.time,
        max_mm=peak.mm,
        max_depth_m=peak.depth_m,
        share_of_limit=float(limit.share(profile.depth_m, profile.mm).max()),
        exceedance=exceedance,
        max_interval_mm=(low_mm, high_mm),
        moved=moved,
        first_passage=first_passage(profile, fit.polynomial, limit, fit.survey.error_scale * case.accuracy),
        checks=fit.checks,
        conditions=fit.conditions,
        errors=fit.errors,
        corrections=fit.survey.corrections,
        is_baseline=is_baseline,
    )


def limit_shares(fit: SurveyFit, limit: Limit, seed: int) -> Single:
    """Draws of the largest share of the limit that the true profile takes at any depth."""
    is_same_everywhere = limit.uniform_mm and limit.weights == (1, 1)
    if is_same_everywhere or fit.conditioned is None:
        _, limit_mm = limit.points[0]
        return fit.maxima / np.float32(limit_mm)
    depth, shapes = fit.conditioned.draw(DRAWS, seed)
    shares = limit.share(depth, shapes).max(axis=1)
    for corner, _ in limit.points:  # the limit may be tightest between two of the profile's depths
        if depth[0] < corner < depth[-1]:
            below = int(np.searchsorted(depth, corner))
            above = below - 1
            fraction = float((corner - depth[above]) / (depth[below] - depth[above]))
            at_corner = (1 - fraction) * shapes[:, above] + fraction * shapes[:, below]
            shares = np.maximum(shares, limit.share(np.array(corner), at_corner))
    return np.asarray(shares, np.float32)


def share_over(draws: Single, threshold: float) -> Probability:
    """The share of the draws that are over a threshold, with Wilson's 95 % interval."""
    return Probability.from_counts(int(np.count_nonzero(draws > threshold)), draws.size)
