"""The inclinometer. Its surveys are reduced by ``readers.inclinometer`` and assessed by ``models.wall``."""

from collections.abc import Mapping

from georel_core.instruments.installation import Installation
from georel_core.instruments.kind import Channel, Kind
from georel_core.instruments.registry import register


@register
class Inclinometer(Kind):
    """Its one channel is the signed largest movement in each survey."""

    name = "inclinometer"
    noun = "inclinometer"
    panel = "Wall"
    symbol = "┃"
    ags_code = "ICM"
    ags_meaning = "Inclinometer - Manual"
    spellings = r"(manual|inplace|wall)inclinometer|inclinometercasing|casing|inclino|ipi|saa|shapearray"
    has_surveys = True

    def channels(self, units: Mapping[str, str], installation: Installation) -> list[Channel]:
        """The largest movement."""
        return [Channel("largest_mm", "Largest movement", "mm", "DSPA")]
