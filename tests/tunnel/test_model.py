"""Against values that were computed apart from GeoRel, and against brute force."""

import numpy as np
import pytest
from scipy import stats

from georel_core.models.tunnel.assess import passages, state
from georel_core.models.tunnel.beam import diagram
from georel_core.models.tunnel.belief import Likelihood, belief
from georel_core.models.tunnel.ground import ground, unit_settlement
from georel_core.models.tunnel.paper_route import DamageModel
from georel_core.reliability import monte_carlo
from tests.tunnel.conftest import CUT, FIVE, TWIN, WALL, WHOLE


def largest(case, wall=WALL):
    return 1e6 * max((max(zone.bending, zone.diagonal) for zone in diagram(case, wall, 0.3, 0.5).zones), default=0)


def test_the_ground():
    assert ground(WHOLE, 0.3, 0.5, np.array([0, 0]), np.array([0, 30])).settlement_mm == pytest.approx(
        [9.8085, 32.6930], abs=1e-3
    )
    surface = ground(WHOLE, 0.3, 0.5, 10.0, 8.0)
    assert surface[:3] == pytest.approx((8.4339, -3.6669, 1.1191), abs=1e-3)
    assert 1e6 * np.array(surface[3:]) == pytest.approx([403.51, -102.99, -235.05], rel=1e-3)


def test_strain_along_a_wall_is_proportional_to_its_curvature():
    wall = diagram(WHOLE, WALL, 0.3, 0.5)
    curvature = np.diff(wall.settlement_mm / 1000, 2) / wall.along_m[1] ** 2
    np.testing.assert_allclose(wall.ground_strain[1:-1], 0.3**2 * 23 * curvature, atol=3e-7)


def test_zones():
    zones = [
        (z.sagging, z.length_m, z.deflection_mm, 1e6 * z.horizontal, 1e6 * z.bending, 1e6 * z.diagonal)
        for z in diagram(WHOLE, WALL, 0.3, 0.5).zones
    ]
    np.testing.assert_allclose(
        zones, [(1, 10.817, 2.620, -320.5, 312.9, 54.24), (0, 35.184, 4.249, 56.05, 176.3, 56.20)], 1e-3
    )
    cases = WHOLE.with_face(5), WHOLE.with_face(-20), CUT, CUT.with_face(-20)
    assert [largest(case) for case in cases] == pytest.approx([141.3, 520.3, 418.9, 1145.7], rel=1e-3)


@pytest.mark.parametrize("case", [WHOLE, CUT, TWIN])
def test_zones_of_any_wall_match_a_dense_profile_from_either_end(case):
    rng = np.random.default_rng(1)
    for start, end in rng.uniform([-25, -10], [45, 40], (60, 2, 2)).tolist():
        wall = WALL.but(start_m=start, end_m=end)
        for zone in diagram(case, wall, 0.3, 0.5).zones:
            along = (zone.start_m + np.linspace(0, zone.length_m, 2001)) / np.hypot(*np.subtract(end, start))
            w = ground(case, 0.3, 0.5, *(start + np.outer(along, np.subtract(end, start))).T).settlement_mm
            gap = (w - np.linspace(w[0], w[-1], w.size)) * (1 if zone.sagging else -1)
            assert gap.max() == pytest.approx(zone.deflection_mm, rel=1e-3, abs=1e-3)
            assert gap.min() > -2e-3
            assert w.min() > case.damage.cutoff_mm - 0.01
        assert largest(case, wall) == pytest.approx(
            largest(case, wall.but(start_m=end, end_m=start)), rel=2e-3, abs=0.01
        )


def test_the_tails_make_no_zones():
    assert len(diagram(WHOLE, WALL.but(start_m=(3, 10), end_m=(3, 900)), 0.3, 0.5).zones) == 1
    assert len(diagram(WHOLE, WALL.but(start_m=(-900, 50), end_m=(900, 50)), 0.3, 0.5).zones) == 3


@pytest.mark.parametrize(
    ("damage", "face", "expected", "tolerance"),
    [
        ({"cutoff_mm": 0}, 5, 3.393e-4, 0.01),
        ({"cutoff_mm": 0}, 0, 0.1233, 0.002),
        ({"cutoff_mm": 0}, -20, 0.3574, 0.002),
        ({}, 0, 0.2086, 0.002),
        ({}, -20, 0.8368, 0.002),
        ({"cutoff_mm": 0, "compression": "relieves"}, 0, 0.0056, 0.02),
        ({"cutoff_mm": 0, "compression": "relieves"}, -20, 0.157, 0.005),
        ({"cutoff_mm": 0, "hogging_inertia": "H3/3"}, -20, 0.355, 0.002),
    ],
)
def test_prior_probability(damage, face, expected, tolerance):
    assert state(CUT.but(damage=damage).with_face(face)).any.damage.value == pytest.approx(expected, rel=tolerance)


@pytest.mark.parametrize(
    ("readings", "expected"),
    [([(10, 10, 0, 10)], 0.1252), ([(15, 15, 0, 10)], 0.05345), ([(0, 20, 0, 35)], 0.1513), (FIVE, 0.3970)],
)
def test_updated_probability(readings, expected):
    posterior = state(WHOLE, np.array(readings, float))
    assert posterior.any.damage.value == pytest.approx(expected, rel=0.002)
    assert not posterior.belief.warnings


def test_the_posterior_of_the_trough():
    trough = belief(WHOLE, FIVE)
    assert trough.moments(trough.k_nodes) + trough.moments(trough.loss) == pytest.approx(
        (0.2522, 0.0139, 0.5065, 0.0380), abs=1e-4
    )


@pytest.mark.parametrize("model_error", [0, 0.2])
def test_two_bores_and_two_buildings_match_monte_carlo(model_error):
    other = WALL.but(
        name="B", start_m=(15, 30), end_m=(40, 25), height_m=9, e_over_g={"dist": "uniform", "low": 1, "high": 12}
    )
    case = TWIN.but(buildings=(WALL, other.but(strain_limit_percent=0.1)), damage={"model_error_sd": model_error})
    model = DamageModel(case)
    exact = state(case)
    sampled = monte_carlo(model, model.inputs, 60_000)
    assert exact.any.damage.value == pytest.approx(sampled.value, rel=3 * sampled.cov)
    each = [risk.damage.value for risk in exact.buildings.values()]
    assert max(each) < exact.any.damage.value < sum(each)


def test_a_second_bore_adds_its_own_trough():
    alone = CUT.but(tunnel=CUT.tunnel.but(diameter_m=9, axis_depth_m=18, face_m=8))
    expected = np.add(ground(CUT, 0.3, 0.5, 14.0, 6.0), ground(alone, 0.3, 0.75, -12.0, 6.0))
    np.testing.assert_allclose(ground(TWIN, 0.3, 0.5, 14.0, 6.0), expected)


def test_site_coordinates_change_nothing():
    def on_site(x, y):  # the tunnel advances east, so its y runs west and its x north
        return 530_000 - y, 180_000 + x

    wall = WALL.but(start_m=on_site(*WALL.start_m), end_m=on_site(*WALL.end_m))
    case = WHOLE.but(site={"origin_m": (530_000, 180_000), "bearing_deg": 90}, buildings=(wall,))
    readings = np.column_stack([*on_site(FIVE[:, 0], FIVE[:, 1]), FIVE[:, 2:]])
    assert state(case, readings).any.damage.value == pytest.approx(0.3970, rel=0.002)


def test_the_worst_state_can_come_before_the_last():
    case = CUT.but(buildings=(WALL.but(start_m=(0, -10), end_m=(0, 10)),))
    passage = passages(case)["A"]
    scanned = max(state(case.with_face(face)).any.damage.value for face in np.arange(-15, 15, 1.0))
    assert passage.worst.value == pytest.approx(scanned, rel=0.01)
    assert passage.probability[0] < 0.01 * scanned


@pytest.mark.parametrize("half_width", [20, 0])
def test_thousands_of_readings_keep_a_resolved_posterior(half_width):
    """On the centre line the posterior is a thin ridge. Importance sampling along it gives the reference."""
    rng = np.random.default_rng(0)
    count = 2000
    x = rng.uniform(-half_width, half_width, count)
    y = np.linspace(40, 600, count)
    read = 0.5 * unit_settlement(CUT, 0.27, x, y, 0) + CUT.readings.sd_mm * rng.normal(size=count)
    trough = belief(CUT, np.column_stack([x, y, 0 * x, read]))
    k = np.linspace(0.26, 0.28, 1500) if half_width else np.linspace(0.1, 0.7, 1500)
    unit = unit_settlement(CUT, k, x[:, None], y[:, None], 0)
    loss = read @ unit / (unit**2).sum(axis=0)
    logs = -((read[:, None] - loss * unit) ** 2).sum(axis=0) / 10 - np.log((unit**2).sum(axis=0)) / 2
    for values, mean, sd in ((k, 0.3, 0.06), (loss, 0.4, 0.16)):
        spread = np.log1p((sd / mean) ** 2)
        logs += stats.lognorm.logpdf(values, np.sqrt(spread), scale=mean * np.exp(-spread / 2))
    mean = np.average(k, weights=np.exp(logs - logs.max()))
    sd = np.sqrt(np.average((k - mean) ** 2, weights=np.exp(logs - logs.max())))
    assert trough.moments(trough.k_nodes) == pytest.approx((mean, sd), abs=0.02 * sd)
    assert trough.weights.max() < 0.01
    assert not trough.warnings


def test_repeats_of_one_point_share_its_model_error():
    repeated = np.tile([0.0, 20, 0, 35], (400, 1))
    once = CUT.but(readings={"measurement_sd_mm": 0.05})
    assert state(CUT, repeated).any.damage.value == pytest.approx(state(once, repeated[:1]).any.damage.value, rel=1e-3)
    readings = np.vstack([FIVE, (0, 20, -5, 40)])
    k = np.array([0.25, 0.3])
    loss = np.array([0.5, 0.4])
    covariance = np.eye(6) + 4 * (readings[:, None, :2] == readings[:, :2]).all(axis=2)
    means = (loss * unit_settlement(CUT, k, *readings.T[:3, :, None])).T
    dense = [stats.multivariate_normal.logpdf(readings[:, 3], mean, covariance) for mean in means]
    assert np.diff(Likelihood(CUT, readings).log(k, loss)) == pytest.approx(np.diff(dense))


def test_readings_that_do_not_fit_are_warned_of():
    assert "Gaussian trough" in belief(CUT, np.array([(8, 30, 0, 40), (-8, 30, 0, 5), (0, 30, 0, 10.0)])).warnings[0]
    x = np.linspace(-15, 15, 7)
    large = np.column_stack([x, x * 0 + 40, x * 0, 3 * unit_settlement(CUT, 0.3, x, 40, 0)])
    assert "volume loss" in belief(CUT, large).warnings[0]


def test_constant_inputs():
    case = CUT.but(
        tunnel=CUT.tunnel.but(trough_width=0.3, volume_loss_percent=0.5), buildings=(WALL.but(e_over_g=2.5),)
    )
    spread = np.sqrt(np.log1p(0.05**2))
    expected = stats.norm.sf(np.log(500 / 418.9) / spread + spread / 2)
    assert state(case).any.damage.value == pytest.approx(expected, rel=0.02)
