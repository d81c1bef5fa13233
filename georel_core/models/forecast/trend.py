"""A forecast that averages over many simple models, each weighed by how well it has lately predicted the readings.

In each, a reading is a level x plus noise. The level wanders, and moves at a velocity v that also wanders and dies
away over a time τ:

    dx = v·dt + σx·dW₁        dv = −(v/τ)·dt + σv·dW₂

The models differ in τ and in how they share the variance among the noise, σx² and σv², from "no change" to a
straight line. Each is a Kalman filter whose overall variance is learnt as it goes, and older readings count for less.
Time is counted in usual intervals between readings, and an array holds one value for each model.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from georel_core.base.records import Array, Indices, Times

FEWEST_READINGS = 6
PATHS = 2000
MOST_READINGS = 150
_LAG_DAYS = 14
_MEMORY = 0.93  # what is kept of the past at each reading
_MOST_FREEDOM = 5.0  # heavy tails, because ground has more surprises than a long quiet record suggests

# The models are every combination of these. The variances are multiples of a model's overall variance.
_NOISE, _LEVEL_WANDER, _VELOCITY_WANDER, _TAU = np.array(
    list(
        product(
            (0.02, 0.3, 1.0),  # the variance of a reading's noise
            (0.003, 0.1, 1.0),  # σx²
            (1e-5, 1e-3, 0.02, 0.3, 3.0),  # σv²
            (2.0, 8.0, 30.0, 200.0, 5000.0),  # τ
        )
    )
).T


@dataclass(frozen=True, eq=False)
class Paths:
    """Possible futures, as (paths, days). ``true`` leaves out the noise of a reading, which ``read`` has."""

    days: Array
    true: Array
    read: Array


class _Covariance(NamedTuple):
    """The variance of the level, its covariance with the velocity, and the variance of the velocity."""

    level: Array
    cross: Array
    velocity: Array


class _State(NamedTuple):
    """A filter's estimate."""

    level: Array
    velocity: Array
    covariance: _Covariance


class _Step(NamedTuple):
    """Over one step, x becomes x + carry·v and v becomes decay·v, each plus a random change of this covariance."""

    carry: Array
    decay: Array
    covariance: _Covariance


class _Filtered(NamedTuple):
    """Each model's last state, its log score and its overall variance, and how many readings those rest on."""

    state: _State
    log_score: Array
    variance: Array
    effective_readings: float


def daily(times: Times, values: Array) -> tuple[Array, Array]:
    """Up to 150 of the latest readings, at most one a day: their times in days from the last (≤ 0), and their values.

    From a logger it takes the last reading that is no more than 0.2 days after each whole day back.
    """
    was_read = np.isfinite(values)
    if not was_read.any():
        return np.zeros(0), values[was_read]
    times = times[was_read]
    days = (times - times[-1]) / np.timedelta64(1, "D")
    is_last_of_day = np.diff(np.ceil(days - 0.2), append=np.inf) > 0
    rows = np.flatnonzero(is_last_of_day)[-MOST_READINGS:]
    return days[rows], values[was_read][rows]


@lru_cache(maxsize=256)
def _step(length: float) -> _Step:
    """The exact solution of the module's equations over a time t. With a = 1 − exp(−t/τ) and b = 1 − exp(−2t/τ):

    carry = τ·a, decay = 1 − a, var x = σx²·t + σv²·τ³·(t/τ − 2a + b/2), cov = σv²·τ²·a²/2 and var v = σv²·τ·b/2.
    """
    ratio = length / _TAU
    a = -np.expm1(-ratio)
    b = -np.expm1(-2 * ratio)
    covariance = _Covariance(
        level=_LEVEL_WANDER * length + _VELOCITY_WANDER * _TAU**3 * np.maximum(ratio - 2 * a + b / 2, 0),
        cross=_VELOCITY_WANDER * _TAU**2 * a**2 / 2,
        velocity=_VELOCITY_WANDER * _TAU * b / 2,
    )
    return _Step(carry=_TAU * a, decay=1 - a, covariance=covariance)


def _predict(state: _State, length: float) -> _State:
    """The Kalman filter's prediction over a time of this length."""
    carry, decay, added = _step(length)
    before = state.covariance
    covariance = _Covariance(
        level=before.level + 2 * carry * before.cross + carry**2 * before.velocity + added.level,
        cross=decay * (before.cross + carry * before.velocity) + added.cross,
        velocity=decay**2 * before.velocity + added.velocity,
    )
    return _State(state.level + carry * state.velocity, decay * state.velocity, covariance)


def _correct(predicted: _State, reading: float) -> _State:
    """The Kalman filter's update by one reading of the level."""
    before = predicted.covariance
    reading_variance = before.level + _NOISE
    level_gain = before.level / reading_variance
    velocity_gain = before.cross / reading_variance
    innovation = reading - predicted.level
    covariance = _Covariance(
        level=before.level - level_gain * before.level,
        cross=before.cross - level_gain * before.cross,
        velocity=before.velocity - velocity_gain * before.cross,
    )
    return _State(
        predicted.level + level_gain * innovation, predicted.velocity + velocity_gain * innovation, covariance
    )


def _filter(times: Array, values: Array, lag: float) -> _Filtered:
    """Run every model through the readings, and score it.

    Each reading is predicted from the one before, and from ``lag`` before, where a trend that does not last shows.
    With e a prediction's error and S its relative variance, the overall variance is Σ(e²/S)/n and the log score is
    −(Σ ln S + n·ln Σ(e²/S))/2. The sums average the two predictions, and discount older readings.
    """
    changes = np.abs(np.diff(values))
    resolution = 0.0
    if changes.any():
        resolution = float(changes[changes > 0].min())
    rounding_variance = resolution**2 / 12

    zeros = np.zeros(_TAU.size)
    unknown_velocity = _Covariance(level=_NOISE, cross=zeros, velocity=_VELOCITY_WANDER * _TAU / 2 + 100.0)
    states = [_State(zeros + values[0], zeros, unknown_velocity)]
    sum_of_squares = zeros
    sum_of_logs = zeros
    effective_readings = 0.0
    for now in range(1, values.size):
        from_last = _predict(states[-1], times[now] - times[now - 1])
        if now > 1:  # the first step only finds the velocity
            earlier = int(np.clip(np.searchsorted(times, times[now] - lag), min(2, now - 1), now - 1))
            from_earlier = _predict(states[earlier], times[now] - times[earlier])
            errors = values[now] - np.array([from_last.level, from_earlier.level])
            variances = np.array([from_last.covariance.level, from_earlier.covariance.level]) + _NOISE
            sum_of_squares = _MEMORY * sum_of_squares + ((errors**2 + rounding_variance) / variances).mean(axis=0)
            sum_of_logs = _MEMORY * sum_of_logs + np.log(variances).mean(axis=0)
            effective_readings = _MEMORY * effective_readings + 1
        states.append(_correct(from_last, values[now]))
    log_score = -(sum_of_logs + effective_readings * np.log(sum_of_squares + 1e-300)) / 2
    return _Filtered(states[-1], log_score, sum_of_squares / effective_readings, effective_readings)


def forecast_paths(days: Array, values: Array, ahead: Array, seed: int = 0, repeats: float = 0.0) -> Paths:
    """Draw 2,000 futures on the rising days ``ahead`` of the last reading. ``days`` and ``values`` come from ``daily``.

    Each path picks a model by its score and an overall variance from a scaled inverse χ², which gives Student's tails.
    No model may foresee the next reading more closely than the instrument ``repeats``, as one standard deviation.
    """
    usual_interval = float(np.median(np.diff(days)[-20:]))
    filtered = _filter(days / usual_interval, values, _LAG_DAYS / usual_interval)

    rng = np.random.default_rng(seed)
    weights = np.exp(filtered.log_score - filtered.log_score.max())
    models = rng.choice(_TAU.size, PATHS, p=weights / weights.sum())
    freedom = min(filtered.effective_readings, _MOST_FREEDOM)
    variance = np.maximum(filtered.variance, repeats**2 / (2 * _NOISE + _step(1.0).covariance.level))
    scale = np.sqrt(variance[models] * freedom / rng.chisquare(freedom, PATHS))

    level_error, velocity_error = _draw_pair(filtered.state.covariance, models, scale, rng)
    level = filtered.state.level[models] + level_error
    velocity = filtered.state.velocity[models] + velocity_error
    true = np.empty((PATHS, ahead.size))
    for column, length in enumerate(np.diff(ahead, prepend=0) / usual_interval):
        step = _step(length)
        level_change, velocity_change = _draw_pair(step.covariance, models, scale, rng)
        level = level + step.carry[models] * velocity + level_change
        velocity = step.decay[models] * velocity + velocity_change
        true[:, column] = level

    noise_sd = scale * np.sqrt(_NOISE[models])
    return Paths(ahead, true, true + noise_sd[:, None] * rng.standard_normal(true.shape))


def _draw_pair(covariance: _Covariance, models: Indices, scale: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """A random change of level and of velocity for each path, by the Cholesky factor of its model's covariance."""
    level_variance = covariance.level[models]
    cross = covariance.cross[models]
    velocity_variance = covariance.velocity[models]
    first, second = scale * rng.standard_normal((2, PATHS))
    level_sd = np.sqrt(level_variance)
    remaining_sd = np.sqrt(np.maximum(velocity_variance - cross * cross / level_variance, 0))
    return level_sd * first, cross / level_sd * first + remaining_sd * second
