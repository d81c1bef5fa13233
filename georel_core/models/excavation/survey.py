"""What one inclinometer survey says of the settlement now, and of the stages to come.

Each run is first made into what this casing would have read: relative to its fixed end, with the probe's errors and a
smooth error of the model. Everything is then learnt from those readings, and tested on runs that were held out.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from georel_core.base.errors import InputError
from georel_core.base.probability import Probability
from georel_core.base.records import Array, End, Indices, Mask
from georel_core.base.threads import one_blas_thread
from georel_core.models.excavation.case import Reading
from georel_core.models.excavation.runs import StagedRuns
from georel_core.reliability.curves.fitting import Fit, fit_curves
from georel_core.reliability.curves.index import Envelope
from georel_core.reliability.regression import normal_scores, ridge

FEWEST_RUNS = 100
_SHAPE_POINTS = 12
_MOST_DEPTHS = 80  # a longer survey is thinned to about this many
_LEAST_MM = 0.1  # keeps logarithms finite
_RANDOM_MM = 0.09 / np.sqrt(0.5)  # over each metre, from 0.09 mm an interval
_LOST_MM = 1e6  # stands for a run that later collapsed or did not converge
_DEFLECTION, _SETTLEMENT = range(2)  # the columns of what is forecast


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


class _AsRead(NamedTuple):
    """The depths that the casing shares with the wall, its readings there, every run's, and a note on their zero."""

    depth_m: Array
    survey_mm: Array
    runs_mm: Array
    note: str


class _Features(NamedTuple):
    """What the regressions read, with a row for each run and a last one for the survey.

    For a largest reading s, ``of_largest`` is ln s and (ln s)². ``shape`` is the readings at a few depths, over s.
    """

    largest_mm: Array
    of_largest: Array
    shape: Array

    @property
    def of_profile(self) -> Array:
        """The largest reading's features and the shape together."""
        return np.hstack([self.of_largest, self.shape])


class _Prediction(NamedTuple):
    """The logarithms of the largest deflection and settlement, as a regression predicts them for runs and survey.

    ``error`` is the root mean square miss in each, for runs that are left out of the fit in turn.
    """

    runs: Array
    survey: Array
    error: Array


def assess_survey(runs: StagedRuns, measured: Measured, stage: int, settings: Reading) -> SurveyResult:
    """Compare a survey with the runs at its stage, from 0, and forecast that stage, the next and the last."""
    if not 0 <= stage < runs.stages:
        raise InputError(f"the stage must be from 1 to {runs.stages}.")
    finished = np.flatnonzero(runs.finished(stage))
    if finished.size < FEWEST_RUNS:
        raise InputError(
            f"a survey needs at least {FEWEST_RUNS} runs that finish its stage; there are {finished.size}."
        )
    last_stage = runs.stages - 1
    with one_blas_thread():
        read = _as_read(runs, finished, measured, stage, settings)
        features = _features(read)
        largest_of_runs = features.largest_mm[:-1]
        largest_of_survey = features.largest_mm[-1]
        out_of_range = not largest_of_runs.min() <= largest_of_survey <= largest_of_runs.max()
        outside = out_of_range or not _is_like_the_runs(features)

        settlement_mm = runs.largest(stage).settlement_mm[finished]
        curves = fit_curves(largest_of_runs, settlement_mm, settings.thresholds_mm, 0.0, runs.seed, runs.tally(stage))
        outlooks = tuple(
            _outlook(runs, finished, later, features, settings, use_profile=not outside, out_of_range=out_of_range)
            for later in sorted({stage, min(stage + 1, last_stage), last_stage})
        )
        moved: tuple[Moved, ...] = ()
        if not outside:
            moved = _moved({name: values[finished] for name, values in runs.inputs.items()}, features.of_profile)

    warnings = list(runs.tally(last_stage).warnings)
    if out_of_range:
        warnings.append(
            f"The largest reading, {largest_of_survey:.1f} mm, is outside the {largest_of_runs.min():.1f} to "
            f"{largest_of_runs.max():.1f} mm that the model produces at this stage, so there is no probability or "
            "forecast. Check the stage, then the model."
        )
    elif outside:
        warnings.append(
            "The model does not produce a profile of this shape, so the figures rest on the largest reading alone and "
            "deserve doubt. Check the stage, the casing's zero and the supports."
        )
    return SurveyResult(
        stage=stage,
        largest_mm=float(read.survey_mm.max()),
        depth_m=read.depth_m,
        mm=read.survey_mm,
        band_mm=np.quantile(read.runs_mm, [0.05, 0.5, 0.95], axis=0),
        curves=tuple(curves),
        outlooks=outlooks,
        moved=moved,
        outside=outside,
        notes=(read.note,),
        warnings=tuple(warnings),
    )


def _as_read(runs: StagedRuns, finished: Indices, measured: Measured, stage: int, settings: Reading) -> _AsRead:
    """What this casing would have read in each run: the wall's deflection, with the model's and the probe's errors."""
    top_m, toe_m = runs.depth_m[[0, -1]]
    rows = _rows_on_wall(measured, top_m, toe_m)
    depth_m = measured.depth_m[rows]
    fixed_m = measured.depth_m[0] if measured.fixed_end == "top" else measured.depth_m[-1]
    deflection_at = scipy.interpolate.CubicSpline(
        runs.depth_m, runs.deflection_mm[finished, stage].astype(float), axis=1
    )
    rng = np.random.default_rng([runs.seed, 3])

    # The model's error is drawn at the readings' depths and, in a last column, at the casing's fixed end.
    with_fixed_end = np.append(depth_m, np.clip(fixed_m, top_m, toe_m))
    largest_mm = np.abs(deflection_at(depth_m)).max(axis=1, keepdims=True)
    error_mm = _model_errors(with_fixed_end, toe_m - top_m, largest_mm, settings, rng)
    wall_mm = deflection_at(with_fixed_end) + error_mm
    runs_mm = wall_mm[:, :-1]

    if measured.fixed_end is None:
        note = "The survey is taken as absolute movement."
    elif fixed_m > toe_m + 1:
        note = "The survey is taken as absolute movement, since the casing runs below the wall."
    else:
        runs_mm = runs_mm - wall_mm[:, -1:]
        note = (
            f"The casing is taken as still at {fixed_m:g} m, where the wall moves, so the runs are read relative to "
            "that depth too."
        )
    runs_mm = runs_mm + _probe_errors(np.abs(depth_m - fixed_m), finished.size, settings, rng)
    return _AsRead(depth_m, measured.mm[rows], runs_mm, note)


def _rows_on_wall(measured: Measured, top_m: float, toe_m: float) -> Indices:
    """The survey's rows within the wall's depth. If they are thinned, the last and the largest stay."""
    on_wall = np.flatnonzero((measured.depth_m >= top_m - 1e-6) & (measured.depth_m <= toe_m + 1e-6))
    if on_wall.size < 3 or np.ptp(measured.depth_m[on_wall]) < (toe_m - top_m) / 3:
        raise InputError(
            f"the survey must cover at least a third of the wall, which runs from {top_m:g} to {toe_m:g} m."
        )
    thinned = on_wall[:: on_wall.size // _MOST_DEPTHS + 1]
    largest = on_wall[measured.mm[on_wall].argmax()]
    return np.union1d(thinned, [on_wall[-1], largest])


def _model_errors(
    depth_m: Array, wall_length_m: float, largest_mm: Array, settings: Reading, rng: np.random.Generator
) -> Array:
    """A smooth normal error for each run, as (runs, depths), in mm.

    Its sd is √(model_error_mm² + (model_error_share·largest deflection)²), and its correlation is exp(−(Δz/ℓ)²) with
    ℓ a fifth of the wall's length.
    """
    correlation = np.exp(-(((depth_m[:, None] - depth_m) / (wall_length_m / 5)) ** 2))
    factor = np.linalg.cholesky(correlation + 1e-8 * np.eye(depth_m.size))
    sd_mm = np.hypot(settings.model_error_mm, settings.model_error_share * largest_mm)
    return (sd_mm * rng.standard_normal((len(largest_mm), depth_m.size))) @ factor.T


def _probe_errors(from_fixed_end_m: Array, run_count: int, settings: Reading, rng: np.random.Generator) -> Array:
    """The probe's error for each run, as (runs, depths), in mm.

    It is a lean with an sd of half the stated accuracy, and a random walk, both from the fixed end, with an
    independent 0.1 mm at each depth.
    """
    depth_count = from_fixed_end_m.size
    lean_mm = settings.accuracy / 2 * rng.standard_normal((run_count, 1)) * from_fixed_end_m
    walk_covariance = _RANDOM_MM**2 * np.minimum.outer(from_fixed_end_m, from_fixed_end_m)
    factor = np.linalg.cholesky(walk_covariance + 0.01 * np.eye(depth_count))
    return lean_mm + rng.standard_normal((run_count, depth_count)) @ factor.T


def _features(read: _AsRead) -> _Features:
    profiles_mm = np.vstack([read.runs_mm, read.survey_mm])
    largest_mm = np.maximum(profiles_mm.max(axis=1), _LEAST_MM)
    shape_columns = np.unique(np.linspace(0, read.depth_m.size - 1, _SHAPE_POINTS).round().astype(int))
    return _Features(
        largest_mm=largest_mm,
        of_largest=np.column_stack([np.log(largest_mm), np.log(largest_mm) ** 2]),
        shape=profiles_mm[:, shape_columns] / largest_mm[:, None],
    )


def _is_like_the_runs(features: _Features) -> bool:
    """Whether the survey's ln s and shape are within the Mahalanobis distance that holds 99.9 % of the runs."""
    without_square = np.delete(features.of_profile, 1, axis=1)
    return bool(Envelope.of(without_square[:-1], 0.999).holds(without_square[-1]))


def _outlook(
    runs: StagedRuns,
    finished: Indices,
    stage: int,
    features: _Features,
    settings: Reading,
    use_profile: bool,
    out_of_range: bool,
) -> Outlook:
    """The forecast for one stage, from the runs that ``finished`` the survey's.

    A run that does not reach this stage counts as past every limit. A survey ``out_of_range`` gets only the errors.
    """
    no_probabilities = (None,) * len(settings.thresholds_mm)
    largest_mm = np.column_stack(runs.largest(stage))[finished]
    reached_stage = np.isfinite(largest_mm[:, _DEFLECTION])
    if reached_stage.sum() < FEWEST_RUNS // 2:
        nothing = Forecast(None, None, None, (np.nan, np.nan))
        return Outlook(stage, nothing, nothing, no_probabilities)

    true_logs = np.log(np.maximum(np.nan_to_num(largest_mm, nan=_LOST_MM), _LEAST_MM))
    from_largest = _predict(features.of_largest, true_logs, reached_stage)
    from_profile = _predict(features.of_profile, true_logs, reached_stage)
    prediction = from_profile if use_profile else from_largest

    def forecast(column: int) -> Forecast:
        errors = (float(from_largest.error[column]), float(from_profile.error[column]))
        if out_of_range:
            return Forecast(None, None, None, errors)
        median, low, high = _quantiles_mm(prediction.survey[column], prediction.runs[:, column], true_logs[:, column])
        return Forecast(median, low, high, errors)

    if out_of_range:
        return Outlook(stage, forecast(_DEFLECTION), forecast(_SETTLEMENT), no_probabilities)

    # The predicted settlement is taken as the monitored value of a curve, which is read at the survey's.
    predicted = prediction.runs[:, _SETTLEMENT]
    fits = fit_curves(predicted, np.exp(true_logs[:, _SETTLEMENT]), settings.thresholds_mm, 0.0, runs.seed)
    probabilities = tuple(probability_at(fit, prediction.survey[_SETTLEMENT], predicted) for fit in fits)
    return Outlook(stage, forecast(_DEFLECTION), forecast(_SETTLEMENT), probabilities)


def _predict(features: Array, true_logs: Array, fitted: Mask) -> _Prediction:
    """By ridge regression on the ``fitted`` runs. Each of those is predicted by a fit that leaves it out."""
    fit, held_out = ridge(features[:-1][fitted], true_logs[fitted])
    predicted = fit(features)
    of_runs = predicted[:-1]
    of_runs[fitted] = held_out
    error = np.sqrt(((held_out - true_logs[fitted]) ** 2).mean(axis=0))
    return _Prediction(runs=of_runs, survey=predicted[-1], error=error)


def _quantiles_mm(survey_log: float, predicted_logs: Array, true_logs: Array) -> list[float | None]:
    """The median, 5 % and 95 % points of the survey's prediction plus the misses of runs like it.

    Those are the eighth of the runs, and at least 60, whose predictions are nearest. A point that falls on a lost run
    is None.
    """
    nearest = np.argsort(np.abs(predicted_logs - survey_log))[: max(len(predicted_logs) // 8, 60)]
    possible_logs = survey_log + true_logs[nearest] - predicted_logs[nearest]
    quantiles_mm = np.exp(np.quantile(possible_logs, [0.5, 0.05, 0.95], method="nearest"))
    return [None if mm > _LOST_MM / 100 else mm for mm in quantiles_mm.tolist()]


def probability_at(fit: Fit, reading: float, readings: Array) -> Probability | None:
    """A curve's probability at a reading, given the runs' ``readings``. None where the runs do not support it.

    Where almost no run is on one side of the limit there is no curve, but the count still bounds the probability.
    It rises with the reading, so the runs that read more bound it from above, and those that read less from below.
    """
    if fit.method is not None or not readings.min() <= reading <= readings.max():
        return fit.curve.probability(reading)
    failures = round(fit.prior.value * readings.size)
    if failures < readings.size / 2:
        reading_more = int((readings >= reading).sum())
        most_failures = min(failures, reading_more)
        return Probability(0.0, 0.0, Probability.from_counts(most_failures, reading_more).high)
    reading_less = int((readings <= reading).sum())
    survivals = readings.size - failures
    fewest_failures = max(reading_less - survivals, 0)
    return Probability(1.0, Probability.from_counts(fewest_failures, reading_less).low, 1.0)


def _moved(inputs: dict[str, Array], features: Array) -> tuple[Moved, ...]:
    """How the survey moves each input, most moved first.

    An input's normal score is regressed on the profile. Its posterior score is taken as normal, about the prediction
    for the survey, with the sd of the held-out misses, which is capped at the prior's 1.
    """
    if not inputs:
        return ()
    scores = normal_scores(np.column_stack(list(inputs.values())))
    fit, held_out = ridge(features[:-1], scores)
    shifts = fit(features[-1:])[0]
    sds = (scores - held_out).std(axis=0)
    prior_scores = np.array([0, -1.645, 1.645])  # the median, and the 5 % and 95 % points

    moved = []
    for (name, values), shift, sd in zip(inputs.items(), shifts, sds, strict=True):
        prior = _values_at_scores(values, prior_scores)
        posterior = _values_at_scores(values, shift + min(sd, 1) * prior_scores)
        moved.append(Moved(name, prior, posterior, float(shift)))
    return tuple(sorted(moved, key=lambda movement: -abs(movement.shift)))


def _values_at_scores(values: Array, scores: Array) -> tuple[float, ...]:
    return tuple(np.quantile(values, scipy.special.ndtr(scores)).tolist())
