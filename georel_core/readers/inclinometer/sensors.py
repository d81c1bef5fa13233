"""Which columns of a logger's table are sensors along a chain, from their headings."""

import re
from dataclasses import dataclass

from georel_core.base.units import MM_PER, fold
from georel_core.readers.inclinometer.conventions import TILT_UNITS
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
# The "Z" of "SAA_Z" or "dZ", which is along the casing.
_Z_AXIS = re.compile(r"(?i)(\b|_)d?z(\b|_)")
# Part of "IPI", "SAA", "Incl" or "Inkl".
_CHAIN_WORD = re.compile(r"ipi|saa|in[ck]l")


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
    candidates = []
    for column in table.columns:
        sensor = _sensor(column)
        if sensor is not None:
            candidates.append(sensor)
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


def _count(sensors: list[ChainSensor]) -> int:
    """How many places along a chain the columns are from."""
    return len({sensor.number for sensor in sensors})


def _is_clearly_in_a_chain(sensor: ChainSensor) -> bool:
    if sensor.at_depth or sensor.tags & _MEANINGS_OF_CHAINS_ONLY:
        return True
    return bool(_CHAIN_WORD.search(fold(sensor.chain)))


def _sensor(column: Column) -> ChainSensor | None:
    """The sensor that a heading with a depth or a number may name. None for any other column."""
    if column.role == "time":
        return None
    depth = _DEPTH.search(column.heading)
    if depth:
        written = depth["depth"] or depth["bare_depth"]
        number = float(re.sub("[,p_]", ".", written))
        depth_unit = depth["unit"]
        unit, rest = take_unit(_without(depth))
    else:
        unit, label = take_unit(column.heading)
        numbered = _LAST_NUMBER.search(label)
        if numbered is None:
            return None
        number = float(numbered["number"])
        depth_unit = None
        rest = _without(numbered)
        if _Z_AXIS.search(rest):
            return None
    tags = tags_of(rest)
    if tags & {"other", "point", "resultant", "elevation"}:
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
