"""A forecast that averages over many simple models, each weighed by how well it has lately predicted the readings.

In each, a reading is a level plus noise. The level wanders, and moves at a velocity that also wanders and dies away
over a time τ. The models differ in τ and in how they share the variance among those three, from "no change" to a
straight line. Each is a Kalman filter whose overall variance is learnt as it goes, and older readings count for less.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from georel_core.base.records import Array, Times

FEWEST_READINGS = 6
PATHS = 2000
_MOST_READINGS = 150
_LAG_DAYS = 14
_MEMORY = 0.93  # what is kept of the past at each reading
_NOISE, _WANDER, _DRIVE, _TAU = np.array(
    list(product((0.02, 0.3, 1.0), (0.003, 0.1, 1.0), (1e-5, 1e-3, 0.02, 0.3, 3.0), (2.0, 8.0, 30.0, 200.0, 5000.0)))
).T  # τ is in usual intervals between readings


@dataclass(frozen=True, eq=False)
class Paths:
    """Possible futures, as (paths, days). ``true`` leaves out the noise of a reading, which ``read`` has."""

    days: Array
    true: Array
    read: Array


def daily(times: Times, values: Array) -> tuple[Array, Array]:
    """Days before the last reading, and the values. A logger gives the reading nearest before each whole day back."""
    known = np.isfinite(values)
    days = (times[known] - times[known][-1]) / np.timedelta64(1, "D") if known.any() else np.zeros(0)
    last = np.flatnonzero(np.diff(np.ceil(days - 0.2), append=np.inf) > 0)[-_MOST_READINGS:]
    return days[last], values[known][last]


def _step(length: float) -> tuple[Array, Array, tuple[Array, Array, Array]]:
    """Over this many usual intervals: the level's gain from the velocity, its decay, and their new variance."""
    ratio = length / _TAU
    lost, twice = -np.expm1(-ratio), -np.expm1(-2 * ratio)
    level = _WANDER * length + _DRIVE * _TAU**3 * np.maximum(ratio - 2 * lost + twice / 2, 0)
    return _TAU * lost, 1 - lost, (level, _DRIVE * _TAU**2 * lost**2 / 2, _DRIVE * _TAU * twice / 2)


def _advance(state: Array, length: float) -> Array:
    """A state is the level, the velocity, and their variances and covariance, for each model."""
    (level, speed, ll, lv, vv), (gain, decay, (q_ll, q_lv, q_vv)) = state, _step(length)
    spread = ll + 2 * gain * lv + gain**2 * vv + q_ll, decay * (lv + gain * vv) + q_lv, decay**2 * vv + q_vv
    return np.array([level + gain * speed, decay * speed, *spread])


def _learn(times: Array, values: Array, lag: float) -> tuple[Array, Array, Array, float]:
    """Each model's last state, its log score and its overall variance, and how many readings those rest on.

    A reading is predicted from the one before and from ``lag`` before, where a trend that does not last shows.
    """
    changes, zeros = np.abs(np.diff(values)), np.zeros(_TAU.size)
    finest = float(changes[changes > 0].min()) if changes.any() else 0.0  # a reading is rounded
    states = [np.array([zeros + values[0], zeros, _NOISE, zeros, _DRIVE * _TAU / 2 + 100.0])]
    squares, logs, count = zeros, zeros, 0.0
    for now, value in enumerate(values[1:], 1):
        level, speed, ll, lv, vv = near = _advance(states[-1], times[now] - times[now - 1])
        if now > 1:  # the first step only finds the velocity
            then = int(np.clip(np.searchsorted(times, times[now] - lag), min(2, now - 1), now - 1))
            both = np.array([near, _advance(states[then], times[now] - times[then])])
            spreads = both[:, 2] + _NOISE
            squares = _MEMORY * squares + (((value - both[:, 0]) ** 2 + finest**2 / 12) / spreads).mean(axis=0)
            logs, count = _MEMORY * logs + np.log(spreads).mean(axis=0), _MEMORY * count + 1
        (up, on), missed = np.array([ll, lv]) / (ll + _NOISE), value - level
        states.append(np.array([level + up * missed, speed + on * missed, ll - up * ll, lv - up * lv, vv - on * lv]))
    return states[-1], -(logs + count * np.log(squares + 1e-300)) / 2, squares / count, count


def forecast_paths(days: Array, values: Array, ahead: Array, seed: int = 0) -> Paths:
    """``ahead`` are rising days after the last reading."""
    usual = float(np.median(np.diff(days)[-20:]))
    (level, speed, ll, lv, vv), scores, variance, count = _learn(days / usual, values, _LAG_DAYS / usual)
    rng, weights = np.random.default_rng(seed), np.exp(scores - scores.max())
    own = rng.choice(_TAU.size, PATHS, p=weights / weights.sum())
    freedom = min(count, 5.0)  # ground has more surprises than a long quiet record suggests
    scale = np.sqrt(variance[own] * freedom / rng.chisquare(freedom, PATHS))

    def jolt(variances: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        (a, b, c), (first, second) = (one[own] for one in variances), scale * rng.standard_normal((2, PATHS))
        return np.sqrt(a) * first, b / np.sqrt(a) * first + np.sqrt(np.maximum(c - b * b / a, 0)) * second

    (level, speed), true = np.array([level[own], speed[own]]) + jolt((ll, lv, vv)), np.empty((PATHS, ahead.size))
    for column, length in zip(true.T, np.diff(ahead, prepend=0) / usual, strict=True):
        gain, decay, variances = _step(length)
        moved, pushed = jolt(variances)
        column[:], speed = (level := level + gain[own] * speed + moved), decay[own] * speed + pushed
    return Paths(ahead, true, true + (scale * np.sqrt(_NOISE[own]))[:, None] * rng.standard_normal(true.shape))
