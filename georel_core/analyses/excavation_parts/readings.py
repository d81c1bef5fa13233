"""The survey that an excavation is judged on: its stage, the side of the pit, and the other instruments beside it."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta

import numpy as np

from georel_core.analyses.excavation_parts.options import ExcavationOptions, SitePoint
from georel_core.analyses.frame.context import Context
from georel_core.base.conversions import converted, is_proportional
from georel_core.base.errors import InputError, Question
from georel_core.base.records import Casing, Survey
from georel_core.base.text import when
from georel_core.base.units import MM_PER, WATER_KN_M3
from georel_core.models.excavation.as_read import Measured, Observed
from georel_core.models.excavation.case import ExcavationCase
from georel_core.models.excavation.plan import WallLine, along_axis, by_bearing
from georel_core.models.tunnel.sign import usual_sign
from georel_core.readers.single import one_casing
from georel_core.site.instruments import Instrument
from georel_core.site.settings import Stage

_SAME_STAGE_M = 0.5  # between a stage of the site and one of the case
_OLDEST = timedelta(days=7)  # of another instrument's reading, before the survey
_ONE_WAY = 0.25  # of its largest value: a survey that goes back by less moves one way only
WHICH_SIDE = Question(
    "towards",
    "Which sign is movement towards the pit? The casing's bearing and position, with the pit's corners, would say.",
    None,
    ["positive", "negative"],
)


def stage_by_depth(case: ExcavationCase, stage: Stage | None) -> int | None:
    """The one stage of the case, from 0, that digs to within half a metre of a stage of the site."""
    if stage is None or stage.dig_depth_m is None:
        return None
    near = np.flatnonzero(np.abs(np.subtract(case.excavation.stages_m, stage.dig_depth_m)) <= _SAME_STAGE_M)
    return int(near[0]) if near.size == 1 else None


def wall_of(case: ExcavationCase, instrument: Instrument | None) -> WallLine | None:
    """The side of the pit that a casing stands in, if both are on the plan."""
    if instrument is None or not case.excavation.outline_m:
        return None
    east_m, north_m = instrument.settings.x_m, instrument.settings.y_m
    if east_m is None or north_m is None:
        return None
    return WallLine.beside(case.excavation.outline_m, instrument.name, (east_m, north_m))


@dataclass(eq=False)
class Surveyed:
    """``instrument`` is the site's casing, if it is one. ``side_is_open`` says that the runs must confirm the side."""

    case: ExcavationCase
    options: ExcavationOptions
    context: Context
    casing: Casing
    survey: Survey
    instrument: Instrument | None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    side_is_open: bool = False

    @classmethod
    def of(cls, case: ExcavationCase, options: ExcavationOptions, context: Context) -> "Surveyed | None":
        """The latest survey, or the one that the options name. None if they name no casing."""
        instrument = None
        notes = []
        if options.readings:
            readings = context.read_all(options.readings)
            named = [casing for casing in readings.casings if casing.name == options.casing]
            casing = named[0] if named else one_casing(readings, options.readings[0].name)
            notes = list(readings.notes)
        elif options.casing:
            casing = context.casing(options.casing)
            instrument = context.setup.named(options.casing)
        elif options.stage is not None or options.axis or options.towards or options.absolute:
            raise InputError("--stage, --axis, --towards and --absolute have no effect without --readings.")
        elif options.load or options.settlement or options.water:
            raise InputError("--load, --settlement and --water have no effect without --readings.")
        else:
            return None
        surveys = [survey for survey in casing.surveys if options.survey in (None, survey.time)]
        if not surveys or surveys[-1].is_baseline:
            raise InputError(f"{casing.name} has no such survey, beyond a baseline.")
        return cls(case, options, context, casing, surveys[-1], instrument, notes)

    def stage(self) -> int:
        """Counted from 0: as it was given for this survey, or else by the site's own stage at that time."""
        options = self.options
        if options.stage is not None and options.stage_read in (None, self.survey.time):
            return options.stage - 1
        choices = [str(number) for number in range(1, len(self.case.excavation.stages_m) + 1)]
        if self.instrument is None:
            raise Question("stage", "At which stage was the survey read?", None, choices)
        of_site = self._sites_stage(self.survey.time)
        stage = stage_by_depth(self.case, of_site)
        if of_site is None or stage is None:
            text = f"At which stage was the survey of {when(self.survey.time)} read? The site's stages do not say."
            raise Question("stage", text, None, choices)
        self.notes.append(f"The survey's stage is the site's own at that time, {of_site.name}.")
        return stage

    def _sites_stage(self, time: datetime | None) -> Stage | None:
        return self.context.setup.stages.at(self.instrument.settings.section, time) if self.instrument else None

    def measured(self) -> Measured:
        """Towards the pit: as the options say, or by the casing's bearing.

        With neither, a page asks. So does a command, unless the survey moves one way only and the runs confirm it.
        """
        options = self.options
        wall = None if options.towards else wall_of(self.case, self.instrument)
        if wall is not None and self.instrument is not None and self.instrument.settings.bearing_deg is not None:
            bearing_deg = self.instrument.settings.bearing_deg
            self.notes.append(
                f"The pit lies on a bearing of {wall.pit_bearing_deg:.0f}° from the casing, whose A+ is on "
                f"{bearing_deg:g}°."
            )
            return by_bearing(self.survey, wall.pit_bearing_deg - bearing_deg, options.absolute)
        towards = options.towards
        if towards is None:
            mm = along_axis(self.survey, options.axis or "a", 1, options.absolute).mm
            less, more = sorted([mm.max(), -mm.min()])
            if self.context.previews or less > _ONE_WAY * more:
                raise WHICH_SIDE
            self.side_is_open = True
            towards = "positive" if mm.max() == more else "negative"
        self.notes.append(f"{towards.capitalize()} readings are taken as movement towards the pit.")
        measured = along_axis(self.survey, options.axis or "a", 1 if towards == "positive" else -1, options.absolute)
        if -measured.mm.min() > max(measured.mm.max(), 2):
            self.warnings.append(
                f"The survey moves {-measured.mm.min():.1f} mm away from the pit, which is more than towards it. "
                "Check which side the pit is on."
            )
        return measured

    def others(self, stage: int) -> list[Observed]:
        """Those of the flags, and each of the site's points that was read in the survey's stage."""
        options = self.options
        others = [self._load(name, name, load, stage) for name, load in options.load]
        others += [Observed(f"At {x:g} m", "settlement", mm, distance_m=x) for x, mm in options.settlement]
        others += [self._water(name, name, depth_m) for name, depth_m in options.water]
        others += [self._of_site(point, stage) for point in options.points if self.instrument is not None]
        return [other for other in others if other is not None]

    def _load(self, name: str, support: str, load_kn_m: float, stage: int) -> Observed | None:
        names = [each.name for each in self.case.supports]
        if support not in names:
            raise InputError(f"the case has no support or water table '{support}'.")
        if not self.case.supports[names.index(support)].is_in_place(stage):
            self.notes.append(f"{name} is left out, since {support} is not in place in stage {stage + 1}.")
            return None
        return Observed(name, "load", abs(load_kn_m), column=2 + names.index(support))

    def _water(self, name: str, table: str, depth_m: float) -> Observed:
        if table not in [each.name for each in self.case.water]:
            raise InputError(f"the case has no water table '{table}'.")
        if not -10 <= depth_m <= self.case.layers[-1].bottom_m:
            raise InputError(f"{name} puts the water {depth_m:.1f} m below the ground. Check the elevations.")
        return Observed(name, "water", depth_m, input=f"{table}.depth_m")

    def _of_site(self, point: SitePoint, stage: int) -> Observed | None:
        instrument = self.context.setup.named(point.point)
        is_water = point.measures in [table.name for table in self.case.water]
        if is_water and instrument.channel_named("water_level_m"):
            instrument = instrument.on("water_level_m")
        elif not point.measures:
            instrument = instrument.vertical()
        series = self.context.series(instrument.name, instrument.channel.name)
        row = self._row_in_stage(series.time.tolist())
        if row is None:
            self.warnings.append(
                f"{instrument.name} is left out: it has no reading in this stage, near the survey's time."
            )
            return None
        value = float(series.value[row])
        if is_water:
            return self._water(instrument.name, point.measures, self._water_depth_m(instrument, value))
        if point.measures:
            return self._load(instrument.name, point.measures, _load_kn_m(instrument, value, point.spacing_m), stage)
        if instrument.unit not in MM_PER:
            raise InputError(
                f"{instrument.name} is not in a unit of length. Say which support or water table it measures."
            )
        values_mm = series.value[: row + 1] * MM_PER[instrument.unit]
        sign = "negative" if instrument.definition.is_signed_settlement else self.options.sign
        sign = sign or usual_sign(values_mm, self.case.readings.settlement_error_mm, None)
        settlement_mm = float(values_mm[-1] if sign == "positive" else -values_mm[-1])
        return Observed(instrument.name, "settlement", settlement_mm, distance_m=self._distance_m(instrument, point))

    def _row_in_stage(self, times: list[datetime]) -> int | None:
        """The latest reading in the survey's stage, from a week before it.

        A week after ends a stage that has no dates.
        """
        surveyed = self.survey.time
        if surveyed is None:
            return None
        stage = self._sites_stage(surveyed)
        is_open_ended = stage is not None and self.options.survey is None
        for row in reversed(range(len(times))):
            if times[row] < surveyed - _OLDEST:
                break
            if (is_open_ended or times[row] <= surveyed + _OLDEST) and self._sites_stage(times[row]) == stage:
                return row
        return None

    def _water_depth_m(self, piezometer: Instrument, value: float) -> float:
        """Below the top of the casing, which stands for the ground at the wall."""
        ground_m = self.instrument.settings.top_elevation_m if self.instrument else None
        ground_m = self.casing.top_elevation_m if ground_m is None else ground_m
        tip_m = piezometer.settings.top_elevation_m
        if ground_m is None:
            raise InputError(
                f"give the elevation of {self.casing.name} in the register, to place {piezometer.name} against."
            )
        if piezometer.channel.name == "water_level_m" or (piezometer.unit in MM_PER and tip_m is None):
            return ground_m - value * MM_PER[piezometer.unit] / 1000
        if tip_m is None or not is_proportional(piezometer.unit, "kPa"):
            raise InputError(
                f"{piezometer.name} must give a water level, or a pressure at a tip that has its elevation."
            )
        return ground_m - tip_m - converted(np.array([value]), piezometer.unit, "kPa").item() / WATER_KN_M3

    def _distance_m(self, instrument: Instrument, point: SitePoint) -> float:
        if point.distance_m is not None:
            return point.distance_m
        wall = wall_of(self.case, self.instrument)
        if wall is None or instrument.settings.x_m is None or instrument.settings.y_m is None:
            raise InputError(
                f"give the distance of {instrument.name} behind the wall, or put it and the pit on the plan."
            )
        _, behind_m = wall.local(np.array([instrument.settings.x_m, instrument.settings.y_m]))
        if behind_m < 0:
            raise InputError(f"{instrument.name} is not behind the wall that {self.casing.name} stands in.")
        return float(behind_m)


def _load_kn_m(instrument: Instrument, value: float, spacing_m: float | None) -> float:
    if instrument.unit == "kN/m":
        return value
    if not is_proportional(instrument.unit, "kN"):
        raise InputError(f"{instrument.name} must give a force, and gives {instrument.unit or 'no unit'}.")
    if spacing_m is None:
        raise InputError(f"give the spacing of the supports for {instrument.name}.")
    return float(converted(np.array([value]), instrument.unit, "kN").item() / spacing_m)
