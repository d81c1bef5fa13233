"""The ground: how it moves behind the wall with no building on it, and how it gives under a footing.

Displacements and forces are along a building's length, its width, and downward.
"""

from typing import NamedTuple

import numpy as np

from georel_core.base.records import Array

_GAUSS_POINTS = 4  # along each side of a patch


class TroughShape(NamedTuple):
    """Settlement and movement towards the wall, as shares of d_v,max and d_l,max."""

    settlement: Array
    lateral: Array


def trough(x: Array) -> TroughShape:
    """The greenfield's shape at x = d/(η·H), a distance d behind a dig of depth H (Zhao and DeJong 2023, Eq. 1):

        settlement = 1.14/(0.46·√(2π)·(x + 0.39)) · exp(−(ln(x + 0.39) − 0.095)²/0.423)
        lateral    = 2.14/(0.44·√(2π)·(x + 0.82)) · exp(−(ln(x + 0.82) − 0.80)²/0.387)

    They peak at 0.999 and 0.960. The paper's equation omits the width ratio η.
    """
    shifted = x + 0.39
    settlement = 1.14 / (shifted * 0.46 * np.sqrt(2 * np.pi)) * np.exp(-((np.log(shifted) - 0.095) ** 2) / 0.423)
    shifted = x + 0.82
    lateral = 2.14 / (shifted * 0.44 * np.sqrt(2 * np.pi)) * np.exp(-((np.log(shifted) - 0.80) ** 2) / 0.387)
    return TroughShape(settlement, lateral)


def flexibility(patches: Array, poisson: float) -> Array:
    """The mean movement of each patch under a unit force spread over each, for a half-space of unit modulus.

    A patch is a row of (x0, x1, y0, y1). By the solutions of Boussinesq and Cerruti, the surface at (x, y) from a
    point force moves by (1 + ν)/π times this matrix times the force, with r² = x² + y² and c = (1 − 2ν)/2:

        (1 − ν)/r + ν·x²/r³    ν·x·y/r³               −c·x/r²
        ν·x·y/r³               (1 − ν)/r + ν·y²/r³    −c·y/r²
        c·x/r²                 c·y/r²                 (1 − ν)/r

    That is integrated exactly over the loaded patch, and by Gauss's rule over the other. The result is made symmetric.
    """
    count = len(patches)
    x0, x1, y0, y1 = patches.T
    signed_corners = ((1, x0, y0), (-1, x1, y0), (-1, x0, y1), (1, x1, y1))
    nodes, weights = np.polynomial.legendre.leggauss(_GAUSS_POINTS)
    integrals = np.zeros((5, count, count))
    for i, j in np.ndindex(_GAUSS_POINTS, _GAUSS_POINTS):
        x = x0 + (x1 - x0) * (nodes[i] + 1) / 2
        y = y0 + (y1 - y0) * (nodes[j] + 1) / 2
        for sign, corner_x, corner_y in signed_corners:
            at_corner = _antiderivatives(x[:, None] - corner_x, y[:, None] - corner_y)
            integrals += sign * weights[i] * weights[j] / 4 * at_corner
    xx_r3, yy_r3, xy_r3, x_r2, y_r2 = integrals / ((x1 - x0) * (y1 - y0))

    direct = (1 - poisson) * (xx_r3 + yy_r3)
    coupling = (1 - 2 * poisson) / 2
    blocks = [
        [direct + poisson * xx_r3, poisson * xy_r3, -coupling * x_r2],
        [poisson * xy_r3, direct + poisson * yy_r3, -coupling * y_r2],
        [coupling * x_r2, coupling * y_r2, direct],
    ]
    by_patch = np.transpose(blocks, (2, 0, 3, 1))  # (moved patch, direction, loaded patch, direction)
    matrix = (1 + poisson) / np.pi * by_patch.reshape(3 * count, 3 * count)
    return np.asarray((matrix + matrix.T) / 2)


def _antiderivatives(x: Array, y: Array) -> Array:
    """Of x²/r³, y²/r³, xy/r³, x/r² and y/r², over both x and y, less terms that cancel between corners."""
    x = np.where(np.abs(x) < 1e-12, 1e-12, x)
    y = np.where(np.abs(y) < 1e-12, 1e-12, y)
    r = np.hypot(x, y)
    return np.array(
        [
            y * np.arcsinh(x / np.abs(y)),
            x * np.arcsinh(y / np.abs(x)),
            -r,
            y * np.log(r) + x * np.arctan(y / x),
            x * np.log(r) + y * np.arctan(x / y),
        ]
    )
