"""Kriging of a noisy function, and the search for its maximum by expected improvement."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, WhiteKernel

from georel_core.base.records import Array
from georel_core.base.running import Cancelled, Progress

_LOST_IN_NOISE = 0.1  # with noise, the improvement only falls as 1/√n, so a fixed tolerance is never met


class Kriging:
    """A Gaussian correlation with noise, by maximum likelihood. A wide constant term stands for the unknown mean."""

    model: GaussianProcessRegressor

    def __init__(self, points: Array, values: Array, start: "Kriging | None" = None) -> None:
        self._origin, self._span = points.min(axis=0), np.where((span := np.ptp(points, axis=0)) > 0, span, 1.0)
        self._mean, self._sd = float(values.mean()), float(values.std()) or 1.0
        signal = ConstantKernel(1.0, (1e-3, 1e3)) * RBF(np.full(points.shape[1], 0.3), (0.03, 30))
        kernel = (
            start.model.kernel_ if start else signal + ConstantKernel(100.0, "fixed") + WhiteKernel(0.01, (1e-7, 1))
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # a bound reached is an answer: no noise, say
            self.model = GaussianProcessRegressor(kernel).fit(self._scaled(points), (values - self._mean) / self._sd)

    @property
    def noise_sd(self) -> float:
        return self._sd * float(self.model.kernel_.k2.noise_level) ** 0.5

    def predict(self, points: Array) -> tuple[Array, Array]:
        """The mean and sd of the function itself, without the noise of an evaluation."""
        mean, sd = self.model.predict(self._scaled(points), return_std=True)
        return self._mean + self._sd * mean, np.sqrt(np.maximum((self._sd * sd) ** 2 - self.noise_sd**2, 0))

    def _scaled(self, points: Array) -> Array:
        return np.asarray((points - self._origin) / self._span)


@dataclass(frozen=True, eq=False)
class Search:
    """``mean`` and ``sd`` are at the candidates. ``history`` is each step's best value and largest improvement."""

    points: Array
    values: Array
    mean: Array
    sd: Array
    history: tuple[tuple[float, float], ...]
    converged: bool


def expected_improvement(mean: Array, sd: Array, best: float) -> Array:
    """(μ − best)·Φ(z) + σ·φ(z), with z = (μ − best)/σ."""
    z = np.clip((mean - best) / np.maximum(sd, 1e-100), -40, 40)
    return np.asarray((mean - best) * scipy.special.ndtr(z) + sd * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi))


def maximise(
    function: Callable[[Array, int], float],
    candidates: Array,
    initial: Array,
    budget: int = 100,
    tolerance: float = 1e-5,
    progress: Progress | None = None,
    cancelled: Cancelled | None = None,
) -> Search:
    """Evaluate the initial points, then up to ``budget`` more. ``function`` takes a point and its number."""
    points, values, history, model = list[Array](), list[float](), list[tuple[float, float]](), None
    waiting = list(initial)
    while True:
        while waiting and not (len(points) > 2 and cancelled and cancelled()):
            points.append(waiting.pop(0))
            values.append(function(points[-1], len(values)))
            if progress:
                progress(len(points) / (len(initial) + budget))
        model = Kriging(np.array(points), np.array(values), model)
        mean, sd = model.predict(candidates)
        best = float(model.predict(np.array(points))[0].max())  # not the largest value, which noise has flattered
        gain = expected_improvement(mean, sd, best)
        history.append((best, float(gain.max())))
        converged = not waiting and bool(gain.max() <= max(tolerance, _LOST_IN_NOISE * model.noise_sd))
        if converged or waiting or len(history) > budget:
            return Search(np.array(points), np.array(values), mean, sd, tuple(history), converged)
        waiting = [candidates[gain.argmax()]]
