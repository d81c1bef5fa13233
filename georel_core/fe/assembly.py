"""The compiled loops over elements and contacts, in kN and m for each metre out of the plane.

Stress and strain are rows of (xx, yy, zz, xy), positive in tension. ``b_matrices`` is (elements, points, 3, freedoms):
each point's matrix B, which gives (εxx, εyy, γxy) from its element's displacements. ``freedoms`` has a row of
equation numbers for each element, and ``active`` lists the elements that are present.

``banded`` has a row for each freedom, from its diagonal on: the transpose of LAPACK's lower band.
"""

import numpy as np

from georel_core.base.compiled import compiled_fast as compiled
from georel_core.base.records import Array, Indices

# Numba's cache misses an edit to a constant in another file, so the columns that these loops read are named here.
# Columns of stress and strain, and rows of B.
XX, YY, ZZ, XY = range(4)
B_XX, B_YY, B_XY = range(3)
# Columns of a point's tangent D, where 1, 2 and 3 stand for xx, yy and xy.
D11, D12, D13, D22, D23, D33 = range(6)

# Columns of a contact's freedoms.
FIRST_X, FIRST_Y, SECOND_X, SECOND_Y = range(4)

# Columns of a contact's law. Normal forces are positive in compression, and include the water's.
NORMAL_STIFFNESS = 0
SHEAR_STIFFNESS = 1
ADHESION = 2  # as a force
FRICTION = 3  # tan δ
WATER_FORCE = 4
LEAST_NORMAL_FORCE = 5  # under this, the contact opens
LAW_WIDTH = 6

# Columns of a contact's state.
CLOSED_FORCE = 0  # the normal force if it could not open
SHEAR_FORCE = 1
NORMAL_TANGENT = 2
SHEAR_TANGENT = 3
STATE_WIDTH = 4

_LEAST_TANGENT = 1e-4  # of a contact's stiffness, so that an open or sliding one leaves the matrix definite


@compiled
def strains_of(b_matrices: Array, freedoms: Indices, active: Indices, displacements: Array, strains: Array) -> None:
    """Fill ``strains`` with ε = B·u at each point of the active elements. εzz is left alone."""
    points = b_matrices.shape[1]
    size = b_matrices.shape[3]
    element_displacements = np.empty(size)
    for e in active:
        for j in range(size):
            element_displacements[j] = displacements[freedoms[e, j]]
        for p in range(points):
            xx = yy = xy = 0.0
            for j in range(size):
                xx += b_matrices[e, p, B_XX, j] * element_displacements[j]
                yy += b_matrices[e, p, B_YY, j] * element_displacements[j]
                xy += b_matrices[e, p, B_XY, j] * element_displacements[j]
            point = e * points + p
            strains[point, XX] = xx
            strains[point, YY] = yy
            strains[point, XY] = xy


@compiled
def add_soil_forces(
    b_matrices: Array, volumes: Array, freedoms: Indices, active: Indices, stress: Array, pore: Array, forces: Array
) -> None:
    """Add Σ Bᵀ·σ·V to ``forces``, with σ the total stress: the effective ``stress`` less the ``pore`` pressure."""
    points = b_matrices.shape[1]
    size = b_matrices.shape[3]
    element_forces = np.empty(size)
    for e in active:
        element_forces[:] = 0.0
        for p in range(points):
            point = e * points + p
            volume = volumes[e, p]
            xx = (stress[point, XX] - pore[point]) * volume
            yy = (stress[point, YY] - pore[point]) * volume
            xy = stress[point, XY] * volume
            for j in range(size):
                element_forces[j] += (
                    b_matrices[e, p, B_XX, j] * xx + b_matrices[e, p, B_YY, j] * yy + b_matrices[e, p, B_XY, j] * xy
                )
        for j in range(size):
            forces[freedoms[e, j]] += element_forces[j]


@compiled
def _add_to_band(matrix: Array, freedoms: Indices, e: int, banded: Array) -> None:
    """Add the symmetric matrix of element ``e``. A fixed freedom is numbered past the last row, and is left out."""
    for i in range(len(matrix)):
        row = freedoms[e, i]
        for j in range(len(matrix)):
            if row <= freedoms[e, j] < len(banded):
                banded[row, freedoms[e, j] - row] += matrix[i, j]


@compiled
def add_soil_stiffness(
    b_matrices: Array, volumes: Array, freedoms: Indices, active: Indices, tangents: Array, banded: Array
) -> None:
    """Add Σ Bᵀ·D·B·V to ``banded``, with D each point's row of ``tangents``."""
    points = b_matrices.shape[1]
    size = b_matrices.shape[3]
    element_stiffness = np.empty((size, size))
    for e in active:
        element_stiffness[:] = 0.0
        for p in range(points):
            point = e * points + p
            volume = volumes[e, p]
            for i in range(size):
                # Column i of B·V, and then of D·B·V.
                b_xx = b_matrices[e, p, B_XX, i] * volume
                b_yy = b_matrices[e, p, B_YY, i] * volume
                b_xy = b_matrices[e, p, B_XY, i] * volume
                xx = tangents[point, D11] * b_xx + tangents[point, D12] * b_yy + tangents[point, D13] * b_xy
                yy = tangents[point, D12] * b_xx + tangents[point, D22] * b_yy + tangents[point, D23] * b_xy
                xy = tangents[point, D13] * b_xx + tangents[point, D23] * b_yy + tangents[point, D33] * b_xy
                for j in range(size):
                    element_stiffness[i, j] += (
                        xx * b_matrices[e, p, B_XX, j] + yy * b_matrices[e, p, B_YY, j] + xy * b_matrices[e, p, B_XY, j]
                    )
        _add_to_band(element_stiffness, freedoms, e, banded)


@compiled
def add_matrices(matrices: Array, freedoms: Indices, banded: Array) -> None:
    """Add the stiffness matrices of linear elements, such as beams, to ``banded``."""
    for e in range(len(matrices)):
        _add_to_band(matrices[e], freedoms, e, banded)


@compiled
def add_linear_forces(matrices: Array, freedoms: Indices, displacements: Array, forces: Array) -> None:
    """Add K·u to ``forces``, for each linear element's stiffness matrix K."""
    for e in range(len(matrices)):
        for i in range(matrices.shape[1]):
            for j in range(matrices.shape[1]):
                forces[freedoms[e, i]] += matrices[e, i, j] * displacements[freedoms[e, j]]


@compiled
def add_contact_forces(
    freedoms: Indices, normals: Array, laws: Array, before: Array, step: Array, after: Array, forces: Array
) -> None:
    """Add the contacts' forces after a ``step`` of displacement from the state ``before``, and fill ``after``.

    A contact is a normal spring and a shear spring. The normal force N is never under the law's least one, and the
    shear force is at most Coulomb's limit, adhesion + tan δ·max(N − the water's force, 0).
    """
    for c in range(len(laws)):
        nx = normals[c, 0]
        ny = normals[c, 1]
        dx = step[freedoms[c, SECOND_X]] - step[freedoms[c, FIRST_X]]
        dy = step[freedoms[c, SECOND_Y]] - step[freedoms[c, FIRST_Y]]

        closed_force = before[c, CLOSED_FORCE] - laws[c, NORMAL_STIFFNESS] * (dx * nx + dy * ny)
        normal_force = max(closed_force, laws[c, LEAST_NORMAL_FORCE])
        trial_shear = before[c, SHEAR_FORCE] + laws[c, SHEAR_STIFFNESS] * (dy * nx - dx * ny)
        limit = laws[c, ADHESION] + laws[c, FRICTION] * max(normal_force - laws[c, WATER_FORCE], 0.0)
        shear_force = min(max(trial_shear, -limit), limit)
        after[c, CLOSED_FORCE] = closed_force
        after[c, SHEAR_FORCE] = shear_force

        if closed_force >= laws[c, LEAST_NORMAL_FORCE]:
            after[c, NORMAL_TANGENT] = laws[c, NORMAL_STIFFNESS]
        else:
            after[c, NORMAL_TANGENT] = laws[c, NORMAL_STIFFNESS] * _LEAST_TANGENT
        if abs(trial_shear) <= limit:
            after[c, SHEAR_TANGENT] = laws[c, SHEAR_STIFFNESS]
        else:  # sliding: a tenth of the secant stiffness
            after[c, SHEAR_TANGENT] = laws[c, SHEAR_STIFFNESS] * max(0.1 * limit / abs(trial_shear), _LEAST_TANGENT)

        fx = -normal_force * nx - shear_force * ny
        fy = -normal_force * ny + shear_force * nx
        forces[freedoms[c, FIRST_X]] -= fx
        forces[freedoms[c, FIRST_Y]] -= fy
        forces[freedoms[c, SECOND_X]] += fx
        forces[freedoms[c, SECOND_Y]] += fy


@compiled
def add_contact_stiffness(freedoms: Indices, normals: Array, state: Array, banded: Array) -> None:
    """Add kn·n·nᵀ + ks·t·tᵀ to ``banded``, where n and t give a contact's opening and slip from its displacements."""
    for c in range(len(state)):
        nx = normals[c, 0]
        ny = normals[c, 1]
        opening = np.array([-nx, -ny, nx, ny])
        slip = np.array([ny, -nx, -ny, nx])
        matrix = state[c, NORMAL_TANGENT] * np.outer(opening, opening) + state[c, SHEAR_TANGENT] * np.outer(slip, slip)
        _add_to_band(matrix, freedoms, c, banded)
