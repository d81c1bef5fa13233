"""The paper's 500 runs of 1,000 samples, and a million readings turned into probabilities."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from benchmarks.common import machine, seconds, verdict
from georel_core.charts.slope import risk, water
from georel_core.models.slope.case import SlopeCase
from georel_core.models.slope.gauge import gauge_of, heights
from georel_core.models.slope.history import History
from georel_core.models.slope.stability import paper_samples, slope_curve
from georel_core.readers import read_files
from georel_core.readers.cases import example_case
from georel_core.reliability.curves.checks import single_runs

READINGS = 1_000_000


def main() -> int:
    print(machine())
    case = example_case(SlopeCase, "slope")
    case = case.but(
        piezometer={"reads": "pressure", "pressure": "gauge", "well": "sealed", "slip_level_m": 0, "tip_level_m": 0}
    )
    paper = seconds(lambda: single_runs(*paper_samples(case, 500, 1000, 0), 500))
    met = [verdict("500 runs of 1,000 samples, sampled and fitted", f"{paper:.2f} s", "under 2 s", paper < 2)]
    curve, levels = slope_curve(case).curve, case.curve.triggers
    kpa = 30 + 15 * np.sin(np.arange(READINGS) / 9000) + np.random.default_rng(0).normal(0, 0.3, READINGS)
    kpa[654_321:654_324] = 48, 52, 48
    frame = pd.DataFrame(
        {"time": pd.date_range("2024-01-01", periods=READINGS, freq="min"), "pressure (kPa)": kpa.round(2)}
    )
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "PZ-1.csv"

        def ours() -> History:
            series = read_files([file]).series[0]
            return History.of(heights(series, gauge_of(case, series.unit)), curve)

        for label, how in (("ISO dates", "%Y-%m-%d %H:%M:%S"), ("day-first dates", "%d/%m/%Y %H:%M")):
            frame.to_csv(file, index=False, date_format=how)
            peer = seconds(lambda how=how: pd.to_datetime(pd.read_csv(file)["time"], format=how))  # type: ignore[misc]
            ratio = seconds(ours) / peer
            label = f"A million readings, {label}, over pandas's {peer:.2f} s"
            met.append(verdict(label, f"{ratio:.2f} times", "3 times", ratio <= 3))
        history = ours()
    drawing = seconds(lambda: (water(history, levels).to_json(), risk(history, levels).to_json()))
    drawn = np.asarray(risk(history, levels).data[0].y)
    kept = np.nanmax(drawn) == 100 * np.nanmax(history.probability)
    met.append(verdict(f"Both plots, of {drawn.size:,} points each", f"{drawing:.2f} s", "keep the peak", kept))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
