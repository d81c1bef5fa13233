"""What a column holds, from its heading."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from georel_core.base.units import fold, unit_named
from georel_core.readers.table.dates import is_serial, take_date
from georel_core.readers.table.vocabulary import tags_of

VERTICAL = ("depth", "elevation", "level")
FACES = ("a0", "a180", "b0", "b180")
_FACE = re.compile(r"(?:face|cara|lectura|lettura|lecture|reading)?([ab])(0|180|\+|-|plus|minus)°?(?:deg|reading)?")
_CHINESE_FACES = {"正测": "a0", "反测": "a180", "正向读数": "a0", "反向读数": "a180"}
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_SCALED_UNIT = re.compile(r"[x×*]? ?(0[.,]0*1 ?[mc]m|(1/10+|10\^?[-−]\d|1[eE]-\d) ?[mc]?m)|[μu]m")  # never plain mm
_MEASURES = {"movement", "deflection", "shape", "tilt", "profile", "cumulative", "incremental", "resultant"}


@dataclass(frozen=True)
class Column:
    """``label`` is the heading without its unit and date. ``role`` is None for a column that we do not know."""

    index: int
    heading: str
    label: str
    role: str | None
    tags: frozenset[str]
    unit: str | None
    date: str | None

    @property
    def title(self) -> str:
        return self.heading or f"column {self.index + 1}"

    @property
    def axis(self) -> str | None:
        axes = self.tags & {"a", "b"}
        return "resultant" if "resultant" in self.tags else min(axes) if len(axes) == 1 else None


@lru_cache(maxsize=4096)
def describe(index: int, heading: str) -> Column:
    heading = " ".join(heading.split())
    date, rest = take_date(heading)
    if date is None and is_serial(first := heading.partition(" ")[0]):
        date, rest = first, heading.partition(" ")[2]
    unit, label = take_unit(rest)
    tags = tags_of(label)
    if re.search(r"/ ?(d|day|week|h)\b", fold(rest)):
        tags |= {"other"}
    if re.search(r"\bm ?(a?od|asl|rl|pd|ahd)\b", fold(rest)):
        tags |= {"elevation"}
    return Column(index, heading, label, _role(label, tags, date), tags, unit, date)


def take_unit(text: str) -> tuple[str | None, str]:
    """The unit in brackets or at the end of a heading, and the heading without it."""
    text = unicodedata.normalize("NFKC", text)
    for match in _BRACKETS.finditer(text):
        inside = match[1].strip()
        scaled = inside if _SCALED_UNIT.fullmatch(inside) else None
        if unit := scaled or unit_named(inside) or unit_named(re.sub(r"^in |[ ,].*", "", inside)):
            return unit, f"{text[: match.start()]} {text[match.end() :]}".strip()
    for start in [0, *(m.end() for m in re.finditer(r"[\s_/,.]+|(?<=[\d\u4e00-\u9fff])(?=[a-z])", text))]:
        if unit := unit_named(text[start:]):
            return unit, re.sub(r" (in|en)$", "", text[:start].strip(" _/,."))
    return None, text.strip()


def values_in(tags: frozenset[str]) -> str | None:
    """Cumulative or incremental, if the words say, and "unclear" if they say both.

    DigiPro calls them Profile Change and Tilt Change."""
    cumulative = "cumulative" in tags or {"profile", "movement"} <= tags
    incremental = "incremental" in tags or {"tilt", "movement"} <= tags
    if cumulative and incremental:
        return "incremental" if "incremental" in tags and "cumulative" not in tags else "unclear"
    return "cumulative" if cumulative else "incremental" if incremental else None


def _role(label: str, tags: frozenset[str], date: str | None) -> str | None:
    tight = re.sub(r"\(.*?\)|\[.*?\]|[\s_]", "", fold(label).replace("−", "-").replace("–", "-"))
    if face := _FACE.fullmatch(re.sub(r"-(?=0|180)", "", tight)):
        return face[1] + ("0" if face[2] in ("0", "+", "plus") else "180")
    if tight in _CHINESE_FACES:
        return _CHINESE_FACES[tight]
    if "other" in tags or ("previous" in tags and date is None and not _since_baseline(label)):
        return "other"
    if "azimuth" in tags:
        return "azimuth"
    if "point" in tags and ("name" not in tags or "depth" in tags):
        return "point"
    if date is not None or tags & _MEASURES:
        return "value"
    if tags & {"constant", "interval", "unit"}:
        return min(tags & {"constant", "interval", "unit"})
    for role in VERTICAL:
        if role in tags:
            return "other" if "top" in tags and role != "depth" else role
    if tags & {"date", "time"}:
        return "time"
    if tags & {"a", "b"}:
        return "value"
    if "project" in tags:
        return "other"
    return next((role for role in ("probe", "survey", "name") if role in tags), None)


def _since_baseline(label: str) -> bool:
    return bool(re.search(r"(since|from|vs\.?|to) (the )?(base|initial|ref)", fold(label)))
