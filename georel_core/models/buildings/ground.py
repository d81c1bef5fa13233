"""The ground: how it moves behind the wall with no building on it, and how it gives under a footing.

Displacements and forces are along a building's length, its width, and downward.
"""

import numpy as np

from georel_core.base.records import Array


def trough(reach: Array) -> tuple[Array, Array]:
    """Settlement and movement towards the wall, as shares of their largest, at d/(η·H) (Zhao and DeJong's Eq. 1)."""
    vertical, lateral = reach + 0.39, reach + 0.82
    return (
        1.14 / (vertical * 0.46 * np.sqrt(2 * np.pi)) * np.exp(-((np.log(vertical) - 0.095) ** 2) / 0.423),
        2.14 / (lateral * 0.44 * np.sqrt(2 * np.pi)) * np.exp(-((np.log(lateral) - 0.80) ** 2) / 0.387),
    )


def flexibility(patches: Array, poisson: float) -> Array:
    """The mean movement of each patch under a unit force spread over each, for a half-space of unit modulus.

    A patch is a row of (x0, x1, y0, y1). The solutions of Boussinesq and Cerruti are integrated exactly over the loaded
    patch, and by Gauss's rule over the other.
    """
    nodes, weights = np.polynomial.legendre.leggauss(4)
    size, (x0, x1, y0, y1) = len(patches), patches.T
    sums = np.zeros((5, size, size))
    for a, b in np.ndindex(4, 4):
        x, y = x0 + (x1 - x0) * (nodes[a] + 1) / 2, y0 + (y1 - y0) * (nodes[b] + 1) / 2
        for sign, x_edge, y_edge in ((1, x0, y0), (-1, x1, y0), (-1, x0, y1), (1, x1, y1)):
            sums += sign * weights[a] * weights[b] / 4 * _primitives(x[:, None] - x_edge, y[:, None] - y_edge)
    xx, yy, xy, x_drag, y_drag = sums / ((x1 - x0) * (y1 - y0))
    plain, drag = (1 - poisson) * (xx + yy), (1 - 2 * poisson) / 2
    blocks = [
        [plain + poisson * xx, poisson * xy, -drag * x_drag],
        [poisson * xy, plain + poisson * yy, -drag * y_drag],
        [drag * x_drag, drag * y_drag, plain],
    ]
    matrix = (1 + poisson) / np.pi * np.transpose(blocks, (2, 0, 3, 1)).reshape(3 * size, 3 * size)
    return np.asarray((matrix + matrix.T) / 2)


def _primitives(x: Array, y: Array) -> Array:
    """Of x²/r³, y²/r³, xy/r³, x/r² and y/r², over x and y."""
    x, y = (np.where(np.abs(one) < 1e-12, 1e-12, one) for one in (x, y))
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
