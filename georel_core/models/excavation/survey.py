"""What one inclinometer survey says of the settlement now, and of the stages to come.

Each run is first made into what this casing would have read: relative to its fixed end, with the probe's errors and a
smooth error of the model. Everything is then learnt from those readings, and judged on runs that were held out.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from georel_core.base.errors import InputError
from georel_core.base.probability import Probability
from georel_core.base.records import Array, End, Indices
from georel_core.base.threads import one_blas_thread
from georel_core.models.excavation.case import Reading
from georel_core.models.excavation.runs import StagedRuns
from georel_core.reliability.curves.fitting import Fit, fit_curves
from georel_core.reliability.curves.index import Envelope
from georel_core.reliability.regression import normal_scores, ridge

FEWEST_RUNS = 100
_SHAPE_POINTS = 12
_RANDOM_MM = 0.09 / np.sqrt(0.5)  # over each metre, from 0.09 mm an interval
_LOST_MM = 1e6  # stands for a run that later collapsed or did not converge


@dataclass(frozen=True, eq=False)
class Measured:
    """Movement towards the pit. ``fixed_end`` is None if it is absolute, as when the top is surveyed."""

    depth_m: Array
    mm: Array
    fixed_end: End | None


@dataclass(frozen=True)
class Forecast:
    """The median and 90 % interval in mm, whose top is None if runs like this one often collapse.

    The ``errors`` are the root mean square of held-out runs' misses, as shares: from the largest reading alone, and
    from the whole profile.
    """

    median: float | None
    low: float | None
    high: float | None
    errors: tuple[float, float]


@dataclass(frozen=True)
class Outlook:
    """A stage's largest deflection and settlement. A probability is None where the runs do not support it."""

    stage: int
    deflection: Forecast
    settlement: Forecast
    probabilities: tuple[Probability | None, ...]


@dataclass(frozen=True)
class Moved:
    """An input's median and 90 % interval, before and after. ``shift`` is in prior standard deviations."""

    name: str
    prior: tuple[float, ...]
    posterior: tuple[float, ...]
    shift: float


@dataclass(frozen=True, eq=False)
class SurveyResult:
    """``curves`` are against this casing's largest reading. ``band_mm`` is the 5, 50 and 95 % of what it might read.

    Where the profile is ``outside`` what the model can produce, the outlooks rest on the largest reading alone.
    """

    stage: int
    largest_mm: float
    depth_m: Array
    mm: Array
    band_mm: Array
    curves: tuple[Fit, ...]
    outlooks: tuple[Outlook, ...]
    moved: tuple[Moved, ...]
    outside: bool
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def assess_survey(runs: StagedRuns, measured: Measured, stage: int, settings: Reading) -> SurveyResult:
    """``stage`` counts from 0. The outlooks are for that stage, the next and the last."""
    if not 0 <= stage < runs.stages:
        raise InputError(f"the stage must be from 1 to {runs.stages}.")
    if (done := np.flatnonzero(runs.finished(stage))).size < FEWEST_RUNS:
        raise InputError(f"a survey needs at least {FEWEST_RUNS} runs that finish its stage; there are {done.size}.")
    with one_blas_thread():
        depth, mm, seen, note = _as_read(runs, done, measured, stage, settings)
        everything = np.vstack([seen, mm])  # the survey is the last row
        size = np.maximum(everything.max(axis=1), 0.1)
        alone = np.column_stack([np.log(size), np.log(size) ** 2])
        whole = np.hstack(
            [
                alone,
                everything[:, np.unique(np.linspace(0, depth.size - 1, _SHAPE_POINTS).round().astype(int))]
                / size[:, None],
            ]
        )
        beyond = not size[:-1].min() <= size[-1] <= size[:-1].max()
        outside = beyond or not Envelope.of(np.delete(whole[:-1], 1, axis=1), 0.999).holds(np.delete(whole[-1], 1))
        curves = fit_curves(
            size[:-1], runs.largest(stage)[1][done], settings.thresholds_mm, 0.0, runs.seed, runs.tally(stage)
        )
        outlooks = tuple(
            _outlook(runs, done, later, (alone, whole), 0 if outside else 1, settings, beyond)
            for later in sorted({stage, min(stage + 1, runs.stages - 1), runs.stages - 1})
        )
        moved = () if outside else _moved({name: values[done] for name, values in runs.inputs.items()}, whole)
    warnings = [*runs.tally(runs.stages - 1).warnings]
    if beyond:
        warnings.append(
            f"The largest reading, {size[-1]:.1f} mm, is outside the {size[:-1].min():.1f} to {size[:-1].max():.1f} mm "
            "that the model produces at this stage, so there is no probability or forecast. Check the stage, then the "
            "model."
        )
    elif outside:
        warnings.append(
            "The model does not produce a profile of this shape, so the figures rest on the largest reading alone and "
            "deserve doubt. Check the stage, the casing's zero and the supports."
        )
    band = np.quantile(seen, [0.05, 0.5, 0.95], axis=0)
    return SurveyResult(
        stage, float(mm.max()), depth, mm, band, tuple(curves), outlooks, moved, outside, (note,), tuple(warnings)
    )


def _as_read(
    runs: StagedRuns, done: Indices, measured: Measured, stage: int, settings: Reading
) -> tuple[Array, Array, Array, str]:
    """The depths that the casing shares with the wall, its readings there, every run's, and a note on their zero."""
    top, toe = runs.depth_m[[0, -1]]
    shared = np.flatnonzero((measured.depth_m >= top - 1e-6) & (measured.depth_m <= toe + 1e-6))
    if shared.size < 3 or np.ptp(measured.depth_m[shared]) < (toe - top) / 3:
        raise InputError(f"the survey must cover at least a third of the wall, which runs from {top:g} to {toe:g} m.")
    rows = np.union1d(shared[:: shared.size // 80 + 1], [shared[-1], shared[measured.mm[shared].argmax()]])
    depth, end = measured.depth_m[rows], measured.depth_m[0 if measured.fixed_end == "top" else -1]
    wall = scipy.interpolate.CubicSpline(runs.depth_m, runs.deflection_mm[done, stage].astype(float), axis=1)
    rng, true, at = np.random.default_rng([runs.seed, 3]), wall(depth), np.append(depth, np.clip(end, top, toe))
    smooth = np.linalg.cholesky(np.exp(-(((at[:, None] - at) / ((toe - top) / 5)) ** 2)) + 1e-8 * np.eye(at.size))
    sd = np.hypot(settings.model_error_mm, settings.model_error_share * np.abs(true).max(axis=1, keepdims=True))
    seen = wall(at) + sd * rng.standard_normal((len(true), at.size)) @ smooth.T
    if measured.fixed_end is None or end > toe + 1:
        note = (
            "The survey is taken as absolute movement"
            + ", since the casing runs below the wall" * bool(measured.fixed_end)
            + "."
        )
    else:
        seen = seen - seen[:, -1:]
        note = (
            f"The casing is taken as still at {end:g} m, where the wall moves, so the runs are read relative to "
            "that depth too."
        )
    lever = np.abs(depth - end)
    walk = np.linalg.cholesky(_RANDOM_MM**2 * np.minimum.outer(lever, lever) + 0.01 * np.eye(depth.size))
    probe = (
        settings.accuracy / 2 * rng.standard_normal((len(true), 1)) * lever + rng.standard_normal(true.shape) @ walk.T
    )
    return depth, measured.mm[rows], seen[:, :-1] + probe, note


def _outlook(
    runs: StagedRuns,
    done: Indices,
    stage: int,
    features: tuple[Array, Array],
    used: int,
    settings: Reading,
    beyond: bool,
) -> Outlook:
    """A run that does not reach this stage counts as past every limit."""
    values = np.column_stack(runs.largest(stage))[done]
    stood, logs = np.isfinite(values[:, 0]), np.log(np.maximum(np.nan_to_num(values, nan=_LOST_MM), 0.1))
    if stood.sum() < FEWEST_RUNS // 2:
        nothing = Forecast(None, None, None, (np.nan, np.nan))
        return Outlook(stage, nothing, nothing, (None,) * len(settings.thresholds_mm))
    predictions, errors = [], []
    for given in features:
        fit, held_out = ridge(given[:-1][stood], logs[stood])
        predictions.append(predicted := fit(given))
        predicted[:-1][stood] = held_out
        errors.append(np.sqrt(((held_out - logs[stood]) ** 2).mean(axis=0)))
    forecasts, (*others, own) = [], predictions[used]
    for k, (each, gain) in enumerate(zip(np.transpose(others), np.transpose(errors).tolist(), strict=True)):
        like = np.argsort(np.abs(each - own[k]))[: max(len(each) // 8, 60)]  # the misses of runs like this one
        points = np.exp(np.quantile(own[k] + logs[like, k] - each[like], [0.5, 0.05, 0.95], method="nearest"))
        median, low, high = (None if beyond or one > _LOST_MM / 100 else one for one in points.tolist())
        forecasts.append(Forecast(median, low, high, tuple(gain)))
    fits = fit_curves(predictions[used][:-1, 1], np.exp(logs[:, 1]), settings.thresholds_mm, 0.0, runs.seed)
    chances = tuple(None if beyond else probability_at(fit, own[1], predictions[used][:-1, 1]) for fit in fits)
    return Outlook(stage, forecasts[0], forecasts[1], chances)


def probability_at(fit: Fit, reading: float, readings: Array) -> Probability | None:
    """Where almost no run is on one side of the limit there is no curve, but the count still bounds the probability.

    It rises with the reading, so the runs that read more bound it from above, and those that read less from below.
    """
    if fit.method is not None or not readings.min() <= reading <= readings.max():
        return fit.curve.probability(reading)
    failures = round(fit.prior.value * readings.size)
    more = int((readings >= reading).sum())
    less = int((readings <= reading).sum())
    if failures < readings.size / 2:
        return Probability(0.0, 0.0, Probability.from_counts(min(failures, more), more).high)
    return Probability(1.0, Probability.from_counts(max(less - readings.size + failures, 0), less).low, 1.0)


def _moved(inputs: dict[str, Array], features: Array) -> tuple[Moved, ...]:
    """By regression of each input's normal score on the profile. Most moved first."""
    if not inputs:
        return ()
    scores = normal_scores(np.column_stack(list(inputs.values())))
    fit, held_out = ridge(features[:-1], scores)
    points, found = np.array([0, -1.645, 1.645]), []
    for (name, values), shift, sd in zip(
        inputs.items(), fit(features[-1:])[0], (scores - held_out).std(axis=0), strict=True
    ):
        prior, posterior = (
            tuple(np.quantile(values, scipy.special.ndtr(z)).tolist()) for z in (points, shift + min(sd, 1) * points)
        )
        found.append(Moved(name, prior, posterior, float(shift)))
    return tuple(sorted(found, key=lambda one: -abs(one.shift)))
