"""What a site's instruments would have read in each run, with their own errors and those of the model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import scipy

from georel_core.base.errors import InputError
from georel_core.base.records import Array, End, Indices
from georel_core.models.excavation.case import Reading
from georel_core.models.excavation.runs import StagedRuns

_MOST_DEPTHS = 80  # a longer survey is thinned to about this many
_RANDOM_MM = 0.09 / np.sqrt(0.5)  # over each metre, from 0.09 mm an interval
_LEAST_LOAD_ERROR_KN_M = 5.0


@dataclass(frozen=True, eq=False)
class Measured:
    """Movement towards the pit. ``fixed_end`` is None if it is absolute, as when the top is surveyed."""

    depth_m: Array
    mm: Array
    fixed_end: End | None


@dataclass(frozen=True)
class Observed:
    """Another instrument's reading in the survey's stage: a load in kN/m, a settlement in mm or a water depth in m.

    A load is the force in a ``column`` of the runs, a settlement lies at ``distance_m`` behind the wall, and a water
    depth is the ``input`` of that name.
    """

    name: str
    kind: Literal["load", "settlement", "water"]
    value: float
    column: int = 0
    distance_m: float = 0.0
    input: str = ""


class AsRead(NamedTuple):
    """The depths that the casing shares with the wall, its readings there, every run's, and a note on their zero."""

    depth_m: Array
    survey_mm: Array
    runs_mm: Array
    note: str


def casing_as_read(runs: StagedRuns, finished: Indices, measured: Measured, stage: int, settings: Reading) -> AsRead:
    """What this casing would have read in each run: the wall's deflection, with the model's and the probe's errors."""
    top_m, toe_m = runs.depth_m[[0, -1]]
    rows = _rows_on_wall(measured, top_m, toe_m)
    depth_m = measured.depth_m[rows]
    fixed_m = measured.depth_m[0] if measured.fixed_end == "top" else measured.depth_m[-1]
    deflection_at = scipy.interpolate.CubicSpline(
        runs.depth_m, runs.deflection_mm[finished, stage].astype(float), axis=1
    )
    rng = np.random.default_rng([runs.seed, 3])

    # The model's error is drawn at the readings' depths and, in a last column, at the casing's fixed end.
    with_fixed_end = np.append(depth_m, np.clip(fixed_m, top_m, toe_m))
    largest_mm = np.abs(deflection_at(depth_m)).max(axis=1, keepdims=True)
    error_mm = _model_errors(with_fixed_end, toe_m - top_m, largest_mm, settings, rng)
    wall_mm = deflection_at(with_fixed_end) + error_mm
    runs_mm = wall_mm[:, :-1]

    if measured.fixed_end is None:
        note = "The survey is taken as absolute movement."
    elif fixed_m > toe_m + 1:
        note = "The survey is taken as absolute movement, since the casing runs below the wall."
    else:
        runs_mm = runs_mm - wall_mm[:, -1:]
        note = (
            f"The casing is taken as still at {fixed_m:g} m, where the wall moves, so the runs are read relative to "
            "that depth too."
        )
    runs_mm = runs_mm + _probe_errors(np.abs(depth_m - fixed_m), finished.size, settings, rng)
    return AsRead(depth_m, measured.mm[rows], runs_mm, note)


def _rows_on_wall(measured: Measured, top_m: float, toe_m: float) -> Indices:
    """The survey's rows within the wall's depth. If they are thinned, the last and the largest stay."""
    on_wall = np.flatnonzero((measured.depth_m >= top_m - 1e-6) & (measured.depth_m <= toe_m + 1e-6))
    if on_wall.size < 3 or np.ptp(measured.depth_m[on_wall]) < (toe_m - top_m) / 3:
        raise InputError(
            f"the survey must cover at least a third of the wall, which runs from {top_m:g} to {toe_m:g} m."
        )
    thinned = on_wall[:: on_wall.size // _MOST_DEPTHS + 1]
    largest = on_wall[measured.mm[on_wall].argmax()]
    return np.union1d(thinned, [on_wall[-1], largest])


def _model_errors(
    depth_m: Array, wall_length_m: float, largest_mm: Array, settings: Reading, rng: np.random.Generator
) -> Array:
    """A smooth normal error for each run, as (runs, depths), in mm.

    Its sd is √(model_error_mm² + (model_error_share·largest deflection)²), and its correlation is exp(−(Δz/ℓ)²) with
    ℓ a fifth of the wall's length.
    """
    correlation = np.exp(-(((depth_m[:, None] - depth_m) / (wall_length_m / 5)) ** 2))
    factor = np.linalg.cholesky(correlation + 1e-8 * np.eye(depth_m.size))
    sd_mm = np.hypot(settings.model_error_mm, settings.model_error_share * largest_mm)
    return (sd_mm * rng.standard_normal((len(largest_mm), depth_m.size))) @ factor.T


def _probe_errors(from_fixed_end_m: Array, run_count: int, settings: Reading, rng: np.random.Generator) -> Array:
    """The probe's error for each run, as (runs, depths), in mm.

    It is a lean with an sd of half the stated accuracy, and a random walk, both from the fixed end, with an
    independent 0.1 mm at each depth.
    """
    depth_count = from_fixed_end_m.size
    lean_mm = settings.accuracy / 2 * rng.standard_normal((run_count, 1)) * from_fixed_end_m
    walk_covariance = _RANDOM_MM**2 * np.minimum.outer(from_fixed_end_m, from_fixed_end_m)
    factor = np.linalg.cholesky(walk_covariance + 0.01 * np.eye(depth_count))
    return lean_mm + rng.standard_normal((run_count, depth_count)) @ factor.T


def others_as_read(
    runs: StagedRuns, finished: Indices, others: Sequence[Observed], stage: int, settings: Reading
) -> list[Array | None]:
    """For each instrument, its reading in every run. None where the runs do not give it.

    The model's error is one share of the settlement for all the points, and half of the variance of the loads' errors
    is common to them, so that many instruments do not average it away.
    """
    rng = np.random.default_rng([runs.seed, 4])
    of_trough, of_loads = rng.standard_normal((2, finished.size))
    troughs_mm = runs.settlement_mm[finished, stage].astype(float)
    gives_trough = runs.distance_m.size > 2 and not runs.heaves(stage)
    readings: list[Array | None] = []
    for other in others:
        own = rng.standard_normal(finished.size)
        if other.kind == "load" and runs.forces is not None:
            load = runs.forces[finished, stage, other.column]
            readings.append(
                load * np.exp(settings.load_error_share * (own + of_loads) / np.sqrt(2))
                + _LEAST_LOAD_ERROR_KN_M * rng.standard_normal(finished.size)
            )
        elif (
            other.kind == "settlement"
            and gives_trough
            and runs.distance_m[0] <= other.distance_m <= runs.distance_m[-1]
        ):
            true_mm = scipy.interpolate.make_interp_spline(runs.distance_m, troughs_mm.T, k=1)(other.distance_m)
            share = settings.settlement_error_share
            own_mm = np.hypot(settings.settlement_error_mm, share / 2 * troughs_mm.max(axis=1)) * own
            readings.append(true_mm * np.exp(share * of_trough) + own_mm)
        elif other.kind == "water" and other.input in runs.inputs:
            readings.append(runs.inputs[other.input][finished] + settings.water_error_m * own)
        else:
            readings.append(None)
    return readings
