"""Real files, against values that were computed apart from GeoRel."""

from datetime import datetime

import numpy as np
import pytest

from georel_core.base import Question
from georel_core.models.wall import fit_wall
from georel_core.readers import ReadOptions, read_files


@pytest.fixture
def field(shared):
    def read(pattern, **options):
        return read_files(sorted(shared.glob(pattern)), ReadOptions(**options))

    return read


@pytest.mark.parametrize(
    ("pattern", "largest", "top"),
    [("rst_*", 30.04, 0.16), ("dux_*", 29.90, 0.32), ("sisgeo_*", 29.83, 0.19), ("plain.csv", 30.21, 0.58)],
)
def test_probe_files(field, pattern, largest, top):
    (casing,) = field(f"probe/{pattern}", probe_constant=25_000).casings
    last = casing.surveys[-1]
    assert [f"{survey.time:%d %b}" for survey in casing.surveys] == ["04 Mar", "03 Apr", "06 May"]
    assert last.depth_m.size == 48
    assert last.depth_m[last.a_mm.argmax()] == 9.0
    assert last.a_mm.max() == pytest.approx(largest, abs=0.02)
    assert last.a_mm[0] == pytest.approx(top, abs=0.02)
    assert not any(survey.checks for survey in fit_wall(casing).surveys)


def test_wide(field):
    with pytest.raises(Question, match="unit"):
        field("field/inclinometer/wide*")
    surveys = field("field/inclinometer/wide*", unit="mm").casings[0].surveys
    assert len(surveys) == 68
    assert surveys[0].time == datetime(2010, 4, 8, 14, 14)
    assert surveys[0].is_baseline is True
    assert surveys[-1].a_mm[[0, 4, 10]].tolist() == [134.98, 137.46, 2.51]


@pytest.mark.parametrize(
    ("pattern", "name", "surveys", "depths", "east", "north"),
    [("it_n41*", "n41", 10, 162, -62.40, -47.24), ("it_vds*", "vds-4bis", 6, 97, -55.70, -38.97)],
)
def test_italian_reports_are_summed_by_component(field, pattern, name, surveys, depths, east, north):
    (casing,) = field(f"field/inclinometer/{pattern}").casings
    last = casing.surveys[-1]
    assert casing.name == name
    assert len(casing.surveys) == surveys
    assert last.depth_m.size == depths
    assert last.a_mm[0] == pytest.approx(east, abs=0.01)
    assert last.b_mm[0] == pytest.approx(north, abs=0.01)


def test_in_place_inclinometer(field):
    with pytest.raises(Question, match="15 sensors"):
        field("field/inclinometer/ipi*")
    (casing,) = field("field/inclinometer/ipi*", sensor_depths=np.arange(1, 16) * 3.0).casings
    last = casing.surveys[-1]
    assert len(casing.surveys) == 104
    assert last.a_mm[0] == pytest.approx(0.309, abs=1e-3)
    assert last.b_mm[0] == pytest.approx(-1.224, abs=1e-3)
    fitted = fit_wall(casing).surveys
    assert [check.depth_m for check in fitted[-1].conditions if check.kind == "stuck"] == [15]
    assert any(check.kind == "stuck" and check.depth_m == 15 for each in fitted for check in each.checks)


def test_sensor_chains(field):
    readings = field("field/inclinometer/pl*", unit="mm", values="cumulative", gauge_length=1)
    chain = next(casing for casing in readings.casings if casing.name == "Inkl_[1]")
    assert len(readings.casings) == 7
    assert len(chain.surveys) == 478
    assert chain.surveys[-1].a_mm[[0, 14]] == pytest.approx([7.71 - 1.96, 4.25 - 4.22])
    assert any("Ink_[7] has no readings" in note for note in readings.notes)


@pytest.mark.parametrize(
    ("pattern", "options", "unit", "rows", "first", "mean"),
    [
        ("piezometer/pz*", {"column": "Elevation H₂O (ft)"}, "ft", 9437, 776.753, 775.753),
        ("piezometer/*.lev", {}, "m", 10258, 14.6861, 15.2107),
        ("piezometer/*.xle", {}, "cm", 10, 1813.03, 1812.691),
        ("piezometer/*.mon", {}, "cm", 4019, 1393.1, 1371.082),
        ("piezometer/toa5*", {"column": "Pression_bridge"}, "psi", 280, 14.02204, 31.3204),
        ("piezometer/solinst_edge.csv", {}, "cm", 200, 1919.32, 1927.3622),
        ("settlement/tunnel*", {"unit": "mm"}, "mm", 120, -17.87, -20.158),
        ("settlement/embankment*", {"unit": "cm", "time": datetime(2020, 1, 1)}, "cm", 124, 0, 272.44),
        ("settlement/landslide*", {"unit": "mm"}, "mm", 161, 1.041892, 102.114 / 161),
    ],
)
def test_series(field, pattern, options, unit, rows, first, mean):
    (series,) = field(f"field/{pattern}", **options).series
    assert series.unit == unit
    assert series.value.size == rows
    assert series.value[0] == pytest.approx(first, abs=1e-3)
    assert series.value.mean() == pytest.approx(mean, abs=1e-3)
    assert (np.diff(series.time) >= np.timedelta64(0, "s")).all()
    if pattern.endswith((".lev", ".mon")):  # these loggers took their last reading out of the well
        assert list(series.suspect) == [rows - 1]
    else:
        assert not series.suspect


@pytest.mark.parametrize(
    ("file", "column", "rows", "mean"),
    [("dino_quoted.csv", "Stand (cm t.o.v. MP)", 242, 129.5165), ("win_situ_600.csv", "Temperature (C)", 124, 20.814)],
)
def test_a_chosen_column(field, file, column, rows, mean):
    (series,) = field(f"field/piezometer/{file}", column=column).series
    assert np.isfinite(series.value).sum() == rows
    assert np.nanmean(series.value) == pytest.approx(mean, abs=1e-3)


def test_dips_in_a_ground_investigations_ags(field):
    dips = [series for series in field("field/piezometer/wigan_mond.ags").series if "2017/BH05" in series.name]
    assert [series.value.tolist() for series in dips] == [[2.9, 3.1]]
