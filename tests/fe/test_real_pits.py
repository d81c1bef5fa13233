"""Forces, supports, water and the floor, in one run at the means."""

import numpy as np
import pytest

from georel_core import run
from georel_core.base import InputError
from georel_core.models.excavation import section
from georel_core.models.excavation.at_means import floors_at_means, run_at_means
from georel_core.models.excavation.case import ExcavationCase
from georel_core.readers.cases import read_case, write_case
from tests.fe.test_excavation import PROP, SAND, pit

HARDENING = {**SAND, "model": "hardening-soil"}
CLAY = {"name": "Clay", "bottom_m": 30, "model": "von-mises", "drainage": "undrained", "unit_weight_kn_m3": 18}
WATER = [{"name": "Water", "depth_m": 1}]


@pytest.fixture
def case_of(shared):
    return lambda name: read_case(ExcavationCase, name, (shared / "excavations" / f"{name}.toml").read_bytes())


def at_means(case, **flags):
    return run(case.model_dump(mode="json"), at_means=True, **flags).to_dict()


def test_crow_as_it_is_given_and_as_it_is_built(georel, shared, case_of):
    given = georel("excavation", shared / "excavations" / "crow.toml", "--at-means", "--json").document
    crow = case_of("crow")
    built = crow.but(
        excavation=crow.excavation.but(water_inside_m=[1.5]),
        wall={"depth_m": 13, "ei_knm2_m": 8.4449e6 * 0.4924**3 / 12, "roughness": 0.48},
        water=[{"name": "Water", "depth_m": 1.5}],
        layers=[
            crow.layers[0],
            *(each.but(unit_weight_kn_m3=each.unit_weight_kn_m3 + 9.81) for each in crow.layers[1:]),
        ],
    )
    for document in (given, at_means(built)):
        last = document["stages"][-1]
        assert last["moment_knm_m"] == pytest.approx(339, rel=0.05)
        assert last["supports"] == [{"name": "Prop 1", "load_kn_m": pytest.approx(142.2, rel=0.05)}]
        assert not last["floor_fails"]


def test_a_floor_that_boils_is_flagged_beside_its_numbers(case_of):
    case = case_of("boiling-floor")
    for result in (run(case.model_dump(), at_means=True), run(case.model_dump(), samples=3, workers=1)):
        assert [stage["floor_fails"] for stage in result.to_dict()["stages"]] == [False, False, True]
        assert "fails" in result.headline().lower()
        rows = [row for rows in result.text_tables().values() for row in rows if "Stage 3" in row["Stage"]]
        assert rows
        assert all("FLOOR FAILS" in row["Stage"] for row in rows)
    assert result.findings()[0].over_limit


@pytest.mark.parametrize("name", ["toe-in-rock", "stiff-clay"])
def test_ordinary_pits_have_no_warning(case_of, name):
    assert at_means(case_of(name))["warnings"] == []


def test_heave_gives_no_probability_of_settlement(case_of):
    case = case_of("heave-behind-wall")
    assert at_means(case)["stages"][-1]["heave_mm"] > 10
    result = run(case.model_dump(), samples=4, workers=1)
    assert "cannot give" in result.headline()
    assert result.findings()[0].probability is None
    assert all(limit["prior"] is None for limit in result.to_dict()["stages"][-1]["thresholds"])


def test_a_toe_that_is_sealed_in_rock_bears_the_whole_head(case_of):
    leaky = case_of("toe-in-rock")
    tight = leaky.but(layers=[leaky.layers[0], leaky.layers[1].but(permeability_m_s=1e-10)])
    assert run_at_means(leaky)[-1].forces[0] / run_at_means(tight)[-1].forces[0] == pytest.approx(0.89, abs=0.02)


def test_a_wider_mesh_changes_nothing(case_of, monkeypatch):
    keys = "deflection_mm", "settlement_mm", "moment_knm_m", "shear_kn_m"
    usual = at_means(case_of("stiff-clay"))["stages"][-1]
    monkeypatch.setattr(section, "REACH", 3 * section.REACH)
    wide = at_means(case_of("stiff-clay"))["stages"][-1]
    assert [usual[key] for key in keys] == pytest.approx([wide[key] for key in keys], rel=0.03)


def test_the_moment_is_that_of_the_walls_curvature():
    (wall,) = run_at_means(pit(mesh=0.5))[-1].walls
    curvature = np.gradient(np.gradient(wall.deflection_mm / 1000, wall.depth_m), wall.depth_m)
    assert np.abs(wall.moment_knm_m).max() == pytest.approx(25e6 * 0.6**3 / 12 * np.abs(curvature).max(), rel=0.06)


def test_an_inclined_anchor_holds_by_its_cosine():
    cosine = np.cos(np.radians(30))
    jack = {**PROP, "stiffness_kn_m_m": 1}
    anchor = {**jack, "kind": "anchor", "inclination_deg": 30, "preload_kn_m": 60}
    inclined, level = (
        run_at_means(pit(supports=[each]))[-1] for each in (anchor, {**jack, "preload_kn_m": 60 * cosine})
    )
    assert inclined.forces[2] == pytest.approx(60, rel=0.01)
    under_it = inclined.walls[0].depth_m < 4  # further down, its vertical part changes the friction on the wall
    assert inclined.walls[0].shear_kn_m[under_it] == pytest.approx(level.walls[0].shear_kn_m[under_it], abs=2)


def test_a_berm_and_water_in_the_pit_each_help():
    def deflection(case):
        return run_at_means(case)[-1].walls[0].deflection_mm.max()

    bare = pit((4,), [HARDENING], [], WATER)
    berm = {"stage": 1, "height_m": 2, "top_width_m": 2, "base_width_m": 5}
    assert deflection(bare.but(berms=[berm])) < 0.8 * deflection(bare)
    assert deflection(pit((4,), [HARDENING], [], WATER, water_inside_m=[1])) < 0.6 * deflection(bare)


def test_two_like_sides_are_the_half_model_and_a_heavier_one_pushes_the_pit_over():
    half = pit(layers=[HARDENING], water=WATER, surcharge_kpa=10, mesh=1.5)
    one, both = run_at_means(half)[-1], run_at_means(half.but(far_side={"surcharge_kpa": 10}))[-1]
    assert both.forces == pytest.approx(one.forces + one.forces[:2], rel=0.01)
    assert both.walls[1].settlement_mm == pytest.approx(one.walls[0].settlement_mm, abs=0.05)
    near, far = run_at_means(half.but(far_side={"surcharge_kpa": 60}))[-1].walls
    assert near.deflection_mm[0] < one.walls[0].deflection_mm[0] < far.deflection_mm[0]


def test_basal_heave_and_uplift_against_their_closed_forms():
    clay = {**CLAY, "stiffness_mpa": 20, "su_kpa": 30}
    (floor,) = floors_at_means(pit((5,), [clay], []))
    assert floor.heave_factor == pytest.approx(2 * np.pi * 30 / (18 * 5), rel=1e-3)
    artesian = pit((5,), [{**clay, "bottom_m": 14}, SAND], [], WATER)
    assert floors_at_means(artesian)[0].uplift_factor == pytest.approx(18 * 9 / (9.81 * 13), rel=1e-3)


def test_a_case_with_nothing_random_runs_once_and_takes_a_what_if(georel, tmp_path):
    (file := tmp_path / "pit.toml").write_bytes(write_case(pit((2, 3.5, 5), [HARDENING])))
    designed, late, deeper = (
        georel("excavation", file, *flags, "--json").document["stages"]
        for flags in ([], ["--late", "Prop"], ["--over-dig", 0.5])
    )
    assert (len(designed[1]["supports"]), len(late[1]["supports"])) == (1, 0)
    assert late[2]["deflection_mm"] > designed[2]["deflection_mm"] < deeper[2]["deflection_mm"]
    assert deeper[2]["depth_m"] == 5.5
    assert "returns an E50 of" in georel("excavation", file).stdout
    assert "no support 'Strut'" in georel("excavation", file, "--late", "Strut", code=2).stderr
    file.write_bytes(write_case(pit((2, 3.5, 5), [HARDENING]).but(readings={"deflection_limit_mm": 0.1})))
    assert "over its limit of 0.1" in georel("excavation", file, "--json").document["warnings"][-1]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"supports": [{**PROP, "wall": "far"}]}, "needs a far_side"),
        ({"far_side": {"surcharge_kpa": 0, "wall_depth_m": 5}}, "far_side.wall_depth_m"),
        ({"supports": [{**PROP, "inclination_deg": 20}]}, "anchor"),
        ({"wall": {"depth_m": 12, "thickness_m": 0.6, "ei_knm2_m": 1e5}}, "either"),
    ],
)
def test_bad_pits(changes, cause):
    with pytest.raises(InputError, match=cause):
        pit().but(**changes)
