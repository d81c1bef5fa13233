"""The vibrating-wire load cell or strain gauge."""

import re
from collections.abc import Mapping

import numpy as np

from georel_core.base.conversions import KN_PER, convertible
from georel_core.base.units import fold
from georel_core.instruments.calibration import calibrated
from georel_core.instruments.installation import Installation
from georel_core.instruments.kind import TEMPERATURE, WIRE, Channel, Kind, Quantity
from georel_core.instruments.raw import Raw
from georel_core.instruments.registry import register


@register
class VibratingWireLoad(Kind):
    """load = G·(R − R₀) + K·(T − T₀), or a polynomial. With no zero reading, a chosen baseline is unloaded."""

    name = "vw-load"
    noun = "load gauge"
    panel = "Strut load"
    symbol = "↔"
    ags_code = "LC"
    ags_meaning = "Load cell"
    spellings = r"(vw|vibratingwire)(load(cell)?|straingauge)|loadcell|straingauge|vwsg"
    inputs = {"reading": WIRE, "temperature": TEMPERATURE, "load": r"(strut |prop |axial )?(load|force)|forc"}
    takes = frozenset({"calibrations"})
    moves = False
    shares_scale = False

    def input_of(self, label: str, unit: str) -> str | None:
        """Digits and Hz are the reading, whatever their heading."""
        role = super().input_of(label, unit)
        if role in ("reading", "load") and unit:
            return self.main_input(unit)
        return role

    def main_input(self, unit: str) -> str:
        """A logger may have worked out the load already."""
        return "load" if unit in KN_PER else "reading"

    def is_suggested_by(self, point: str, labels: Mapping[str, str]) -> bool:
        """Digits or Hz, under a name like a strut gauge's."""
        is_wire = any(convertible(unit, "digits") for unit in labels.values())
        return is_wire and bool(re.search(r"^(lc|sg|st)|load|strut|prop", fold(point)))

    def channels(self, units: Mapping[str, str], installation: Installation) -> list[Channel]:
        """Its load."""
        return [Channel("load_kn", "Load", "kN", "FORC")]

    def counts_from_baseline(self, installation: Installation) -> bool:
        """If one is chosen, and no sheet says where zero is."""
        sheets = installation.calibrations
        lacks_zero = all(sheet.zero_reading is None and sheet.polynomial_c is None for sheet in sheets)
        return installation.baseline is not None and bool(sheets) and lacks_zero

    def measure(self, raw: Raw, installation: Installation) -> dict[str, Quantity]:
        """From the wire wherever it was read. A load in a file serves where it was not."""
        load = np.full(raw.time.size, np.nan)
        if "load" in raw.inputs:
            load = raw.values("load", "kN")
        if "reading" in raw.inputs and (installation.calibrations or "load" not in raw.inputs):
            needs_zero = not self.counts_from_baseline(installation)
            from_wire = calibrated(raw, "reading", "kN", installation, needs_zero)
            load = np.where(np.isfinite(raw.inputs["reading"].values), from_wire, load)
        return {"load_kn": Quantity("kN", load)}
