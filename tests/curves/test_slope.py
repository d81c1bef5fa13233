import io
from datetime import datetime, timedelta

import numpy as np
import pytest
from pypdf import PdfReader
from scipy import integrate, stats

from georel_core import open_site
from georel_core.analyses.frame.following import analysis_rows
from georel_core.base import InputError, Question, Series
from georel_core.models.slope.case import SlopeCase
from georel_core.models.slope.gauge import gauge_of, heights
from georel_core.models.slope.history import History
from georel_core.models.slope.stability import influence, paper_samples, slope_curve
from georel_core.readers.cases import read_case
from georel_core.reliability.curves.checks import single_runs
from georel_core.site import edits
from georel_core.site.adopting import adopted, propose
from georel_core.site.changes import Author
from georel_core.site.database import Site
from georel_core.site.setup import setup_of
from tests.conftest import ROOT

FILE = ROOT / "data" / "slope.toml"
CASE = read_case(SlopeCase, "slope.toml", FILE.read_bytes())
COS2 = np.cos(np.radians(20)) ** 2
AT = [word for height in (2, 4, 6, 8, 10) for word in ("--at", height)]
SEALED = {"well": "sealed", "slip_level_m": 40, "tip_level_m": 41}


@pytest.fixture(scope="module")
def fit():
    return slope_curve(CASE)


def series(values, unit="m", hours=24, name="PZ"):
    times = np.datetime64("2026-01-01", "s") + np.arange(len(values)) * np.timedelta64(hours * 3600, "s")
    return Series(name, unit, times, np.array(values, float))


def water(values, unit="m", barometer=None, **piezometer):
    return heights(series(values, unit), gauge_of(CASE.but(piezometer=piezometer), unit), barometer)


@pytest.mark.parametrize(
    ("buoyancy", "wanted"),
    [
        ("water", [0.108, 0.0058, 0.0325, 0.104, 0.216, 0.335]),
        ("as-printed", [0.491, 0.059, 0.356, 0.758, 0.946, 0.991]),
    ],
)
def test_the_command_gives_the_exactly_conditioned_values(georel, tmp_path, buoyancy, wanted):
    (tmp_path / "case.toml").write_text(FILE.read_text().replace('buoyancy = "water"', f'buoyancy = "{buoyancy}"'))
    found = georel("slope", tmp_path / "case.toml", *AT, "--at", 40, "--json").document
    *curve, outside = (point["probability"] for point in found["curve"])
    assert [p["value"] for p in (found["prior"], *curve)] == pytest.approx(wanted, abs=0.005)
    assert all(p["low"] - 6e-4 <= w <= p["high"] + 6e-4 for p, w in zip(curve, wanted[1:], strict=True))
    assert outside is None
    assert [p["value"] for p in found["estimators"][0]["probabilities"][:5]] == pytest.approx(wanted[1:], abs=0.006)
    assert all(t["low"] < t["at"] < t["high"] for t in found["triggers"])
    assert bool(found["warnings"]) == (buoyancy == "as-printed")


def test_a_stable_slope_with_cohesion_against_its_closed_form():
    fixed = {"thickness_m": 10, "unit_weight_kn_m3": 18, "saturated_unit_weight_kn_m3": 20, "cohesion_kpa": 8}
    slope = CASE.slope.but(**fixed, angle_deg=14, water_height_m={"dist": "lognormal", "mean": 3, "sd": 1})

    def exact(h):
        weight, angle = 180 + 2 * min(h, 10), np.radians(14)
        needed = (weight * np.sin(2 * angle) / 2 - 8) / ((weight - 9.81 * min(h, 10)) * np.cos(angle) ** 2)
        return stats.norm.cdf(np.degrees(np.arctan(needed)), 35, 3)

    found, spread = slope_curve(CASE.but(slope=slope)), np.sqrt(np.log(1 + 1 / 9))
    prior = integrate.quad(
        lambda h: exact(h) * stats.lognorm.pdf(h, spread, scale=3 / np.sqrt(1 + 1 / 9)), 0, 30, epsabs=0
    )
    assert prior[0] < 1e-6
    assert found.prior.value == pytest.approx(prior[0], rel=0.15)
    assert found.curve.values([6, 8, 9.5]) == pytest.approx([exact(h) for h in (6, 8, 9.5)], rel=0.3)


def test_correlation_and_influence():
    slope = CASE.slope.but(angle_deg=27, cohesion_kpa={"dist": "lognormal", "mean": 10, "cov": 0.4})
    tied = CASE.but(slope=slope, correlations=[{"first": "cohesion_kpa", "second": "friction_deg", "value": -0.7}])
    assert slope_curve(tied, 50_000).curve.values(2) < 0.6 * slope_curve(CASE.but(slope=slope), 50_000).curve.values(2)
    factors = influence(CASE).influence
    assert factors["water_ratio"] > 0.8
    assert factors["friction_deg"] < -0.4
    assert abs(factors["thickness_m"]) < 1e-3


def test_the_papers_small_runs_scatter_about_the_curve(fit):
    curve, converged = single_runs(*paper_samples(CASE, 200, 1000, 0), 200)
    assert converged == 200
    assert curve.values([4, 6, 8]) == pytest.approx([0.0325, 0.104, 0.216], abs=0.008)
    assert 0.03 < curve.values(8, "high") - 0.216 < 0.08


@pytest.mark.parametrize(
    ("reading", "unit", "piezometer"),
    [
        (600, "cm", {"reads": "height"}),
        (5 * COS2 * 9.81, "kPa", {"reads": "pressure", "pressure": "gauge", **SEALED}),
        (5 * COS2 + 100 / 9.81, "m", {"reads": "pressure", "pressure": "absolute", "air_pressure_kpa": 100, **SEALED}),
        (5 * 9.81 / 6.894757, "psi", {"reads": "pressure", "pressure": "gauge", **SEALED, "well": "open"}),
        ((41 + 5 * COS2) / 0.3048, "ft", {"reads": "elevation", **SEALED}),
        (46, "m", {"reads": "elevation", "well": "open", "slip_level_m": 40}),
        (9 - 5 * COS2, "m", {"reads": "depth", "top_level_m": 50, **SEALED}),
    ],
)
def test_every_kind_of_reading_gives_six_metres(reading, unit, piezometer):
    assert water([reading], unit, **piezometer).height_m == pytest.approx([6])
    gauge = gauge_of(CASE.but(piezometer=piezometer), unit)
    assert gauge.reading_at(6, piezometer.get("air_pressure_kpa", 0)) == pytest.approx(reading)


def test_what_is_left_open_is_asked():
    given = {}
    for field, key, answer in [
        ("reads", "reads", "pressure"),
        ("pressure", "pressure", "absolute"),
        ("well", "well", "sealed"),
        ("slip_level", "slip_level_m", 0),
        ("tip_level", "tip_level_m", 0),
        ("air_pressure", "air_pressure_kpa", 100),
    ]:
        with pytest.raises(Question) as asked:
            water([15], **given)
        assert asked.value.field == field
        given[key] = answer


def test_a_barometer_is_followed_but_not_stretched():
    absolute = {"reads": "pressure", "pressure": "absolute", **SEALED, "well": "open"}
    found = water([150, 150, 150, 150], "kPa", series([1000, 1005, 1010, 1020], "hPa", 12), **absolute)
    assert found.height_m == pytest.approx([1 + 50 / 9.81, 1 + 49 / 9.81, np.nan, np.nan], nan_ok=True)
    with pytest.raises(InputError, match="50 to 110 kPa"):
        water([150], "kPa", series([0.8], "m"), **absolute)


def test_a_dry_reading_has_no_probability_until_it_is_allowed(fit):
    given = {"reads": "elevation", **SEALED}
    assert History.of(water([39], **given), fit.curve).latest.probability is None
    assert History.of(water([39], **given, allow_dry=True), fit.curve).latest.height_m == 1


def test_time_above_counts_unsupported_water_and_no_gap(fit):
    history = History.of(water([1, 1, 7, 7, np.nan, 40, 1, 1], reads="height"), fit.curve)
    (above,) = history.time_above([0.1])
    assert (above.days, above.share, history.unsupported) == (3, 0.5, 1)
    assert history.highest.probability is None


def test_a_loggers_own_file(georel, shared, tmp_path):
    start = ["slope", FILE, "--samples", 50_000, "--readings", shared / "field" / "piezometer" / "diver_b29d.mon"]
    assert "--reads" in georel(*start, code=3).stderr
    flags = ["--reads", "pressure", "--air-pressure", 99, "--well", "open", "--slip-level", 0, "--tip-level", 1]
    record = georel(*start, *flags, "--out", tmp_path / "all.csv", "--json").document["readings"]
    assert record["highest"]["height_m"] == pytest.approx(1 + 15.257 - 99 / 9.81)
    assert record["latest"]["probability"] is None  # the logger had been lifted out
    assert len(record["daily"]) == 43
    assert (tmp_path / "all.csv").read_text().count("\n") == 4020


@pytest.mark.parametrize(
    ("flags", "cause"),
    [(["--well", "open"], "no effect"), (["--samples", 10], "at least 200"), (["--at", "nan"], "finite")],
)
def test_bad_flags(georel, flags, cause):
    assert cause in georel("slope", FILE, *flags, code=2).stderr


def test_a_kept_slope_follows_its_piezometer_into_the_report(georel, tmp_path, fit):
    def arrives(day, level):
        (tmp_path / "pz.csv").write_text(
            f"Date,PZ-1 water level (m)\n{datetime(2026, 1, 1) + timedelta(day)},{level}\n"
        )
        georel("site", tmp_path / "site", "import", tmp_path / "pz.csv")

    def row():
        return analysis_rows(site)[0]

    arrives(0, 42)
    site, author = Site(tmp_path / "site"), Author("Tester", "Agreed with the client")
    georel("site", site.folder, "levels", "PZ-1", "--value", 99, "--rate", 50, "--overdue-days", 3)
    case, entry = (
        CASE.but(piezometer={"reads": "elevation", "well": "open", "slip_level_m": 40}),
        setup_of(site).named("PZ-1"),
    )
    gauge = gauge_of(case, "m")
    opened = open_site(site.folder)
    opened.keep(opened.run(case.model_dump(), piezometer="PZ-1"), "Cut")
    assert row().probability.value == pytest.approx(0.0058, abs=1e-3)
    assert not row().is_exception
    arrives(1, 48)
    assert row().probability.value == pytest.approx(0.216, abs=0.01)
    assert row().is_exception
    assert setup_of(site).levels_in(entry, "").values("size") == [99]  # nothing changes a level by itself

    proposed = propose(fit.curve, [0.01, 0.1], True, gauge.reading_at)
    edits.set_levels(site, adopted(setup_of(site), entry, proposed), author)
    levels = setup_of(site).levels_in(entry, "")
    assert levels.values("above") == pytest.approx([42.5, 45.9], abs=0.1)
    assert (levels.values("size"), levels.values("rate"), levels.overdue_days) == ([], [50], 3)

    arrives(2, 75)
    assert row().probability is None
    assert row().is_exception
    georel("site", site.folder, "report", "--out", tmp_path / "r.pdf", "--out", tmp_path / "r.xlsx")
    text = " ".join(
        " ".join(p.extract_text() for p in PdfReader(io.BytesIO((tmp_path / "r.pdf").read_bytes())).pages).split()
    )
    assert "Not supported" in text
    assert "35.00 m above the slip surface" in text
    assert "Time at or over it" in text
