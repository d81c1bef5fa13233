"""Each kind of instrument, from its usual files to its channels. The right values are worked by hand."""

import csv
import math
import textwrap

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from georel_core.instruments import registry
from georel_core.instruments.pairing import paired
from georel_core.site import status as status_module
from georel_core.site.contents import worked_reading
from georel_core.site.database import Site
from georel_core.site.demonstration import demonstration
from georel_core.site.setup import setup_of

VW = "name,kind,elevation_m,gauge_factor,zero_reading,thermal_factor,zero_temperature_c\nPZ1,vw-piezometer,80,"
VW += "-0.11,9000,-0.05,12\n"
LEVELS = "Date,Point,Reduced Level (m)\n2026-12-10,BL3,104.2458\n2026-12-17,BL3,104.2331\n2026-12-24,BL3,104.2181\n"


@pytest.fixture(params=["before", "after"])
def registered(request, site):
    """Registers before the files come, or after: the result must be the same."""

    def run(table, *files):
        if request.param == "before":
            site.register(table)
        for number, file in enumerate(files):
            site.add(file, name=f"{'abc'[number]}.csv") if isinstance(file, str) else site("import", file)
        if request.param == "after":
            site.register(table)

    return run


def test_a_levelling_point_is_judged_on_its_movement(site, registered, shared):
    registered("name,kind\nBL003,levelling\n", shared / "faults/33-reduced-levels.csv")
    site("levels", "BL003", "--value", 15, "--value", 30)
    assert site.values("BL003", "vertical_mm") == [0, -12.7, -27.7]
    status = site.status()
    assert (status["kind"], status["type"], status["channel"], status["level"]) == (
        "series",
        "levelling",
        "vertical_mm",
        1,
    )


def test_a_levelling_sheet_gives_its_own_zero(site, registered, shared):
    registered("name,kind\nBL003,levelling\n", shared / "faults/25-levelling-sheet.csv")
    assert site.values("BL003") == [-27.7]
    assert site("readings", "BL003")["channels"]["vertical_mm"]["time"][0].startswith("2026-12-24")


def test_a_prism_from_coordinates(site, registered, shared):
    registered("name,kind,bearing_deg\nPR01,prism,90\n", shared / "faults/34-prism-coordinates.csv")
    last = {name: channel["value"][-1] for name, channel in site("readings", "PR01")["channels"].items()}
    expected = {"total": 41.83, "plan": 33.54, "east": 30, "north": -15, "vertical": -25, "along": 30, "across": 15}
    assert last == approx({f"{name}_mm": value for name, value in expected.items()}, abs=0.005)
    assert list(site.statuses()) == ["PR01"]


def test_the_worst_channel_governs_and_is_named(site, registered, shared):
    registered("name,kind\nPR01,prism\n", shared / "faults/35-prism-components.csv")
    for channel in ("east_mm", "plan_mm", "vertical_mm"):
        site("levels", "PR01", "--channel", channel, "--value", 10)
    status = site.status()
    assert (status["channel"], status["level"], status["value"]) == ("plan_mm", 1, approx(12.73, abs=0.005))
    (alarm,) = site.alarms()
    assert "plan_mm" in alarm["message"]
    assert "no channel" in site("levels", "PR01", "--channel", "up", "--value", 1, code=2)["error"]["message"]


def test_a_rezeroed_stud_carries_on(site, shared):
    site("import", shared / "faults/36-rezeroed-stud.csv")
    site("rebase", "BL001", "--from", "2026-12-20")
    assert site.values("BL001") == [0, -9, -18, -18, -24]
    assert "no reading before" in site("rebase", "BL001", "--from", "2026-01-01", code=2)["error"]["message"]


def test_crackmeters(site, registered, shared):
    registered(
        "name,kind\n" + "".join(f"CM0{n},crackmeter\n" for n in range(1, 7)), shared / "faults/37-crackmeters.csv"
    )
    assert site.values("CM06", "opening_mm")[-1] == approx(2.95)
    assert len(site.statuses()) == 6


def test_extensometers_need_no_register(site, shared):
    site("import", shared / "faults/26-extensometer.csv")
    channels = site("readings", "EX02")["channels"]
    assert (len(channels), channels["anchor_5m_mm"]["value"]) == (5, [0, -18])
    site("import", shared / "faults/29-ags-extensometer.ags")
    assert {status["type"] for status in site.statuses().values()} == {"extensometer"}


@pytest.mark.parametrize("depth", ["n/a", "NaN", "dry"])
def test_a_reading_at_an_anchor_of_no_depth_is_refused(site, depth):
    rows = f"2026-03-01,EX1,5,0\n2026-03-01,EX1,12,0\n2026-03-02,EX1,{depth},-18\n2026-03-02,EX1,12,-2\n"
    answer = site.add("Date,Extensometer,Anchor depth (m),Displacement (mm)\n" + rows, code=2)
    assert f"row 4: '{depth}' under 'Anchor depth (m)'" in answer["failed"][0]["message"]


def test_an_extensometer_against_its_reference_anchor(site):
    site.register("name,kind,reference_anchor\nEX1,extensometer,20\n")
    site.add("Date,EX1 5 m (mm),EX1 20 m (mm)\n2026-03-01,25,30\n2026-03-02,27,39\n")
    last = {name: channel["value"][-1] for name, channel in site("readings", "EX1")["channels"].items()}
    assert last == {"anchor_5m_mm": 2 - 9, "anchor_20m_mm": 0, "head_mm": -9}


def test_an_unregistered_series_stays_as_it_is_and_is_offered_a_kind(site):
    offers = site.add(LEVELS)["offers"]
    assert [(offer["name"], offer["kind"]) for offer in offers] == [("BL3", "levelling")]
    assert site.values("BL3", "value") == [104.2458, 104.2331, 104.2181]


def test_a_chosen_baseline_corrects_the_history_and_its_alarms(site):
    site.register("name,kind\nBL3,levelling\n")
    site.add(LEVELS)
    site("levels", "BL3", "--value", 20)
    assert len(site.alarms()) == 1
    site.register("name,baseline\nBL3,2026-12-17\n")
    assert site.values("BL3") == [12.7, 0, -15]
    assert (site.status()["level"], site.alarms()) == (0, [])
    assert "corrected" in site("alarms", "--all")["alarms"][0]["closing_comment"]
    site.register("name,baseline\nBL3,\n")
    assert len(site.alarms()) == 1


@pytest.mark.parametrize(
    "file",
    [
        "Point,Date,Reading (digits),Temperature (°C)\nPZ1,2026-03-01,8000,16\n",
        "Point,Date,Frequency (Hz),Temp (C)\nPZ1,2026-03-01,2828.43,16\n",
        "Time,PZ1 (Hz),PZ1 Temp (°C)\n1 Mar 2026 09:00,2828.43,16\n",
        "Date,PZ1 (Hz),PZ1 Temp (°F)\n2026-03-01,2828.43,60.8\n",
        "Sensor,Timestamp,Digits,Temperature\nPZ1,2026-03-01 09:00,8000,16\n",
        '"TOA5","Depot","CR6","1","CR6.Std","CPU:a.CR6","1","Hourly"\n"TIMESTAMP","RECORD","BattV","PZ1_Freq","PZ1_Temp"\n'
        '"TS","RN","Volts","Hz","Deg C"\n"","","Smp","Smp","Smp"\n"2026-03-01 09:00:00",1,12.5,2828.43,16\n',
    ],
)
def test_a_vibrating_wire_piezometer(site, file):
    site.register(VW)
    site.add(file)
    assert site.values("PZ1", "pressure_kpa") == approx([109.8], abs=0.01)
    assert site.values("PZ1", "water_level_m") == approx([91.19], abs=0.005)
    assert list(site.statuses()) == ["PZ1"]


def test_a_piezometer_registered_later_gets_its_temperature_from_the_stored_file(site):
    site.add("Point,Date,Reading (digits),Temperature (°C)\nPZ1,2026-03-01,8000,16\n")
    site.register(VW)
    assert site.values("PZ1") == approx([109.8])


def test_one_reading_is_worked_through(site):
    site.register(VW)
    site.add("Point,Date,Frequency (Hz),Temp (°C)\nPZ1,2026-03-01,2828.43,16\n")
    text = " ".join(worked_reading(site.store, setup_of(site.store).named("PZ1")))
    for part in ("2828.43²/1000", "−0.11 × (8000.0163 − 9000)", "(16 − 12)", "80 + 109.7982/9.81"):
        assert part in text


def test_a_corrected_calibration_restates_the_open_alarm(site):
    site.register(VW)
    site.add("Point,Date,Digits,Temperature\nPZ1,2026-03-01,8000,12\n")
    site("levels", "PZ1", "--above", 100)
    site.register("name,gauge_factor\nPZ1,-0.12\n")
    (alarm,) = site("alarms", "--all")["alarms"]
    assert (site.status()["value"], alarm["state"]) == (120, "raised")
    assert "120" in alarm["message"]


def test_calibrations_hold_from_their_dates_in_either_form(site):
    site.register(
        "name,kind,calibration_from,gauge_factor,convention,zero_reading,polynomial_a,polynomial_b,polynomial_c\n"
        "PZ1,vw-piezometer,,0.11,R0-R,9000,,,\nPZ1,,2026-03-02,,,,1e-6,-0.13,1090\n"
    )
    site.add("Point,Date,Digits\nPZ1,2026-03-01,8000\nPZ1,2026-03-02,8000\nPZ1,2026-03-03,0\n")
    assert site.values("PZ1") == [110, approx(64 - 1040 + 1090), None]  # a wire that did not ring is a gap


def test_a_missing_calibration_or_temperature_gives_no_number(site):
    site.register("name,kind\nPZ1,vw-piezometer\n")
    site.add("Point,Date,Digits\nPZ1,2026-03-01,8000\n")
    assert (site.status()["value"], site.status()["state"]) == (None, "unreadable")
    assert "gauge factor" in site.status()["reasons"][0]
    site.register(VW)
    assert site.status()["value"] is None
    assert "temperature" in site.status()["reasons"][0]


def test_a_barometer_corrects_both_kinds_of_transducer(site):
    site.register(
        "name,kind,elevation_m,gauge_factor,zero_reading,barometer\n"
        "B,other,,,,\nPZ1,vw-piezometer,80,-0.1,9000,B\nL1,pressure-logger,50,,,B\n"
    )
    site.add(
        "Date,PZ1 (digits),L1 (kPa)\n2026-03-01 09:00,8000,150\n2026-03-02 09:00,8000,150\n2026-03-03 09:00,8000,150\n"
    )
    site.add("Date,B (hPa)\n2026-03-01 09:30,1000\n2026-03-02 08:00,1020\n", name="air.csv")
    assert site.values("PZ1") == [100, 98, None]
    assert site.values("L1", "water_level_m") == [approx(50 + 50 / 9.81), approx(50 + 48 / 9.81), None]
    assert site.statuses()["L1"]["state"] == "unreadable"


def test_a_standpipe(site, registered):
    registered(
        "name,kind,elevation_m\nSP1,standpipe,20.5\n", "Well,Date,Dip (m)\nSP1,2026-03-01,3.2\nSP1,2026-03-02,4\n"
    )
    assert (site.values("SP1", "water_level_m"), site.values("SP1", "depth_m")) == ([17.3, 16.5], [3.2, 4])


def test_a_tiltmeter_has_a_channel_for_each_axis(site):
    site.register("name,kind\nT1,tiltmeter\n")
    site.add("Sensor,Date,Tilt X (deg),Tilt Y (deg),Temp (°C)\nT1,2026-03-01,0.5,0,9\nT1,2026-03-02,0.6,-0.05,9\n")
    sine = lambda degrees: 1000 * math.sin(math.radians(degrees))  # noqa: E731
    assert site.values("T1", "tilt_mm_per_m") == approx([0, sine(0.6) - sine(0.5)])
    assert site.values("T1", "b_tilt_mm_per_m") == approx([0, sine(-0.05)])


def test_a_struts_load_is_the_mean_of_its_gauges(site):
    gauges = "".join(f"G{n},vw-load,2,4000,\n" for n in (1, 2))
    site.register(f'name,kind,gauge_factor,zero_reading,formula\n{gauges}S1,formula,,,"mean({{G1}}, {{G2}})"\n')
    site.add("Date,G1 (digits),G2 (digits)\n2026-03-01,4500,4700\n2026-03-02,4600,NAN\n")
    assert site.values("G1", "load_kn") == [1000, 1200]
    assert site("readings", "S1")["channels"]["value"] | {"time": 0} == {"unit": "kN", "time": 0, "value": [1200, None]}


def test_a_formula_pairs_a_round_and_never_uses_a_stale_value(site):
    site.register("name,kind,formula\nA,levelling,\nB,levelling,\nD,formula,({A} - {B:vertical_mm}) / 6.5\n")
    site("levels", "D", "--value", 1.5)
    rows = "A,2026-03-01 09:00,10\nB,2026-03-01 09:20,11\nA,2026-03-02 09:00,9.985\nB,2026-03-02 10:00,10.998\n"
    site.add(f"Point,Time,Level (m)\n{rows}A,2026-03-03 09:00,9.9\n")
    assert site.values("D") == [0, -2, None]
    assert [alarm["name"] for alarm in site.alarms()] == ["D"]
    site("rename", "A", "A2")
    site.add("Point,Time,Level (m)\nB,2026-03-03 11:00,10.965\n")
    assert site.values("D") == [0, -2, -10]


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("{Nobody} + 1", "Nobody"),
        ("{A:sideways}", "no channel"),
        ("{F} + {A}", "from itself"),
        ("{G}", "from itself"),
        ("{A} + pi", "unknown word"),
        ("{A}.real", "cannot be understood"),
        ("{A} +", "cannot be understood"),
        ("3", "braces"),
    ],
)
def test_a_bad_formula_is_refused_when_it_is_entered(site, formula, cause):
    site.register("name,kind,formula\nA,levelling,\nF,formula,{A}\nG,formula,2 * {F}\n")
    assert cause in site.register(f"name,formula\nF,{formula}\n", code=2)["error"]["message"]
    assert setup_of(site.store).named("F").settings.formula == "{A}"


@pytest.mark.parametrize("seed", range(5))
def test_pairing_uses_every_reading_once(seed):
    rng = np.random.default_rng(seed)
    records = [np.unique(rng.integers(0, 300, 40)).astype("datetime64[h]").astype("datetime64[s]") for _ in range(3)]
    times, positions = paired(records, 2)
    for record, rows in zip(records, positions, strict=True):
        assert sorted(rows[rows >= 0]) == list(range(record.size))
        assert (abs(record[rows] - times)[rows >= 0] <= np.timedelta64(2, "h")).all()


def test_a_kind_is_one_file(site, tmp_path, monkeypatch):
    monkeypatch.setattr(registry, "_registered", dict(registry.every()))
    code = """
        from georel_core.instruments.kind import Channel, Kind, Quantity
        from georel_core.instruments.registry import register

        @register
        class Tape(Kind):
            name, noun, panel, symbol = "tape", "tape extensometer", "Convergence", "T"
            ags_code, ags_meaning = "ETT", "Tape extensometer"
            inputs = {"span": "span|length"}

            def channels(self, units, installation):
                return [Channel("closure_mm", "Closure", "mm", "DSPL")]

            def measure(self, raw, installation):
                return {"closure_mm": Quantity("mm", -raw.values("span", "mm"))}
    """
    exec(textwrap.dedent(code), {})
    site.register("name,kind\nC1,tape\n")
    site("levels", "C1", "--value", 5)
    site.add("Point,Date,Span (m),Crew\n" + "".join(f"C1,2026-03-{n + 1:02},{6 - n / 1000},4\n" for n in range(9)))
    status = site.status()
    assert (status["type"], status["value"], status["level"]) == ("tape", 8, 1)
    assert status["forecast"]["band"]
    site("report", "--out", tmp_path / "report.html")
    site("export", tmp_path / "site.ags")
    assert "Closure" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert '"ETT"' in (tmp_path / "site.ags").read_text(encoding="utf-8")


def test_the_demonstration_has_every_kind_and_each_goes_everywhere(site, tmp_path):
    site.folder = demonstration().folder
    statuses = site.statuses()
    assert {status["type"] for status in statuses.values()} == set(registry.every())
    assert all(status["forecast"]["band"] and status["level"] is not None for status in statuses.values())
    assert not any(status["state"] == "unreadable" for status in statuses.values())
    site("report", "--out", tmp_path / "report.html", "--out", tmp_path / "report.xlsx")
    assert "G·(R − R₀)" in (tmp_path / "report.html").read_text(encoding="utf-8")

    site("export", tmp_path / "site.ags")
    rows = [row for row in csv.reader((tmp_path / "site.ags").read_text(encoding="utf-8").splitlines()) if row]
    start = rows.index(["GROUP", "MOND"])
    readings = [dict(zip(rows[start + 1], row, strict=True)) for row in rows[start + 4 :]]
    for name in (name for name, status in statuses.items() if status["kind"] == "series"):
        exported = sorted(float(row["MOND_RDNG"]) for row in readings if row["LOCA_ID"] == name)
        values = [value for channel in site("readings", name)["channels"].values() for value in channel["value"]]
        assert exported == approx(sorted(values), rel=1e-5, abs=1e-4), name


def test_an_error_in_kilopascals_serves_the_water_level(site):
    site.register("name,kind,elevation_m,error\nL1,pressure-logger,50,0.981\n")
    site("levels", "L1", "--channel", "water_level_m", "--above", 51.1)
    site.add("Point,Date,Pressure (kPa)\nL1,2026-03-01,9.81\n")
    assert site.status()["exceedance"]["value"] == approx(stats.norm.cdf(-1))


def test_a_client_sees_a_formula_only_from_accepted_readings(site):
    site.register("name,kind,formula\nA,levelling,\nD,formula,2 * {A}\n")
    site.add("Point,Date,Level (m)\nA,2026-03-01,10\nA,2026-03-02,9.999\n")
    site("review", "A", "accepted")
    site.add("Point,Date,Level (m)\nA,2026-03-03,9.9\n")
    _, seen = status_module.statuses(Site(site.folder, guard=lambda: "client"))
    assert {each.entry.name: (each.summary.value, each.state) for each in seen} == {
        "A": (-1, "awaiting"),
        "D": (-2, "awaiting"),
    }
    assert site.statuses()["D"]["value"] == -200


@pytest.mark.parametrize(("factor", "expected"), [(-1, -12), (1, 12)])
def test_a_settlement_has_no_value_until_its_sign_is_given(site, registered, factor, expected):
    registered("name,kind\nL1,levelling\n", "Point,Date,Settlement (mm)\nL1,2026-12-14,0\nL1,2026-12-28,12\n")
    assert (site.status()["state"], site.status()["value"]) == ("unreadable", None)
    site.register(f"name,gauge_factor\nL1,{factor}\n")
    assert site.values("L1") == [0, expected]


def test_a_dry_standpipe_is_a_gap(site, registered):
    dips = "Borehole,Date,Dip (m),Remarks\nSP1,2026-12-14,3.2,\nSP1,2026-12-21,Dry,dry\nSP1,2026-12-28,DRY,\n"
    registered("name,kind,elevation_m\nSP1,standpipe,20\n", dips)
    assert (site.status()["state"], site.status()["value"]) == ("unreadable", 16.8)


def test_a_loggers_column_is_read_once_its_gauge_is_registered(site):
    line = "{},vw-piezometer,-0.1,9000\n"
    headings = "name,kind,gauge_factor,zero_reading\n"
    site.register(headings + line.format("PZA"))
    site.add("Date,PZA (Hz),PZB (Hz),PZC (Hz)\n2026-12-14,2800,2900,3000\n", name="logger.csv")
    site.register(headings + line.format("PZB"))
    assert site.values("PZB") == [approx(-0.1 * (2900**2 / 1000 - 9000))]
    site.add("Date,PZA (Hz),PZB (Hz),PZC (Hz)\n2026-12-15,2800,2900,2000\n", name="logger.csv")
    assert set(site.statuses()) == {"PZA", "PZB", "PZC"}
    site.register(headings + line.format("PZC"))
    assert site.values("PZC") == [0, 500]
