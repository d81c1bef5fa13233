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
    """Settlement at each of ``offsets_m``, the movements inside, then the lining's force and moment at ``lining_m``.

    The last column is the share of the varying layer whose unloading stiffness had to be raised.
    """

    offsets_m: Array
    lining_m: Array

    @property
    def width(self) -> int:
        return self.offsets_m.size + len(INSIDE) + 2 * len(self.lining_m) + 1

    def trough(self, outputs: Array) -> Array:
        return outputs[:, : self.offsets_m.size]

    def lining(self, outputs: Array) -> tuple[Array, Array]:
        """Compression in kN/m, and the moment in kN·m/m, positive with the inner face in tension."""
        force, moment = np.split(outputs[:, self.offsets_m.size + len(INSIDE) : -1], 2, axis=1)
        return force, moment

    def on_axis(self, outputs: Array) -> Array:
        return outputs[:, int(np.abs(self.offsets_m).argmin())]

    def reader(self, readings: Sequence[Measurement]) -> Array:
        """The matrix from a run's outputs to these readings."""
        size = self.offsets_m.size
        spline = scipy.interpolate.CubicSpline(self.offsets_m, np.eye(size))
        found = np.zeros((self.width, len(readings)))
        for column, one in zip(found.T, readings, strict=True):
            if one.kind == "surface":
                column[:size] = spline(one.offset_m)
            else:
                column[size + INSIDE.index(one.kind)] = 1
        return found
