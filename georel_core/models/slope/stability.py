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


@dataclass(frozen=True)
class SlopeModel:
    slope: Slope

    def height(self, x: Array) -> Array:
        water = np.maximum(x[:, -1], 0)
        return water if self.slope.water_height_m is not None else np.minimum(water, 1) * np.maximum(x[:, 1], 1e-6)

    def margin(self, x: Array) -> Array:
        """Resistance less the driving force, over the weight. A ratio of the two would miss a negative resistance."""
        angle, thickness = np.radians(np.clip(x[:, 0], 0, 90)), np.maximum(x[:, 1], 1e-6)
        moist, saturated = np.maximum(x[:, 2], 0.1), np.maximum(x[:, 3], 0.1)
        wet = np.minimum(self.height(x), thickness)
        weight = saturated * wet + moist * (thickness - wet)
        effective = weight - (WATER_KN_M3 if self.slope.buoyancy == "water" else moist) * wet
        friction = effective * np.cos(angle) ** 2 * np.tan(np.radians(np.clip(x[:, 4], 0, 89)))
        return np.asarray((np.maximum(x[:, 5], 0) + friction) / weight - np.sin(2 * angle) / 2)


def slope_curve(case: SlopeCase, samples: int = SAMPLES, seed: int = 0, sampling: Sampling = "auto") -> Fit:
    """The probability of sliding against the water height above the slip surface."""
    model, inputs = SlopeModel(case.slope), case.inputs
    fit = sample_curve(model.margin, model.height, inputs, samples, case.curve.reading_error_m, seed, sampling, 0.0)
    x, warnings = inputs.sample(10_000, seed), list(fit.warnings)
    if (flooded := float(np.mean(model.height(x) > x[:, 1]))) > 0.05:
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

    A known height leaves out what it says of the thickness, so only the factors are of use then.
    """
    if height_m is None:
        return form(SlopeModel(case.slope).margin, case.inputs)
    slope = case.slope.but(water_ratio=None, water_height_m=max(height_m, 0.0))
    kept = [one for one in case.correlations if "water" not in one.first + one.second]
    return form(SlopeModel(slope).margin, Inputs(slope.variables, pairs(kept)))


def paper_samples(case: SlopeCase, runs: int, size: int, seed: int) -> tuple[Array, Mask]:
    """Water heights, and whether each sample slides, for ``runs`` runs of ``size``."""
    model, x = SlopeModel(case.slope), case.inputs.sample(runs * size, seed)
    return model.height(x), model.margin(x) <= 0
