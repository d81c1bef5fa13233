"""Curves from a table of runs, against one monitored value or an index of several."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from georel_core.base.errors import InputError
from georel_core.base.probability import Probability
from georel_core.base.records import Array
from georel_core.base.run_counts import RunCounts
from georel_core.reliability.curves.fitting import Fit, fit_curves
from georel_core.reliability.curves.index import Index, learn_index

MOST_THRESHOLDS = 20


@dataclass(frozen=True, eq=False)
class RunCurve:
    threshold: float
    fit: Fit
    index: Index | None = None

    def position(self, reading: Sequence[float]) -> float:
        """Where a reading, or a set of them, lies along the curve; NaN for a set that is unlike any run's."""
        if self.index is not None:
            return self.index.of(reading)
        if len(reading) != 1:
            raise InputError("give one reading, since there is one monitored value.")
        return reading[0]

    def probability(self, reading: Sequence[float]) -> Probability | None:
        return self.fit.curve.probability(self.position(reading))


def run_curves(
    monitored: Array,
    response: Array,
    tally: RunCounts,
    thresholds: Sequence[float],
    errors: Sequence[float] = (),
    seed: int = 0,
    below: bool = False,
) -> list[RunCurve]:
    """``monitored`` is (runs, values), with one sd in ``errors`` for all or for each.

    Failure is a response over the threshold, or under it with ``below``.
    """
    if not 1 <= len(thresholds) <= MOST_THRESHOLDS or not np.isfinite(thresholds).all():
        raise InputError(f"give from 1 to {MOST_THRESHOLDS} thresholds, as finite numbers.")
    if len(errors) not in (0, 1, monitored.shape[1]):
        raise InputError("give one reading error for all the monitored values, or one for each.")
    sign, error = -1.0 if below else 1.0, np.array(errors or [0.0])
    if monitored.shape[1] == 1:
        fits = fit_curves(monitored[:, 0], sign * response, [sign * t for t in thresholds], error[0], seed, tally)
        return [RunCurve(*pair) for pair in zip(thresholds, fits, strict=True)]
    found = []
    for threshold in thresholds:
        index = learn_index(monitored, sign * response, sign * threshold, error, seed)
        (fit,) = fit_curves(index.held_out, sign * response, [sign * threshold], 0.0, seed, tally)
        found.append(RunCurve(threshold, fit, index))
    return found
