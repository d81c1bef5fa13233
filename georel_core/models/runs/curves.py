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
    """The probability of failure for one threshold. With several monitored values, its axis is their ``index``."""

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
        """P(failure | reading), or None where the runs do not support it."""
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
    """A curve for each threshold. Failure is a response over the threshold, or under it with ``below``.

    ``monitored`` is (runs, values). ``errors`` holds a reading's standard deviation: one for all the values, or one
    for each. ``tally`` counts the runs, with those that collapsed or did not converge.
    """
    if not 1 <= len(thresholds) <= MOST_THRESHOLDS or not np.isfinite(thresholds).all():
        raise InputError(f"give from 1 to {MOST_THRESHOLDS} thresholds, as finite numbers.")
    if len(errors) not in (0, 1, monitored.shape[1]):
        raise InputError("give one reading error for all the monitored values, or one for each.")
    sign = -1.0 if below else 1.0  # the fitting takes failure as a response over its threshold
    signed_response = sign * response
    error_sds = np.array(errors or [0.0])

    if monitored.shape[1] == 1:
        signed_thresholds = [sign * threshold for threshold in thresholds]
        fits = fit_curves(monitored[:, 0], signed_response, signed_thresholds, error_sds[0], seed, tally)
        return [RunCurve(threshold, fit) for threshold, fit in zip(thresholds, fits, strict=True)]

    curves = []
    for threshold in thresholds:
        index = learn_index(monitored, signed_response, sign * threshold, error_sds, seed)
        (fit,) = fit_curves(index.held_out, signed_response, [sign * threshold], 0.0, seed, tally)
        curves.append(RunCurve(threshold, fit, index))
    return curves
