"""What every reader of geometry gives, and the attributes that it looks for."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from georel_core.base.errors import InputError
from georel_core.base.records import Array
from georel_core.base.text import letters_of
from georel_core.readers.schedule import by_patterns

MOST_FEATURES = 10_000
# Each attribute's other headings, in lower case and without spaces. A shapefile cuts them to ten characters.
ATTRIBUTES = {
    "name": "(building|asset|pipe|track|bore|line)(name|id|ref)? address label ref(erence)? id",
    "height_m": "(building|eaves)?height h",
    "strain_limit_percent": r"strainlim\w* limit(percent)?",
    "e_over_g": "eg",
    "depth_m": "depth",
    "diameter_m": "(outer)?diam(eter)? od",
    "joint_spacing_m": r"jointspa\w* jointlength",
    "rotation_limit_deg": r"(joint)?rotationl\w*",
    "pullout_limit_mm": r"pulloutli\w*",
    "settlement_limit_mm": r"settlement(lim\w*)?",
    "cant_limit_mm": r"cantlim\w*",
    "twist_limit_mm": r"twistlim\w*",
    "twist_base_m": "twistbase",
    "gauge_m": "gauge",
    "ground_level_m": r"groundlev\w* ground(elevation|rl)? surface(level)? gl",
    "axis_level_m": r"axislev\w* axis(elevation|rl)? tunnel(axis)?level",
}
_attribute_of = by_patterns(ATTRIBUTES)


@dataclass(frozen=True, eq=False)
class Feature:
    """Rows of east, north and a level, which is NaN if there is none. ``rows`` are the points' in a table."""

    file: str
    number: int
    points: Array
    attributes: dict[str, Any] = field(default_factory=dict)
    rows: tuple[int, ...] = ()
    layer: str = ""

    @property
    def name(self) -> str:
        """Its own, or else its number."""
        return str(self.attributes.get("name") or f"{self.layer or 'Feature'} {self.number}")

    def error(self, cause: str, point: int = 0) -> InputError:
        """One that names its row in a table, or else its vertex."""
        if self.rows:
            return InputError(f"{self.name}: {cause}.", self.file, self.rows[min(point, len(self.rows) - 1)])
        return InputError(f"{self.name}, vertex {point + 1}: {cause}.", self.file)


def known_attributes(properties: Mapping[str, Any]) -> dict[str, Any]:
    """Those that mean something to GeoRel and are not empty, under its own names."""
    ranked = []
    for heading, value in properties.items():
        found = _attribute_of(letters_of(str(heading)))
        if found and value not in (None, ""):
            ranked.append((found, str(value) if found[0] == "name" else value))
    return {name: value for (name, _), value in sorted(ranked, key=lambda each: -each[0][1])}
