"""The engine against closed forms and a peer."""

import numpy as np
import pytest

from georel_core.base.run_counts import COLLAPSED, DONE
from georel_core.fe import materials
from georel_core.fe.elements import edge_shares
from georel_core.fe.grids import box_supports, graded, rectangles
from georel_core.fe.layout import Layout
from georel_core.fe.soil import Soil
from georel_core.fe.staging import Rules, solve_stage
from georel_core.fe.system import System
from georel_core.fe.triangles import quadratic
from tests.fe.peer import Problem

TIGHT = Rules(steps=1, tolerance=1e-9)
ORDER = {4: 1, 6: 2, 8: 2}  # of an element's sides, by its number of nodes


def mesh(size, x, y):
    """A grid of elements with ``size`` nodes each."""
    nodes, elements = rectangles(np.asarray(x, float), np.asarray(y, float), 2 if size == 8 else 1)
    if size == 6:  # each rectangle is cut in two
        return quadratic(nodes, elements[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3))
    return nodes, elements


def system_of(layout, material, stress=(0, 0, 0, 0)):
    points = len(layout.soil.places)
    return System(layout, Soil([(np.arange(points), material)], np.tile(np.array(stress, float), (points, 1))))


def pressure(layout, on, axis, order):
    """The nodal loads of a unit traction on a straight side."""
    nodes = np.flatnonzero(on)[np.argsort(layout.nodes[on, 1 - axis])]
    return layout.nodal(nodes, axis, edge_shares(layout.nodes[nodes, 1 - axis], order))


@pytest.mark.parametrize("size", [4, 6, 8])
def test_the_patch_test(size):
    nodes, elements = mesh(size, [0, 0.3, 0.7, 1], [0, 0.4, 0.6, 1])
    inner = ((nodes > 0) & (nodes < 1)).all(axis=1)
    nodes[inner] += np.random.default_rng(0).uniform(-0.04, 0.04, (inner.sum(), 2))
    layout = Layout.of(nodes, elements, nodes == 0)
    on_right = pressure(layout, nodes[:, 0] == 1, 0, ORDER[size])
    on_top = pressure(layout, nodes[:, 1] == 1, 1, ORDER[size])
    system = system_of(layout, materials.elastic(1e4, 0.3))
    assert solve_stage(system, 30 * on_right - 70 * on_top, TIGHT) == DONE
    assert system.soil.stress == pytest.approx(np.tile([30, -70, -12, 0], (len(layout.soil.places), 1)), abs=1e-6)


def kirsch(size, count, poisson):
    """A unit hole is made under 100 kPa vertically and 50 across. The mean error of its movement, in per cent."""
    nodes, elements = mesh(size, np.linspace(0, np.log(300), 3 * count + 1), np.linspace(0, np.pi / 2, count + 1))
    radius = np.exp(nodes[:, 0])
    angle = nodes[:, 1]
    fixed = np.column_stack([np.isclose(angle, np.pi / 2), angle == 0])
    layout = Layout.of(radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)]), elements, fixed)
    system = system_of(layout, materials.elastic(1e4, poisson), (-50, -100, -50, 0))
    loads = system.forces(np.zeros(layout.size + 1))
    loads[layout.freedoms[radius < 100, :2]] = 0  # the far side keeps its stress
    assert solve_stage(system, loads, TIGHT) == DONE
    wall = radius == 1
    inward = -(system.displacements[wall] * layout.nodes[wall]).sum(axis=1)
    exact = (150 - 50 * (3 - 4 * poisson) * np.cos(2 * angle[wall])) * (1 + poisson) / 2e4
    return 100 * np.abs(inward - exact).mean() / exact.mean(), system


@pytest.mark.parametrize(("size", "order"), [(4, 2), (6, 3), (8, 3)])
def test_kirschs_hole_and_the_order_of_convergence(size, order):
    errors = [kirsch(size, count, 0.3)[0] for count in (3, 6)]
    assert np.log2(errors[0] / errors[1]) > order - 0.4
    error, system = kirsch(size, 12, 0.3)
    x, y = system.layout.soil.places.T
    xx, yy, _, xy = system.soil.stress.T
    r2 = x * x + y * y
    hoop = -(xx * y * y + yy * x * x - 2 * xy * x * y) / r2
    exact_hoop = 75 * (1 + 1 / r2) + 25 * (1 + 3 / r2**2) * np.cos(2 * np.arctan2(y, x))
    assert error < 0.6
    assert hoop == pytest.approx(exact_hoop, abs=12 if size == 4 else 2)


@pytest.mark.parametrize("size", [4, 8])
def test_a_nearly_incompressible_soil_does_not_lock(size):
    for poisson in (0.49, 0.4999):
        error, _ = kirsch(size, 8, poisson)
        assert error < 1.5, poisson


@pytest.mark.parametrize("width", [2, 3])
def test_a_cantilever_beam(width):
    nodes, elements = rectangles(np.array([20.0, 21]), np.array([0.0, 1]), 1)  # a layout needs some soil
    along = np.linspace(0, 10, 9)
    nodes = np.vstack([nodes, np.outer(along, [0.6, 0.8])])
    line = 4 + np.arange(9)
    beams = np.column_stack([line[k : 9 - width + k + 1 : width - 1] for k in range(width)])
    layout = Layout.of(nodes, elements, np.repeat(np.arange(13)[:, None] <= 4, 3, axis=1), beams)
    system = system_of(layout, materials.elastic(1, 0))
    system.build_beams(1e7, 1e4)
    tip = line[-1:]  # it carries 3 kN across the beam and 50 along it
    loads = layout.nodal(tip, 0, -0.8 * 3 + 0.6 * 50) + layout.nodal(tip, 1, 0.6 * 3 + 0.8 * 50)
    assert solve_stage(system, loads, TIGHT) == DONE
    assert system.displacements[-1] @ [[-0.8, 0.6], [0.6, 0.8]] == pytest.approx([3e3 / 3e4, 500 / 1e7], rel=1e-3)
    force, moment = system.beam_forces
    assert force == pytest.approx(50)
    assert moment == pytest.approx(3 * (10 - np.linalg.norm(layout.beams.places, axis=1)))


@pytest.mark.parametrize(
    ("size", "material"),
    [
        (4, materials.von_mises(1e5, 0.49, 100)),
        (8, materials.mohr_coulomb(1e5, 0.49, 100, 0)),
        (8, materials.hsieh_ou(100, 2000, 6e-8, 1520, 1, 0.85, 0.49)),
    ],
)
def test_an_undrained_strip_footing_bears_five_point_one_four(size, material):
    fine = 0.02 if size == 4 else 0.04
    x = graded([0, 1, 8], lambda at: fine + 0.25 * np.abs(at - 1))
    y = graded([-5, 0], lambda at: fine - 0.25 * at)
    nodes, elements = mesh(size, x, y)
    layout = Layout.of(nodes, elements, box_supports(nodes))
    unit = -100 * pressure(layout, (nodes[:, 1] == 0) & (nodes[:, 0] <= 1), 1, ORDER[size])
    system = system_of(layout, material)
    rules = Rules(4, 1e-3, collapse_m=1.0)
    assert solve_stage(system, 0.95 * 5.14 * unit, rules) == DONE
    assert solve_stage(system, 1.05 * 5.14 * unit, rules) == COLLAPSED


def test_a_contact_slides_at_its_limit_and_opens():
    nodes, elements = mesh(4, [0, 1], [0, 1])
    contacts = np.array([[0, -1], [1, -1], [0, -1]])
    normals = [(0, -1), (0, -1), (1, 0)]
    layout = Layout.of(nodes, elements, np.zeros((4, 2), bool), contacts=contacts, normals=normals)
    rough_base = [1e6, 1e6, 2, 0.5, 0, 0]
    soft_spring = [100, 0, 0, 0, 0, -1e12]  # holds the block once it slides

    def pushed(sideways, upward):
        system = system_of(layout, materials.elastic(1e6, 0.2))
        system.laws[:] = [rough_base, rough_base, soft_spring]
        system.contacts[:2, 0] = 10
        loads = layout.nodal(np.array([0, 1]), 0, sideways / 2) + layout.nodal(np.array([0, 1]), 1, upward / 2)
        return solve_stage(system, loads, Rules(2, 1e-7, collapse_m=1)), system.displacements[0, 0]

    status, slip = pushed(13, -20)
    assert status == DONE
    assert slip == pytest.approx(0, abs=1e-4)
    status, slip = pushed(19, -20)
    assert status == DONE
    assert slip == pytest.approx((19 - 14) / 100, rel=1e-3)
    status, _ = pushed(0, 5)
    assert status != DONE  # nothing holds it down


def test_the_same_staged_problem_in_opensees():
    pytest.importorskip("openseespy.opensees", exc_type=(ImportError, RuntimeError))
    problem = Problem(18)
    ours = problem.ours()[0]
    theirs = problem.opensees()[0]
    assert np.abs(theirs[-1]).max() > 0.1
    assert (np.abs(ours - theirs).max(axis=1) < 0.01 * np.abs(theirs).max(axis=1)).all()
