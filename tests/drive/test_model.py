"""A drive's movements and probabilities, against the straight tunnel's and closed forms."""

import re
from dataclasses import replace

import numpy as np
import pytest
import scipy

from georel_core.models.drive import information, layout, outlook, synthetic, troughs
from georel_core.models.drive.case import DriveCase
from georel_core.models.drive.parts import parts_of
from georel_core.models.drive.posterior import posterior
from georel_core.models.drive.risk import chances_at, risk_of
from tests.drive.cases import bore, lognormal, papers, readings, wall

KNOWN = {"trough_width": 0.5, "volume_loss_percent": 1.0}
OFFSETS = np.array([-12, -8, -4, 0, 4, 8, 12])


def ground_of(case, rows=(), draws=2048):
    return posterior(case, readings(rows), draws, 0).ground


def array(chainage_m, face_m, loss_percent, zeroed_share=0):
    i = 0.45 * 15
    mm = 10 * loss_percent * np.pi * 6.6**2 / 4 / (np.sqrt(2 * np.pi) * i) * np.exp(-(OFFSETS**2) / (2 * i**2))
    return [(1000 + chainage_m, 2000 + x, face_m, (1 - zeroed_share) * w) for x, w in zip(OFFSETS, mm, strict=True)]


@pytest.mark.parametrize(
    ("face_y", "cutoff_mm", "rows", "expected"),
    [
        (5, 0, [], 3.393e-4),
        (-20, 0, [], 0.3574),
        (0, 1, [], 0.2086),
        (0, 0, [(15, 15, 200, 10)], 0.05345),
        (0, 0, [(0, 20, 190, 36), (0, 10, 200, 34), (8, 15, 200, 16), (-12, 20, 200, 3), (5, 0, 200, 8)], 0.3970),
    ],
)
def test_one_volume_loss_gives_the_straight_tunnels_probabilities(face_y, cutoff_mm, rows, expected):
    case = papers(face_y, cutoff_mm)
    risk = risk_of(case, ground_of(case, rows, 16_384), case.assets[0])
    assert risk.now.value == pytest.approx(expected, rel=0.02)
    if cutoff_mm:
        assert risk.worst.value == pytest.approx(0.843, rel=0.02)


def test_and_its_soi_and_gain():
    case = papers(0)
    ground = ground_of(case, draws=32_768)
    chances = chances_at(case, ground, case.assets[0], case.faces_m)
    worth = information.worth(
        case, ground, [chances], np.array([(10, 10), (15, 15), (20, 20), (25, 25), (0, 20.0)]), case.faces_m
    )
    assert worth.soi[:4] == pytest.approx([0.1381, 0.3125, 0.5481, 0.2174], rel=0.02)
    assert worth.gain_bits[[4, 0]] == pytest.approx([0.3178, 0.0122], rel=0.02)


def test_a_pipe_and_a_track_across_a_finished_trough():
    line = [(1200, 1975), (1200, 2025)]
    pipe = {"name": "P", "line_m": line, "depth_m": 3, "diameter_m": 0.5, "joint_spacing_m": 4}
    pipe |= {"strain_limit_percent": 1, "rotation_limit_deg": 1, "pullout_limit_mm": 1}
    limits = {"settlement_limit_mm": 1, "cant_limit_mm": 1, "twist_limit_mm": 1}
    track = {"name": "T", "line_m": [(1175, 1975), (1225, 2025)], **limits}
    case = DriveCase.checked(bores=[bore(face_m=400, **KNOWN)], pipes=[pipe], tracks=[track])
    ground = ground_of(case, draws=8)

    def largest(asset):
        parts = [(part, ground.near(part.ends)) for part in parts_of(asset)]
        return np.max(
            [part.shares(ground, near, part.nodes(near, 4), case.faces_m, case.damage)[0] for part, near in parts], 0
        )

    area = 0.01 * np.pi * 6.6**2 / 4
    peak = area / (np.sqrt(2 * np.pi) * 6)  # the pipe is 12 m above the axis
    hogging = 2 * np.exp(-1.5) * peak  # times 1/i² for the curvature, and 1/z for the strain
    strain = max(peak / 36 * 0.25, hogging / 12 + hogging / 36 * 0.25)
    assert largest(case.pipes[0]) == pytest.approx(
        [100 * strain, np.degrees(4 * peak / 36), 4000 * hogging / 12], rel=0.005
    )
    peak_mm = 1000 * area / (np.sqrt(2 * np.pi) * 7.5)
    expected = [peak_mm, 1.5 * peak_mm * np.exp(-0.5) / 7.5 / np.sqrt(2), 1.5 * 3 * peak_mm / 7.5**2 / 2]
    assert largest(case.tracks[0]) == pytest.approx(expected, rel=0.005)
    deep = case.pipes[0].but(depth_m=10)
    assert risk_of(case, ground, deep).now is None


def test_two_bores_add_and_a_falling_chainage_changes_nothing():
    falling = bore(north_m=20, name="West", **KNOWN)
    falling |= {"alignment": [(900 - s, *rest) for s, *rest in falling["alignment"]], "face_chainage_m": 700}
    case = DriveCase.checked(bores=[bore(**KNOWN), falling])
    settlement, _, north = ground_of(case, draws=8).movement_mm(np.array([1200, 2010.0]), case.faces_m)[0]
    one = 0.3 * 10 * np.pi * 6.6**2 / 4 / (np.sqrt(2 * np.pi) * 7.5) * np.exp(-100 / 2 / 7.5**2)
    assert (settlement, north) == pytest.approx((2 * one, 0), abs=1e-3)


def test_readings_tell_of_the_ground_near_them_and_little_of_that_far_ahead():
    case = DriveCase.checked(bores=[bore(700, 160)], buildings=[wall(100, "near"), wall(500, "far")])
    before, after = (
        [risk_of(case, ground, each).worst.value for each in case.assets]
        for ground in (ground_of(case), ground_of(case, array(100, 160, 0.5)))
    )
    assert before == pytest.approx([0.6, 0.6], abs=0.07)
    assert after[0] < 0.02
    assert 0.7 * before[1] < after[1] < before[1]


def test_a_zone_has_its_own_priors_and_learns_nothing_from_the_next():
    zone = {"from_chainage_m": 202, "to_chainage_m": 400, "volume_loss_percent": lognormal(2, 0.5)}
    ground = ground_of(DriveCase.checked(bores=[bore()], zones=[zone]), array(150, 200, 0.4))
    line = ground.lines[0]
    expected = scipy.stats.lognorm(np.sqrt(np.log(1.0625)), scale=2 / np.sqrt(1.0625)).ppf([0.05, 0.5, 0.95])
    assert np.array(ground.along)[:, np.searchsorted(line.driven_m, 205)] == pytest.approx(expected, rel=0.04)
    assert ground.along.median[np.searchsorted(line.driven_m, 150)] == pytest.approx(0.45, abs=0.1)


def test_a_knocked_stud_is_left_out_and_a_late_zero_is_allowed_for():
    case = DriveCase.checked(bores=[bore(face_m=260)], buildings=[wall(200)])
    rows = np.array(array(200, 260, 0.9))
    at_array = 40

    def loss(read):
        fitted = posterior(case, read, 2048, 0)
        return fitted.ground.along.median[at_array], np.flatnonzero(fitted.left_out).tolist()

    sound, _ = loss(readings(rows))
    rows[2, 3] += 25
    assert loss(readings(rows)) == (pytest.approx(sound, rel=0.04), [2])
    late = replace(readings(array(200, 260, 0.9, zeroed_share=0.3)), zero_faces=np.full((7, 1), 200.0))
    assert loss(late) == (pytest.approx(sound, rel=0.06), [])


def test_intervals_ahead_of_the_face_cover():
    case = DriveCase.checked(bores=[bore(250, 100)])
    positions = synthetic.arrays(case, np.array([30.0, 60, 90]), OFFSETS)
    ahead, finished = np.array([(1120.0, 2000), (1220, 2000)]), np.array([250.0])
    covered = []
    for seed in range(40):
        truth = synthetic.truth(case, seed)
        read = synthetic.read(case, truth, positions, np.array([[50.0], [75], [100]]), 80, np.random.default_rng(seed))
        ground = posterior(case, read, 512, 0).ground
        low, _, high = ground.spread(ground.settlement_mm(ahead, finished))
        true_mm = truth.settlement_mm(ahead, finished)[0]
        covered += list((low < true_mm) & (true_mm < high))
    assert 0.8 <= np.mean(covered) <= 0.98


def test_the_loss_to_hold_gives_what_is_accepted():
    case = DriveCase.checked(bores=[bore(face_m=100)], buildings=[wall(300)])
    held = outlook.loss_to_hold(case, ground_of(case), case.assets[0], 0.05)
    kept = case.but(bores=[bore(face_m=100, volume_loss_percent=held)])
    assert risk_of(kept, ground_of(kept), kept.assets[0]).worst.value == pytest.approx(0.05, abs=0.012)


def test_a_layout_keeps_to_its_polygons_and_shares_its_points_among_the_assets():
    road = {"polygon_m": [(1000, 1998), (1400, 1998), (1400, 2002), (1000, 2002)]}
    case = DriveCase.checked(bores=[bore(face_m=20)], buildings=[wall(100), wall(330, "B")], keep_out=[road])
    ground = ground_of(case)
    risks = [risk_of(case, ground, asset) for asset in case.assets]
    points = layout.propose(case, ground, risks, 6, np.array([400.0]), np.zeros((0, 2)))
    assert {each.asset for each in points[:2]} == {"A", "B"}
    assert all(abs(each.north_m - 2000) > 2 for each in points)
    assert points[0].gain_bits > points[-1].gain_bits > 0
    first = np.array([(points[0].east_m, points[0].north_m)])
    exact = information.worth(case, ground, [risk.chances for risk in risks], first, np.array([400.0]))
    assert points[0].gain_bits == pytest.approx(exact.gain_bits[0], rel=0.3)


def test_a_contour_lies_where_the_trough_has_its_value():
    case = DriveCase.checked(bores=[bore(**KNOWN)])
    (ten,) = (each for each in troughs.contours(ground_of(case, draws=8), case.faces_m) if each.settlement_mm == 10)
    peak_mm = 10 * np.pi * 6.6**2 / 4 / (np.sqrt(2 * np.pi) * 7.5)
    assert ten.points[:, 1].max() - 2000 == pytest.approx(7.5 * np.sqrt(2 * np.log(peak_mm / 10)), abs=0.05)


@pytest.mark.parametrize("share", [0.3, 0.5])
def test_a_wrong_share_above_the_face_is_found(share):
    case = DriveCase.checked(bores=[bore(face_m=200)])
    real = DriveCase.checked(bores=[bore(face_m=200, face_ratio=share)])
    positions = synthetic.arrays(case, np.arange(30.0, 200, 40), OFFSETS)
    faces = np.arange(10.0, 201, 10)[:, None]
    read = synthetic.read(real, synthetic.truth(real, 0), positions, faces, 200, np.random.default_rng(0))
    shown = re.findall(r"above the face near (0\.\d+)", " ".join(posterior(case, read, 512, 0).warnings))
    assert list(map(float, shown)) == ([] if share == 0.3 else [pytest.approx(share, abs=0.06)])
