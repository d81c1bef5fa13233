"""Elastic beams for walls and linings. A node has two displacements and an anticlockwise rotation.

Two nodes make a straight Euler–Bernoulli beam. Three, in order along it, make a curved Timoshenko one, which fits the
side of a quadratic element. Both are read at two Gauss points.
"""

from dataclasses import dataclass

import numpy as np

from georel_core.base.records import Array, Indices

_GAUSS = np.array([-1, 1]) / np.sqrt(3)
_SHEAR_OVER_AXIAL = 5 / 6 / 2.4  # κ·G·A/(E·A), for a solid section with a Poisson's ratio of 0.2
_STRETCH, _SHEAR, _CURVATURE = range(3)  # a point's strains
_ROTATION = 2  # a node's freedom after x and y


@dataclass(frozen=True, eq=False)
class Beams:
    """The beams' integration points.

    ``strains`` is (beams, 2, 3, freedoms): each point's matrix B, which gives the stretch, the shear and the curvature.
    ``lengths`` is the length of beam that each point stands for, and ``places`` has a row of (x, y) for each.
    """

    strains: Array
    lengths: Array
    places: Array

    @classmethod
    def of(cls, nodes: Array, beams: Indices) -> "Beams":
        """From the nodes' (x, y), and a row of two or three node numbers for each beam.

        With s the distance along a beam, u and w its movements along it and to its left, and θ its rotation, the
        stretch is du/ds. A straight beam has the curvature d²w/ds² of Hermite's cubics, and no shear. A curved one has
        the shear dw/ds − θ and the curvature dθ/ds.
        """
        count, nodes_per_beam = beams.shape
        straight = nodes_per_beam == 2
        coordinates = nodes[beams]
        xi = _GAUSS[:, None]  # the natural coordinate, from −1 to 1
        if straight:
            shapes = np.hstack([1 - xi, 1 + xi]) / 2
            shape_slopes = np.array([[-0.5, 0.5], [-0.5, 0.5]])
        else:
            shapes = np.hstack([xi * (xi - 1) / 2, 1 - xi * xi, xi * (xi + 1) / 2])
            shape_slopes = np.hstack([xi - 0.5, -2 * xi, xi + 0.5])

        tangents = shape_slopes @ coordinates
        lengths = np.linalg.norm(tangents, axis=2)  # ds/dξ; both Gauss weights are 1
        along = tangents / lengths[..., None]
        across = along[..., ::-1] * [-1, 1]
        gradients = shape_slopes / lengths[..., None]  # dN/ds

        strains = np.zeros((count, 2, 3, nodes_per_beam, 3))  # beam, point, strain, node, freedom
        strains[:, :, _STRETCH, :, :2] = gradients[..., None] * along[:, :, None]
        if straight:
            half_length = lengths[..., None]
            strains[:, :, _CURVATURE, :, :2] = (1.5 * xi * [1, -1] / half_length**2)[..., None] * across[:, :, None]
            strains[:, :, _CURVATURE, :, _ROTATION] = (3 * xi + [-1, 1]) / (2 * half_length)
        else:
            strains[:, :, _SHEAR, :, :2] = gradients[..., None] * across[:, :, None]
            strains[:, :, _SHEAR, :, _ROTATION] = -shapes
            strains[:, :, _CURVATURE, :, _ROTATION] = gradients
        places = (shapes @ coordinates).reshape(-1, 2)
        return cls(strains.reshape(count, 2, 3, 3 * nodes_per_beam), lengths, places)

    def stiffness(self, axial: float, bending: float) -> Array:
        """Each beam's matrix Σ Bᵀ·diag(EA, κGA, EI)·B·length, for ``axial`` = EA and ``bending`` = EI."""
        moduli = np.array([axial, _SHEAR_OVER_AXIAL * axial, bending])
        matrices = np.einsum("bpki,k,bp,bpkj->bij", self.strains, moduli, self.lengths, self.strains, optimize=True)
        return np.asarray(matrices)

    def forces(self, axial: float, bending: float, moved: Array) -> tuple[Array, Array]:
        """The axial force EA·stretch, positive in tension, and the moment EI·curvature, at each point.

        ``moved`` has a row of displacements for each beam. A positive moment stretches the face on the right, looking
        from the beam's first node to its last.
        """
        strains = (self.strains @ moved[:, None, :, None]).reshape(-1, 3)
        return axial * strains[:, _STRETCH], bending * strains[:, _CURVATURE]
