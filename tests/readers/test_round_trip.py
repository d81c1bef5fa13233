"""Any survey, written in any layout, reads back the same."""

import numpy as np
import pytest

from georel_core.base import InputError, Question
from georel_core.models.wall import assess_wall, fit_wall
from tests.helpers import read
from tests.readers.layouts import LAYOUTS, write


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("seed", range(40))
def test_round_trip(layout, seed):
    written = write(layout, seed)
    try:
        readings = read(*written.files)
    except Question as question:  # one Chinese word among English ones may be too little to detect
        assert "--encoding" in question.text
        readings = read(*written.files, encoding="gb18030")
    casings = {casing.name: casing for casing in readings.casings}
    assert casings.keys() == written.truth.keys()
    for name, truth in written.truth.items():
        assert [survey.time for survey in casings[name].surveys] == written.times
        for survey, axes in zip(casings[name].surveys, truth, strict=True):
            np.testing.assert_allclose(survey.depth_m, written.depth, atol=1e-5)
            read_back = [survey.a_mm] if survey.b_mm is None else [survey.a_mm, survey.b_mm]
            np.testing.assert_allclose(read_back, axes, atol=2e-3)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_damaged_file_gives_a_message_or_finite_numbers(layout):
    rng = np.random.default_rng(5)
    junk = [b"", b",", b";", b"\n", b'"', b"-", b"x", b"1e400", b"\0", b"NaN", b" ", b"\xff", b":", b"99999"]
    for seed in range(40):
        (name, data), *others = write(layout, seed).files
        for at in rng.integers(len(data), size=rng.integers(1, 4)):
            inserted = junk[rng.integers(len(junk))]
            bytes_lost = rng.choice([0, 1, 7, 60, 10**6])
            data = data[:at] + inserted + data[at + bytes_lost :]
        try:
            casings = read((name, data), *others).casings
        except (InputError, Question) as stop:
            assert stop.file
            continue
        for casing in casings:
            for survey in assess_wall(fit_wall(casing), 10).surveys:
                assert 0 <= survey.exceedance.value <= 1
