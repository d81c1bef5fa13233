"""Many runs of a staged excavation, whether GeoRel's or the designer's own, and the curves that follow from them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from georel_core.base.probability import Probability
from georel_core.base.records import Array, Indices, Mask
from georel_core.base.run_counts import DONE, RunCounts
from georel_core.reliability.curves.curve import Curve
from georel_core.reliability.curves.fitting import Fit, fit_curves

_HEAVE_MM = 2.0
NO_SETTLEMENT = "The ground behind the wall heaves, so this model cannot give its settlement."


def heaves(settlement_mm: Array) -> Mask:
    """Whether each trough, in the last dimension, rises anywhere by over 2 mm and by more than it settles."""
    return np.asarray(-settlement_mm.min(axis=-1) > np.maximum(settlement_mm.max(axis=-1), _HEAVE_MM))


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
    ``forces`` is (runs, stages, the case's capacities), where the runs give them. The methods count stages from 0.
    """

    depth_m: Array
    distance_m: Array
    deflection_mm: Array
    settlement_mm: Array
    status: Indices
    inputs: dict[str, Array]
    seed: int
    deformed: Deformed | None = None
    forces: Array | None = None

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

    def prior(self, stage: int, limit_mm: float) -> Probability | None:
        """That the largest settlement is over a limit at the end of a stage, before any reading. None if it heaves."""
        if self.heaves(stage):
            return None
        return self.tally(stage).probability(int((self.largest(stage).settlement_mm > limit_mm).sum()))

    def heave_mm(self, stage: int) -> float | None:
        """The mean of the largest rise behind the wall."""
        troughs = self.settlement_mm[self.finished(stage), stage]
        return float(np.maximum(-troughs.min(axis=1), 0).mean()) if troughs.size else None

    def heaves(self, stage: int) -> bool:
        """Whether the ground behind the wall rises in so many of GeoRel's runs that they cannot give its settlement."""
        troughs = self.settlement_mm[self.finished(stage), stage]
        return self.deformed is not None and troughs.size > 0 and bool(heaves(troughs).mean() > 0.25)

    def force(self, stage: int, column: int, capacity: float | None) -> tuple[Array, Probability | None]:
        """Its 5, 50 and 95 % points in the runs that finish, and the probability that it is over any capacity."""
        assert self.forces is not None
        values = self.forces[self.finished(stage), stage, column]
        over = self.tally(stage).probability(int((values > capacity).sum())) if capacity else None
        return np.quantile(values, [0.05, 0.5, 0.95]) if values.size else np.full(3, np.nan), over

    def means(self, stage: int) -> Means:
        """The mean largest deflection and settlement at the end of a stage."""
        finished = self.finished(stage)
        if not finished.any():
            return Means(None, None)
        deflection_mm, settlement_mm = self.largest(stage)
        return Means(float(deflection_mm[finished].mean()), float(settlement_mm[finished].mean()))

    def curves(self, stage: int, thresholds_mm: Sequence[float], read_mm: Array | None = None) -> list[Fit]:
        """For each threshold, P(largest settlement > threshold | the wall's largest deflection) in a stage.

        That is the true one, unless ``read_mm`` gives what a casing reads in each run that finishes.
        """
        finished = self.finished(stage)
        deflection_mm, settlement_mm = (each[finished] for each in self.largest(stage))
        monitored = deflection_mm if read_mm is None else read_mm
        fits = fit_curves(monitored, settlement_mm, thresholds_mm, 0.0, self.seed, self.tally(stage))
        if self.heaves(stage):
            return [Fit(fit.prior, Curve.empty(), fit.samples, fit.seed, (NO_SETTLEMENT,)) for fit in fits]
        return fits
