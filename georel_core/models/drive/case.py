"""A drive in the site's own coordinates."""

from datetime import datetime
from typing import Annotated, Self

import numpy as np
from pydantic import Field, NaiveDatetime, field_validator, model_validator

from georel_core.base.case import Case, Coordinate, Point, ShortName
from georel_core.base.errors import InputError
from georel_core.base.fields import Rare
from georel_core.base.random_input import RandomInput
from georel_core.base.records import Array
from georel_core.base.text import name_key
from georel_core.base.trends import first_step_back
from georel_core.models.drive.assets import POINTS_HELP, Asset, Building, Pipe, Track
from georel_core.models.drive.geometry import alignment_flaw, footprint_flaw
from georel_core.models.tunnel.case import Damage, Errors
from georel_core.reliability.marginals import within

LONGEST_M = 12_000  # of all bores together
Station = tuple[Coordinate, Coordinate, Coordinate, Coordinate, Coordinate]
TroughWidth = Annotated[RandomInput, within(0.05, 2)]
VolumeLoss = Annotated[RandomInput, within(0.001, 20)]


class Bore(Case):
    """It is driven from the first row of its alignment to the last.

    Its face is at ``face_chainage_m``, or where ``progress`` or the site's ``ring_log`` last has it, or else has not
    started. ``mean_share`` is the share of the ground's variance that a whole zone has in common.
    """

    name: ShortName = Field(title="Bore")
    diameter_m: float = Field(gt=0, le=50, title="Diameter (m)")
    volume_loss_percent: VolumeLoss = Field(title="Volume loss (%)")
    trough_width: TroughWidth = Field(title="Trough width K")
    face_chainage_m: Coordinate | None = Field(None, title="Face at chainage (m)")
    ring_log: ShortName | None = Field(None, title="Or the site's ring log")
    face_ratio: float = Field(0.3, gt=0, lt=1, title="Share settled above the face")
    correlation_length_m: float = Field(50.0, ge=5, title="Correlation length (m)")
    mean_share: float = Field(0.2, ge=0, le=1, title="Share of variance in the mean")
    alignment: tuple[Station, ...] = Field(
        min_length=2, max_length=20_000, title="Alignment", description="chainage east north axis ground; …"
    )
    progress: tuple[tuple[NaiveDatetime, Coordinate], ...] = Field(
        (), title="Or its progress", description="2026-04-03T08:00 chainage; …"
    )

    @field_validator("alignment", "progress", mode="before")
    @classmethod
    def _is_no_path(cls, given: object) -> object:
        if isinstance(given, str):
            raise ValueError(f"it names the file {given[:60]}, which is not at hand. Add the bore under From a file")
        return given

    @model_validator(mode="after")
    def _usable(self) -> Self:
        flaw = alignment_flaw(np.array(self.alignment), self.diameter_m)
        if flaw is not None:
            raise ValueError(f"alignment, row {flaw.row + 1}: {flaw.cause}")
        if sum(given not in (None, ()) for given in (self.face_chainage_m, self.ring_log, self.progress)) > 1:
            raise ValueError("give only one of face_chainage_m, progress and ring_log")
        seconds = np.array([time for time, _ in self.progress], "datetime64[s]").astype(float)
        driven_m = self.driven(np.array([chainage for _, chainage in self.progress]))
        row = first_step_back(driven_m, 1) or first_step_back(seconds, 1)
        if row is not None:
            raise ValueError(f"progress, row {row + 1}: the ring log runs backwards")
        if not -self.length_m - 200 <= self.face_m <= 2 * self.length_m + 200:
            first, last = self.alignment[0][0], self.alignment[-1][0]
            raise ValueError(f"its face is far outside its alignment, which runs from chainage {first:g} to {last:g} m")
        return self

    @property
    def sense(self) -> float:
        """1 if chainage rises as it is driven, and −1 if it falls."""
        return 1.0 if self.alignment[-1][0] > self.alignment[0][0] else -1.0

    @property
    def length_m(self) -> float:
        """Of its alignment."""
        return abs(self.alignment[-1][0] - self.alignment[0][0])

    def driven(self, chainage_m: Array | float) -> Array:
        """The distance from its start."""
        return np.asarray((chainage_m - self.alignment[0][0]) * self.sense)

    def chainage(self, driven_m: Array | float) -> Array:
        """The reverse of ``driven``."""
        return np.asarray(self.alignment[0][0] + self.sense * driven_m)

    @property
    def face_m(self) -> float:
        """How far it has been driven."""
        chainage_m = self.progress[-1][1] if self.progress else self.face_chainage_m
        return 0.0 if chainage_m is None else float(self.driven(chainage_m))

    def along(self, driven_m: Array | float) -> Array:
        """East, north and the depth of its axis, in the last dimension."""
        chainage, east, north, axis, ground = np.transpose(self.alignment)
        return np.stack([np.interp(driven_m, self.driven(chainage), each) for each in (east, north, ground - axis)], -1)

    def logged(self, progress: list[tuple[datetime, float]]) -> "Bore":
        """With its ring log's entries in place of the log's name."""
        try:
            return self.but(ring_log=None, progress=progress)
        except InputError as error:
            raise InputError(f"{self.name}, with the ring log {self.ring_log}: {error.cause}") from None


class Zone(Case):
    """A length of ground with priors of its own. With no ``bore`` it is on every one."""

    from_chainage_m: Coordinate = Field(title="From chainage (m)")
    to_chainage_m: Coordinate = Field(title="To chainage (m)")
    volume_loss_percent: VolumeLoss | None = Field(None, title="Volume loss (%)")
    trough_width: TroughWidth | None = Field(None, title="Trough width K")
    bore: ShortName | None = Field(None, title="Bore, if not all")

    @property
    def span(self) -> list[float]:
        """Its lower chainage and its higher."""
        return sorted([self.from_chainage_m, self.to_chainage_m])


class Polygon(Case):
    """An area in plan."""

    polygon_m: tuple[Point, ...] = Field(min_length=3, max_length=5000, title="Corners", description=POINTS_HELP)

    @model_validator(mode="after")
    def _usable(self) -> Self:
        corners = np.array(self.polygon_m)
        flaw = footprint_flaw(corners) if np.ptp(corners, axis=0).max() <= 2000 else None
        if flaw is not None:
            raise ValueError(flaw.cause.replace("footprint", "polygon"))
        return self


class Works(Case):
    """The bores, their ground, and the assets above them."""

    bores: tuple[Bore, ...] = Field(max_length=20, title="Bores")
    zones: tuple[Zone, ...] = Field((), max_length=100, title="Zones of ground")
    buildings: tuple[Building, ...] = Field((), max_length=10_000, title="Buildings")
    pipes: tuple[Pipe, ...] = Field((), max_length=1000, title="Pipes")
    tracks: tuple[Track, ...] = Field((), max_length=100, title="Track")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for noun, things in (("bores", self.bores), ("assets", self.assets)):
            seen = set()
            for thing in things:
                if name_key(thing.name) in seen:
                    raise ValueError(f"two {noun} are called {thing.name}")
                seen.add(name_key(thing.name))
        if sum(bore.length_m for bore in self.bores) > LONGEST_M:
            raise ValueError(f"the bores are over the limit of {LONGEST_M:,} m in all. Assess them in lengths")
        for number, zone in enumerate(self.zones, 1):
            on = [bore for bore in self.bores if zone in self.zones_of(bore)]
            if not on:
                raise ValueError(f"zones, row {number}: it lies on no bore")
            for other in (other for bore in on for other in self.zones_of(bore) if other is not zone):
                if max(zone.span[0], other.span[0]) < min(zone.span[1], other.span[1]):
                    raise ValueError(f"zones, row {number}: it overlaps another")
        return self

    @property
    def assets(self) -> tuple[Asset, ...]:
        """Of every kind."""
        return (*self.buildings, *self.pipes, *self.tracks)

    @property
    def faces_m(self) -> Array:
        """How far each bore has been driven."""
        return np.array([bore.face_m for bore in self.bores])

    def asset(self, name: str) -> Asset:
        """However its name is spelt."""
        for asset in self.assets:
            if name_key(asset.name) == name_key(name):
                return asset
        raise InputError(f"the drive has no asset '{name}'.")

    def zones_of(self, bore: Bore) -> list[Zone]:
        """Those that lie on it."""
        low, high = sorted([bore.alignment[0][0], bore.alignment[-1][0]])
        named = [zone for zone in self.zones if name_key(zone.bore or bore.name) == name_key(bore.name)]
        return [zone for zone in named if max(zone.span[0], low) < min(zone.span[1], high)]


class DriveCase(Works):
    """The works, with the conventions of the straight tunnel's case."""

    damage: Annotated[Damage, Rare()] = Field(Damage(), title="Conventions")
    readings: Annotated[Errors, Rare()] = Field(Errors(), title="Errors of the readings")
    allowed: Annotated[tuple[Polygon, ...], Rare()] = Field((), title="Where points may be proposed")
    keep_out: Annotated[tuple[Polygon, ...], Rare()] = Field((), title="Where they may not")
