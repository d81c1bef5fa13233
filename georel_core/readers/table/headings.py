"""What a column holds, from its heading."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from georel_core.base.units import fold, unit_named
from georel_core.readers import limits
from georel_core.readers.table.dates import is_serial, take_date
from georel_core.readers.table.vocabulary import tags_of

VERTICAL = ("depth", "elevation", "level")
FACES = ("a0", "a180", "b0", "b180")
_MEASURES = {"movement", "deflection", "shape", "tilt", "profile", "cumulative", "incremental", "resultant"}
_CHINESE_FACES = {"正测": "a0", "反测": "a180", "正向读数": "a0", "反向读数": "a180"}

# "a0", "b180°", "a+" or "faceaminus", once spaces are gone.
_FACE = re.compile(
    r"(?:face|cara|lectura|lettura|lecture|reading)?(?P<axis>[ab])(?P<side>0|180|\+|-|plus|minus)°?(?:deg|reading)?"
)
_BRACKETS_AND_SPACES = re.compile(r"\(.*?\)|\[.*?\]|[\s_]")
# The hyphen of "a-180", which is not a minus sign.
_HYPHEN_BEFORE_ANGLE = re.compile(r"-(?=0|180)")
_BRACKETS = re.compile(r"[(\[](?P<inside>[^()\[\]]*)[)\]]")
# "0.1 mm", "x 1/100 mm", "10^-2 m" or "μm", which must never be taken for plain millimetres.
_SCALED_UNIT = re.compile(r"[x×*]? ?(0[.,]0*1 ?[mc]m|(1/10+|10\^?[-−]\d|1[eE]-\d) ?[mc]?m)|[μu]m")
# All but the "mm" of "in mm" or of "mm, downhill".
_AROUND_UNIT = re.compile(r"^in |[ ,].*")
# What comes before the unit in "Depth_m", "Depth/m" or "深度m".
_BEFORE_UNIT = re.compile(r"[\s_/,.]+|(?<=[\d\u4e00-\u9fff])(?=[a-z])")
# The end of "mm/d" or "mm / week".
_PER_TIME = re.compile(r"/ ?(d|day|week|h)\b")
# "5 m", "PZ1 5m" or "Anchor at 5 m", whose metres are those of a depth, and not of the readings.
_ENDS_IN_DEPTH = re.compile(r"(.*\d[ _]|.*(\bat|@|anchor|magnet) ?)?\d+([.,]\d+)? ?(m|ft)")
# "mOD", "m AOD" or "masl".
_METRES_ABOVE_DATUM = re.compile(r"\bm ?(a?od|asl|rl|pd|ahd)\b")
# "since baseline" or "from the initial".
_SINCE_BASELINE = re.compile(r"(since|from|vs\.?|to) (the )?(base|initial|ref)")


# The "GMT+01:00" of "Date Time, GMT+01:00", or the "UTC" of "time_utc".
_ZONE = re.compile(r"(?<![a-z])(?:utc|gmt)(?: ?[-+−] ?\d\d?(?::?\d\d)?)?(?![a-z])", re.IGNORECASE)
_LONGEST_HEADING = 500


@dataclass(frozen=True)
class Column:
    """``label`` is the heading without its unit and date. ``role`` is None for a column that we do not know.

    ``index`` counts from 0, and ``tags`` are the meanings that ``vocabulary`` gives to the label's words.
    """

    index: int
    heading: str
    label: str
    role: str | None
    tags: frozenset[str]
    unit: str | None
    date: str | None
    zone: str | None = None

    @property
    def title(self) -> str:
        """What messages call the column: its heading, else its number from 1."""
        return self.heading or f"column {self.index + 1}"

    @property
    def axis(self) -> str | None:
        """The axis in the heading: a, b or resultant. None if it names neither a nor b, or both."""
        if "resultant" in self.tags:
            return "resultant"
        axes = self.tags & {"a", "b"}
        if len(axes) != 1:
            return None
        (axis,) = axes
        return axis


@lru_cache(maxsize=limits.MAX_COLUMNS)
def describe(index: int, heading: str) -> Column:
    """The column at this index, with the date, unit, tags and role that its heading gives."""
    heading = " ".join(heading[:_LONGEST_HEADING].split())
    date, undated = take_date(heading)
    first_word, _, other_words = heading.partition(" ")
    if date is None and is_serial(first_word):
        date = first_word
        undated = other_words
    zone = _ZONE.search(undated)
    if zone and tags_of(undated) & {"date", "time"}:
        undated = _ZONE.sub("", undated)
    unit, label = (None, undated) if _ENDS_IN_DEPTH.fullmatch(fold(undated)) else take_unit(undated)
    tags = tags_of(label)
    if _PER_TIME.search(fold(undated)):
        tags |= {"other"}
    if _METRES_ABOVE_DATUM.search(fold(undated)):
        tags |= {"elevation"}
    return Column(index, heading, label, _role(label, tags, date), tags, unit, date, zone[0] if zone else None)


class UnitAndRest(NamedTuple):
    """A unit, or None, and the text around it."""

    unit: str | None
    rest: str


def take_unit(text: str) -> UnitAndRest:
    """The unit in brackets or at the end of a heading, and the heading without it."""
    text = unicodedata.normalize("NFKC", text)
    for brackets in _BRACKETS.finditer(text):
        unit = _bracketed_unit(brackets["inside"].strip())
        if unit:
            return UnitAndRest(unit, f"{text[: brackets.start()]} {text[brackets.end() :]}".strip())
    word_starts = [0] + [gap.end() for gap in _BEFORE_UNIT.finditer(text)]
    for start in word_starts:
        unit = unit_named(text[start:])
        if unit:
            before = text[:start].strip(" _/,.")
            return UnitAndRest(unit, re.sub(r" (in|en)$", "", before))
    return UnitAndRest(None, text.strip())


def _bracketed_unit(text: str) -> str | None:
    if _SCALED_UNIT.fullmatch(text):
        return text
    return unit_named(text) or unit_named(_AROUND_UNIT.sub("", text))


def values_in(tags: frozenset[str]) -> str | None:
    """What the words say that the values are: cumulative, incremental, unclear if they say both, or None.

    DigiPro calls the two Profile Change and Tilt Change.
    """
    cumulative = "cumulative" in tags or {"profile", "movement"} <= tags
    incremental = "incremental" in tags or {"tilt", "movement"} <= tags
    if "incremental" in tags and "cumulative" not in tags:  # even in "Incremental profile change"
        return "incremental"
    if cumulative and incremental:
        return "unclear"
    if cumulative:
        return "cumulative"
    if incremental:
        return "incremental"
    return None


def _role(label: str, tags: frozenset[str], date: str | None) -> str | None:
    """What a column is for. The first rule that fits decides; "other" is a column that is known and not wanted."""
    face = _face(label)
    if face:
        return face
    if "other" in tags:
        return "other"
    if "previous" in tags and date is None and not _SINCE_BASELINE.search(fold(label)):
        return "other"
    if "azimuth" in tags:
        return "azimuth"
    if "point" in tags and ("name" not in tags or "depth" in tags):
        return "point"
    if date is not None or tags & _MEASURES:
        return "value"
    for role in ("constant", "interval", "unit", "depth"):
        if role in tags:
            return role
    for role in ("elevation", "level"):
        if role in tags:
            return "other" if "top" in tags else role
    if tags & {"date", "time"}:
        return "time"
    if tags & {"a", "b"}:
        return "value"
    if "project" in tags:
        return "other"
    for role in ("probe", "survey", "name"):
        if role in tags:
            return role
    return None


def _face(label: str) -> str | None:
    """Which of a probe's ``FACES`` a label names, if any."""
    with_hyphens = fold(label).replace("−", "-").replace("–", "-")
    tight = _BRACKETS_AND_SPACES.sub("", with_hyphens)
    match = _FACE.fullmatch(_HYPHEN_BEFORE_ANGLE.sub("", tight))
    if match is None:
        return _CHINESE_FACES.get(tight)
    if match["side"] in ("0", "+", "plus"):
        return match["axis"] + "0"
    return match["axis"] + "180"
