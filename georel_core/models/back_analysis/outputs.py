"""What a run of the tunnel gives, column by column, and what an instrument would read of it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from georel_core.base.records import Array
from georel_core.models.back_analysis.case import Measurement

INSIDE = ("crown", "convergence", "crown since lining", "convergence since lining")


@dataclass(frozen=True, eq=False)
class Columns:
    """The order of a run's outputs:

    1. the surface's settlement at each of ``offsets_m``, in mm;
    2. the movements ``INSIDE``, in mm;
    3. the lining's force at each point of ``lining_m``, and then its moment;
    4. the share of a layer whose unloading stiffness had to be raised.

    Each method takes the outputs as (runs, columns).
    """

    offsets_m: Array
    lining_m: Array

    @property
    def width(self) -> int:
        """The number of columns."""
        return self.offsets_m.size + len(INSIDE) + 2 * len(self.lining_m) + 1

    def trough(self, outputs: Array) -> Array:
        """The surface's settlement in mm, positive downward, as (runs, offsets)."""
        return outputs[:, : self.offsets_m.size]

    def lining(self, outputs: Array) -> tuple[Array, Array]:
        """The lining's compression in kN/m, and its moment in kN·m/m, positive with the inner face in tension."""
        force, moment = np.split(outputs[:, self.offsets_m.size + len(INSIDE) : -1], 2, axis=1)
        return force, moment

    def on_axis(self, outputs: Array) -> Array:
        """Each run's settlement of the surface above the tunnel's axis, in mm."""
        return outputs[:, int(np.abs(self.offsets_m).argmin())]

    def raised_share(self, outputs: Array) -> Array:
        """Each run's share of points at which Eur was raised to twice E50."""
        return outputs[:, -1]

    def reader(self, readings: Sequence[Measurement]) -> Array:
        """The matrix M for which outputs·M is what these instruments would read.

        The surface's settlement between nodes comes from a cubic spline.
        """
        trough_size = self.offsets_m.size
        spline_weights = scipy.interpolate.CubicSpline(self.offsets_m, np.eye(trough_size))
        matrix = np.zeros((self.width, len(readings)))
        for column, reading in enumerate(readings):
            if reading.kind == "surface":
                matrix[:trough_size, column] = spline_weights(reading.offset_m)
            else:
                matrix[trough_size + INSIDE.index(reading.kind), column] = 1
        return matrix
