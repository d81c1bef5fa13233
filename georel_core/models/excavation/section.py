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


@dataclass(frozen=True, eq=False)
class Faces:
    """The contacts between the wall and the soil: one for each node of each element beside it."""

    element: Indices
    corner: Indices
    depth_m: Array
    length_m: Array


@dataclass(frozen=True, eq=False)
class Section:
    """``wall`` is its nodes from the top, and ``surface`` the ground's behind it. Supports are the last contacts."""

    layout: Layout
    centres: Array
    layer: Indices
    wall: Indices
    surface: Indices
    surcharged_m: Array
    faces: Faces


def section_of(case: ExcavationCase) -> Section:
    pit, toe, bottoms = case.excavation, case.wall.depth_m, [layer.bottom_m for layer in case.layers]
    dig, base = pit.stages_m[-1], bottoms[-1]
    size, reach = pit.mesh * max(toe / 9, 0.5), max(4.5 * dig, 2.5 * toe)
    levels = _apart([0, base, toe, *pit.stages_m[::-1], *bottoms, *(one.depth_m for one in case.supports)])
    loaded = [at for at in pit.surcharge_m if at < reach] if pit.surcharge_kpa else []
    x = graded(_apart([0, -pit.width_m / 2, reach, *loaded]), lambda at: size * (0.45 + 3.6 * np.abs(at) / toe))
    depth = graded(levels, lambda at: size * (1 + 4 * np.maximum(at - toe, 0) / toe))
    if (x.size - 1) * (depth.size - 1) > _MOST_ELEMENTS:
        raise InputError(f"excavation.mesh: it would have over {_MOST_ELEMENTS:,} elements. Make it larger.")
    nodes, elements = rectangles(x, -depth[::-1], 2)
    centres = nodes[elements].mean(axis=1)

    line = np.flatnonzero((nodes[:, 0] == 0) & (nodes[:, 1] >= -toe - 1e-6))[::-1]  # from the top
    inside, wall = len(nodes) + np.arange(line.size - 1), len(nodes) + line.size - 1 + np.arange(line.size)
    renamed = np.arange(len(nodes))
    renamed[line[:-1]] = inside  # the two sides part at the wall, and meet again at its toe
    elements = np.where(centres[:, :1] < 0, renamed[elements], elements)
    nodes = np.vstack([nodes, nodes[line[:-1]], nodes[line]])
    pairs, owner, corners, length, normals = [], list[int](), list[int](), list[float](), []
    for e in np.flatnonzero(np.isin(elements, [*line[:-1], *inside]).any(axis=1)):
        corners += [2, 5, 1] if centres[e, 0] < 0 else [3, 7, 0]
        side = elements[e, corners[-3:]]
        pairs += [(wall[np.abs(nodes[wall, 1] - nodes[node, 1]).argmin()], node) for node in side]
        owner, length = owner + [int(e)] * 3, length + edge_shares(nodes[side, 1], 2).tolist()
        normals += [(np.sign(centres[e, 0]), 0)] * 3
    held = [wall[np.abs(nodes[wall, 1] + one.depth_m).argmin()] for one in case.supports]
    contacts = np.array([*pairs, *((node, -1) for node in held)])
    beams = np.column_stack([wall[:-2:2], wall[1:-1:2], wall[2::2]])
    layout = Layout.of(nodes, elements, box_supports(nodes), beams, contacts, np.array(normals + [(-1, 0)] * len(held)))

    surface = np.flatnonzero((nodes[: inside[0], 1] == 0) & (nodes[: inside[0], 0] >= 0))
    along, shares = nodes[surface, 0], np.zeros(surface.size)
    for start in range(0, surface.size - 1, 2):
        if pit.surcharge_m[0] < along[start + 1] < pit.surcharge_m[1]:
            shares[start : start + 3] += edge_shares(along[start : start + 3], 2)
    faces = Faces(np.array(owner), np.array(corners), -nodes[contacts[: len(owner), 1], 1], np.array(length))
    return Section(layout, centres, np.searchsorted(bottoms, -centres[:, 1]), wall, surface, shares, faces)


def _apart(levels: list[float]) -> list[float]:
    """The earlier of two close levels stands for both."""
    kept: list[float] = []
    for level in levels:
        kept += [level] * all(abs(level - other) >= CLOSE_M for other in kept)
    return kept
