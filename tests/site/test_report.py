import hashlib
import io
import sqlite3
import zipfile

import numpy as np
import pytest
from PIL import Image
from pypdf import PdfReader
from python_calamine import CalamineWorkbook

from georel_core import __version__
from georel_core.base import InputError, Question
from georel_core.charts.series import series_line
from georel_core.readers import ReadOptions, read_files
from georel_core.readers.predictions import read_prediction
from georel_core.site import edits
from georel_core.site.design import design_at
from georel_core.site.settings import Drawing, Stage, Stages
from georel_core.site.setup import setup_of
from tests.helpers import DEPTH, day, read
from tests.site.conftest import AUTHOR, BULGE, point_file, wall_file

NAMES = ["<script>alert(1)</script>", "=SUM(A1)", "{=A1}", "测斜孔 Écluse", '#read("x") $a$ *b*']


def pages(site, *flags):
    site("report", "--out", file := site.files / "report.pdf", *flags)
    return [" ".join(page.extract_text().replace("\u200b", "").split()) for page in PdfReader(file).pages]


@pytest.fixture
def filled(site):
    site.add(wall_file({0: 0 * BULGE, 1: 0.5 * BULGE, 2: BULGE}), name="wall.csv")
    site.add(point_file([1, 2, 3]))
    site("levels", "W1", "--value", 20, "--value", 31, "--level-name", "Amber", "--action", "Call the designer")
    site("levels", "P1", "--value", 20)
    return site


def test_page_one_is_the_summary_and_the_last_page_reproduces_it(filled):
    edits.add_note(filled.store, "Prop 2 went in late.", "Checker", "W1")
    first, _, _, wall, _, point, last = pages(filled)
    for text in ("Amber", "W1", "30.00 mm at 12 m", "+15.00 mm/d", "Call the designer", "Not yet acknowledged"):
        assert text in first
    assert "3.00 mm" in point
    assert "Prop 2 went in late." in wall
    assert "seed 0" in wall
    assert __version__ in last
    assert hashlib.sha256((filled.files / "wall.csv").read_bytes()).hexdigest() in last
    earlier = pages(filled, "--at", day(1))
    assert "2 within levels" in earlier[0]
    assert "30.00" not in " ".join(earlier)


def test_an_issued_report_is_frozen_and_the_next_counts_from_it(filled):
    filled("acknowledge", 1, "--comment", "Seen")
    filled("close", 1, "--comment", "Done")
    assert "Report 1, issued" in pages(filled, "--issue", "--at", day(2))[0]
    issued = (filled.files / "report.pdf").read_bytes()
    filled.add(wall_file({3: 1.1 * BULGE, 4: 1.2 * BULGE}))
    second = pages(filled, "--issue")[0]
    assert "Report 2" in second
    assert "+6.00 mm" in second
    assert "since report 1" in second
    assert "Seen" not in second
    pages(filled, "--number", 1)
    assert (filled.files / "report.pdf").read_bytes() == issued
    with pytest.raises(sqlite3.IntegrityError, match="frozen"), filled.store.write() as db:
        db.execute("DELETE FROM reports")


def test_names_stay_text_in_every_form(site):
    for name in NAMES:
        site.add(f"Date,Load (kN)\n{day(0)},5\n{day(1)},6\n", "--name", name)
        edits.set_instruments(site.store, {name: {"x_m": len(name), "y_m": 0}}, AUTHOR)
    Image.new("RGB", (60, 30), "teal").save(picture := io.BytesIO(), "JPEG")
    digest, shape = edits.keep_image(site.store, "logo.jpg", picture.getvalue())
    drawing = Drawing(sha256=digest, left_m=0, right_m=40, bottom_m=0, top_m=40 * shape)
    edits.set_details(site.store, AUTHOR, name=NAMES[0], logo=digest, drawing=drawing)
    exceptions = pages(site, "--out", html := site.files / "r.html", "--out", book := site.files / "r.xlsx")[2]
    assert all(name.replace(" ", "") in exceptions.replace(" ", "") for name in NAMES)
    first, _, page, *_ = PdfReader(site.files / "report.pdf").pages
    assert len(first.images) == 1
    assert "WenQuanYi" in str([font.get_object() for font in page["/Resources"]["/Font"].values()])
    assert NAMES[0] not in html.read_text(encoding="utf-8")
    rows = CalamineWorkbook.from_path(book).get_sheet_by_name("Status").to_python()
    assert sorted(row[0] for row in rows[1:]) == sorted(NAMES)
    with zipfile.ZipFile(book) as archive:
        assert not any(b"<f" in archive.read(part) for part in archive.namelist() if "worksheets/" in part)


def test_the_workbook_has_the_numbers(filled):
    filled("report", "--out", file := filled.files / "r.xlsx")
    book = CalamineWorkbook.from_path(file)
    np.testing.assert_allclose(book.get_sheet_by_name("W1").to_python()[-1][2:], BULGE, atol=1e-4)
    assert [row[1] for row in book.get_sheet_by_name("P1").to_python()[1:]] == [1, 2, 3]


def test_bad_report_requests(filled):
    assert ".pdf" in filled("report", "--out", filled.files / "r.doc", code=2)["error"]["message"]
    assert (
        "not been issued"
        in filled("report", "--out", filled.files / "r.pdf", "--number", 1, code=2)["error"]["message"]
    )
    with pytest.raises(InputError, match="PNG or JPEG"):
        edits.keep_image(filled.store, "logo.png", b"<svg/>")
    assert "It has no surveys" in pages(filled, "--at", "2000-01-01")[2]


def test_ags_goes_out_and_comes_back(filled):
    filled.add(point_file({3: "NAN", 4: 5.125}))
    edits.set_instruments(filled.store, {"P1": {"x_m": 10, "y_m": 20}}, AUTHOR)
    filled("export", file := filled.files / "site.ags")
    readings = read_files([file])
    np.testing.assert_allclose(readings.casings[0].surveys[2].a_mm, BULGE, atol=1e-3)
    (series,) = readings.series
    assert (series.name, series.unit, series.sensor) == ("P1", "mm", "settlement")
    np.testing.assert_array_equal(series.value, [1, 2, 3, np.nan, 5.125])
    filled.folder = filled.files / "second"
    assert filled("import", file)["added"] == 7
    assert setup_of(filled.store).named("P1").settings.y_m == 20


def test_ags_from_elsewhere():
    text = """"GROUP","MOND"
"HEADING","LOCA_ID","MONG_ID","MONG_DIS","MOND_DTIM","MOND_TYPE","MOND_RDNG","MOND_UNIT"
"UNIT","","","m","yyyy-mm-ddThh:mm","","",""
"TYPE","ID","X","2DP","DT","PA","XN","PU"
"DATA","BH1","1","6.00","2026-01-20T10:00","WDEP","3.20","m"
"DATA","BH1","1","6.00","2026-01-21T10:00","WDEP","Dry","m"
"DATA","BH1","2","15.00","2026-01-20T10:00","PRES","81","kPa"
"""
    readings = read(text, file="x.ags")
    assert [(s.name, s.unit, s.value[0]) for s in readings.series] == [("BH1 1", "m", 3.2), ("BH1 2", "kPa", 81)]
    assert "6 ('Dry')" in readings.notes[0]
    with_odd_row = read(text + '"DATA","BH1"\n')
    assert len(with_odd_row.series) == 2
    assert "row 8" in with_odd_row.notes[0]


@pytest.mark.parametrize(
    "text",
    [
        "Depth (m),Stage 1 (mm),Dig to 8 m (mm)\n0,5,10\n12,2,40\n",
        "Stage,Depth (m),Predicted (cm)\nstage 1,0,0.5\nstage 1,12,0.2\nDig to 8 m,12,4\nDig to 8 m,0,1\n",
        "Stage,Depth (m),Predicted (cm)\nstage 1,0,0.5\nstage 1,12,0.2\nDig to 8 m,12,4\nDig to 8 m,0,1\nTotal,24,6",
    ],
)
def test_measured_as_a_share_of_predicted_and_of_the_dig(filled, text):
    stages = Stage(name="Stage 1", start=day(0), dig_depth_m=3), Stage(name="Dig to 8 m", start=day(2), dig_depth_m=8)
    profiles = read_prediction("p.csv", text.encode(), ReadOptions())
    with pytest.raises(InputError, match="no stage"):
        edits.set_prediction(filled.store, "W1", "p.csv", text.encode(), profiles, AUTHOR)
    edits.set_stages(filled.store, Stages(stages=stages), AUTHOR)
    edits.set_prediction(filled.store, "W1", "p.csv", text.encode(), profiles, AUTHOR)
    setup = setup_of(filled.store)
    assert design_at(setup, setup.named("W1"), day(1)).share_of_predicted(15) == 3
    assert "75 % of the largest predicted and 0.38 % of the dig depth" in pages(filled)[3]


def test_a_stage_named_for_a_depth_does_not_give_the_unit():
    with pytest.raises(Question, match="unit"):
        read_prediction("p.csv", b"Depth (m),Dig to 8 m\n0,5\n12,2\n", ReadOptions())


def test_a_drawn_series_keeps_its_gaps_and_its_peaks():
    hours = np.delete(np.arange(50_000), slice(100, 900))
    values = np.zeros(hours.size)
    values[[20_001, 31_337]] = 9, -4
    drawn = np.array(series_line(np.datetime64("2020-01-01T00:00:00") + 3600 * hours, values, "P").y)
    assert drawn.size < 3100
    assert (np.nanmax(drawn), np.nanmin(drawn), np.isnan(drawn).sum()) == (9, -4, 1)
    assert not np.isnan(series_line(np.datetime64("2020-01-01T00:00:00") + np.arange(DEPTH.size), BULGE, "P").y).any()


def test_stages_run_together_are_refused():
    with pytest.raises(InputError, match="two values at 0 m"):
        read_prediction("p.csv", b"Depth (m),Predicted (mm)\n0,5\n12,2\n0,10\n12,40\n", ReadOptions())
