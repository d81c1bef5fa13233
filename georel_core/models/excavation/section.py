"""The mesh of an excavation. The wall is at x = 0, with the pit to its left, and y is minus the depth.

It ends at the middle of the pit, unless the far side differs.
"""

from dataclasses import astuple, dataclass

import numpy as np

from georel_core.base.errors import InputError
from georel_core.base.records import Array, Indices, Mask
from georel_core.fe.elements import edge_shares
from georel_core.fe.grids import box_supports, graded, rectangles
from georel_core.fe.layout import Layout
from georel_core.models.excavation.case import ExcavationCase, FarSide, Pit

_MOST_ELEMENTS = 12_000
REACH = 5.0  # of the mesh behind the wall, in depths of the ground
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
class Side:
    """One wall, at ``x_m``. The ground that it holds lies towards ``outward``, which is 1 or −1.

    ``wall`` is its nodes from the top. ``surface`` is the ground's nodes from the wall back, and ``surcharged_m`` the
    width that each of them carries of the input ``surcharge``.
    """

    x_m: float
    outward: int
    wall: Indices
    surface: Indices
    surcharge: str
    surcharged_m: Array


@dataclass(frozen=True, eq=False)
class Section:
    """An excavation's mesh. ``centres``, ``layer`` and ``is_ground`` are for each element.

    The layout's contacts are first the ``faces``, and then the supports' ties. For each tie, ``tied`` is the number of
    its support, and ``tie_shares`` its stiffness over that of half the width. Its beams are each side's in turn.
    """

    layout: Layout
    centres: Array
    layer: Indices
    is_ground: Mask
    sides: tuple[Side, ...]
    faces: Faces
    tied: Indices
    tie_shares: Array

    @property
    def wall(self) -> Indices:
        """The near wall's nodes."""
        return self.sides[0].wall

    @property
    def surface(self) -> Indices:
        """The ground's nodes behind it."""
        return self.sides[0].surface

    def in_pit(self, x: Array) -> Mask:
        """Whether each place is between the walls."""
        return np.asarray(np.all([side.outward * (x - side.x_m) < 0 for side in self.sides], axis=0))

    def present(self, dig_m: float) -> Mask:
        """The elements that are left at a depth of dig."""
        x, y = self.centres.T
        return self.is_ground & ~(self.in_pit(x) & (-y < dig_m))

    def floor(self, dig_m: float) -> Indices:
        """The soil's nodes on the floor of the pit, from the left."""
        return _on_top(self.layout.nodes, self.layout.elements[self.in_pit(self.centres[:, _X]) & self.present(dig_m)])


def _on_top(nodes: Array, elements: Indices) -> Indices:
    """The highest nodes of these elements, from the left."""
    used = np.unique(elements)
    highest = used[nodes[used, _Y] > nodes[used, _Y].max() - 1e-9]
    return np.asarray(highest[np.argsort(nodes[highest, _X])])


def section_of(case: ExcavationCase) -> Section:
    """Mesh the ground in eight-node rectangles, cut it along each wall, and join it to the wall's beams by contacts."""
    x, depth = _grid_lines(case)
    nodes, elements = rectangles(x, -depth[::-1], 2)
    centres = nodes[elements].mean(axis=1)
    centre_x, centre_y = centres.T
    is_ground = np.ones(len(elements), bool)
    loads = {"excavation.surcharge_kpa": case.excavation.surcharge_m}
    if case.far_side is not None:
        is_ground = (centre_x > -case.excavation.width_m) | (-centre_y > case.far_side.ground_m)
        loads["far_side.surcharge_kpa"] = case.far_side.surcharge_m

    sides = []
    faces = []
    contacts = []
    normals = []
    for x_m, outward, toe_m, surcharge in zip(
        (0.0, -case.excavation.width_m), (1, -1), case.toes_m, loads, strict=False
    ):
        is_behind = outward * (centre_x - x_m) > 0
        nodes, elements, wall, beside_wall = _cut(nodes, elements, is_behind, x_m, toe_m)
        surface = _on_top(nodes, elements[is_behind & is_ground])[::outward]
        surcharged_m = loaded_widths(outward * (nodes[surface, _X] - x_m), *loads[surcharge])
        sides.append(Side(x_m, outward, wall, surface, surcharge, surcharged_m))
        faces.append(_faces(nodes, elements, centre_x - x_m, beside_wall))
        for element, corner, depth_m in zip(faces[-1].element, faces[-1].corner, faces[-1].depth_m, strict=True):
            contacts.append((_node_at(nodes, wall, depth_m), elements[element, corner]))
            normals.append((np.sign(centre_x[element] - x_m), 0))

    tied = []
    tie_shares = []
    for number, support in enumerate(case.supports):
        held = {"both": sides, "near": sides[:1], "far": sides[1:]}[support.wall]
        ends = [_node_at(nodes, side.wall, support.depth_m) for side in held]
        joins_walls = len(held) == 2 and support.kind != "anchor"
        dip = np.radians(support.inclination_deg)
        for side, node in zip(held[:1] if joins_walls else held, ends, strict=False):
            contacts.append((node, ends[1] if joins_walls else _FIXED_POINT))
            normals.append((-side.outward * np.cos(dip), np.sin(dip)))
            tied.append(number)
            tie_shares.append(0.5 if joins_walls else 1.0)

    beams = np.vstack([np.column_stack([side.wall[:-2:2], side.wall[1:-1:2], side.wall[2::2]]) for side in sides])
    return Section(
        layout=Layout.of(nodes, elements, box_supports(nodes), beams, np.array(contacts), np.array(normals)),
        centres=centres,
        layer=np.searchsorted([layer.bottom_m for layer in case.layers], -centre_y),
        is_ground=is_ground,
        sides=tuple(sides),
        faces=Faces(*(np.concatenate(each) for each in zip(*map(astuple, faces), strict=True))),
        tied=np.array(tied, np.intp),
        tie_shares=np.array(tie_shares),
    )


def _cut(
    nodes: Array, elements: Indices, is_behind: Mask, x_m: float, toe_m: float
) -> tuple[Array, Indices, Indices, Indices]:
    """Down a wall's line, the soil in the pit gets its own nodes, except at the toe, and the wall gets its own too.

    Gives the nodes and the elements, the wall's nodes, and the soil's nodes on both its faces.
    """
    on_line = np.isclose(nodes[:, _X], x_m, rtol=0, atol=1e-5)
    corner_depths = -nodes[on_line, _Y][::2]
    toe_m = corner_depths[np.abs(corner_depths - toe_m).argmin()]
    line = np.flatnonzero(on_line & (nodes[:, _Y] >= -toe_m - 1e-6))[::-1]  # from the top
    behind_wall = line[:-1]
    in_pit = len(nodes) + np.arange(behind_wall.size)
    wall = len(nodes) + in_pit.size + np.arange(line.size)
    number_in_pit = np.arange(len(nodes))
    number_in_pit[behind_wall] = in_pit
    elements = np.where(is_behind[:, None], elements, number_in_pit[elements])
    return np.vstack([nodes, nodes[behind_wall], nodes[line]]), elements, wall, np.append(behind_wall, in_pit)


def _node_at(nodes: Array, wall: Indices, depth_m: float) -> int:
    return int(wall[np.abs(nodes[wall, _Y] + depth_m).argmin()])


def _grid_lines(case: ExcavationCase) -> tuple[Array, Array]:
    """The grid's x and depths. Elements grow with the distance from a wall, and with the depth below its toe.

    The mesh runs so far behind a wall that its end is not felt.
    """
    pit = case.excavation
    toe_m = max(case.toes_m)
    bottoms = [layer.bottom_m for layer in case.layers]
    size_m = pit.mesh * max(toe_m / 9, 0.5)
    reach_m = max(4.5 * pit.stages_m[-1], 2.5 * toe_m, REACH * bottoms[-1])

    def from_middle(side: Pit | FarSide) -> Array:
        needed = [0, -pit.width_m / 2, reach_m]
        if side.surcharge_kpa:
            needed += [edge for edge in side.surcharge_m if edge < reach_m]
        return graded(_apart(needed), lambda at: size_m * (0.45 + 3.6 * np.abs(at) / toe_m))

    x = from_middle(pit)
    needed_depths = [0, bottoms[-1], *case.toes_m, *reversed(pit.stages_m), *bottoms]
    needed_depths += [support.depth_m for support in case.supports]
    if case.far_side is not None:
        x = np.append(-pit.width_m - from_middle(case.far_side)[:0:-1], x)
        needed_depths.append(case.far_side.ground_m)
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


def _faces(nodes: Array, elements: Indices, right_of_wall_m: Array, nodes_on_wall: Indices) -> Faces:
    """The faces of the elements that have any of these soil nodes."""
    face_elements: list[int] = []
    corners: list[int] = []
    lengths_m: list[float] = []
    for element in np.flatnonzero(np.isin(elements, nodes_on_wall).any(axis=1)):
        side = _RIGHT_SIDE if right_of_wall_m[element] < 0 else _LEFT_SIDE
        face_elements += [int(element)] * len(side)
        corners += side
        lengths_m += edge_shares(nodes[elements[element, side], _Y], 2).tolist()
    depth_m = -nodes[elements[face_elements, corners], _Y]
    return Faces(np.array(face_elements), np.array(corners), depth_m, np.array(lengths_m))


def loaded_widths(along: Array, start_m: float, end_m: float) -> Array:
    """Along a line of nodes, each one's share of the loaded width, in m.

    An element's side is loaded if its middle is.
    """
    widths_m = np.zeros(along.size)
    for middle in range(1, along.size, 2):
        side = slice(middle - 1, middle + 2)
        if start_m < along[middle] < end_m:
            widths_m[side] += edge_shares(along[side], 2)
    return widths_m
