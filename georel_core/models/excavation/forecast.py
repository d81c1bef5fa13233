"""A stage's largest movements and forces, forecast from readings by regressions on the runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from georel_core.base.probability import Probability
from georel_core.base.records import Array, Mask
from georel_core.reliability.curves.fitting import Fit, fit_curves
from georel_core.reliability.regression import ridge

LEAST = 0.1  # keeps logarithms finite
LOST = 1e9  # stands for a run that later collapsed or did not converge


@dataclass(frozen=True)
class Forecast:
    """The median and 90 % interval, whose top is None if runs like this one often collapse.

    The ``errors`` are the root mean square of held-out runs' misses, as shares: from the largest reading alone, from
    the whole profile, and from that with any other instruments. ``over`` is the probability of passing any ``limit``.
    """

    median: float | None
    low: float | None
    high: float | None
    errors: tuple[float, ...]
    limit: float | None = None
    over: Probability | None = None


class Prediction(NamedTuple):
    """The logarithm of one quantity: the ``true`` one of each run, and as it is predicted for the runs and the site.

    ``error`` is the root mean square miss, for runs that are left out of the fit in turn.
    """

    true: Array
    runs: Array
    site: float
    error: float

    @property
    def is_in_range(self) -> bool:
        """Whether the site's is among the runs'."""
        return bool(self.runs.min() <= self.site <= self.runs.max())

    @property
    def possible(self) -> Array:
        """The site's prediction times the misses of the eighth of the runs, and at least 60, that are nearest to it."""
        nearest = np.argsort(np.abs(self.runs - self.site))[: max(len(self.runs) // 8, 60)]
        return np.asarray(np.exp(self.site + self.true[nearest] - self.runs[nearest]))

    def probabilities(self, thresholds: Sequence[float], seed: int) -> list[Probability | None]:
        """The prediction is taken as the monitored value of a curve, which is read at the site's."""
        fits = fit_curves(self.runs, np.exp(self.true), thresholds, 0.0, seed)
        return [probability_at(fit, self.site, self.runs) for fit in fits]


def predict(features: Array, values: Array, fitted: Mask) -> list[Prediction]:
    """Each column of ``values``, by ridge regression on the ``fitted`` runs. The features' last row is the site's."""
    true = np.log(np.maximum(np.nan_to_num(values, nan=LOST), LEAST))
    fit, held_out = ridge(features[:-1][fitted], true[fitted])
    predicted = fit(features)
    predicted[:-1][fitted] = held_out
    errors = np.sqrt(((held_out - true[fitted]) ** 2).mean(axis=0))
    return [
        Prediction(true[:, column], predicted[:-1, column], float(predicted[-1, column]), float(error))
        for column, error in enumerate(errors)
    ]


def forecast_of(rivals: Sequence[Prediction], errors: tuple[float, ...], limit: float | None = None) -> Forecast:
    """From whichever of these predictions has the highest 95 % point. With none, there is no figure."""
    if not rivals:
        return Forecast(None, None, None, errors, limit)
    possible = max((rival.possible for rival in rivals), key=lambda values: np.quantile(values, 0.95, method="nearest"))
    points = np.quantile(possible, [0.5, 0.05, 0.95], method="nearest").tolist()
    median, low, high = (None if point > LOST / 1000 else point for point in points)
    over = None
    if limit is not None:
        over = Probability.from_counts(max(int((rival.possible > limit).sum()) for rival in rivals), possible.size)
    return Forecast(median, low, high, errors, limit, over)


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
