"""Answers to what a file leaves open."""

import codecs
from datetime import datetime
from typing import Any, Literal

from pydantic import Field, field_validator

from georel_core.base.case import Case
from georel_core.base.records import End
from georel_core.base.times import without_zone, zone_named
from georel_core.base.units import unit_named

MappedRole = Literal["depth", "elevation", "time", "name", "a", "b", "a0", "a180", "b0", "b180"]


class ReadOptions(Case):
    """Each field is the flag of the same name. What a file states wins, unless ``override`` lists the field.

    ``map`` gives the column, by heading or by number from 1, for each role in an unknown layout.
    ``zero`` says whether movement counts from the ``first`` survey, or is movement in the ``file`` already.
    ``which_casing`` says whose a doubtful survey is: ``same``, ``new``, ``skip`` or a name that was offered.
    ``overruled`` limits a remembered override to what the file stated when it was given.
    """

    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal["point", "comma"] | None = None
    unit: str | None = Field(None, max_length=30)
    depth_unit: Literal["m", "ft"] | None = None
    probe_constant: float | None = Field(None, gt=0, title="Probe constant")
    column: str | None = None
    encoding: str | None = None
    values: Literal["cumulative", "incremental"] | None = None
    fixed_end: End | None = None
    gauge_length: float | None = Field(None, gt=0, le=100, title="Gauge length (m)")
    sensor_depths: tuple[float, ...] | None = None
    chain_depths: dict[str, tuple[float, ...]] = Field(default_factory=dict)
    name: str | None = Field(None, max_length=200)
    time: datetime | None = Field(None, title="Date of the survey")
    zero: Literal["first", "file"] | None = None
    vertical: Literal["depth", "elevation"] | None = None
    azimuth: Literal["east", "north"] | None = None
    top_elevation: float | None = Field(None, title="Elevation of the top (m)")
    sheet: tuple[str, ...] = ()
    read_as: Literal["inclinometer", "series"] | None = None
    name_column: str | None = None
    large_movement: Literal["real"] | None = None
    which_casing: str | None = Field(None, max_length=200)
    logger_zone: str | None = Field(None, title="Time zone of the logger's clock")
    map: dict[MappedRole, str] = Field(default_factory=dict)
    override: tuple[str, ...] = ()
    overruled: dict[str, tuple[str, ...]] = Field(default_factory=dict)

    @field_validator("unit")
    @classmethod
    def _usual_spelling(cls, unit: str | None) -> str | None:
        if not unit:
            return unit
        return unit_named(unit) or unit.strip()

    @field_validator("name")
    @classmethod
    def _trimmed(cls, name: str | None) -> str | None:
        if name is None or not name.strip():
            return None
        return " ".join(name.split())

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        if encoding is not None:
            try:
                "".encode(codecs.lookup(encoding).name)  # also fails for a codec such as rot13
            except LookupError:
                raise ValueError(f"'{encoding}' is not a text encoding") from None
        return encoding

    @field_validator("logger_zone")
    @classmethod
    def _known_zone(cls, zone: str | None) -> str | None:
        if zone is not None:
            zone_named(zone)
        return zone

    @field_validator("sheet", mode="before")
    @classmethod
    def _several(cls, sheet: Any) -> Any:
        return (sheet,) if isinstance(sheet, str) else sheet

    @field_validator("time")
    @classmethod
    def _without_zone(cls, time: datetime | None) -> datetime | None:
        if time is None:
            return None
        return without_zone(time)

    @field_validator("sensor_depths", mode="before")
    @classmethod
    def _split(cls, depths: Any) -> Any:
        if isinstance(depths, str):
            return depths.replace(",", " ").replace(";", " ").split()
        return depths

    @property
    def overriding(self) -> tuple[str, ...]:
        """The fields that win over the file. An encoding always does, since a file's is only ever detected."""
        if self.encoding and "encoding" not in self.override:
            return (*self.override, "encoding")
        return self.override

    def pick(self, field: str, stated: Any) -> Any:
        """What the file states, unless it states nothing (None) or the user's answer overrides it."""
        answer = getattr(self, field)
        if stated is None:
            return answer
        if answer is None or field not in self.overriding:
            return stated
        if field in self.overruled and str(stated) not in self.overruled[field]:
            return stated
        return answer
