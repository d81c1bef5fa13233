"""A curve and its triggers in words."""

import math
from collections.abc import Callable, Sequence

from georel_core.base.probability import Probability, small_percent
from georel_core.reliability.curves.curve import Curve, Trigger
from georel_core.reliability.curves.fitting import Fit


def basis(fit: Fit) -> str:
    made = f"{fit.samples:,} samples with seed {fit.seed}"
    if fit.method is None:
        return f"From {made}."
    band = "the bootstrap" if fit.band == "bootstrap" else fit.band
    return f"The curve is the {fit.method} fit to {made}; its 95 % band is from {band}."


def chance_text(probability: Probability | None) -> str:
    return probability.fine_with_interval if probability else "not supported"


def trigger_text(trigger: Trigger, convert: Callable[[float], float] = float) -> str:
    """The reading with its band, in whatever unit ``convert`` gives."""

    def shown(value: float | None) -> str:
        if value is None:
            return "beyond the samples"
        return f"{convert(value):z.{places}f}"

    if trigger.at is None:
        return trigger.note
    band = [abs(convert(end) - convert(trigger.at)) for end in (trigger.low, trigger.high) if end is not None]
    places = max(1 - math.floor(math.log10(max(band, default=0) or abs(convert(trigger.at)) / 100 or 1)), 0)
    ends = (trigger.low, trigger.high) if convert(1.0) > convert(0.0) else (trigger.high, trigger.low)
    return f"{shown(trigger.at)} ({shown(ends[0])} to {shown(ends[1])})" + f"; {trigger.note}" * bool(trigger.note)


def trigger_cells(curve: Curve, levels: Sequence[float]) -> dict[str, str]:
    return {f"At {small_percent(level)}": trigger_text(curve.trigger(level)) for level in levels}
