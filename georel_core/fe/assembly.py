"""The compiled loops over elements and contacts. Stress is positive in tension, as (xx, yy, zz, xy)."""

import numpy as np

from georel_core.base.compiled import compiled_fast as compiled
from georel_core.base.records import Array, Indices


@compiled
def strains_of(matrices: Array, freedoms: Indices, active: Indices, moved: Array, strains: Array) -> None:
    points, size = matrices.shape[1], matrices.shape[3]
    own = np.empty(size)
    for e in active:
        for j in range(size):
            own[j] = moved[freedoms[e, j]]
        for p in range(points):
            xx = yy = xy = 0.0
            for j in range(size):
                xx += matrices[e, p, 0, j] * own[j]
                yy += matrices[e, p, 1, j] * own[j]
                xy += matrices[e, p, 2, j] * own[j]
            i = e * points + p
            strains[i, 0], strains[i, 1], strains[i, 3] = xx, yy, xy


@compiled
def add_soil_forces(
    matrices: Array, volumes: Array, freedoms: Indices, active: Indices, stress: Array, pore: Array, forces: Array
) -> None:
    points, size = matrices.shape[1], matrices.shape[3]
    own = np.empty(size)
    for e in active:
        own[:] = 0.0
        for p in range(points):
            i, volume = e * points + p, volumes[e, p]
            xx, yy, xy = (stress[i, 0] - pore[i]) * volume, (stress[i, 1] - pore[i]) * volume, stress[i, 3] * volume
            for j in range(size):
                own[j] += matrices[e, p, 0, j] * xx + matrices[e, p, 1, j] * yy + matrices[e, p, 2, j] * xy
        for j in range(size):
            forces[freedoms[e, j]] += own[j]


@compiled
def _add(matrix: Array, freedoms: Indices, e: int, banded: Array) -> None:
    """``banded`` has a row for each freedom, from its diagonal on: the transpose of LAPACK's lower band."""
    for i in range(len(matrix)):
        row = freedoms[e, i]
        for j in range(len(matrix)):
            if row <= freedoms[e, j] < len(banded):
                banded[row, freedoms[e, j] - row] += matrix[i, j]


@compiled
def add_soil_stiffness(
    matrices: Array, volumes: Array, freedoms: Indices, active: Indices, tangents: Array, banded: Array
) -> None:
    points, size = matrices.shape[1], matrices.shape[3]
    own = np.empty((size, size))
    for e in active:
        own[:] = 0.0
        for p in range(points):
            k, volume = e * points + p, volumes[e, p]
            for i in range(size):
                a, b, c = matrices[e, p, 0, i] * volume, matrices[e, p, 1, i] * volume, matrices[e, p, 2, i] * volume
                xx = tangents[k, 0] * a + tangents[k, 1] * b + tangents[k, 2] * c
                yy = tangents[k, 1] * a + tangents[k, 3] * b + tangents[k, 4] * c
                xy = tangents[k, 2] * a + tangents[k, 4] * b + tangents[k, 5] * c
                for j in range(size):
                    own[i, j] += xx * matrices[e, p, 0, j] + yy * matrices[e, p, 1, j] + xy * matrices[e, p, 2, j]
        _add(own, freedoms, e, banded)


@compiled
def add_matrices(matrices: Array, freedoms: Indices, banded: Array) -> None:
    for e in range(len(matrices)):
        _add(matrices[e], freedoms, e, banded)


@compiled
def add_linear_forces(matrices: Array, freedoms: Indices, moved: Array, forces: Array) -> None:
    for e in range(len(matrices)):
        for i in range(matrices.shape[1]):
            for j in range(matrices.shape[1]):
                forces[freedoms[e, i]] += matrices[e, i, j] * moved[freedoms[e, j]]


@compiled
def add_contact_forces(
    freedoms: Indices, normals: Array, laws: Array, before: Array, moved: Array, after: Array, forces: Array
) -> None:
    """Springs that open under tension and slip at Coulomb's limit.

    A law is (normal stiffness, shear stiffness, adhesion, friction, water's force, least normal force). A state is (the
    normal force if it were closed, the shear force, and the tangent stiffness of each).
    """
    for c in range(len(laws)):
        nx, ny = normals[c, 0], normals[c, 1]
        dx, dy = moved[freedoms[c, 2]] - moved[freedoms[c, 0]], moved[freedoms[c, 3]] - moved[freedoms[c, 1]]
        closed = before[c, 0] - laws[c, 0] * (dx * nx + dy * ny)
        normal, trial = max(closed, laws[c, 5]), before[c, 1] + laws[c, 1] * (dy * nx - dx * ny)
        limit = laws[c, 2] + laws[c, 3] * max(normal - laws[c, 4], 0.0)
        shear = min(max(trial, -limit), limit)
        after[c, 0], after[c, 1] = closed, shear
        after[c, 2] = laws[c, 0] * (1.0 if closed >= laws[c, 5] else 1e-4)
        after[c, 3] = laws[c, 1] * (1.0 if abs(trial) <= limit else max(0.1 * limit / abs(trial), 1e-4))
        fx, fy = -normal * nx - shear * ny, -normal * ny + shear * nx
        forces[freedoms[c, 0]] -= fx
        forces[freedoms[c, 1]] -= fy
        forces[freedoms[c, 2]] += fx
        forces[freedoms[c, 3]] += fy


@compiled
def add_contact_stiffness(freedoms: Indices, normals: Array, state: Array, banded: Array) -> None:
    for c in range(len(state)):
        nx, ny = normals[c, 0], normals[c, 1]
        normal, along = np.array([-nx, -ny, nx, ny]), np.array([ny, -nx, -ny, nx])
        _add(state[c, 2] * np.outer(normal, normal) + state[c, 3] * np.outer(along, along), freedoms, c, banded)
