"""What engineers tell a site about itself. Each model is stored as one document."""

from datetime import datetime
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, StringConstraints, field_validator, model_validator

from georel_core.base.case import Case
from georel_core.base.records import Casing, Sensor
from georel_core.base.text import name_key
from georel_core.base.times import zone_named
from georel_core.instruments.installation import Installation
from georel_core.models.wall.bending import WallSection
from georel_core.models.wall.case import WallCase

Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]
Label = Annotated[str, StringConstraints(strip_whitespace=True, max_length=200)]
Text = Annotated[str, StringConstraints(strip_whitespace=True, max_length=20_000)]


class Document(Case):
    """``KIND`` is what it is stored under."""

    KIND: ClassVar[str]


class Drawing(Case):
    """An image under the plan, with the site coordinates of its edges."""

    sha256: str
    left_m: float = Field(title="Left edge (m)")
    right_m: float = Field(title="Right edge (m)")
    bottom_m: float = Field(title="Bottom edge (m)")
    top_m: float = Field(title="Top edge (m)")

    @model_validator(mode="after")
    def _has_area(self) -> Self:
        if self.left_m >= self.right_m or self.bottom_m >= self.top_m:
            raise ValueError("the drawing's left and bottom edges must be less than its right and top")
        return self


class Details(Document):
    """What heads the site's pages and its report."""

    KIND = "details"
    name: Label = Field("", title="Site")
    client: Label = Field("", title="Client")
    time_zone: Label = Field("", title="Time zone")  # with none, that of the machine
    synthetic: bool = False
    logo: str | None = None  # its SHA-256
    drawing: Drawing | None = None

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        return getattr(zone_named(name), "key", name) if name else name


class CasingEvent(Case):
    """From ``time`` on, the top is higher by ``top_change_m``. With ``new_baseline`` the readings start again."""

    time: datetime
    top_change_m: float = Field(0.0, ge=-200, le=200, title="Top raised by (m)")
    new_baseline: bool = False

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        if not self.top_change_m and not self.new_baseline:
            raise ValueError("give the change in the casing's top, or a new baseline")
        return self

    @property
    def text(self) -> str:
        """As it ends the sentence "The casing was …"."""
        parts = []
        if self.new_baseline:
            parts.append("replaced or re-baselined")
        if self.top_change_m > 0:
            parts.append(f"extended by {self.top_change_m:g} m")
        if self.top_change_m < 0:
            parts.append(f"cut down by {-self.top_change_m:g} m")
        return " and ".join(parts)


class InstrumentSettings(Document, Installation):
    """An instrument's line in the register. ``error`` is one sd of a point's reading.

    ``kind`` is the one that it is registered as. Without one, a series is of the ``sensor`` that its first file
    suggested. ``name`` replaces that of its first file. One that is ``registered`` is listed before it has readings.
    """

    KIND = "instrument"
    name: Label = Field("", title="Name")
    aliases: tuple[Name, ...] = Field((), title="Aliases")
    registered: bool = False
    kind: str | None = Field(None, title="Kind")
    x_m: float | None = Field(None, title="East (m)")
    y_m: float | None = Field(None, title="North (m)")
    section: Label = Field("", title="Section")
    group: Label = Field("", title="Group")
    asset: Label = Field("", title="Asset")
    sensor: Sensor = Field("other", title="Type")
    on_wall: Label = Field("", title="Wall")
    chainage_m: float | None = Field(None, title="Chainage (m)")
    error: float | None = Field(None, gt=0, title="Reading error, one sd")
    retired: bool = Field(False, title="Retired")
    wall: WallCase = WallCase()
    events: tuple[CasingEvent, ...] = ()

    def wall_for(self, casing: Casing) -> WallCase:
        """A casing that was not always read on axis B is shown on A, whatever is set."""
        return self.wall if casing.has_b else self.wall.but(axis="a")


class Stage(Case):
    """It lasts until the next one starts. With no section it applies to the whole site."""

    name: Name = Field(title="Stage")
    start: datetime = Field(title="Starts")
    dig_depth_m: float | None = Field(None, ge=0, title="Dig depth (m)")
    section: Label = Field("", title="Section, if not all")


class Stages(Document):
    """All the site's construction stages."""

    KIND = "stages"
    stages: tuple[Stage, ...] = ()

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        if len({(name_key(s.name), name_key(s.section)) for s in self.stages}) < len(self.stages):
            raise ValueError("two stages of one section have the same name")
        return self

    def of(self, section: str) -> list[Stage]:
        """In order. A section's own stage replaces the site's stage of the same name."""
        applying = [s for s in self.stages if name_key(s.section) in ("", name_key(section))]
        by_name = {name_key(s.name): s for s in sorted(applying, key=lambda s: bool(s.section))}
        return sorted(by_name.values(), key=lambda stage: stage.start)

    def at(self, section: str, time: datetime | None) -> Stage | None:
        """The one that a section is in at a time. With no time, its last."""
        return next((s for s in reversed(self.of(section)) if time is None or s.start <= time), None)


class Stratum(Case):
    """It starts where the one above it ends."""

    name: Name = Field(title="Stratum")
    bottom_m: float = Field(title="Depth of its base (m)")


class Prop(Case):
    """It is drawn on the surveys between its two dates."""

    name: Name = Field(title="Prop")
    depth_m: float = Field(title="Depth (m)")
    installed: datetime | None = Field(None, title="Installed")
    removed: datetime | None = Field(None, title="Removed")


class Section(Document):
    """Depths are below the tops of the section's casings as they were first installed."""

    KIND = "section"
    strata: tuple[Stratum, ...] = ()
    props: tuple[Prop, ...] = ()


class Prediction(Document):
    """The designer's profiles for a casing: (depth m, movement mm) points for each stage's name."""

    KIND = "prediction"
    profiles: dict[Name, tuple[tuple[float, float], ...]] = Field(default_factory=dict)
    file: str = ""
    sha256: str = ""


class Beam(Document):
    """The wall that a casing is cast in."""

    KIND = "beam"
    section: WallSection


class Note(Document):
    """An engineer's comment on an instrument (by its key), or on the whole site."""

    KIND = "note"
    time: datetime
    who: Name
    text: Text = Field(min_length=1, title="A comment for the report")
    instrument: str = ""


Address = Annotated[str, StringConstraints(strip_whitespace=True, pattern=r"^[^@\s,;<>]+@[^@\s,;<>]+$")]


class Mail(Document):
    """Its ``recipients`` get every alarm. The password is never stored; it comes from the environment."""

    KIND = "mail"
    host: Annotated[str, StringConstraints(strip_whitespace=True, pattern=r"^[\w.:-]+$", max_length=253)] = Field(
        title="Mail server", description="a name such as smtp.example.org"
    )
    port: int = Field(587, ge=1, le=65535, title="Port")
    security: Literal["starttls", "tls", "none"] = "starttls"
    user: Label = Field("", title="Login")
    sender: Address = Field(title="From", description="an address such as site@example.org")
    recipients: tuple[Address, ...] = Field((), title="To", description="addresses such as site@example.org")
