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

# An improvement under this share of the noise's sd ends the search. With noise, the improvement only falls as 1/√n, so
# a fixed tolerance is never met.
_LOST_IN_NOISE = 0.1


class Kriging:
    """A Gaussian correlation with noise, by maximum likelihood. A wide constant term stands for the unknown mean.

    Points are scaled to the unit box, and values are standardised. The fit begins from that of ``start``, if given.
    """

    model: GaussianProcessRegressor

    def __init__(self, points: Array, values: Array, start: "Kriging | None" = None) -> None:
        span = np.ptp(points, axis=0)
        self._origin = points.min(axis=0)
        self._span = np.where(span > 0, span, 1.0)
        self._mean = float(values.mean())
        self._sd = float(values.std()) or 1.0
        if start is None:
            signal = ConstantKernel(1.0, (1e-3, 1e3)) * RBF(np.full(points.shape[1], 0.3), (0.03, 30))
            kernel = signal + ConstantKernel(100.0, "fixed") + WhiteKernel(0.01, (1e-7, 1))
        else:
            kernel = start.model.kernel_
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # a parameter may end on its bound, as with no noise
            self.model = GaussianProcessRegressor(kernel).fit(self._scaled(points), (values - self._mean) / self._sd)

    @property
    def noise_sd(self) -> float:
        """The fitted sd of one evaluation's noise, in the values' unit."""
        noise_kernel = self.model.kernel_.k2
        return self._sd * float(noise_kernel.noise_level) ** 0.5

    def predict(self, points: Array) -> tuple[Array, Array]:
        """The mean and sd of the function itself, without the noise of an evaluation."""
        mean, sd = self.model.predict(self._scaled(points), return_std=True)
        variance = np.maximum((self._sd * sd) ** 2 - self.noise_sd**2, 0)
        return self._mean + self._sd * mean, np.sqrt(variance)

    def _scaled(self, points: Array) -> Array:
        return np.asarray((points - self._origin) / self._span)


@dataclass(frozen=True, eq=False)
class Search:
    """The ``points`` that were evaluated with their ``values``, and the last fit's mean and sd at the candidates.

    ``history`` is each step's best value and largest expected improvement.
    """

    points: Array
    values: Array
    mean: Array
    sd: Array
    history: tuple[tuple[float, float], ...]
    converged: bool


def expected_improvement(mean: Array, sd: Array, best: float) -> Array:
    """E max(Y − best, 0) for a normal Y: (μ − best)·Φ(z) + σ·φ(z), with z = (μ − best)/σ."""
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
    """Evaluate the initial points, then up to ``budget`` more: each the candidate of largest expected improvement.

    ``function`` takes a point and its number. The search has converged once no improvement is over ``tolerance``, or
    over a tenth of the noise's sd. Cancelling stops it as soon as there are three points to fit.
    """
    points: list[Array] = []
    values: list[float] = []
    history: list[tuple[float, float]] = []
    model = None
    pending = list(initial)
    while True:
        was_cancelled = False
        for point in pending:
            if len(points) > 2 and cancelled is not None and cancelled():
                was_cancelled = True
                break
            points.append(point)
            values.append(function(point, len(values)))
            if progress is not None:
                progress(len(points) / (len(initial) + budget))

        model = Kriging(np.array(points), np.array(values), model)
        mean, sd = model.predict(candidates)
        fitted_values, _ = model.predict(np.array(points))
        best = float(fitted_values.max())  # the largest raw value is biased upward by its noise
        improvement = expected_improvement(mean, sd, best)
        history.append((best, float(improvement.max())))

        negligible = max(tolerance, _LOST_IN_NOISE * model.noise_sd)
        converged = not was_cancelled and bool(improvement.max() <= negligible)
        if converged or was_cancelled or len(history) > budget:
            return Search(np.array(points), np.array(values), mean, sd, tuple(history), converged)
        pending = [candidates[improvement.argmax()]]
