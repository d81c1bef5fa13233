"""Multi-fidelity Monte Carlo: a low-fidelity model as a control variate (after Zhao and DeJong 2023).

Q = mean of f over n points + β·(mean of h over N points − mean of h over the first n). Here f is the high-fidelity
model's failure, and h its probability given the low-fidelity output, by a regression on the pilot. That is closer to f
than the low-fidelity model's own failure, and is not misled by a bias.

Var Q = Var(f − βh)/n + β²·Var(h)/N, which counts the error of the low-fidelity mean. With ρ the correlation of f and h,
and c the cost of a low-fidelity run over that of a high-fidelity one, the best N/n is ρ/√(c·(1 − ρ²)).
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy

from georel_core.base.records import Array, Mask
from georel_core.base.run_counts import DONE
from georel_core.reliability.methods.plain import REPLICATES, Checkpoint, failures, replicate_size, simulation_of
from georel_core.reliability.methods.points import Stream, random_points, sobol_points
from georel_core.reliability.methods.results import Figure, Pilot, Simulation, doublings
from georel_core.reliability.methods.runner import Outcomes, Runner, Timed

_PILOT = 200  # runs of each model
_MOST_RATIO = 32  # N/n
_GUESSED_RATIO = 8  # N/n, for the progress shown until the pilot has run


class _Line(NamedTuple):
    """The high-fidelity output as intercept + slope·(the low-fidelity one), with a normal error of this sd."""

    intercept: float
    slope: float
    error_sd: float


def _fit_line(x: Array, y: Array) -> _Line:
    """By least squares. With five points or fewer, or a constant x, the slope is zero."""
    slope = 0.0
    if x.size > 5 and np.ptp(x) > 0:
        slope = float(np.cov(x, y)[0, 1] / x.var(ddof=1))
    offsets = y - slope * x if x.size else np.zeros(1)
    error_sd = max(offsets.std(), 1e-9 * np.abs(offsets).max(), 1e-100)
    return _Line(offsets.mean(), slope, error_sd)


@dataclass(frozen=True, eq=False)
class _ControlVariate:
    """A ``_Line`` for each output, and the pilot's runs of both models, with the seconds that one run of each took."""

    intercept: Array
    slope: Array
    error_sd: Array
    high: Outcomes
    low: Outcomes
    high_seconds: float
    low_seconds: float

    @classmethod
    def fit(
        cls, runner: Runner, high_fidelity: Timed, low_fidelity: Timed, cost_ratio: float, u: list[Array]
    ) -> "_ControlVariate":
        """Run both models at the pilot's points, and regress each output on the runs that both finished."""
        high = runner.run(high_fidelity, u)
        seconds_after_high = runner.seconds
        low = runner.run(low_fidelity, u, cost_ratio)
        both_done = (high.status == DONE) & (low.status == DONE)
        lines = []
        for x, y in zip(low.values.T, high.values.T, strict=True):
            usable = both_done & np.isfinite(x) & np.isfinite(y)
            lines.append(_fit_line(x[usable], y[usable]))
        intercept, slope, error_sd = np.array(lines).T
        high_seconds = seconds_after_high / len(high.status)
        low_seconds = (runner.seconds - seconds_after_high) / len(low.status)
        return cls(intercept, slope, error_sd, high, low, high_seconds, low_seconds)

    def failure_probability(self, low: Outcomes) -> Array:
        """h = Φ(−(intercept + slope·value)/sd), as (runs, outputs). It is 1 for a run with no response."""
        values = np.clip(np.nan_to_num(low.values), -1e100, 1e100)
        h = scipy.special.ndtr(-(self.intercept + self.slope * values) / self.error_sd)
        return np.where((low.status == DONE)[:, None], h, 1.0)

    @property
    def rho_squared(self) -> Array:
        """ρ² = Var h/(Var h + Var(f − h)) for each output.

        A pilot is too small to count disagreements in, so Var(f − h) is at least the mean of h·(1 − h), which the
        regression implies.
        """
        h = self.failure_probability(self.low)
        unexplained = np.maximum((h * (1 - h)).mean(axis=0), (failures(self.high) - h).var(axis=0))
        return np.asarray(h.var(axis=0) / np.maximum(h.var(axis=0) + unexplained, 1e-12))

    def best_ratio(self, cost_ratio: float) -> float:
        """N/n = ρ/√(c·(1 − ρ²)) for the outputs' mean ρ², held between 1 and 32."""
        rho_squared = min(float(self.rho_squared.mean()), 0.9999)
        ratio = math.sqrt(rho_squared / (cost_ratio * (1 - rho_squared)))
        return min(max(ratio, 1.0), _MOST_RATIO)

    def with_pilot(self, result: Simulation, low_fidelity_runs: int) -> Simulation:
        """The result with the pilot's findings, and a warning if the method does not pay.

        With r = N/n at its best for the measured costs, the gain is 1/((1 − ρ² + ρ²/r)·(1 + c·r)).
        """
        cost_ratio = self.low_seconds / self.high_seconds
        rho_squared = float(self.rho_squared.mean())
        ratio = self.best_ratio(cost_ratio)
        gain = 1 / ((1 - rho_squared + rho_squared / ratio) * (1 + cost_ratio * ratio))
        pilot = Pilot(
            costly=self.high.values,
            cheap=self.low.values,
            correlation=tuple(np.sqrt(self.rho_squared).tolist()),
            cheap_runs=low_fidelity_runs,
            cost_ratio=cost_ratio,
            gain=gain,
        )
        warnings = list(result.warnings)
        if not pilot.pays:
            warnings.append(
                f"It does not pay here: the cheap model has a correlation of {math.sqrt(rho_squared):.2f} at "
                f"{100 * cost_ratio:.0f} % of the cost, so at best it needs {1 / gain:.2f} times as long as sampling "
                "without it."
            )
        return replace(result, pilot=pilot, warnings=tuple(warnings))


def multifidelity(
    runner: Runner, high_fidelity: Timed, dimension: int, samples: int, low_fidelity: Timed, cost_ratio: float
) -> Simulation:
    """The estimate Q on independent points. ``samples`` is n, of which the pilot's runs are the first."""
    pilot_runs = min(_PILOT, samples // 2)
    runner.planned = samples * (1 + _GUESSED_RATIO * cost_ratio)
    pilot_points = list(random_points(runner, Stream.MULTIFIDELITY, dimension, 0, pilot_runs))
    control = _ControlVariate.fit(runner, high_fidelity, low_fidelity, cost_ratio, pilot_points)

    low_runs = round(samples * control.best_ratio(cost_ratio))
    runner.planned = samples + low_runs * cost_ratio
    high_points = random_points(runner, Stream.MULTIFIDELITY, dimension, pilot_runs, samples)
    high = _joined(control.high, runner.run(high_fidelity, high_points))
    low_points = random_points(runner, Stream.MULTIFIDELITY, dimension, pilot_runs, low_runs)
    low = _joined(control.low, runner.run(low_fidelity, low_points, cost_ratio))

    f = failures(high)
    h = control.failure_probability(low)
    checkpoints = []
    for n in doublings(samples, pilot_runs):
        low_n = n * low_runs // samples
        figures = [_figure(f[:n, output], h[:low_n, output]) for output in range(f.shape[1])]
        checkpoints.append(Checkpoint(n, figures))
    return control.with_pilot(simulation_of("multifidelity", runner, high, checkpoints), low_runs)


def _figure(f: Mask, h: Array) -> Figure:
    """Q for one output, with β = Cov(f, h)/Var h held between 0 and 2.

    β²·Var h is taken as Var f − Var(f − βh), which it equals at the best β.
    """
    n = f.size
    paired = h[:n]
    beta = 0.0
    if paired.var() > 1e-12:
        beta = float(np.clip(np.cov(f, paired)[0, 1] / paired.var(ddof=1), 0, 2))
    value = float(f.mean() + beta * (h.mean() - paired.mean()))

    # Rare disagreements may not have shown yet. So Var(f − βh) is at least what the regression implies, and at least
    # what two disagreements would give.
    residuals = f - beta * paired
    implied_variance = min(float((paired * (1 - paired)).mean()), float(f.var()))
    residual_variance = max(float(residuals.var(ddof=2)), implied_variance, 2 / n)
    variance = residual_variance / n + max(float(f.var()) - residual_variance, 0.0) / h.size

    # A sample variance has 2n/(kurtosis − 1) degrees of freedom; the residuals' is only a part of Var Q.
    kurtosis = float(((residuals - residuals.mean()) ** 4).mean()) / residual_variance**2
    freedom = max(2 * n / max(kurtosis - 1, 2) * (variance * n / residual_variance) ** 2, 5.0)
    return Figure.of(value, variance, freedom, int(f.sum()), n)


def multifidelity_sobol(
    runner: Runner, high_fidelity: Timed, dimension: int, samples: int, low_fidelity: Timed, cost_ratio: float
) -> Simulation:
    """The estimate Q with β = 1, on each of ten scramblings of Sobol' points. The pilot's runs are extra.

    In each replicate, the high-fidelity model takes the first of the low-fidelity one's points.
    """
    size = replicate_size(samples)
    pilot_runs = min(_PILOT // 2, samples // 2)
    runner.planned = samples * (1 + _GUESSED_RATIO * cost_ratio) + pilot_runs
    pilot_points = list(random_points(runner, Stream.SOBOL_PILOT, dimension, 0, pilot_runs))
    control = _ControlVariate.fit(runner, high_fidelity, low_fidelity, cost_ratio, pilot_points)

    # N/n is rounded down to a power of two, since these points lower the error of the low-fidelity mean.
    ratio = 2 ** int(math.log2(control.best_ratio(cost_ratio)))
    runner.planned = pilot_runs + REPLICATES * size * (1 + ratio * cost_ratio)
    high_points = sobol_points(runner, Stream.MULTIFIDELITY_SOBOL, dimension, size, REPLICATES)
    high = runner.run(high_fidelity, high_points)
    low_points = sobol_points(runner, Stream.MULTIFIDELITY_SOBOL, dimension, size * ratio, REPLICATES)
    low = runner.run(low_fidelity, low_points, cost_ratio)

    f = failures(high).reshape(REPLICATES, size, -1)
    h = control.failure_probability(low).reshape(REPLICATES, size * ratio, -1)
    checkpoints = []
    for n in doublings(size, 2):
        replicate_estimates = (f[:, :n] - h[:, :n]).mean(axis=1) + h[:, : n * ratio].mean(axis=1)
        figures = []
        for output in range(f.shape[2]):
            failure_count = int(f[:, :n, output].sum())
            figures.append(Figure.replicated(replicate_estimates[:, output], failure_count, REPLICATES * n))
        checkpoints.append(Checkpoint(REPLICATES * n + pilot_runs, figures))
    low_runs = REPLICATES * size * ratio + pilot_runs
    return control.with_pilot(simulation_of("multifidelity-sobol", runner, high, checkpoints), low_runs)


def _joined(first: Outcomes, second: Outcomes) -> Outcomes:
    return Outcomes(np.vstack([first.values, second.values]), np.concatenate([first.status, second.status]))
