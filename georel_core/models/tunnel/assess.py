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
_FEWEST_FACES = 25
_MOST_FACES = 120
_PASSES = 4
_STEEP = 0.15  # a change between neighbouring faces, as a share of the worst probability


@dataclass(frozen=True)
class Risk:
    """The probability that the strain limit is reached, and that of each category of damage or a worse one."""

    damage: Probability
    categories: dict[str, Probability]


@dataclass(frozen=True, eq=False)
class State:
    """Each building's risk with the face where the case has it. ``any`` is for at least one of them."""

    belief: Belief
    buildings: dict[str, Risk]
    any: Risk


@dataclass(frozen=True, eq=False)
class Passage:
    """One building's probability of damage against the face's position, and the highest point of that curve."""

    face_m: Array
    probability: Array
    worst_face_m: float
    worst: Probability


def conditional(case: TunnelCase, trough: Belief, building: Building, categories: bool = False) -> Array:
    """P(damaged | K, V) and its complement at the case's face, as (2, limits, K, V).

    The first limit is the building's own. With ``categories``, those of the damage categories follow it.
    """
    limits = [building.strain_limit_percent]
    if categories:
        limits.extend(CATEGORIES.values())
    face = case.tunnel.face_m
    probabilities = damage_given(case, building, trough.k_nodes.ravel(), trough.loss.ravel(), face, limits)
    return probabilities.reshape(2, len(limits), *trough.loss.shape)


def either(first: Array, second: Array) -> Array:
    """[P(either is damaged), P(neither is)], from each building's [P(damaged), P(undamaged)].

    Given the trough, buildings are damaged independently.
    """
    first_damaged, first_undamaged = first
    second_damaged, second_undamaged = second
    return np.array([first_damaged + first_undamaged * second_damaged, first_undamaged * second_undamaged])


def any_of(case: TunnelCase, trough: Belief, buildings: Sequence[Building]) -> Array:
    """The weights of the grid, split into damage to any of the buildings and to none, as (2, K, V)."""
    any_building = conditional(case, trough, buildings[0])
    for building in buildings[1:]:
        any_building = either(any_building, conditional(case, trough, building))
    return np.asarray(any_building[:, 0] * trough.weights)


def state(case: TunnelCase, readings: Array = NO_READINGS) -> State:
    """P(F | Z) = Σ P(F | K, V)·weight(K, V | Z) for each building and for any, given the readings Z."""
    trough = belief(case, readings)
    risks = {}
    any_building = None
    for building in case.buildings:
        probabilities = conditional(case, trough, building, categories=True)
        risks[building.name] = _risk(trough, probabilities)
        any_building = probabilities if any_building is None else either(any_building, probabilities)
    return State(trough, risks, _risk(trough, np.asarray(any_building)))


def _risk(trough: Belief, probabilities: Array) -> Risk:
    """Average the result of ``conditional``, with its categories, over the grid."""
    damaged, _ = probabilities
    at_limit, *by_category = [trough.probability(at_each_node) for at_each_node in damaged]
    return Risk(at_limit, dict(zip(CATEGORIES, by_category, strict=True)))


def face_range(case: TunnelCase, buildings: Sequence[Building]) -> tuple[float, float]:
    """The face's y from 1.2 axis depths before the buildings, to where both bores are 2.5 depths past them."""
    ends = [end for building in buildings for end in (building.start_m, building.end_m)]
    _, y = case.local(ends).T
    depth = case.tunnel.axis_depth_m
    lag = 0.0
    if case.second_bore:
        depth = max(depth, case.second_bore.axis_depth_m)
        lag = case.second_bore.behind_m
    start = y.max() + 1.2 * depth - min(lag, 0)
    end = y.min() - 2.5 * depth - max(lag, 0)
    return float(start), float(end)


def passages(case: TunnelCase, readings: Array = NO_READINGS) -> dict[str, Passage]:
    """Each building's probability of damage as the face passes, by its name.

    The curves come from a coarser grid of K and V. The worst point of each is then computed on the full one.
    """
    coarse = belief(case, readings, _COARSE_NODES)
    fine = belief(case, readings)
    by_building = {}
    for building in case.buildings:
        curve = _damage_by_face(case, building, coarse)
        worst_face = max(curve, key=curve.__getitem__)
        damaged, _ = conditional(case.with_face(worst_face), fine, building)[:, 0]
        faces, probabilities = np.transpose(sorted(curve.items()))
        by_building[building.name] = Passage(faces, probabilities, worst_face, fine.probability(damaged))
    return by_building


def _damage_by_face(case: TunnelCase, building: Building, trough: Belief) -> dict[float, float]:
    """P(damaged) by the face's y. Each pass halves the step beside the highest point and where the curve is steep."""
    significant = trough.weights > 1e-10
    k = trough.k_nodes[significant]
    loss = trough.loss[significant]
    weights = trough.weights[significant]

    start, end = face_range(case, [building])
    count = int(np.clip(8 * (start - end) / case.tunnel.axis_depth_m / 1.5, _FEWEST_FACES, _MOST_FACES))
    faces = np.linspace(start, end, count).tolist()
    curve: dict[float, float] = {}
    for _ in range(_PASSES):
        for face in faces:
            damaged = damage_given(case, building, k, loss, face, [building.strain_limit_percent])[0, 0]
            curve[face] = float(weights @ damaged)
        worst_face = max(curve, key=curve.__getitem__)
        faces = []
        for left, right in pairwise(sorted(curve)):
            is_steep = abs(curve[left] - curve[right]) > _STEEP * curve[worst_face]
            if is_steep or worst_face in (left, right):
                faces.append((left + right) / 2)
    return curve
