"""From the pieces that a file's tables give to whole surveys: joined, named, dated and top-down."""

import re
from dataclasses import replace

import numpy as np

from georel_core.base.records import Array, Check, RawSurvey
from georel_core.base.text import name_key, when
from georel_core.base.units import fold
from georel_core.readers import limits
from georel_core.readers.inclinometer.channels import ORDINAL
from georel_core.readers.table.context import Context
from georel_core.readers.table.dates import take_date

_ARRAYS = ("depth_m", "a", "b", "checksum_a", "checksum_b")
_PLAIN_SHEET = re.compile(
    r"(sheet|hoja|foglio|feuil+e?|tabelle|blatt|table|page|data|datos|dati|daten|donnees|readings?|surveys?|"
    r"baseline|base|initial|zero|results?|export|工作表|数据|)[\W_]*\d*"
)


def name_from_sheet(sheet: str) -> str:
    """The casing that a sheet is named for, or nothing if its name is a date or says only 'Survey 2'."""
    rest = take_date(sheet, compact=True)[1]
    rest = re.sub(r"(?i)[ _-]*(\b(axis|eje|asse|axe|achse)[ _-]*[ab]|\b[ab][ _-]*(axis|achse)|^[ab])$", "", rest)
    return "" if _PLAIN_SHEET.fullmatch(fold(rest)) or ORDINAL.fullmatch(fold(rest)) else rest.strip()


def tidy(pieces: list[RawSurvey], context: Context) -> list[RawSurvey]:
    source, options = context.source, context.options
    soundings = [tidied for s in _joined(pieces, context) if (tidied := _top_down(s, context))]
    if not soundings:
        raise source.error("the table has depths but no readings on axis A. Choose the column (--column).")
    limits.refuse_over(len(soundings), limits.MAX_SURVEYS, "surveys", source.file)
    file_date, stem = take_date(source.stem, compact=True)
    if len(soundings) == 1 and soundings[0].time is None and file_date and not options.time:
        context.dates.learn([file_date])
        soundings = [replace(soundings[0], time=context.dates.parse(file_date))]
        source.note(f"the date, {when(soundings[0].time)}, comes from the file's name.")
    forced = "time" in options.override and len(soundings) == 1 and options.time
    soundings = [replace(s, time=options.time) if s.time is None or forced else s for s in soundings]
    names = {name_key(s.name) for s in soundings}
    source.named_by_file = names == {""} and not options.name
    if options.name and len(names) > 1:
        source.note("it holds several casings, so they keep their own names.")
    given = options.name if len(names) == 1 else None
    default = stem or ("inclinometer" if file_date else source.stem)
    source.own_names |= {s.name or default for s in soundings}
    soundings = [replace(s, name=given or s.name or default) for s in soundings]
    return _with_fixed_end(_from_top(soundings, context), context)


def _joined(pieces: list[RawSurvey], context: Context) -> list[RawSurvey]:
    """Join a profile that runs on in the next columns or page, and give a B-only table to its A table."""
    whole: list[RawSurvey] = []
    for piece in pieces:
        last = whole[-1] if whole else None
        if last and piece.name == last.name and piece.time in (None, last.time) and _runs_on(last, piece):
            parts = {f: (getattr(last, f), getattr(piece, f)) for f in _ARRAYS}
            joined = {f: None if one is None else np.concatenate([one, two]) for f, (one, two) in parts.items()}
            whole[-1] = replace(last, **joined)  # type: ignore[arg-type]
            limits.refuse_over(whole[-1].a.size, limits.MAX_DEPTHS, "depths in one survey", context.source.file)
        else:
            whole.append(piece)
    only_b = [s for s in whole if s.b is not None and np.isnan(s.a).all()]
    whole = [s for s in whole if not (s.b is not None and np.isnan(s.a).all())]
    lacking: dict[tuple[str, object], list[int]] = {}
    for i, sounding in enumerate(whole):
        if sounding.b is None:
            lacking.setdefault((name_key(sounding.name), sounding.time), []).append(i)
    for piece in only_b:
        key = name_key(piece.name), piece.time
        partners = lacking.get(key) or (next(iter(lacking.values())) if len(lacking) == 1 and not piece.time else [])
        if partners and whole[partners[0]].values == piece.values:
            i = partners.pop(0)
            by_depth = dict(zip(piece.depth_m.tolist(), np.asarray(piece.b).tolist(), strict=True))
            b = np.array([by_depth.get(depth, np.nan) for depth in whole[i].depth_m.tolist()])
            whole[i] = replace(whole[i], b=b)
        elif not np.isnan(np.asarray(piece.b)).all():
            context.source.note(f"the B readings at {piece.source} have no A readings and were left out.")
    return whole


def _runs_on(one: RawSurvey, two: RawSurvey) -> bool:
    alike = (one.values, one.shape) == (two.values, two.shape) and all(
        (getattr(one, f) is None) == (getattr(two, f) is None) for f in _ARRAYS
    )
    return alike and (one.depth_m.max() < two.depth_m.min() or two.depth_m.max() < one.depth_m.min())


def _top_down(sounding: RawSurvey, context: Context) -> RawSurvey | None:
    depth, a = sounding.depth_m, sounding.a
    if np.isnan(a).all():
        context.source.note(f"the survey of {when(sounding.time)} has no readings and was left out.")
        return None
    if not sounding.in_place and depth.size > 1:
        context.source.found("Direction", "top-down" if depth[0] <= depth[-1] else "bottom-up")
    if not (np.diff(depth) > 0).all():
        # Of a depth given twice, keep the larger movement, or the later reading of a probe.
        merit = np.where(np.isnan(a), -1, np.arange(a.size) if sounding.shape else np.abs(a))
        order = np.lexsort((-merit, depth))
        first = np.diff(depth[order], prepend=-np.inf) > 0
        checks = tuple(_duplicate(sounding, at) for at in np.unique(depth[order][~first]))
        for check in checks:
            context.source.note(f"{when(sounding.time)}: {check.message}")
        kept = {f: values[order[first]] for f in _ARRAYS if (values := getattr(sounding, f)) is not None}
        sounding = replace(sounding, checks=sounding.checks + checks, **kept)
    if sounding.b is not None and np.isnan(sounding.b).all():
        return replace(sounding, b=None, checksum_b=None)
    return sounding


def _duplicate(sounding: RawSurvey, depth: float) -> Check:
    values: Array = sounding.a[sounding.depth_m == depth]
    at = depth if sounding.top_elevation_m is None else sounding.top_elevation_m - depth
    if np.ptp(values) == 0:
        outcome = "with the same reading; it counts once"
    elif sounding.shape:
        outcome = "with different readings; the later one is used"
    else:
        outcome = f"as {' and '.join(f'{value:g}' for value in values)} mm; the larger is used"
    return Check("duplicate", float(depth), f"Duplicate depth: {at:g} m is listed {values.size} times, {outcome}.")


def _from_top(soundings: list[RawSurvey], context: Context) -> list[RawSurvey]:
    """Where elevations come without the casing's top, measure depth from the highest reading."""
    if context.options.top_elevation == 0:
        return soundings
    tops: dict[str, float] = {}
    for s in soundings:
        if s.top_elevation_m == 0:
            tops[name_key(s.name)] = max(tops.get(name_key(s.name), -np.inf), 0.0 - float(s.depth_m[0]))
    for top in tops.values():
        context.source.note(
            f"depths are below the highest reading, at elevation {top:g} m, for want of the top's (--top-elevation)."
        )
    return [s.below(tops[name_key(s.name)]) if s.top_elevation_m == 0 else s for s in soundings]


def _with_fixed_end(soundings: list[RawSurvey], context: Context) -> list[RawSurvey]:
    """Cumulative profiles that are all zero at the top, and not at the toe, were summed from the top."""
    ready = all(s.values == "cumulative" and not s.shape and s.a[0] == 0 for s in soundings)
    if ready and context.options.fixed_end is None and any(abs(s.a[-1]) > 1 for s in soundings):
        context.source.note("the top reads zero and the toe does not, so the top is taken as the fixed end.")
        soundings = [replace(s, fixed_end="top") for s in soundings]
    for s in soundings:
        context.source.found("Direction", f"{s.fixed_end} fixed")
        meaning = "casing shape, less the first survey's" if s.shape else "movement"
        context.source.found("Values", f"{s.values} {meaning}")
    return soundings
