"""A curve's triggers as an instrument's levels. They are only proposed; an engineer's edit stores them."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Literal

from georel_core.base.probability import small_percent
from georel_core.reliability.curves.curve import Curve
from georel_core.site.levels import CAUSES, Level, Levels
from georel_core.site.setup import Instrument, Setup

ValueCause = Literal["above", "below", "size"]


@dataclass(frozen=True)
class Proposed:
    """A threshold, in the instrument's unit, at which a curve reaches a probability."""

    probability: float
    cause: ValueCause
    value: float


def propose(
    curve: Curve,
    probabilities: Sequence[float],
    cautious: bool,
    convert: Callable[[float], float] = float,
    by_size: bool = False,
) -> list[Proposed]:
    """A threshold for each probability that the curve reaches, from the smallest up and without repeats.

    A ``cautious`` one is at the end of the trigger's interval that is reached first. ``convert`` turns the curve's
    values into the instrument's. Thresholds are rounded towards an earlier alarm, at the fourth significant digit of
    the curve's range. With ``by_size`` they hold for movement either way.
    """
    worse_upward = curve.rising == (convert(1.0) > convert(0.0))
    cause: ValueCause
    if by_size:
        cause = "size"
    elif worse_upward:
        cause = "above"
    else:
        cause = "below"

    proposed: list[Proposed] = []
    for probability in sorted(set(probabilities)):
        trigger = curve.trigger(probability)
        if not cautious:
            on_curve = trigger.at
        elif curve.rising:
            on_curve = trigger.low
        else:
            on_curve = trigger.high
        if on_curve is None:
            continue
        curve_range = abs(convert(curve.at[-1]) - convert(curve.at[0]))
        value = _rounded(convert(on_curve), curve_range, downward=worse_upward)
        if not proposed or value != proposed[-1].value:
            proposed.append(Proposed(trigger.probability, cause, value))
    return proposed


def _rounded(value: float, curve_range: float, downward: bool) -> float:
    step = 10.0 ** (math.floor(math.log10(curve_range)) - 3)
    steps = math.floor(value / step) if downward else math.ceil(value / step)
    return float(f"{steps * step:.12g}")  # without the round-off of the product


def adopted(setup: Setup, instrument: Instrument, proposed: Sequence[Proposed], stage: str = "") -> Levels:
    """The instrument's levels in a stage, with the nth proposed threshold in the nth level.

    Old thresholds on the same side are removed, and so is a level that is left with none. Rates, actions and
    thresholds on the other side keep their places.
    """
    old_levels = setup.levels_in(instrument, stage)
    cause = proposed[0].cause
    replaced_causes = ("size", "above", "below") if cause == "size" else ("size", cause)

    levels: list[Level] = []
    for proposal, old_level in zip_longest(proposed, old_levels.levels if old_levels else ()):
        fields = {}
        name = f"Level {len(levels) + 1}"
        if old_level is not None:
            fields = dict(old_level)
            name = re.sub(r" \([\d.]+ %\)$", "", old_level.name)  # an engineer's own words in brackets stay
        for replaced_cause in replaced_causes:
            fields[replaced_cause] = None
        if proposal is not None:
            fields["name"] = f"{name[:150]} ({small_percent(proposal.probability)})"
            fields[cause] = proposal.value
        if any(fields.get(any_cause) is not None for any_cause in CAUSES):
            levels.append(Level.checked(**fields))

    if old_levels is None:
        return Levels.checked(scope="instrument", target=instrument.name, stage=stage, levels=levels)
    return old_levels.but(scope="instrument", target=instrument.name, stage=stage, levels=levels)
