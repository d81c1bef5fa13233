"""When will an instrument reach its levels?"""

from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np

from georel_core.base.case import Case
from georel_core.base.probability import Probability
from georel_core.base.records import Array, Times
from georel_core.base.text import amount, when
from georel_core.models.forecast.acceleration import Speeding, speeding
from georel_core.models.forecast.trend import FEWEST_READINGS, PATHS, daily, forecast_paths

HORIZONS = (7, 28)
_TOO_FEW = f"it needs readings on {FEWEST_READINGS} days"
ASSUMPTIONS = (
    "It carries on the instrument's own recent behaviour from its last reading, with seed 0, and knows nothing of the "
    "weather or the works. Intervals are 95 % sampling error."
)


class Reaching(Case):
    """The probability that a level is passed within each of the horizons, which is None past the forecast's end."""

    name: str
    reached: bool
    within: tuple[Probability | None, ...]
    likely_days: float | None = None  # by which half of the futures have passed it

    @property
    def chances(self) -> list[tuple[int, str, Probability]]:
        """Each horizon that the forecast reaches, with its words. No backtest supports tails finer than 1 %."""
        return [
            (days, "under 1 %" if p.value < 0.01 else "over 99 %" if p.value > 0.99 else f"{100 * p.value:.0f} %", p)
            for days, p in zip(HORIZONS, self.within, strict=True)
            if p
        ]


class Outlook(Case):
    """``band`` is the 5, 50 and 95 % points of a reading, on each of the ``days`` after ``start``."""

    start: datetime
    days: tuple[float, ...] = ()
    band: tuple[tuple[float, ...], ...] = ()
    levels: tuple[Reaching, ...] = ()
    stop: str = ""
    speeding: Speeding | None = None

    @property
    def next_level(self) -> Reaching | None:
        return next((one for one in self.levels if not one.reached), None)

    def brief(self, unit: str) -> list[str]:
        """The lines of a table's cell: the next level's chances, else where the readings are heading."""
        if not self.days:
            return ["None: it is too soon" if self.stop == _TOO_FEW else "None past the next stage"]
        if (level := self.next_level) and level.chances:
            return [f"Passing {level.name}:", *(f"{words} in {days} d" for days, words, _ in level.chances)]
        low, middle, high = (amount(line[-1]) for line in self.band)
        return [f"{middle} {unit} in {self.days[-1]:g} d", f"({low} to {high})"]

    def text(self, unit: str) -> str:
        if not self.days:
            return f"There is no forecast: {self.stop}."
        low, middle, high = (amount(line[-1]) for line in self.band)
        end = when(self.start + timedelta(days=self.days[-1]))
        parts = [f"By {end} the forecast is {middle} {unit} ({low} to {high}, 90 %)."]
        for level in self.levels:
            if not level.reached and level.chances:
                known = (f"{words} ({p.interval_text}) within {days} days" for days, words, p in level.chances)
                likely = f" It is as likely as not within {level.likely_days:g} days." if level.likely_days else ""
                parts.append(f"Passing {level.name}: {' and '.join(known)}.{likely}")
        return " ".join([*parts, *[f"It stops there: {self.stop}."] * bool(self.stop)])

    def warning(self, unit: str) -> str:
        if self.speeding is None:
            return ""
        first, *_, last = (amount(abs(rate)) for rate in self.speeding.rates)
        zero = self.speeding.zero_in_days
        end = f" Its inverse would reach zero about {zero:.0f} days after the last reading." if zero else ""
        return f"It is accelerating: the rate has risen from {first} to {last} {unit} a day.{end}"


def outlook(
    times: Times,
    values: Array,
    levels: Sequence[tuple[str, float, float]],
    next_stage: tuple[str, datetime] | None = None,
    moves: bool = True,
) -> Outlook:
    """Each level is its name and the values below and above which it is passed. Only what ``moves`` can accelerate."""
    (days, read), start = daily(times, values), times[-1].item()
    if days.size < FEWEST_READINGS:
        return Outlook(start=start, stop=_TOO_FEW)
    ends = [(float(HORIZONS[-1]), ""), (-float(days[0]), "it reaches no further ahead than the record does back")]
    if next_stage:
        stage, begins = next_stage
        ends.append(((begins - start) / timedelta(days=1), f"it cannot foresee {stage}, from {when(begins)}"))
    (reach, stop), rising = min(ends), speeding(days, read) if moves else None
    if not (ahead := np.arange(1.0, reach + 1e-9)).size:
        return Outlook(start=start, stop=stop, speeding=rising)
    paths, found = forecast_paths(days, read, ahead), []
    for name, below, above in levels:
        passed = np.maximum.accumulate((paths.true <= below) | (paths.true >= above), axis=1).sum(axis=0)
        within = [Probability.from_counts(int(passed[h - 1]), PATHS) if h <= ahead.size else None for h in HORIZONS]
        likely = float(ahead[np.argmax(passed >= PATHS / 2)]) if passed[-1] >= PATHS / 2 else None
        found.append(
            Reaching(name=name, reached=not below < read[-1] < above, within=tuple(within), likely_days=likely)
        )
    band = np.quantile(paths.read, [0.05, 0.5, 0.95], axis=0).round(6)
    return Outlook(
        start=start, days=ahead.tolist(), band=band.tolist(), levels=tuple(found), stop=stop, speeding=rising
    )
