"""A site with every kind goes out as AGS4, and comes back the same."""

import numpy as np
import pytest

from tests.helpers import DEPTH
from tests.site.conftest import BULGE, point_file, wall_file

REGISTER = """name,kind,elevation_m,bearing_deg,gauge_factor,zero_reading
BL1,levelling,,,,
PR1,prism,,30,,
CM1,crackmeter,,,,
SP1,standpipe,20,,,
VW1,vw-piezometer,5,,-0.1,9000
LC1,vw-load,,,0.5,6000
"""
FILES = [
    wall_file({0: 0 * BULGE, 7: BULGE}, "测斜 1"),
    wall_file({0: 0 * BULGE, 7: BULGE}, "IN-2", DEPTH * 0.6096),
    point_file([1.5, 2.5], 'Rue ""É"", nº 3'.join('""')),
    point_file([104.2458, 104.2181], "BL1", "Reduced level (m)"),
    point_file([12.5, 14], "CM1", "Reading (mm)"),
    point_file([3.1, 2.5], "SP1", "Dip (m)"),
    point_file([8800, 8700], "VW1", "Reading (digits)"),
    point_file([6800, 7100], "LC1", "Reading (digits)"),
    point_file([11.5, 12], "T1", "Air (°C)"),
    "Point,Time,dE (mm),dN (mm),dZ (mm)\nPR1,2026-01-13,0,0,0\nPR1,2026-01-14,9,-4,-2\n",
    "Date,Extensometer,Anchor depth (m),Displacement (mm)\n2026-01-13,EX1,5,0\n2026-01-13,EX1,12,0\n"
    "2026-01-14,EX1,5,-18\n2026-01-14,EX1,12,-14\n",
]


def test_every_kind_goes_out_in_ascii_and_comes_back(site):
    site.register(REGISTER)
    for number, text in enumerate(FILES):
        site.add(text, name=f"{number}.csv")
    before = site.statuses()
    site("export", file := site.files / "site.ags")
    assert file.read_bytes().isascii()

    site.folder = site.files / "second"
    site("import", file)
    after = site.statuses()
    assert after.keys() == before.keys()
    for name, status in before.items():
        assert after[name]["unit"] == status["unit"], name
        assert after[name]["value"] == pytest.approx(status["value"], abs=1e-3), name
    np.testing.assert_allclose(after["IN-2"]["depth_m"], before["IN-2"]["depth_m"])
