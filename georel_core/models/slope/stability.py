"""The infinite slope with seepage parallel to its face (after Ching and Hsieh 2006, with buoyancy corrected).

With h of water in a layer H thick, the slip surface carries W = γsat·h + γ·(H − h), of which W′ = W − γw·h is
effective. It slides when c + W′·cos²β·tan φ ≤ W·sin β·cos β.
"""

from dataclasses import dataclass, replace

import numpy as np

from georel_core.base.random_input import pairs
from georel_core.base.records import Array, Mask
from georel_core.base.units import WATER_KN_M3
from georel_core.models.slope.case import Slope, SlopeCase
from georel_core.reliability.curves.fitting import Fit
from georel_core.reliability.curves.sampled import Sampling, sample_curve
from georel_core.reliability.first_order import FirstOrder, form
from georel_core.reliability.inputs import Inputs

SAMPLES = 400_000

# The columns of a sample, in the order of Slope.variables.
_ANGLE, _THICKNESS, _UNIT_WEIGHT, _SATURATED_UNIT_WEIGHT, _FRICTION, _COHESION, _WATER = range(7)
_WATER_INPUTS = {"water_ratio", "water_height_m"}
_THINNEST_M = 1e-6


@dataclass(frozen=True)
class SlopeModel:
    """The slope as functions of rows of its inputs. A value drawn outside its physical range is taken at the bound."""

    slope: Slope

    def height(self, x: Array) -> Array:
        """The water's height h above the slip surface in metres: an input of its own, or a share of the thickness."""
        water = np.maximum(x[:, _WATER], 0)
        if self.slope.water_height_m is not None:
            return water
        return np.minimum(water, 1) * np.maximum(x[:, _THICKNESS], _THINNEST_M)

    def margin(self, x: Array) -> Array:
        """g = (c + W′·cos²β·tan φ)/W − sin β·cos β, so that g ≤ 0 slides.

        It is a difference, because a ratio of the resisting and driving forces would miss a negative resistance.
        """
        angle = np.radians(np.clip(x[:, _ANGLE], 0, 90))
        thickness = np.maximum(x[:, _THICKNESS], _THINNEST_M)
        unit_weight = np.maximum(x[:, _UNIT_WEIGHT], 0.1)
        saturated_unit_weight = np.maximum(x[:, _SATURATED_UNIT_WEIGHT], 0.1)
        friction_angle = np.radians(np.clip(x[:, _FRICTION], 0, 89))
        cohesion = np.maximum(x[:, _COHESION], 0)

        submerged = np.minimum(self.height(x), thickness)
        weight = saturated_unit_weight * submerged + unit_weight * (thickness - submerged)
        if self.slope.buoyancy == "water":
            effective_weight = weight - WATER_KN_M3 * submerged
        else:  # as the paper prints its Eq. 10, with the soil's unit weight in place of water's
            effective_weight = weight - unit_weight * submerged
        friction = effective_weight * np.cos(angle) ** 2 * np.tan(friction_angle)
        return np.asarray((cohesion + friction) / weight - np.sin(2 * angle) / 2)


def slope_curve(case: SlopeCase, samples: int = SAMPLES, seed: int = 0, sampling: Sampling = "auto") -> Fit:
    """The probability of sliding against the water height above the slip surface."""
    model = SlopeModel(case.slope)
    inputs = case.inputs
    fit = sample_curve(model.margin, model.height, inputs, samples, case.curve.reading_error_m, seed, sampling, 0.0)

    warnings = list(fit.warnings)
    x = inputs.sample(10_000, seed)
    flooded = float(np.mean(model.height(x) > x[:, _THICKNESS]))
    if flooded > 0.05:
        warnings.append(
            f"In {100 * flooded:.0f} % of samples the water is above the ground; it is taken as at the surface."
        )
    if case.slope.buoyancy == "as-printed":
        warnings.append(
            "Buoyancy is as the paper prints it, with the soil's weight for water's. It is for comparison only."
        )
    return replace(fit, warnings=tuple(warnings))


def influence(case: SlopeCase, height_m: float | None = None) -> FirstOrder:
    """FORM, before any reading or with the water at a known height.

    Fixing the height ignores what it says of the layer's thickness, so only the influence factors are of use then,
    and not the probability.
    """
    if height_m is None:
        return form(SlopeModel(case.slope).margin, case.inputs)
    slope = case.slope.but(water_ratio=None, water_height_m=max(height_m, 0.0))
    without_water = [pair for pair in case.correlations if _WATER_INPUTS.isdisjoint((pair.first, pair.second))]
    return form(SlopeModel(slope).margin, Inputs(slope.variables, pairs(without_water)))


def paper_samples(case: SlopeCase, runs: int, size: int, seed: int) -> tuple[Array, Mask]:
    """Water heights, and whether each sample slides, for ``runs`` runs of ``size`` samples."""
    model = SlopeModel(case.slope)
    x = case.inputs.sample(runs * size, seed)
    return model.height(x), model.margin(x) <= 0
