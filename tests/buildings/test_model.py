from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pytest

from georel_core.base import InputError
from georel_core.models.buildings import kernels
from georel_core.models.buildings.assess import assess_buildings, model_of
from georel_core.models.buildings.case import BuildingsCase
from georel_core.models.buildings.ground import flexibility, trough
from georel_core.models.buildings.low_fidelity import low_fidelity_model
from georel_core.models.buildings.model import BuildingsModel
from georel_core.models.buildings.structure import structure_of
from georel_core.readers.cases import example_case, write_case
from tests.helpers import stored_samples

EXAMPLE = example_case(BuildingsCase, "buildings")
HOUSE = EXAMPLE.buildings[1].but(length_m=12, width_m=6, height_m=3.2, centre_m=(20, 9), strain_limit_percent=0.01)
SMALL = EXAMPLE.but(buildings=[HOUSE])


@pytest.fixture(scope="module")
def model():
    return model_of(SMALL)


def draws(model, size):
    return np.random.default_rng(1).standard_normal((size, model.variables.dimension))


class Solution(NamedTuple):
    before: np.ndarray
    after: np.ndarray
    slips: np.ndarray
    greenfield: np.ndarray
    ground_movement: np.ndarray


def solved(model, modulus, weight, friction=0.5, steps=2, scale=1.0):
    """The first building on uniform ground of 10 MPa, under one sample's greenfield times ``scale``."""
    founded = model.founded[0]
    structure = founded.structure
    greenfield = scale * model.ground_at(founded, draws(model, 1)).greenfield_m[0]
    ground = founded.half_space / 10_000
    before, after, slips, converged = kernels.interact(
        ground,
        structure.flexibility / modulus,
        structure.rigid,
        structure.sag * weight / modulus,
        weight * structure.weight,
        greenfield,
        friction,
        steps,
    )
    assert converged
    return Solution(before, after, slips, greenfield, greenfield + ground @ (after - before))


def test_the_troughs_peaks():
    reach = np.linspace(0, 3, 3001)
    for profile, at, peak in zip(trough(reach), (0.5, 1.014), (0.999, 0.96), strict=True):
        assert reach[profile.argmax()] == pytest.approx(at, abs=1e-3)
        assert profile.max() == pytest.approx(peak, abs=1e-3)


@pytest.mark.parametrize("ratio", [1, 5])
def test_a_footing_settles_as_the_closed_form_says(ratio):
    cuts = np.linspace(0, 2 * ratio, 4 * ratio + 1)
    patches = np.column_stack([cuts[:-1], cuts[1:], np.zeros(4 * ratio), np.full(4 * ratio, 2)])
    root = np.hypot(1, ratio)  # the mean settlement of a flexible rectangle, after Schleicher
    shape = 2 / np.pi * (ratio * np.arcsinh(1 / ratio) + np.arcsinh(ratio) + (1 + ratio**3 - root**3) / (3 * ratio))
    assert flexibility(patches, 0.3)[2::3, 2::3].mean() == pytest.approx(shape * (1 - 0.09) / (2 * ratio), rel=0.005)


def test_far_from_a_patch_the_ground_moves_as_under_a_point_load():
    movement = flexibility(np.array([[0, 0.1, 0, 0.1], [30, 30.1, 40, 40.1]]), 0.25)[3:, :3] * np.pi * 50 / 1.25
    wanted = [[0.75 + 0.25 * 0.36, 0.25 * 0.48, -0.15], [0.25 * 0.48, 0.75 + 0.25 * 0.64, -0.2], [0.15, 0.2, 0.75]]
    assert movement == pytest.approx(np.array(wanted), abs=1e-4)


def test_a_long_box_bends_as_a_beam_does():
    box = structure_of(HOUSE.but(length_m=40, width_m=3, height_m=2.5, openings=0, footing_m=0.35), 0.5, 1.0)
    x = box.points[:, 0]
    load_x = x[np.abs(x - 10).argmin()]
    forces = np.zeros((len(box.points), 3))
    for near, push in ((0.175, -1), (39.825, -1), (load_x, 1), (40 - load_x, 1)):  # four-point bending
        chosen = np.isclose(x, near) & (np.abs(box.points[:, 1] - 1.5) > 1.3)
        forces[chosen, 2] = push / 2
    arm = load_x - 0.175
    middle = np.abs(box.place[:, 0] - 20) < 3
    slope = np.polyfit(box.place[middle, 1], (box.strains[0] @ forces.ravel())[middle], 1)[0]
    assert abs(slope) == pytest.approx(arm / (2 * 0.35 * 3**3 / 12), rel=0.02)


def test_a_weightless_flexible_building_follows_the_greenfield(model):
    *_, greenfield, moved = solved(model, 0.01, 0.0, steps=0)
    assert moved == pytest.approx(greenfield, abs=1e-4 * greenfield.max())


def test_a_rigid_building_stays_plane(model):
    *_, greenfield, moved = solved(model, 1e13, 70.0, steps=0)
    plane = np.column_stack([np.ones(moved.size // 3), model.founded[0].structure.points])
    warp = [np.ptp(w - plane @ np.linalg.lstsq(plane, w, rcond=None)[0]) for w in (greenfield[2::3], moved[2::3])]
    assert warp[1] < 1e-4 * warp[0]


def test_the_sliders_balance_the_weight_and_keep_their_limits(model):
    before, after, slips, _, moved = solved(model, 6e5, 20.0, friction=0.3, scale=6.0)
    structure = model.founded[0].structure
    shear = np.hypot(after[::3], after[1::3])
    normal = after[2::3]
    assert normal.sum() == pytest.approx(20 * 36)
    assert structure.rigid.T @ after == pytest.approx(20 * structure.weight, abs=1e-6)
    assert normal.min() > -1e-3
    assert (shear < 0.3 * normal + 2e-3).all()
    lifted = slips[2::3] < 0
    slid = np.hypot(slips[::3], slips[1::3]) > 0
    assert lifted.any()
    assert (~slid).any()
    assert slips[2::3].max() <= 0
    assert normal[lifted].max() < 1e-3
    assert (np.isclose(shear, 0.3 * normal, atol=2e-3) & ~lifted).any()
    rest = moved + slips - structure.flexibility @ (before - after) / 6e5  # the building's own movement as a whole
    assert rest == pytest.approx(structure.rigid @ np.linalg.lstsq(structure.rigid, rest, rcond=None)[0], abs=1e-9)


def test_the_strain_converges_with_the_mesh_and_the_steps(model):
    u = draws(model, 12)
    coarse, usual, fine, finest = (
        BuildingsModel.of(SMALL.but(mesh={"element_m": size, "slider_m": slider}), model.variables).strains(u).values
        for size, slider in ((1.5, 2.5), (0.6, 1), (0.3, 0.5), (0.2, 0.35))
    )
    errors = [np.abs(strains / finest - 1).mean() for strains in (coarse, usual, fine)]
    assert errors[0] > errors[1] > errors[2]
    assert errors[1] < 0.1
    assert replace(model, steps=16).strains(u).values == pytest.approx(usual, rel=0.005)


@pytest.mark.parametrize(("kind", "spread"), [("rigid", 0.03), ("reduced", 0.06), ("coarse", 0.4)])
def test_low_fidelity_models_follow_the_full_one(model, kind, spread):
    u = draws(model, 60)
    assert np.log(low_fidelity_model(model, kind).strains(u).values / model.strains(u).values).std() < spread


def test_the_site_may_be_turned_and_mirrored():
    steady = {"cov": 0, "correlation_length_m": 10}
    dig = SMALL.excavation.but(settlement_percent={"mean": 0.1, **steady}, width_ratio={"mean": 1.3, **steady})
    case = SMALL.but(excavation=dig, ground=SMALL.ground.but(stiffness_mpa={"mean": 10, **steady}))
    turned = case.but(
        excavation=dig.but(start_m=(500_000, 90), end_m=(500_000, 190)),
        buildings=[HOUSE.but(centre_m=(500_009, 120), angle_deg=60)],
    )
    as_drawn, as_turned = (
        m.strains(np.zeros((1, m.variables.dimension))).values for m in map(BuildingsModel.of, (case, turned))
    )
    assert as_drawn == pytest.approx(as_turned, rel=1e-3)


@pytest.mark.parametrize(
    ("buildings", "cause"),
    [
        ([HOUSE.but(centre_m=(20, 2))], "reaches into the excavation"),
        ([HOUSE, HOUSE.but(name="C", centre_m=(24, 11))], "overlap"),
        ([HOUSE.but(length_m=200, height_m=60, centre_m=(0, 99))], "bricks"),
    ],
)
def test_bad_cases(buildings, cause):
    with pytest.raises(InputError, match=cause):
        SMALL.but(buildings=buildings)


def test_the_commands(georel, tmp_path):
    (tmp_path / "case.toml").write_text(georel("example", "buildings").stdout)
    comparison = georel("compare", tmp_path / "case.toml", "--samples", 160, "--workers", 1, "--json").document
    assert comparison["dimension"] >= 500
    assert [output["name"] for output in comparison["outputs"]] == ["A", "B"]
    crude, multi, sobol = comparison["outputs"][0]["methods"]
    assert [method["evaluations"] for method in (crude, multi, sobol)] == [160] * 3
    assert multi["low_fidelity"]["correlation"] > 0.85
    p = crude["probability"]["value"]
    assert crude["efficiency"] == pytest.approx(160 / (p * (1 - p)) / crude["seconds"])
    assert "no method 'magic'" in georel("compare", tmp_path / "case.toml", "--methods", "magic", code=2).stderr
    (tmp_path / "small.toml").write_bytes(write_case(SMALL))
    (house,) = georel("buildings", tmp_path / "small.toml", "--samples", 160, "--workers", 1, "--json").document[
        "buildings"
    ]
    assert house["probability"]["value"] > house["categories"]["very slight"]["value"]


def test_the_stored_runs_are_those_that_the_model_gives():
    (stored,) = stored_samples("buildings")
    again = assess_buildings(EXAMPLE, 160)
    for shipped, fresh in zip(stored.buildings, again.buildings, strict=True):
        assert shipped.strains_percent.size == 2560
        assert np.median(fresh.strains_percent) == pytest.approx(np.median(shipped.strains_percent), rel=0.05)
        assert fresh.probability.low < shipped.probability.value < fresh.probability.high
