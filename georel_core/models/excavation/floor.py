"""Whether the floor of the pit stands. Each check is a factor of safety, and the floor fails under 1."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from georel_core.base.records import Array
from georel_core.base.units import WATER_KN_M3
from georel_core.models.excavation.case import ExcavationCase
from georel_core.models.excavation.model import ExcavationModel
from georel_core.models.excavation.section import Side
from georel_core.models.excavation.water import initial_pore, pumped
from georel_core.models.ground import AtRest, at_rest
from georel_core.models.layers import Values, of_layer

_CEMENTED_KPA = 25.0  # ground with so much cohesion does not boil
_TIGHTER = 100  # a layer seals one under it that is so many times as permeable
_LARGEST = 99.0
USUAL = {"basal heave": 1.2, "piping": 1.5, "uplift": 1.2}  # the least factors that Ou (2006) asks for
_ARC = np.linspace(0, 1, 101)[:-1] + 0.005


@dataclass(frozen=True)
class Floor:
    """Each is None where it does not apply."""

    heave_factor: float | None
    piping_factor: float | None
    uplift_factor: float | None

    @property
    def factors(self) -> dict[str, float]:
        """Those that apply, by name."""
        named = {"basal heave": self.heave_factor, "piping": self.piping_factor, "uplift": self.uplift_factor}
        return {name: factor for name, factor in named.items() if factor is not None}

    @property
    def failure(self) -> str:
        """How it fails, in a few words; empty if it does not."""
        failed = [f"{name} (factor {factor:.2f})" for name, factor in self.factors.items() if factor < 1]
        return f"the floor fails by {' and '.join(failed)}" if failed else ""

    @property
    def shortfall(self) -> str:
        """The factors that are over 1 but under what is usual, in a few words; empty if none is."""
        low = [
            f"{factor:.2f} against {name}, where {USUAL[name]:g} is usual"
            for name, factor in self.factors.items()
            if 1 <= factor < USUAL[name]
        ]
        return f"the floor's factor is {' and '.join(low)}" if low else ""


def floor_of(model: ExcavationModel, values: Values, stage: int) -> Floor:
    """In one stage, counted from 0, at whichever wall is worse. A berm is left out."""
    walls = list(zip(model.section.sides, model.case.toes_m, strict=True))
    heave = [_heave(model.case, values, stage, side, toe_m) for side, toe_m in walls]
    piping = [_piping(model, values, stage, side, toe_m) for side, toe_m in walls]
    return Floor(_least(heave), _least(piping), _uplift(model, values, stage))


def _least(factors: Iterable[float | None]) -> float | None:
    return min((min(factor, _LARGEST) for factor in factors if factor is not None), default=None)


def _ground(case: ExcavationCase, values: Values, depth_m: Array) -> tuple[AtRest, Array]:
    """At rest at some depths, and its pore pressure."""
    layer = np.searchsorted([each.bottom_m for each in case.layers[:-1]], depth_m)
    pore = initial_pore(case, values, layer, depth_m)
    return at_rest(case.layers, [of_layer(each, values) for each in case.layers], layer, depth_m, pore), pore


def _overburden(case: ExcavationCase, values: Values, stage: int, depth_m: Array) -> Array:
    """The total vertical stress under the floor, with any water that stands on it."""
    pit = case.excavation
    boundaries = np.array([0, *(each.bottom_m for each in case.layers)])
    weights = [values[f"{each.name}.unit_weight_kn_m3"] for each in case.layers]
    total = np.append(0, np.cumsum(weights * np.diff(boundaries)))
    water_kpa = WATER_KN_M3 * max(pit.stages_m[stage] - pit.water_level_m(stage), 0)
    return np.asarray(
        np.interp(depth_m, boundaries, total) - np.interp(pit.stages_m[stage], boundaries, total) + water_kpa
    )


def _heave(case: ExcavationCase, values: Values, stage: int, side: Side, toe_m: float) -> float | None:
    """The slip circle about the lowest support and through the toe (Ou 2006), if it meets undrained ground:

        F = R²·∫ s dθ / (σ·R²/2)

    σ is the weight above the floor's level outside, less any water inside. The arc runs from the floor, under the toe,
    and up to the support's level. s is su, or c′·cos φ′ + p′·sin φ′ with the mean stress at rest p′ in the plane; in
    drained ground under the pit, p′ is less by the share of its weight that has been dug away.
    """
    dig_m = case.excavation.stages_m[stage]
    other_wall = "far" if side.outward > 0 else "near"
    in_place = [each for each in case.supports if each.is_in_place(stage) and each.wall != other_wall]
    centre_m = max((support.depth_m for support in in_place), default=dig_m)
    radius_m = toe_m - centre_m
    inside = np.arccos((dig_m - centre_m) / radius_m)
    angle = -inside + _ARC * (inside + np.pi / 2)  # from straight down, and negative under the pit
    depth_m = centre_m + radius_m * np.cos(angle)
    ground, pore = _ground(case, values, depth_m)
    is_drained = np.array([each.drained for each in case.layers])[ground.layer]
    if is_drained[depth_m > dig_m].all():
        return None
    relief_kpa = -_overburden(case, values, stage, np.zeros(1))[0]
    mean_kpa = (ground.vertical + ground.horizontal) / 2
    mean_kpa *= np.where(is_drained & (angle < 0), np.clip(1 - relief_kpa / (ground.vertical + pore + 1e-9), 0, 1), 1)
    friction = np.radians(ground.friction)
    strength_kpa = ground.cohesion * np.cos(friction) + mean_kpa * np.sin(friction)
    surcharged = case.excavation if side.outward > 0 or case.far_side is None else case.far_side
    nearest_m, furthest_m = np.clip(surcharged.surcharge_m, 0, radius_m)
    load_kpa = relief_kpa + values[side.surcharge] * (furthest_m**2 - nearest_m**2) / radius_m**2
    return float(2 * strength_kpa.mean() * (inside + np.pi / 2) / max(load_kpa, 1e-9))


def _under_pit(
    model: ExcavationModel, values: Values, stage: int, level_m: float
) -> tuple[Array, Array, AtRest, Array]:
    """The integration points under the floor: their x, depth, ground, and pore pressure with the water at a level."""
    pit = model.case.excavation
    x, y = model.section.layout.soil.places.T
    under = np.flatnonzero(model.section.in_pit(x) & (-y > pit.stages_m[stage]))
    ground, pore = _ground(model.case, values, -y[under])
    shares = model.drawdown[pit.stages_m[stage]][under]
    return x[under], -y[under], ground, pumped(pore, -y[under], shares, level_m)


def _piping(model: ExcavationModel, values: Values, stage: int, side: Side, toe_m: float) -> float | None:
    """Terzaghi's prism beside the wall, half as wide as the wall's embedment, in loose ground that reaches the floor:

        F = (σv − u₀)/(u − u₀)

    u is the mean pore pressure on its base, and u₀ is what the water in the pit would give with no flow. It is the
    least for any base down to the toe. The water is taken up to the floor, as sumps leave it.
    """
    case = model.case
    dig_m = case.excavation.stages_m[stage]
    level_m = min(case.excavation.water_level_m(stage), dig_m)
    x, depth_m, ground, pore = _under_pit(model, values, stage, level_m)
    distance_m = np.abs(x - side.x_m)
    is_loose = np.array([each.drained for each in case.layers])[ground.layer] & (ground.cohesion < _CEMENTED_KPA)
    bottom_m = min(depth_m[~is_loose].min(initial=np.inf), toe_m)
    is_beside = distance_m <= max((toe_m - dig_m) / 2, distance_m.min() + 1e-6)
    factors = []
    for base_m in np.unique(depth_m[depth_m < bottom_m].round(6)):
        still_kpa = WATER_KN_M3 * (base_m - level_m)
        excess_kpa = pore[is_beside & (np.abs(depth_m - base_m) < 1e-5)].mean() - still_kpa
        if excess_kpa > 1e-3:
            factors.append(float((_overburden(case, values, stage, base_m) - still_kpa) / excess_kpa))
    return _least(factors)


def _uplift(model: ExcavationModel, values: Values, stage: int) -> float | None:
    """F = σv/u at the top of each layer that is sealed by a much tighter one under the floor. It leaves out shear."""
    case = model.case
    _, depth_m, ground, pore = _under_pit(model, values, stage, case.excavation.water_level_m(stage))
    factors = []
    for number, (seal, aquifer) in enumerate(zip(case.layers, case.layers[1:], strict=False), 1):
        rows = np.flatnonzero(ground.layer == number)
        if (
            rows.size
            and seal.bottom_m > case.excavation.stages_m[stage]
            and aquifer.permeability > _TIGHTER * seal.permeability
        ):
            highest = rows[depth_m[rows] < depth_m[rows].min() + 1e-6]
            pressure_kpa = pore[highest].max() - WATER_KN_M3 * (depth_m[highest[0]] - seal.bottom_m)
            if pressure_kpa > 0:
                factors.append(float(_overburden(case, values, stage, np.array(seal.bottom_m)) / pressure_kpa))
    return _least(factors)
