"""The extensometer: a reading for each anchor."""

import re
from collections.abc import Iterable, Mapping

from georel_core.base.errors import InputError
from georel_core.base.records import Array
from georel_core.base.text import name_key, natural_order, some
from georel_core.base.units import MM_PER, fold
from georel_core.instruments.calibration import engineering
from georel_core.instruments.installation import Installation
from georel_core.instruments.kind import TEMPERATURE, Channel, Kind, Quantity
from georel_core.instruments.raw import Raw
from georel_core.instruments.registry import register
from georel_core.readers.table.headings import take_unit
from georel_core.readers.table.vocabulary import tags_of

_WORD = r"(?:anchor|rod|magnet|ring|spider|sensor|point|ch|[amr])"
_VALUE = r"(?:[ _]?(?:displacement|disp|movement|reading|dsp[a-z]))?"
# "5 m", "Anchor at 12.5m" or "DSPA 2 m".
_AT_DEPTH = re.compile(rf"{_VALUE} ?(?:{_WORD}[ _]?)?(?:at |@ ?)?(?P<depth>\d+(?:[.,]\d+)?)[ _]?(?P<unit>m|ft){_VALUE}")
# "Anchor 2" or "A2".
_NUMBERED = re.compile(rf"{_VALUE} ?{_WORD}[-_ ]?(?P<number>\d+){_VALUE}")
# "Anchor 2 (10 m)" or "Anchor 2 at 10m", of which the depth is kept.
_NUMBER_BEFORE_DEPTH = re.compile(rf"{_WORD}[-_ ]?\d+ ?(?:[-@(\[]|at )? ?(?<!\d)(\d+(?:[.,]\d+)? ?(?:m|ft))\b[)\]]?")
_UNIT_AT_END = re.compile(r" ?[(\[][^\d()\[\]]*[)\]]$")


@register
class Extensometer(Kind):
    """Each anchor's change since the baseline, with the sign of its readings. Against a still anchor r:

    anchor i = uᵢ − uᵣ,   head = −uᵣ
    """

    name = "extensometer"
    noun = "extensometer"
    panel = "Extensometers"
    symbol = "↕"
    ags_code = "ETR"
    ags_meaning = "Rod Extensometer"
    spellings = r"(rod|magnet(ic)?|borehole|multipoint)extensometer|mpbx"
    inputs = {"anchor 1": r"readings?|displacement", "temperature": TEMPERATURE}
    takes = frozenset({"calibrations", "reference_anchor"})
    has_like_channels = True

    def input_of(self, label: str, unit: str) -> str | None:
        """An anchor is known by its depth, as "5 m", or by its number, as "anchor 2"."""
        by_depth = _NUMBER_BEFORE_DEPTH.sub(r"\1", fold(label))
        for text in (_UNIT_AT_END.sub("", by_depth), take_unit(by_depth).rest, by_depth.removesuffix(f" {unit}")):
            at_depth = _AT_DEPTH.fullmatch(fold(text).strip())
            if at_depth:
                depth_m = float(at_depth["depth"].replace(",", ".")) * MM_PER[at_depth["unit"]] / 1000
                return f"{round(depth_m, 2):g} m"
            numbered = _NUMBERED.fullmatch(fold(text).strip())
            if numbered:
                return f"anchor {int(numbered['number'])}"
        return super().input_of(label, unit)

    def is_from_zero(self, heading: str) -> bool:
        """A displacement is, too."""
        return "movement" in tags_of(heading) or heading.startswith("DSP") or super().is_from_zero(heading)

    def is_suggested_by(self, point: str, labels: Mapping[str, str]) -> bool:
        """Several series that are called anchors."""
        return sum(bool(re.search(r"anchor|magnet|rod\b", fold(label))) for label in labels) > 1

    def channels(self, units: Mapping[str, str], installation: Installation) -> list[Channel]:
        """From the shallowest down, and then the head if there is a reference anchor."""
        anchors = _anchors(units) or ["anchor 1"]
        channels = [Channel(_channel(anchor), _title(anchor), "mm", "DSPA", _distance(anchor)) for anchor in anchors]
        if installation.reference_anchor:
            channels.append(Channel("head_mm", "Head", "mm", "DSPC"))
        return channels

    def may_gain(self, channel: str) -> bool:
        """Any anchor."""
        return bool(re.fullmatch(r"anchor_[\d.]+m?_mm", channel))

    def measure(self, raw: Raw, installation: Installation) -> dict[str, Quantity]:
        """Each anchor's reading in mm."""
        quantities = {}
        for anchor in _anchors(raw.inputs):
            values = engineering(raw, anchor, "mm", installation)
            if raw.inputs[anchor].from_zero:
                quantities[_channel(anchor)] = Quantity("mm", movement=values)
            else:
                quantities[_channel(anchor)] = Quantity("mm", position=values)
        return quantities

    def derive(self, values: dict[str, Array], raw: Raw, installation: Installation) -> dict[str, Array]:
        """Against the reference anchor, if there is one."""
        if not installation.reference_anchor:
            return values
        anchors = _anchors(raw.inputs)
        reference = self._reference(installation.reference_anchor, anchors)
        still = values[_channel(reference)]
        channels = {}
        for anchor in anchors:
            own = values[_channel(anchor)]
            channels[_channel(anchor)] = own - still
            raw.step(f"{_title(anchor)}, against {reference}: {{}} − {{}} = {{}} mm", own, still, own - still)
        raw.step(f"The head, against {reference}: 0 − {{}} = {{}} mm", still, -still)
        return channels | {"head_mm": -still}

    def _reference(self, typed: str, anchors: list[str]) -> str:
        """It may be given as 35, as 35 m, as anchor 5, or by its channel."""
        spellings = {self.input_of(text, "") for text in (typed, f"{typed} m", f"anchor {typed}")}
        for anchor in anchors:
            if anchor in spellings or typed == _channel(anchor):
                return anchor
        raise InputError(f"its reference anchor is '{typed}', but its anchors are {some(anchors, 12)}.")


def _anchors(roles: Iterable[str]) -> list[str]:
    def order(anchor: str) -> tuple[float, list[str]]:
        depth_m = float(anchor.removesuffix(" m")) if anchor.endswith(" m") else float("inf")
        return depth_m, natural_order(name_key(anchor))

    return sorted((role for role in roles if role != "temperature"), key=order)


def _distance(anchor: str) -> float:
    """Its depth. AGS4 tells anchors apart by that alone, so one whose depth is not known gives its number."""
    return float(anchor.removeprefix("anchor ").removesuffix(" m"))


def _channel(anchor: str) -> str:
    return f"anchor_{anchor.removeprefix('anchor').replace(' ', '')}_mm"


def _title(anchor: str) -> str:
    return f"Anchor at {anchor}" if anchor.endswith(" m") else anchor.capitalize()
