"""A client sees a value only when all that it depends on is accepted."""

import io
import time

import pytest
from python_calamine import CalamineWorkbook

import georel_core
from georel_core.analyses.frame.following import analysis_rows
from georel_core.report import make
from georel_core.report.ags import to_ags
from georel_core.site import reports
from georel_core.site.alarms import alarms_of
from georel_core.site.database import NotAllowed, Site
from georel_core.site.sign_ins import SignIn
from georel_core.site.status import statuses
from tests.helpers import day
from tests.site.conftest import AUTHOR, BULGE, point_file, wall_file


@pytest.fixture
def client(site):
    return lambda: Site(site.folder, guard=lambda: "client")


def seen(client, name):
    status = next(each for each in statuses(client())[1] if each.entry.name == name)
    return status.summary.value, status.state


def accept(site, name, first, last=None):
    site("review", name, "accepted", "--from", day(first).date(), "--to", day(last or first).date())


def test_movement_that_is_carried_past_a_new_baseline(site, client):
    site.add(wall_file({0: 0 * BULGE, 1: BULGE, 2: 0 * BULGE, 3: BULGE * 8 / 30}))
    site("casing", "W1", "--from", day(2).date(), "--new-baseline")
    site("levels", "W1", "--value", 35)
    accept(site, "W1", 2, 3)
    assert seen(client, "W1") == (None, "awaiting")
    assert alarms_of(client()) == []
    accept(site, "W1", 0)
    assert seen(client, "W1") == (0, "awaiting")
    accept(site, "W1", 1)
    assert seen(client, "W1") == (pytest.approx(38), "level")
    assert len(alarms_of(client())) == 1


def test_a_points_baseline_and_a_formula_that_reads_it(site, client):
    site.register("name,kind,formula\nBL1,levelling,\nF,formula,2 * {BL1}\n")
    site.add(point_file([100.0, 99.97, 99.968], "BL1", "Reduced level (m)"))
    accept(site, "BL1", 1, 2)
    assert [seen(client, name) for name in ("BL1", "F")] == [(None, "awaiting")] * 2
    accept(site, "BL1", 0)
    assert [seen(client, name)[0] for name in ("BL1", "F")] == pytest.approx([-32, -64])


def test_a_barometer(site, client):
    site.register("name,kind,elevation_m,barometer\nBaro,,,\nPZ1,pressure-logger,0,Baro\n")
    site.add(point_file([100, 101, 95], "Baro", "Air (kPa)"))
    site.add(point_file([150, 151, 152], "PZ1", "Absolute pressure (kPa)"))
    accept(site, "PZ1", 0, 2)
    accept(site, "Baro", 0, 1)
    assert seen(client, "PZ1") == (pytest.approx(50), "awaiting")


def test_a_value_that_stands_alone(site, client):
    site.add(point_file([77, 2]))
    accept(site, "P1", 1)
    assert seen(client, "P1") == (2, "no levels")


def test_no_analysis_download_or_report_has_an_unchecked_reading(site, client):
    site.add(wall_file({0: 0 * BULGE, 1: BULGE / 3, 2: BULGE * 77.77 / 30}))
    opened = georel_core.open_site(site.folder)
    opened.keep(opened.run(analysis="wall", casing="W1", limit=25), "North wall")
    number = make.issue(site.store, AUTHOR)

    def all_that_is_shown():
        rows = analysis_rows(client())
        book = CalamineWorkbook.from_filelike(io.BytesIO(make.as_issued(client(), number, "xlsx")))
        sheets = [book.get_sheet_by_name(name).to_python() for name in book.sheet_names]
        return repr([[(row.summary, row.finding, row.standing) for row in rows], sheets, to_ags(client(), None)])

    for accepted in (None, 1):
        if accepted:
            accept(site, "W1", 0, accepted)
        (row,) = analysis_rows(client())
        assert row.is_exception
        assert not row.finding.over_limit
        assert all(chance.value < 0.5 for point in row.standing.history for chance in point.probabilities.values())
        assert "77.7" not in all_that_is_shown()
        with pytest.raises(NotAllowed):
            reports.issued_file(client(), number, "pdf")
    assert row.probability is not None
    accept(site, "W1", 2)
    assert "77.7" in all_that_is_shown()
    assert make.as_issued(client(), number, "pdf") == reports.issued_file(site.store, number, "pdf")


def test_entra_is_known_by_its_object_id():
    claims = {"tid": "tenant", "oid": "object", "preferred_username": "a@example.org"}
    assert SignIn.of(claims).identities == ("tenant/object", "object")
    assert "a@example.org" not in SignIn.of(claims | {"email": "a@example.org"}).identities
    assert "a@example.org" in SignIn.of(claims | {"email": "a@example.org", "xms_edov": True}).identities


def test_a_sign_in_ends_with_its_token():
    assert not SignIn.of({"email": "a@example.org", "exp": time.time() + 60}).has_ended
    assert SignIn.of({"email": "a@example.org", "exp": time.time() - 1}).has_ended
