"""Which casing a survey is of. A name is weak evidence, and a raw survey's own shape is strong."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import count

import numpy as np

from georel_core.base.errors import Question
from georel_core.base.records import RawSurvey
from georel_core.base.text import name_key, some, when
from georel_core.readers.inclinometer import likeness
from georel_core.readers.inclinometer.likeness import OTHER_SHAPE_MM, SAME_SHAPE_MM

_COMPARED = 3  # of a casing's latest surveys, since one may be wild
_NEW = "Another casing, with a baseline of its own"
_SKIP = "Leave it out"


@dataclass(frozen=True)
class Origin:
    """The file that a survey is from. ``answer`` is the user's to a doubt, and ``site`` its field for the site."""

    file: str
    answer: str | None = None
    site: str = ""
    is_named_by_user: bool = False
    is_named_by_file: bool = False


class Stored:
    """The casings that are known beforehand. This one knows none, and a site has its own."""

    def casings(self) -> Collection[str]:
        """The names of those that have surveys."""
        return ()

    def casing_called(self, name: str) -> str | None:
        """The one of those that has this name or alias."""
        return None

    def is_registered(self, name: str) -> bool:
        """Whether the register lists an instrument under this name."""
        return False

    def once_taken_as(self, name: str) -> str | None:
        """The casing that the user has said that this name stands for."""
        return None

    def near(self, casing: str, survey: RawSurvey, most: int) -> list[RawSurvey]:
        """Its surveys that are nearest in time to this one."""
        return []

    def comparable(self, casing: str, others: list[RawSurvey], survey: RawSurvey) -> list[RawSurvey]:
        """Those of its other surveys that share a baseline with this one, with depths from this one's top."""
        return others

    def at(self, casing: str, times: Collection[datetime]) -> list[RawSurvey]:
        """Its surveys at these times."""
        return []


@dataclass
class Identified:
    """The surveys under their casings' names. ``renamed`` is by ``key_of`` a survey, and empty for one left out."""

    surveys: list[RawSurvey] = field(default_factory=list)
    renamed: dict[str, str] = field(default_factory=dict)
    notes: dict[str, None] = field(default_factory=dict)


def key_of(survey: RawSurvey) -> str:
    """What a decision is kept under. A raw survey is judged by itself, and any other by its name."""
    name = name_key(survey.name)
    return f"{name}@{survey.time}" if likeness.has_shape(survey) else name


def as_renamed(surveys: Sequence[RawSurvey], renamed: dict[str, str]) -> list[RawSurvey]:
    """A file's surveys, as they were identified before."""
    named = [replace(survey, name=renamed.get(key_of(survey), survey.name)) for survey in surveys]
    return [survey for survey in named if survey.name]


def identify(arrivals: Sequence[tuple[RawSurvey, Origin]], stored: Stored) -> Identified:
    """Give each survey to its casing, oldest first. Raises the question ``which_casing`` in a doubt."""
    identifier = _Identifier([survey for survey, _ in arrivals], stored)
    result = Identified()
    for survey, origin in sorted(arrivals, key=lambda arrival: arrival[0].time or datetime.min):
        name = identifier.name_for(survey, origin)
        if name_key(name) != name_key(survey.name):
            result.renamed[key_of(survey)] = name
            survey = replace(survey, name=name)
        if name:
            identifier.add(survey)
            result.surveys.append(survey)
    result.notes = identifier.notes
    return result


class _Identifier:
    def __init__(self, arriving: list[RawSurvey], stored: Stored) -> None:
        self._stored = stored
        self._added: dict[str, list[RawSurvey]] = {}  # by the key of each casing
        self._by_name: dict[str, str] = {}  # what each name has been taken as, where no shape decides
        self._arriving: dict[str, dict[datetime | None, RawSurvey]] = {}
        for survey in arriving:
            self._arriving.setdefault(name_key(survey.name), {})[survey.time] = survey
        self.notes: dict[str, None] = {}

    def add(self, survey: RawSurvey) -> None:
        self._added.setdefault(name_key(self._casing_called(survey.name) or survey.name), []).append(survey)

    def name_for(self, survey: RawSurvey, origin: Origin) -> str:
        """Empty if it is to be left out."""
        own = self._casing_called(survey.name)
        if own is not None:
            return self._with_known_name(survey, own, origin) if likeness.has_shape(survey) else survey.name
        is_vouched_for = origin.is_named_by_user or self._stored.is_registered(survey.name)
        if likeness.has_shape(survey) and likeness.is_crooked(survey):
            return self._by_shape(survey, origin, is_vouched_for)
        if is_vouched_for:
            return survey.name
        if name_key(survey.name) not in self._by_name:
            self._by_name[name_key(survey.name)] = self._by_close_name(survey, origin)
        return self._by_name[name_key(survey.name)]

    def _with_known_name(self, survey: RawSurvey, own: str, origin: Origin) -> str:
        """Another shape is never taken for movement."""
        difference_mm = self._difference_mm(survey, own, _COMPARED)
        if difference_mm is None or difference_mm < OTHER_SHAPE_MM:
            return survey.name
        alike = [casing for casing, mm in self._differences_mm(survey).items() if mm <= SAME_SHAPE_MM]
        if not alike and any(
            likeness.share_their_toe(survey, other) for other in self._nearest(survey, own, _COMPARED)
        ):
            self._note(
                origin, f"the survey of {when(survey.time)} has the toe of {own}, and a much altered shape above."
            )
            return survey.name
        if len(alike) == 1 and likeness.is_part_of(survey.name, alike[0]):
            return self._taken_as(survey, alike[0], "it has that casing's shape", origin)
        doubt = (
            f"The survey of {when(survey.time)} is called {survey.name}, but has not that casing's shape: its "
            f"intervals differ by {difference_mm:.1f} mm, where {SAME_SHAPE_MM:g} mm would be a lot. "
        )
        if alike:
            doubt += f"It has the shape of {some(alike)}. "
        doubt += "If the casing was cut, extended or replaced, record that first; and check the probe constant."
        choices = {casing: f"It is {casing}" for casing in alike}
        choices |= {"new": _NEW, "same": f"It is {own}, which has moved that much", "skip": _SKIP}
        answer = self._answer(doubt, choices, origin)
        if answer == "same":
            self._note(origin, f"the survey of {when(survey.time)} counts as {own}, as answered, despite its shape.")
            return survey.name
        if answer == "new":
            answer = self._unused_name(survey.name, origin.site)
        return self._taken_as(survey, answer, "that was the answer", origin)

    def _by_shape(self, survey: RawSurvey, origin: Origin, is_vouched_for: bool) -> str:
        differences = {casing: mm for casing, mm in self._differences_mm(survey).items() if mm < OTHER_SHAPE_MM}
        candidates = [casing for casing in differences if not self._read_together(survey.name, casing)]
        alike = [casing for casing in candidates if differences[casing] <= SAME_SHAPE_MM]
        if is_vouched_for or not candidates:
            twins = [casing for casing, mm in differences.items() if mm <= SAME_SHAPE_MM]
            if twins:
                self._note(origin, f"{survey.name} has the shape of {some(twins)}. If they are one casing, merge them.")
            return survey.name
        if len(alike) == 1:
            return self._taken_as(survey, alike[0], "it has that casing's shape", origin)
        doubt = f"{survey.name} is a new name, and its shape is near that of {some(candidates)}."
        return self._one_of(candidates, doubt, survey, origin)

    def _by_close_name(self, survey: RawSurvey, origin: Origin) -> str:
        close = []
        may_count = origin.is_named_by_file or likeness.ends_in_count(survey.name)
        for casing in self._casings():
            is_next_file = may_count and likeness.differ_in_count(survey.name, casing)
            if (is_next_file or likeness.are_close(survey.name, casing)) and not self._read_together(
                survey.name, casing
            ):
                close.append(casing)
        if not close:
            return survey.name
        before = self._stored.once_taken_as(survey.name)
        if before is not None and origin.answer is None:
            return self._taken_as(survey, before, "that was the answer for an earlier file", origin)
        return self._one_of(close, f"{survey.name} is a new name, and is close to {some(close)}.", survey, origin)

    def _one_of(self, casings: list[str], doubt: str, survey: RawSurvey, origin: Origin) -> str:
        if origin.answer == "same" and len(casings) == 1:
            origin = replace(origin, answer=casings[0])
        choices = {casing: f"It is {casing}" for casing in casings} | {"new": _NEW, "skip": _SKIP}
        answer = self._answer(doubt, choices, origin)
        return survey.name if answer == "new" else self._taken_as(survey, answer, "that was the answer", origin)

    def _answer(self, doubt: str, choices: dict[str, str], origin: Origin) -> str:
        for choice in choices:
            if origin.answer is not None and name_key(origin.answer) == name_key(choice):
                return choice
        raise Question("which_casing", f"{doubt} Which casing is it?", origin.file, choices)

    def _taken_as(self, survey: RawSurvey, casing: str, reason: str, origin: Origin) -> str:
        which = (
            f"the survey of {when(survey.time)}, called {survey.name}," if likeness.has_shape(survey) else survey.name
        )
        if casing == "skip":
            self._note(origin, f"{which} was left out, as answered.")
            return ""
        self._note(origin, f"{which} is taken as {casing}, because {reason}.")
        return casing

    def _note(self, origin: Origin, text: str) -> None:
        self.notes[f"{origin.file}: {text}"] = None

    def _casings(self) -> list[str]:
        names = {key: surveys[0].name for key, surveys in self._added.items()}
        return list((names | {name_key(name): name for name in self._stored.casings()}).values())

    def _casing_called(self, name: str) -> str | None:
        added = self._added.get(name_key(name))
        return self._stored.casing_called(name) or (added[0].name if added else None)

    def _unused_name(self, name: str, site: str) -> str:
        if site and not self._casing_called(f"{site} {name}"):
            return f"{site} {name}"
        return next(f"{name} ({number})" for number in count(2) if not self._casing_called(f"{name} ({number})"))

    def _nearest(self, survey: RawSurvey, casing: str, most: int) -> list[RawSurvey]:
        nearest = self._added.get(name_key(casing), [])[-most:] + self._stored.near(casing, survey, most)
        return self._stored.comparable(casing, nearest, survey)

    def _difference_mm(self, survey: RawSurvey, casing: str, most: int) -> float | None:
        """From the likest of the casing's nearest surveys."""
        differences = [likeness.shape_difference_mm(survey, other) for other in self._nearest(survey, casing, most)]
        return min((mm for mm in differences if mm is not None), default=None)

    def _differences_mm(self, survey: RawSurvey) -> dict[str, float]:
        """From each casing that can be compared, the likest first."""
        differences = {casing: self._difference_mm(survey, casing, 2) for casing in self._casings()}
        comparable = {casing: mm for casing, mm in differences.items() if mm is not None}
        return dict(sorted(comparable.items(), key=lambda item: item[1]))

    def _read_together(self, name: str, casing: str) -> bool:
        """Whether both were read at one time, so that they are two casings; unless it is one survey, saved twice."""
        own = self._arriving[name_key(name)]
        theirs = [*self._arriving.get(name_key(casing), {}).values(), *self._stored.at(casing, list(filter(None, own)))]
        for other in theirs:
            survey = own.get(other.time)
            if survey is not None:
                is_copy = np.array_equal(survey.a, other.a, equal_nan=True) and bool(np.nan_to_num(survey.a).any())
                has_clock = survey.time is not None and survey.time.time() != datetime.min.time()
                if not is_copy or not (has_clock or likeness.are_close(name, casing)):
                    return True
        return False
