"""A change of limit alone is answered from the samples of the long run that was made."""

import numpy as np
import pytest

from georel_core.analyses.frame import registry
from georel_core.analyses.frame.context import Context, NotRunYet
from georel_core.base.packing import pack
from georel_core.models.buildings.assess import assess_buildings, at_limits
from tests.buildings.test_model import SMALL
from tests.helpers import stored_samples


class NoNewRuns(Context):
    runs_at_once = False


def run(name, change, **options):
    analysis = registry.find(name)
    return analysis(change(analysis.example().case), analysis.options_type(**options), NoNewRuns())


def test_buildings():
    def other_limit(case, percent):
        return case.but(buildings=[building.but(strain_limit_percent=percent) for building in case.buildings])

    wanted = other_limit(SMALL, 0.004)
    (answered,) = at_limits(assess_buildings(SMALL, 80), wanted).buildings
    (run_again,) = assess_buildings(wanted, 80).buildings
    assert answered.probability == run_again.probability

    result = run("buildings", lambda case: other_limit(case, 0.03))
    (stored,) = stored_samples("buildings")
    assert result.findings()[0].probability.value == pytest.approx((stored.buildings[0].strains_percent > 0.03).mean())


def test_excavation():
    result = run("excavation", lambda case: case.but(readings={"thresholds_mm": [77]}))
    (stored,) = stored_samples("excavation")
    assert result.findings()[0].probability.value == (stored.largest(6)[1] > 77).mean()


def test_back_analysis():
    (limit,) = run("back-analysis", lambda case: case.but(limits={"settlement_mm": 19})).update.limits
    update = stored_samples("back-analysis")[0]
    assert limit.posterior.value == pytest.approx((update.settlement_mm.samples > 19).mean(), abs=0.03)
    assert limit.prior.value == pytest.approx((update.settlement_mm.prior_samples > 19).mean(), abs=0.015)


def test_anything_else_needs_a_run():
    with pytest.raises(NotRunYet):
        run("back-analysis", lambda case: case.but(readings=[{"value_mm": 90, "error_mm": 2}]))
    with pytest.raises(NotRunYet):
        run("buildings", lambda case: case, seed=1)


@pytest.mark.parametrize("name", ["buildings", "excavation", "back-analysis"])
def test_samples_on_disk_name_no_code(name, tmp_path):
    (tmp_path / "run.npz").write_bytes(pack(stored_samples(name)[0]))
    assert b"georel" not in np.load(tmp_path / "run.npz")["outline"].tobytes()
