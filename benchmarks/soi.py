"""The exact SOI map against the paper's route, and its cost with more buildings: ``python benchmarks/soi.py``."""

import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path[0] = str(ROOT)  # so that it also runs as a script

import numpy as np

from benchmarks.common import machine, seconds, verdict
from georel_core.models.tunnel.case import Area, TunnelCase
from georel_core.models.tunnel.information import MAP_POINTS, Outlook, Values
from georel_core.models.tunnel.paper_route import DamageModel, kriged_soi, sampled_soi
from georel_core.readers.cases import read_case

REGION = Area(x_m=(10, 30), y_m=(10, 30))


def exact(case: TunnelCase) -> Values:
    """All of it: the grid, the damage at every node, and SOI and gain at every point."""
    return Outlook.of(case).at(REGION.grid(MAP_POINTS))


def main() -> int:
    print(machine())
    case = read_case(TunnelCase, "example", (ROOT / "data" / "tunnel.toml").read_bytes()).but(damage={"cutoff_mm": 0})
    wall = case.buildings[0]
    street = [wall.but(name=f"B{i}", start_m=(0, 0.5 * i), end_m=(41.345, 20.165 + 0.5 * i)) for i in range(20)]
    values, model = exact(case), DamageModel(case)
    sampled_soi(model, values.points[0])  # both are compiled before anything is timed
    one, twenty = seconds(lambda: exact(case), 5), seconds(lambda: exact(case.but(buildings=street)))
    searches = []
    paper = seconds(lambda: searches.append(kriged_soi(model, REGION)), 1)
    search, warnings = searches[0]
    print(
        f"Exact: {one:.3f} s; 20 buildings {twenty:.2f} s. By sampling: {paper:.1f} s for {len(search.values)} points"
    )
    for name, soi in (("Exact", values.soi), ("Kriging", search.mean)):
        print(f"{name}: largest SOI {soi.max():.3f} at {values.points[soi.argmax()].tolist()}")
    near, difference = values.points[:, 0] <= 15, np.abs(search.mean - values.soi)
    print(
        f"Mean difference in SOI: {difference[near].mean():.3f} up to x = 15 m, {difference[~near].mean():.3f} beyond"
    )
    print(*warnings, sep="\n")
    met = [
        verdict("An exact 41 x 41 map", f"{one:.2f} s", "under 1 s", one < 1),
        verdict("The paper's route over the exact one", f"{paper / one:.0f} x", "100 x", paper >= 100 * one),
        verdict("20 buildings over one", f"{twenty / one:.1f} x", "at most 20 x", twenty <= 20 * one),
    ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
