"""What both estimators need of the samples, summed by group, so that any resample of groups is a matrix product."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from georel_core.base.records import Array, Indices, Mask
from georel_core.reliability.curves import logistic
from georel_core.reliability.curves.axis import BINS, Axis
from georel_core.reliability.curves.entropy import Densities, max_entropy, powers


@dataclass(frozen=True, eq=False)
class Outcome:
    """The samples that failed, or those that stood. ``mass`` is by group and bin, and ``sums`` by group and power.

    ``unit`` is the mass that one independent sample stands for in each bin.
    """

    mean: float
    sd: float
    mass: Array
    sums: Array
    unit: Array
    ends: tuple[float, float]

    @classmethod
    def of(cls, axis: Axis, values: Array, weights: Array, groups: Indices, size: int) -> "Outcome":
        mean = float(np.average(values, weights=weights))
        sd = float(np.sqrt(np.average((values - mean) ** 2, weights=weights))) or float(np.ptp(axis.edges))
        bins = axis.bin_of(values)
        mass = np.bincount(groups * BINS + bins, weights, size * BINS).reshape(size, BINS)
        terms = weights * powers((values - mean) / sd, 4).T
        sums = np.column_stack([np.bincount(groups, term, size) for term in terms])
        first, second = (scipy.ndimage.gaussian_filter1d(np.bincount(bins, weights**k, BINS), 4) for k in (1, 2))
        seen = np.flatnonzero(second > 0)
        unit = np.interp(np.arange(BINS), seen, second[seen] / first[seen])
        return cls(mean, sd, mass.astype(float), sums.astype(float), unit, (float(values.min()), float(values.max())))

    def counts(self, picks: Array) -> Array:
        return picks @ self.mass / self.unit

    def densities(self, picks: Array, edges: Array) -> tuple[Densities, Array]:
        """For each row of ``picks``, the density and the logarithm of its mass."""
        total = picks @ self.mass.sum(axis=1)
        total = np.where(total > 0, total, np.nan)
        return max_entropy(picks @ self.sums / total[:, None], self.mean, self.sd, edges), np.log(total)


@dataclass(frozen=True, eq=False)
class Sums:
    """``picks`` has a row for each resample, which says how many times it holds each group."""

    axis: Axis
    failed: Outcome
    stood: Outcome

    @classmethod
    def of(cls, axis: Axis, values: Array, failed: Mask, weights: Array, groups: Indices) -> "Sums":
        inside, size = axis.holds(values), int(groups.max()) + 1
        parts = (failed & inside, ~failed & inside)
        return cls(axis, *(Outcome.of(axis, values[rows], weights[rows], groups[rows], size) for rows in parts))

    @property
    def groups(self) -> int:
        return len(self.failed.mass)

    @cached_property
    def offset(self) -> Array:
        return np.log(self.stood.unit / self.failed.unit)

    def entropy_odds(self, picks: Array, at: Array) -> Array:
        """Bayes' rule, as log-odds. A row is NaN where either density did not converge."""
        (f, f_mass), (s, s_mass) = (one.densities(picks, self.axis.edges) for one in (self.failed, self.stood))
        odds = f.log_at(at) - s.log_at(at) + (f_mass - s_mass)[:, None]
        return np.where((f.converged & s.converged)[:, None], odds, np.nan)

    def spline_odds(self, picks: Array, at: Array, stiffness: Array | float) -> Array:
        design, stiffness = logistic.basis(self.axis.share(self.axis.middles)), np.broadcast_to(stiffness, len(picks))
        counts = self.failed.counts(picks), self.stood.counts(picks)
        start = logistic.fit(design, counts[0][:1], counts[1][:1], self.offset, stiffness[:1])[0]
        return logistic.fit(design, *counts, self.offset, stiffness, start) @ logistic.basis(self.axis.share(at)).T

    def losses(self, picks: Array, odds: Array) -> Array:
        """Each row's log loss, for log-odds at the middles of the bins."""
        odds = np.clip(odds + self.offset, -14, 14)  # so that one sample cannot decide alone
        lost = self.failed.counts(picks) * np.logaddexp(0, -odds) + self.stood.counts(picks) * np.logaddexp(0, odds)
        return np.asarray(lost.sum(axis=1))
