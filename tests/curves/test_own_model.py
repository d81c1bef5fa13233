import numpy as np
import pandas as pd
import pytest

from georel_core.base import InputError
from georel_core.base.random_input import Distribution, as_text, from_text
from georel_core.readers.runs import RunsTable
from tests.curves.test_fitting import exact, runs

COLUMNS = ["--monitor", "wall_mm", "--response", "settlement_mm", "--threshold", 30]


@pytest.fixture
def table(tmp_path):
    a, y = runs(6000)
    frame = pd.DataFrame({"run": range(a.size), "wall_mm": 40 + 5 * a, "settlement_mm": 20 + 10 * y})
    frame.to_csv(tmp_path / "runs.csv", index=False)
    return frame, tmp_path / "runs.csv"


def test_the_command(georel, table):
    found = georel("curve", table[1], *COLUMNS, "--threshold", 20, "--at", 45, "--at", 400, "--json").document
    assert found["curve"][0]["probability"]["value"] == pytest.approx(exact(1), abs=0.025)
    assert found["curve"][1] == {"at": 400, "probability": None}
    assert found["prior"]["value"] == (table[0].settlement_mm > 30).mean()
    assert found["triggers"][2]["at"] == pytest.approx(46.25, abs=0.3)
    assert found["thresholds"][1]["curve"][0]["probability"]["value"] == pytest.approx(exact(1, 0), abs=0.025)
    below = georel("curve", table[1], *COLUMNS, "--below", "--at", 45, "--json").document
    assert below["curve"][0]["probability"]["value"] == pytest.approx(1 - exact(1), abs=0.025)
    assert "no column is 'x'" in georel("curve", table[1], *COLUMNS, "--monitor", "x", code=2).stderr


def test_stages_are_never_mixed_and_can_be_joined(georel, table):
    frame, file = table
    early = frame.assign(stage="Dig 1", wall_mm=frame.wall_mm / 2, settlement_mm=0.0)
    pd.concat([early, frame.assign(stage="Dig 2").sample(frac=1, random_state=0)]).to_csv(file, index=False)
    assert "--stage Dig 1|Dig 2" in georel("curve", file, *COLUMNS, code=3).stderr
    found = georel("curve", file, *COLUMNS, "--stage", "dig 1", "--response-stage", "Dig 2", "--at", 22.5, "--json")
    assert found.document["curve"][0]["probability"]["value"] == pytest.approx(exact(1), abs=0.025)


def test_from_a_plan_to_a_curve_of_two_readings(georel, tmp_path):
    (tmp_path / "plan.toml").write_text(georel("example", "plan").stdout)
    georel("plan", tmp_path / "plan.toml", "--samples", 2000, "--out", file := tmp_path / "plan.csv")
    frame = pd.read_csv(file)
    su, stiffness, load = frame.iloc[:, 1:4].to_numpy().T
    assert (su.mean(), stiffness.std(), np.corrcoef(su, stiffness)[0, 1]) == pytest.approx((60, 8.75, 0.5), rel=0.06)
    assert np.histogram(load, 10, (5, 20))[0].tolist() == [200] * 10
    frame.assign(a=1000 / stiffness, b=load, settlement=1000 / stiffness + 2 * load).to_csv(file, index=False)
    flags = ["--monitor", "a", "--monitor", "b", "--response", "settlement", "--threshold", 80]
    found = georel("curve", file, *flags, "--at", "55,7", "--at", "55,18", "--at", "55,90", "--json").document["curve"]
    assert found[0]["probability"]["value"] < 0.02 < 0.98 < found[1]["probability"]["value"]
    assert found[2]["probability"] is None


@pytest.mark.parametrize(
    "text",
    [
        "w,s,status\n1.5,2,ok\n,,Collapsed\n2.5,3,\n9,9,not converged\n",
        "Model runs\n\nW;S\n[mm];[mm]\n1,5;2\ncollapsed;collapsed\n2,5;3\n4;unconverged\nMean;3\n",
        "w\ts\ncollapse\tcollapse\n1.5\t2\n2.5\t3\ndiverged\t\n",
    ],
)
def test_runs_that_ended_badly_are_counted(text):
    found = RunsTable("runs.csv", text.encode()).select(["w"], "s")
    done = np.isfinite(found.response)
    assert (found.monitored[done, 0].tolist(), found.response[done].tolist()) == ([1.5, 2.5], [2, 3])
    assert found.converged.tolist() == done.tolist()
    assert vars(found.tally) == {"runs": 4, "collapsed": 1, "unconverged": 1}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("w,s\n1,2\n2,3\n3,\n4,5\n", "row 4: 's' has no value"),
        ("w,s\n1,\n2,3\n3,4\n4,5\n", "row 2: 's' has no value"),
        ("w,s\n1,2\n2,3\n3,x\n4,5\n", "row 4: 'x' under 's' is not a number"),
        ("w,s,status\n1,2,ok\n2,3,failed\n", "row 3: the status 'failed'"),
        ("w,s,s\n1,2,3\n2,3,4\n", "could be any of"),
        ("1,2\n2,3\n3,4\n", "row of headings"),
    ],
)
def test_bad_tables(text, message):
    with pytest.raises(InputError, match=message):
        RunsTable("runs.csv", text.encode()).select(["w"], "s")


@pytest.mark.parametrize(
    "text", ["normal 10 sd 3 low 0", "lognormal 750 cov 0.4", "uniform 0.8 to 0.9", "exponential 2"]
)
def test_a_distribution_is_typed_as_it_is_shown(text):
    assert as_text(Distribution(**from_text(text))) == text


def test_typed_distributions():
    assert from_text("Lognormal(mean=750, cov=40 %)") == {"dist": "lognormal", "mean": 750, "cov": 0.4}
    assert from_text("normal 35 ± 3") == {"dist": "normal", "mean": 35, "sd": 3}
    for text in ("1,500", "normal 35 3", "normal 35 sd 3%"):
        with pytest.raises(InputError, match="not understood"):
            from_text(text)
