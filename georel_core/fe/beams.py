"""Elastic beams for walls and linings. A node has two displacements and a rotation.

Two nodes make a straight Euler–Bernoulli beam. Three, in order along it, make a curved Timoshenko one, which fits the
side of a quadratic element. Both are read at two Gauss points.
"""

from dataclasses import dataclass

import numpy as np

from georel_core.base.records import Array, Indices

_GAUSS = np.array([-1, 1]) / np.sqrt(3)
_SHEAR = 5 / 6 / 2.4  # shear stiffness over axial, for a solid section with a Poisson's ratio of 0.2


@dataclass(frozen=True, eq=False)
class Beams:
    """``strains`` is (beams, 2, 3, freedoms), for the stretch, the shear and the curvature."""

    strains: Array
    lengths: Array
    places: Array

    @classmethod
    def of(cls, nodes: Array, beams: Indices) -> "Beams":
        ends, s = nodes[beams], _GAUSS[:, None]
        if straight := beams.shape[1] == 2:
            shapes, slopes = np.hstack([1 - s, 1 + s]) / 2, np.array([[-0.5, 0.5]] * 2)
        else:
            shapes = np.hstack([s * (s - 1) / 2, 1 - s * s, s * (s + 1) / 2])
            slopes = np.hstack([s - 0.5, -2 * s, s + 0.5])
        tangents = slopes @ ends
        lengths = np.linalg.norm(tangents, axis=2)
        along = tangents / lengths[..., None]
        across, rates = along[..., ::-1] * [-1, 1], slopes / lengths[..., None]
        strains = np.zeros((len(beams), 2, 3, beams.shape[1], 3))
        strains[:, :, 0, :, :2] = rates[..., None] * along[:, :, None]
        if straight:
            half = lengths[..., None]
            strains[:, :, 2, :, :2] = (1.5 * s * [1, -1] / half**2)[..., None] * across[:, :, None]
            strains[:, :, 2, :, 2] = (3 * s + [-1, 1]) / (2 * half)
        else:
            strains[:, :, 1, :, :2], strains[:, :, 1, :, 2] = rates[..., None] * across[:, :, None], -shapes
            strains[:, :, 2, :, 2] = rates
        return cls(strains.reshape(len(beams), 2, 3, 3 * beams.shape[1]), lengths, (shapes @ ends).reshape(-1, 2))

    def stiffness(self, axial: float, bending: float) -> Array:
        moduli = np.array([axial, _SHEAR * axial, bending])
        return np.asarray(
            np.einsum("bpki,k,bp,bpkj->bij", self.strains, moduli, self.lengths, self.strains, optimize=True)
        )

    def forces(self, axial: float, bending: float, moved: Array) -> tuple[Array, Array]:
        """The axial force, positive in tension, and the moment, at each point."""
        strains = (self.strains @ moved[:, None, :, None])[..., 0].reshape(-1, 3)
        return axial * strains[:, 0], bending * strains[:, 2]
