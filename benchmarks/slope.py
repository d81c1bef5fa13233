"""A section's search against xslope 1.1.2, a curve from 100,000 searches, and how often its band covers the truth.

It needs xslope, which is no requirement of GeoRel's.
"""

import contextlib
import io
import sys
import time
from pathlib import Path

import numpy as np
import scipy
import shapely

sys.path[0] = str(Path(__file__).resolve().parents[1])

from benchmarks.common import machine, seconds, verdict
from georel_core.models.slope_section import assess
from georel_core.models.slope_section.case import SectionCase
from georel_core.models.slope_section.geometry import soil_tops
from georel_core.models.slope_section.model import SectionModel
from georel_core.readers.cases import example_case
from tests.slope.sections import REFERENCE
from tests.slope.test_monitoring import exact, one_unknown

SEEDS = 100


def by_xslope(case: SectionCase, method: str) -> tuple[float, float]:
    """Its least factor of safety, and the seconds that its search took from one circle through the toe."""
    from xslope.fileio import build_ground_surface_from_polygons
    from xslope.search import circular_search

    section = case.section
    x = np.unique([point[0] for line in (section.ground_m, *(soil.top_m for soil in case.soils)) for point in line])
    tops = np.vstack([soil_tops(case, x), np.full(x.size, section.bottom_m)])
    polygons = []
    for number in range(len(case.soils)):
        outline = shapely.Polygon(
            [*zip(x, tops[number], strict=True), *zip(x[::-1], tops[number + 1][::-1], strict=True)]
        )
        polygons.append({"polygon": outline.buffer(0), "mat_id": number})
    surface, domain = build_ground_surface_from_polygons(polygons)
    (toe_x, toe_level), (crest_x, crest_level) = section.ground_m[1:3]
    centre = (toe_x + crest_x) / 2 - 4, 2.2 * crest_level - 1.2 * toe_level
    radius = float(np.hypot(centre[0] - toe_x, centre[1] - toe_level))
    water = "piezo" if section.water_m else "none"
    materials = [
        {
            "name": s.name,
            "gamma": s.unit_weight_kn_m3,
            "option": "mc",
            "c": s.cohesion_kpa,
            "phi": s.friction_deg,
            "u": water,
        }
        | {"cp": 0, "r_elev": 0, "d": 0, "psi": 0}
        for s in case.soils
    ]
    data = {
        **dict.fromkeys(("tcrack_depth", "tcrack_water", "k_seismic"), 0),
        "gamma_water": 9.81,
        "polygons": polygons,
        "ground_surface": surface,
        "domain_polygon": domain,
        "materials": materials,
        "piezo_line": list(section.water_m),
        "dloads": [],
        "circular": True,
        "circles": [{"Xo": centre[0], "Yo": centre[1], "R": radius, "Depth": centre[1] - radius}],
    }
    start = time.perf_counter()
    with contextlib.redirect_stdout(io.StringIO()):
        found, *_ = circular_search(data, method)
    return min(each["FS"] for each in found), time.perf_counter() - start


def against_xslope() -> list[bool]:
    met = []
    for name, (case, *_) in REFERENCE.items():
        for method in ("bishop", "spencer"):

            def ours(case: SectionCase = case, spencer: bool = method == "spencer") -> float:
                return SectionModel.of(case).at_means(spencer).factor

            theirs, taken = by_xslope(case, method)
            factor = ours()
            times = taken / seconds(ours, 5)
            label = f"{name}, {method}: {factor:.3f} against {theirs:.3f}"
            met.append(
                verdict(label, f"{times:.0f} times as fast", "200; 0.01", times >= 200 and abs(factor - theirs) < 0.01)
            )
    return met


def main() -> int:
    print(machine())
    met = against_xslope()
    example = example_case(SectionCase, "slope-section")
    for method in ("bishop", "spencer"):
        start = time.perf_counter()
        model = SectionModel.of(example.but(section=example.section.but(method=method))).scouted()
        assess.sliding(model, assess.spread_of(model, 0), example.piezometers[0], 0.2, 100_000, 0)
        taken = time.perf_counter() - start
        met.append(
            verdict(f"The example's curve from 100,000 searches, {method}", f"{taken:.1f} s", "20 s", taken < 20)
        )

    case = one_unknown(20)
    model = SectionModel.of(case).scouted()
    spread = assess.spread_of(model, 0)
    levels = np.linspace(4, 10, 13)
    truth = np.array([exact(level, 20) for level in levels])
    prior = scipy.integrate.simpson(truth, x=levels) / 6
    curves = []
    priors = []
    for seed in range(SEEDS):
        fit = assess.sliding(model, spread, case.piezometers[0], 0.0, 10_000, seed)
        inside = levels[1:-1]
        curves.append(
            (fit.curve.values(inside, "low") <= truth[1:-1]) & (truth[1:-1] <= fit.curve.values(inside, "high"))
        )
        priors.append(fit.prior.low <= prior <= fit.prior.high)
    for name, covered in (("curve's band", float(np.mean(curves))), ("prior's interval", float(np.mean(priors)))):
        met.append(verdict(f"The {name} covers, in {SEEDS} seeds", f"{covered:.1%}", "95 % ± 4", covered >= 0.91))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
