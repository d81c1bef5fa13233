"""SOI as its paper computes it: subset simulation at each point, then Kriging and expected improvement."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from georel_core.base.errors import InputError
from georel_core.base.records import Array
from georel_core.base.running import Progress
from georel_core.base.threads import one_blas_thread
from georel_core.models.tunnel import kernels
from georel_core.models.tunnel.beam import geometry
from georel_core.models.tunnel.belief import NO_READINGS, SMALLEST_K, Likelihood
from georel_core.models.tunnel.case import Area, TunnelCase
from georel_core.models.tunnel.ground import unit_settlement
from georel_core.models.tunnel.information import MAP_POINTS, reliability_index, soi_readings
from georel_core.reliability import Inputs
from georel_core.reliability.kriging import Search, maximise
from georel_core.reliability.updating import Update, update

_FACTORS = 2 * kernels.MOST_ZONES
_BUDGET = 60_000  # evaluations at each point, for a CoV of 5 %
_FIRST_GRID = 9


@dataclass(frozen=True, eq=False)
class Sampled:
    """SOI at one point. ``converged`` is false if the sample could not meet its CoV of 5 % within the budget."""

    soi: float
    converged: bool


class DamageModel:
    """1 less the largest share of its limit that any building takes. The inputs are K, V, then each building's own."""

    def __init__(self, case: TunnelCase, building: str | None = None) -> None:
        self.case, self._buildings = case, case.only(building)
        error = {"dist": "lognormal", "mean": 1.0, "sd": case.damage.model_error_sd}
        variables: dict[str, object] = {"K": case.tunnel.trough_width, "V": case.tunnel.volume_loss_percent}
        for one in self._buildings:
            variables |= {f"{one.name} E/G": one.e_over_g, **{f"{one.name} error {i}": error for i in range(_FACTORS)}}
        self.inputs = Inputs(variables)

    def __call__(self, x: Array) -> Array:
        (k, loss), shares = trough_of(x), []
        for i, building in enumerate(self._buildings):
            own = x[:, 2 + i * (1 + _FACTORS) :][:, : 1 + _FACTORS]
            stiffness, factors = np.maximum(own[:, 0], 1e-3), np.ascontiguousarray(own[:, 1:])
            strain = kernels.largest_strain(
                k, loss / 100, stiffness, factors, self.case.tunnel.face_m, *geometry(self.case, building)
            )
            shares.append(100 * strain / building.strain_limit_percent)
        return np.asarray(1 - np.max(shares, axis=0))


def trough_of(x: Array) -> tuple[Array, Array]:
    return np.maximum(x[:, 0], SMALLEST_K), np.maximum(x[:, 1], 0.0)


def updated(model: DamageModel, readings: Array, seed: int) -> Update:
    likelihood = Likelihood(model.case, readings)
    return update(model, model.inputs, lambda x: likelihood.log(*trough_of(x)), seed=seed, budget=5 * _BUDGET)


def sampled_soi(
    model: DamageModel, point: Array, readings: Array = NO_READINGS, seed: int = 0, cov: float = 0.05
) -> Sampled:
    """The sample is grown for the middle of the range of readings, and then serves all 100 of them."""
    case, possible = model.case, soi_readings(model.case)
    (x, y), face, earlier = case.local(point)[0], case.tunnel.face_m, Likelihood(case, readings)

    def log_likelihood(samples: Array) -> Callable[[float | None], Array]:
        k, loss = trough_of(samples)
        before, predicted = earlier.log(k, loss), loss * unit_settlement(case, k, x, y, face)
        return lambda read: before if read is None else before - ((read - predicted) / case.readings.sd_mm) ** 2 / 2

    middle, budget = float(possible.mean()), int(_BUDGET * min((0.05 / cov) ** 2, 8))
    run = update(
        model, model.inputs, lambda samples: log_likelihood(samples)(middle), target_cov=cov, seed=seed, budget=budget
    )
    if not run.weights.size:
        raise InputError("subset simulation found no damage within its budget. Use the exact method.")
    on_failures, on_plain = log_likelihood(run.failures), log_likelihood(run.plain)
    chances = np.clip([run.given(on_failures(read), on_plain(read)) for read in (None, *possible)], 1e-12, 1 - 1e-4)
    index = reliability_index(np.array([chances, 1 - chances]))
    return Sampled(float(np.abs(index[1:] / index[0] - 1).mean()), (run.posterior.cov or 1) <= 0.05)


def kriged_soi(
    model: DamageModel, region: Area, readings: Array = NO_READINGS, seed: int = 0, progress: Progress | None = None
) -> tuple[Search, tuple[str, ...]]:
    """From 81 points, over the same 41 × 41 candidates as the exact map. Returns the search and its warnings."""
    rough = []

    def soi(point: Array, number: int) -> float:
        found = sampled_soi(model, point, readings, 1000 * seed + number)
        rough.append(not found.converged)
        return found.soi

    with one_blas_thread():
        search = maximise(soi, region.grid(MAP_POINTS), region.grid(_FIRST_GRID), progress=progress)
    warnings = [rough_warning(sum(rough), len(rough))] * any(rough)
    warnings += ["The search used all its 100 extra points before the expected improvement died out."] * (
        not search.converged
    )
    return search, tuple(warnings)


def rough_warning(rough: int, total: int) -> str:
    return (
        f"At {rough} of {total} points the sampled probability missed its CoV of 5 %, because the readings in the "
        "range hardly ever happen there. Trust the exact method at those."
    )
