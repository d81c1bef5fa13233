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
    """How many runs there were, and how many of them gave no response."""

    runs: int
    collapsed: int = 0
    unconverged: int = 0

    @classmethod
    def of(cls, statuses: ArrayLike) -> "RunCounts":
        """From each run's ``DONE``, ``COLLAPSED`` or ``UNCONVERGED``."""
        status = np.asarray(statuses)
        return cls(status.size, int((status == COLLAPSED).sum()), int((status == UNCONVERGED).sum()))

    @property
    def unreliable(self) -> bool:
        """Whether over 2 % of the runs did not converge."""
        return self.unconverged > _UNRELIABLE * self.runs

    def probability(self, exceeded: int) -> Probability:
        """A collapse is a failure. An unconverged run counts as one too, and the interval allows for it being none."""
        certain = exceeded + self.collapsed
        worst = Probability.from_counts(certain + self.unconverged, self.runs)
        best = Probability.from_counts(certain, self.runs)
        return Probability(worst.value, best.low, worst.high)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the runs without a response do to the result; none if every run has one."""
        return self.warnings_with(0)

    def warnings_with(self, read: int) -> tuple[str, ...]:
        """The same, where this many of them have a reading from before they were lost."""
        endings = []
        if self.collapsed:
            endings.append(f"{self.collapsed:,} collapsed")
        if self.unconverged:
            endings.append(f"{self.unconverged:,} did not converge")
        if not endings:
            return ()
        in_curves = "they have no response, so means and curves leave them out"
        if read:
            in_curves = f"a curve counts the {read:,} that have a reading as failures at it"
        warnings = [
            f"Of {count(self.runs, 'run')}, {' and '.join(endings)}. They count as failures in the probability before "
            f"any reading; {in_curves}."
        ]
        if self.unreliable:
            warnings.append("Over 2 % of the runs did not converge, so this result is unreliable.")
        return tuple(warnings)
