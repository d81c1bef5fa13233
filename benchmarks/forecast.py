"""A backtest of the forecast on real series, against "no change" and a straight line.

At each date a method sees only the readings up to it, and forecasts the reading nearest to 7 and to 28 days later.
Give the folder of field files, which may not be redistributed, as the argument.
"""

import sys
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from benchmarks.common import verdict
from georel_core.analyses.frame.output import table
from georel_core.base.records import Array, Times
from georel_core.models.forecast.outlook import HORIZONS
from georel_core.models.forecast.trend import FEWEST_READINGS, PATHS, daily, forecast_paths
from georel_core.models.wall.profile import Profile
from georel_core.readers import ReadOptions, read_files

FIELD = Path(__file__).resolve().parents[2] / "shared" / "data" / "field"
FILES = {
    "inclinometer/wide_68_surveys.csv": ReadOptions(unit="mm", values="cumulative"),
    "piezometer/pz_b06_feet_newest_first.csv": ReadOptions(column="Elevation H₂O (ft)"),
    "piezometer/solinst_levelogger.lev": ReadOptions(),
    "piezometer/diver_b29d.mon": ReadOptions(),
    "settlement/tunnel_nb_560-1.csv": ReadOptions(unit="mm"),
    "settlement/embankment_sp11.csv": ReadOptions(unit="cm", column="Settle", time=datetime(2020, 1, 1)),
    "settlement/landslide_lamosano.csv": ReadOptions(unit="mm", column="p5"),
}
METHODS = "GeoRel", "No change", "Straight line"


def series(folder: Path) -> Iterator[tuple[str, Times, Array]]:
    """The other field files are too short. The landslide's values are steps, so they are added up."""
    for name, options in FILES.items():
        found = read_files([folder / name], options)
        if found.casings:
            surveys = found.casings[0].surveys
            times = np.array([one.time for one in surveys], "datetime64[s]")
            yield name, times, np.array([Profile.of(one, "a").peak[0] for one in surveys])
        else:
            one = found.series[0]
            kept = np.isfinite(one.value) & ~np.isin(np.arange(one.value.size), list(one.suspect))
            yield name, one.time[kept], one.value[kept].cumsum() if "landslide" in name else one.value[kept]


def baselines(days: Array, values: Array, ahead: float) -> tuple[Array, Array]:
    """A random walk, and a line through the last ten readings, each with its usual prediction interval."""
    rng, steps = np.random.default_rng(0), (np.diff(values) / np.sqrt(np.diff(days)))[-30:]
    walk = values[-1] + np.sqrt((steps**2).mean() * ahead) * rng.standard_t(steps.size, PATHS)
    x, y = days[-10:], values[-10:]
    fitted = np.polynomial.Polynomial.fit(x, y, 1)
    variance = (
        ((y - fitted(x)) ** 2).sum() / (x.size - 2) * (1 + 1 / x.size + (ahead - x.mean()) ** 2 / (x.size * x.var()))
    )
    return walk, fitted(ahead) + np.sqrt(variance) * rng.standard_t(x.size - 2, PATHS)


def score(samples: Array, truth: float) -> tuple[float, float, bool]:
    """The CRPS, the median's error, and whether the 90 % band holds the truth."""
    ordered, (low, middle, high) = np.sort(samples), np.quantile(samples, [0.05, 0.5, 0.95])
    spread = ordered @ (2 * np.arange(ordered.size) + 1 - ordered.size) / ordered.size**2
    return float(np.abs(ordered - truth).mean() - spread), abs(middle - truth), bool(low <= truth <= high)


def backtest(times: Times, values: Array, horizon: int) -> Array:
    """As (forecasts, methods, the three scores). A target must lie within 60 % of the horizon of its day."""
    found, since = [], (times - times[0]) / np.timedelta64(1, "D")
    for last in np.flatnonzero(np.diff(np.floor(since), append=np.inf) > 0):
        days, known = daily(times[: last + 1], values[: last + 1])
        target = int(np.abs(since - since[last] - horizon).argmin())
        ahead = float(since[target] - since[last])
        if (
            days.size >= FEWEST_READINGS
            and abs(ahead - horizon) <= 0.6 * horizon
            and ahead <= -days[0]
            and since[-1] >= since[last] + horizon
        ):
            ours = forecast_paths(days, known, np.array([ahead])).read[:, 0]
            found.append([score(samples, values[target]) for samples in (ours, *baselines(days, known, ahead))])
    return np.array(found, float).reshape(-1, 3, 3)


def main(folder: Path) -> int:
    rows = [["Series", "Days", "Forecasts", *(f"{name}: CRPS, error, cover" for name in METHODS)]]
    ratios = []
    covered = []
    for name, times, values in series(folder):
        for horizon in HORIZONS:
            if len(scores := backtest(times, values, horizon)) >= 10:
                means = scores.mean(axis=0)
                rows.append(
                    [
                        Path(name).stem,
                        str(horizon),
                        str(len(scores)),
                        *(f"{a:.3g}, {b:.3g}, {c:.0%}" for a, b, c in means),
                    ]
                )
                ratios.append(means[0, 0] / means[1:, 0])
                covered.append(scores[:, 0, 2])
    print(*table(rows), sep="\n")
    met = [
        verdict(f"CRPS over that of {name.lower()}, as a mean of the rows", f"{ratio:.2f}", "under 1", ratio < 1)
        for name, ratio in zip(METHODS[1:], np.mean(ratios, axis=0), strict=True)
    ]
    share = float(np.concatenate(covered).mean())
    met.append(verdict("Readings inside the 90 % band", f"{share:.1%}", "80 to 95%", 0.8 <= share <= 0.95))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]) if len(sys.argv) > 1 else FIELD))
