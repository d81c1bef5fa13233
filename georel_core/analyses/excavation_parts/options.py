"""What the excavation is given besides its case."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import Field

from georel_core.analyses.frame.options import Flag, InputFile, LongRunOptions, NoFlag, Seed, Triggers
from georel_core.base.case import Case
from georel_core.base.records import Axis

SAMPLES = 2000


class SitePoint(Case):
    """An instrument of the site.

    It measures a support's load, a water table, or else the settlement behind the wall.
    """

    point: str = Field(title="Instrument")
    measures: str = Field("", title="Support or water table", description="Empty for a settlement point")
    distance_m: float | None = Field(None, ge=0, title="Behind the wall (m)", description="Empty: from the plan")
    spacing_m: float | None = Field(None, gt=0, title="Spacing of the supports (m)")


class ExcavationOptions(LongRunOptions):
    """The survey is the latest of a file's casing or of the site's, unless ``survey`` gives its time.

    With ``stage_read``, ``stage`` holds only for the survey of that time, and the site's stages must place any other.
    """

    samples: Annotated[int | None, Flag(help="[default: 2000]")] = Field(
        None, ge=1, le=50_000, title="Runs", description=str(SAMPLES)
    )
    runs: Annotated[InputFile | None, Flag("FILE", "The designer's own staged runs, in place of GeoRel's.")] = Field(
        None,
        title="A row for each run and stage: run, stage, 'wall 12.5 m (mm)' for each depth, "
        "'settlement (mm)', and any inputs",
    )
    at: Annotated[tuple[float, ...], Flag("MM", "A wall deflection to read the curves at.")] = ()
    trigger: Triggers = ()
    readings: Annotated[tuple[InputFile, ...], Flag("FILE", "A casing's surveys; the latest is assessed.")] = Field(
        (), title="Inclinometer files, as the instrument wrote them"
    )
    stage: Annotated[int | None, Flag("K", "The stage of that survey, from 1.")] = Field(None, title="It was read at")
    axis: Annotated[Axis | None, Flag(help="[default: a]")] = Field(None, title="Axis")
    towards: Annotated[
        Literal["positive", "negative"] | None, Flag(help="The side of the pit; asked unless only one fits.")
    ] = Field(None, title="Towards the pit is", description="By the casing's bearing")
    absolute: bool = Field(False, title="It is true movement, as when the top is surveyed, and not from a fixed end")
    load: Annotated[tuple[tuple[str, float], ...], Flag("SUPPORT KN_M", "A load in that stage, for each metre.")] = ()
    settlement: Annotated[
        tuple[tuple[float, float], ...], Flag("DISTANCE_M MM", "A settlement behind the wall in that stage.")
    ] = ()
    water: Annotated[tuple[tuple[str, float], ...], Flag("TABLE DEPTH_M", "A water table's depth in that stage.")] = ()
    accepted: Annotated[float, Flag("PER_CENT", "The probability that is accepted for the next dig.")] = Field(
        5.0, gt=0, lt=100, title="Accepted for the next dig (%)"
    )
    at_means: Annotated[bool, Flag(help="Make one run, with every input at its mean.")] = False
    late: Annotated[tuple[str, ...], Flag("SUPPORT", "What if it goes in one stage late?")] = ()
    over_dig: Annotated[float | None, Flag("M", "What if every stage is dug so much too deep?")] = Field(
        None, ge=0, le=10
    )
    points: Annotated[tuple[SitePoint, ...], NoFlag()] = Field(
        (), max_length=60, title="The section's other instruments"
    )
    sign: Annotated[Literal["positive", "negative"] | None, NoFlag()] = Field(
        None, title="Settlement in the points' files is", description="As most readings are"
    )
    casing: Annotated[str | None, NoFlag()] = Field(None, title="Casing")
    survey: Annotated[datetime | None, NoFlag()] = Field(None, title="Read on", description="The latest")
    stage_read: Annotated[datetime | None, NoFlag()] = None
    shown_stage: Annotated[int | None, NoFlag()] = Field(None, title="Stage", description="The last")
    limit: Annotated[float | None, NoFlag()] = Field(None, title="Limit of settlement", description="The first")
    seed: Seed = 0
