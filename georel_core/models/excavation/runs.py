"""Many runs of a staged excavation, whether GeoRel's or the designer's own, and the curves that follow from them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from georel_core.base.records import Array, Indices, Mask
from georel_core.base.run_counts import DONE, RunCounts
from georel_core.reliability.curves.fitting import Fit, fit_curves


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
        return self.deflection_mm.shape[1]

    def finished(self, stage: int) -> Mask:
        return np.asarray(np.isfinite(self.deflection_mm[:, stage, 0]))

    def tally(self, stage: int) -> RunCounts:
        return RunCounts.of(np.where(self.finished(stage), DONE, self.status))

    def largest(self, stage: int) -> tuple[Array, Array]:
        """Of the deflection and of the settlement, for each run."""
        deflection, settlement = (
            one[:, stage].max(axis=1).astype(float) for one in (self.deflection_mm, self.settlement_mm)
        )
        return deflection, settlement

    def means(self, stage: int) -> tuple[float | None, float | None]:
        done, (deflection, settlement) = self.finished(stage), self.largest(stage)
        return (float(deflection[done].mean()), float(settlement[done].mean())) if done.any() else (None, None)

    def curves(self, stage: int, thresholds_mm: Sequence[float]) -> list[Fit]:
        """Of the largest settlement against the wall's true largest deflection."""
        done, (deflection, settlement) = self.finished(stage), self.largest(stage)
        return fit_curves(deflection[done], settlement[done], thresholds_mm, 0.0, self.seed, self.tally(stage))
