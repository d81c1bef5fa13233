"""Steady pore pressures. Nothing seeps in time: an undrained layer keeps its first pressure, in total stress."""

import numpy as np
import scipy

from georel_core.base.records import Array, Indices
from georel_core.base.units import WATER_KN_M3
from georel_core.models.excavation.case import ExcavationCase
from georel_core.models.excavation.section import CLOSE_M, Section
from georel_core.models.layers import Values
from georel_core.reliability.marginals import median_of


def initial_pore(case: ExcavationCase, values: Values, layer: Indices, depth: Array) -> Array:
    """Hydrostatic under each layer's table.

    A layer with none of its own goes straight from one neighbour's to the other's.
    """
    tops, known = [0, *(one.bottom_m for one in case.layers)], {}
    for number, one in enumerate(case.layers):
        if name := one.water or (case.water[0].name if len(case.water) == 1 else ""):
            known[number] = values[f"{name}.depth_m"]
    found = np.zeros(depth.size)
    for number in range(len(case.layers)) if known else ():
        here = layer == number
        above = max((n for n in known if n <= number), default=None)
        below = min((n for n in known if n >= number), default=None)
        if above is None or below is None or above == below:
            found[here] = depth[here] - known[min(known, key=lambda n: abs(n - number))]
        else:
            ends = np.array([tops[above + 1], tops[below]])
            found[here] = np.interp(depth[here], ends, np.maximum(ends - [known[above], known[below]], 0))
    return WATER_KN_M3 * np.maximum(found, 0)


def drawdown_shares(case: ExcavationCase, section: Section, dig_m: float) -> Array:
    """How much of the fall of the water in the pit is felt at the soil's points, and then at the wall's contacts.

    A drained layer that the wall cuts off is pumped down inside it. In those that run under the toe the water seeps
    steadily, with one permeability, from the table behind the wall to the floor of the pit.
    """
    layout, (x, y) = section.layout, section.centres.T
    drained = np.array([one.drained for one in case.layers])
    tops = np.array([0, *(one.bottom_m for one in case.layers)])
    sealed_m = max(tops[:-1][~drained & (tops[:-1] <= case.wall.depth_m)], default=-1.0)
    wet, present = drained[section.layer], (x > 0) | (-y > dig_m)
    found = np.repeat((wet & (x < 0) & (-y < sealed_m))[:, None], layout.elements.shape[1], axis=1).astype(float)
    seeping = np.flatnonzero(wet & present & (-y > sealed_m))
    nodes, depth = layout.elements[seeping], -layout.nodes[:, 1]
    floor = np.unique(nodes[x[seeping] < 0])
    if case.water and (floor := floor[depth[floor] <= dig_m + CLOSE_M]).size:
        slopes = layout.soil.strains[seeping][:, :, 2].reshape(*layout.soil.volumes[seeping].shape, -1, 2)
        volumes = layout.soil.volumes[seeping]
        own = np.einsum("epik,ep,epjk->eij", slopes, volumes, slopes)
        places = np.repeat(nodes, nodes.shape[1], axis=1).ravel(), np.tile(nodes, nodes.shape[1]).ravel()
        flow = scipy.sparse.csr_array((own.ravel(), places), (depth.size,) * 2)
        table = min(median_of(one.depth_m) for one in case.water)
        behind = np.unique(nodes[x[seeping] > 0])
        fed = behind[(depth[behind] <= min(table, dig_m)) | (layout.nodes[behind, 0] == layout.nodes[:, 0].max())]
        free, share = np.setdiff1d(nodes, np.append(floor, fed)), np.zeros(depth.size)
        share[floor] = 1
        leak = 1e-10 * scipy.sparse.eye_array(free.size)  # so that a layer that nothing reaches stays as it was
        share[free] = scipy.sparse.linalg.spsolve((flow[free][:, free] + leak).tocsc(), -(flow @ share)[free])
        found[seeping] = share[nodes]
    faces = section.faces
    return np.append(found @ layout.soil.shapes.T, found[faces.element, faces.corner])


def pumped(pore: Array, depth: Array, shares: Array, level_m: float) -> Array:
    """With the water in the pit at this level."""
    return np.maximum(pore - shares * np.maximum(pore - WATER_KN_M3 * (depth - level_m), 0), 0)
