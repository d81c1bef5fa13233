"""Corrections for a survey's systematic errors. They give new surveys and never touch the upload."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import time

import numpy as np

from georel_core.base.errors import InputError
from georel_core.base.records import Array, Casing, End, Survey
from georel_core.base.text import when
from georel_core.models.wall.case import Correction
from georel_core.models.wall.profile import distance_from, row_of

_LARGEST_ROTATION = 0.1  # radians; probes turn by a degree or so
_LARGEST_DEPTH_ERROR_M = 1.0
_MIDNIGHT = time()


def corrected(casing: Casing, corrections: Sequence[Correction]) -> Casing:
    """The casing with the corrections applied in order. A time of midnight stands for every survey of that day."""
    check_targets(casing, corrections)
    return replace(casing, surveys=tuple(corrected_survey(survey, corrections) for survey in casing.surveys))


def check_targets(casing: Casing, corrections: Sequence[Correction]) -> None:
    """Raise ``InputError`` if a correction's time matches no survey, or an offset does not say which it is for."""
    surveys = [survey for survey in casing.surveys if not survey.is_baseline]
    for correction in corrections:
        if correction.time and not any(applies(correction, survey) for survey in surveys):
            raise InputError(f"{correction.kind}: {casing.name} has no survey of {when(correction.time)} to correct.")
        if correction.kind == "offset" and correction.time is None and len(surveys) > 1:
            raise InputError(f"offset: {casing.name} has several surveys, so say which one was surveyed.")


def applies(correction: Correction, survey: Survey) -> bool:
    """Whether the correction is for every survey, for this one's time, or for its day. A baseline takes none."""
    if survey.is_baseline:
        return False
    if correction.time is None or correction.time == survey.time:
        return True
    if survey.time is None:
        return False
    return correction.time.time() == _MIDNIGHT and correction.time.date() == survey.time.date()


def corrected_survey(survey: Survey, corrections: Sequence[Correction]) -> Survey:
    """One survey with those of the corrections that apply to it, each described in its ``corrections``."""
    applicable = [correction for correction in corrections if applies(correction, survey)]
    for correction in applicable:
        if correction.twist:
            survey = _untwisted(survey, correction.twist)
            continue
        if correction.zone is None:
            survey = _pin_end(survey, correction)
            continue
        # Two corrections over one zone are fitted together, or the first would take up part of the second.
        same_zone = [other for other in applicable if other.zone == correction.zone]
        if correction is same_zone[0]:
            survey = _correct_by_stable_zone(survey, correction.zone, {other.kind for other in same_zone})
    return survey


def _untwisted(survey: Survey, twist: Sequence[tuple[float, float]]) -> Survey:
    """Turn each interval's movement back to the axes of the top. With the grooves turned by φ from A towards B:

    ΔA' = ΔA·cos φ − ΔB·sin φ,   ΔB' = ΔA·sin φ + ΔB·cos φ
    """
    depth = survey.depth_m
    if survey.b_mm is None or np.isnan(survey.b_mm).all():
        raise InputError(f"spiral: it needs both axes, and the survey ({when(survey.time)}) has no B readings.")
    has_b = np.isfinite(survey.b_mm)
    movement = survey.a_mm + 1j * np.interp(depth, depth[has_b], survey.b_mm[has_b])
    points = twist if twist[0][0] == 0 else [(0.0, 0.0), *twist]
    angle = np.radians(np.interp((depth[1:] + depth[:-1]) / 2, *np.transpose(points)))
    turned = np.append(0, np.cumsum(np.diff(movement) * np.exp(1j * angle)))
    end = row_of(survey.fixed_end)
    turned += movement[end] - turned[end]
    degrees = np.degrees(np.abs(angle).max(initial=0))
    text = f"Spiral of up to {degrees:.1f}° taken out: up to {np.abs(turned - movement).max():.2f} mm."
    return replace(
        survey, a_mm=turned.real, b_mm=np.where(has_b, turned.imag, np.nan), corrections=(*survey.corrections, text)
    )


def _pin_end(survey: Survey, correction: Correction) -> Survey:
    """Shift the profile so that one end has its known movement, and count errors from that end."""
    if correction.b_mm is not None and survey.b_mm is None:
        raise InputError(f"offset: the survey ({when(survey.time)}) has no B readings.")
    end: End = "toe" if correction.kind == "fixed-toe" else "top"
    is_surveyed = correction.kind == "offset"
    if is_surveyed:
        title = "Surveyed offset at the top"
        known_mm = {"A": correction.a_mm, "B": correction.b_mm}
    else:
        title = f"Fixed {end}"
        known_mm = {"A": 0.0, "B": 0.0}

    axes = {"A": survey.a_mm, "B": survey.b_mm}
    shifts = []
    for name, target in known_mm.items():
        values = axes[name]
        if values is None or target is None:
            continue
        shift = target - values[np.isfinite(values)][row_of(end)]
        axes[name] = values + shift
        shifts.append(f"{name} shifted by {shift:+.2f} mm")
    return replace(
        survey,
        a_mm=np.asarray(axes["A"]),
        b_mm=axes["B"],
        fixed_end=end,
        top_surveyed=is_surveyed,
        corrections=(*survey.corrections, f"{title}: {', '.join(shifts)}."),
    )


def _correct_by_stable_zone(survey: Survey, zone: tuple[float, float], kinds: set[str]) -> Survey:
    """Take any of a bias shift, a rotation and a depth error off each axis, as a still zone shows them."""
    if "rotation" in kinds and (survey.shape_a_mm is None or survey.shape_b_mm is None):
        raise InputError("rotation: it needs raw readings on both axes, which give the casing's own shape.")
    if "depth-position" in kinds and survey.shape_a_mm is None:
        raise InputError("depth-position: it needs raw readings, which give the casing's own shape.")
    a_mm, a_text = _corrected_axis(survey, survey.a_mm, survey.shape_a_mm, survey.shape_b_mm, zone, kinds)
    texts = [f"Axis A: {a_text}"]
    b_mm = None
    if survey.b_mm is not None:
        b_mm, b_text = _corrected_axis(survey, survey.b_mm, survey.shape_b_mm, survey.shape_a_mm, zone, kinds)
        texts.append(f"Axis B: {b_text}")
    return replace(survey, a_mm=a_mm, b_mm=b_mm, corrections=(*survey.corrections, *texts))


def _corrected_axis(
    survey: Survey,
    values: Array,
    shape: Array | None,
    other_axis_shape: Array | None,
    zone: tuple[float, float],
    kinds: set[str],
) -> tuple[Array, str]:
    """One axis's corrected movement, and what was removed, in words.

    A bias shift b adds b·height to a profile. A probe turned by ρ adds sin ρ times the casing's shape on the other
    axis. One that sits deeper by δ adds δ times the change in the shape's slope from the fixed end. All are fitted by
    least squares to the increments in the zone, whose errors are independent with a variance in proportion to their
    length, and are then taken off at every depth.
    """
    depth = survey.depth_m
    top, bottom = zone
    zone_text = f"the stable zone {top:g} to {bottom:g} m"
    unit_effects = {}
    if "bias-shift" in kinds:
        unit_effects["bias-shift"] = distance_from(survey.fixed_end, depth)
    if "rotation" in kinds and other_axis_shape is not None:
        unit_effects["rotation"] = other_axis_shape - other_axis_shape[row_of(survey.fixed_end)]
    if "depth-position" in kinds and shape is not None and np.isfinite(values).sum() > 2:
        is_read = np.isfinite(values)
        midway = (shape - values / 2)[is_read]  # between this survey's shape and the baseline's
        slope = np.interp(depth, depth[is_read], np.gradient(midway, depth[is_read], edge_order=2))
        unit_effects["depth-position"] = slope - slope[row_of(survey.fixed_end)]
    if not unit_effects:
        return values, "not corrected."

    in_zone = (depth >= top - 1e-9) & (depth <= bottom + 1e-9) & np.isfinite(values)
    needed = len(unit_effects) + 2
    if in_zone.sum() < needed:
        raise InputError(f"{zone_text} holds {in_zone.sum()} readings ({when(survey.time)}); it needs {needed}.")
    design = np.column_stack(list(unit_effects.values()))
    weight = 1 / np.sqrt(np.diff(depth[in_zone]))
    design_increments = np.diff(design[in_zone], axis=0) * weight[:, None]
    coefficients, _, rank, _ = np.linalg.lstsq(design_increments, np.diff(values[in_zone]) * weight, rcond=1e-6)
    fitted = dict(zip(unit_effects, coefficients, strict=True))
    if "depth-position" in fitted and (rank < len(fitted) or abs(fitted["depth-position"]) > _LARGEST_DEPTH_ERROR_M):
        raise InputError(f"depth-position: in {zone_text} the casing is too straight to show a depth error.")
    if rank < len(unit_effects) or abs(fitted.get("rotation", 0)) > _LARGEST_ROTATION:
        raise InputError(f"rotation: in {zone_text} the casing is too straight on the other axis to show one.")

    removed = design @ coefficients
    parts = []
    if "bias-shift" in fitted:
        parts.append(f"bias shift {fitted['bias-shift']:+.3f} mm/m")
    if "rotation" in fitted:
        parts.append(f"rotation {np.degrees(np.arcsin(fitted['rotation'])):+.2f}°")
    if "depth-position" in fitted:
        parts.append(f"depth error {1000 * fitted['depth-position']:+.0f} mm")
    text = f"{' and '.join(parts)} from {zone_text}, up to {np.abs(removed).max():.2f} mm removed."
    return values - removed, text
