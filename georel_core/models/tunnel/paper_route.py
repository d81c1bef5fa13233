"""SOI as its paper computes it: subset simulation at each point, then Kriging and expected improvement."""

from dataclasses import dataclass

import numpy as np

from georel_core.base.errors import InputError
from georel_core.base.records import Array
from georel_core.base.running import Progress
from georel_core.base.threads import one_blas_thread
from georel_core.models.tunnel import kernels
from georel_core.models.tunnel.beam import SMALLEST_E_OVER_G, geometry
from georel_core.models.tunnel.belief import NO_READINGS, SMALLEST_K, Likelihood
from georel_core.models.tunnel.case import Area, TunnelCase
from georel_core.models.tunnel.ground import unit_settlement
from georel_core.models.tunnel.information import MAP_POINTS, reliability_index, soi_readings
from georel_core.reliability import Inputs
from georel_core.reliability.kriging import Search, maximise
from georel_core.reliability.updating import Update, update

_TROUGH_INPUTS = 2  # K and V
_ERROR_FACTORS = 2 * kernels.MOST_ZONES  # for each zone's bending and diagonal strains
_INPUTS_A_BUILDING = 1 + _ERROR_FACTORS
_TARGET_COV = 0.05
_BUDGET = 60_000  # evaluations at each point, for that CoV
_FIRST_GRID = 9


@dataclass(frozen=True, eq=False)
class Sampled:
    """SOI at one point. ``converged`` is false if the sample could not meet its CoV of 5 % within the budget."""

    soi: float
    converged: bool


class DamageModel:
    """The limit state g = 1 − max(strain / limit) over the buildings, so that g ≤ 0 is damage.

    The inputs are K and V in per cent, then each building's E/G and its lognormal error factors.
    """

    def __init__(self, case: TunnelCase, building: str | None = None) -> None:
        self.case = case
        self._buildings = case.only(building)
        error_factor = {"dist": "lognormal", "mean": 1.0, "sd": case.damage.model_error_sd}
        variables: dict[str, object] = {"K": case.tunnel.trough_width, "V": case.tunnel.volume_loss_percent}
        for wall in self._buildings:
            variables[f"{wall.name} E/G"] = wall.e_over_g
            for factor in range(_ERROR_FACTORS):
                variables[f"{wall.name} error {factor}"] = error_factor
        self.inputs = Inputs(variables)

    def __call__(self, x: Array) -> Array:
        """g for each row of inputs."""
        k, loss_percent = trough_of(x)
        face = self.case.tunnel.face_m
        shares_of_limit = []
        for number, building in enumerate(self._buildings):
            first = _TROUGH_INPUTS + number * _INPUTS_A_BUILDING
            e_over_g = np.maximum(x[:, first], SMALLEST_E_OVER_G)
            error_factors = np.ascontiguousarray(x[:, first + 1 : first + _INPUTS_A_BUILDING])
            strain = kernels.largest_strain(
                k, loss_percent / 100, e_over_g, error_factors, face, *geometry(self.case, building)
            )
            shares_of_limit.append(100 * strain / building.strain_limit_percent)
        return np.asarray(1 - np.max(shares_of_limit, axis=0))


def trough_of(x: Array) -> tuple[Array, Array]:
    """K and V in per cent from rows of the model's inputs, kept within their physical range."""
    return np.maximum(x[:, 0], SMALLEST_K), np.maximum(x[:, 1], 0.0)


def updated(model: DamageModel, readings: Array, seed: int) -> Update:
    """The probability of damage before and after the readings, by subset simulation."""
    likelihood = Likelihood(model.case, readings)
    return update(model, model.inputs, lambda x: likelihood.log(*trough_of(x)), seed=seed, budget=5 * _BUDGET)


@dataclass(frozen=True, eq=False)
class _NextReading:
    """For each sample: the log-likelihood of the readings so far, and the settlement predicted at the new point."""

    log_likelihood_so_far: Array
    predicted_mm: Array
    sd_mm: float

    def log_likelihood(self, reading_mm: float) -> Array:
        """That of the readings so far and this one together."""
        return self.log_likelihood_so_far - ((reading_mm - self.predicted_mm) / self.sd_mm) ** 2 / 2


def sampled_soi(
    model: DamageModel, point: Array, readings: Array = NO_READINGS, seed: int = 0, cov: float = _TARGET_COV
) -> Sampled:
    """SOI = mean |β(z)/β − 1| at one point in plan, by sampling.

    The sample is grown for the middle of the range of readings z, and then serves all 100 of them.
    """
    case = model.case
    possible_readings = soi_readings(case.readings)
    x, y = case.local(point)[0]
    earlier = Likelihood(case, readings)

    def next_reading(samples: Array) -> _NextReading:
        k, loss = trough_of(samples)
        predicted_mm = loss * unit_settlement(case, k, x, y, case.tunnel.face_m)
        return _NextReading(earlier.log(k, loss), predicted_mm, case.readings.sd_mm)

    def mid_range_log_likelihood(samples: Array) -> Array:
        return next_reading(samples).log_likelihood(float(possible_readings.mean()))

    budget = int(_BUDGET * min((_TARGET_COV / cov) ** 2, 8))
    run = update(model, model.inputs, mid_range_log_likelihood, target_cov=cov, seed=seed, budget=budget)
    if not run.weights.size:
        raise InputError("subset simulation found no damage within its budget. Use the exact method.")

    failures = next_reading(run.failures)
    plain = next_reading(run.plain)
    before = run.given(failures.log_likelihood_so_far, plain.log_likelihood_so_far)
    after = [run.given(failures.log_likelihood(z), plain.log_likelihood(z)) for z in possible_readings]
    probabilities = np.clip([before, *after], 1e-12, 1 - 1e-4)
    indices = reliability_index(np.array([probabilities, 1 - probabilities]))
    r_up = np.abs(indices[1:] / indices[0] - 1)
    converged = (run.posterior.cov or 1) <= _TARGET_COV
    return Sampled(float(r_up.mean()), converged)


def kriged_soi(
    model: DamageModel, region: Area, readings: Array = NO_READINGS, seed: int = 0, progress: Progress | None = None
) -> tuple[Search, tuple[str, ...]]:
    """The search for the largest SOI in a region, and its warnings.

    It starts from 9 × 9 points, and adds others from the 41 × 41 of the exact map by expected improvement.
    """
    unconverged = []

    def soi(point: Array, number: int) -> float:
        sampled = sampled_soi(model, point, readings, 1000 * seed + number)
        unconverged.append(not sampled.converged)
        return sampled.soi

    with one_blas_thread():
        search = maximise(soi, region.grid(MAP_POINTS), region.grid(_FIRST_GRID), progress=progress)
    warnings = []
    if any(unconverged):
        warnings.append(unconverged_warning(sum(unconverged), len(unconverged)))
    if not search.converged:
        warnings.append("The search used all its 100 extra points before the expected improvement died out.")
    return search, tuple(warnings)


def unconverged_warning(unconverged: int, total: int) -> str:
    """The warning that so many of the sampled points missed their CoV."""
    return (
        f"At {unconverged} of {total} points the sampled probability missed its CoV of 5 %, because the readings in "
        "the range hardly ever happen there. Trust the exact method at those."
    )
