"""What a kind of instrument must say about itself."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import ClassVar, NamedTuple

from georel_core.base.conversions import gauge_unit
from georel_core.base.records import Array, Times
from georel_core.instruments.installation import Installation
from georel_core.instruments.raw import Raw
from georel_core.readers.table.headings import take_unit
from georel_core.readers.table.vocabulary import tags_of, words_of

TEMPERATURE = r"(sensor |gauge )?(t|temp|temperature|therm|thermistor|downtemp)"
WIRE = r"(vw |raw )?(readings?|digits?|freq|frequency|hz|raw|r|b units?)"
DIP = r"(water )?dip|water depth|depth to water|dtw|wdep"
_BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")
# Those of AGS4's types of reading that a heading may be.
_STANDARD_CODES = ("WDEP", "WHD", "PRES", "FORC", "BAR", "LEV", "EAST", "NRTH", "DSPA", "DSPB", "DSPC", "ANGA", "ANGB",
                   "STRA", "STRB", "STRC", "TEMP", "DOWNTEMP")  # fmt: skip
_FILLER = {"avg", "smp", "current", "present", "measured"}


class Channel(NamedTuple):
    """An engineering value that takes levels. ``ags_code`` is its MOND_TYPE, and ``distance_m`` its MONG_DIS.

    ``spellings`` is a pattern for what else schedules call it, in lower case with no spaces.
    """

    name: str
    title: str
    unit: str
    ags_code: str = "RDNG"
    distance_m: float | None = None
    spellings: str = ""

    @property
    def words(self) -> str:
        """Its title, short and within a sentence."""
        return self.title[:1].lower() + self.title[1:].partition(",")[0]


class Reference(NamedTuple):
    """Another instrument that this one reads, by name, and its channel. With none, its first."""

    name: str
    channel: str = ""


class Quantity(NamedTuple):
    """What is measured, before any baseline. Files give its ``position``, its ``movement`` from their zero, or both."""

    unit: str
    position: Array | None = None
    movement: Array | None = None


class Kind:
    """A kind overrides the attributes, ``channels`` and ``measure``, and whatever else differs.

    Readings go through three steps. ``measure`` gives quantities row by row. These are carried across each rebase and,
    if the kind ``counts_from_baseline``, zeroed. ``derive`` then gives the channels.
    """

    name: ClassVar[str]  # in the register
    noun: ClassVar[str]  # in a sentence
    panel: ClassVar[str]  # the title of its panel in a chart of several kinds
    symbol: ClassVar[str]  # one character, beside its name
    ags_code: ClassVar[str] = "OTHER"  # MONG_TYPE
    ags_meaning: ClassVar[str] = "Other instrument"
    spellings: ClassVar[str] = ""  # a pattern for what else schedules call it, in lower case with no spaces
    inputs: ClassVar[Mapping[str, str]] = {
        "reading": r"readings?|value"
    }  # a pattern for each one's heading, main first
    takes: ClassVar[frozenset[str]] = frozenset()  # of calibrations, barometer, reference_anchor and formula
    elevation_of: ClassVar[str] = "top"  # or "tip"
    has_surveys: ClassVar[bool] = False  # its files give profiles, not series
    has_files: ClassVar[bool] = True
    is_as_filed: ClassVar[bool] = False  # its one channel is whatever its file gives
    has_like_channels: ClassVar[bool] = False  # as anchors and axes are, so that one set of levels suits them all
    moves: ClassVar[bool] = True  # so it is tested for acceleration
    shares_scale: ClassVar[bool] = True  # with all of its kind in a report, and not only with its group
    is_signed_settlement: ClassVar[bool] = False  # it has the channel vertical_mm, up positive

    def input_of(self, label: str, unit: str) -> str | None:
        """The input that a column with this label, less the instrument's name, holds. None if it holds none."""
        words = plain_words(label)
        for role, pattern in self.inputs.items():
            if re.fullmatch(pattern, words):
                return role
        if not words and "temperature" in self.inputs and gauge_unit(f"({unit})") in ("°C", "°F"):
            return "temperature"
        return None

    def main_input(self, unit: str) -> str:
        """The input that a series is taken for when its heading does not say."""
        return next(iter(self.inputs))

    def is_from_zero(self, heading: str) -> bool:
        """Whether a column under this heading is a change already, from a zero of its own."""
        return bool({"change", "movement"} & set(words_of(heading))) or "cumulative" in tags_of(heading)

    def is_suggested_by(self, point: str, labels: Mapping[str, str]) -> bool:
        """Whether a point's name and the labels of its series, each with its unit, look like this kind's."""
        return False

    def channels(self, units: Mapping[str, str], installation: Installation) -> list[Channel]:
        """Its channels, given the unit of each input that it has readings of. The first is the usual one."""
        raise NotImplementedError

    def code_of_heading(self, label: str, unit: str) -> str | None:
        """The MOND_TYPE that a file's heading gives to readings that are kept as filed, if it gives one."""
        return label if label in _STANDARD_CODES else None

    def may_gain(self, channel: str) -> bool:
        """Whether its first files may bring a channel of this name, so that levels can be set on it beforehand."""
        return False

    def references(self, installation: Installation) -> dict[str, Reference]:
        """The other instruments that it reads, by the input that each supplies."""
        if "barometer" in self.takes and installation.barometer:
            return {"barometer": Reference(installation.barometer)}
        return {}

    def pair_hours(self, installation: Installation) -> float:
        """How far in time another instrument's reading may be from this one's."""
        return 3.0 if installation.pair_hours is None else installation.pair_hours

    def check(self, installation: Installation) -> None:
        """Raise ``InputError`` for an installation that cannot be entered."""

    def counts_from_baseline(self, installation: Installation) -> bool:
        """Whether its values are changes since its baseline."""
        return self.moves

    def measure(self, raw: Raw, installation: Installation) -> dict[str, Quantity]:
        """Its quantities, by name. Raises ``InputError`` if something that it needs is missing."""
        raise NotImplementedError

    def derive(self, values: dict[str, Array], raw: Raw, installation: Installation) -> dict[str, Array]:
        """Its channels from its quantities. Unless overridden, each quantity is the channel of its name."""
        return values

    def error_on(self, channel: Channel, first: Channel, error: float) -> float | None:
        """A reading's error on any channel, from that on its first. None if it does not follow from that."""
        return error if channel.unit == first.unit else None

    def suspect(self, times: Times, values: Array, channel: Channel, label: str) -> dict[int, str]:
        """The values that are more likely the instrument than the ground: the reason, by position.

        ``label`` is the heading that its files give its readings.
        """
        return {}


@lru_cache(maxsize=4096)
def plain_words(label: str) -> str:
    """A heading's words in lower case, without its unit, brackets or a logger's "Avg"."""
    spelt = _BRACKETS.sub(" ", take_unit(label).rest).replace("Δ", "d").replace("δ", "d").replace("°C", " ")
    return " ".join(word for word in words_of(spelt) if word not in _FILLER)
