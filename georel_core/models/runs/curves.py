"""Curves from a table of runs, against one monitored value or an index of several."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from georel_core.base.errors import InputError
from georel_core.base.probability import Probability
from georel_core.base.records import Array, Mask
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
    converged: Mask | None = None,
) -> list[RunCurve]:
    """A curve for each threshold. Failure is a response over the threshold, or under it with ``below``.

    ``monitored`` is (runs, values). ``errors`` holds a reading's standard deviation: one for all the values, or one
    for each. ``tally`` counts the runs, with those that collapsed or did not converge. A run whose response is NaN
    was lost after its reading, and is a failure at it. If it had not ``converged``, the band allows for it being none.
    """
    if not 1 <= len(thresholds) <= MOST_THRESHOLDS or not np.isfinite(thresholds).all():
        raise InputError(f"give from 1 to {MOST_THRESHOLDS} thresholds, as finite numbers.")
    if len(errors) not in (0, 1, monitored.shape[1]):
        raise InputError("give one reading error for all the monitored values, or one for each.")
    sign = -1.0 if below else 1.0  # the fitting takes failure as a response over its threshold
    signed_response = sign * response
    error_sds = np.array(errors or [0.0])
    limits = [sign * threshold for threshold in thresholds]
    is_lost = np.isnan(response)
    as_failed = np.where(is_lost, np.nanmax([*signed_response, *limits]) + 1, signed_response)
    as_stood = None
    if converged is not None and not converged.all():
        as_stood = np.where(converged, as_failed, np.nanmin([*signed_response, *limits]) - 1)

    def fitted(values: Array, signed_limits: list[float], error: float) -> list[Fit]:
        fits = fit_curves(values, as_failed, signed_limits, error, seed)
        if as_stood is not None:
            fits = list(map(_reaching_down, fits, fit_curves(values, as_stood, signed_limits, error, seed)))
        return [
            replace(
                fit,
                prior=tally.probability(int((signed_response > limit).sum())),
                warnings=(*tally.warnings_with(int(is_lost.sum())), *fit.warnings),
            )
            for fit, limit in zip(fits, signed_limits, strict=True)
        ]

    if monitored.shape[1] == 1:
        return list(map(RunCurve, thresholds, fitted(monitored[:, 0], limits, error_sds[0])))
    curves = []
    for threshold, limit in zip(thresholds, limits, strict=True):
        index = learn_index(monitored, as_failed, limit, error_sds, seed)
        curves.append(RunCurve(threshold, fitted(index.held_out, [limit], 0.0)[0], index))
    return curves


def _reaching_down(fit: Fit, best_case: Fit) -> Fit:
    """With its band's lower edge at that of the best case, or at zero where that has none."""
    low = np.minimum(fit.curve.low, np.nan_to_num(best_case.curve.values(fit.curve.at, "low")))
    return replace(fit, curve=replace(fit.curve, low=low))
