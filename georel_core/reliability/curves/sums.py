"""What both estimators need of the samples, summed by group, so that any resample of groups is a matrix product.

Throughout, ``picks`` has a row for each resample, which says how many times it holds each group. A sample's mass is its
weight.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from georel_core.base.records import Array, Indices, Mask
from georel_core.reliability.curves import logistic
from georel_core.reliability.curves.axis import BINS, Axis
from georel_core.reliability.curves.entropy import Densities, max_entropy, powers

_SMOOTHING_BINS = 4  # the sd of the window over which the samples' weights are averaged
_LARGEST_LOG_ODDS = 14  # in a loss, so that one sample cannot decide alone


@dataclass(frozen=True, eq=False)
class Outcome:
    """The samples that failed, or those that stood, with the mean, sd and range of their monitored values.

    ``mass`` is Σw by group and bin. ``power_sums`` is Σw·zᵏ by group and k = 1 to 4, with z = (value − mean)/sd.
    ``sample_mass`` is the mass that one independent sample stands for in each bin: Σw²/Σw nearby.
    """

    mean: float
    sd: float
    mass: Array
    power_sums: Array
    sample_mass: Array
    lowest: float
    highest: float

    @classmethod
    def of(cls, axis: Axis, values: Array, weights: Array, groups: Indices, size: int) -> "Outcome":
        """From each sample's monitored value, weight and group. ``size`` is the number of groups."""
        mean = float(np.average(values, weights=weights))
        sd = float(np.sqrt(np.average((values - mean) ** 2, weights=weights)))
        if sd == 0:
            sd = float(np.ptp(axis.edges))
        bins = axis.bin_of(values)
        mass = np.bincount(groups * BINS + bins, weights, size * BINS).reshape(size, BINS)
        weighted_powers = weights * powers((values - mean) / sd, 4).T
        power_sums = np.column_stack([np.bincount(groups, terms, size) for terms in weighted_powers])

        weight_sums = scipy.ndimage.gaussian_filter1d(np.bincount(bins, weights, BINS), _SMOOTHING_BINS)
        square_sums = scipy.ndimage.gaussian_filter1d(np.bincount(bins, weights**2, BINS), _SMOOTHING_BINS)
        occupied = np.flatnonzero(square_sums > 0)
        sample_mass = np.interp(np.arange(BINS), occupied, square_sums[occupied] / weight_sums[occupied])
        return cls(
            mean=mean,
            sd=sd,
            mass=mass.astype(float),
            power_sums=power_sums.astype(float),
            sample_mass=sample_mass,
            lowest=float(values.min()),
            highest=float(values.max()),
        )

    def counts(self, picks: Array) -> Array:
        """The effective number of independent samples, by resample and bin."""
        return picks @ self.mass / self.sample_mass

    def densities(self, picks: Array, edges: Array) -> tuple[Densities, Array]:
        """For each resample, the maximum-entropy density and the logarithm of its mass, which is NaN if it is empty."""
        total = picks @ self.mass.sum(axis=1)
        total = np.where(total > 0, total, np.nan)
        moments = picks @ self.power_sums / total[:, None]
        return max_entropy(moments, self.mean, self.sd, edges), np.log(total)


@dataclass(frozen=True, eq=False)
class Sums:
    """Both outcomes' samples on one axis, and the two estimators of the log-odds of failure from them."""

    axis: Axis
    failed: Outcome
    stood: Outcome

    @classmethod
    def of(cls, axis: Axis, values: Array, failed: Mask, weights: Array, groups: Indices) -> "Sums":
        """From each sample's monitored value, outcome, weight and group. Samples off the axis are left out."""
        on_axis = axis.holds(values)
        group_count = int(groups.max()) + 1

        def outcome_of(rows: Mask) -> Outcome:
            return Outcome.of(axis, values[rows], weights[rows], groups[rows], group_count)

        return cls(axis, failed=outcome_of(failed & on_axis), stood=outcome_of(~failed & on_axis))

    @property
    def groups(self) -> int:
        """The number of groups, which is that of the columns of ``picks``."""
        return len(self.failed.mass)

    @cached_property
    def offset(self) -> Array:
        """In each bin, the log-odds of the counts less those of the masses. It is zero if the weights are equal."""
        return np.log(self.stood.sample_mass / self.failed.sample_mass)

    def entropy_odds(self, picks: Array, at: Array) -> Array:
        """Log-odds by Bayes' rule, ln[P(F)·f(φ|F)] − ln[P(no F)·f(φ|no F)], by resample and reading φ.

        A row is NaN where either density did not converge.
        """
        failed, failed_log_mass = self.failed.densities(picks, self.axis.edges)
        stood, stood_log_mass = self.stood.densities(picks, self.axis.edges)
        log_odds = failed.log_at(at) - stood.log_at(at) + (failed_log_mass - stood_log_mass)[:, None]
        converged = failed.converged & stood.converged
        return np.where(converged[:, None], log_odds, np.nan)

    def spline_odds(self, picks: Array, at: Array, stiffness: Array | float) -> Array:
        """The spline's log-odds by resample and reading, with one stiffness for all the resamples or one for each."""
        design = logistic.basis(self.axis.share(self.axis.middles))
        stiffness = np.broadcast_to(stiffness, len(picks))
        failed = self.failed.counts(picks)
        stood = self.stood.counts(picks)
        (start,) = logistic.fit(design, failed[:1], stood[:1], self.offset, stiffness[:1])  # the rest begin from this
        coefficients = logistic.fit(design, failed, stood, self.offset, stiffness, start)
        return coefficients @ logistic.basis(self.axis.share(at)).T

    def losses(self, picks: Array, odds: Array) -> Array:
        """Each resample's log loss −Σ (failed·ln p + stood·ln(1 − p)), for log-odds at the middles of the bins."""
        log_odds = np.clip(odds + self.offset, -_LARGEST_LOG_ODDS, _LARGEST_LOG_ODDS)
        on_failed = self.failed.counts(picks) * np.logaddexp(0, -log_odds)
        on_stood = self.stood.counts(picks) * np.logaddexp(0, log_odds)
        return np.asarray((on_failed + on_stood).sum(axis=1))
