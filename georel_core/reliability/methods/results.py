"""What a method returns, and the intervals of its estimates."""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy

from georel_core.base.probability import Probability
from georel_core.base.records import Array
from georel_core.base.run_counts import RunCounts

_FEW = 10  # failures, under which a sample cannot be trusted to know its own variance


@dataclass(frozen=True)
class Figure:
    """A probability, and its variance with the degrees of freedom of that. The variance is None if it is unknown."""

    probability: Probability
    variance: float | None
    freedom: float = 0.0

    @classmethod
    def counted(cls, failures: int, runs: int) -> "Figure":
        share = failures / runs
        freedom = min(2 * failures * (1 - share) / max((1 - 2 * share) ** 2, 1e-9), 1e6)
        return cls(Probability.from_counts(failures, runs), share * (1 - share) / runs or None, freedom)

    @classmethod
    def of(cls, value: float, variance: float, freedom: float, failures: int, runs: int) -> "Figure":
        """Wilson's interval for as many plain runs as would give this variance, with Student's factor.

        With few failures, or few runs that stand, it claims no more than plain sampling would.
        """
        if min(failures, runs - failures) < _FEW or not 0 < value < 1:
            return cls.counted(failures, runs)
        widening = float(scipy.special.stdtrit(freedom, 0.975) / scipy.special.ndtri(0.975)) ** 2
        plain = value * (1 - value) / (variance * widening)
        found = Probability.from_counts(value * plain, plain)
        return cls(Probability(value, found.low, found.high), variance, freedom)

    @classmethod
    def replicated(cls, means: Array, failures: int, runs: int) -> "Figure":
        """From independent replicates. A count cannot be known more finely than to one run in each."""
        finest = (means.size / runs) ** 2 / 12
        variance = max(float(means.var(ddof=1)), finest) / means.size
        return cls.of(float(means.mean()), variance, means.size - 1, failures, runs)

    def allowing_for(self, tally: RunCounts) -> "Figure":
        """The value counts an unconverged run as a failure, and the interval allows for it being none."""
        if not tally.unconverged:
            return self
        doubt = Probability.from_counts(tally.unconverged, tally.runs).high
        widened = replace(self.probability, low=max(self.probability.low - doubt, 0.0))
        return replace(self, probability=widened)


@dataclass(frozen=True)
class Stage:
    """Every output's figure after some of the runs."""

    evaluations: int
    seconds: float
    figures: tuple[Figure, ...]


@dataclass(frozen=True, eq=False)
class Pilot:
    """Both models' outputs on the same points, and what follows from them.

    ``gain`` is the efficiency over plain sampling that they promise at the best allocation, with the measured costs.
    """

    costly: Array
    cheap: Array
    correlation: tuple[float, ...]
    cheap_runs: int
    cost_ratio: float
    gain: float

    @property
    def pays(self) -> bool:
        """A gain of under a tenth is within the noise of a pilot's timing."""
        return self.gain > 1.1


@dataclass(frozen=True, eq=False)
class Simulation:
    """``history`` ends with the result. ``values`` are the model's outputs, where they are a fair sample."""

    method: str
    history: tuple[Stage, ...]
    tally: RunCounts
    seed: int
    warnings: tuple[str, ...] = ()
    values: Array | None = None
    pilot: Pilot | None = None

    @property
    def probabilities(self) -> tuple[Probability, ...]:
        return tuple(figure.probability for figure in self.history[-1].figures)

    @property
    def evaluations(self) -> int:
        return self.history[-1].evaluations

    @property
    def seconds(self) -> float:
        return self.history[-1].seconds

    def efficiency(self, output: int) -> tuple[float, float, float] | None:
        """1/(MSE × seconds), with its 95 % interval from that of the variance. None if no variance could be found."""
        figure = self.history[-1].figures[output]
        if figure.variance is None:
            return None
        value, freedom = 1 / (figure.variance * self.seconds), max(figure.freedom, 1.0)
        low, high = (scipy.special.chdtri(freedom, [0.975, 0.025]) / freedom).tolist()
        return value, value * low, value * high

    def half_widths(self, output: int) -> list[tuple[int, float]]:
        """The runs and the interval's half-width, at each stage that has a variance."""
        known = [(s.evaluations, f.probability) for s in self.history if (f := s.figures[output]).variance]
        return [(runs, (p.high - p.low) / 2) for runs, p in known]

    def rate(self, output: int) -> tuple[float, float] | None:
        """The slope and intercept of log₂ half-width against log₂ runs."""
        known = self.half_widths(output)
        if len(known) < 3 or known[-1][0] < 4 * known[0][0]:
            return None
        x, y = np.log2(known).T
        slope, intercept = np.polyfit(x, y, 1).tolist()
        return slope, intercept


def doublings(total: int, least: int) -> list[int]:
    """Sizes that halve from the total, smallest first."""
    return [total >> k for k in range(max(int(math.log2(total / least)), 0), -1, -1)][-9:]
