"""First-passage reliability of a wall: Applied Sciences 9(24), 5466 (2019), doi:10.3390/app9245466.

The profile is a polynomial mean plus a stationary Gaussian residual Y. With Ω the limit less the mean,
Y crosses it upward at the rate

    ν = φ(Ω/σ_Y)/σ_Y · [σ_Ẏ·φ(Ω̇/σ_Ẏ) − Ω̇·Φ(−Ω̇/σ_Ẏ)]

and stays under it with probability Φ(Ω₀/σ_Y)·exp(−∫ν), taken down the fitted depths from their top.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
from numpy.polynomial import legendre

from georel_core.base.probability import Probability
from georel_core.base.records import Array
from georel_core.models.wall.case import Limit
from georel_core.models.wall.profile import Profile

_SEGMENTS = 400
_SMALLEST_SD = 1e-6
_ROOT_TWO_PI = np.sqrt(2 * np.pi)


@dataclass(frozen=True, eq=False)
class PolynomialFit:
    """The mean and residual of the profile, mirrored by ``sign`` so that it moves the positive way."""

    depth_m: Array
    coefficients: Array
    sign: float
    sd_mm: float
    slope_sd: float
    r_squared: float

    def mean(self, depth_m: Array) -> Array:
        return np.asarray(legendre.legval(_scaled(depth_m, self.depth_m), self.coefficients))


@dataclass(frozen=True)
class FirstPassage:
    """Reliabilities without measurement error (nme), at the readings alone (pc), and with both (me).

    ``holds`` is false where a warning says that the method is outside its range.
    """

    l_nme: float | None
    l_pc: float | None
    l_me: float | None
    r_squared: float | None
    warnings: tuple[str, ...]
    holds: bool


def default_window(profile: Profile) -> tuple[float, float]:
    """The middle half of the depth, as in the paper, or the half around the peak if that is not well inside."""
    top, toe = float(profile.depth_m[0]), float(profile.depth_m[-1])
    start = 0.0 if 0 <= top < toe / 4 else top
    quarter, peak = (toe - start) / 4, profile.peak[1]
    centre = start + 2 * quarter
    if abs(peak - centre) > 0.6 * quarter:
        centre = min(max(peak, start + quarter), toe - quarter)
    return centre - quarter, centre + quarter


def fit_polynomial(profile: Profile, window: tuple[float, float] | None, degree: int) -> PolynomialFit | str:
    """Fit the mean and the finite-difference slopes with one degree, or say why that cannot be done."""
    top, bottom = window or default_window(profile)
    inside = (profile.depth_m >= top - 1e-9) & (profile.depth_m <= bottom + 1e-9)
    if inside.sum() < degree + 2:
        return (
            f"Too few readings: degree {degree} needs at least {degree + 2}, "
            f"and the window from {top:g} to {bottom:g} m holds {inside.sum()}."
        )
    sign = -1.0 if profile.peak[0] < 0 else 1.0
    depth, values = profile.depth_m[inside], sign * profile.mm[inside]
    if np.ptp(values) == 0:
        return "The readings in the window are all the same, so there is nothing to fit."
    slopes = np.diff(values) / np.diff(depth)
    targets = np.column_stack([values, np.concatenate([slopes[:1], slopes])])
    design = legendre.legvander(_scaled(depth, depth), degree)
    coefficients = np.linalg.lstsq(design, targets)[0]
    variance, slope_variance = np.mean((targets - design @ coefficients) ** 2, axis=0)
    sd, slope_sd = (max(float(np.sqrt(v)), _SMALLEST_SD) for v in (variance, slope_variance))
    return PolynomialFit(
        depth, coefficients[:, 0].astype(float), sign, sd, slope_sd, float(1 - variance / values.var())
    )


def first_passage(profile: Profile, fit: PolynomialFit | str, limit: Limit, accuracy: float) -> FirstPassage:
    if isinstance(fit, str):
        return FirstPassage(None, None, None, None, (fit,), False)
    depth = _grid(fit, limit)
    margin, shares = limit.on_side(fit.sign, depth) - fit.mean(depth), limit.share(profile.depth_m, profile.mm)
    between = float(_phi(margin[0] / fit.sd_mm) * np.exp(-_crossings(depth, margin, fit).sum()))
    l_pc = point_control(profile, limit, accuracy)
    problems = _problems(profile, fit, shares, margin)
    mirrored = ["The wall moves the negative way, so the profile was mirrored."] if fit.sign < 0 else []
    l_nme = between if shares.max() <= 1 else 0.0
    return FirstPassage(l_nme, l_pc, between * l_pc, fit.r_squared, (*problems, *mirrored), not problems)


def point_control(profile: Profile, limit: Limit, accuracy: float) -> float:
    """P(every reading is within its limit) under one shared error of sd accuracy·height/2."""
    sd, values = accuracy * profile.height_m / 2, profile.mm
    exact = sd == 0
    if (limit.share(profile.depth_m, values)[exact] > 1).any():
        return 0.0
    upper = np.min((limit.on_side(1, profile.depth_m) - values)[~exact] / sd[~exact], initial=np.inf)
    lower = np.max((-limit.on_side(-1, profile.depth_m) - values)[~exact] / sd[~exact], initial=-np.inf)
    return max(0.0, float(_phi(upper) - (_phi(lower) if len(profile.parts) == 1 else 0)))


def upcrossing_rate(fit: PolynomialFit, limit: Limit) -> tuple[Array, Array]:
    """Depths, and the crossings of the limit to be expected per metre there."""
    depth = _grid(fit, limit)
    return (depth[1:] + depth[:-1]) / 2, _crossings(
        depth, limit.on_side(fit.sign, depth) - fit.mean(depth), fit
    ) / np.diff(depth)


def simulated_shares(
    profile: Profile, fit: PolynomialFit, limit: Limit, accuracy: float, draws: int, seed: int
) -> tuple[Array, Array]:
    """The paper's Monte Carlo check: draws of the largest share of the limit, without and with the error.

    The residual has the correlation exp(−τ²σ_Ẏ²/2σ_Y²), which has the two variances of the formula.
    """
    length = fit.sd_mm / fit.slope_sd
    points = int(np.clip(12 * np.ptp(fit.depth_m) / length, 150, 800))
    depth = np.linspace(fit.depth_m[0], fit.depth_m[-1], points)
    variances, modes = np.linalg.eigh(np.exp(-0.5 * ((depth[:, None] - depth) / length) ** 2))
    kept = variances > 1e-8 * variances[-1]
    root = fit.sd_mm * (modes[:, kept] * np.sqrt(variances[kept]) * np.where(modes[0, kept] < 0, -1, 1)).T
    mean, limits = fit.mean(depth), limit.on_side(fit.sign, depth)
    without, with_error = [], []
    for block, start in enumerate(range(0, draws, 5000)):
        rng = np.random.default_rng([seed, block])
        size = min(5000, draws - start)
        errors = rng.standard_normal((size, 1)) * accuracy * profile.height_m / 2
        between = ((mean + rng.standard_normal((size, len(root))) @ root) / limits).max(axis=1)
        without.append(np.maximum(between, limit.share(profile.depth_m, profile.mm).max()))
        with_error.append(np.maximum(between, limit.share(profile.depth_m, profile.mm + errors).max(axis=1)))
    return np.concatenate(without), np.concatenate(with_error)


def share_within(shares: Array, factor: float = 1.0) -> Probability:
    return Probability.from_counts(int(np.count_nonzero(shares <= factor)), shares.size)


def _phi(z: Any) -> Any:
    return scipy.special.ndtr(z)  # SciPy loads its parts on first use, which keeps the overview quick to open


def _scaled(depth: Array, fitted: Array) -> Array:
    return 2 * (depth - fitted[0]) / (fitted[-1] - fitted[0]) - 1


def _grid(fit: PolynomialFit, limit: Limit) -> Array:
    top, bottom = fit.depth_m[0], fit.depth_m[-1]
    corners = [depth for depth, _ in limit.points if top < depth < bottom]
    grid = np.linspace(top, bottom, _SEGMENTS + 1)
    return np.unique(np.concatenate([grid, corners]).round(9)) if corners else grid


def _crossings(depth: Array, margin: Array, fit: PolynomialFit) -> Array:
    """∫ν over each segment. It is exact for a straight Ω, so a sharp crossing is never stepped over."""
    z, step = margin / fit.sd_mm, np.diff(depth)
    slope = np.diff(margin) / step
    u = slope / fit.slope_sd
    speed = fit.slope_sd * np.exp(-0.5 * u**2) / _ROOT_TWO_PI - slope * _phi(-u)
    level = np.abs(np.diff(z)) < 1e-5
    density = np.where(
        level,
        np.exp(-0.5 * z[1:] ** 2) / _ROOT_TWO_PI,
        -np.diff(_phi(-z)) / np.where(level, 1.0, np.diff(z)),
    )
    return np.asarray(density / fit.sd_mm * speed * step)


def _problems(profile: Profile, fit: PolynomialFit, shares: Array, margin: Array) -> list[str]:
    top, bottom = fit.depth_m[0], fit.depth_m[-1]
    size, at = profile.peak
    nearest = float(profile.depth_m[shares.argmax()])
    problems = []
    if not top <= at <= bottom:
        problems.append(f"The largest movement, at {at:g} m, lies outside the window ({top:g} to {bottom:g} m).")
    elif not top <= nearest <= bottom:
        problems.append(
            f"The wall is nearest its limit at {nearest:g} m, outside the window ({top:g} to {bottom:g} m)."
        )
    if fit.sd_mm > 0.3 and (fit.r_squared < 0.98 or fit.sd_mm > 0.04 * abs(size)):
        problems.append(
            f"Poor fit: the polynomial misses the readings by {fit.sd_mm:.1f} mm (R² {fit.r_squared:.3f}), "
            "and the method takes that for randomness."
        )
    if margin[0] < 0:
        problems.append(f"The profile starts over the limit at {top:g} m, before any crossing can be counted.")
    elif margin.min() < 0:
        problems.append("The fitted mean is over the limit. That counts as one crossing, however far over it is.")
    if fit.depth_m.size < 2 * fit.coefficients.size:
        problems.append(f"Too few readings ({fit.depth_m.size}) to judge the scatter about a fit of this degree.")
    return problems
