"""A rectangular eight-node brick with Wilson's incompatible modes, which let one layer of them bend without locking.

``sizes`` are its sides along x, y and z. Its 24 freedoms are the (x, y, z) displacements of ``CORNERS``, in that order.
"""

from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from georel_core.base.records import Array

CORNERS = np.array(list(product((0, 1), repeat=3)))
_SIGNS = 2.0 * CORNERS - 1  # the corners' natural coordinates
_STRAIN_AXES = ((0, 0), (1, 1), (2, 2), (0, 1), (1, 2), (0, 2))  # εxx, εyy, εzz, γxy, γyz, γxz
_VERTICAL_STRETCH = 2
_VERTICAL_SHEAR = (5, 4)  # in a wall along x, and along y


class _Condensed(NamedTuple):
    """The 24 × 24 stiffness, and the matrix that gives all 33 freedoms from the corners' 24."""

    stiffness: Array
    expansion: Array


def _b_matrix(sizes: Array, at: Array) -> Array:
    """The six strains from the 24 corner displacements and the 9 internal modes, at these natural coordinates.

    A corner's shape function is the product of (1 ± ξ)/2 over the three axes, and each axis has a mode 1 − ξ².
    """
    factors = (1 + _SIGNS * at) / 2
    corner_slopes = np.empty((8, 3))
    for axis in range(3):
        other_factors = np.delete(factors, axis, axis=1)
        corner_slopes[:, axis] = _SIGNS[:, axis] / 2 * other_factors.prod(axis=1)
    mode_slopes = np.diag(-2 * at)
    gradients = np.vstack([corner_slopes, mode_slopes]) * 2 / sizes

    matrix = np.zeros((6, 11, 3))  # strain, corner or mode, direction
    for row, (i, j) in enumerate(_STRAIN_AXES):
        matrix[row, :, i] = gradients[:, j]
        matrix[row, :, j] = gradients[:, i]
    return matrix.reshape(6, 33)


@lru_cache(maxsize=1024)
def _condensed(sizes: tuple[float, ...], poisson: float) -> _Condensed:
    """Integrate Bᵀ·D·B at eight Gauss points for a unit modulus, and condense the internal modes out."""
    shear = 1 / (2 + 2 * poisson)
    lame = poisson / ((1 + poisson) * (1 - 2 * poisson))
    hooke = np.diag([2 * shear, 2 * shear, 2 * shear, shear, shear, shear])
    hooke[:3, :3] += lame

    b_matrices = np.array([_b_matrix(np.array(sizes), at) for at in _SIGNS / np.sqrt(3)])
    full = (b_matrices.transpose(0, 2, 1) @ hooke @ b_matrices).sum(axis=0) * np.prod(sizes) / 8
    modes_from_corners = -np.linalg.solve(full[24:, 24:], full[24:, :24])
    expansion = np.vstack([np.eye(24), modes_from_corners])
    return _Condensed(full[:24] @ expansion, expansion)


def stiffness(sizes: tuple[float, ...], poisson: float) -> Array:
    """The 24 × 24 stiffness matrix for a Young's modulus of one."""
    return _condensed(sizes, poisson).stiffness


def face_strains(sizes: tuple[float, ...], poisson: float, along: int) -> Array:
    """(4, 3, 24): the strains in a wall's middle plane at its four Gauss points, from the corners' displacements.

    ``along`` is 0 for a wall along x, and 1 for one along y. The strains are the stretch along it, the vertical stretch
    and the engineering shear strain.
    """
    expansion = _condensed(sizes, poisson).expansion
    rows = [along, _VERTICAL_STRETCH, _VERTICAL_SHEAR[along]]
    matrices = []
    for horizontal, vertical in product((-1, 1), repeat=2):
        signs = np.zeros(3)
        signs[along] = horizontal
        signs[2] = vertical
        strains = _b_matrix(np.array(sizes), signs / np.sqrt(3)) @ expansion
        matrices.append(strains[rows])
    return np.array(matrices)
