import numpy as np
import pytest

from georel_core.base import InputError
from georel_core.models.back_analysis.case import BackAnalysisCase, Measurement
from georel_core.models.back_analysis.model import TunnelModel
from georel_core.models.back_analysis.section import Outline, section_of
from georel_core.models.back_analysis.update import preview
from georel_core.readers import ReadOptions
from georel_core.readers.cases import example_case, write_case
from georel_core.readers.tunnel_tables import read_measurements
from georel_core.reliability.methods.points import random_points
from georel_core.reliability.methods.runner import Runner
from tests.helpers import stored_samples

EXAMPLE = example_case(BackAnalysisCase, "back-analysis")
ROCK = {"name": "Rock", "model": "elastic", "unit_weight_kn_m3": 20, "poisson": 0.25, "k0": 1}
STIFFNESS = {"dist": "lognormal", "mean": 100 * 1.04**0.5, "cov": 0.2}  # a median of 100


def circle(crown=10, bottom=30, relaxation=0.4, **changes):
    lining = {"lining_axial_gn_m": 1, "lining_bending_mn_m2_m": 1, "model_width_m": 60}
    tunnel = {"shape": "circle", "crown_m": crown, "width_m": 6, "relaxation": relaxation, **lining, **changes}
    return BackAnalysisCase.checked(tunnel=tunnel, layers=[{**ROCK, "bottom_m": bottom, "stiffness_mpa": STIFFNESS}])


@pytest.fixture(scope="module")
def stored():
    return stored_samples("back-analysis")


def test_the_stored_runs_are_those_that_the_solver_gives(stored):
    model = TunnelModel.of(EXAMPLE)
    again = model(next(random_points(Runner(0), 0, 205, 0, 4))).values
    assert all(one.dimension == 205 and not one.tally.unreliable for one in stored)
    assert model.columns.trough(again) == pytest.approx(
        model.columns.trough(stored[0].setting.first_runs), rel=0.01, abs=0.1
    )


def test_more_settlement_than_expected_means_less_support_and_softer_ground(stored):
    for run in stored[:2]:
        assert run.settlement_mm.mean == pytest.approx(20, abs=1.2)
        assert 10.5 / 2 < run.settlement_mm.prior_mean < 10.5 * 2
        assert run.effective_samples > 200
        assert not any("explain" in text for text in run.warnings)
        for name in ("relaxation", "Marl.stiffness_mpa", "Marl.unloading_mpa"):
            assert run.parameters[name].mean < run.parameters[name].prior_mean - 3 * run.parameters[name].mean_error
    narrow, wide = (run.parameters["relaxation"] for run in stored[1:])
    assert wide.mean < narrow.mean - 3 * np.hypot(wide.mean_error, narrow.mean_error)
    field = stored[0].fields["Marl.stiffness_mpa"]
    assert np.nanmean(field.mean[:, 35:46]) < 0.98 * np.nanmean(field.mean[:, [*range(10), *range(-10, 0)]])


def test_a_deep_lined_tunnel_against_the_closed_form():
    model = TunnelModel.of(circle(97, 200, model_width_m=200))
    outputs = model(np.zeros((1, 1))).values
    pressure, ground, ring = 20 * 100, 2 * 4e4 / 3, 1e6 / 9  # stiffnesses are pressure over radial movement
    first, second = 0.6 * pressure / ground, 0.4 * pressure / (ground + ring)
    convergence, since = (
        outputs
        @ model.columns.reader(
            [Measurement(kind=k, value_mm=0, error_mm=1) for k in ("convergence", "convergence since lining")]
        )
    )[0]
    assert (convergence, since) == pytest.approx((2000 * (first + second), 2000 * second), rel=0.03)
    assert model.columns.lining(outputs)[0].mean() == pytest.approx(3 * ring * second, rel=0.02)


def test_the_example_is_symmetric_at_its_median_and_converged():
    usual, fine = (
        TunnelModel.of(EXAMPLE.but(tunnel=EXAMPLE.tunnel.but(mesh=size)), True, steps)
        for size, steps in ((1, 3), (0.6, 9))
    )
    troughs = [one.columns.trough(one(np.zeros((1, 7))).values)[0] for one in (usual, fine)]
    assert troughs[0] == pytest.approx(troughs[0][::-1], abs=0.05)
    assert troughs[0].max() == pytest.approx(troughs[1].max(), rel=0.05)


@pytest.mark.parametrize("bottoms", [(4, 12, 13, 14.5), (9.9, 16.1), (10, 16), (10.3, 15.6), (5, 5.3, 5.6), (12.9,)])
def test_any_layering_is_meshed_whole(bottoms):
    layers = [
        {**ROCK, "name": f"L{i}", "bottom_m": b, "stiffness_mpa": STIFFNESS} for i, b in enumerate([*bottoms, 30])
    ]
    case = circle().but(layers=layers)
    section = section_of(case)
    volumes, places = section.layout.soil.volumes.ravel(), section.layout.soil.places
    assert volumes.sum() == pytest.approx(60 * 30 - np.pi * 9, abs=0.01)
    assert section.layout.beams.lengths.sum() == pytest.approx(6 * np.pi, rel=1e-4)
    away = Outline(case.tunnel).distance(places) > 4
    assert (section.layer == np.searchsorted([*bottoms, 30], -places[:, 1]))[away].all()


def test_a_preview_agrees_with_the_full_run_and_knows_its_range(stored):
    found = preview(EXAMPLE.but(readings=[{"value_mm": 20, "error_mm": 1}]), stored[0])
    assert 0 < found.preview_error < 0.06
    for name in ("relaxation", "Marl.stiffness_mpa", "Marl.friction_deg"):
        assert found.parameters[name].mean == pytest.approx(
            stored[1].parameters[name].mean, abs=0.3 * found.parameters[name].prior_sd
        )
    with pytest.raises(InputError, match="no preview this far"):
        preview(EXAMPLE.but(readings=[{"value_mm": 900, "error_mm": 2}]), stored[0])
    lopsided = [{"offset_m": x, "value_mm": mm, "error_mm": 1} for x, mm in ((0, 22), (3, 6))]
    assert any("misses something" in text for text in preview(EXAMPLE.but(readings=lopsided), stored[0]).warnings)


def test_the_command_learns_a_stiffness_that_is_known(georel, tmp_path):
    case = circle(mesh=1.8)
    model = TunnelModel.of(case)
    readings = [
        Measurement(kind=kind, offset_m=x, value_mm=0, error_mm=1)
        for kind, x in (("surface", -4), ("crown", 0), ("convergence", 0))
    ]
    true = (model(np.array([[-1.5]])).values @ model.columns.reader(readings))[0]
    (file := tmp_path / "case.toml").write_bytes(write_case(case))
    (table := tmp_path / "read.csv").write_text(
        f"kind,offset_m,value_mm\nSurface,-4,{true[0]}\ncrown,,{true[1]}\nconvergence,,{true[2]}\n"
    )
    flags = ["--samples", 100, "--workers", 1]
    assert "--error" in georel("back-analysis", file, "--readings", table, code=3).stderr
    found = georel("back-analysis", file, "--readings", table, "--error", 0.2, *flags, "--json").document
    assert found["parameters"]["Rock.stiffness_mpa"]["mean"] == pytest.approx(
        100 * np.exp(-1.5 * np.log(1.04) ** 0.5), rel=0.01
    )
    assert found["dimension"] == 1
    assert found["unconverged"] == 0
    assert not found["stored"]
    assert (
        "cannot explain"
        in georel("back-analysis", file, "--settlement", 60, "--error", 1, "--samples", 30, "--workers", 1).stdout
    )


def test_the_example_comes_from_stored_runs(georel, tmp_path):
    (file := tmp_path / "case.toml").write_text(georel("example", "back-analysis").stdout)
    found = georel("back-analysis", file, "--settlement", 20, "--error", 1, "--json").document
    assert found["stored"]
    assert found["parameters"]["relaxation"]["prior_mean"] == pytest.approx(0.5)
    assert "not both" in georel("back-analysis", file, "--settlement", 20, "--readings", file, code=2).stderr


def test_readings_files():
    def read(text, error=None):
        return read_measurements("r.csv", text.encode(), ReadOptions(), error)[0]

    assert read("x (m);Settlement (cm);sd (mm)\n-2,5;1,2;2\n") == [
        {"kind": "surface", "offset_m": -2.5, "value_mm": 12, "error_mm": 2}
    ]
    with pytest.raises(InputError, match="row 3: 'heave'"):
        read("kind,value_mm\ncrown,3\nheave,4\n", 1)
    with pytest.raises(InputError, match="tell its readings apart"):
        read("value_mm,error_mm\n3,1\n4,1\n")
