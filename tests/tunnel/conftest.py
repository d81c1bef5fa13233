import numpy as np

from georel_core.models.tunnel.case import TunnelCase
from georel_core.readers.cases import read_case
from tests.conftest import ROOT

EXAMPLE = ROOT / "data" / "tunnel.toml"
CUT = read_case(TunnelCase, "tunnel.toml", EXAMPLE.read_bytes())
WHOLE = CUT.but(damage={"cutoff_mm": 0})
WALL = CUT.buildings[0]
FIVE = np.array([(0, 20, 10, 36), (0, 10, 0, 34), (8, 15, 0, 16), (-12, 20, 0, 3), (5, 0, 0, 8)], float)
TWIN = CUT.but(
    second_bore={"diameter_m": 9, "axis_depth_m": 18, "offset_m": 26, "behind_m": 8, "volume_loss_ratio": 1.5}
)
