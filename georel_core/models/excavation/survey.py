"""What one inclinometer survey, and any other instruments of its stage, say of that stage and of those to come.

Everything is learnt from what the same instruments would have read in each run, and tested on runs that were held out.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from georel_core.base.errors import InputError
from georel_core.base.probability import Probability
from georel_core.base.records import Array, Indices
from georel_core.base.threads import one_blas_thread
from georel_core.models.excavation.as_read import AsRead, Measured, Observed, casing_as_read, others_as_read
from georel_core.models.excavation.case import Reading
from georel_core.models.excavation.forecast import LEAST, LOST, Forecast, Prediction, forecast_of, predict
from georel_core.models.excavation.runs import StagedRuns
from georel_core.reliability.curves.fitting import Fit, fit_curves
from georel_core.reliability.curves.index import Envelope
from georel_core.reliability.regression import normal_scores, ridge

FEWEST_RUNS = 100
_SHAPE_POINTS = 12
_FITS = 0.95  # the share of the runs whose profiles count as fitting the model
_POSSIBLE = 0.999  # and as being ones that it can produce
_MOST_SDS = 3.0  # by which another instrument may differ from what the casing implies
_SETTLEMENT = 1  # among the columns that are forecast, after the deflection and before the forces


@dataclass(frozen=True)
class Outlook:
    """A stage's largest deflection and settlement, and its ``forces`` if the runs give them.

    ``probabilities`` are those of each limit of settlement, and None where the runs do not support one.
    """

    stage: int
    deflection: Forecast
    settlement: Forecast
    probabilities: tuple[Probability | None, ...]
    forces: tuple[Forecast, ...] = ()


@dataclass(frozen=True)
class Compared:
    """An instrument against the 50, 5 and 95 % points of what it would read: by the design, and given the casing.

    One that the runs do not give has neither, and is not used.
    """

    observed: Observed
    designed: tuple[float, ...] = ()
    implied: tuple[float, ...] = ()
    agrees: bool = True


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

    Where the readings do not ``fit`` the model, each figure is the most cautious of those from the largest reading,
    the profile and all the instruments. A profile that is ``outside`` is one that the model cannot produce at all.
    ``usual_peak_m`` is the depth of the largest reading in runs that read as much.
    """

    stage: int
    largest_mm: float
    depth_m: Array
    mm: Array
    band_mm: Array
    usual_peak_m: float
    curves: tuple[Fit, ...]
    outlooks: tuple[Outlook, ...]
    others: tuple[Compared, ...]
    moved: tuple[Moved, ...]
    fit: bool
    outside: bool
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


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

    @property
    def is_in_range(self) -> bool:
        """Whether the survey's largest reading is among the runs'."""
        return bool(self.largest_mm[:-1].min() <= self.largest_mm[-1] <= self.largest_mm[:-1].max())

    def is_within(self, share: float) -> bool:
        """Whether the survey's ln s and shape are within the Mahalanobis distance that holds this share of the runs."""
        without_square = np.delete(self.of_profile, 1, axis=1)
        return self.is_in_range and Envelope.of(without_square[:-1], share).holds(without_square[-1])


def assess_survey(
    runs: StagedRuns,
    measured: Measured,
    stage: int,
    settings: Reading,
    others: Sequence[Observed] = (),
    capacities: Sequence[float | None] = (),
) -> SurveyResult:
    """Compare a survey with the runs at its stage, from 0, and forecast that stage, the next and the last."""
    finished = _finished(runs, stage)
    last_stage = runs.stages - 1
    with one_blas_thread():
        read = casing_as_read(runs, finished, measured, stage, settings)
        features = _features(read)
        compared, of_others = _compare(others, others_as_read(runs, finished, others, stage, settings), features)
        outside = not features.is_within(_POSSIBLE)
        fit = features.is_within(_FITS) and all(each.agrees for each in compared)
        evidence = [features.of_largest, features.of_profile]
        if of_others:
            evidence.append(np.column_stack([features.of_profile, *of_others]))
        outlooks = tuple(
            _outlook(runs, finished, later, evidence, settings, capacities, fit, features.is_in_range)
            for later in sorted({stage, min(stage + 1, last_stage), last_stage})
        )
        curves = runs.curves(stage, settings.thresholds_mm, features.largest_mm[:-1])
        moved: tuple[Moved, ...] = ()
        if not outside:
            agreed = evidence[-1] if all(each.agrees for each in compared) else features.of_profile
            moved = _moved({name: values[finished] for name, values in runs.inputs.items()}, agreed)

    reading_as_much = np.argsort(np.abs(features.largest_mm[:-1] - features.largest_mm[-1]))[:60]
    return SurveyResult(
        stage=stage,
        largest_mm=float(read.survey_mm.max()),
        depth_m=read.depth_m,
        mm=read.survey_mm,
        band_mm=np.quantile(read.runs_mm, [0.05, 0.5, 0.95], axis=0),
        usual_peak_m=float(np.median(read.depth_m[read.runs_mm[reading_as_much].argmax(axis=1)])),
        curves=tuple(curves),
        outlooks=outlooks,
        others=compared,
        moved=moved,
        fit=fit,
        outside=outside,
        notes=(read.note,),
        warnings=_warnings(features, outside, compared),
    )


def model_can_produce(runs: StagedRuns, measured: Measured, stage: int, settings: Reading) -> bool:
    """Whether the survey's profile is like those of the runs."""
    return _features(casing_as_read(runs, _finished(runs, stage), measured, stage, settings)).is_within(_POSSIBLE)


def trigger_curve(runs: StagedRuns, measured: Measured, stage: int, settings: Reading, limit_mm: float) -> Fit | None:
    """P(the last stage's settlement > limit | this casing's largest reading in a stage), if the runs can give it.

    A run that collapses after that stage is a failure at its reading.
    """
    finished = np.flatnonzero(runs.finished(stage))
    if finished.size < FEWEST_RUNS or runs.heaves(runs.stages - 1):
        return None
    read = casing_as_read(runs, finished, measured, stage, settings)
    final_mm = np.nan_to_num(runs.largest(runs.stages - 1).settlement_mm[finished], nan=LOST)
    return fit_curves(read.runs_mm.max(axis=1), final_mm, [limit_mm], 0.0, runs.seed, runs.tally(stage))[0]


def _finished(runs: StagedRuns, stage: int) -> Indices:
    if not 0 <= stage < runs.stages:
        raise InputError(f"the stage must be from 1 to {runs.stages}.")
    finished = np.flatnonzero(runs.finished(stage))
    if finished.size < FEWEST_RUNS:
        raise InputError(
            f"a survey needs at least {FEWEST_RUNS} runs that finish its stage; there are {finished.size}."
        )
    return finished


def _warnings(features: _Features, outside: bool, compared: Sequence[Compared]) -> tuple[str, ...]:
    *of_runs, of_survey = features.largest_mm
    if not features.is_in_range:
        return (
            f"The largest reading, {of_survey:.1f} mm, is outside the {min(of_runs):.1f} to {max(of_runs):.1f} mm that "
            "the model produces at this stage, so there is no probability or forecast. Check the stage, then the "
            "model.",
        )
    warnings = []
    if outside:
        warnings.append(
            "The model does not produce a profile of this shape, so the figures are the more cautious of those "
            "from its shape and from its largest reading, and deserve doubt. Check the stage, the casing's zero "
            "and the supports."
        )
    differing = [each.observed.name for each in compared if not each.agrees]
    if differing:
        warnings.append(
            f"What the casing implies is far from the reading of {', '.join(differing)}, so each figure is the most "
            "cautious of those with and without the other instruments. Check their signs, zeros and spacings."
        )
    return tuple(warnings)


def _features(read: AsRead) -> _Features:
    profiles_mm = np.vstack([read.runs_mm, read.survey_mm])
    largest_mm = np.maximum(profiles_mm.max(axis=1), LEAST)
    shape_columns = np.unique(np.linspace(0, read.depth_m.size - 1, _SHAPE_POINTS).round().astype(int))
    return _Features(
        largest_mm=largest_mm,
        of_largest=np.column_stack([np.log(largest_mm), np.log(largest_mm) ** 2]),
        shape=profiles_mm[:, shape_columns] / largest_mm[:, None],
    )


def _compare(
    others: Sequence[Observed], readings: Sequence[Array | None], features: _Features
) -> tuple[tuple[Compared, ...], list[Array]]:
    """Each instrument against the runs, and a feature for each that they give.

    A reading v enters as asinh(v/v₀), with v₀ a quarter of the runs' median: a logarithm that allows either sign.
    """
    points = [0.5, 0.05, 0.95]
    compared = []
    columns = []
    for other, in_runs in zip(others, readings, strict=True):
        if in_runs is None:
            compared.append(Compared(other))
            continue
        scale = max(float(np.median(np.abs(in_runs))) / 4, LEAST)
        column = np.arcsinh(np.append(in_runs, other.value) / scale)
        fit, held_out = ridge(features.of_profile[:-1], column[:-1, None])
        misses = column[:-1] - held_out[:, 0]
        implied = fit(features.of_profile[-1:]).item()
        compared.append(
            Compared(
                other,
                designed=tuple(np.quantile(in_runs, points).tolist()),
                implied=tuple((scale * np.sinh(np.clip(implied + np.quantile(misses, points), -30, 30))).tolist()),
                agrees=bool(abs(column[-1] - implied) <= _MOST_SDS * misses.std()),
            )
        )
        columns.append(column)
    return tuple(compared), columns


def _outlook(
    runs: StagedRuns,
    finished: Indices,
    stage: int,
    evidence: Sequence[Array],
    settings: Reading,
    capacities: Sequence[float | None],
    fit: bool,
    in_range: bool,
) -> Outlook:
    """The forecast for one stage, from the runs that ``finished`` the survey's and each set of features in turn.

    A run that does not reach this stage counts as past every limit. A survey that is not ``in_range`` gets only the
    errors.
    """
    probabilities: list[Probability | None] = [None] * len(settings.thresholds_mm)
    values = np.column_stack(runs.largest(stage))
    if runs.forces is not None and capacities:
        values = np.hstack([values, runs.forces[:, stage]])
    reached_stage = runs.finished(stage)[finished]
    if reached_stage.sum() < FEWEST_RUNS // 2:
        nothing = Forecast(None, None, None, (np.nan, np.nan))
        return Outlook(stage, nothing, nothing, tuple(probabilities))

    forecasts = []
    by_column = zip(*(predict(features, values[finished], reached_stage) for features in evidence), strict=True)
    limits = [settings.deflection_limit_mm, None, *capacities]
    for column, (predictions, limit) in enumerate(zip(by_column, limits, strict=False)):
        rivals: list[Prediction] = [predictions[-1]]
        if not fit:
            rivals = [predictions[0], *(each for each in predictions[1:] if each.is_in_range)]
        if not in_range or (column == _SETTLEMENT and runs.heaves(stage)):
            rivals = []
        forecasts.append(forecast_of(rivals, tuple(each.error for each in predictions), limit))
        if column == _SETTLEMENT and rivals:
            by_threshold = zip(*(each.probabilities(settings.thresholds_mm, runs.seed) for each in rivals), strict=True)
            probabilities = [max(filter(None, each), key=lambda p: p.value, default=None) for each in by_threshold]
    deflection, settlement, *forces = forecasts
    return Outlook(stage, deflection, settlement, tuple(probabilities), tuple(forces))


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
