"""What a method returns, and the intervals of its estimates."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy

from georel_core.base.probability import Probability
from georel_core.base.records import Array, Mask
from georel_core.base.run_counts import RunCounts

_FEW = 10  # failures, under which a sample's estimate of its own variance is not trusted
_MOST_STAGES = 9  # in a history


@dataclass(frozen=True)
class Figure:
    """A probability, and its variance with the degrees of freedom of that. The variance is None if it is unknown."""

    probability: Probability
    variance: float | None
    freedom: float = 0.0

    @classmethod
    def counted(cls, failures: int, runs: int) -> "Figure":
        """From n independent runs: the share p with Wilson's interval, and the variance p·(1 − p)/n.

        That variance has 2·n·p·(1 − p)/(1 − 2p)² degrees of freedom. It is unknown if no run failed, or if all did.
        """
        share = failures / runs
        variance = share * (1 - share) / runs
        freedom = min(2 * failures * (1 - share) / max((1 - 2 * share) ** 2, 1e-9), 1e6)
        return cls(Probability.from_counts(failures, runs), variance if variance > 0 else None, freedom)

    @classmethod
    def of(cls, value: float, variance: float, freedom: float, failures: int, runs: int) -> "Figure":
        """Wilson's interval for as many plain runs as would give this variance, with Student's factor.

        With under ten failures, or under ten runs that stand, it is the plain count's figure instead.
        """
        if min(failures, runs - failures) < _FEW or not 0 < value < 1:
            return cls.counted(failures, runs)
        widening = float(scipy.special.stdtrit(freedom, 0.975) / scipy.special.ndtri(0.975)) ** 2
        equivalent_runs = value * (1 - value) / (variance * widening)
        interval = Probability.from_counts(value * equivalent_runs, equivalent_runs)
        return cls(Probability(value, interval.low, interval.high), variance, freedom)

    @classmethod
    def replicated(cls, means: Array, failures: int, runs: int) -> "Figure":
        """From the estimates of m independent replicates: their mean, with the variance s²/m.

        A replicate of n runs counts in steps of 1/n, so s² is at least the variance of that rounding, 1/(12·n²).
        """
        replicates = means.size
        rounding_variance = (replicates / runs) ** 2 / 12
        variance = max(float(means.var(ddof=1)), rounding_variance) / replicates
        return cls.of(float(means.mean()), variance, replicates - 1, failures, runs)

    def allowing_for(self, run_counts: RunCounts) -> "Figure":
        """The figure with its lower limit reduced by the upper 95 % limit of the share of unconverged runs.

        The value counts an unconverged run as a failure, and the interval allows for it being none.
        """
        if not run_counts.unconverged:
            return self
        unconverged_share = Probability.from_counts(run_counts.unconverged, run_counts.runs).high
        widened = replace(self.probability, low=max(self.probability.low - unconverged_share, 0.0))
        return replace(self, probability=widened)


@dataclass(frozen=True)
class Stage:
    """Every output's figure after some of the runs."""

    evaluations: int
    seconds: float
    figures: tuple[Figure, ...]


@dataclass(frozen=True, eq=False)
class Pilot:
    """The high-fidelity (``costly``) and low-fidelity (``cheap``) outputs on the same points, and what follows.

    ``correlation`` is ρ for each output, and ``cost_ratio`` is measured. ``gain`` is the efficiency over plain sampling
    that they promise at the best allocation. ``cheap_runs`` counts the whole method's low-fidelity runs.
    """

    costly: Array
    cheap: Array
    correlation: tuple[float, ...]
    cheap_runs: int
    cost_ratio: float
    gain: float

    @property
    def pays(self) -> bool:
        """Whether the gain is over 1.1. A smaller one is within the noise of a pilot's timing."""
        return self.gain > 1.1


class Efficiency(NamedTuple):
    """1/(variance × seconds), with its 95 % interval."""

    value: float
    low: float
    high: float


class HalfWidth(NamedTuple):
    """Half the width of a probability's 95 % interval, after this many runs."""

    runs: int
    half_width: float


class Rate(NamedTuple):
    """The line log₂ half-width = slope·log₂ runs + intercept. Crude Monte Carlo's slope is −½."""

    slope: float
    intercept: float


@dataclass(frozen=True, eq=False)
class Simulation:
    """``history`` ends with the result. ``values`` are the model's outputs, where they are a fair sample.

    ``tally`` counts how the runs ended. ``finished`` says which of them gave ``values``, unless all did.
    """

    method: str
    history: tuple[Stage, ...]
    tally: RunCounts
    seed: int
    warnings: tuple[str, ...] = ()
    values: Array | None = None
    pilot: Pilot | None = None
    finished: Mask | None = None

    @property
    def probabilities(self) -> tuple[Probability, ...]:
        """For each output, the probability that it is at or below zero."""
        return tuple(figure.probability for figure in self.history[-1].figures)

    @property
    def evaluations(self) -> int:
        """The runs of the model, not counting those of a low-fidelity one."""
        return self.history[-1].evaluations

    @property
    def seconds(self) -> float:
        """The time that the runs and their points took, summed over the workers."""
        return self.history[-1].seconds

    def efficiency(self, output: int) -> Efficiency | None:
        """1/(MSE × seconds), with its 95 % interval from the variance's χ². None if the variance is unknown."""
        figure = self.history[-1].figures[output]
        if figure.variance is None:
            return None
        value = 1 / (figure.variance * self.seconds)
        freedom = max(figure.freedom, 1.0)
        low_factor, high_factor = (scipy.special.chdtri(freedom, [0.975, 0.025]) / freedom).tolist()
        return Efficiency(value, value * low_factor, value * high_factor)

    def half_widths(self, output: int) -> list[HalfWidth]:
        """The runs and the interval's half-width, at each stage that has a variance."""
        half_widths = []
        for stage in self.history:
            figure = stage.figures[output]
            if figure.variance:
                interval = figure.probability
                half_widths.append(HalfWidth(stage.evaluations, (interval.high - interval.low) / 2))
        return half_widths

    def rate(self, output: int) -> Rate | None:
        """The rate of convergence, by least squares. None without three stages that span a fourfold rise in runs."""
        stages = self.half_widths(output)
        if len(stages) < 3 or stages[-1].runs < 4 * stages[0].runs:
            return None
        log_runs, log_half_widths = np.log2(stages).T
        slope, intercept = np.polyfit(log_runs, log_half_widths, 1).tolist()
        return Rate(slope, intercept)


def doublings(total: int, least: int) -> list[int]:
    """The total and up to eight halvings of it that are no smaller than ``least``, smallest first."""
    halvings = max(int(math.log2(total / least)), 0)
    sizes = [total // 2**k for k in range(halvings, -1, -1)]
    return sizes[-_MOST_STAGES:]
