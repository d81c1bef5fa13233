"""Corrections for a survey's systematic errors. They give new surveys and never touch the upload."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import time

import numpy as np

from georel_core.base.errors import InputError
from georel_core.base.records import Array, Casing, End, Survey
from georel_core.base.text import when
from georel_core.models.wall.case import Correction

_LARGEST_ROTATION = 0.1  # radians; probes turn by a degree or so


def corrected(casing: Casing, corrections: Sequence[Correction]) -> Casing:
    """Apply corrections in order. A time of midnight stands for every survey of that day."""
    check_targets(casing, corrections)
    return replace(casing, surveys=tuple(corrected_survey(survey, corrections) for survey in casing.surveys))


def check_targets(casing: Casing, corrections: Sequence[Correction]) -> None:
    moved = [survey for survey in casing.surveys if not survey.is_baseline]
    for correction in corrections:
        if correction.time and not any(applies(correction, survey) for survey in moved):
            raise InputError(f"{correction.kind}: {casing.name} has no survey of {when(correction.time)} to correct.")
        if correction.kind == "offset" and correction.time is None and len(moved) > 1:
            raise InputError(f"offset: {casing.name} has several surveys, so say which one was surveyed.")


def applies(correction: Correction, survey: Survey) -> bool:
    if correction.time is None or correction.time == survey.time:
        return not survey.is_baseline
    whole_day = survey.time and correction.time.time() == time() and correction.time.date() == survey.time.date()
    return bool(whole_day) and not survey.is_baseline


def corrected_survey(survey: Survey, corrections: Sequence[Correction]) -> Survey:
    own = [correction for correction in corrections if applies(correction, survey)]
    for correction in own:
        if correction.zone is None:
            end: End = "toe" if correction.kind == "fixed-toe" else "top"
            survey = _pinned(survey, end, correction)
            continue
        # Two corrections over one zone are fitted together, or the first would take up part of the second.
        together = [c for c in own if c.zone == correction.zone]
        if correction is together[0]:
            survey = _stable_zone(survey, correction.zone, {c.kind for c in together})
    return survey


def _pinned(survey: Survey, end: End, correction: Correction) -> Survey:
    """Shift the profile so that one end has its known movement, and count errors from that end."""
    at = 0 if end == "top" else -1
    known = (correction.a_mm, correction.b_mm) if correction.kind == "offset" else (0.0, 0.0)
    if correction.b_mm is not None and survey.b_mm is None:
        raise InputError(f"offset: the survey ({when(survey.time)}) has no B readings.")
    axes, shifts = [], []
    for name, values, target in zip("AB", (survey.a_mm, survey.b_mm), known, strict=True):
        if values is not None and target is not None:
            shift = target - values[np.isfinite(values)][at]
            values = values + shift
            shifts.append(f"{name} shifted by {shift:+.2f} mm")
        axes.append(values)
    title = "Surveyed offset at the top" if correction.kind == "offset" else f"Fixed {end}"
    text = f"{title}: {', '.join(shifts)}."
    return replace(
        survey, a_mm=np.asarray(axes[0]), b_mm=axes[1], fixed_end=end, corrections=(*survey.corrections, text)
    )


def _stable_zone(survey: Survey, zone: tuple[float, float], kinds: set[str]) -> Survey:
    """A bias shift adds b·height to a profile; a turned probe adds sin(ρ) times the other axis's shape.

    Both are fitted to the increments in the zone, whose errors are independent, and taken off everywhere.
    """
    depth, end = survey.depth_m, -1 if survey.fixed_end == "toe" else 0
    label = f"the stable zone {zone[0]:g} to {zone[1]:g} m"
    if "rotation" in kinds and (survey.shape_a_mm is None or survey.shape_b_mm is None):
        raise InputError("rotation: it needs raw readings on both axes, which give the casing's own shape.")
    axes: list[Array | None] = []
    texts = []
    for name, values, other in (("A", survey.a_mm, survey.shape_b_mm), ("B", survey.b_mm, survey.shape_a_mm)):
        if values is None:
            axes.append(None)
            continue
        terms = {"bias-shift": np.abs(depth - depth[end])} if "bias-shift" in kinds else {}
        if "rotation" in kinds and other is not None:
            terms["rotation"] = other - other[end]
        inside = (depth >= zone[0] - 1e-9) & (depth <= zone[1] + 1e-9) & np.isfinite(values)
        if inside.sum() < len(terms) + 2:
            raise InputError(f"{label} holds {inside.sum()} readings ({when(survey.time)}); it needs {len(terms) + 2}.")
        design = np.column_stack(list(terms.values()))
        weight = 1 / np.sqrt(np.diff(depth[inside]))
        steps = np.diff(design[inside], axis=0) * weight[:, None]
        sizes, _, rank, _ = np.linalg.lstsq(steps, np.diff(values[inside]) * weight, rcond=1e-6)
        fitted = dict(zip(terms, sizes, strict=True))
        if rank < len(terms) or abs(fitted.get("rotation", 0)) > _LARGEST_ROTATION:
            raise InputError(f"rotation: in {label} the casing is too straight on the other axis to show one.")
        removed = design @ sizes
        axes.append(values - removed)
        parts = [
            f"bias shift {size:+.3f} mm/m" if kind == "bias-shift" else f"rotation {np.degrees(np.arcsin(size)):+.2f}°"
            for kind, size in fitted.items()
        ]
        texts.append(f"Axis {name}: {' and '.join(parts)} from {label}, up to {np.abs(removed).max():.2f} mm removed.")
    return replace(survey, a_mm=np.asarray(axes[0]), b_mm=axes[1], corrections=(*survey.corrections, *texts))
