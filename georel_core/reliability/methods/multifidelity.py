"""Multi-fidelity Monte Carlo: a cheap model as a control variate (after Zhao and DeJong 2023).

Q = mean of f over n points + β·(mean of h over N points − mean of h over the first n). Here f is the costly model's
failure, and h its probability given the cheap output, by a regression on the pilot; that is closer to f than the cheap
model's own failure, and is not misled by a bias. Var Q = Var(f − βh)/n + β²·Var(h)/N, which counts the error of the
cheap mean, and at a cost ratio c the best N/n is ρ/√(c·(1 − ρ²)).
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy

from georel_core.base.records import Array, Mask
from georel_core.base.run_counts import DONE
from georel_core.reliability.methods import points
from georel_core.reliability.methods.plain import REPLICATES, failures, finished, replicate_size
from georel_core.reliability.methods.results import Figure, Pilot, Simulation, doublings
from georel_core.reliability.methods.runner import Outcomes, Runner, Timed

_PILOT = 200
_MOST_CHEAP = 32  # runs for each costly one


@dataclass(frozen=True, eq=False)
class _Control:
    """The costly output as intercept + slope·cheap, with a normal error. ``seconds`` are each model's for one run."""

    intercept: Array
    slope: Array
    error: Array
    costly: Outcomes
    cheap: Outcomes
    seconds: tuple[float, float]

    @classmethod
    def fit(cls, runner: Runner, costly: Timed, cheap: Timed, cost: float, u: list[Array]) -> "_Control":
        high = runner.run(costly, u)
        first = runner.seconds
        low = runner.run(cheap, u, cost)
        fits = []
        for x, y in zip(low.values.T, high.values.T, strict=True):
            both = (high.status == DONE) & (low.status == DONE) & np.isfinite(x) & np.isfinite(y)
            x, y = x[both], y[both]
            slope = float(np.cov(x, y)[0, 1] / x.var(ddof=1)) if x.size > 5 and np.ptp(x) else 0.0
            rest = y - slope * x if x.size else np.zeros(1)
            fits.append((rest.mean(), slope, max(rest.std(), 1e-9 * np.abs(rest).max(), 1e-100)))
        intercept, slopes, error = np.array(fits).T
        return cls(
            intercept, slopes, error, high, low, (first / len(high.status), (runner.seconds - first) / len(low.status))
        )

    def of(self, cheap: Outcomes) -> Array:
        values = np.clip(np.nan_to_num(cheap.values), -1e100, 1e100)
        chance = scipy.special.ndtr(-(self.intercept + self.slope * values) / self.error)
        return np.where((cheap.status == DONE)[:, None], chance, 1.0)

    @property
    def explained(self) -> Array:
        """ρ² for each output. A pilot is too small to count disagreements in, so the regression supplies them."""
        h = self.of(self.cheap)
        unexplained = np.maximum((h * (1 - h)).mean(axis=0), (failures(self.costly) - h).var(axis=0))
        return np.asarray(h.var(axis=0) / np.maximum(h.var(axis=0) + unexplained, 1e-12))

    def best_ratio(self, cost: float) -> float:
        share = min(float(self.explained.mean()), 0.9999)
        return min(max(math.sqrt(share / (cost * (1 - share))), 1.0), _MOST_CHEAP)

    def report(self, result: Simulation, cheap_runs: int) -> Simulation:
        cost, share = self.seconds[1] / self.seconds[0], float(self.explained.mean())
        ratio = self.best_ratio(cost)
        gain = 1 / ((1 - share + share / ratio) * (1 + cost * ratio))
        pilot = Pilot(
            self.costly.values, self.cheap.values, tuple(np.sqrt(self.explained).tolist()), cheap_runs, cost, gain
        )
        loss = (
            f"It does not pay here: the cheap model has a correlation of {math.sqrt(share):.2f} at "
            f"{100 * cost:.0f} % of the cost, so at best it needs {1 / gain:.2f} times as long as sampling without it."
        )
        return replace(result, pilot=pilot, warnings=(*result.warnings, *[loss] * (not pilot.pays)))


def multifidelity(runner: Runner, costly: Timed, dimension: int, samples: int, cheap: Timed, cost: float) -> Simulation:
    """``samples`` counts the costly runs, of which the pilot is the first."""
    runner.planned, pilot = samples * (1 + 8 * cost), min(_PILOT, samples // 2)
    control = _Control.fit(runner, costly, cheap, cost, list(points.random_points(runner, 3, dimension, 0, pilot)))
    total = round(samples * control.best_ratio(cost))
    runner.planned = samples + total * cost
    high = _joined(control.costly, runner.run(costly, points.random_points(runner, 3, dimension, pilot, samples)))
    low = _joined(control.cheap, runner.run(cheap, points.random_points(runner, 3, dimension, pilot, total), cost))
    failed, h = failures(high).T, control.of(low).T
    steps = [
        (n, [_figure(f[:n], one[: n * total // samples]) for f, one in zip(failed, h, strict=True)])
        for n in doublings(samples, pilot)
    ]
    return control.report(finished("multifidelity", runner, high, steps), total)


def _figure(f: Mask, h: Array) -> Figure:
    paired = h[: f.size]
    beta = float(np.clip(np.cov(f, paired)[0, 1] / paired.var(ddof=1), 0, 2)) if paired.var() > 1e-12 else 0.0
    rest = f - beta * paired
    # Rare disagreements may not have shown yet; the regression's share of them, and two more, stand in.
    within = max(float(rest.var(ddof=2)), min(float((paired * (1 - paired)).mean()), float(f.var())), 2 / f.size)
    variance = within / f.size + max(float(f.var()) - within, 0.0) / h.size
    tails = float(((rest - rest.mean()) ** 4).mean()) / within**2
    freedom = max(2 * f.size / max(tails - 1, 2) * (variance * f.size / within) ** 2, 5.0)
    return Figure.of(float(f.mean() + beta * (h.mean() - paired.mean())), variance, freedom, int(f.sum()), f.size)


def multifidelity_sobol(
    runner: Runner, costly: Timed, dimension: int, samples: int, cheap: Timed, cost: float
) -> Simulation:
    """In each replicate the costly model takes the start of the cheap one's points; β is 1. The pilot is extra."""
    size, pilot = replicate_size(samples), min(_PILOT // 2, samples // 2)
    runner.planned = samples * (1 + 8 * cost) + pilot
    control = _Control.fit(runner, costly, cheap, cost, list(points.random_points(runner, 4, dimension, 0, pilot)))
    ratio = 2 ** int(
        math.log2(control.best_ratio(cost))
    )  # rounded down, since these points lower the cheap mean's error
    runner.planned = pilot + REPLICATES * size * (1 + ratio * cost)
    high = runner.run(costly, points.sobol_points(runner, 5, dimension, size, REPLICATES))
    low = runner.run(cheap, points.sobol_points(runner, 5, dimension, size * ratio, REPLICATES), cost)
    failed, h = failures(high).reshape(REPLICATES, size, -1), control.of(low).reshape(REPLICATES, size * ratio, -1)
    steps = []
    for n in doublings(size, 2):
        means = (failed[:, :n] - h[:, :n]).mean(axis=1) + h[:, : n * ratio].mean(axis=1)
        counts = failed[:, :n].sum(axis=(0, 1)).tolist()
        figures = [Figure.replicated(one, k, REPLICATES * n) for one, k in zip(means.T, counts, strict=True)]
        steps.append((REPLICATES * n + pilot, figures))
    return control.report(finished("multifidelity-sobol", runner, high, steps), REPLICATES * size * ratio + pilot)


def _joined(first: Outcomes, second: Outcomes) -> Outcomes:
    return Outcomes(np.vstack([first.values, second.values]), np.concatenate([first.status, second.status]))
