"""What one more reading is worth at any point. P(F | K, V) is computed once; every point and reading reweights it.

r_up = |Φ⁻¹(P(F|z)) / Φ⁻¹(P(F)) − 1|        SOI = its mean over 100 midpoints of the range of readings
gain = H(F) − E[H(F|z)], in bits, over the readings that can happen at the point
"""

from dataclasses import dataclass

import numpy as np
import scipy

from georel_core.base.records import Array
from georel_core.models.tunnel import kernels
from georel_core.models.tunnel.assess import any_of
from georel_core.models.tunnel.belief import NO_READINGS, Belief, belief
from georel_core.models.tunnel.case import Area, TunnelCase
from georel_core.models.tunnel.ground import unit_settlement

MAP_POINTS = 41
_READINGS = 100
_BINS_AN_SD = 10
_MOST_BINS = 2500
_MEANINGLESS_INDEX = 0.1
_SMALL_INDEX = 0.5


@dataclass(frozen=True, eq=False)
class Values:
    """``soi`` is NaN where it has no meaning. ``settlement_mm`` is the mean that is expected."""

    points: Array
    soi: Array
    gain_bits: Array
    settlement_mm: Array


@dataclass(frozen=True, eq=False)
class Outlook:
    """What is known now. ``split`` is the grid's weight with damage and without."""

    case: TunnelCase
    known: Belief
    split: Array

    @classmethod
    def of(cls, case: TunnelCase, readings: Array = NO_READINGS, building: str | None = None) -> "Outlook":
        known = belief(case, readings)
        return cls(case, known, any_of(case, known, case.only(building)))

    @property
    def index(self) -> float:
        """The reliability index before the reading."""
        return float(reliability_index(self.split.sum(axis=(1, 2))))

    @property
    def has_soi(self) -> bool:
        return _MEANINGLESS_INDEX < abs(self.index) < 6.5

    @property
    def warnings(self) -> tuple[str, ...]:
        size, found = abs(self.index), list(self.known.warnings)
        if size >= 6.5:
            found.append("Damage is as good as settled, one way or the other, so r_up and SOI are not given.")
        elif size < _SMALL_INDEX:
            outcome = "inflated" if self.has_soi else "meaningless, and are not given"
            found.append(
                f"The reliability index before the reading is {self.index:.2f}. r_up and SOI divide by it, so they are "
                f"{outcome}; use the information gain."
            )
        return tuple(found)

    def unit(self, points: Array) -> Array:
        """Settlement for 1 % of volume loss, as (points, K)."""
        local = self.case.local(points)
        return unit_settlement(self.case, self.known.k, local[:, :1], local[:, 1:], self.case.tunnel.face_m)

    def response(self, point: Array, readings_mm: Array) -> tuple[Array, Array, Array]:
        """P(F|z), r_up and the density of z at one point, by direct sums."""
        predicted, sd = (self.unit(point)[0][:, None] * self.known.loss).ravel(), self.case.readings.sd_mm
        joint = np.exp(-0.5 * ((readings_mm[:, None] - predicted) / sd) ** 2) @ self.split.reshape(2, -1).T
        total = joint.sum(axis=1)
        return joint[:, 0] / np.where(total > 0, total, np.nan), self._r_up(joint.T), total / (sd * np.sqrt(2 * np.pi))

    def at(self, points: Array) -> Values:
        errors, known, unit = self.case.readings, self.known, self.unit(points)
        likely = np.where(known.weights > 1e-9, known.loss, 0).max(axis=1)
        top = max(errors.range_mm[1], float((unit * likely).max())) + 10 * errors.sd_mm
        bins = min(int(_BINS_AN_SD * top / errors.sd_mm), _MOST_BINS)
        centres, width = np.linspace(0, top, bins, retstep=True)
        binned = kernels.bin_by_settlement(unit, known.loss, self.split[0], self.split[1], width, bins).transpose(
            2, 0, 1
        )
        binned = np.ascontiguousarray(binned)
        sd = np.sqrt(max(errors.sd_mm**2 - width**2 / 6, width**2 / 4))  # sharing between two bins adds that variance

        def kernel(readings: Array) -> Array:
            return np.asarray(np.exp(-0.5 * np.minimum(((centres[:, None] - readings) / sd) ** 2, 1200)))

        possible = kernel(np.arange(-5 * sd, top + 5 * sd, sd / 2))
        joint = binned @ (possible / possible.sum(axis=1, keepdims=True))
        gain = entropy(self.split.sum(axis=(1, 2))) - entropy(joint).sum(axis=1)
        soi = self._r_up(binned @ kernel(soi_readings(self.case))).mean(axis=1)
        return Values(points, soi, np.maximum(gain, 0), unit @ (known.weights * known.loss).sum(axis=1))

    def best(self, area: Area, found: Values) -> Values | None:
        """The point of largest SOI, from closer and closer grids around the map's best."""
        low, high = np.transpose([area.x_m, area.y_m])
        for step in ((high - low) / (MAP_POINTS - 1) / 4**n for n in range(2)):
            if np.isnan(found.soi).all():
                return None
            centre = found.points[np.nanargmax(found.soi)]
            x, y = np.clip([centre - step, centre + step], low, high).T
            found = self.at(Area(x_m=tuple(x), y_m=tuple(y)).grid(9))
        return self.at(found.points[[np.nanargmax(found.soi)]])

    def _r_up(self, joint: Array) -> Array:
        if not self.has_soi:
            return np.full(joint.shape[1:], np.nan)
        return np.where(joint.sum(axis=0) > 1e-200, np.abs(reliability_index(joint) / self.index - 1), np.nan)


def soi_readings(case: TunnelCase) -> Array:
    low, high = case.readings.range_mm
    return low + (np.arange(_READINGS) + 0.5) * (high - low) / _READINGS


def reliability_index(joint: Array) -> Array:
    """−Φ⁻¹(P) from the weights [damaged, undamaged], through the smaller, which keeps its digits."""
    rarer = joint.min(axis=0) / np.maximum(joint.sum(axis=0), 1e-300)
    return np.asarray(np.where(joint[0] < joint[1], -1, 1) * scipy.special.ndtri(np.maximum(rarer, 1e-300)))


def entropy(joint: Array) -> Array:
    """The entropy in bits of the weights [damaged, undamaged], times their total."""
    entr = scipy.special.entr
    return np.asarray((entr(joint[0]) + entr(joint[1]) - entr(joint[0] + joint[1])) / np.log(2))
