"""A closer look at one survey: its credible band, and reliability against the limit by every method."""

from dataclasses import dataclass

import numpy as np

from georel_core.base.probability import Probability
from georel_core.base.records import Array
from georel_core.models.wall.assess import DRAWS, SurveyFit, limit_shares, share_over
from georel_core.models.wall.case import Limit, WallCase
from georel_core.models.wall.first_passage import (
    FirstPassage,
    PolynomialFit,
    first_passage,
    fit_polynomial,
    share_within,
    simulated_shares,
)

SIMULATIONS = 20_000


@dataclass(frozen=True, eq=False)
class Band:
    """The true profile's median and 90 % band, with the likeliest depth of its peak and that depth's 90 % interval."""

    depth_m: Array
    low_mm: Array
    median_mm: Array
    high_mm: Array
    likely_depth_m: float
    depth_interval_m: tuple[float, float]


@dataclass(frozen=True, eq=False)
class LimitCurves:
    """Reliability as the limit is scaled by each of ``factors``. ``simulated`` is the Monte Carlo check of L_me."""

    limit: Limit
    factors: Array
    conditioned: tuple[Probability, ...]
    first_passage: tuple[FirstPassage, ...]
    simulated: tuple[Probability, ...] | None


def credible_band(fit: SurveyFit, seed: int) -> Band | None:
    """The 5, 50 and 95 % points of the conditioned profile at each depth. None for a baseline."""
    if fit.conditioned is None:
        return None
    depth, shapes = fit.conditioned.draw(DRAWS, seed)
    low, median, high = np.quantile(shapes, [0.05, 0.5, 0.95], axis=0).astype(float)
    peak_rows = np.abs(shapes).argmax(axis=1)
    likely_depth = round(float(depth[np.bincount(peak_rows).argmax()]), 3)
    top, bottom = np.quantile(depth[peak_rows], [0.05, 0.95], method="nearest").round(3)
    return Band(depth, low, median, high, likely_depth, (top, bottom))


def monte_carlo_check(
    fit: SurveyFit, case: WallCase, limit: Limit, draws: int = SIMULATIONS
) -> tuple[Probability, Probability] | None:
    """L_nme and L_me by simulation instead of by the crossing formula. None if no polynomial could be fitted."""
    if not isinstance(fit.polynomial, PolynomialFit):
        return None
    accuracy = fit.survey.error_scale * case.accuracy
    shares = simulated_shares(fit.profile, fit.polynomial, limit, accuracy, draws, case.seed)
    return share_within(shares.without_error), share_within(shares.with_error)


def limit_curves(fit: SurveyFit, case: WallCase, limit: Limit) -> LimitCurves:
    """The probability of staying within the limit by each method, at 81 multiples of it that span the draws."""
    shares = limit_shares(fit, limit, case.seed)
    lowest = float(shares.min())
    highest = float(shares.max())
    pad = max(0.1 * (highest - lowest), 0.01 * highest, 0.01)
    factors = np.linspace(max(lowest - pad, 0.01), highest + pad, 81)
    accuracy = fit.survey.error_scale * case.accuracy

    conditioned = []
    passages = []
    for factor in factors:
        exceeded = share_over(shares, factor)
        conditioned.append(Probability(1 - exceeded.value, 1 - exceeded.high, 1 - exceeded.low))
        passages.append(first_passage(fit.profile, fit.polynomial, _scaled_limit(limit, factor), accuracy))

    simulated = None
    if isinstance(fit.polynomial, PolynomialFit):
        draws = simulated_shares(fit.profile, fit.polynomial, limit, accuracy, SIMULATIONS, case.seed)
        simulated = tuple(share_within(draws.with_error, factor) for factor in factors)
    return LimitCurves(limit, factors, tuple(conditioned), tuple(passages), simulated)


def _scaled_limit(limit: Limit, factor: float) -> Limit:
    """The limit times a factor, kept within the range that a ``Limit`` accepts."""
    points = tuple((depth, float(np.clip(mm * factor, 1e-3, 1e6))) for depth, mm in limit.points)
    return limit.but(points=points)


def r_squared_by_degree(fit: SurveyFit, case: WallCase) -> dict[int, float]:
    """R² of the first-passage fit for each degree that can be fitted, from 1 to 8 or to the case's own if higher."""
    r_squared = {}
    for degree in range(1, max(8, case.degree) + 1):
        polynomial = fit_polynomial(fit.profile, case.window, degree)
        if isinstance(polynomial, PolynomialFit):
            r_squared[degree] = polynomial.r_squared
    return r_squared
