"""The sheet for the next dig, from files and from a site."""

from dataclasses import replace

import numpy as np
import pytest

from georel_core.analyses.excavation import Excavation
from georel_core.analyses.excavation_parts.from_site import design_of, points_beside
from georel_core.analyses.frame import registry
from georel_core.analyses.frame.context import Context
from georel_core.analyses.frame.keeping import keep
from georel_core.base import Survey
from georel_core.models.excavation.at_means import floors_at_means
from georel_core.models.excavation.plan import WallLine, by_bearing
from georel_core.models.excavation.sheet import Sheet
from georel_core.models.excavation.survey import assess_survey
from georel_core.readers.cases import write_case
from georel_core.site import edits
from georel_core.site.settings import Section, Stages
from georel_core.site.setup import setup_of
from tests.buildings.test_model import SMALL
from tests.fe.held_out import part_of, sites
from tests.fe.test_excavation import TAIPEI, as_surveyed
from tests.helpers import day, stored_samples
from tests.site.conftest import AUTHOR, point_file, wall_file

SETTINGS = TAIPEI.readings.but(thresholds_mm=[100])
OUTLINE = [(0, 0), (100, 0), (100, -41), (0, -41)]


@pytest.fixture(scope="module")
def stored():
    return stored_samples("excavation")[0]


@pytest.mark.slow
def test_the_other_instruments_sharpen_the_forecast_and_its_intervals_cover(stored):
    known, unknown = part_of(stored, slice(40, 900)), part_of(stored, slice(40))
    hits = []
    for run, measured, others in sites(TAIPEI, unknown, 3):
        found = assess_survey(known, measured, 3, SETTINGS, others, list(TAIPEI.capacities.values()))
        _, coming, last = found.outlooks
        hits.append(last.settlement.low <= unknown.largest(6).settlement_mm[run] <= (last.settlement.high or np.inf))
        for column in TAIPEI.forces_in(4):
            hits.append(coming.forces[column].low <= unknown.forces[run, 4, column] <= coming.forces[column].high)
    assert 0.8 < np.mean(hits) < 0.98
    assert coming.settlement.errors[2] < coming.settlement.errors[1]


def test_an_instrument_that_disagrees_never_lowers_a_figure(stored):
    _, measured, others = next(sites(TAIPEI, stored, 3))
    points = [replace(other, value=0) for other in others if other.kind == "settlement"]
    alone, doubted = (assess_survey(stored, measured, 3, SETTINGS, each) for each in ([], points))
    assert not doubted.fit
    assert "S12" in doubted.warnings[-1]
    assert doubted.outlooks[-1].settlement.high >= alone.outlooks[-1].settlement.high


def test_a_profile_that_does_not_fit_never_undercuts_the_curve(stored):
    usual = as_surveyed(stored, 0, 6)
    said = []
    for peak_m in (8, 12, 16, 20, 26):
        odd = replace(usual, mm=150 * np.exp(-(((usual.depth_m - peak_m) / 9) ** 2)))
        found = assess_survey(stored, replace(odd, mm=odd.mm - odd.mm[-1]), 6, SETTINGS)
        if found.fit:
            continue
        assert (
            found.outlooks[0].probabilities[0].value >= found.curves[0].curve.probability(found.largest_mm).value - 0.05
        )
        said.append(Sheet(TAIPEI.but(readings=SETTINGS), found, [], 0).disagreement)
    assert len(said) >= 3
    assert all("more cautious" in text for text in said if text)


def test_a_failing_floor_or_a_likely_limit_holds_the_dig(stored):
    def verdict(case, floors):
        found = assess_survey(stored, as_surveyed(stored, 0, 3), 3, case.readings, (), list(case.capacities.values()))
        return Sheet(case, found, floors, 0).verdict(0.05)

    case = TAIPEI.but(readings={"thresholds_mm": [250]})
    floors = floors_at_means(case)
    assert verdict(case, floors).startswith("The forecast allows stage 5")
    assert "Hold stage 5, 15.2 m: in stage 4 the floor fails" in verdict(
        case, [replace(floors[0], uplift_factor=0.9)] * 7
    )
    weak = verdict(case.but(wall=case.wall.but(moment_capacity_knm_m=600)), floors)
    assert weak.startswith("Hold")
    assert "moment of 600" in weak


def test_the_side_of_the_pit_is_asked_for_unless_it_is_plain(georel, stored, tmp_path):
    (case := tmp_path / "case.toml").write_bytes(write_case(TAIPEI.but(readings=SETTINGS)))
    survey = as_surveyed(stored, 0, 3)
    pushed_back = survey.mm - 1.5 * survey.mm.max() * np.exp(-survey.depth_m / 2)
    for name, mm in (("plain", survey.mm), ("both", pushed_back)):
        (tmp_path / f"{name}.csv").write_text(wall_file({1: mm}, depth=survey.depth_m))
    assert "--towards" in georel("excavation", case, "--readings", tmp_path / "both.csv", "--stage", 4, code=3).stderr
    flags = ["--load", "Slab 1", stored.forces[0, 3, 4], "--settlement", 10, 30, "--water", "Upper water", 2.4]
    found = georel("excavation", case, "--readings", tmp_path / "plain.csv", "--stage", 4, *flags, "--json").document
    assert [each["kind"] for each in found["survey"]["instruments"]] == ["load", "settlement", "water"]
    assert found["survey"]["next_dig"]["stage"] == 5
    turned = georel("excavation", case, "--readings", tmp_path / "plain.csv", "--stage", 4, "--towards", "negative")
    assert "away from the pit" in turned.stdout + turned.stderr


@pytest.mark.parametrize("outline", [OUTLINE, OUTLINE[::-1]])
@pytest.mark.parametrize("bearing", [0, 90, 180, 200, 315])
def test_a_bearing_turns_a_survey_towards_the_pit(outline, bearing):
    wall = WallLine.beside(outline, "IN-1", (30, 1))
    assert wall.pit_bearing_deg == pytest.approx(180)
    assert wall.local(np.array([30, 7]))[1] == pytest.approx(7)
    south = np.array([3.0, 10, 0])
    a, b = (-south * np.cos(np.radians(bearing + turn)) for turn in (0, 90))
    assert by_bearing(Survey(None, np.arange(3.0), a, b), 180 - bearing, False).mm == pytest.approx(south)


def monitored(site, runs, run):
    """A site whose casing has A+ away from the pit, and whose other instruments agree with one run."""
    site.register(
        "name,kind,east_m,north_m,elevation_m,bearing_deg,section,group\nW1,inclinometer,30,0.5,10,0,North,\n"
        "L1,strut,30,-1,,,North,Slab 1\nS1,settlement,30,10,,,North,\nP1,piezometer,35,5,,,North,Upper water\n"
    )
    stages = [
        {"name": f"Dig {k}", "start": day(10 * k), "dig_depth_m": z}
        for k, z in enumerate(TAIPEI.excavation.stages_m, 1)
    ]
    edits.set_stages(site.store, Stages.checked(stages=stages), AUTHOR)

    def read(stage):
        survey = as_surveyed(runs, run, stage)
        when = 10 * stage + 15
        settlement = np.interp(10, runs.distance_m, runs.settlement_mm[run, stage])
        site.add(wall_file({when: -survey.mm}, depth=survey.depth_m), name=f"w{stage}.csv")
        site.add(point_file({when: 4 * runs.forces[run, stage, 4]}, "L1", "Load (kN)"), name=f"l{stage}.csv")
        site.add(point_file({when: -settlement}, "S1"), name=f"s{stage}.csv")
        site.add(
            point_file({when: 10 - runs.inputs["Upper water.depth_m"][run]}, "P1", "Water level (m)"),
            name=f"p{stage}.csv",
        )

    return read


def test_the_sheet_follows_a_site_and_leads_to_the_buildings(site, stored):
    read = monitored(site, stored, 0)
    read(3)
    case = TAIPEI.but(excavation=TAIPEI.excavation.but(outline_m=OUTLINE), readings=SETTINGS)
    points = points_beside(setup_of(site.store), "W1", case, [])
    assert [(row["point"], row["measures"]) for row in points] == [("L1", "Slab 1"), ("P1", "Upper water"), ("S1", "")]
    points[0]["spacing_m"] = 4
    result = Excavation(case, Excavation.options_type.checked(casing="W1", points=points), Context(site.store))
    assert [other.agrees for other in result.assessed.others] == [True] * 3
    assert result.assessed.others[0].observed.value == pytest.approx(stored.forces[0, 3, 4], rel=1e-4)
    final = result.assessed.outlooks[-1].settlement
    assert final.median == pytest.approx(stored.largest(6).settlement_mm[0], rel=0.15)
    keep(site.store, result, "North", 0.05, AUTHOR)

    house = {"name": "Mill", "footprint_m": [(20, 6), (32, 6), (32, 12), (20, 12)], "height_m": 3.2}
    across = {**house, "name": "Across the pit", "footprint_m": [(20, -50), (32, -50), (32, -56), (20, -56)]}
    edits.set_works(site.store, setup_of(site.store).works.but(buildings=[house, across]), AUTHOR)
    analysis = registry.find("buildings")
    damage = analysis(SMALL, analysis.options_type(forecast="North"), Context(site.store))
    dig = damage.modelled.excavation
    assert 10 * dig.depth_m * dig.settlement_percent.mean == pytest.approx(final.median)
    assert [(each.name, each.length_m, each.centre_m) for each in damage.modelled.buildings] == [("Mill", 12, (26, 9))]
    keep(site.store, damage, "Neighbours", 0.05, AUTHOR)

    before = {row["name"]: row for row in site("status")["analyses"]}
    read(4)
    after = {row["name"]: row for row in site("status")["analyses"]}
    assert len(after) == 3
    assert "in stage 5" in before["North: next dig"]["summary"]
    assert "in stage 6" in after["North: next dig"]["summary"]
    site.georel("site", site.folder, "report", "--out", site.files / "report.html")
    report = (site.files / "report.html").read_text()
    assert "Measured against predicted: Stage 5" in report
    assert "Mill" in report


def test_the_sites_strata_stages_and_props_fill_the_form(site):
    site.register("name,kind,section\nW1,inclinometer,North\n")
    stages = [
        {"name": name, "start": day(n), "dig_depth_m": z}
        for name, n, z in (("Piling", 0, 0), ("A", 10, 2), ("B", 20, 6), ("C", 30, 9))
    ]
    edits.set_stages(site.store, Stages.checked(stages=stages), AUTHOR)
    props = [{"name": "P1", "depth_m": 1.5, "installed": day(18), "removed": day(29)}, {"name": "P2", "depth_m": 5}]
    edits.set_section(
        site.store, "North", Section.checked(strata=[{"name": "Fill", "bottom_m": 3}], props=props), AUTHOR
    )
    values = design_of(setup_of(site.store), "North", [{"name": "fill", "friction_deg": "28"}], [])
    assert values["excavation.stages_m"] == "2, 6, 9"
    assert values["layers"] == [{"name": "Fill", "bottom_m": "3", "friction_deg": "28"}]
    assert [(row["installed"], row["removed"]) for row in values["supports"]] == [("2", "3"), ("3", None)]
