"""The half-space and its sliders against Franza and DeJong's published responses of a beam above a tunnel."""

import numpy as np
import pytest

from georel_core.fe.beams import Beams
from georel_core.models.buildings import kernels
from georel_core.models.buildings.ground import flexibility

X = np.linspace(-15, 15, 61)
WIDTH = 10


def footing(depth_m):
    """A free beam's flexibility at its nodes, held at its middle, and its rigid modes."""
    beams = np.column_stack([np.arange(60), np.arange(1, 61)])
    area = WIDTH * depth_m
    stiffness = np.zeros((183, 183))
    matrices = Beams.of(np.column_stack([X, 0 * X]), beams).stiffness(70e6 * area, 70e6 * area * depth_m**2 / 12)
    for first, matrix in enumerate(matrices):
        stiffness[3 * first : 3 * first + 6, 3 * first : 3 * first + 6] += matrix
    free = np.ix_(*[np.setdiff1d(np.arange(183), [90, 91, 92])] * 2)
    compliance = np.zeros((183, 183))
    compliance[free] = np.linalg.inv(stiffness[free])
    building = np.zeros((183, 183))
    building[0::3, 0::3] = compliance[0::3, 0::3]
    building[2::3, 2::3] = compliance[1::3, 1::3]
    modes = np.zeros((61, 3, 6))
    modes[:, :, :3] = np.eye(3)
    modes[:, 2, 4] = modes[:, 1, 5] = X
    modes[:, 2, 3] = 1e-9 * X**3  # a line of sliders cannot resist rolling, so a mode that symmetry rules out stands in
    return building, modes.reshape(183, 6)


@pytest.mark.parametrize("loss", ["0p5", "2p0", "4p0"])
@pytest.mark.parametrize(("name", "depth_m", "load_kn_m"), [("STR-1", 0.12, 32), ("STR-4", 1.5, 405)])
def test_a_sliding_beam(shared, name, depth_m, load_kn_m, loss):
    def published(curve):
        offset_m, mm = np.loadtxt(
            shared / "franza-dejong" / f"FranzaDeJong{name}-VL{loss}-{curve}.csv", delimiter=","
        ).T
        return np.interp(np.abs(X), np.sort(offset_m), mm[np.argsort(offset_m)])

    edges = np.clip(np.append(X - 0.25, 15), -15, 15)
    patches = np.column_stack([edges[:-1], edges[1:], np.full(61, -WIDTH / 2), np.full(61, WIDTH / 2)])
    ground = flexibility(patches, 0.25) / 25_000
    building, modes = footing(depth_m)
    weight = np.column_stack([0 * X, 0 * X, load_kn_m * np.diff(edges)]).ravel()
    greenfield = np.column_stack([np.sign(X) * published("Ux-GF"), 0 * X, -published("Uz-GF")]).ravel() / 1000
    before, after, slips, converged = kernels.interact(
        ground, building, modes, building @ weight, modes.T @ weight, greenfield, np.tan(np.radians(30)), 8
    )
    moved_mm = 1000 * (greenfield + ground @ (after - before) + slips)
    assert converged
    # The curves are digitised: the most flexible beam's lies up to 1 mm above its own greenfield all along.
    assert -moved_mm[2::3] == pytest.approx(published("Uz"), abs=1.3)
    assert np.sign(X) * moved_mm[0::3] == pytest.approx(published("Ux"), abs=1.0)
