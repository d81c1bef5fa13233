"""Each building's probability of damage: now, by category, and as the face passes."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from georel_core.base.probability import Probability
from georel_core.base.records import Array
from georel_core.models.damage import CATEGORIES
from georel_core.models.tunnel.beam import damage_given
from georel_core.models.tunnel.belief import NO_READINGS, Belief, belief
from georel_core.models.tunnel.case import Building, TunnelCase

_COARSE_NODES = 61
_FACES = 25


@dataclass(frozen=True)
class Risk:
    """``categories`` holds the probability of each category of damage or a worse one."""

    damage: Probability
    categories: dict[str, Probability]


@dataclass(frozen=True, eq=False)
class State:
    """The buildings under one belief. ``any`` is for at least one of them."""

    belief: Belief
    buildings: dict[str, Risk]
    any: Risk


@dataclass(frozen=True, eq=False)
class Passage:
    """One building's probability against the face's position, and the worst of it."""

    face_m: Array
    probability: Array
    worst_face_m: float
    worst: Probability


def conditional(case: TunnelCase, known: Belief, building: Building, categories: bool = False) -> Array:
    """P(damaged | K, V) and its complement at the case's face, as (2, limits, K, V)."""
    limits = [building.strain_limit_percent, *(CATEGORIES.values() if categories else ())]
    found = damage_given(case, building, known.k_nodes.ravel(), known.loss.ravel(), case.tunnel.face_m, limits)
    return found.reshape(2, len(limits), *known.loss.shape)


def either(one: Array, other: Array) -> Array:
    """Given the trough, buildings are damaged independently."""
    return np.array([one[0] + one[1] * other[0], one[1] * other[1]])


def any_of(case: TunnelCase, known: Belief, buildings: Sequence[Building]) -> Array:
    """The weights of the grid, split into damage to any of the buildings and to none."""
    together = conditional(case, known, buildings[0])
    for building in buildings[1:]:
        together = either(together, conditional(case, known, building))
    return np.asarray(together[:, 0] * known.weights)


def state(case: TunnelCase, readings: Array = NO_READINGS) -> State:
    known, risks, together = belief(case, readings), {}, None

    def risk(given: Array) -> Risk:
        own, *others = map(known.probability, given[0])
        return Risk(own, dict(zip(CATEGORIES, others, strict=True)))

    for building in case.buildings:
        given = conditional(case, known, building, categories=True)
        risks[building.name], together = risk(given), given if together is None else either(together, given)
    return State(known, risks, risk(np.asarray(together)))


def face_range(case: TunnelCase, buildings: Sequence[Building]) -> tuple[float, float]:
    """From where the buildings have not yet felt the tunnel to where it has left them behind."""
    ends = case.local([end for building in buildings for end in (building.start_m, building.end_m)])[:, 1]
    second = case.second_bore
    depth, lag = max(case.tunnel.axis_depth_m, second.axis_depth_m if second else 0), second.behind_m if second else 0
    return float(ends.max() + 1.2 * depth - min(lag, 0)), float(ends.min() - 2.5 * depth - max(lag, 0))


def passages(case: TunnelCase, readings: Array = NO_READINGS) -> dict[str, Passage]:
    """The curves come from a coarser grid; the worst point of each is then taken on the full one."""
    coarse, fine = belief(case, readings, _COARSE_NODES), belief(case, readings)
    kept = coarse.weights > 1e-10
    k, loss, weights = coarse.k_nodes[kept], coarse.loss[kept], coarse.weights[kept]
    found = {}
    for building in case.buildings:
        curve: dict[float, float] = {}
        start, end = face_range(case, [building])
        count = int(np.clip(8 * (start - end) / case.tunnel.axis_depth_m / 1.5, _FACES, 120))
        faces = np.linspace(start, end, count).tolist()
        limit = [building.strain_limit_percent]
        for _ in range(4):  # halve the step around the highest point, and wherever the curve is steep
            curve |= {face: float(weights @ damage_given(case, building, k, loss, face, limit)[0, 0]) for face in faces}
            worst = max(curve, key=curve.__getitem__)
            gaps = pairwise(sorted(curve))
            faces = [(a + b) / 2 for a, b in gaps if worst in (a, b) or abs(curve[a] - curve[b]) > 0.15 * curve[worst]]
        at_worst = fine.probability(conditional(case.with_face(worst), fine, building)[0, 0])
        positions, probabilities = np.transpose(sorted(curve.items()))
        found[building.name] = Passage(positions, probabilities, worst, at_worst)
    return found
