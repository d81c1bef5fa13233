"""A casing against its design: the stage, the ground, the props and the designer's prediction."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from georel_core.base.records import Array
from georel_core.base.text import name_key
from georel_core.site.settings import Prediction, Prop, Section, Stage, Stratum
from georel_core.site.setup import Instrument, Setup


@dataclass(frozen=True, eq=False)
class Design:
    """The design at a casing as it stood at one time. ``predicted`` has rows of depth in m and movement in mm."""

    stage: Stage | None
    strata: tuple[Stratum, ...]
    props: tuple[Prop, ...]
    predicted: Array | None

    def share_of_predicted(self, largest_mm: float) -> float | None:
        """|largest measured| / |largest predicted|, at whatever depth each is. None if no movement is predicted."""
        if self.predicted is None:
            return None
        _, predicted_mm = self.predicted.T
        largest_predicted_mm = float(np.abs(predicted_mm).max())
        if not largest_predicted_mm:
            return None
        return abs(largest_mm) / largest_predicted_mm

    def share_of_dig(self, largest_mm: float) -> float | None:
        """|largest measured| / dig depth, as a fraction. None if the stage has no dig depth."""
        if self.stage is None or not self.stage.dig_depth_m:
            return None
        return abs(largest_mm) / 1000 / self.stage.dig_depth_m

    def text(self, largest_mm: float) -> str:
        """Both shares in a sentence. Empty if there is nothing to compare with."""
        if self.stage is None:
            return ""
        comparisons = []
        of_predicted = self.share_of_predicted(largest_mm)
        if of_predicted is not None:
            comparisons.append(f"{100 * of_predicted:.0f} % of the largest predicted")
        of_dig = self.share_of_dig(largest_mm)
        if of_dig is not None:
            comparisons.append(f"{100 * of_dig:.2f} % of the dig depth of {self.stage.dig_depth_m:g} m")
        if not comparisons:
            return ""
        return f"In stage {self.stage.name}, the largest movement is {' and '.join(comparisons)}."


def design_at(setup: Setup, instrument: Instrument, time: datetime) -> Design:
    """The stage at a time, with the section's strata from the top down, the props in place and the prediction."""
    stage = setup.stages.at(instrument.settings.section, time)
    section = setup.sections.get(name_key(instrument.settings.section), Section())
    return Design(
        stage=stage,
        strata=tuple(sorted(section.strata, key=lambda stratum: stratum.bottom_m)),
        props=tuple(prop for prop in section.props if _is_in_place(prop, time)),
        predicted=_predicted_profile(setup.predictions.get(instrument.key), stage),
    )


def _is_in_place(prop: Prop, time: datetime) -> bool:
    return (prop.installed or datetime.min) <= time < (prop.removed or datetime.max)


def _predicted_profile(prediction: Prediction | None, stage: Stage | None) -> Array | None:
    if prediction is None or stage is None:
        return None
    for stage_name, points in prediction.profiles.items():
        if name_key(stage_name) == name_key(stage.name):
            return np.array(points)
    return None
