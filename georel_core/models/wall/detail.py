"""A closer look at one survey: its credible band, and reliability against the limit by every method."""

from dataclasses import dataclass

import numpy as np

from georel_core.base.probability import Probability
from georel_core.base.records import Array
from georel_core.models.wall.assess import DRAWS, SurveyFit, limit_shares, share_over
from georel_core.models.wall.case import Limit, WallCase
from georel_core.models.wall.first_passage import (
    FirstPassage,
    first_passage,
    fit_polynomial,
    share_within,
    simulated_shares,
)

SIMULATIONS = 20_000


@dataclass(frozen=True, eq=False)
class Band:
    """The true profile's median and 90 % band, and where its largest movement is likely to be."""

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
    if fit.conditioned is None:
        return None
    depth, shapes = fit.conditioned.draw(DRAWS, seed)
    low, median, high = np.quantile(shapes, [0.05, 0.5, 0.95], axis=0).astype(float)
    peaks = np.abs(shapes).argmax(axis=1)
    top, bottom = np.quantile(depth[peaks], [0.05, 0.95], method="nearest").round(3)
    return Band(depth, low, median, high, round(float(depth[np.bincount(peaks).argmax()]), 3), (top, bottom))


def monte_carlo_check(
    fit: SurveyFit, case: WallCase, limit: Limit, draws: int = SIMULATIONS
) -> tuple[Probability, Probability] | None:
    """L_nme and L_me by simulation instead of by the crossing formula."""
    if isinstance(fit.polynomial, str):
        return None
    without, with_error = simulated_shares(
        fit.profile, fit.polynomial, limit, fit.survey.error_scale * case.accuracy, draws, case.seed
    )
    return share_within(without), share_within(with_error)


def limit_curves(fit: SurveyFit, case: WallCase, limit: Limit) -> LimitCurves:
    shares = limit_shares(fit, limit, case.seed)
    low, high = float(shares.min()), float(shares.max())
    pad = max(0.1 * (high - low), 0.01 * high, 0.01)
    factors = np.linspace(max(low - pad, 0.01), high + pad, 81)
    scaled = [
        limit.but(points=tuple((d, float(np.clip(mm * f, 1e-3, 1e6))) for d, mm in limit.points)) for f in factors
    ]
    over = [share_over(shares, factor) for factor in factors]
    simulated = None
    if not isinstance(fit.polynomial, str):
        draws = simulated_shares(
            fit.profile, fit.polynomial, limit, fit.survey.error_scale * case.accuracy, SIMULATIONS, case.seed
        )[1]
        simulated = tuple(share_within(draws, factor) for factor in factors)
    return LimitCurves(
        limit,
        factors,
        tuple(Probability(1 - p.value, 1 - p.high, 1 - p.low) for p in over),
        tuple(
            first_passage(fit.profile, fit.polynomial, one, fit.survey.error_scale * case.accuracy) for one in scaled
        ),
        simulated,
    )


def r_squared_by_degree(fit: SurveyFit, case: WallCase) -> dict[int, float]:
    fits = {degree: fit_polynomial(fit.profile, case.window, degree) for degree in range(1, max(9, case.degree + 1))}
    return {degree: one.r_squared for degree, one in fits.items() if not isinstance(one, str)}
