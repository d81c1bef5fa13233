"""How alike two surveys' shapes are, and two casings' names."""

import re
from difflib import SequenceMatcher

import numpy as np

from georel_core.base.records import Array, RawSurvey
from georel_core.base.text import letters_of, name_key

# On real casings the difference was under 0.18 mm for 99 % of consecutive surveys, and at least 2.1 mm between any two
# of 13 casings. Between these two limits, a shape proves nothing.
SAME_SHAPE_MM = 0.6
OTHER_SHAPE_MM = 1.5
_REPEATS_MM = 0.2
_INTERVAL_M = 0.5
_FEWEST_DEPTHS = 6
_LOOK_ALIKES = str.maketrans("oil", "011")


def has_shape(survey: RawSurvey) -> bool:
    """Whether it is a probe's raw survey, with depths enough to compare."""
    return survey.shape and survey.values == "tilt" and not survey.in_place and survey.depth_m.size >= _FEWEST_DEPTHS


def is_crooked(survey: RawSurvey) -> bool:
    """Whether its shape differs enough from a plumb casing's to tell it by."""
    tilts = [np.abs(axis[np.isfinite(axis)]) for axis in (survey.a, survey.b) if axis is not None]
    return any(axis.size and np.median(axis) * _INTERVAL_M > OTHER_SHAPE_MM for axis in tilts)


def shape_difference_mm(one: RawSurvey, other: RawSurvey) -> float | None:
    """The median over the depths of |d₁ − d₂|, on the axis where that is larger. d is the deviation in 0.5 m.

    Movement changes few intervals by much, so it hardly alters a median. None if they share under six depths.
    """
    return max((float(np.median(axis)) for axis in _differences_mm(one, other)), default=None)


def share_their_toe(one: RawSurvey, other: RawSurvey) -> bool:
    """Whether their lowest six intervals repeat on both axes as closely as one casing's do, and are out of plumb.

    Ground that moves enough to alter the median still leaves the toe as it was.
    """
    axes = _differences_mm(one, other)
    if len(axes) < 2 or one.b is None:
        return False
    leans_mm = [np.median(np.abs(axis[-_FEWEST_DEPTHS:])) * _INTERVAL_M for axis in (one.a, one.b)]
    repeats = all(np.median(axis[-_FEWEST_DEPTHS:]) <= _REPEATS_MM for axis in axes)
    return repeats and bool(max(leans_mm) > OTHER_SHAPE_MM)


def _differences_mm(one: RawSurvey, other: RawSurvey) -> list[Array]:
    """|d₁ − d₂| from the top down, on each axis that they share six depths of."""
    if not has_shape(one) or not has_shape(other):
        return []
    if one.top_elevation_m is not None and other.top_elevation_m is not None:
        other = other.below(one.top_elevation_m)
    axes = []
    for own, theirs in ((one.a, other.a), (one.b, other.b)):
        if own is not None and theirs is not None:
            differences = np.abs(own - np.interp(one.depth_m, other.depth_m, theirs, left=np.nan, right=np.nan))
            axes.append(differences[np.isfinite(differences)] * _INTERVAL_M)
    return [axis for axis in axes if axis.size >= _FEWEST_DEPTHS]


def are_close(name: str, other: str) -> bool:
    """Whether one may be the other with a part left off, added or mistyped: TW-14 and 14, IN-3 and INC-3 or IN-3 new.

    Names whose numbers differ are not, nor are those that differ in one of a few letters, as N1 and S1 do.
    """
    if letters_of(name).translate(_LOOK_ALIKES) == letters_of(other).translate(_LOOK_ALIKES):
        return True
    shorter, longer = sorted((name_key(name).split(), name_key(other).split()), key=lambda parts: len("".join(parts)))
    numbers = [[part for part in parts if part.isdigit()] for parts in (shorter, longer)]
    few, many = ("".join(part for part in parts if not part.isdigit()) for parts in (shorter, longer))
    if numbers[0] != numbers[1]:
        return bool(numbers[0]) and shorter in (longer[: len(shorter)], longer[-len(shorter) :]) and bool(few)
    is_mistyped = len(few) >= 4 and few[-1] == many[-1] and SequenceMatcher(None, few, many).ratio() > 0.8
    if not numbers[0]:
        return is_mistyped or (len(few) >= 4 and many.startswith(few))
    letters = iter(many)
    is_shortened = all(letter in letters for letter in few)
    return is_mistyped or is_shortened or sorted(few) == sorted(many)


def differ_in_count(name: str, other: str) -> bool:
    """Whether they are one numbered name with two counts after it, as IV7_01 and IV7_02 may be."""
    stem, _, count = name_key(name).rpartition(" ")
    other_stem, _, other_count = name_key(other).rpartition(" ")
    return stem == other_stem and count.isdigit() and other_count.isdigit() and bool(re.search(r"\d", stem))


def ends_in_count(name: str) -> bool:
    """Whether it ends as I1 (2) or I1_003 do, which may count a casing's surveys."""
    return bool(re.search(r"\d[^\W\d]* ?(\(\d+\)|[_.]0\d+)$", name))


def is_part_of(name: str, other: str) -> bool:
    """Whether the other name is this one with something before or after it."""
    return f" {name_key(name)} " in f" {name_key(other)} "
