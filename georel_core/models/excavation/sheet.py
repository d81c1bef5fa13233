"""The sheet for the next dig: what was measured, what is forecast against its limits, and whether to go on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from georel_core.base.probability import Probability, small_percent
from georel_core.models.excavation.case import ExcavationCase
from georel_core.models.excavation.floor import Floor
from georel_core.models.excavation.forecast import Forecast
from georel_core.models.excavation.survey import Outlook, SurveyResult
from georel_core.models.excavation.wording import Rows, ranged, stage_labels, stage_name
from georel_core.models.wording import input_name

_ODDS_APART = 4.0  # two probabilities disagree if their odds differ by so much,
_POINTS_APART = 0.05  # and they themselves by so much
_QUANTITIES = {"load": "load (kN/m)", "settlement": "settlement (mm)", "water": "depth of water (m)"}


class Judged(NamedTuple):
    """One quantity's forecast in one stage, and the probability that it is over its limit."""

    name: str
    forecast: Forecast
    limit: float | None
    over: Probability | None


@dataclass(frozen=True, eq=False)
class Sheet:
    """``limit`` is the position of the limit of settlement among the case's."""

    case: ExcavationCase
    survey: SurveyResult
    floors: Sequence[Floor]
    limit: int

    @property
    def next(self) -> Outlook:
        """The stage after the survey's, or its own if that is the last."""
        return self.survey.outlooks[min(1, len(self.survey.outlooks) - 1)]

    def judged(self, outlook: Outlook) -> list[Judged]:
        """A stage's movements, and the forces in what is in place."""
        limit_mm = self.case.readings.thresholds_mm[self.limit]
        rows = [
            Judged("Settlement (mm)", outlook.settlement, limit_mm, outlook.probabilities[self.limit]),
            Judged("Deflection (mm)", outlook.deflection, outlook.deflection.limit, outlook.deflection.over),
        ]
        names = list(self.case.capacities)
        for column in self.case.forces_in(outlook.stage) if outlook.forces else ():
            force = outlook.forces[column]
            rows.append(Judged(names[column], force, force.limit, force.over))
        return rows

    @property
    def governing(self) -> Judged:
        """Of the next stage's limits, the likeliest to be passed. One that has no probability comes first."""
        limited = [row for row in self.judged(self.next) if row.limit is not None]
        return max(limited, key=lambda row: row.over.value if row.over else np.inf)

    @property
    def failure(self) -> str:
        """How the floor fails in the survey's stage or the next; empty if it does not."""
        for stage in (self.survey.stage, self.next.stage):
            if self.floors[stage].failure:
                return f"in stage {stage + 1} {self.floors[stage].failure}"
        return ""

    @property
    def finding(self) -> str:
        """What stands against the next dig, as a clause."""
        if self.failure:
            return self.failure
        name, _, limit, over = self.governing
        quantity, _, unit = name.rpartition(" (")
        if over is None:
            return f"the runs give no probability for {quantity.lower()} in stage {self.next.stage + 1}"
        if "," not in quantity:  # a support's name keeps its capitals
            quantity = quantity.lower()
        return (
            f"the limit most likely to be passed in stage {self.next.stage + 1} is {quantity} of {limit:g} "
            f"{unit.removesuffix(')')}, at {over.text}"
        )

    def may_dig(self, accepted: float) -> bool:
        """Whether the floor stands, the model can produce the profile, and no limit is more likely than is accepted."""
        over = self.governing.over
        return not self.failure and not self.survey.outside and over is not None and over.value <= accepted

    def verdict(self, accepted: float) -> str:
        """The answer to "may we dig the next stage?"."""
        if self.next.stage == self.survey.stage:
            return f"The last stage is dug: {self.finding}."
        name = stage_name(self.case, self.next.stage).lower()
        if self.may_dig(accepted):
            return f"The forecast allows {name}: {self.finding}, where {small_percent(accepted)} is accepted."
        if self.survey.outside and not self.failure:
            return f"Hold {name}: the model cannot produce this survey, and {self.finding}."
        return f"Hold {name}: {self.finding}."

    def forecast_rows(self) -> Rows:
        """The next stage and the last, against their limits."""
        labels = stage_labels(self.case, self.floors)
        rows = []
        for outlook in self.survey.outlooks[1:] or self.survey.outlooks:
            for name, forecast, limit, over in self.judged(outlook):
                chance = over.brief if over else "not supported"
                rows.append(
                    {
                        "Stage": labels[outlook.stage],
                        "Forecast of": name,
                        "Median (90 %)": ranged(forecast, ""),
                        "Limit": f"{limit:g}" if limit else "not given",
                        "Over it": chance if limit else "",
                    }
                )
        return rows

    def measured_rows(self, casing: str) -> Rows:
        """Each instrument against the design, and against what the casing implies."""
        survey = self.survey
        peak = survey.mm.argmax()
        low, median, high = survey.band_mm[:, peak]
        rows = [_measured(f"{casing}, at {survey.depth_m[peak]:g} m (mm)", survey.largest_mm, (median, low, high), "")]
        for other in survey.others:
            implied = _band(other.implied) + ("" if other.agrees else ": it disagrees")
            name = f"{other.observed.name}, {_QUANTITIES[other.observed.kind]}"
            rows.append(_measured(name, other.observed.value, other.designed, implied))
        return rows

    @property
    def disagreement(self) -> str:
        """Why the survey's stage has another probability than its curve gives; empty if they agree."""
        survey = self.survey
        leading = survey.outlooks[0].probabilities[self.limit]
        on_curve = survey.curves[self.limit].curve.probability(survey.largest_mm)
        if leading is None or on_curve is None:
            return ""
        low, high = np.clip(sorted([leading.value, on_curve.value]), 1e-6, 1 - 1e-6)
        if high - low < _POINTS_APART or high * (1 - low) < _ODDS_APART * low * (1 - high):
            return ""
        source = (
            "all the instruments give" if any(each.designed for each in survey.others) else "the whole profile gives"
        )
        reason = (
            f"The survey peaks at {survey.depth_m[survey.mm.argmax()]:g} m, and runs that read as much at "
            f"{survey.usual_peak_m:g} m"
        )
        if survey.moved:
            most = survey.moved[0]
            reason += f"; the readings point to a {'higher' if most.shift > 0 else 'lower'} “{input_name(most.name)}”"
        lead = "The readings fit the model, so they lead." if survey.fit else "The more cautious figure leads."
        return (
            f"For settlement over {self.case.readings.thresholds_mm[self.limit]:g} mm now, {source} {leading.text}, "
            f"but the curve, which knows only the largest reading, gives {on_curve.text}. {reason}. {lead}"
        )


def _band(median_low_high: Sequence[float]) -> str:
    return "{:.1f} ({:.1f} to {:.1f})".format(*median_low_high) if median_low_high else ""


def _measured(name: str, value: float, designed: Sequence[float], implied: str) -> dict[str, str]:
    return {
        "Instrument": name,
        "Measured": f"{value:.1f}",
        "Designed (90 %)": _band(designed) or "the runs do not vary it",
        "Implied by the casing (90 %)": implied,
    }
