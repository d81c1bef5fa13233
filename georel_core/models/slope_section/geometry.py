"""A section as tables for the kernels, and the surfaces from which a search starts."""

from itertools import product

import numpy as np

from georel_core.base.records import Array
from georel_core.models.slope_section import kernels
from georel_core.models.slope_section.case import SectionCase, level_of

_STATIONS = 4097
_ENDS = 16  # places for a surface's end, besides the corners
_MOST_CORNERS = 8
_ARCS = (0.1, 0.3, 0.5, 0.75, 1.0)
_WEDGES = (0.1, 0.25, 0.45)
_ABOVE_BASE = 0.1  # of a weak layer's thickness: where a surface runs in it


def soil_tops(case: SectionCase, x: Array) -> Array:
    """As (soils, places), with each cut off by all that is above it, and by the firm base."""
    lines = [case.section.ground_m, *(soil.top_m for soil in case.soils[1:])]
    return np.maximum(np.minimum.accumulate([level_of(line, x) for line in lines]), case.section.bottom_m)


def ground_of(case: SectionCase) -> kernels.Ground:
    """Fields are numbered in the order of the soils and of their inputs."""
    section = case.section
    x = np.linspace(*section.span, _STATIONS)
    tops = soil_tops(case, x)
    bases = np.vstack([tops[1:], np.full(x.size, section.bottom_m)])
    area = np.append(0, np.cumsum(np.diff(x) * (tops[0, 1:] + tops[0, :-1]) / 2))
    is_weak = np.array([soil.weak for soil in case.soils])
    is_field = np.array([[key in soil.varying for key in soil.inputs] for soil in case.soils])
    shear_x, shear_level = case.shear_point if case.shear_zone else (0, 0)
    return kernels.Ground(
        lines=np.ascontiguousarray(np.column_stack([*section.water_at(x), section.surface(x), area, *tops])),
        weak_levels=np.ascontiguousarray((bases + _ABOVE_BASE * (tops - bases))[is_weak].T),
        limits=np.array([section.toe_m or section.span, section.crest_m or section.span], float),
        surcharges=np.array([(load.from_m, load.to_m) for load in case.surcharges], float).reshape(-1, 2),
        field_of=np.where(is_field, is_field.cumsum().reshape(is_field.shape) - 1, -1).astype(np.int64),
        left=float(x[0]),
        right=float(x[-1]),
        bottom=float(section.bottom_m),
        top=float(tops.max()),
        least_depth=float(section.least_depth_m),
        crack=float(section.crack_m),
        crack_water=float(section.crack_water_m),
        shear_x=float(shear_x),
        shear_level=float(shear_level),
        shear_within=float(case.shear_zone.within_m if case.shear_zone else 0),
    )


def starts_of(case: SectionCase) -> list[Array]:
    """For the circles, and then for each weak layer, a grid of surfaces that slide either way."""
    section = case.section
    ends = _ends(case)
    toes, crests = (np.unique(np.clip(ends, *(span or section.span))) for span in (section.toe_m, section.crest_m))
    toe, crest = np.array(list(product(toes, crests))).T
    is_downhill = level_of(section.ground_m, crest) >= level_of(section.ground_m, toe)
    pairs = np.column_stack([toe, crest])[is_downhill & (toe != crest)]
    shapes = [
        [(arc, 0.5) for arc in _ARCS],
        *([list(product(_WEDGES, _WEDGES))] * sum(soil.weak for soil in case.soils)),
    ]
    return [
        np.array([(family, *pair, *shape) for pair in pairs for shape in of_family], float).reshape(-1, 5)
        for family, of_family in enumerate(shapes)
    ]


def _ends(case: SectionCase) -> Array:
    """Evenly spread by length and by height, with the sharpest corners, the outcrops and the edges of the loads."""
    x = np.linspace(*case.section.span, 1001)
    tops = soil_tops(case, x)
    climbed = np.append(0, np.abs(np.diff(tops[0])).cumsum())
    near_a_face = np.convolve(np.gradient(climbed), np.ones(161), "same").cumsum()
    measure = np.linspace(0, 1, x.size) + climbed / (climbed[-1] or 1) + near_a_face / (near_a_face[-1] or 1)
    spread = np.interp(np.linspace(measure[0], measure[-1], _ENDS), measure, x)

    corners = np.array(case.section.ground_m)
    turns = np.abs(np.diff(np.arctan2(*np.diff(corners, axis=0).T[::-1])))
    sharpest = corners[1:-1][np.argsort(-turns)[:_MOST_CORNERS]]
    beside = (sharpest[:, :1] + np.ptp(corners[:, 1]) * np.array([-0.6, 0, 0.6])).ravel()
    outcrops = x[1:][np.diff(tops[1:] < tops[0] - 1e-6, axis=1).any(axis=0)][:_MOST_CORNERS]
    loads = [edge for load in case.surcharges for edge in (load.from_m, load.to_m)]
    return np.concatenate([spread, beside, outcrops, loads])
