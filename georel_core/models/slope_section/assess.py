"""A section's probability of sliding: before any reading, and against the water's level at a piezometer."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from georel_core.base.errors import InputError
from georel_core.base.probability import Probability
from georel_core.base.records import Array
from georel_core.models.slope_section import kernels
from georel_core.models.slope_section.case import WATER, Tip
from georel_core.models.slope_section.model import SectionModel, Slip
from georel_core.reliability.curves.curve import Curve
from georel_core.reliability.curves.fitting import Fit
from georel_core.reliability.curves.sampled import Sampling, sample_curve
from georel_core.reliability.estimate import Model
from georel_core.reliability.regression import ridge
from georel_core.reliability.subset import subset_simulation

_PILOT = 3000
_RARE = 0.01
_MOST_DRAWN = 40
_MOST_VALUES = 5e7  # of the inputs that are held at once
_SKIN_M = 0.5
_POINTS = (0.05, 0.5, 0.95)


@dataclass(frozen=True, eq=False)
class Spread:
    """Of a few thousand samples: the 5, 50 and 95 % points of F, the share that fail, and the worst surfaces.

    ``shares`` are each input's share of the variance of ln F that a linear fit explains.
    """

    factors: tuple[float, ...]
    failing: float
    worst: tuple[Slip, ...]
    shares: dict[str, float]


class LoadTest(NamedTuple):
    """The slope has stood with its water input at ``water``, which the model gives this ``probability``."""

    water: float
    probability: Probability


def spread_of(model: SectionModel, seed: int) -> Spread:
    """A field's share is that of all its terms."""
    u = np.random.default_rng([seed, 5]).standard_normal((_PILOT, model.inputs.dimension))
    factors, surfaces = model.search(model.inputs.from_standard(u))
    failed = np.flatnonzero(factors <= 1)
    worst = failed[:_MOST_DRAWN] if failed.size >= 10 else np.argsort(factors)[:10]
    fit, _ = ridge(model.inputs.correlated(u), np.log(np.maximum(factors, 0.01))[:, None])
    squares = fit.slopes[:, 0] ** 2
    shares: dict[str, float] = {}
    for name, square in zip(model.inputs.random_names, squares / (squares.sum() or 1), strict=True):
        owner = next((field.name for field in model.fields if name.startswith(f"{field.name} term")), name)
        shares[owner] = shares.get(owner, 0) + float(square)
    return Spread(
        factors=tuple(np.quantile(factors, _POINTS).tolist()),
        failing=failed.size / _PILOT,
        worst=tuple(model.slip(factors[row], surfaces[row]) for row in worst),
        shares=dict(sorted(shares.items(), key=lambda pair: -pair[1])),
    )


def water_for(model: SectionModel, tip: Tip, level_m: Array | float) -> Array:
    """The water input that puts the line at this level over a piezometer."""
    low, rise = model.case.section.water_at(tip.x_m)
    return np.asarray((level_m - low) / rise)


def factor_band(model: SectionModel, tip: Tip, level_m: float, error_m: float, seed: int) -> tuple[float, ...]:
    """The 5, 50 and 95 % points of F with the water read at this level."""
    x = model.inputs.sample(1000, seed).copy()
    true_m = level_m + error_m * np.random.default_rng([seed, 6]).standard_normal(len(x))
    x[:, kernels.WATER] = water_for(model, tip, true_m)
    return tuple(np.quantile(model.search(x)[0], _POINTS).tolist())


def load_test(model: SectionModel, water: float, seed: int) -> LoadTest:
    """How likely the model makes it that the slope stood with this water."""
    stood = _margin_in_test(model, water, model.inputs.sample(20_000, seed + 1)) > 0
    if stood.mean() < 0.02:
        raise InputError("almost no sample stands with that water, so the model is wrong, or the readings are.")
    return LoadTest(water, Probability.from_counts(int(stood.sum()), stood.size))


def _margin_in_test(model: SectionModel, water: float, x: Array) -> Array:
    """With that water, and no earthquake or surcharge, since nothing says that either was there."""
    then = x.copy()
    then[:, kernels.WATER] = water
    then[:, kernels.SEISMIC] = 0
    then[:, kernels.SOILS + 3 * len(model.case.soils) : len(model.case.variables)] = 0
    return model.margin(then)


def sliding(
    model: SectionModel,
    spread: Spread,
    tip: Tip | None,
    error_m: float,
    samples: int,
    seed: int,
    sampling: Sampling = "auto",
    test: LoadTest | None = None,
) -> Fit:
    """The curve against the water's level at a piezometer. Without one, or with fixed water, it has only its prior.

    After a load test, P(slides | it stood) = P(slides and it stood)/P(it stood).
    """

    def margin(x: Array) -> Array:
        now = model.margin(x)
        return now if test is None else np.maximum(now, -_margin_in_test(model, test.water, x))

    if sampling == "auto":
        sampling = "subset" if spread.failing < _RARE else "plain"
    if samples * len(model.inputs.names) > 20 * _MOST_VALUES:
        raise InputError(f"{samples:,} samples of {len(model.inputs.names)} inputs is over the limit; use fewer.")
    if tip is None or WATER not in model.inputs.random_names:
        fit = _prior_only(margin, model, samples, seed, sampling)
    else:
        low, rise = model.case.section.water_at(tip.x_m)
        fit = sample_curve(
            margin, lambda x: low + rise * x[:, kernels.WATER], model.inputs, samples, error_m, seed, sampling
        )
    return fit if test is None else _given(fit, test.probability)


def _prior_only(margin: Model, model: SectionModel, samples: int, seed: int, sampling: Sampling) -> Fit:
    if sampling == "subset":
        estimate = subset_simulation(margin, model.inputs, max(samples // 20, 1000), seed=seed)
        return Fit(estimate.probability, Curve.empty(), estimate.evaluations, seed, estimate.warnings)
    failures = 0
    for block, first in enumerate(range(0, samples, 10_000)):
        u = np.random.default_rng([seed, 0, block]).standard_normal(
            (min(10_000, samples - first), model.inputs.dimension)
        )
        failures += int((margin(model.inputs.from_standard(u)) <= 0).sum())
    return Fit(Probability.from_counts(failures, samples), Curve.empty(), samples, seed)


def _given(fit: Fit, stood: Probability) -> Fit:
    def divided(curve: Curve) -> Curve:
        value, low, high = np.minimum([curve.value / stood.value, curve.low / stood.high, curve.high / stood.low], 1)
        return replace(curve, value=value, low=low, high=high)

    prior = fit.prior
    given = (min(share, 1.0) for share in (prior.value / stood.value, prior.low / stood.high, prior.high / stood.low))
    estimators = {name: divided(curve) for name, curve in fit.estimators.items()}
    return replace(fit, prior=Probability(*given), curve=divided(fit.curve), estimators=estimators, check=())


def search_warnings(model: SectionModel, critical: Slip, worst: tuple[Slip, ...] = ()) -> list[str]:
    """On a critical surface that the search's limits may have shaped, and on a field that its terms smooth."""
    ground = model.ground
    close_m = 2e-3 * (ground.right - ground.left)

    def at_edge(slip: Slip) -> bool:
        ends = slip.points[[0, -1], :1]
        is_free = np.ptp(ground.limits, axis=1, keepdims=True) > 0
        return bool(((np.abs(ends - ground.limits) < close_m) & is_free).any())

    warnings = []
    if at_edge(critical) or sum(map(at_edge, worst)) > len(worst) / 4:
        which = "The critical surface touches" if at_edge(critical) else "Many of the worst surfaces touch"
        warnings.append(
            f"{which} the edge of the search, so a worse one may lie beyond. Extend the ground, or the limits."
        )
    x, level = critical.points.T
    if level.min() - ground.bottom < 2e-3 * (ground.top - ground.bottom):
        warnings.append("The critical surface touches the firm base. Unless the ground there is firm, lower it.")
    depth_m = float((np.interp(x, *np.transpose(model.case.section.ground_m)) - level).max())
    if depth_m < _SKIN_M and not ground.least_depth:
        warnings.append(
            f"The critical surface is a skin slip, {depth_m:.2f} m deep. Set a least depth to look past it."
        )
    warnings += [
        f"The field of {field.name} keeps only {100 * field.kept:.0f} % of its variance, so it is too smooth."
        for field in model.fields
        if field.kept < 0.75
    ]
    return warnings
