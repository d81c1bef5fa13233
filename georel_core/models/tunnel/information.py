"""What one more settlement reading z is worth at any point, for the question of damage F.

    r_up = |Φ⁻¹(P(F|z)) / Φ⁻¹(P(F)) − 1|
    SOI  = the mean of r_up over 100 midpoints of the case's range of readings
    gain = H(F) − E[H(F|z)], in bits, over the readings that can happen at the point

r_up and SOI are those of the sensitivity-of-information method. P(F | K, V) is computed once, and every point and
reading reweights it. A ``joint`` array has the weights [damaged, undamaged] along its first axis.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from georel_core.base.records import Array
from georel_core.models.tunnel import kernels
from georel_core.models.tunnel.assess import any_of
from georel_core.models.tunnel.belief import NO_READINGS, Belief, belief
from georel_core.models.tunnel.case import Area, Errors, TunnelCase
from georel_core.models.tunnel.ground import unit_settlement

MAP_POINTS = 41
_READINGS = 100
_BINS_PER_SD = 10
_MOST_BINS = 2500
MEANINGLESS_INDEX = 0.1
_SMALL_INDEX = 0.5
_SETTLED_INDEX = 6.5


@dataclass(frozen=True, eq=False)
class Values:
    """What a reading is worth at each point, and the mean settlement there. ``soi`` is NaN where it has no meaning."""

    points: Array
    soi: Array
    gain_bits: Array
    settlement_mm: Array


class Response(NamedTuple):
    """For each possible reading z at one point: P(F|z), r_up, and the probability density of z per mm."""

    probability: Array
    r_up: Array
    density: Array


@dataclass(frozen=True, eq=False)
class Outlook:
    """What is known before the next reading. ``split`` is the grid's weight with damage and without, as (2, K, V)."""

    case: TunnelCase
    known: Belief
    split: Array

    @classmethod
    def of(cls, case: TunnelCase, readings: Array = NO_READINGS, building: str | None = None) -> "Outlook":
        """The outlook after the readings so far, for damage to the named building or else to any."""
        trough = belief(case, readings)
        return cls(case, trough, any_of(case, trough, case.only(building)))

    @property
    def totals(self) -> Array:
        """[P(damaged), P(undamaged)] before the reading."""
        return np.asarray(self.split.sum(axis=(1, 2)))

    @property
    def index(self) -> float:
        """The reliability index β = −Φ⁻¹(P(F)) before the reading."""
        return float(reliability_index(self.totals))

    @property
    def has_soi(self) -> bool:
        """Whether r_up and SOI mean anything: they divide by β, and need the question of damage to be open."""
        return MEANINGLESS_INDEX < abs(self.index) < _SETTLED_INDEX

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of the readings so far, and one if β is too large or too small for SOI."""
        warnings = list(self.known.warnings)
        if abs(self.index) >= _SETTLED_INDEX:
            warnings.append("Damage is as good as settled, one way or the other, so r_up and SOI are not given.")
        elif abs(self.index) < _SMALL_INDEX:
            outcome = "inflated" if self.has_soi else "meaningless, and are not given"
            warnings.append(
                f"The reliability index before the reading is {self.index:.2f}. r_up and SOI divide by it, so they are "
                f"{outcome}; use the information gain."
            )
        return tuple(warnings)

    def unit(self, points: Array) -> Array:
        """The settlement in mm for 1 % of volume loss at points in plan, as (points, K)."""
        x, y = self.case.local(points).T
        return unit_settlement(self.case, self.known.k, x[:, None], y[:, None], self.case.tunnel.face_m)

    def response(self, point: Array, readings_mm: Array) -> Response:
        """What each of these readings at one point would do, by direct sums over the grid."""
        sd = self.case.readings.sd_mm
        predicted_mm = (self.unit(point)[0][:, None] * self.known.loss).ravel()
        likelihood = np.exp(-0.5 * ((readings_mm[:, None] - predicted_mm) / sd) ** 2)
        joint = (likelihood @ self.split.reshape(2, -1).T).T
        damaged, undamaged = joint
        total = damaged + undamaged
        return Response(
            probability=damaged / np.where(total > 0, total, np.nan),
            r_up=self._r_up(joint),
            density=total / (sd * np.sqrt(2 * np.pi)),
        )

    def at(self, points: Array) -> Values:
        """SOI and the information gain at points in plan.

        The grid's weights are first gathered into bins of predicted settlement. One table of the likelihood of each
        reading in each bin then serves every point.
        """
        errors = self.case.readings
        trough = self.known
        unit = self.unit(points)

        largest_likely_loss = np.where(trough.weights > 1e-9, trough.loss, 0).max(axis=1)
        largest_mm = max(errors.range_mm[1], float((unit * largest_likely_loss).max())) + 10 * errors.sd_mm
        bins = min(int(_BINS_PER_SD * largest_mm / errors.sd_mm), _MOST_BINS)
        centres, width = np.linspace(0, largest_mm, bins, retstep=True)
        damaged, undamaged = self.split
        binned = kernels.bin_by_settlement(unit, trough.loss, damaged, undamaged, width, bins)
        binned = np.ascontiguousarray(binned.transpose(2, 0, 1))  # (2, points, bins)
        # Sharing a weight between two bins adds a variance of width²/6, so that is taken off the reading's.
        sd = np.sqrt(max(errors.sd_mm**2 - width**2 / 6, width**2 / 4))

        def likelihood(readings_mm: Array) -> Array:
            return np.asarray(np.exp(-0.5 * np.minimum(((centres[:, None] - readings_mm) / sd) ** 2, 1200)))

        of_every_reading = likelihood(np.arange(-5 * sd, largest_mm + 5 * sd, sd / 2))
        joint = binned @ (of_every_reading / of_every_reading.sum(axis=1, keepdims=True))
        gain = entropy(self.totals) - entropy(joint).sum(axis=1)
        soi = self._r_up(binned @ likelihood(soi_readings(errors))).mean(axis=1)
        mean_settlement_mm = unit @ (trough.weights * trough.loss).sum(axis=1)
        return Values(points, soi, np.maximum(gain, 0), mean_settlement_mm)

    def best(self, area: Area, values: Values) -> Values | None:
        """The point of largest SOI, from two finer grids around the best of the area's map. None if SOI is all NaN."""
        low, high = np.transpose([area.x_m, area.y_m])
        for refinement in (1, 4):
            if np.isnan(values.soi).all():
                return None
            step = (high - low) / (MAP_POINTS - 1) / refinement
            centre = values.points[np.nanargmax(values.soi)]
            x_range, y_range = np.clip([centre - step, centre + step], low, high).T
            values = self.at(Area(x_m=tuple(x_range), y_m=tuple(y_range)).grid(9))
        return self.at(values.points[[np.nanargmax(values.soi)]])

    def _r_up(self, joint: Array) -> Array:
        """|β(z)/β − 1|, or NaN where the reading cannot happen or SOI has no meaning."""
        if not self.has_soi:
            return np.full(joint.shape[1:], np.nan)
        can_happen = joint.sum(axis=0) > 1e-200
        return np.where(can_happen, np.abs(reliability_index(joint) / self.index - 1), np.nan)


def soi_readings(errors: Errors) -> Array:
    """The readings that SOI averages over, in mm: the midpoints of 100 equal steps of the case's range."""
    low, high = errors.range_mm
    return low + (np.arange(_READINGS) + 0.5) * (high - low) / _READINGS


def reliability_index(joint: Array) -> Array:
    """β = −Φ⁻¹(P(damaged)) from the weights [damaged, undamaged], through the smaller, which keeps its digits."""
    damaged, undamaged = joint
    rarer = joint.min(axis=0) / np.maximum(joint.sum(axis=0), 1e-300)
    sign = np.where(damaged < undamaged, -1, 1)
    return np.asarray(sign * scipy.special.ndtri(np.maximum(rarer, 1e-300)))


def entropy(joint: Array) -> Array:
    """The entropy −Σ p·log₂ p of the weights [damaged, undamaged] as shares p of their total, times that total."""
    damaged, undamaged = joint
    entr = scipy.special.entr  # −x·ln x
    return np.asarray((entr(damaged) + entr(undamaged) - entr(damaged + undamaged)) / np.log(2))
