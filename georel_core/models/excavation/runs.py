"""Many runs of a staged excavation, whether GeoRel's or the designer's own, and the curves that follow from them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from georel_core.base.probability import Probability
from georel_core.base.records import Array, Indices, Mask
from georel_core.base.run_counts import DONE, RunCounts
from georel_core.reliability.curves.fitting import Fit, fit_curves


class Largest(NamedTuple):
    """Each run's largest deflection and settlement in one stage. They are NaN for a run that did not finish it."""

    deflection_mm: Array
    settlement_mm: Array


class Means(NamedTuple):
    """The means of ``Largest`` over the runs that finished the stage, or None if none did."""

    deflection_mm: float | None
    settlement_mm: float | None


@dataclass(frozen=True, eq=False)
class Deformed:
    """The run with every input at its median: its mesh's corners, and how they have moved in each stage, in mm."""

    nodes: Array
    quads: Indices
    moved_mm: Array


@dataclass(frozen=True, eq=False)
class StagedRuns:
    """``deflection_mm`` is (runs, stages, depths), towards the pit, and ``settlement_mm`` (runs, stages, distances).

    Both are NaN from the stage that a run did not finish, and ``status`` says why. ``inputs`` holds the random ones.
    The methods count stages from 0.
    """

    depth_m: Array
    distance_m: Array
    deflection_mm: Array
    settlement_mm: Array
    status: Indices
    inputs: dict[str, Array]
    seed: int
    deformed: Deformed | None = None

    @property
    def stages(self) -> int:
        """The number of stages."""
        return self.deflection_mm.shape[1]

    def finished(self, stage: int) -> Mask:
        """Which runs reached the end of a stage."""
        return np.asarray(np.isfinite(self.deflection_mm[:, stage, 0]))

    def tally(self, stage: int) -> RunCounts:
        """How the runs stood at the end of a stage. One that failed only later counts as done."""
        return RunCounts.of(np.where(self.finished(stage), DONE, self.status))

    def largest(self, stage: int) -> Largest:
        """Each run's largest deflection towards the pit, and its largest settlement, at the end of a stage."""
        return Largest(
            deflection_mm=self.deflection_mm[:, stage].max(axis=1).astype(float),
            settlement_mm=self.settlement_mm[:, stage].max(axis=1).astype(float),
        )

    def prior(self, stage: int, limit_mm: float) -> Probability:
        """That the largest settlement is over a limit at the end of a stage, before any reading."""
        return self.tally(stage).probability(int((self.largest(stage).settlement_mm > limit_mm).sum()))

    def means(self, stage: int) -> Means:
        """The mean largest deflection and settlement at the end of a stage."""
        finished = self.finished(stage)
        if not finished.any():
            return Means(None, None)
        deflection_mm, settlement_mm = self.largest(stage)
        return Means(float(deflection_mm[finished].mean()), float(settlement_mm[finished].mean()))

    def curves(self, stage: int, thresholds_mm: Sequence[float]) -> list[Fit]:
        """For each threshold, P(largest settlement > threshold | the wall's true largest deflection) in a stage."""
        finished = self.finished(stage)
        deflection_mm, settlement_mm = self.largest(stage)
        reading_error = 0.0
        return fit_curves(
            deflection_mm[finished], settlement_mm[finished], thresholds_mm, reading_error, self.seed, self.tally(stage)
        )
