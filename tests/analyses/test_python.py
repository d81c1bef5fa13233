"""GeoRel from a notebook."""

import re
import shutil

import pandas as pd
import plotly.graph_objects as go
import pytest

import georel_core
from georel_core.analyses.frame import registry
from georel_core.base import InputError, Question
from georel_core.instruments import registry as kinds
from georel_core.readers import read_files
from tests.conftest import QCX04, ROOT
from tests.site.conftest import BULGE, point_file, wall_file

DATA = ROOT / "data"
DOCS = [
    file for file in (ROOT / "README.md", *sorted(ROOT.glob("docs/*/*.md"))) if "```python" in file.read_text("utf-8")
]
CALLS = {
    "wall": (QCX04, {"limit": 73.5}),
    "tunnel": (DATA / "tunnel.toml", {"seed": 1}),
    "drive": (DATA / "drive.toml", {"layout": 2}),
    "soi": (DATA / "tunnel.toml", {"region": (-20, 20, 0, 40)}),
    "slope": (DATA / "slope.toml", {"samples": 20_000, "at": 6}),
    "slope-section": (DATA / "slope-section.toml", {"samples": 3000}),
    "plan": (DATA / "plan.toml", {"samples": 20, "out": "plan.csv"}),
    "curve": ("runs.csv", {"monitor": "wall", "response": "settlement", "threshold": 50}),
    "buildings": (DATA / "buildings.toml", {}),
    "excavation": (DATA / "excavation.toml", {"at": 80}),
    "back-analysis": (DATA / "back-analysis.toml", {"settlement": 20, "error": 1}),
    "compare": (DATA / "slope.toml", {"methods": "crude", "samples": 2000, "workers": 1}),
}


def test_every_analysis_is_called():
    assert sorted(CALLS) == registry.names()


@pytest.mark.parametrize("name", CALLS)
def test_a_call_gives_the_commands_json_with_frames_and_figures(georel, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = (f"{wall / 5},{wall / 5 + wall % 19 - 9}\n" for wall in range(50, 450))
    (tmp_path / "runs.csv").write_text("wall,settlement\n" + "".join(rows))
    source, keywords = CALLS[name]
    result = georel_core.run(source, name if name in ("soi", "compare") else None, **keywords)
    flags = []
    for key, value in keywords.items():
        flags += [f"--{key}", *(value if isinstance(value, tuple) else [value])]
    document = georel(name, source, *flags, "--json").document
    if name == "compare":  # whose times are measured
        assert result.to_dict().keys() == document.keys()
    else:
        assert result.to_dict() == document
    assert {type(table) for table in result.tables().values()} == {pd.DataFrame}
    assert {type(figure) for figure in result.figures().values()} == (set() if name == "plan" else {go.Figure})


def test_a_data_frame_stands_for_a_file():
    frame = pd.DataFrame({"x_m": [0], "y_m": [20], "face_m": [0], "settlement_mm": [35.0]})
    assert "Given 1 reading" in georel_core.run(DATA / "tunnel.toml", readings=frame, passage=False).headline()


def test_mistakes_are_named(tmp_path):
    with pytest.raises(InputError, match=r"no flag 'reading'\. Is it 'readings'"):
        georel_core.run(DATA / "tunnel.toml", reading="x.csv")
    with pytest.raises(InputError, match="no analysis 'tunel'"):
        georel_core.run(DATA / "tunnel.toml", "tunel")
    with pytest.raises(InputError, match="no site here"):
        georel_core.open_site(tmp_path / "nothing")
    (tmp_path / "w.csv").write_text("Depth (m),Displacement\n1,2\n2,0\n")
    with pytest.raises(Question):
        georel_core.run(tmp_path / "w.csv", limit=5)
    assert "20.00 mm" in georel_core.run(tmp_path / "w.csv", limit=5, unit="cm").headline()


@pytest.mark.parametrize("path", [str(QCX04), QCX04, [QCX04]])
def test_read_files_takes_one_path(path):
    assert read_files(path).casings[0].name == "qcx04"


def test_a_site(site, own_site):
    imported = own_site.import_files([site.file(point_file([1, 2, 9]), "p.csv"), site.file(wall_file({0: BULGE}))])
    assert imported["added"].sum() == 4
    own_site.set_levels("P1", [{"name": "Alert", "size": 5}])
    status = own_site.status()
    assert list(status.columns) == list(site.status())
    assert status.loc[0, ["name", "level_name", "value"]].tolist() == ["P1", "Alert", 9]
    assert len(own_site.alarms()) == 1
    own_site.review("P1", "rejected", "2026-01-15", why="Knocked")
    assert own_site.readings("P1")["value"].tolist() == [1, 2]
    assert own_site.readings("W1")["a_mm"].max() == 30
    assert isinstance(own_site.figure("W1"), go.Figure)


def test_an_empty_site(own_site):
    assert own_site.status().empty
    assert own_site.analyses().empty
    assert own_site.figures() == {}


@pytest.mark.parametrize("file", DOCS, ids=lambda file: file.name)
def test_the_docs_examples_run(file, tmp_path, monkeypatch, capsys):
    """One doc's blocks share their names. A print with a comment must print what the comment says."""
    shutil.copytree(DATA, tmp_path / "data", ignore=shutil.ignore_patterns("fonts", "stored"))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(registry, "_registered", {analysis.name: analysis for analysis in registry.every()})
    monkeypatch.setattr(kinds, "_registered", dict(kinds.every()))
    code = "\n".join(re.findall(r"```python\n(.*?)```", file.read_text("utf-8"), re.DOTALL))
    exec(compile(code, file.name, "exec"), {"__name__": "example"})
    printed = capsys.readouterr().out.splitlines()
    for promised in re.findall(r"^print\(.*\)  # (.*)$", code, re.MULTILINE):
        assert promised in printed
