from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from georel_core.analyses.excavation import Excavation
from georel_core.base import InputError
from georel_core.base.run_counts import COLLAPSED, DONE
from georel_core.jobs.stored import stored_file
from georel_core.models.excavation.as_read import Measured
from georel_core.models.excavation.case import ExcavationCase
from georel_core.models.excavation.model import ExcavationModel
from georel_core.models.excavation.sampling import run_excavation
from georel_core.models.excavation.survey import assess_survey
from georel_core.models.layers import each_run
from georel_core.readers.cases import example_case, write_case
from tests.helpers import stored_samples

TAIPEI = example_case(ExcavationCase, "excavation")
SAND = {
    "name": "Sand",
    "bottom_m": 30,
    "model": "mohr-coulomb",
    "unit_weight_kn_m3": 20,
    "stiffness_mpa": 50,
    "friction_deg": 33,
}
PROP = {"name": "Prop", "depth_m": 1, "stiffness_kn_m_m": 5e4, "installed": 2}


def pit(stages=(2, 5), layers=(SAND,), supports=(PROP,), water=(), **settings):
    wall = {"depth_m": 12, "thickness_m": 0.6, "stiffness_gpa": 25}
    dig = {"width_m": 20, "stages_m": stages, **settings}
    return ExcavationCase.checked(excavation=dig, wall=wall, layers=layers, supports=supports, water=water)


def median(case):
    return case.inputs.from_standard(np.zeros((1, case.inputs.dimension)))


def last_system(case):
    model = ExcavationModel.of(case)
    *_, (status, system) = model.stages(next(each_run(model.names, median(case))))
    return model.section, system, status


@pytest.fixture(scope="module")
def stored():
    return stored_samples("excavation")[0]


def test_the_stored_runs_are_those_that_the_solver_gives(stored):
    again = run_excavation(TAIPEI, 3)
    assert stored.tally(6).runs == 2000
    assert not stored.tally(6).unreliable
    assert again.deflection_mm == pytest.approx(stored.deflection_mm[:3], rel=0.005, abs=0.2)
    assert again.settlement_mm == pytest.approx(stored.settlement_mm[:3], rel=0.005, abs=0.2)
    assert not stored_file(Excavation.stored_requests()["Taipei"].but(settings={"samples": 2000, "seed": 1})).exists()


def test_undisturbed_ground_stays_still():
    case = TAIPEI.but(excavation=TAIPEI.excavation.but(stages_m=[0.01]), supports=[])
    assert np.abs(ExcavationModel.of(case)(median(case)).values).max() < 0.05


def test_an_elastic_excavation_does_not_depend_on_its_stages():
    rock = {
        "name": "Rock",
        "bottom_m": 30,
        "model": "elastic",
        "unit_weight_kn_m3": 20,
        "stiffness_mpa": 100,
        "k0": 1.0,
    }
    staged = pit((2, 4, 6), [rock], [])
    model = ExcavationModel.of(staged, tolerance=1e-7)
    at_once = replace(model, case=pit((6,), [rock], []))
    one, three = (each(median(staged)).values.reshape(n, -1)[-1] for each, n in ((at_once, 1), (model, 3)))
    assert three == pytest.approx(one, abs=2e-3 * np.abs(one).max())


def test_a_cantilever_in_sand_carries_about_rankines_active_thrust():
    case = pit((4,), supports=[], mesh=0.8).but(
        wall={"depth_m": 12, "thickness_m": 0.35, "stiffness_gpa": 25, "roughness": 0.05}
    )
    section, system, status = last_system(case)
    faces = section.faces
    behind = (section.centres[faces.element, 0] > 0) & (-section.centres[faces.element, 1] < 4)
    thrust = np.maximum(system.contacts[: behind.size, 0][behind], 0).sum()
    assert status == DONE
    assert thrust == pytest.approx(np.tan(np.radians(45 - 16.5)) ** 2 * 20 * 16 / 2, rel=0.1)


def test_a_preload_is_locked_in_and_a_strut_can_be_taken_out():
    jacked = pit((2, 2), supports=[{**PROP, "preload_kn_m": 80}])
    assert last_system(jacked)[1].contacts[-1, 0] == pytest.approx(80, rel=1e-3)
    kept, removed = (
        ExcavationModel.of(c)(median(c)).values.reshape(3, -1)[:, 0]
        for c in (pit((2, 4, 4)), pit((2, 4, 4), supports=[{**PROP, "removed": 3}]))
    )
    assert kept[2] == pytest.approx(kept[1], abs=0.01)
    assert removed[2] > 2 * kept[2]


def test_water_seeps_round_the_toe_and_loads_the_wall():
    wet = pit(water=[{"name": "Table", "depth_m": 1}], drawdown_m=0, width_m=200)
    section, system, _ = last_system(wet)
    x, y = section.layout.soil.places.T
    head = system.pore / 9.81 + y  # its elevation
    assert head[(x > 20) & (y < -2) & (y > -4)] == pytest.approx(-1, abs=0.15)
    assert head[(x < -30) & (y < -5) & (y > -6)] == pytest.approx(-5, abs=0.15)
    assert head[(np.abs(x) < 0.7) & (y < -12) & (y > -13.5)].mean() == pytest.approx(
        -3.2, abs=0.35
    )  # about half of the fall
    assert system.contacts[-1, 0] > 1.3 * last_system(pit(width_m=200))[1].contacts[-1, 0]


def test_a_collapse_is_a_failure_from_its_stage_on():
    clay = {
        "name": "Clay",
        "bottom_m": 30,
        "model": "von-mises",
        "drainage": "undrained",
        "unit_weight_kn_m3": 18,
        "stiffness_mpa": 10,
    }
    runs = run_excavation(pit((2, 9), [{**clay, "su_kpa": {"dist": "uniform", "low": 17, "high": 19}, "k0": 1}]), 3)
    assert COLLAPSED in runs.status
    assert runs.finished(0).all()
    assert runs.means(1) == (None, None)
    assert runs.curves(1, [50])[0].prior.value == 1
    assert runs.curves(0, [500])[0].prior.value == 0


def test_hardening_soil_and_a_surcharge():
    soil = [{**SAND, "model": "hardening-soil"}]
    bare, loaded = (run_excavation(pit(layers=soil, surcharge_kpa=q), 1).means(1)[0] for q in (0, 30))
    assert 0 < bare < loaded


def as_surveyed(runs, run, stage):
    depth = np.arange(0.5, 35, 0.5)
    mm = np.interp(depth, runs.depth_m, runs.deflection_mm[run, stage])
    return Measured(depth, mm - mm[-1], "toe")


def test_forecasts_cover_runs_that_they_were_not_fitted_to(stored):
    rest = replace(
        stored,
        deflection_mm=stored.deflection_mm[40:900],
        settlement_mm=stored.settlement_mm[40:900],
        status=stored.status[40:900],
        inputs={name: values[40:900] for name, values in stored.inputs.items()},
    )
    settings, hits, shifts = TAIPEI.readings.but(thresholds_mm=[100]), [], []
    for run in range(14):
        found = assess_survey(rest, as_surveyed(stored, run, 3), 3, settings)
        assert [one.stage for one in found.outlooks] == [3, 4, 6]
        assert not found.outside
        final = found.outlooks[-1]
        hits += [
            one.low <= true[run] <= one.high
            for one, true in zip((final.deflection, final.settlement), stored.largest(6), strict=True)
        ]
        shifts.append({one.name: one.shift for one in found.moved}["Main clay.su_ratio"])
    assert np.mean(hits) >= 0.85
    assert final.settlement.errors[1] < final.settlement.errors[0]
    assert np.corrcoef(shifts, stored.inputs["Main clay.su_ratio"][:14])[0, 1] > 0.7


def test_a_profile_that_the_model_cannot_produce(stored):
    settings, usual = TAIPEI.readings.but(thresholds_mm=[100]), as_surveyed(stored, 0, 6)
    leaning = assess_survey(stored, replace(usual, mm=100 * (1 - usual.depth_m / 34.5) ** 2), 6, settings)
    assert leaning.outside
    assert not leaning.moved
    assert "shape" in leaning.warnings[-1]
    far = assess_survey(stored, replace(usual, mm=20 * usual.mm), 6, settings).outlooks[0]
    assert far.probabilities == (None,)
    assert far.settlement.median is None


def test_the_command_with_the_designers_runs_and_the_report(georel, stored, tmp_path):
    case = TAIPEI.but(readings={"thresholds_mm": [100]})
    (file := tmp_path / "case.toml").write_bytes(write_case(case))
    survey = as_surveyed(stored, 1999, 4)
    pd.DataFrame({"Date": "2026-03-01", "Depth (m)": survey.depth_m, "Cumulative A (mm)": -survey.mm}).to_csv(
        readings := tmp_path / "IN-1.csv", index=False
    )
    assert "--stage" in georel("excavation", file, "--readings", readings, code=3).stderr
    ours = georel("excavation", file, "--readings", readings, "--stage", 5, "--json").document
    assert ours["stored"]
    assert [one["depth_m"] for one in ours["stages"]] == list(case.excavation.stages_m)
    (last,) = ours["stages"][-1]["thresholds"]
    assert last["prior"]["value"] == (stored.largest(6)[1] > 100).mean()
    assert last["curve"][0]["probability"]["value"] < 0.01 < 0.99 < last["curve"][-1]["probability"]["value"]

    rows = [
        {
            "run": run,
            "stage": f"Stage {k + 1}",
            "su": stored.inputs["Main clay.su_ratio"][run],
            "settlement (m)": -stored.settlement_mm[run, k].max() / 1000,
        }
        | {f"wall {z:.2f} m (mm)": mm for z, mm in zip(stored.depth_m, stored.deflection_mm[run, k], strict=True)}
        for k in range(6, -1, -1)
        for run in range(500)
    ]
    table = pd.DataFrame(rows)
    table.assign(density=table["su"].where(table["run"] != 3)).to_csv(own := tmp_path / "own.csv", index=False)
    whole = georel("excavation", file, "--runs", own, "--readings", readings, "--stage", 5, "--json").document
    assert any("density lacks a value for some runs" in note for note in whole["notes"])
    theirs = whole["survey"]
    medians = [one["forecast"][-1]["settlement_mm"]["median"] for one in (ours["survey"], theirs)]
    assert medians == pytest.approx([stored.largest(6)[1][1999]] * 2, rel=0.1)
    assert theirs["parameters"][0]["name"] == "su"


def test_a_few_runs_give_priors_and_no_curve(georel, tmp_path):
    (file := tmp_path / "case.toml").write_text(georel("example", "excavation").stdout)
    found = georel("excavation", file, "--samples", 4, "--workers", 1, "--json").document
    assert not found["stored"]
    assert found["unconverged"] == 0
    assert found["stages"][6]["thresholds"][0]["curve"][0]["probability"] is None
    assert georel("excavation", file, "--samples", 2, "--workers", 1).stdout.count("Stage ") >= 7


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"stages": (5, 2)}, "shallower"),
        ({"stages": (2, 12)}, "below the last stage"),
        ({"supports": [{**PROP, "depth_m": 3}]}, "below the 2 m that is dug"),
        ({"supports": [{**PROP, "removed": 2}]}, "out at a later one"),
        ({"layers": [{**SAND, "su_kpa": 30}]}, "su_kpa has no effect"),
        ({"layers": [{**SAND, "model": "hsieh-ou"}]}, "undrained"),
    ],
)
def test_bad_cases(changes, cause):
    with pytest.raises(InputError, match=cause):
        pit(**changes)
