"""Each instrument's readings, gathered from several files."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import combinations, pairwise
from pathlib import Path
from typing import NamedTuple

from georel_core.base.errors import Question
from georel_core.base.records import Casing, RawSurvey, Series
from georel_core.base.text import name_key, some, when
from georel_core.readers.ags.naming import KeyNames
from georel_core.readers.content import FileContent, read_bytes
from georel_core.readers.folders import gather
from georel_core.readers.inclinometer.identity import Origin, Stored, identify
from georel_core.readers.inclinometer.likeness import OTHER_SHAPE_MM, shape_difference_mm
from georel_core.readers.inclinometer.reduce import reduce_casing
from georel_core.readers.options import ReadOptions
from georel_core.readers.series.tidy import merged_series
from georel_core.readers.source import Source


@dataclass(frozen=True)
class Readings:
    """The instruments in a set of files, and a note of everything left out, filled in or assumed."""

    casings: tuple[Casing, ...]
    series: tuple[Series, ...]
    notes: tuple[str, ...]
    understood: dict[str, dict[str, str]] = field(default_factory=dict)  # by file, and then by topic


class _Fingerprint(NamedTuple):
    """Two raw surveys with the same fingerprint are one survey, exported twice."""

    casing: str
    time: datetime | None
    depths: bytes
    a_readings: bytes


def read_files(paths: str | Path | Iterable[str | Path], options: ReadOptions | None = None) -> Readings:
    """Read files, folders or zips, of any supported layout.

    Raises ``InputError`` for a file that cannot be used, and ``Question`` for one that leaves a fact open.
    """
    gathered = gather([paths] if isinstance(paths, str | Path) else paths)
    return combine([read_bytes(file, load(), options) for file, load in gathered.files], gathered.notes)


def combine(contents: Sequence[FileContent], left_out: Sequence[str] = ()) -> Readings:
    """Gather each instrument's readings from all the files, and reduce casings against their baselines."""
    notes = [*left_out, *(note for content in contents for note in (*content.warnings, *content.notes))]
    _ask_if_one_casing(contents)
    identified = identify(_apart_by_site(_once_each(contents, notes), notes), Stored())
    notes += identified.notes
    by_casing: dict[str, list[RawSurvey]] = {name_key(s.name): [] for content in contents for s in content.soundings}
    for raw_survey in identified.surveys:
        by_casing.setdefault(name_key(raw_survey.name), []).append(raw_survey)
    casings = [_casing(raw_surveys, notes) for raw_surveys in by_casing.values() if raw_surveys]

    all_files = Source("the files together", ReadOptions())
    key_names = KeyNames({})
    all_series = [
        key_names.named(series, content.ags_keys[series.name]) if series.name in content.ags_keys else series
        for content in contents
        for series in content.series
    ]
    merged = merged_series(all_series, all_files)
    notes.extend(all_files.notes)
    understood = {content.file: content.understood for content in contents}
    return Readings(tuple(casings), tuple(merged), tuple(notes), understood)


def _once_each(contents: Sequence[FileContent], notes: list[str]) -> list[tuple[RawSurvey, Origin]]:
    """The raw surveys, each with its file. One that is in several files counts once."""
    arrivals = []
    in_earlier_files: set[_Fingerprint] = set()
    for content in contents:
        origin = content.origin
        in_this_file = set()
        repeats = 0
        for raw_survey in content.soundings:
            casing = name_key(raw_survey.name)
            fingerprint = _Fingerprint(casing, raw_survey.time, raw_survey.depth_m.tobytes(), raw_survey.a.tobytes())
            in_this_file.add(fingerprint)
            if fingerprint in in_earlier_files:
                repeats += 1
            else:
                arrivals.append((raw_survey, origin))
        if repeats:
            notes.append(f"{content.file}: {repeats} of its surveys are in an earlier file too, and count once.")
        in_earlier_files |= in_this_file
    return arrivals


def _apart_by_site(arrivals: list[tuple[RawSurvey, Origin]], notes: list[str]) -> list[tuple[RawSurvey, Origin]]:
    """Two casings may have one number on two walls. Each then gets its site's name too."""
    by_name: dict[str, dict[str, list[RawSurvey]]] = {}
    for survey, origin in arrivals:
        by_name.setdefault(name_key(survey.name), {}).setdefault(origin.site, []).append(survey)
    shared = {name for name, by_site in by_name.items() if "" not in by_site and _are_apart(list(by_site.values()))}
    for name in sorted(shared):
        sites = list(by_name[name])
        notes.append(
            f"{by_name[name][sites[0]][0].name} is a casing at each of {some(sites)}: each keeps a shape of its own."
        )
    return [
        (replace(survey, name=f"{origin.site} {survey.name}") if name_key(survey.name) in shared else survey, origin)
        for survey, origin in arrivals
    ]


def _are_apart(groups: list[list[RawSurvey]]) -> bool:
    """Whether each group keeps a shape that no other has, over the same weeks. One casing's site field may vary."""
    if len(groups) < 2 or any(len(group) < 2 or any(survey.time is None for survey in group) for group in groups):
        return False
    groups = [sorted(group, key=_time) for group in groups]
    within = [shape_difference_mm(*pair) for group in groups for pair in pairwise(group)]
    between = [shape_difference_mm(one[0], other[0]) for one, other in combinations(groups, 2)]
    overlap = max(_time(group[0]) for group in groups) < min(_time(group[-1]) for group in groups)
    keep_shape = all(mm is not None and mm < OTHER_SHAPE_MM for mm in within)
    return overlap and keep_shape and all(mm is not None and mm >= OTHER_SHAPE_MM for mm in between)


def _time(survey: RawSurvey) -> datetime:
    return survey.time or datetime.min


def _ask_if_one_casing(contents: Sequence[FileContent]) -> None:
    """Raw surveys that are named only by their files would each be a baseline, and would show no movement."""
    surveys_of = Counter(name_key(survey.name) for content in contents for survey in content.soundings)
    lone_files = []
    for content in contents:
        if (
            content.named_by_file
            and content.soundings[0].shape
            and surveys_of[name_key(content.soundings[0].name)] == 1
        ):
            lone_files.append(content.file)
    if len(lone_files) > 1:
        raise Question(
            "name",
            f"{some(lone_files)} each hold one raw survey and name no casing. "
            "If they are one casing, what is its name?",
        )


def _casing(raw_surveys: list[RawSurvey], notes: list[str]) -> Casing:
    """One casing's movement. Its name is spelt as in its earliest survey."""
    undated = [survey for survey in raw_surveys if survey.time is None]
    if undated and len(undated) < len(raw_surveys):
        raise Question("time", "This survey has no date, though the others do. When was it?", undated[0].source)
    name = min(raw_surveys, key=_time).name
    if len(undated) > 1:
        notes.append(f"{name}: the surveys have no dates, so they are kept in the order given.")
    spellings = list(dict.fromkeys(survey.name for survey in raw_surveys))
    if len(spellings) > 1:
        notes.append(f"{some(spellings)} are taken as one casing, {name}.")
    if len(raw_surveys) == 1 and raw_surveys[0].shape:
        notes.append(f"{name} has only one raw survey, which is its baseline. Movement needs a second.")
    elif raw_surveys[0].shape and not raw_surveys[0].in_place:
        notes.append(f"{name}: its baseline is the survey of {when(raw_surveys[0].time)} ({raw_surveys[0].source}).")
    return reduce_casing(name, raw_surveys)
