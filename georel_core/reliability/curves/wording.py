"""A curve and its triggers in words."""

import math
from collections.abc import Callable, Sequence

from georel_core.base.probability import Probability, small_percent
from georel_core.reliability.curves.curve import Curve, Trigger
from georel_core.reliability.curves.fitting import BOOTSTRAP, Fit


def basis(fit: Fit) -> str:
    """One sentence on what a curve rests on: its estimator, samples, seed and band."""
    source = f"{fit.samples:,} samples with seed {fit.seed}"
    if fit.method is None:
        return f"From {source}."
    band = "the bootstrap" if fit.band == BOOTSTRAP else fit.band
    return f"The curve is the {fit.method} fit to {source}; its 95 % band is from {band}."


def chance_text(probability: Probability | None) -> str:
    """A probability from a curve with its band, or "not supported" if the curve gave none."""
    if probability is None:
        return "not supported"
    return probability.fine_brief


def trigger_text(trigger: Trigger, convert: Callable[[float], float] = float) -> str:
    """The reading with its band, such as "5.93 (5.81 to 6.04)", in whatever unit ``convert`` gives."""
    if trigger.at is None:
        return trigger.note
    reading = convert(trigger.at)
    distances = [abs(convert(end) - reading) for end in (trigger.low, trigger.high) if end is not None]
    places = _decimal_places(reading, max(distances, default=0))

    def shown(value: float | None) -> str:
        if value is None:
            return "beyond the samples"
        return f"{convert(value):z.{places}f}"

    if convert(1.0) > convert(0.0):
        band = f"{shown(trigger.low)} to {shown(trigger.high)}"
    else:  # the unit runs the other way, as a depth does to a height
        band = f"{shown(trigger.high)} to {shown(trigger.low)}"
    text = f"{shown(trigger.at)} ({band})"
    if trigger.note:
        text += f"; {trigger.note}"
    return text


def _decimal_places(reading: float, uncertainty: float) -> int:
    """Enough for two significant figures of the uncertainty, or of 1 % of the reading if it has none."""
    if uncertainty == 0:
        uncertainty = abs(reading) / 100
    if uncertainty == 0:
        return 1
    return max(1 - math.floor(math.log10(uncertainty)), 0)


def trigger_cells(curve: Curve, levels: Sequence[float]) -> dict[str, str]:
    """A table's row: the trigger for each probability, under a heading such as "At 10 %"."""
    return {f"At {small_percent(level)}": trigger_text(curve.trigger(level)) for level in levels}
