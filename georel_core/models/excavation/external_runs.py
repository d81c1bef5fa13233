"""The designer's own staged runs, in the form that the excavation's methods take."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from georel_core.base.errors import InputError
from georel_core.base.records import Array, Indices
from georel_core.base.units import MM_PER, fold
from georel_core.models.excavation.runs import StagedRuns

# Given some headings: their values as (runs, stages, headings), each run's status, and the other columns by name.
Staged = Callable[[Sequence[str]], tuple[Array, Indices, dict[str, Array]]]

_HEADING = re.compile(
    r"(?P<quantity>wall|deflection|settlement)"
    r"(?:[ _@]*(?:at)?[ _]*(?P<position>\d+(?:[.,]\d+)?)[ _]*m?)?"
    r"[ _]*[(\[]?(?P<unit>mm|cm|m)?[)\]]?"
)
_FEWEST_DEPTHS = 4


class _Column(NamedTuple):
    """A column of movements. Its position is a depth on the wall, or a distance behind it for a settlement."""

    position_m: float
    heading: str
    unit: str


def external_runs(headings: Sequence[str], staged: Staged, stages: int, seed: int, file: str) -> StagedRuns:
    """Runs from a table with columns such as "wall 12.5 m (mm)", and "settlement (mm)" or "settlement 8 m (mm)".

    Other numbers are inputs. Deflections and settlements are each turned, if need be, so that their sum is positive.
    """
    wall, trough = _movement_columns(headings)
    depths = [column.position_m for column in wall]
    distances = [column.position_m for column in trough]
    repeats_a_depth = len(set(depths)) < len(depths)
    if len(depths) < _FEWEST_DEPTHS or repeats_a_depth or not trough:
        raise InputError(
            "it needs columns such as 'wall 12.5 m (mm)' for four or more different depths, and 'settlement (mm)'.",
            file,
        )
    columns = [*wall, *trough]
    for column in columns:
        if not column.unit:
            raise InputError(f"'{column.heading}' needs its unit, as in '{column.heading} (mm)'.", file)

    values, status, inputs = staged([column.heading for column in columns])
    if values.shape[1] != stages:
        raise InputError(f"it has {values.shape[1]} stages, but the case has {stages}.", file)
    values_mm = values * [MM_PER[column.unit] for column in columns]
    deflection = _mostly_positive(values_mm[:, :, : len(wall)])
    settlement = _mostly_positive(values_mm[:, :, len(wall) :])
    return StagedRuns(np.array(depths), np.array(distances), deflection, settlement, status, inputs, seed)


def _movement_columns(headings: Sequence[str]) -> tuple[list[_Column], list[_Column]]:
    """The wall's columns by depth, and the settlement's by distance. A settlement with no distance is put at 0."""
    wall = set()
    trough = set()
    for heading in headings:
        match = _HEADING.fullmatch(fold(heading).strip())
        if match is None:
            continue
        position = match["position"] or "0"
        column = _Column(float(position.replace(",", ".")), heading, match["unit"] or "")
        if match["quantity"] == "settlement":
            trough.add(column)
        elif match["position"]:
            wall.add(column)
    return sorted(wall), sorted(trough)


def _mostly_positive(movements: Array) -> Array:
    """The movements, with the sign that makes their sum positive. Programs differ in their conventions."""
    sign = np.sign(np.nansum(movements)) or 1
    return movements * sign
