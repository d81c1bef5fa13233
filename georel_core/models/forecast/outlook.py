"""An instrument's forecast, and the probability that it reaches each of its levels."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from georel_core.base.case import Case
from georel_core.base.probability import Probability
from georel_core.base.records import Array, Times
from georel_core.base.tables import Rows, probability_cells
from georel_core.base.text import amount, when
from georel_core.models.forecast.acceleration import Speeding, speeding
from georel_core.models.forecast.trend import FEWEST_READINGS, PATHS, Paths, daily, forecast_paths

HORIZONS = (7, 28)  # days
_TOO_FEW = f"it needs readings on {FEWEST_READINGS} days"
_JUMPED = "its last reading jumped, and only the next can show whether that is real"
ASSUMPTIONS = (
    "It carries on the instrument's own recent behaviour from its last reading, with seed 0, and knows nothing of the "
    "weather or the works. It forecasts the readings, so a lasting error in them, which the probability of having "
    "passed a limit allows for, is left out."
)


class Chance(NamedTuple):
    """The probability that a level is passed within so many days, and that probability in words."""

    days: int
    words: str
    probability: Probability


class Reaching(Case):
    """The probability that a level is passed within each of ``HORIZONS``, which is None past the forecast's end.

    ``reached`` says that the last reading is already at or past the level.
    """

    name: str
    reached: bool
    within: tuple[Probability | None, ...]
    likely_days: float | None = None  # by which half of the futures have passed it

    @property
    def chances(self) -> list[Chance]:
        """The chance at each horizon that the forecast reaches."""
        chances = []
        for days, probability in zip(HORIZONS, self.within, strict=True):
            if probability is not None:
                chances.append(Chance(days, _whole_per_cent(probability.value), probability))
        return chances


def _whole_per_cent(probability: float) -> str:
    """No backtest supports tails finer than 1 %, so none is shown."""
    if probability < 0.01:
        return "under 1 %"
    if probability > 0.99:
        return "over 99 %"
    return f"{100 * probability:.0f} %"


class Outlook(Case):
    """A forecast from the last reading, at ``start``.

    ``band`` is the 5, 50 and 95 % points of a reading on each of the ``days`` after it. ``stop`` is the reason, in
    words, why the forecast ends early or has no days at all.
    """

    start: datetime
    days: tuple[float, ...] = ()
    band: tuple[tuple[float, ...], ...] = ()
    levels: tuple[Reaching, ...] = ()
    stop: str = ""
    speeding: Speeding | None = None

    @property
    def next_level(self) -> Reaching | None:
        """The first level that the readings have not reached."""
        for level in self.levels:
            if not level.reached:
                return level
        return None

    def brief(self, unit: str) -> list[str]:
        """The lines of a table's cell: the next level's chances, else where the readings are heading."""
        if not self.days:
            return [f"None: {self.stop}"]
        level = self.next_level
        if level is not None and level.chances:
            return [f"Passing {level.name}:", *(f"{chance.words} in {chance.days} d" for chance in level.chances)]
        low, median, high = self._last_day_amounts()
        return [f"{median} {unit} in {self.days[-1]:g} d", f"({low} to {high})"]

    def text(self, unit: str) -> str:
        """The forecast on its last day and the chances of each level not yet reached, in sentences."""
        if not self.days:
            return f"There is no forecast: {self.stop}."
        low, median, high = self._last_day_amounts()
        end = when(self.start + timedelta(days=self.days[-1]))
        sentences = [f"By {end} the forecast is {median} {unit} ({low} to {high}, 90 %)."]
        for level in self.levels:
            if level.reached or not level.chances:
                continue
            chances = [f"{chance.words} within {chance.days} days" for chance in level.chances]
            sentences.append(f"Passing {level.name}: {' and '.join(chances)}.")
            if level.likely_days:
                sentences.append(
                    f"It is as likely as not within {level.likely_days:g} day{'s' * (level.likely_days != 1)}."
                )
        if self.stop:
            sentences.append(f"It stops there: {self.stop}.")
        return " ".join(sentences)

    def warning(self, unit: str) -> str:
        """Sentences on the acceleration, or an empty string if there is none."""
        return "" if self.speeding is None else self.speeding.warning(unit)

    def rows(self) -> Rows:
        """A row for each day: its band, and at each horizon the probability of having passed each level."""
        for day, low, median, high in zip(self.days, *self.band, strict=True):
            row: dict[str, object] = {"time": self.start + timedelta(days=day), "days_ahead": day}
            row |= {"5_percent": low, "median": median, "95_percent": high}
            for level in self.levels:
                row |= probability_cells(
                    f"passing {level.name}", dict(zip(HORIZONS, level.within, strict=True)).get(int(day))
                )
            yield row

    def _last_day_amounts(self) -> list[str]:
        return [amount(quantile[-1]) for quantile in self.band]


def outlook(
    times: Times,
    values: Array,
    levels: Sequence[tuple[str, float, float]],
    next_stage: tuple[str, datetime] | None = None,
    moves: bool = True,
    repeats: float = 0.0,
) -> Outlook:
    """Forecast a record for up to 28 days.

    Each level is its name and the values below and above which it is passed. ``next_stage`` is the name and start of
    the next stage of the works, where the forecast stops. Only a quantity that ``moves`` is tested for acceleration.
    ``repeats`` is the sd of the difference between two readings of a still instrument, where that is known.
    """
    days, readings = daily(times, values)
    start = times[-1].item()
    if days.size < FEWEST_READINGS:
        return Outlook(start=start, stop=_TOO_FEW)
    acceleration = speeding(days, readings) if moves else None
    reach, stop = _reach(-float(days[0]), start, next_stage)
    days_ahead = np.arange(1.0, reach + 1e-9)
    if not days_ahead.size:
        return Outlook(start=start, stop=stop, speeding=acceleration)

    paths = forecast_paths(days, readings, days_ahead, repeats=repeats)
    if _takes_back_a_jump(readings, paths, repeats):
        return Outlook(start=start, stop=_JUMPED, speeding=acceleration)
    band = np.quantile(paths.read, [0.05, 0.5, 0.95], axis=0).round(6)
    return Outlook(
        start=start,
        days=days_ahead.tolist(),
        band=band.tolist(),
        levels=tuple(_reaching(paths, readings[-1], name, below, above) for name, below, above in levels),
        stop=stop,
        speeding=acceleration,
    )


def acceleration_of(times: Times, values: Array) -> Speeding | None:
    """What ``outlook`` finds of an acceleration, without the cost of a forecast."""
    days, readings = daily(times, values)
    return speeding(days, readings) if days.size >= FEWEST_READINGS else None


def _takes_back_a_jump(readings: Array, paths: Paths, repeats: float) -> bool:
    """Whether the last step is over six times the rms of those before, and the forecast undoes over a quarter of it.

    The models take such a step for noise. If it is real, they would promise a recovery that nothing has shown.
    """
    *earlier, last = np.diff(readings)
    usual = max(float(np.sqrt(np.mean(np.square(earlier)))), repeats)
    return bool(abs(last) > 6 * usual and (readings[-1] - np.median(paths.true[:, 0])) / last > 0.25)


def _reach(record_days: float, start: datetime, next_stage: tuple[str, datetime] | None) -> tuple[float, str]:
    """How many days ahead to forecast, and the reason if that is short of the longest horizon."""
    ends = [(float(HORIZONS[-1]), ""), (record_days, "it reaches no further ahead than the record does back")]
    if next_stage:
        stage, begins = next_stage
        ends.append(((begins - start) / timedelta(days=1), f"it cannot foresee {stage}, from {when(begins)}"))
    return min(ends)


def _reaching(paths: Paths, last_reading: float, name: str, below: float, above: float) -> Reaching:
    """The share of the daily paths whose true value has passed the level at any time up to each horizon."""
    is_past = (paths.true <= below) | (paths.true >= above)
    passed_by_day = np.maximum.accumulate(is_past, axis=1).sum(axis=0)
    within: list[Probability | None] = []
    for horizon in HORIZONS:
        if horizon <= paths.days.size:
            within.append(Probability.from_counts(int(passed_by_day[horizon - 1]), PATHS))
        else:
            within.append(None)
    likely_days = None
    if passed_by_day[-1] >= PATHS / 2:
        likely_days = float(paths.days[np.argmax(passed_by_day >= PATHS / 2)])
    return Reaching(name=name, reached=not below < last_reading < above, within=tuple(within), likely_days=likely_days)
