"""One staged, propped excavation in von Mises soil, for GeoRel's engine and for OpenSeesPy.

The soil is loaded by its own weight, and each stage then removes its elements and their weight in one step.
"""

import time

import numpy as np

from georel_core.base.run_counts import DONE
from georel_core.base.threads import one_blas_thread
from georel_core.fe import materials
from georel_core.fe.grids import box_supports, rectangles
from georel_core.fe.layout import Layout
from georel_core.fe.soil import Soil
from georel_core.fe.staging import Rules, solve_stage
from georel_core.fe.system import System

WEIGHT, POISSON, AXIAL, BENDING, PROP, FORCE = 18.0, 0.49, 1.8e7, 1.2e6, 1e5, 0.5
DIGS = (2, 4, 8, 10, 14, 16, 20)


class Problem:
    def __init__(self, columns=36):
        inside = columns // 3
        x = np.append(
            -20 * np.linspace(1, 0, inside + 1) ** 1.3, 80 * np.linspace(0, 1, columns - inside + 1)[1:] ** 1.6
        )
        self.nodes, self.elements = rectangles(x + 0.0, np.linspace(-48, 0, 25), 1)
        self.centres = self.nodes[self.elements].mean(axis=1)
        self.strength = 25 - 2.4 * self.centres[:, 1]
        self.wall = np.flatnonzero((self.nodes[:, 0] == 0) & (self.nodes[:, 1] >= -36))[::-1]
        self.props = self.wall[[dug // 2 - 1 for dug in DIGS[:-1]]]
        self.gone = [(self.centres[:, 0] < 0) & (self.centres[:, 1] > -dug) for dug in (0, *DIGS)]
        beams, contacts = (
            np.column_stack([self.wall[:-1], self.wall[1:]]),
            np.column_stack([self.props, np.full(6, -1)]),
        )
        self.layout = Layout.of(self.nodes, self.elements, box_supports(self.nodes), beams, contacts, [(-1, 0)] * 6)

    def ours(self):
        """The wall's deflection in each stage, and the seconds that it took."""
        layout, start, found = self.layout, time.perf_counter(), []
        strength = layout.per_point(self.strength)
        soil = Soil(
            [(np.arange(strength.size), materials.von_mises(400 * strength, POISSON, strength))],
            np.zeros((strength.size, 4)),
        )
        system = System(layout, soil)
        system.build_beams(AXIAL, BENDING)
        with one_blas_thread():
            for stage, gone in enumerate(self.gone):
                system.keep_soil(~gone)
                system.laws[: max(stage - 1, 0), [0, 5]] = PROP, -1e12
                assert solve_stage(system, layout.weight(WEIGHT * layout.per_point(~gone)), Rules(1, 0, FORCE)) == DONE
                found.append(system.displacements[self.wall, 0])
        return np.array(found[1:]) - found[0], time.perf_counter() - start

    def opensees(self, element="bbarQuad", solver="SparseSYM", algorithm="Newton"):
        """The same. Building the model is left out of the time."""
        import openseespy.opensees as ops

        ops.wipe()
        ops.model("basic", "-ndm", 2, "-ndf", 2)
        for node, (place, fixed) in enumerate(zip(self.nodes.tolist(), box_supports(self.nodes), strict=True), 1):
            ops.node(node, *place)
            if fixed.any():
                ops.fix(node, *map(int, fixed))
        for tag, (corners, su) in enumerate(zip((self.elements + 1).tolist(), self.strength.tolist(), strict=True), 1):
            bulk, shear, limit = 400 * su / (3 - 6 * POISSON), 400 * su / (2 + 2 * POISSON), 3**0.5 * su
            ops.nDMaterial("J2Plasticity", tag, bulk, shear, limit, limit, 0.0, 0.0)
            ops.element(element, tag, *corners, *((1.0, tag) if element == "bbarQuad" else (tag, "PlaneStrain", 1.0)))
        ops.timeSeries("Constant", 1)
        quarter = WEIGHT * self.layout.soil.volumes.sum(axis=1) / 4
        for pattern, (first, last) in enumerate(zip(self.gone, [*self.gone[1:], True], strict=True), 1):
            ops.pattern("Plain", pattern, 1)
            loads = np.bincount(self.elements[last & ~first].ravel(), np.repeat(quarter[last & ~first], 4))
            for node in np.flatnonzero(loads).tolist():
                ops.load(node + 1, 0.0, -loads[node])
        ops.model("basic", "-ndm", 2, "-ndf", 3)
        ops.geomTransf("Linear", 1)
        ops.uniaxialMaterial("Elastic", 1, PROP)
        for i, node in enumerate(self.wall.tolist()):
            ops.node(10_001 + node, *self.nodes[node].tolist())
            ops.equalDOF(node + 1, 10_001 + node, 1, 2)
            ops.node(20_001 + node, -1.0, float(self.nodes[node, 1]))
            ops.fix(20_001 + node, 1, 1, 1)
            if i:
                ops.element(
                    "elasticBeamColumn",
                    10_000 + i,
                    10_001 + int(self.wall[i - 1]),
                    10_001 + node,
                    AXIAL,
                    1.0,
                    BENDING,
                    1,
                )
        ops.constraints(*("Penalty", 1e12, 1e12) if solver == "BandSPD" else ("Plain",))  # else its band is wide
        ops.numberer("RCM")
        ops.system(solver)
        ops.test("NormUnbalance", FORCE, 200)
        ops.algorithm(algorithm)
        ops.integrator("LoadControl", 1.0)
        ops.analysis("Static")
        found, seconds = [], 0.0
        for stage, gone in enumerate(self.gone):
            if stage:
                before = self.gone[stage - 1]
                ops.remove("loadPattern", stage)
                for tag in np.flatnonzero(gone & ~before).tolist():
                    ops.remove("element", tag + 1)
                for node in np.setdiff1d(self.elements[~before], self.elements[~gone]).tolist():
                    ops.remove("sp", node + 1, 1)
                    ops.remove("node", node + 1)
            if stage > 1:
                node = int(self.props[stage - 2])
                ops.element("Truss", 20_000 + stage, 20_001 + node, 10_001 + node, 1.0, 1)
            start = time.perf_counter()
            if ops.analyze(1):
                return None, np.inf
            seconds += time.perf_counter() - start
            found.append([ops.nodeDisp(node + 1, 1) for node in self.wall.tolist()])
        return np.array(found[1:]) - found[0], seconds
