"""Every survey of a casing, fitted once and then assessed against any limit."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from georel_core.base.probability import Probability
from georel_core.base.records import Casing, Check, Survey
from georel_core.base.threads import one_blas_thread
from georel_core.models.wall.case import Limit, WallCase
from georel_core.models.wall.checks import other_axis, survey_checks
from georel_core.models.wall.conditioned import PROBABLY_NO_LEAN, Conditioned, condition
from georel_core.models.wall.corrections import corrected
from georel_core.models.wall.first_passage import FirstPassage, PolynomialFit, first_passage, fit_polynomial
from georel_core.models.wall.history_checks import history_checks
from georel_core.models.wall.profile import Profile
from georel_core.models.wall.shape_prior import Single

DRAWS = 4000
_CHANGE_DRAWS = 1000
_BASELINE = "This is the baseline, which has no movement by definition."


@dataclass(frozen=True, eq=False)
class SurveyFit:
    """All that does not depend on the limit. ``maxima`` are draws of the largest true movement."""

    survey: Survey
    profile: Profile
    conditioned: Conditioned | None
    maxima: Single
    change_maxima: Single | None
    polynomial: PolynomialFit | str
    checks: tuple[Check, ...]


@dataclass(frozen=True, eq=False)
class WallFit:
    name: str
    case: WallCase
    surveys: tuple[SurveyFit, ...]


@dataclass(frozen=True)
class SurveyResult:
    """``max_mm`` is the reading of largest size, and ``max_interval_mm`` the 90 % interval of the true one.

    ``moved`` is the probability that the true movement since the survey before exceeds the chosen size.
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


@dataclass(frozen=True)
class WallResult:
    name: str
    case: WallCase
    limit: Limit
    change_mm: float
    surveys: tuple[SurveyResult, ...]


def fit_wall(
    casing: Casing, case: WallCase | None = None, progress: Callable[[float], object] | None = None
) -> WallFit:
    """Correct, check and fit every survey. ``progress`` is told the share that is done."""
    case = case or WallCase()
    surveys = corrected(casing, case.corrections).surveys
    fits: list[SurveyFit] = []
    with one_blas_thread():
        for i, checks in enumerate(all_checks(surveys, case)):
            fits.append(fit_survey(casing.name, surveys[i], surveys[i - 1] if i else None, case, checks))
            if progress:
                progress((i + 1) / len(surveys))
    return WallFit(casing.name, case, tuple(fits))


def all_checks(surveys: tuple[Survey, ...], case: WallCase, only_last: bool = False) -> list[tuple[Check, ...]]:
    pairs = list(zip(surveys, history_checks(surveys), strict=True))
    return [
        (
            *other_axis(survey, case.axis),
            *survey_checks(survey, surveys[0], case.accuracy, case.random_error),
            *from_history,
        )
        for survey, from_history in (pairs[-1:] if only_last else pairs)
    ]


def fit_survey(
    name: str, survey: Survey, before: Survey | None, case: WallCase, checks: tuple[Check, ...]
) -> SurveyFit:
    profile = Profile.of(survey, case.axis, name)
    if survey.is_baseline:
        return SurveyFit(survey, profile, None, np.zeros(1, np.float32), None, _BASELINE, checks)
    conditioned = condition(profile, survey.error_scale * case.accuracy / 2, survey.error_scale * case.random_error)
    change_maxima = None
    if before is not None and (change := profile.since(Profile.of(before, case.axis, name))) is not None:
        # The stated errors are those of one survey against the baseline. Between two such, both count.
        both = 1.0 if before.is_baseline else np.sqrt(2)
        posterior = condition(change, both * case.accuracy / 2, both * case.random_error, PROBABLY_NO_LEAN)
        change_maxima = posterior.maxima(_CHANGE_DRAWS, case.seed)
    polynomial = fit_polynomial(profile, case.window, case.degree)
    return SurveyFit(
        survey, profile, conditioned, conditioned.maxima(DRAWS, case.seed), change_maxima, polynomial, checks
    )


def assess_wall(fit: WallFit, limit: Limit | float, change_mm: float = 1.0) -> WallResult:
    """Judge every survey against a limit in mm, or one that varies with depth. Nothing is fitted again."""
    limit = limit if isinstance(limit, Limit) else Limit.constant(limit)
    surveys = tuple(assess_survey(one, fit.case, limit, change_mm) for one in fit.surveys)
    return WallResult(fit.name, fit.case, limit, change_mm, surveys)


def assess_survey(fit: SurveyFit, case: WallCase, limit: Limit, change_mm: float) -> SurveyResult:
    profile, maxima = fit.profile, fit.maxima
    baseline = fit.conditioned is None
    return SurveyResult(
        fit.survey.time,
        *profile.peak,
        float(limit.share(profile.depth_m, profile.mm).max()),
        Probability.exact(0.0) if baseline else share_over(limit_shares(fit, limit, case.seed), 1.0),
        (float(maxima[int(0.05 * maxima.size)]), float(maxima[int(0.95 * maxima.size)])),
        None if fit.change_maxima is None else share_over(fit.change_maxima, change_mm),
        first_passage(profile, fit.polynomial, limit, fit.survey.error_scale * case.accuracy),
        fit.checks,
        fit.survey.corrections,
        baseline,
    )


def limit_shares(fit: SurveyFit, limit: Limit, seed: int) -> Single:
    """Draws of the largest share of the limit that the true profile takes at any depth."""
    if (limit.uniform_mm and limit.weights == (1, 1)) or fit.conditioned is None:
        return fit.maxima / np.float32(limit.points[0][1])
    depth, shapes = fit.conditioned.draw(DRAWS, seed)
    shares = limit.share(depth, shapes).max(axis=1)
    for corner, _ in limit.points:  # the limit may be tightest between two depths
        if depth[0] < corner < depth[-1]:
            i = int(np.searchsorted(depth, corner))
            part = float((corner - depth[i - 1]) / (depth[i] - depth[i - 1]))
            shares = np.maximum(
                shares, limit.share(np.array(corner), (1 - part) * shapes[:, i - 1] + part * shapes[:, i])
            )
    return np.asarray(shares, np.float32)


def share_over(draws: Single, threshold: float) -> Probability:
    return Probability.from_counts(int(np.count_nonzero(draws > threshold)), draws.size)
