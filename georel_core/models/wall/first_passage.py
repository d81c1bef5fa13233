"""First-passage reliability of a wall: Applied Sciences 9(24), 5466 (2019), doi:10.3390/app9245466.

The profile is a polynomial mean plus a stationary Gaussian residual Y. With Ω the limit less the mean,
Y crosses it upward at the rate

    ν = φ(Ω/σ_Y)/σ_Y · [σ_Ẏ·φ(Ω̇/σ_Ẏ) − Ω̇·Φ(−Ω̇/σ_Ẏ)]

and stays under it with probability L = Φ(Ω₀/σ_Y)·exp(−∫ν), taken down the fitted depths from their top.
A dot is a derivative with depth. An ``accuracy`` is the systematic error in mm/m, as two standard deviations.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.polynomial import legendre

from georel_core.base.probability import Probability
from georel_core.base.records import Array
from georel_core.models.wall.case import Limit
from georel_core.models.wall.profile import Profile

_SEGMENTS = 400
_SMALLEST_SD = 1e-6
_BLOCK = 5000  # simulated profiles to a seed
_ROOT_TWO_PI = np.sqrt(2 * np.pi)


@dataclass(frozen=True, eq=False)
class PolynomialFit:
    """The mean and residual of the profile, mirrored by ``sign`` so that it moves the positive way.

    ``depth_m`` are the fitted depths, and ``coefficients`` those of Legendre polynomials over their range.
    ``sd_mm`` is σ_Y, and ``slope_sd`` is σ_Ẏ in mm/m.
    """

    depth_m: Array
    coefficients: Array
    sign: float
    sd_mm: float
    slope_sd: float
    r_squared: float

    def mean(self, depth_m: Array) -> Array:
        """The mirrored mean in mm at any depths."""
        return np.asarray(legendre.legval(_to_unit_range(depth_m, self.depth_m), self.coefficients))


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


class SimulatedShares(NamedTuple):
    """Draws of the largest share of the limit, without the instrument's systematic error and with it."""

    without_error: Array
    with_error: Array


def default_window(profile: Profile) -> tuple[float, float]:
    """The middle half of the depth, as in the paper, or the half around the peak if that is not well inside."""
    top = float(profile.depth_m[0])
    toe = float(profile.depth_m[-1])
    if 0 <= top < toe / 4:  # the first reading is near the ground, so the depth is counted from there
        top = 0.0
    quarter = (toe - top) / 4
    centre = top + 2 * quarter
    peak_depth = profile.peak.depth_m
    if abs(peak_depth - centre) > 0.6 * quarter:
        centre = min(max(peak_depth, top + quarter), toe - quarter)
    return centre - quarter, centre + quarter


def fit_polynomial(profile: Profile, window: tuple[float, float] | None, degree: int) -> PolynomialFit | str:
    """Fit the readings and their slopes by least squares with one degree, or say why that cannot be done.

    The slopes are finite differences, with the first one repeated. σ_Y and σ_Ẏ are the root mean squares of the two
    residuals, dividing by the number of readings.
    """
    top, bottom = window or default_window(profile)
    inside = (profile.depth_m >= top - 1e-9) & (profile.depth_m <= bottom + 1e-9)
    if inside.sum() < degree + 2:
        return (
            f"Too few readings: degree {degree} needs at least {degree + 2}, "
            f"and the window from {top:g} to {bottom:g} m holds {inside.sum()}."
        )
    sign = -1.0 if profile.peak.mm < 0 else 1.0
    depth = profile.depth_m[inside]
    values = sign * profile.mm[inside]
    if np.ptp(values) == 0:
        return "The readings in the window are all the same, so there is nothing to fit."
    slopes = np.diff(values) / np.diff(depth)
    targets = np.column_stack([values, np.concatenate([slopes[:1], slopes])])
    design = legendre.legvander(_to_unit_range(depth, depth), degree)
    coefficients, *_ = np.linalg.lstsq(design, targets)
    variance, slope_variance = np.mean((targets - design @ coefficients) ** 2, axis=0)
    return PolynomialFit(
        depth_m=depth,
        coefficients=coefficients[:, 0].astype(float),
        sign=sign,
        sd_mm=max(float(np.sqrt(variance)), _SMALLEST_SD),
        slope_sd=max(float(np.sqrt(slope_variance)), _SMALLEST_SD),
        r_squared=float(1 - variance / values.var()),
    )


def first_passage(profile: Profile, fit: PolynomialFit | str, limit: Limit, accuracy: float) -> FirstPassage:
    """The three reliabilities, or only a warning if ``fit`` is the reason why there is no polynomial.

    With the module's L: L_nme is L if every reading is within the limit, and otherwise 0. L_me = L·L_pc.
    """
    if isinstance(fit, str):
        return FirstPassage(l_nme=None, l_pc=None, l_me=None, r_squared=None, warnings=(fit,), holds=False)
    depth = _integration_depths(fit, limit)
    margin = _margin(fit, limit, depth)
    starts_under = _normal_cdf(margin[0] / fit.sd_mm)
    stays_under = float(starts_under * np.exp(-_crossings(depth, margin, fit).sum()))
    l_pc = point_control(profile, limit, accuracy)

    shares = limit.share(profile.depth_m, profile.mm)
    problems = _problems(profile, fit, shares, margin)
    warnings = list(problems)
    if fit.sign < 0:
        warnings.append("The wall moves the negative way, so the profile was mirrored.")
    return FirstPassage(
        l_nme=stays_under if shares.max() <= 1 else 0.0,
        l_pc=l_pc,
        l_me=stays_under * l_pc,
        r_squared=fit.r_squared,
        warnings=tuple(warnings),
        holds=not problems,
    )


def point_control(profile: Profile, limit: Limit, accuracy: float) -> float:
    """L_pc: the probability that every reading y is within its limit, under one error that they all share.

    At a height h from the fixed end, that error has the standard deviation σ = accuracy·h/2, so

        L_pc = Φ(min (limit − y)/σ) − Φ(max (−limit − y)/σ)

    A resultant is never negative, so it has no second term.
    """
    depth = profile.depth_m
    sd = accuracy * profile.height_m / 2
    is_exact = sd == 0
    if (limit.share(depth, profile.mm)[is_exact] > 1).any():
        return 0.0
    has_error = ~is_exact
    room_above = limit.on_side(1, depth) - profile.mm
    room_below = -limit.on_side(-1, depth) - profile.mm
    largest_error = np.min(room_above[has_error] / sd[has_error], initial=np.inf)
    smallest_error = np.max(room_below[has_error] / sd[has_error], initial=-np.inf)
    probability = _normal_cdf(largest_error)
    if len(profile.parts) == 1:
        probability -= _normal_cdf(smallest_error)
    return max(0.0, float(probability))


def upcrossing_rate(fit: PolynomialFit, limit: Limit) -> tuple[Array, Array]:
    """Depths, and ν: the crossings of the limit to be expected per metre there."""
    depth = _integration_depths(fit, limit)
    middles = (depth[1:] + depth[:-1]) / 2
    return middles, _crossings(depth, _margin(fit, limit, depth), fit) / np.diff(depth)


def simulated_shares(
    profile: Profile, fit: PolynomialFit, limit: Limit, accuracy: float, draws: int, seed: int
) -> SimulatedShares:
    """The paper's Monte Carlo check: the largest share of the limit, at the readings or on a simulated profile.

    The paper names no correlation for the residual. This uses exp(−τ²σ_Ẏ²/2σ_Y²), which has the formula's two
    variances, and draws from its eigenvectors.
    """
    correlation_length = fit.sd_mm / fit.slope_sd
    points = int(np.clip(12 * np.ptp(fit.depth_m) / correlation_length, 150, 800))
    depth = np.linspace(fit.depth_m[0], fit.depth_m[-1], points)
    correlation = np.exp(-0.5 * ((depth[:, None] - depth) / correlation_length) ** 2)
    variances, modes = np.linalg.eigh(correlation)
    significant = variances > 1e-8 * variances[-1]
    signs = np.where(modes[0, significant] < 0, -1, 1)  # an eigenvector's own sign is arbitrary
    basis = fit.sd_mm * (modes[:, significant] * np.sqrt(variances[significant]) * signs).T

    mean = fit.mean(depth)
    limit_mm = limit.on_side(fit.sign, depth)
    at_readings = limit.share(profile.depth_m, profile.mm).max()
    without_error = []
    with_error = []
    for block, start in enumerate(range(0, draws, _BLOCK)):
        rng = np.random.default_rng([seed, block])
        size = min(_BLOCK, draws - start)
        errors = rng.standard_normal((size, 1)) * accuracy * profile.height_m / 2
        residuals = rng.standard_normal((size, len(basis))) @ basis
        between_readings = ((mean + residuals) / limit_mm).max(axis=1)
        at_readings_with_error = limit.share(profile.depth_m, profile.mm + errors).max(axis=1)
        without_error.append(np.maximum(between_readings, at_readings))
        with_error.append(np.maximum(between_readings, at_readings_with_error))
    return SimulatedShares(np.concatenate(without_error), np.concatenate(with_error))


def share_within(shares: Array, factor: float = 1.0) -> Probability:
    """The share of the draws that stay within ``factor`` times the limit, with Wilson's 95 % interval."""
    return Probability.from_counts(int(np.count_nonzero(shares <= factor)), shares.size)


def _normal_cdf(z: Any) -> Any:
    return scipy.special.ndtr(z)  # SciPy loads its parts on first use, which keeps the overview quick to open


def _to_unit_range(depth: Array, fitted_depth: Array) -> Array:
    """Depths on the scale where the fitted ones run from −1 to 1."""
    return 2 * (depth - fitted_depth[0]) / (fitted_depth[-1] - fitted_depth[0]) - 1


def _margin(fit: PolynomialFit, limit: Limit, depth: Array) -> Array:
    """Ω in mm."""
    return limit.on_side(fit.sign, depth) - fit.mean(depth)


def _integration_depths(fit: PolynomialFit, limit: Limit) -> Array:
    """Even steps over the fitted depths, and each corner of the limit among them."""
    top, bottom = fit.depth_m[[0, -1]]
    even = np.linspace(top, bottom, _SEGMENTS + 1)
    corners = [depth for depth, _ in limit.points if top < depth < bottom]
    if not corners:
        return even
    return np.unique(np.concatenate([even, corners]).round(9))


def _crossings(depth: Array, margin: Array, fit: PolynomialFit) -> Array:
    """∫ν over each segment. It is exact for a straight Ω, so a sharp crossing is never stepped over.

    On a segment Ω̇ is constant, and with z = Ω/σ_Y the mean of φ(z) is ΔΦ(z)/Δz.
    """
    segment_length = np.diff(depth)
    margin_slope = np.diff(margin) / segment_length
    u = margin_slope / fit.slope_sd
    # The square bracket of ν: the mean of max(Ẏ − Ω̇, 0).
    mean_excess_slope = fit.slope_sd * np.exp(-0.5 * u**2) / _ROOT_TWO_PI - margin_slope * _normal_cdf(-u)

    z = margin / fit.sd_mm
    is_level = np.abs(np.diff(z)) < 1e-5
    density_if_level = np.exp(-0.5 * z[1:] ** 2) / _ROOT_TWO_PI
    density_if_sloping = -np.diff(_normal_cdf(-z)) / np.where(is_level, 1.0, np.diff(z))
    mean_density = np.where(is_level, density_if_level, density_if_sloping)
    return np.asarray(mean_density / fit.sd_mm * mean_excess_slope * segment_length)


def _problems(profile: Profile, fit: PolynomialFit, shares: Array, margin: Array) -> list[str]:
    """Each reason why the method does not hold for this survey."""
    top, bottom = fit.depth_m[[0, -1]]
    peak = profile.peak
    nearest_limit = float(profile.depth_m[shares.argmax()])
    problems = []
    if not top <= peak.depth_m <= bottom:
        problems.append(
            f"The largest movement, at {peak.depth_m:g} m, lies outside the window ({top:g} to {bottom:g} m)."
        )
    elif not top <= nearest_limit <= bottom:
        problems.append(
            f"The wall is nearest its limit at {nearest_limit:g} m, outside the window ({top:g} to {bottom:g} m)."
        )
    if fit.sd_mm > 0.3 and (fit.r_squared < 0.98 or fit.sd_mm > 0.04 * abs(peak.mm)):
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
