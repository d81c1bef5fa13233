"""Instruments whose files hold engineering values already."""

import re
from collections.abc import Mapping

from georel_core.base.records import Array, Times
from georel_core.base.units import MM_PER
from georel_core.instruments.installation import Installation
from georel_core.instruments.kind import DIP, Channel, Kind, Quantity, plain_words
from georel_core.instruments.raw import Raw
from georel_core.instruments.registry import register
from georel_core.readers.series.suspect import suspect_readings


@register
class Other(Kind):
    """One channel, ``value``, as the file has it."""

    name = "other"
    noun = "point"
    panel = "Other"
    symbol = "•"
    spellings = r"thermometer|raingauge"
    is_as_filed = True
    shares_scale = False

    def channels(self, units: Mapping[str, str], installation: Installation) -> list[Channel]:
        """In the file's unit, which is empty until there is a file."""
        unit = units.get("reading", "")
        return [Channel("value", "Readings", unit, self.reading_code(unit))]

    def reading_code(self, unit: str) -> str:
        """MOND_TYPE for readings in this unit."""
        return "RDNG"

    def counts_from_baseline(self, installation: Installation) -> bool:
        """Never."""
        return False

    def measure(self, raw: Raw, installation: Installation) -> dict[str, Quantity]:
        """The reading itself."""
        values, unit, _ = raw.inputs["reading"]
        return {"value": Quantity(unit, values)}


@register
class Settlement(Other):
    """A settlement point, with the sign that its files use."""

    name = "settlement"
    noun = "settlement"
    panel = "Settlement"
    symbol = "▽"
    ags_code = "MSET"
    ags_meaning = "Levelling point or plate"
    spellings = r"settlement(point|plate|marker)"
    shares_scale = True

    def reading_code(self, unit: str) -> str:
        """A displacement, if it is a length."""
        return "DSPC" if unit in MM_PER else "RDNG"

    def counts_from_baseline(self, installation: Installation) -> bool:
        """Only if one is chosen."""
        return installation.baseline is not None


@register
class Piezometer(Other):
    """A pressure, a head or a water level."""

    name = "piezometer"
    noun = "piezometer"
    panel = "Water"
    symbol = "≈"
    ags_code = "GWMP"
    ags_meaning = "Groundwater monitoring point"
    spellings = ""
    moves = False

    def reading_code(self, unit: str) -> str:
        """A pressure, unless it is a length."""
        return "RDNG" if unit in MM_PER else "PRES"

    def code_of_heading(self, label: str, unit: str) -> str | None:
        """A dip is a depth to water, which is positive down."""
        if unit in MM_PER and re.fullmatch(DIP, plain_words(label)):
            return "WDEP"
        return super().code_of_heading(label, unit)

    def suspect(self, times: Times, values: Array, channel: Channel, label: str) -> dict[int, str]:
        """Those taken while the logger was out of its well."""
        return suspect_readings(times, values, channel.unit, label)


@register
class Barometer(Other):
    """An air pressure, which piezometers and pressure loggers may be corrected by."""

    name = "barometer"
    noun = "barometer"
    panel = "Air pressure"
    spellings = r"baro(logger)?"
    moves = False

    def reading_code(self, unit: str) -> str:
        """A barometric pressure."""
        return "BAR"


@register
class Strut(Other):
    """A load."""

    name = "strut"
    noun = "strut"
    panel = "Strut load"
    symbol = "↔"
    ags_code = "LC"
    ags_meaning = "Load cell"
    spellings = r"prop|(strut|prop)load"
    moves = False

    def reading_code(self, unit: str) -> str:
        """A force."""
        return "FORC"
