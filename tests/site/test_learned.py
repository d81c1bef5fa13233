"""A stored casing's learned errors, new baselines, and what is brought from the wall page."""

import numpy as np
import pytest

from georel_core.base.errors import InputError
from georel_core.models.wall import Correction, Limit, WallCase, assess_wall, fit_wall
from georel_core.site import edits
from georel_core.site.casings import load_casing
from georel_core.site.settings import CasingEvent
from georel_core.site.setup import setup_of
from georel_core.site.status import statuses
from georel_core.site.tried import Tried, put_in_site
from tests.helpers import day, raw_file, raw_rows, with_errors
from tests.site.conftest import AUTHOR, BULGE, wall_file


def instrument(site, name="W1"):
    return setup_of(site.store).named(name)


def test_a_new_casing_learns_and_one_more_survey_is_judged_as_from_them_all(site):
    rng = np.random.default_rng(0)
    surveys = {n - 100: with_errors(BULGE * n / 90, rng, 0.03, 0.03) for n in range(91)}
    site.add(wall_file(dict(list(surveys.items())[:-2])))
    site("levels", "W1", "--value", 30.2)
    for n in (-11, -10):
        site.add(wall_file({n: surveys[n]}))
    summary = statuses(site.store)[1][0].summary
    casing, _ = load_casing(site.store, instrument(site))
    afresh = assess_wall(fit_wall(casing, WallCase(errors="learned"), only=[90]), 30.2).surveys[-1]
    assert (summary.errors.source, summary.errors, summary.probability) == ("learned", afresh.errors, afresh.exceedance)
    assert 0.02 < summary.probability.value < 0.98


def test_a_stored_casing_keeps_its_setting(site):
    site.add(wall_file({0: BULGE}))
    edits.set_instruments(site.store, {"W1": {"wall": WallCase()}}, AUTHOR)
    site.add(wall_file({1: 1.1 * BULGE}))
    assert instrument(site).settings.wall.errors == "stated"


def test_a_new_baseline_raises_no_flag_and_an_offset_after_it_counts_once(site):
    for n, (share, probe) in enumerate([(0, "P1"), (1, "P1"), (1.01, "P2"), (1.2, "P2")]):
        site.add(raw_file(raw_rows(share * (BULGE + 10 * np.linspace(1, 0, BULGE.size))), day(n), "W1", probe))
    event = CasingEvent(time=day(2), new_baseline=True)
    wall = WallCase(corrections=(Correction(kind="offset", time=day(3), a_mm=13),))
    edits.set_instruments(site.store, {"W1": {"events": [event], "wall": wall}}, AUTHOR)
    casing, _ = load_casing(site.store, instrument(site))
    assert casing.surveys[-1].a_mm[0] == pytest.approx(13)
    fits = fit_wall(casing).surveys
    assert not {check.kind for fit in fits for check in (*fit.checks, *fit.conditions)} & {"duplicate", "probe"}
    with pytest.raises(InputError, match="recorded already"):
        edits.set_instruments(site.store, {"W1": {"events": [event, event]}}, AUTHOR)


def test_what_was_tried_goes_in_but_changes_no_other_survey(site):
    wall = WallCase(errors="learned", corrections=(Correction(kind="fixed-top"),))
    tried = Tried(name="W1", wall=wall, limit=Limit.constant(25), times=(day(5),))
    site.add(wall_file(dict.fromkeys((0, 1, 2, 5), BULGE)))
    assert put_in_site(site.store, tried, "Tester") == []
    assert [each.time for each in instrument(site).settings.wall.corrections] == [day(5)]
    assert site.status()["level_name"] == "Limit"
    assert "keeps the levels" in put_in_site(site.store, tried, "Tester")[0]
