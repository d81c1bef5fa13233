"""How a model's runs ended, and what those without a response do to a probability."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from georel_core.base.probability import Probability
from georel_core.base.text import count

DONE, COLLAPSED, UNCONVERGED = 0, 1, 2
_UNRELIABLE = 0.02


@dataclass(frozen=True)
class RunCounts:
    runs: int
    collapsed: int = 0
    unconverged: int = 0

    @classmethod
    def of(cls, statuses: ArrayLike) -> "RunCounts":
        found = np.asarray(statuses)
        return cls(found.size, int((found == COLLAPSED).sum()), int((found == UNCONVERGED).sum()))

    @property
    def unreliable(self) -> bool:
        return self.unconverged > _UNRELIABLE * self.runs

    def probability(self, exceeded: int) -> Probability:
        """A collapse is a failure. An unconverged run counts as one too, and the interval allows for it being none."""
        certain = exceeded + self.collapsed
        worst = Probability.from_counts(certain + self.unconverged, self.runs)
        return Probability(worst.value, Probability.from_counts(certain, self.runs).low, worst.high)

    @property
    def warnings(self) -> tuple[str, ...]:
        ended = [
            f"{n:,} {how}" for n, how in ((self.collapsed, "collapsed"), (self.unconverged, "did not converge")) if n
        ]
        if not ended:
            return ()
        text = (
            f"Of {count(self.runs, 'run')}, {' and '.join(ended)}. They count as failures in the probability before "
            "any reading; they have no response, so means and curves leave them out."
        )
        return text, *["Over 2 % of the runs did not converge, so this result is unreliable."] * self.unreliable
