"""What MONG and LOCA say of a monitoring point: its type, its place, and which way its readings count."""

import re
from dataclasses import dataclass, field
from typing import Any

from georel_core.base.errors import InputError
from georel_core.base.units import fold
from georel_core.readers.ags import remark
from georel_core.readers.ags.codes import family_of
from georel_core.readers.ags.groups import Groups, Record
from georel_core.readers.ags.readings import Point, distance_m_of
from georel_core.readers.table.context import Context
from georel_core.readers.table.numbers import is_number

_COORDINATE_HEADINGS = (("LOCA_LOCX", "LOCA_LOCY"), ("LOCA_NATE", "LOCA_NATN"))  # the local pair wins
_UP = re.compile(r"\bup|heave|ris(e|ing)")
_DOWN = re.compile(r"\bdown|settle")
_NEGATIVE = re.compile(r"-ve|negative|minus")


@dataclass
class Installation:
    """A point's rows of MONG: the first, and the distances of all. ``own`` is what our own export says besides."""

    record: Record = field(default_factory=lambda: Record(0, {}))
    distances_m: set[float] = field(default_factory=set)

    @property
    def code(self) -> str:
        """MONG_TYPE."""
        return self.record.cell("MONG_TYPE").upper()

    @property
    def own(self) -> dict[str, str]:
        """Empty for anyone else's file."""
        return remark.facts_in(self.record.cell("MONG_REM"))


def installations_of(groups: Groups, context: Context) -> dict[Point, Installation]:
    """Those that MONG lists."""
    installations: dict[Point, Installation] = {}
    for record in groups.records.get("MONG", []):
        installation = installations.setdefault(Point.of(record), Installation(record))
        try:
            installation.distances_m.add(distance_m_of(record, "MONG", groups, context))
        except InputError as error:
            groups.odd_rows[record.line] = error.cause
    return installations


def positions_of(groups: Groups, context: Context) -> dict[str, tuple[float, float]]:
    """The x and y of each location for which LOCA gives them."""
    positions: dict[str, tuple[float, float]] = {}
    for record in groups.records.get("LOCA", []):
        for headings in _COORDINATE_HEADINGS:
            x, y = (_number(record.cell(heading), context) for heading in headings)
            if x is not None and y is not None:
                positions.setdefault(record.cell("LOCA_ID"), (x, y))
    return positions


def _number(text: str, context: Context) -> float | None:
    try:
        return context.numbers.parse(text, None, "") if is_number(text) else None
    except InputError:
        return None


def described(installation: Installation, codes: set[str], context: Context) -> tuple[str | None, dict[str, Any]]:
    """The point's kind, where its type and these types of reading settle it, and fields for its line in the register.

    Values keep the file's signs. Where an axis points the other way from ours, a gauge factor of −1 turns it.
    """
    record = installation.record
    family = family_of(installation.code)
    bearing_a = _number(record.cell("MONG_BRGA"), context)
    bearing_b = _number(record.cell("MONG_BRGB"), context)
    fields: dict[str, Any] = {}
    if bearing_a is not None:
        fields["bearing_deg"] = bearing_a % 360
    elevation_m = _number(installation.own.get("elevation", ""), context)
    if elevation_m is not None:
        fields["top_elevation_m"] = elevation_m

    kind = installation.own.get("kind") or family.kind
    turned = []
    if family.sensor == "settlement":
        upward = _upward("C" if "DSPC" in codes else "A", record, context)
        has_movement = bool(codes & {"DSPC", "DSPA"})
        if upward is not None or ("LEV" in codes and not has_movement):
            kind = "levelling"
        if upward is False:
            turned.append("movement")
    elif kind == "prism":
        turn = None if bearing_a is None or bearing_b is None else round(bearing_b - bearing_a) % 360
        upward = _upward("C", record, context)
        if (codes & {"DSPA", "DSPB"} and turn not in (90, 270)) or ("DSPC" in codes and upward is None):
            return None, fields  # nothing says which way its axes point
        if turn == 270:
            turned.append("across")
        if upward is False:
            turned.append("dZ")
    if turned:
        fields["calibrations"] = [{"input": role, "gauge_factor": -1} for role in turned]
    return kind, fields


def _upward(axis: str, record: Record, context: Context) -> bool | None:
    """Whether up is positive: from the stated convention, else from the axis's inclination, which is positive down."""
    for phrase in re.split(r"[,;/]| and ", fold(record.cell(f"MONG_RSC{axis}"))):
        is_up = bool(_UP.search(phrase))
        if is_up != bool(_DOWN.search(phrase)):
            return is_up != bool(_NEGATIVE.search(phrase))
    inclination = _number(record.cell(f"MONG_INC{axis}"), context)
    if inclination is None or abs(inclination) != 90:
        return None
    return inclination < 0
