"""The designer's own staged runs, and a site's survey, in the form that the excavation's methods take."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from georel_core.base.errors import InputError
from georel_core.base.records import Array, Axis, Indices, Survey
from georel_core.base.units import MM_PER, fold
from georel_core.models.excavation.runs import StagedRuns
from georel_core.models.excavation.survey import Measured
from georel_core.models.wall.profile import Profile

Staged = Callable[[Sequence[str]], tuple[Array, Indices, dict[str, Array]]]
_HEADING = re.compile(
    r"(wall|deflection|settlement)(?:[ _@]*(?:at)?[ _]*(\d+(?:[.,]\d+)?)[ _]*m?)?[ _]*[(\[]?(mm|cm|m)?[)\]]?"
)


def external_runs(headings: Sequence[str], staged: Staged, stages: int, seed: int, file: str) -> StagedRuns:
    """From columns such as "wall 12.5 m (mm)", and "settlement (mm)" or "settlement 8 m (mm)".

    Other numbers are inputs.
    """
    found = {heading: match for heading in headings if (match := _HEADING.fullmatch(fold(heading).strip()))}
    wall, trough = (
        sorted(
            (float((m[2] or "0").replace(",", ".")), h)
            for h, m in found.items()
            if (m[1] == "settlement") == below and (below or m[2])
        )
        for below in (False, True)
    )
    if len(dict(wall)) < max(len(wall), 4) or not trough:
        raise InputError(
            "it needs columns such as 'wall 12.5 m (mm)' for four or more different depths, and 'settlement (mm)'.",
            file,
        )
    names = [heading for _, heading in (*wall, *trough)]
    if unknown := next((name for name in names if not found[name][3]), None):
        raise InputError(f"'{unknown}' needs its unit, as in '{unknown} (mm)'.", file)
    values, status, inputs = staged(names)
    if values.shape[1] != stages:
        raise InputError(f"it has {values.shape[1]} stages, but the case has {stages}.", file)
    parts = np.split(values * [MM_PER[found[name][3]] for name in names], [len(wall)], axis=2)
    deflection, settlement = (part * (np.sign(np.nansum(part)) or 1) for part in parts)  # programs differ in sign
    depth, distance = (np.array([at for at, _ in one]) for one in (wall, trough))
    return StagedRuns(depth, distance, deflection, settlement, status, inputs, seed)


def measured_of(
    survey: Survey, axis: Axis = "a", towards: str | None = None, absolute: bool = False
) -> tuple[Measured, str]:
    """``towards`` is the sign of movement towards the pit; without it, that of the largest. Also a note on that."""
    profile = Profile.of(survey, axis)
    sign = towards or ("positive" if profile.peak[0] >= 0 else "negative")
    surveyed = any(text.startswith("Surveyed offset") for text in survey.corrections)
    fixed = None if absolute or surveyed else profile.fixed_end
    measured = Measured(profile.depth_m, profile.mm * (1 if sign == "positive" else -1), fixed)
    return measured, f"{sign.capitalize()} readings are taken as movement towards the pit."
