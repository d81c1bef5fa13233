"""A rectangular eight-node brick with Wilson's incompatible modes, which let one layer of them bend without locking."""

from functools import lru_cache
from itertools import product

import numpy as np

from georel_core.base.records import Array

CORNERS = np.array(list(product((0, 1), repeat=3)))
_SIGNS = 2.0 * CORNERS - 1
_PAIRS = ((0, 0), (1, 1), (2, 2), (0, 1), (1, 2), (0, 2))  # the order of the strains


def _strains(sizes: Array, at: Array) -> Array:
    """From the 24 corner displacements and the 9 internal modes, at natural coordinates."""
    factors = (1 + _SIGNS * at) / 2
    slopes = np.column_stack([_SIGNS[:, i] / 2 * np.delete(factors, i, axis=1).prod(axis=1) for i in range(3)])
    slopes = np.vstack([slopes, np.diag(-2 * at)]) * 2 / sizes
    matrix = np.zeros((6, 11, 3))
    for row, (i, j) in enumerate(_PAIRS):
        matrix[row, :, i], matrix[row, :, j] = slopes[:, j], slopes[:, i]
    return matrix.reshape(6, 33)


@lru_cache(maxsize=1024)
def _condensed(sizes: tuple[float, ...], poisson: float) -> tuple[Array, Array]:
    shear, lame = 1 / (2 + 2 * poisson), poisson / ((1 + poisson) * (1 - 2 * poisson))
    elastic = np.diag([2 * shear] * 3 + [shear] * 3) + lame * np.pad(np.ones((3, 3)), (0, 3))
    points = np.array([_strains(np.array(sizes), at) for at in _SIGNS / np.sqrt(3)])
    whole = (points.transpose(0, 2, 1) @ elastic @ points).sum(axis=0) * np.prod(sizes) / 8
    modes = np.vstack([np.eye(24), -np.linalg.solve(whole[24:, 24:], whole[24:, :24])])
    return whole[:24] @ modes, modes


def stiffness(sizes: tuple[float, ...], poisson: float) -> Array:
    """For a unit modulus."""
    return _condensed(sizes, poisson)[0]


def face_strains(sizes: tuple[float, ...], poisson: float, along: int) -> Array:
    """(4, 3, 24): the strains in the middle plane of a wall along x or y, at its four Gauss points.

    They are the stretch along it, the vertical stretch and the shear.
    """
    found = []
    for s, z in product((-1, 1), repeat=2):
        at = np.array([s * (along == 0), s * (along == 1), z]) / np.sqrt(3)
        found.append((_strains(np.array(sizes), at) @ _condensed(sizes, poisson)[1])[[along, 2, 5 - along]])
    return np.array(found)
