"""The mesh of half an excavation. The wall is at x = 0, with the pit to its left, and y is minus the depth."""

from dataclasses import dataclass

import numpy as np

from georel_core.base.errors import InputError
from georel_core.base.records import Array, Indices
from georel_core.fe.elements import edge_shares
from georel_core.fe.grids import box_supports, graded, rectangles
from georel_core.fe.layout import Layout
from georel_core.models.excavation.case import ExcavationCase

_MOST_ELEMENTS = 12_000
CLOSE_M = 0.15  # levels closer than this share one grid line
_X, _Y = range(2)
_RIGHT_SIDE = (2, 5, 1)  # of an eight-node element, from the top down
_LEFT_SIDE = (3, 7, 0)
_FIXED_POINT = -1  # in place of a contact's second node


@dataclass(frozen=True, eq=False)
class Faces:
    """The contacts between the wall and the soil: one for each of the three nodes of each element's side on it.

    ``corner`` is the node's number within its ``element``, and ``length_m`` the length of wall that it stands for.
    """

    element: Indices
    corner: Indices
    depth_m: Array
    length_m: Array


@dataclass(frozen=True, eq=False)
class Section:
    """An excavation's mesh. The layout's contacts are first the ``faces``, and then the supports.

    ``centres`` and ``layer`` are for each element. ``wall`` is the wall's nodes from the top. ``surface`` is the
    ground's nodes behind it, and ``surcharged_m`` the width of surcharge that each of them carries.
    """

    layout: Layout
    centres: Array
    layer: Indices
    wall: Indices
    surface: Indices
    surcharged_m: Array
    faces: Faces


def section_of(case: ExcavationCase) -> Section:
    """Mesh the ground in eight-node rectangles, cut it along the wall, and join it to the wall's beams by contacts."""
    x, depth = _grid_lines(case)
    grid_nodes, elements = rectangles(x, -depth[::-1], 2)
    centres = grid_nodes[elements].mean(axis=1)

    # Down the wall's line, the soil in the pit gets its own nodes, except at the toe, and the wall gets its own too.
    on_line = (grid_nodes[:, _X] == 0) & (grid_nodes[:, _Y] >= -case.wall.depth_m - 1e-6)
    line = np.flatnonzero(on_line)[::-1]  # from the top
    behind_wall = line[:-1]
    in_pit = len(grid_nodes) + np.arange(behind_wall.size)
    wall = len(grid_nodes) + in_pit.size + np.arange(line.size)
    nodes = np.vstack([grid_nodes, grid_nodes[behind_wall], grid_nodes[line]])
    number_in_pit = np.arange(len(grid_nodes))
    number_in_pit[behind_wall] = in_pit
    elements = np.where(centres[:, [_X]] < 0, number_in_pit[elements], elements)

    def wall_node_at(depth_m: float) -> int:
        return int(wall[np.abs(nodes[wall, _Y] + depth_m).argmin()])

    faces = _faces(nodes, elements, centres, np.append(behind_wall, in_pit))
    contacts = []
    normals = []
    for element, corner, depth_m in zip(faces.element, faces.corner, faces.depth_m, strict=True):
        contacts.append((wall_node_at(depth_m), elements[element, corner]))
        normals.append((np.sign(centres[element, _X]), 0))
    for support in case.supports:
        contacts.append((wall_node_at(support.depth_m), _FIXED_POINT))
        normals.append((-1, 0))
    beams = np.column_stack([wall[:-2:2], wall[1:-1:2], wall[2::2]])

    bottoms = [layer.bottom_m for layer in case.layers]
    surface = np.flatnonzero((grid_nodes[:, _Y] == 0) & (grid_nodes[:, _X] >= 0))
    return Section(
        layout=Layout.of(nodes, elements, box_supports(nodes), beams, np.array(contacts), np.array(normals)),
        centres=centres,
        layer=np.searchsorted(bottoms, -centres[:, _Y]),
        wall=wall,
        surface=surface,
        surcharged_m=_surcharged_widths(nodes[surface, _X], *case.excavation.surcharge_m),
        faces=faces,
    )


def _grid_lines(case: ExcavationCase) -> tuple[Array, Array]:
    """The grid's x and depths. Elements grow with the distance from the wall, and with the depth below its toe.

    The mesh runs from the middle of the pit to 4.5 times its depth or 2.5 times the wall's, whichever is further.
    """
    pit = case.excavation
    toe_m = case.wall.depth_m
    bottoms = [layer.bottom_m for layer in case.layers]
    size_m = pit.mesh * max(toe_m / 9, 0.5)
    far_side_m = max(4.5 * pit.stages_m[-1], 2.5 * toe_m)

    needed_x = [0, -pit.width_m / 2, far_side_m]
    if pit.surcharge_kpa:
        needed_x += [edge for edge in pit.surcharge_m if edge < far_side_m]
    support_depths = [support.depth_m for support in case.supports]
    needed_depths = [0, bottoms[-1], toe_m, *reversed(pit.stages_m), *bottoms, *support_depths]

    x = graded(_apart(needed_x), lambda at: size_m * (0.45 + 3.6 * np.abs(at) / toe_m))
    depth = graded(_apart(needed_depths), lambda at: size_m * (1 + 4 * np.maximum(at - toe_m, 0) / toe_m))
    if (x.size - 1) * (depth.size - 1) > _MOST_ELEMENTS:
        raise InputError(f"excavation.mesh: it would have over {_MOST_ELEMENTS:,} elements. Make it larger.")
    return x, depth


def _apart(positions: list[float]) -> list[float]:
    """The positions, less any that is close to an earlier one, which then stands for both."""
    apart: list[float] = []
    for position in positions:
        if all(abs(position - earlier) >= CLOSE_M for earlier in apart):
            apart.append(position)
    return apart


def _faces(nodes: Array, elements: Indices, centres: Array, nodes_on_wall: Indices) -> Faces:
    """The faces of the elements that have any of these soil nodes."""
    face_elements: list[int] = []
    corners: list[int] = []
    lengths_m: list[float] = []
    for element in np.flatnonzero(np.isin(elements, nodes_on_wall).any(axis=1)):
        side = _RIGHT_SIDE if centres[element, _X] < 0 else _LEFT_SIDE
        face_elements += [int(element)] * len(side)
        corners += side
        lengths_m += edge_shares(nodes[elements[element, side], _Y], 2).tolist()
    depth_m = -nodes[elements[face_elements, corners], _Y]
    return Faces(np.array(face_elements), np.array(corners), depth_m, np.array(lengths_m))


def _surcharged_widths(surface_x: Array, start_m: float, end_m: float) -> Array:
    """Each surface node's share of the loaded width, in m. An element's side is loaded if its middle is."""
    widths_m = np.zeros(surface_x.size)
    for middle in range(1, surface_x.size, 2):
        side = slice(middle - 1, middle + 2)
        if start_m < surface_x[middle] < end_m:
            widths_m[side] += edge_shares(surface_x[side], 2)
    return widths_m
