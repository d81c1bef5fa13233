"""A building as a box of elastic bricks, reduced once to what it does at its footings.

Its axes are its length, its width and downward, from a corner of its base.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy
from numpy.typing import NDArray

from georel_core.base.records import Array, Indices, Mask
from georel_core.fe import bricks
from georel_core.models.buildings.case import Building

_POISSON = 0.2
_BAY_M, _STOREY_M, _FOOTING_DEPTH_M = 3.0, 3.2, 0.5


@dataclass(frozen=True, eq=False)
class Structure:
    """For a unit modulus. Forces are those of the ground on the footings, three for each slider.

    ``flexibility`` and ``strains`` hold for forces that balance, and ``sag`` is the footings' movement under a weight
    of 1 per metre. ``strains`` is (3, points, forces), and each point has its ``area`` and a ``place`` of (distance
    round the building, height).
    """

    points: Array
    patches: Array
    rigid: Array
    flexibility: Array
    sag: Array
    weight: Array
    strains: NDArray[np.float32]
    area: Array
    place: Array


def structure_of(building: Building, element_m: float, slider_m: float) -> Structure:
    lines, solid = _grid(building, element_m)
    cells = np.argwhere(solid)
    shape = tuple(line.size for line in lines)
    used, corners = np.unique(np.ravel_multi_index((cells[:, None] + bricks.CORNERS).T, shape).T, return_inverse=True)
    nodes = np.column_stack([line[i] for line, i in zip(lines, np.unravel_index(used, shape), strict=True)])
    freedoms = (3 * corners.reshape(-1, 8, 1) + np.arange(3)).reshape(-1, 24)
    sizes = np.column_stack([np.diff(line)[i] for line, i in zip(lines, cells.T, strict=True)])
    middles = nodes[corners.reshape(-1, 8)].mean(axis=1)
    kinds, kind = np.unique(np.round(sizes, 9), axis=0, return_inverse=True)
    footing = middles[:, 2] > -_FOOTING_DEPTH_M
    matrices = np.array([bricks.stiffness(tuple(one), _POISSON) for one in kinds])[kind.ravel()]
    matrices[footing] *= building.footing_m / building.wall_m
    rows, columns = np.repeat(freedoms, 24, axis=1).ravel(), np.tile(freedoms, 24).ravel()
    stiffness = scipy.sparse.csc_array((matrices.ravel(), (rows, columns)))

    points, patches, sampled = _sliders(building, slider_m)
    onto = _averaging(lines, used, shape, sampled)
    weight = np.zeros(nodes.size)
    np.add.at(weight, freedoms[:, 2::3], sizes.prod(axis=1)[:, None])
    weight *= 2 * (building.length_m + building.width_m) / weight.sum()
    moved = _solve(stiffness, np.column_stack([onto.T.toarray(), weight]), nodes)
    own = onto @ moved

    along = (np.abs(middles[:, 1] - building.width_m / 2) < building.width_m / 2 - building.wall_m).astype(int)
    faces = np.array(
        [[bricks.face_strains(tuple(one), _POISSON, axis) for axis in (0, 1)] for one in kinds], np.float32
    )
    wall = np.flatnonzero(~footing)
    recover = faces[kind.ravel()[wall], along[wall]].reshape(-1, 12, 24)
    strains = np.empty((3, wall.size, 4, len(own)), np.float32)
    for part in np.array_split(np.arange(wall.size), wall.size // 256 + 1):
        relative = moved[freedoms[wall[part]], :-1].reshape(-1, 8, 3, len(own))
        single = (relative - relative[:, :1]).reshape(-1, 24, len(own)).astype(np.float32)
        strains[:, part] = (recover[part] @ single).reshape(-1, 4, 3, len(own)).transpose(2, 0, 1, 3)
    area = np.repeat(sizes[wall, along[wall]] * sizes[wall, 2] / 4, 4)
    place = _places(building, middles[wall], sizes[wall], along[wall])
    rigid = _rigid(np.column_stack([points, np.zeros(len(points))]), building)
    flexibility, load = (own[:, :-1] + own[:, :-1].T) / 2, _rigid(nodes, building).T @ weight
    return Structure(
        points, patches, rigid, flexibility, own[:, -1], load, strains.reshape(3, -1, len(own)), area, place
    )


def _divided(start: float, end: float, usual: float, share: float, element_m: float) -> tuple[list[float], list[bool]]:
    """The grid lines of a row of bays or storeys, and whether each cell is within the opening's extent."""
    bays, lines, opening = max(round((end - start) / usual), 1), [start], list[bool]()
    for first, last in pairwise(np.linspace(start, end, bays + 1)):
        edge = (last - first) * (1 - share) / 2
        parts = [(first + edge, False), (last - edge, True), (last, False)] if share > 0.03 else [(last, False)]
        for to, is_open in parts:
            pieces = math.ceil((to - lines[-1]) / element_m - 1e-9)
            lines, opening = lines + np.linspace(lines[-1], to, pieces + 1)[1:].tolist(), opening + [is_open] * pieces
    return lines, opening


def _grid(building: Building, element_m: float) -> tuple[list[Array], Mask]:
    """Every bay of every storey has one opening in its middle."""
    share, wall = math.sqrt(building.openings), building.wall_m
    lines, opens = [], []
    for side in (building.length_m, building.width_m):
        line, opening = _divided(wall, side - wall, _BAY_M, share, element_m)
        lines.append(np.array([0, *line, side]))
        opens.append(np.array([False, *opening, False]))
    line, opening = _divided(-building.height_m - _FOOTING_DEPTH_M, -_FOOTING_DEPTH_M, _STOREY_M, share, element_m)
    pieces = math.ceil(_FOOTING_DEPTH_M / element_m)
    lines.append(np.append(line, np.linspace(-_FOOTING_DEPTH_M, 0, pieces + 1)[1:]))
    solid = ~((opens[0][:, None] | opens[1])[:, :, None] & np.array(opening + [False] * pieces))
    solid[1:-1, 1:-1] = False
    return lines, solid


def _sliders(building: Building, slider_m: float) -> tuple[Array, Array, Array]:
    """Each slider's centre, its patch of ground, and points along it. A corner has its own, as wide as the footing."""
    half, wide = building.wall_m / 2, building.footing_m / 2
    spans = []  # along each axis: the two corners, then the lengths between them
    for side in (building.length_m, building.width_m):
        cuts = np.linspace(half + wide, side - half - wide, max(round((side - 2 * half - 2 * wide) / slider_m), 1) + 1)
        spans.append([(half - wide, half + wide), (side - half - wide, side - half + wide), *pairwise(cuts)])
    patches = np.array([(*x, *y) for i, x in enumerate(spans[0]) for j, y in enumerate(spans[1]) if min(i, j) < 2])
    centres, extent = (patches[:, ::2] + patches[:, 1::2]) / 2, patches[:, 1::2] - patches[:, ::2]
    on_wall = np.isclose(
        np.abs(centres - np.array([building.length_m, building.width_m]) / 2) + half,
        np.array([building.length_m, building.width_m]) / 2,
    )
    steps = (np.arange(12)[:, None] + 0.5) / 12 - 0.5
    return centres, patches, centres[:, None] + steps * np.where(on_wall, 0, extent)[:, None]


def _averaging(lines: list[Array], used: Indices, shape: tuple[int, ...], sampled: Array) -> "scipy.sparse.csr_array":
    """From the nodes' displacements to each slider's, which is the mean over its points on the base."""
    flat = sampled.reshape(-1, 2)
    cells = [np.searchsorted(lines[i], flat[:, i]) - 1 for i in (0, 1)]
    shares = [(flat[:, i] - lines[i][cells[i]]) / np.diff(lines[i])[cells[i]] for i in (0, 1)]
    rows = np.repeat(np.arange(len(sampled)), sampled.shape[1])
    matrix = scipy.sparse.csr_array((len(sampled), used.size))
    for a, b in np.ndindex(2, 2):
        node = np.searchsorted(used, np.ravel_multi_index((cells[0] + a, cells[1] + b, shape[2] - 1), shape))
        share = np.abs(1 - a - shares[0]) * np.abs(1 - b - shares[1]) / sampled.shape[1]
        matrix = matrix + scipy.sparse.csr_array((share, (rows, node)), matrix.shape)
    return scipy.sparse.kron(matrix, scipy.sparse.eye_array(3), "csr")


def _solve(stiffness: "scipy.sparse.csc_array", loads: Array, nodes: Array) -> Array:
    """On six supports that only stop it moving as a whole, so they carry nothing of loads that balance."""
    ends = [
        int(np.abs(nodes - nodes.max(axis=0) * corner).sum(axis=1).argmin())
        for corner in ([0, 0, 0], [1, 0, 0], [0, 1, 0])
    ]
    free = np.delete(
        np.arange(nodes.size), [*(3 * ends[0] + np.arange(3)), 3 * ends[1] + 1, 3 * ends[1] + 2, 3 * ends[2] + 2]
    )
    options = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
    moved = np.zeros(loads.shape)
    moved[free] = scipy.sparse.linalg.splu(stiffness[free][:, free], **options).solve(loads[free])
    return moved


def _rigid(points: Array, building: Building) -> Array:
    """The points' displacements for each of the six ways of moving as a whole."""
    arms = points - [building.length_m / 2, building.width_m / 2, 0]
    turns = np.stack([np.cross(axis, arms) for axis in np.eye(3)], axis=2)
    return np.concatenate([np.broadcast_to(np.eye(3), turns.shape), turns], axis=2).reshape(-1, 6)


def _places(building: Building, middles: Array, sizes: Array, along: Indices) -> Array:
    length, width, (x, y, z) = building.length_m, building.width_m, middles.T
    back = np.where(along == 0, y > width / 2, x < length / 2)
    start = np.where(
        along == 0, np.where(back, 2 * length + width - x, x), np.where(back, 2 * (length + width) - y, length + y)
    )
    step, (s, up) = (
        np.where(back, -1, 1) * sizes[np.arange(along.size), along],
        np.array([[-1, -1, 1, 1], [-1, 1, -1, 1]]) / 4,
    )
    return np.stack([start[:, None] + step[:, None] * s, -z[:, None] - sizes[:, 2:] * up], -1).reshape(-1, 2)
