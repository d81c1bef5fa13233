"""Steady pore pressures. Nothing seeps in time: an undrained layer keeps its first pressure, in total stress."""

import numpy as np
import scipy

from georel_core.base.records import Array, Indices
from georel_core.base.units import WATER_KN_M3
from georel_core.fe.layout import Layout
from georel_core.models.excavation.case import ExcavationCase
from georel_core.models.excavation.section import CLOSE_M, Section
from georel_core.models.layers import Values
from georel_core.reliability.marginals import median_of

_SHEAR_STRAIN = 2  # the row of an element's strain matrix that holds both slopes of each shape function


def initial_pore(case: ExcavationCase, values: Values, layer: Indices, depth: Array) -> Array:
    """The pore pressure in kPa before pumping, at points with these layer numbers and depths. It is never negative.

    It is hydrostatic under a layer's own table. Through layers with none, it goes linearly from the pressure above
    them to that below, or follows the nearest table if there is one on only one side.
    """
    table_of_layer = _table_depths(case, values)
    pressure_head = np.zeros(depth.size)
    if not table_of_layer:
        return pressure_head
    tops = [0, *(stratum.bottom_m for stratum in case.layers)]
    for number in range(len(case.layers)):
        here = layer == number
        above = [other for other in table_of_layer if other <= number]
        below = [other for other in table_of_layer if other >= number]
        if number in table_of_layer:
            pressure_head[here] = depth[here] - table_of_layer[number]
        elif not below:
            pressure_head[here] = depth[here] - table_of_layer[max(above)]
        elif not above:
            pressure_head[here] = depth[here] - table_of_layer[min(below)]
        else:
            end_depths = np.array([tops[max(above) + 1], tops[min(below)]])
            end_tables = [table_of_layer[max(above)], table_of_layer[min(below)]]
            pressure_head[here] = np.interp(depth[here], end_depths, np.maximum(end_depths - end_tables, 0))
    return WATER_KN_M3 * np.maximum(pressure_head, 0)


def _table_depths(case: ExcavationCase, values: Values) -> dict[int, float]:
    """By layer number, the depth of the table that the layer names. If the case has only one, it serves them all."""
    depths = {}
    for number, layer in enumerate(case.layers):
        if layer.water:
            depths[number] = values[f"{layer.water}.depth_m"]
        elif len(case.water) == 1:
            depths[number] = values[f"{case.water[0].name}.depth_m"]
    return depths


def drawdown_shares(case: ExcavationCase, section: Section, dig_m: float) -> Array:
    """How much of the fall of the water in the pit is felt, from 0 to 1, at the soil's points and then the faces.

    A drained layer that the wall cuts off is pumped down inside it. In those that run under the toe the water seeps
    steadily, with each layer's permeability, from the table behind the wall to the floor of the pit.
    """
    layout = section.layout
    x, y = section.centres.T
    depth = -y
    drained = np.array([layer.drained for layer in case.layers])[section.layer]
    present = section.present(dig_m)
    seal_m = _seal_depth(case)

    at_element_nodes = np.zeros(layout.elements.shape)
    at_element_nodes[drained & section.in_pit(x) & (depth < seal_m)] = 1
    if case.water:
        seeping = np.flatnonzero(drained & present & (depth > seal_m))
        at_element_nodes[seeping] = _seepage_shares(case, section, seeping, dig_m)[layout.elements[seeping]]

    at_points = at_element_nodes @ layout.soil.shapes.T
    return np.append(at_points, at_element_nodes[section.faces.element, section.faces.corner])


def _seal_depth(case: ExcavationCase) -> float:
    """The top of the deepest undrained layer that the wall reaches, or −1 if it reaches none."""
    seal_m = -1.0
    top_m = 0.0
    for layer in case.layers:
        if not layer.drained and top_m <= min(case.toes_m):
            seal_m = top_m
        top_m = layer.bottom_m
    return seal_m


def _seepage_shares(case: ExcavationCase, section: Section, seeping: Indices, dig_m: float) -> Array:
    """The share s at every node, from ∇·(k∇s) = 0 in the ``seeping`` elements.

    It is 1 on the floor of the pit. It is 0 at the mesh's end, and behind the wall above both the floor and the highest
    median water table. No water crosses any other boundary. If the floor is not in these elements, s is 0 everywhere.
    """
    layout = section.layout
    node_x, node_y = layout.nodes.T
    node_depth = -node_y
    element_x, _ = section.centres[seeping].T
    element_nodes = layout.elements[seeping]
    shares = np.zeros(len(layout.nodes))

    in_pit = np.unique(element_nodes[section.in_pit(element_x)])
    floor = in_pit[node_depth[in_pit] <= dig_m + CLOSE_M]
    if not floor.size:
        return shares
    shares[floor] = 1
    table_m = min(median_of(table.depth_m) for table in case.water)
    behind = np.unique(element_nodes[~section.in_pit(element_x)])
    at_an_end = np.isin(node_x[behind], [node_x.min(), node_x.max()])
    recharged = behind[(node_depth[behind] <= min(table_m, dig_m)) | at_an_end]

    free = np.setdiff1d(element_nodes, np.append(floor, recharged))
    permeabilities = np.array([layer.permeability for layer in case.layers])[section.layer[seeping]]
    flow = _flow_matrix(layout, seeping, permeabilities / permeabilities.min())
    leak = 1e-10 * scipy.sparse.eye_array(free.size)  # so that a layer that nothing reaches stays as it was
    shares[free] = scipy.sparse.linalg.spsolve((flow[free][:, free] + leak).tocsc(), -(flow @ shares)[free])
    return shares


def _flow_matrix(layout: Layout, elements: Indices, permeabilities: Array) -> "scipy.sparse.csr_array":
    """∫ k·∇Nᵢ·∇Nⱼ dA over these elements, for all the layout's nodes."""
    volumes = layout.soil.volumes[elements]
    slopes = layout.soil.strains[elements][:, :, _SHEAR_STRAIN].reshape(*volumes.shape, -1, 2)
    element_matrices = np.einsum("epik,ep,epjk->eij", slopes, volumes * permeabilities[:, None], slopes)
    element_nodes = layout.elements[elements]
    nodes_each = element_nodes.shape[1]
    rows = np.repeat(element_nodes, nodes_each, axis=1).ravel()
    columns = np.tile(element_nodes, nodes_each).ravel()
    size = len(layout.nodes)
    return scipy.sparse.csr_array((element_matrices.ravel(), (rows, columns)), (size, size))


def pumped(pore: Array, depth: Array, shares: Array, level_m: float) -> Array:
    """The pore pressure in kPa with the water in the pit at the depth ``level_m``.

    It is u = u₀ − share·(u₀ − γw·(depth − level)), but never more than u₀ or less than 0.
    """
    full_fall = np.maximum(pore - WATER_KN_M3 * (depth - level_m), 0)
    return np.maximum(pore - shares * full_fall, 0)
