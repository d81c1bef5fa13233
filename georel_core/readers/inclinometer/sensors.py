"""Which columns of a logger's table are sensors along a chain, from their headings."""

import re
from dataclasses import dataclass, replace

from georel_core.base.units import MM_PER, fold
from georel_core.readers.inclinometer.conventions import TILT_UNITS
from georel_core.readers.series.anchors import ANCHOR
from georel_core.readers.table.blocks import Table
from georel_core.readers.table.context import Context
from georel_core.readers.table.headings import Column, take_unit
from georel_core.readers.table.vocabulary import tags_of

_MEANINGS = {"a", "b", "movement", "deflection", "shape", "tilt", "cumulative", "incremental", "profile"}
_MEANINGS_OF_CHAINS_ONLY = _MEANINGS - {"movement", "cumulative"}  # settlement points have those two as well
_FILLER = {"sensor", "s", "seg", "segment", "node", "ch", "channel", "axis", "avg", "depth", "at", "z", "d"}

# "3 m", "2.5ft" or "2p5m", or a decimal such as "2.5" with no unit.
_DEPTH = re.compile(
    r"(?<![A-Za-z\d.])(?P<depth>\d+(?:[.,p_]\d+)?) ?(?P<unit>m|ft)(?![A-Za-z/])|(?P<bare_depth>\d+[.,]\d+)"
)
# The "12" of "Tilt_A_12" or of "IPI2_Tilt(12)".
_LAST_NUMBER = re.compile(r"[(\[]?(?P<number>\d+)[)\]]?(?=\D*$)")
# The "(1,3)" of an element of a logger's array with two indexes.
_TWO_INDEXES = re.compile(r"[(\[](?P<first>\d+), ?(?P<second>\d+)[)\]]")
# The "Z" of "SAA_Z" or "dZ", which is along the casing.
_Z_AXIS = re.compile(r"(?i)(\b|_)d?z(\b|_)")
# Part of "IPI", "SAA", "Incl" or "Inkl".
_CHAIN_WORD = re.compile(r"ipi|saa|in[ck]l")
_CHAIN_WORD_ALONE = re.compile(r"(?i)^(ipi|saa|in[ck]l[a-z]*)(_|$)")


@dataclass(frozen=True)
class ChainSensor:
    """One column of a chain. ``number`` is the sensor's depth in ``depth_unit`` if ``at_depth``, else its number."""

    column: Column
    chain: str
    number: float
    at_depth: bool
    depth_unit: str | None
    unit: str | None
    tags: frozenset[str]

    @property
    def meaning(self) -> frozenset[str]:
        """The tags that say what it measures, and on which axis."""
        return self.tags & _MEANINGS

    @property
    def is_tilt(self) -> bool:
        """Whether it has a unit of tilt, or is called a tilt and is neither a length nor a change."""
        if self.unit in TILT_UNITS:
            return True
        return "tilt" in self.tags and self.unit not in MM_PER and "movement" not in self.tags


def sensors_of(table: Table, context: Context) -> list[ChainSensor]:
    """The columns that are sensors along a chain; none if the table is a set of separate points.

    A chain needs three sensors, or two if the headings or the user say where they are.
    """
    if context.source.reading_columns is not None or context.options.read_as == "series":
        return []
    candidates = []
    for column, heading in zip(table.columns, _with_one_index(table.columns), strict=True):
        sensor = _sensor(column, heading)
        if sensor is not None:
            candidates.append(sensor)
    candidates = _with_one_name(candidates)
    options = context.options
    user_gave_depths = bool(options.sensor_depths or options.chain_depths or options.gauge_length)
    headings_give_depths = any(sensor.at_depth for sensor in candidates)

    if len(options.sensor_depths or ()) == _count(candidates):  # the user gave a depth for each one
        sensors = candidates
    else:
        chains = {sensor.chain for sensor in candidates if _is_clearly_in_a_chain(sensor)}
        if user_gave_depths or headings_give_depths:
            chains.add("")  # S1, S2 and S3 are sensors too, once there are depths
        sensors = [sensor for sensor in candidates if sensor.chain in chains]

    fewest = 2 if user_gave_depths or headings_give_depths else 3
    if _count(sensors) < fewest:
        return []
    return sensors


def _with_one_index(columns: list[Column]) -> list[str]:
    """The headings, with an array's two indexes as one sensor's number. If both vary, the first numbers the chain."""
    indexes = [match for column in columns for match in _TWO_INDEXES.finditer(column.heading)]
    number = r"(\g<second>)"
    if len({match["first"] for match in indexes}) > 1:
        number = r"(\g<first>)" if len({match["second"] for match in indexes}) == 1 else r" [\g<first>] (\g<second>)"
    return [_TWO_INDEXES.sub(number, column.heading) for column in columns]


def _with_one_name(sensors: list[ChainSensor]) -> list[ChainSensor]:
    """Tilt_A(1) and IPI_Def_A(1) are two quantities of one chain: "IPI" says what it is, and not which."""
    meanings: dict[str, set[tuple[float, frozenset[str]]]] = {}
    for sensor in sensors:
        meanings.setdefault(sensor.chain, set()).add((sensor.number, sensor.meaning))
    names = {}
    for chain, own in meanings.items():
        plain = _CHAIN_WORD_ALONE.sub("", chain)
        if plain != chain and plain in meanings and not own & meanings[plain]:
            names[plain] = chain
    return [replace(sensor, chain=names.get(sensor.chain, sensor.chain)) for sensor in sensors]


def _count(sensors: list[ChainSensor]) -> int:
    """How many places along a chain the columns are from."""
    return len({sensor.number for sensor in sensors})


def _is_clearly_in_a_chain(sensor: ChainSensor) -> bool:
    if sensor.at_depth or sensor.tags & _MEANINGS_OF_CHAINS_ONLY:
        return True
    return bool(_CHAIN_WORD.search(fold(sensor.chain)))


def _sensor(column: Column, heading: str) -> ChainSensor | None:
    """The sensor that a heading with a depth or a number may name. None for any other column."""
    if column.role == "time":
        return None
    depth = _DEPTH.search(heading)
    if depth:
        written = depth["depth"] or depth["bare_depth"]
        number = float(re.sub("[,p_]", ".", written))
        depth_unit = depth["unit"]
        unit, rest = take_unit(_without(depth))
    else:
        unit, label = take_unit(heading)
        numbered = _LAST_NUMBER.search(label)
        if numbered is None:
            return None
        number = float(numbered["number"])
        depth_unit = None
        rest = _without(numbered)
        if _Z_AXIS.search(rest):
            return None
    tags = tags_of(rest)
    if tags & {"other", "point", "resultant", "elevation"} or ANCHOR.search(fold(rest).replace("_", " ")):
        return None
    return ChainSensor(
        column=column,
        chain=_chain_name(rest),
        number=number,
        at_depth=depth is not None,
        depth_unit=depth_unit,
        unit=unit,
        tags=tags,
    )


def _without(match: re.Match[str]) -> str:
    """The text that was searched, with a space in place of the match."""
    return f"{match.string[: match.start()]} {match.string[match.end() :]}"


def _chain_name(text: str) -> str:
    """The words that say neither what is measured nor "sensor": "IPI2 Tilt A Avg" gives "IPI2"."""
    words = []
    for word in re.split(r"[\s_]+", text):
        if word and fold(word) not in _FILLER and not tags_of(word) & _MEANINGS:
            words.append(word)
    return "_".join(words).strip("_-@() ")
