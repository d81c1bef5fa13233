"""The method of slices against a peer, closed forms and charts."""

import numpy as np
import pytest

from georel_core.base import InputError
from georel_core.models.slope_section.assess import search_warnings
from georel_core.models.slope_section.case import SectionCase
from georel_core.models.slope_section.model import SectionModel
from tests.slope.sections import LAYERED, REFERENCE, UNCERTAIN, UNIFORM, WET, mirrored, soil

CLAY = {"name": "Clay", "unit_weight_kn_m3": 20, "su_kpa": 40}
SEAM = SectionCase.checked(
    section={"ground_m": [(20, 27.75), (43, 27.75), (67.5, 40), (84, 40)], "bottom_m": 20},
    soils=[
        soil("Above", 18.84, {"dist": "lognormal", "mean": 28.5, "cov": 0.3}, 20),
        soil("Seam", 18.84, 0, {"dist": "lognormal", "mean": 10, "cov": 0.2}, [(20, 27), (84, 27)]) | {"weak": True},
        soil("Below", 18.84, 28.5, 20, [(20, 26.5), (84, 26.5)]),
    ],
)


def factors(case):
    model = SectionModel.of(case)
    return [model.at_means(spencer).factor for spencer in (False, True)]


def changed(case, **section):
    return case.but(section=case.section.but(**section))


def face(angle_deg, soils, height=10, bottom=0, **section):
    crest = height / np.tan(np.radians(angle_deg))
    ground = [(-60, 0), (0, 0), (crest, height), (crest + 60, height)]
    return SectionCase.checked(section={"ground_m": ground, "bottom_m": bottom, **section}, soils=soils)


@pytest.mark.parametrize("name", REFERENCE)
def test_the_peers_sections_either_way_round(name):
    case, *wanted = REFERENCE[name]
    assert factors(case) == pytest.approx(wanted, abs=0.005)
    assert factors(mirrored(case)) == pytest.approx(wanted, abs=0.005)


@pytest.mark.parametrize(
    ("angle", "bottom", "number"), [(90, -5, 0.261), (75, -5, 0.219), (60, -5, 0.191), (30, -10, 0.172)]
)
def test_taylors_chart(angle, bottom, number):
    assert factors(face(angle, [CLAY], bottom=bottom)) == pytest.approx([40 / (number * 20 * 10)] * 2, rel=0.015)


@pytest.mark.parametrize("seismic", [0, 0.1])
def test_a_long_thin_layer_tends_to_the_infinite_slope(seismic):
    beta, phi = np.radians([20, 33])
    rise = 1000 * np.tan(beta)
    line = lambda depth: [(0, -depth), (1000, rise - depth)]  # noqa: E731
    case = SectionCase.checked(
        section={"ground_m": line(0), "bottom_m": -20, "water_m": line(1), "seismic_coefficient": seismic},
        soils=[soil("Cover", 19, 5, 33) | {"weak": True}, soil("Rock", 19, 500, 45, line(4 / 0.9))],
    )
    weight = 19 * 4 * np.cos(beta)
    normal = weight * (np.cos(beta) - seismic * np.sin(beta)) - 9.81 * 3
    closed_form = (5 + normal * np.tan(phi)) / (weight * (np.sin(beta) + seismic * np.cos(beta)))
    assert factors(case)[1] == pytest.approx(closed_form, rel=0.015)


def test_a_weak_layer_gives_the_published_factor_of_acads_3a():
    assert factors(SEAM)[1] == pytest.approx(1.26, abs=0.015)
    assert factors(mirrored(SEAM))[1] == pytest.approx(1.26, abs=0.015)


def test_a_drowned_slope_is_one_of_buoyant_soil():
    buoyant = UNIFORM.but(soils=[soil("Fill", 20 - 9.81, 3, 19.6)])
    assert factors(changed(UNIFORM, pond_m=38)) == pytest.approx(factors(buoyant), rel=0.01)
    wall = [
        factors(face(90, [{**CLAY, "unit_weight_kn_m3": w}], pond_m=m))[0] for w, m in ((20, 12), (20 - 9.81, None))
    ]
    assert wall[0] == pytest.approx(wall[1], rel=0.015)


def test_a_surcharge_on_level_clay_gives_felleniuss_factor():
    case = SectionCase.checked(
        section={"ground_m": [(0, 0), (60, 0)], "bottom_m": -20},
        soils=[CLAY],
        surcharges=[{"from_m": 25, "to_m": 35, "pressure_kpa": 200}],
    )
    assert factors(case)[0] == pytest.approx(5.52 * 40 / 200, rel=0.01)


def test_a_crack_and_its_water_against_the_moments_on_one_circle():
    from scipy.integrate import quad

    for water_m in (0, 3):
        slip = SectionModel.of(face(60, [CLAY], bottom=-5, crack_m=3, crack_water_m=water_m)).at_means(False)
        arc = slip.points[:-1]
        *centre, constant = np.linalg.lstsq(np.column_stack([2 * arc, np.ones(len(arc))]), (arc**2).sum(axis=1))[0]
        x0, y0 = centre
        radius = np.sqrt(constant + x0**2 + y0**2)

        def moment(x, x0=x0, y0=y0, radius=radius):
            return 20 * (np.clip(x * 3**0.5, 0, 10) - y0 + np.sqrt(radius**2 - (x - x0) ** 2)) * (x - x0)

        driving = quad(moment, arc[0, 0], arc[-1, 0])[0] + 9.81 * water_m**2 / 2 * (y0 - 7 - water_m / 3)
        assert arc[-1, 1] == pytest.approx(7)
        assert slip.factor == pytest.approx(
            40 * np.linalg.norm(np.diff(arc, axis=0), axis=1).sum() * radius / driving, rel=0.005
        )


def test_a_skin_slip_and_the_edges_of_the_search_are_named():
    def warnings(case):
        model = SectionModel.of(case)
        return " ".join(search_warnings(model, model.at_means(False)))

    sand = UNIFORM.but(soils=[soil("Sand", 20, 0, 35)])
    assert factors(sand)[0] == pytest.approx(np.tan(np.radians(35)) / 0.5, rel=0.003)
    assert "skin slip" in warnings(sand)
    deep = SectionModel.of(changed(sand, least_depth_m=3)).at_means(False)
    assert (np.interp(deep.points[:, 0], [30, 50], [25, 35]) - deep.points[:, 1]).max() == pytest.approx(3, abs=0.02)
    assert warnings(WET) == ""
    assert "edge of the search" in warnings(changed(WET, crest_m=(60, 80)))
    assert "firm base" in warnings(face(30, [CLAY], bottom=-10))


def test_a_shear_zone_fixes_the_surface():
    slip = SectionModel.of(WET.but(shear_zone={"x_m": 35, "depth_m": 13, "within_m": 0.25})).at_means(False)
    assert np.interp(35, *slip.points.T) == pytest.approx(7.5 - 13, abs=0.27)
    assert slip.factor > factors(WET)[0] + 0.02


FIELD = UNCERTAIN.but(soils=[UNCERTAIN.soils[0], UNCERTAIN.soils[1].but(scale_x_m=30, scale_y_m=3)])
TWO_MODES = WET.but(soils=[soil("Upper", 19, {"dist": "lognormal", "mean": 3, "cov": 1}, 24), UNCERTAIN.soils[1]])


@pytest.mark.parametrize("case", [TWO_MODES, FIELD, SEAM])
def test_each_samples_search_finds_what_a_thorough_one_does(case):
    model = SectionModel.of(case).scouted()
    x = model.inputs.sample(60, 3)
    assert model.search(x)[0] == pytest.approx(model.search_thoroughly(x), rel=0.01)


def test_a_field_of_endless_scale_is_one_variable_and_a_short_one_averages():
    def spread(scale_m):
        soils = [UNCERTAIN.soils[0], UNCERTAIN.soils[1].but(scale_x_m=scale_m, scale_y_m=scale_m)]
        model = SectionModel.of(UNCERTAIN.but(soils=soils)).scouted()
        return model.search(model.inputs.sample(2000))[0].std()

    assert spread(1e5) == pytest.approx(spread(None), rel=0.07)
    assert spread(8) < 0.6 * spread(None)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: changed(WET, ground_m=[(0, 0), (20, 0), (18, 5), (80, 12)]), r"turns back at \(18, 5\)"),
        (lambda: changed(WET, water_m=[(0, 2), (80, 8)]), "above the ground at x = 20"),
        (
            lambda: LAYERED.but(soils=[*LAYERED.soils[:2], LAYERED.soils[2].but(top_m=[(20, 22), (70, 33)])]),
            "crosses above",
        ),
        (lambda: WET.but(piezometers=[{"name": "P", "x_m": 30, "tip_level_m": 6}]), "tip of P is outside"),
        (lambda: WET.but(piezometers=[{"name": "P", "x_m": 90, "tip_level_m": 0}]), "tip of P is outside"),
        (lambda: WET.but(soils=[WET.soils[0].but(su_kpa=30)]), "or else su_kpa"),
        (lambda: changed(WET, pond_m=-1), "under the ground"),
    ],
)
def test_bad_sections(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
