"""One file while it is being read: the user's answers, and what we tell the user about it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import lru_cache
from pathlib import PureWindowsPath
from typing import Any, NamedTuple, Protocol, TypedDict

from georel_core.base.errors import InputError, Question
from georel_core.base.text import name_key
from georel_core.readers.options import ReadOptions
from georel_core.readers.table.dates import take_date

IN_FOLDER = " › "  # joins a folder's name to that of a file in it whose own name says nothing
# The end of "IN-1 (2)" or of "IN-1 - Copy".
_COPY_SUFFIX = re.compile(r" \(\d+\)$| - Copy$")
# "20260304", "2026-03-04" or "2026_03_04T0930".
_DATE_STAMP = re.compile(r"(19|20)\d\d[-_.]?\d\d[-_.]?\d\d([T_ -]?\d{4,6})?")


def stem_of(file: str) -> str:
    """A file's name without its folder, its extension, or the (1) that a browser gives a second download."""
    return _COPY_SUFFIX.sub("", PureWindowsPath(file).stem)


@lru_cache(maxsize=4096)
def file_key(file: str) -> str:
    """What stays the same in the names of one instrument's daily files: the stem without its date."""
    undated = _DATE_STAMP.sub(" ", stem_of(file))
    return name_key(undated.strip())


class LearnedOptions(TypedDict, total=False):
    """Fields of ``ReadOptions`` that one file settled, and that the instrument's next file may leave open."""

    date_order: str
    decimal: str
    time: datetime


class AgsKey(NamedTuple):
    """What makes readings in AGS files one series: their monitoring point, its MONG_DIS and their MOND_TYPE."""

    point: str
    distance_m: float
    code: str


class Register(Protocol):
    """A site's instruments whose kind says which of a table's columns it needs."""

    def knows(self, point: str) -> bool:
        """Whether this names one."""

    def lists(self, point: str) -> bool:
        """Whether this names any registered point, even one that takes its file's values as they are."""

    def input_of(self, point: str, label: str, unit: str, is_only: bool = False) -> str | None:
        """Which of its inputs a column holds, if any. Its ``is_only`` column is taken whatever its label."""


@dataclass
class Source:
    """A file's name and options, and what the readers record about it as they go.

    ``notes`` and the facts under each topic of ``understood`` are text for the user, and no logic reads them.
    Dictionaries whose values are None serve as sets that keep their order.
    """

    file: str
    options: ReadOptions
    register: Register | None = None
    site_zone: str | None = None  # empty for this machine's, and None if the file is not read for a site
    notes: dict[str, None] = field(default_factory=dict)
    warnings: dict[str, None] = field(default_factory=dict)
    understood: dict[str, dict[str, None]] = field(default_factory=dict)
    named_by_file: bool = False  # nothing but the file's name says which casing it holds
    own_names: set[str] = field(default_factory=set)  # what the file calls its instruments, whatever --name says
    learned: LearnedOptions = field(default_factory=LearnedOptions)
    positions: dict[str, tuple[float, float]] = field(default_factory=dict)  # x and y of each instrument
    value_headings: dict[str, None] = field(default_factory=dict)  # of the columns that its series came from
    no_reading: tuple[float, ...] = ()  # the numbers that its format writes for no reading
    # If its format is a logger's of points: the headings that hold the readings, each with its point's name, if any.
    reading_columns: dict[str, str] | None = None
    site_field: str = ""  # what it calls the site or the wall that its casing is in
    has_zone: bool = False  # its times had a zone, and were put on the site's clock
    installed: dict[str, dict[str, Any]] = field(
        default_factory=dict
    )  # what it gives of a point's line in the register
    ags_keys: dict[str, AgsKey] = field(default_factory=dict)  # by the name of each series from an AGS file
    kinds: dict[str, str] = field(default_factory=dict)  # of the points whose kind the file leaves in no doubt
    overruled: dict[str, dict[str, None]] = field(default_factory=dict)  # what it states, by the overridden option
    unread: list[str] = field(default_factory=list)  # the headings and points that were passed over
    head_lines: int | None = None  # if it is one table of a row per time: the lines down to its first row

    @property
    def stem(self) -> str:
        """The file's name without its folder or extension."""
        return stem_of(self.file)

    @property
    def default_name(self) -> str:
        """What names an instrument if nothing in the file does: its folder or its own name, less any date."""
        folder, mark, _ = self.stem.partition(IN_FOLDER)
        return folder if mark else take_date(self.stem, compact=True).rest

    def note(self, text: str) -> None:
        """Tell the user of something left out, filled in or assumed."""
        self.notes[f"{self.file}: {text}"] = None

    def warn(self, text: str) -> None:
        """A note that nobody should miss."""
        self.warnings[f"{self.file}: {text}"] = None

    def found(self, topic: str, text: str) -> None:
        """Add to the summary of how the file was understood."""
        self.understood.setdefault(topic, {})[text] = None

    def error(self, cause: str, row: int | None = None) -> InputError:
        """An error that names this file and the row, for the caller to raise."""
        return InputError(cause, self.file, row)

    def question(self, option: str, text: str, choices: Mapping[str, str] | Sequence[str] = ()) -> Question:
        """A question about this file, for the caller to raise. ``option`` is the field that takes the answer."""
        return Question(option, text, self.file, choices)

    def pick(self, option: str, stated: Any) -> Any:
        """What the file states, unless it states nothing (None) or the user's answer overrides it, which is noted."""
        value = self.options.pick(option, stated)
        if stated is not None and value != stated:
            self.overruled.setdefault(option, {})[str(stated)] = None
        return value

    def need(self, option: str, stated: Any, text: str, choices: Mapping[str, str] | Sequence[str] = ()) -> Any:
        """What the file states, else the user's answer. With neither, raise the question ``text``."""
        value = self.pick(option, stated)
        if value is None:
            raise self.question(option, text, choices)
        return value
