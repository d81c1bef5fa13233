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

    @property
    def brief(self) -> str:
        """For a table's cell."""
        known = (
            [(days, p) for days, p in zip(HORIZONS, self.next_level.within, strict=True) if p]
            if self.next_level
            else []
        )
        return (
            f"Passing {self.next_level.name}: " + ", ".join(f"{p.text} in {days} d" for days, p in known)
            if known and self.next_level
            else ""
        )

    def text(self, unit: str) -> str:
        if not self.days:
            return f"There is no forecast: {self.stop}."
        low, middle, high = (amount(line[-1]) for line in self.band)
        parts = [
            f"By {when(self.start + timedelta(days=self.days[-1]))} the forecast is {middle} {unit} ({low} to "
            f"{high}, 90 %)."
        ]
        for level in (one for one in self.levels if not one.reached):
            known = [
                f"{p.with_interval} within {days} days" for days, p in zip(HORIZONS, level.within, strict=True) if p
            ]
            likely = f" It is as likely as not within {level.likely_days:g} days." if level.likely_days else ""
            parts += [f"Passing {level.name}: {' and '.join(known)}.{likely}"] * bool(known)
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
        return Outlook(start=start, stop=f"it needs readings on {FEWEST_READINGS} days")
    ends = [(float(HORIZONS[-1]), ""), (-float(days[0]), "it reaches no further ahead than the record does back")]
    if next_stage:
        ends.append(
            (
                (next_stage[1] - start) / timedelta(days=1),
                f"it cannot foresee {next_stage[0]}, from {when(next_stage[1])}",
            )
        )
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
