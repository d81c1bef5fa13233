"""A building as a box of elastic bricks, reduced once to what it does at its footings.

Its axes x, y and z are its length, its width and downward, from a corner of its base.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from georel_core.base.records import Array, Indices, Mask
from georel_core.fe import bricks
from georel_core.models.buildings.case import Building

_X, _Y, _Z = range(3)
_POISSON = 0.2
_BAY_M = 3.0
_STOREY_M = 3.2
_FOOTING_DEPTH_M = 0.5
_LEAST_OPENING = 0.03  # of a bay's width; a smaller one is left out
_POINTS_ON_SLIDER = 12
_BRICKS_AT_ONCE = 256  # limits the memory that finding the strains takes


@dataclass(frozen=True, eq=False)
class Structure:
    """A building of unit modulus. Forces are those of the ground on the footings, three for each slider.

    - ``points`` are the sliders' centres, and ``patches`` their rectangles of ground as (x0, x1, y0, y1).
    - ``rigid`` is their movement in each of the building's six rigid modes.
    - ``flexibility`` is their movement for each unit force. Like ``strains``, it holds for forces that balance.
    - ``sag`` is their movement under a weight of 1 per metre of façade, and ``weight`` is its six resultants.
    - ``strains`` is (3, points, forces): along the façade, up it, and in shear, at points in its middle plane.
    - Each of those points stands for an ``area``, at a ``place`` of (distance round the building, height).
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


@dataclass(frozen=True, eq=False)
class _Mesh:
    """Bricks on a rectangular grid. ``grid_numbers`` gives each node's number among all the grid's crossings.

    The arrays from ``freedoms`` on have a row for each brick. Bricks of the same size share one of ``distinct_sizes``.
    """

    lines: list[Array]
    grid_numbers: Indices
    nodes: Array
    distinct_sizes: Array
    freedoms: Indices
    sizes: Array
    size_number: Indices
    middles: Array

    @property
    def in_footing(self) -> Mask:
        """Which bricks are of the footing, and not of a façade."""
        return self.middles[:, _Z] > -_FOOTING_DEPTH_M


class _Sliders(NamedTuple):
    centres: Array
    patches: Array
    points_along: Array  # (sliders, points, 2), on the middle line of the wall


def structure_of(building: Building, element_m: float, slider_m: float) -> Structure:
    """Mesh a building, and solve it for a unit force in each direction at each slider and for its weight."""
    mesh = _mesh_of(building, element_m)
    sliders = _sliders(building, slider_m)
    nodes_to_sliders = _averaging(mesh, sliders.points_along)
    nodal_weight = _nodal_weight(building, mesh)

    # There is one load case for each force at a slider, and a last one for the weight.
    loads = np.column_stack([nodes_to_sliders.T.toarray(), nodal_weight])
    displacements = _solve(_stiffness(building, mesh), loads, mesh.nodes)
    at_sliders = nodes_to_sliders @ displacements
    flexibility = at_sliders[:, :-1]

    facade = np.flatnonzero(~mesh.in_footing)
    wall_axis = _wall_axis(building, mesh.middles[facade])
    brick_length = mesh.sizes[facade, wall_axis]
    brick_height = mesh.sizes[facade, _Z]
    centres_on_base = np.column_stack([sliders.centres, np.zeros(len(sliders.centres))])
    return Structure(
        points=sliders.centres,
        patches=sliders.patches,
        rigid=_rigid_modes(centres_on_base, building),
        flexibility=(flexibility + flexibility.T) / 2,
        sag=at_sliders[:, -1],
        weight=_rigid_modes(mesh.nodes, building).T @ nodal_weight,
        strains=_facade_strains(mesh, facade, wall_axis, displacements[:, :-1]),
        area=np.repeat(brick_length * brick_height / 4, 4),
        place=_places(building, mesh.middles[facade], wall_axis, brick_length, brick_height),
    )


def _mesh_of(building: Building, element_m: float) -> _Mesh:
    lines, solid = _grid(building, element_m)
    grid_shape = tuple(line.size for line in lines)
    cells = np.argwhere(solid)
    corners_on_grid = np.ravel_multi_index((cells[:, None] + bricks.CORNERS).T, grid_shape).T
    grid_numbers, corner_nodes = np.unique(corners_on_grid, return_inverse=True)
    corner_nodes = corner_nodes.reshape(-1, 8)
    node_indices = np.unravel_index(grid_numbers, grid_shape)
    nodes = np.column_stack([lines[axis][node_indices[axis]] for axis in (_X, _Y, _Z)])
    sizes = np.column_stack([np.diff(lines[axis])[cells[:, axis]] for axis in (_X, _Y, _Z)])
    distinct_sizes, size_number = np.unique(np.round(sizes, 9), axis=0, return_inverse=True)
    return _Mesh(
        lines=lines,
        grid_numbers=grid_numbers,
        nodes=nodes,
        distinct_sizes=distinct_sizes,
        freedoms=(3 * corner_nodes[:, :, None] + np.arange(3)).reshape(-1, 24),
        sizes=sizes,
        size_number=size_number.ravel(),
        middles=nodes[corner_nodes].mean(axis=1),
    )


def _grid(building: Building, element_m: float) -> tuple[list[Array], Mask]:
    """The grid lines along each axis, and which cells are solid. The walls are one brick thick.

    Every bay of every storey has one opening in its middle, with the same share of its width as of its height.
    """
    share = math.sqrt(building.openings)
    wall_m = building.wall_m
    lines = []
    open_in_plan = []
    for side_m in (building.length_m, building.width_m):
        bay_lines, bay_open = _divided(wall_m, side_m - wall_m, _BAY_M, share, element_m)
        lines.append(np.array([0, *bay_lines, side_m]))
        open_in_plan.append(np.array([False, *bay_open, False]))

    roof = -building.height_m - _FOOTING_DEPTH_M
    storey_lines, storey_open = _divided(roof, -_FOOTING_DEPTH_M, _STOREY_M, share, element_m)
    footing_cells = math.ceil(_FOOTING_DEPTH_M / element_m)
    lines.append(np.append(storey_lines, np.linspace(-_FOOTING_DEPTH_M, 0, footing_cells + 1)[1:]))
    open_in_height = np.array(storey_open + [False] * footing_cells)

    open_in_a_wall = open_in_plan[_X][:, None] | open_in_plan[_Y]
    solid = ~(open_in_a_wall[:, :, None] & open_in_height)
    solid[1:-1, 1:-1] = False  # the inside of the box
    return lines, solid


def _divided(
    start: float, end: float, usual_bay_m: float, opening_share: float, element_m: float
) -> tuple[list[float], list[bool]]:
    """The grid lines of a row of bays or storeys, and whether each cell is within an opening's extent."""
    bays = max(round((end - start) / usual_bay_m), 1)
    lines = [start]
    cell_is_open: list[bool] = []
    for bay_start, bay_end in pairwise(np.linspace(start, end, bays + 1)):
        if opening_share > _LEAST_OPENING:
            pier = (bay_end - bay_start) * (1 - opening_share) / 2
            parts = [(bay_start + pier, False), (bay_end - pier, True), (bay_end, False)]
        else:
            parts = [(bay_end, False)]
        for part_end, is_open in parts:
            cells = math.ceil((part_end - lines[-1]) / element_m - 1e-9)
            lines += np.linspace(lines[-1], part_end, cells + 1)[1:].tolist()
            cell_is_open += [is_open] * cells
    return lines, cell_is_open


def _stiffness(building: Building, mesh: _Mesh) -> "scipy.sparse.csc_array":
    """The footing is meshed as thick as the wall, and stiffened in the ratio of their widths."""
    distinct_matrices = np.array([bricks.stiffness(tuple(size), _POISSON) for size in mesh.distinct_sizes])
    matrices = distinct_matrices[mesh.size_number]
    matrices[mesh.in_footing] *= building.footing_m / building.wall_m
    rows = np.repeat(mesh.freedoms, 24, axis=1).ravel()
    columns = np.tile(mesh.freedoms, 24).ravel()
    return scipy.sparse.csc_array((matrices.ravel(), (rows, columns)))


def _nodal_weight(building: Building, mesh: _Mesh) -> Array:
    """Downward loads in proportion to the bricks' volumes, which add up to 1 for each metre of the perimeter."""
    weight = np.zeros(mesh.nodes.size)
    np.add.at(weight, mesh.freedoms[:, _Z::3], mesh.sizes.prod(axis=1)[:, None])
    weight *= 2 * (building.length_m + building.width_m) / weight.sum()
    return weight


def _sliders(building: Building, slider_m: float) -> _Sliders:
    """The footings in lengths of about ``slider_m``. A corner has its own slider, as wide as the footing."""
    half_wall = building.wall_m / 2
    patches = []
    for x_span, x_is_end in _spans(building, building.length_m, slider_m):
        for y_span, y_is_end in _spans(building, building.width_m, slider_m):
            if x_is_end or y_is_end:
                patches.append((*x_span, *y_span))
    rectangles = np.array(patches)
    low = rectangles[:, ::2]
    high = rectangles[:, 1::2]
    centres = (low + high) / 2

    # A slider's points spread along its wall, and not across it. A corner's all lie at its centre.
    half_plan = np.array([building.length_m, building.width_m]) / 2
    across_wall = np.isclose(np.abs(centres - half_plan) + half_wall, half_plan)
    spread = np.where(across_wall, 0, high - low)
    shares = (np.arange(_POINTS_ON_SLIDER)[:, None] + 0.5) / _POINTS_ON_SLIDER - 0.5
    return _Sliders(centres, rectangles, centres[:, None] + shares * spread[:, None])


def _spans(building: Building, side_m: float, slider_m: float) -> list[tuple[tuple[float, float], bool]]:
    """The sliders' extents along one side, and whether each is at an end: the two ends, then the lengths between."""
    half_wall = building.wall_m / 2
    half_footing = building.footing_m / 2
    near_end = (half_wall - half_footing, half_wall + half_footing)
    far_end = (side_m - half_wall - half_footing, side_m - half_wall + half_footing)
    lengths = max(round((side_m - 2 * half_wall - 2 * half_footing) / slider_m), 1)
    cuts = np.linspace(half_wall + half_footing, side_m - half_wall - half_footing, lengths + 1)
    return [(near_end, True), (far_end, True), *((span, False) for span in pairwise(cuts))]


def _averaging(mesh: _Mesh, points_along: Array) -> "scipy.sparse.csr_array":
    """The matrix from the nodes' displacements to each slider's: the mean over its points, bilinear on the base."""
    slider_count, points_each, _ = points_along.shape
    x, y = points_along.reshape(-1, 2).T
    cell_x, share_x = _located(mesh.lines[_X], x)
    cell_y, share_y = _located(mesh.lines[_Y], y)
    grid_shape = tuple(line.size for line in mesh.lines)
    base = grid_shape[_Z] - 1
    slider_of_point = np.repeat(np.arange(slider_count), points_each)
    matrix = scipy.sparse.csr_array((slider_count, len(mesh.nodes)))
    for i, j in np.ndindex(2, 2):  # the four corners of each point's cell
        node = np.searchsorted(mesh.grid_numbers, np.ravel_multi_index((cell_x + i, cell_y + j, base), grid_shape))
        weight = np.abs(1 - i - share_x) * np.abs(1 - j - share_y) / points_each
        matrix = matrix + scipy.sparse.csr_array((weight, (slider_of_point, node)), matrix.shape)
    return scipy.sparse.kron(matrix, scipy.sparse.eye_array(3), "csr")


def _located(lines: Array, positions: Array) -> tuple[Indices, Array]:
    """The cell that holds each position, and how far through that cell it is, from 0 to 1."""
    cell = np.searchsorted(lines, positions) - 1
    return cell, (positions - lines[cell]) / np.diff(lines)[cell]


def _solve(stiffness: "scipy.sparse.csc_array", loads: Array, nodes: Array) -> Array:
    """The displacements for each column of loads.

    The building stands on six supports that only stop it moving as a whole, so they carry nothing of loads that
    balance.
    """

    def first_freedom_at(corner: list[int]) -> int:
        return 3 * int(np.abs(nodes - nodes.max(axis=0) * corner).sum(axis=1).argmin())

    origin = first_freedom_at([0, 0, 0])
    end_of_length = first_freedom_at([1, 0, 0])
    end_of_width = first_freedom_at([0, 1, 0])
    supports = [origin + _X, origin + _Y, origin + _Z, end_of_length + _Y, end_of_length + _Z, end_of_width + _Z]
    free = np.delete(np.arange(nodes.size), supports)
    factor = scipy.sparse.linalg.splu(
        stiffness[free][:, free], permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
    )
    displacements = np.zeros(loads.shape)
    displacements[free] = factor.solve(loads[free])
    return displacements


def _rigid_modes(points: Array, building: Building) -> Array:
    """The points' displacements, as (3·points, 6), for unit translations and rotations about the middle of the base."""
    arms = points - [building.length_m / 2, building.width_m / 2, 0]
    rotations = np.stack([np.cross(axis, arms) for axis in np.eye(3)], axis=2)
    translations = np.broadcast_to(np.eye(3), rotations.shape)
    return np.concatenate([translations, rotations], axis=2).reshape(-1, 6)


def _wall_axis(building: Building, middles: Array) -> Indices:
    """The axis along which each brick's wall runs. The corners belong to the walls along x."""
    half_width = building.width_m / 2
    between_long_walls = np.abs(middles[:, _Y] - half_width) < half_width - building.wall_m
    return np.where(between_long_walls, _Y, _X)


def _facade_strains(mesh: _Mesh, facade: Indices, wall_axis: Indices, displacements: Array) -> NDArray[np.float32]:
    """The strains at the four Gauss points of each façade brick, as (3, points, load cases), in single precision."""
    cases = displacements.shape[1]
    by_size_and_axis = np.array(
        [[bricks.face_strains(tuple(size), _POISSON, axis) for axis in (_X, _Y)] for size in mesh.distinct_sizes],
        np.float32,
    )
    strain_matrices = by_size_and_axis[mesh.size_number[facade], wall_axis].reshape(-1, 12, 24)
    strains = np.empty((3, facade.size, 4, cases), np.float32)
    for part in np.array_split(np.arange(facade.size), facade.size // _BRICKS_AT_ONCE + 1):
        at_corners = displacements[mesh.freedoms[facade[part]]].reshape(-1, 8, 3, cases)
        # Taking off the first corner's movement keeps the digits that single precision would lose.
        relative = (at_corners - at_corners[:, :1]).reshape(-1, 24, cases).astype(np.float32)
        strains[:, part] = (strain_matrices[part] @ relative).reshape(-1, 4, 3, cases).transpose(2, 0, 1, 3)
    return strains.reshape(3, -1, cases)


def _places(building: Building, middles: Array, wall_axis: Indices, brick_length: Array, brick_height: Array) -> Array:
    """Where to draw each brick's four points: the distance round the building from the origin, and the height."""
    length = building.length_m
    width = building.width_m
    x, y, z = middles.T
    back = (wall_axis == _X) & (y > width / 2)
    left = (wall_axis == _Y) & (x < length / 2)
    right = (wall_axis == _Y) & ~left
    distance = np.select([right, back, left], [length + y, 2 * length + width - x, 2 * (length + width) - y], default=x)
    signed_length = np.where(back | left, -brick_length, brick_length)  # those walls are passed against their axis

    # Each point is drawn at the middle of its quarter of the brick.
    along_offsets = np.array([-1, -1, 1, 1]) / 4
    down_offsets = np.array([-1, 1, -1, 1]) / 4
    around = distance[:, None] + signed_length[:, None] * along_offsets
    height = -z[:, None] - brick_height[:, None] * down_offsets
    return np.stack([around, height], -1).reshape(-1, 2)
