"""Several piezometers' records as one: the level of the water line over the first of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from georel_core.base.errors import InputError, Question
from georel_core.base.records import Series
from georel_core.base.text import count, when
from georel_core.models.slope.case import Piezometer
from georel_core.models.slope.gauge import Gauge, Heights, evident, gauge_for, heights
from georel_core.models.slope_section.case import Section, Tip

_HOLDS = np.timedelta64(7, "D")  # for which a piezometer's reading stands, until its next
_APART_M = 1.0
_FAR_M = 3.0  # of a level from where it can be


@dataclass(frozen=True, eq=False)
class Reading:
    """One piezometer's gauge, and the levels of its water."""

    tip: Tip
    gauge: Gauge
    levels: Heights

    @classmethod
    def of(cls, section: Section, tip: Tip, series: Series, heading: str) -> "Reading":
        """A dry tip is taken as having water at its own level, which is the most that it can have."""
        stated = tip.model_dump(include={"reads", "pressure", "air_pressure_kpa", "top_level_m"}, exclude_none=True)
        fields = evident(heading, series.unit) | stated | {"well": "open", "allow_dry": True}
        piezometer = Piezometer.from_fields(fields | {"slip_level_m": tip.tip_level_m, "tip_level_m": tip.tip_level_m})
        try:
            gauge = gauge_for(piezometer, series.unit)
            above_tip = heights(series, gauge)
        except Question as question:
            key = {"top_level": "top_level_m", "air_pressure": "air_pressure_kpa"}.get(question.field, question.field)
            title = Tip.model_fields[key].title if key in Tip.model_fields else key
            raise InputError(
                f"piezometers: give {key} for {tip.name} (“{title}”). Its file is in {series.unit}."
            ) from None
        level_m = tip.tip_level_m + above_tip.height_m
        if piezometer.reads == "elevation" and np.nanmax(series.value * gauge.gain) < tip.tip_level_m - _FAR_M:
            raise InputError(f"{tip.name} always reads far under its tip. Check that it and the section share a datum.")
        if np.nanmedian(level_m) > section.surface(np.array([tip.x_m]))[0] + _FAR_M:
            raise InputError(f"{tip.name} puts the water far above the ground. Check its datum, and what it reads.")
        notes = [f"{tip.name}: {note}".replace(" or the slip surface", "") for note in above_tip.notes]
        notes = [
            note.replace("at the higher of the two", "at the tip").replace("the slip surface", "the tip")
            for note in notes
        ]
        return cls(tip, gauge, replace(above_tip, name=tip.name, height_m=level_m, notes=tuple(notes)))

    def reading_at(self, section: Section, first: Tip, level_m: float) -> float:
        """What it would read with the line at this level over the first piezometer."""
        return self.gauge.reading_at(float(moved_to(section, first, self.tip, level_m)) - self.tip.tip_level_m)


def moved_to(section: Section, origin: Tip, other: Tip, level_m: np.ndarray | float) -> np.ndarray:
    """The level over another piezometer of the water line that has this level over one."""
    (low, other_low), (rise, other_rise) = section.water_at(np.array([origin.x_m, other.x_m]))
    return np.asarray(other_low + (level_m - low) / rise * other_rise)


def combined(section: Section, first: Tip, readings: Sequence[Reading]) -> tuple[Heights, list[str]]:
    """At each reading, the highest line that any piezometer's latest reading implies. Gives the warnings too."""
    time = np.unique(np.concatenate([each.levels.time for each in readings]))
    implied = np.full((len(readings), time.size), np.nan)
    for row, each in enumerate(readings):
        latest = np.searchsorted(each.levels.time, time, "right") - 1
        holds = (latest >= 0) & (time - each.levels.time[latest] <= _HOLDS)
        implied[row, holds] = moved_to(section, each.tip, first, each.levels.height_m[latest[holds]])
    level_m = np.fmax.reduce(implied)
    warnings = [
        f"{each.tip.name} has no usable reading in the week to {when(time[-1].item())}, so it does not count now."
        for each, now in zip(readings, implied[:, -1], strict=True)
        if np.isnan(now) and len(readings) > 1
    ]
    apart_m = level_m[-1] - np.fmin.reduce(implied[:, -1])
    if apart_m > _APART_M:
        warnings.append(
            f"The water lines that the {count(len(readings), 'piezometer')} imply are {apart_m:.1f} m apart, so the "
            "line's shape is in doubt. The highest is used."
        )
    notes = tuple(note for each in readings for note in each.levels.notes)
    return Heights(first.name, time, level_m, notes), warnings
