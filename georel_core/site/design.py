"""A casing against its design: the stage, the ground, the props and the designer's prediction."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from georel_core.base.records import Array
from georel_core.base.text import name_key
from georel_core.site.settings import Prop, Section, Stage, Stratum
from georel_core.site.setup import Instrument, Setup


@dataclass(frozen=True, eq=False)
class Design:
    """As things stood at one time. ``predicted`` has rows of depth in m and movement in mm."""

    stage: Stage | None
    strata: tuple[Stratum, ...]
    props: tuple[Prop, ...]
    predicted: Array | None

    def share_of_predicted(self, largest_mm: float) -> float | None:
        """The largest measured movement over the largest predicted, wherever each is."""
        expected = 0.0 if self.predicted is None else float(np.abs(self.predicted[:, 1]).max())
        return abs(largest_mm) / expected if expected else None

    def share_of_dig(self, largest_mm: float) -> float | None:
        return abs(largest_mm) / 1000 / self.stage.dig_depth_m if self.stage and self.stage.dig_depth_m else None

    def text(self, largest_mm: float) -> str:
        """Empty if there is nothing to compare with."""
        of_predicted, of_dig = self.share_of_predicted(largest_mm), self.share_of_dig(largest_mm)
        parts = [] if of_predicted is None else [f"{100 * of_predicted:.0f} % of the largest predicted"]
        if self.stage and of_dig is not None:
            parts.append(f"{100 * of_dig:.2f} % of the dig depth of {self.stage.dig_depth_m:g} m")
        return (
            f"In stage {self.stage.name}, the largest movement is {' and '.join(parts)}."
            if self.stage and parts
            else ""
        )


def design_at(setup: Setup, entry: Instrument, time: datetime) -> Design:
    stage = setup.stages.at(entry.settings.section, time)
    section = setup.sections.get(name_key(entry.settings.section), Section())
    props = (p for p in section.props if (p.installed or datetime.min) <= time < (p.removed or datetime.max))
    profiles = setup.predictions[entry.key].profiles if entry.key in setup.predictions else {}
    points = next((p for name, p in profiles.items() if stage and name_key(name) == name_key(stage.name)), None)
    strata = tuple(sorted(section.strata, key=lambda stratum: stratum.bottom_m))
    return Design(stage, strata, tuple(props), None if points is None else np.array(points))
