"""From the pieces that a file's tables give to whole surveys: joined, named, dated and top-down."""

import re
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np

from georel_core.base.records import Array, Check, RawSurvey
from georel_core.base.text import name_key, when
from georel_core.base.units import fold
from georel_core.readers import limits
from georel_core.readers.inclinometer.channels import ORDINAL
from georel_core.readers.inclinometer.conventions import inclinometer_or_points
from georel_core.readers.table.context import Context
from georel_core.readers.table.counters import without_count
from georel_core.readers.table.dates import take_date

_FIELDS_BY_DEPTH = ("depth_m", "a", "b", "checksum_a", "checksum_b")
_MOVED_TOE_MM = 1
_LARGEST_LIKELY_MM = 2000
# "sheet1", "data", "baseline 2" or just a number.
_PLAIN_SHEET = re.compile(
    r"(sheet|hoja|foglio|feuil+e?|tabelle|blatt|table|page|data|datos|dati|daten|donnees|readings?|surveys?|"
    r"baseline|base|initial|zero|results?|export|工作表|数据|)[\W_]*\d*"
)
# The end of "IN-3 axis A" or of "IN-3 B-axis", or "A" alone.
_AXIS_SUFFIX = re.compile(r"(?i)[ _-]*(\b(axis|eje|asse|axe|achse)[ _-]*[ab]|\b[ab][ _-]*(axis|achse)|^[ab])$")


def name_from_sheet(sheet: str) -> str:
    """The casing that a sheet is named for, or nothing if its name is a date or says only 'Survey 2'."""
    undated = take_date(sheet, compact=True).rest
    name = _AXIS_SUFFIX.sub("", undated)
    if _PLAIN_SHEET.fullmatch(fold(name)) or ORDINAL.fullmatch(fold(name)):
        return ""
    return name.strip()


def tidy(pieces: list[RawSurvey], context: Context, is_declared: bool = False) -> list[RawSurvey]:
    """The whole surveys of one file. Each has a name, readings on axis A, and depths that increase.

    ``is_declared`` says that the file itself calls its instruments inclinometers.
    """
    source = context.source
    surveys = []
    for survey in _with_b_axes(_joined_end_to_end(pieces, context), context):
        if np.isnan(survey.a).all():
            source.note(f"the survey of {when(survey.time)} has no readings and was left out.")
        else:
            surveys.append(_without_empty_b(_top_down(survey, context)))
    if not surveys:
        raise source.error("the table has depths but no readings on axis A. Choose the column (--column).")
    limits.refuse_over(len(surveys), limits.MAX_SURVEYS, "surveys", source.file)

    surveys = _dated(surveys, context)
    surveys = _named(surveys, context)
    surveys = _measured_from_top(surveys, context)
    surveys = _with_fixed_end(surveys, context)
    if not is_declared:
        _doubt_one_depth(surveys, context)
    _doubt_large_movement(surveys, context)
    for survey in surveys:
        source.found("Direction", f"{survey.fixed_end} fixed")
        meaning = "casing shape, less the first survey's" if survey.shape else "movement"
        source.found("Values", f"{survey.values} {meaning}")
    return surveys


def _arrays(survey: RawSurvey) -> dict[str, Array]:
    """The fields that this survey has with a value for each depth, by name."""
    return {name: getattr(survey, name) for name in _FIELDS_BY_DEPTH if getattr(survey, name) is not None}


def _with_arrays(survey: RawSurvey, arrays: dict[str, Any]) -> RawSurvey:
    return replace(survey, **arrays)


def _joined_end_to_end(pieces: list[RawSurvey], context: Context) -> list[RawSurvey]:
    """Join a profile that runs on in the next columns or on the next page."""
    surveys: list[RawSurvey] = []
    for piece in pieces:
        if not surveys or not _runs_on(surveys[-1], piece):
            surveys.append(piece)
            continue
        start = surveys.pop()
        joined = {name: np.concatenate([values, getattr(piece, name)]) for name, values in _arrays(start).items()}
        limits.refuse_over(joined["a"].size, limits.MAX_DEPTHS, "depths in one survey", context.source.file)
        surveys.append(_with_arrays(start, joined))
    return surveys


def _runs_on(start: RawSurvey, piece: RawSurvey) -> bool:
    """Whether a piece is of the same casing, time and kind, and lies wholly above or below the start."""
    if piece.name != start.name or piece.time not in (None, start.time):
        return False
    if piece.values != start.values or piece.shape != start.shape or _arrays(piece).keys() != _arrays(start).keys():
        return False
    return start.depth_m.max() < piece.depth_m.min() or piece.depth_m.max() < start.depth_m.min()


def _with_b_axes(pieces: list[RawSurvey], context: Context) -> list[RawSurvey]:
    """Give each piece that has only axis B to the survey of its casing and time that has only axis A."""
    surveys = []
    b_pieces = []
    for piece in pieces:
        if piece.b is not None and np.isnan(piece.a).all():
            b_pieces.append((piece, piece.b))
        else:
            surveys.append(piece)
    without_b: dict[tuple[str, datetime | None], list[int]] = {}  # positions in ``surveys``, by casing and time
    for position, survey in enumerate(surveys):
        if survey.b is None:
            without_b.setdefault((name_key(survey.name), survey.time), []).append(position)

    for piece, b in b_pieces:
        partners = without_b.get((name_key(piece.name), piece.time))
        if not partners and piece.time is None and len(without_b) == 1:  # there is only one that it can be for
            (partners,) = without_b.values()
        if partners and surveys[partners[0]].values == piece.values:
            position = partners.pop(0)
            partner = surveys[position]
            b_at_depth = dict(zip(piece.depth_m.tolist(), b.tolist(), strict=True))
            aligned = np.array([b_at_depth.get(depth, np.nan) for depth in partner.depth_m.tolist()])
            surveys[position] = replace(partner, b=aligned)
        elif not np.isnan(b).all():
            context.source.note(f"the B readings at {piece.source} have no A readings and were left out.")
    return surveys


def _top_down(survey: RawSurvey, context: Context) -> RawSurvey:
    """Sorted by depth. Of a depth given twice, the larger movement is used, or the later reading of a probe."""
    depth = survey.depth_m
    if not survey.in_place and depth.size > 1:
        context.source.found("Direction", "top-down" if depth[0] <= depth[-1] else "bottom-up")
    if (np.diff(depth) > 0).all():
        return survey

    priority = np.arange(depth.size) if survey.shape else np.abs(survey.a)
    priority = np.where(np.isnan(survey.a), -1, priority)
    order = np.lexsort((-priority, depth))  # by depth, and within one depth by falling priority
    is_first_at_depth = np.diff(depth[order], prepend=-np.inf) > 0
    repeated_depths = np.unique(depth[order][~is_first_at_depth])
    checks = tuple(_duplicate_check(survey, repeated) for repeated in repeated_depths)
    for check in checks:
        context.source.note(f"{when(survey.time)}: {check.message}")
    used = order[is_first_at_depth]
    survey = _with_arrays(survey, {name: values[used] for name, values in _arrays(survey).items()})
    return replace(survey, checks=survey.checks + checks)


def _duplicate_check(survey: RawSurvey, depth: float) -> Check:
    readings = survey.a[survey.depth_m == depth]
    as_in_file = depth
    if survey.top_elevation_m is not None:
        as_in_file = survey.top_elevation_m - depth
    if np.ptp(readings) == 0:
        outcome = "with the same reading; it counts once"
    elif survey.shape:
        outcome = "with different readings; the later one is used"
    else:
        listed = " and ".join(f"{reading:g}" for reading in readings)
        outcome = f"as {listed} mm; the larger is used"
    message = f"Duplicate depth: {as_in_file:g} m is listed {readings.size} times, {outcome}."
    return Check("duplicate", float(depth), message)


def _without_empty_b(survey: RawSurvey) -> RawSurvey:
    if survey.b is not None and np.isnan(survey.b).all():
        return replace(survey, b=None, checksum_b=None)
    return survey


def _dated(surveys: list[RawSurvey], context: Context) -> list[RawSurvey]:
    """Undated surveys take the user's time. A file's only survey may take the date in the file's name."""
    options = context.options
    if options.time:
        if len(surveys) == 1 and "time" in options.override:
            return [replace(surveys[0], time=options.time)]
        return [replace(survey, time=survey.time or options.time) for survey in surveys]
    file_date = take_date(context.source.stem, compact=True).date
    if file_date and len(surveys) == 1 and surveys[0].time is None:
        context.dates.learn([file_date])
        time = context.dates.parse(file_date)
        context.source.note(f"the date, {when(time)}, comes from the file's name.")
        return [replace(surveys[0], time=time)]
    return surveys


def _named(surveys: list[RawSurvey], context: Context) -> list[RawSurvey]:
    """The user's name if the file holds one casing, else the name in the file, else the file's own name."""
    source = context.source
    users_name = context.options.name
    names = {name: without_count(name) for name in {survey.name for survey in surveys}}
    casings = {name_key(name) for name in names.values()}
    source.named_by_file = casings == {""} and not users_name
    if users_name and len(casings) > 1:
        source.note("it holds several casings, so they keep their own names.")
        users_name = None
    default_name = without_count(source.default_name) or "inclinometer"
    source.own_names |= {name or default_name for name in names.values()}
    final = {written: users_name or name or default_name for written, name in names.items()}
    return [each if final[each.name] == each.name else replace(each, name=final[each.name]) for each in surveys]


def _measured_from_top(surveys: list[RawSurvey], context: Context) -> list[RawSurvey]:
    """Where elevations come without the casing's top, measure depth from the casing's highest reading.

    Such surveys arrive with a top of 0, so that each depth is minus an elevation.
    """
    if context.options.top_elevation == 0:
        return surveys
    tops: dict[str, float] = {}
    for survey in surveys:
        if survey.top_elevation_m == 0:
            casing = name_key(survey.name)
            highest = 0.0 - float(survey.depth_m[0])
            tops[casing] = max(tops.get(casing, highest), highest)
    for top in tops.values():
        context.source.note(
            f"depths are below the highest reading, at elevation {top:g} m, for want of the top's (--top-elevation)."
        )
    measured = []
    for survey in surveys:
        if survey.top_elevation_m == 0:
            survey = survey.below(tops[name_key(survey.name)])
        measured.append(survey)
    return measured


def _with_fixed_end(surveys: list[RawSurvey], context: Context) -> list[RawSurvey]:
    """Cumulative profiles that are all zero at the top, and over 1 mm at some toe, were summed from the top."""
    if context.options.fixed_end is not None:
        return surveys
    are_movement = all(survey.values == "cumulative" and not survey.shape for survey in surveys)
    tops_are_zero = all(survey.a[0] == 0 for survey in surveys)
    toe_moves = any(abs(survey.a[-1]) > _MOVED_TOE_MM for survey in surveys)
    if are_movement and tops_are_zero and toe_moves:
        context.source.note("the top reads zero and the toe does not, so the top is taken as the fixed end.")
        return [replace(survey, fixed_end="top") for survey in surveys]
    return surveys


def _doubt_one_depth(surveys: list[RawSurvey], context: Context) -> None:
    with_several = {name_key(survey.name) for survey in surveys if survey.depth_m.size > 1}
    for survey in surveys:
        if name_key(survey.name) not in with_several and context.options.read_as is None:
            raise inclinometer_or_points(f"Each survey of {survey.name} has only one depth.", context.source)


def _doubt_large_movement(surveys: list[RawSurvey], context: Context) -> None:
    """Metres of movement are far more often a level, a probe's digits or the wrong unit."""
    if context.options.large_movement:
        return
    for survey in surveys:
        if survey.shape or survey.values == "tilt":
            continue
        for values in (survey.a, survey.b):
            if values is None:
                continue
            movement = np.nancumsum(values[::-1]) if survey.values == "incremental" else values
            largest_mm = np.fmax.reduce(np.abs(movement))
            if largest_mm > _LARGEST_LIKELY_MM:
                raise context.source.question(
                    "large_movement",
                    f"{survey.name} would have moved by {largest_mm / 1000:.3g} m ({when(survey.time)}). Has it? "
                    "If not, correct the unit (--unit) or the column (--column) over what the file says (--override), "
                    "or read it as points (--read-as series).",
                    {"real": "It has really moved that far"},
                )
