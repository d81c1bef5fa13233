"""Runs that are lost after their reading, and levels that an adoption must keep."""

import numpy as np
import pytest

from georel_core.base import InputError
from georel_core.site import edits
from georel_core.site.adopting import Proposed, adopted
from georel_core.site.settings import Stages
from georel_core.site.setup import setup_of
from tests.helpers import day
from tests.site.conftest import AUTHOR, point_file

TWO = [Proposed(0.01, "above", 12), Proposed(0.1, "above", 25)]
THREE = "target,level,stage,above,action\nP1,Green,{0},10,Look\nP1,Amber,{0},20,Call\nP1,Red,{0},30,STOP\n"


@pytest.mark.parametrize("ending", ["collapsed", "unconverged"])
@pytest.mark.parametrize("is_staged", [True, False])
def test_a_run_that_is_lost_after_its_reading_fails_at_it(georel, tmp_path, ending, is_staged):
    rng = np.random.default_rng(0)
    early = rng.uniform(5, 15, 3000)
    late = [ending if lost else f"{3 * mm:.2f}" for mm, lost in zip(early, rng.random(3000) < 0.08, strict=True)]
    rows = list(enumerate(zip(early, late, strict=True)))
    if is_staged:
        text = "run,stage,mm\n" + "".join(f"{run},1,{a:.2f}\n{run},3,{b}\n" for run, (a, b) in rows)
        flags = ["--monitor", "mm", "--response", "mm", "--stage", 1, "--response-stage", 3]
    else:
        text = "run,early,late\n" + "".join(f"{run},{a:.2f},{b}\n" for run, (a, b) in rows)
        flags = ["--monitor", "early", "--response", "late"]
    (file := tmp_path / "runs.csv").write_text(text)
    found = georel("curve", file, *flags, "--threshold", 42, "--at", 8, "--json").document
    chance = found["curve"][0]["probability"]
    assert chance["value"] == pytest.approx(0.08, abs=0.025)
    assert (chance["low"] < 0.01) == (ending == "unconverged")
    assert found["prior"]["value"] == pytest.approx(0.08 + 0.92 * 0.1, abs=0.02)


def levels_after(site, proposed, **choices):
    setup = setup_of(site.store)
    edits.set_levels(site.store, adopted(setup, setup.named("P1"), proposed, **choices), AUTHOR)
    setup = setup_of(site.store)
    return [(level.above, level.action) for level in setup.levels_at(setup.named("P1"), setup.now()).levels]


def test_no_level_or_action_goes_unless_that_is_chosen(site):
    site.add(point_file([1]))
    site.triggers(THREE.format(""))
    assert levels_after(site, TWO) == [(12, "Look"), (25, "Call"), (30, "STOP")]
    too_high = [TWO[0], Proposed(0.1, "above", 35)]
    with pytest.raises(InputError, match="Red, at 30, would be reached"):
        levels_after(site, too_high)
    assert levels_after(site, too_high, places=[0, 2]) == [(12, "Look"), (25, "Call"), (35, "STOP")]
    assert levels_after(site, TWO, drop_others=True) == [(12, "Look"), (25, "Call")]


def test_adopted_levels_govern_in_a_stage_that_has_its_own(site):
    site.add(point_file([1]))
    edits.set_stages(site.store, Stages(stages=[{"name": "Dig", "start": day(0)}]), AUTHOR)
    site.triggers(THREE.format("Dig"))
    assert levels_after(site, TWO) == [(12, "Look"), (25, "Call"), (30, "STOP")]
