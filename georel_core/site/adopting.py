"""A curve's triggers as an instrument's levels. They are only proposed; an engineer's edit stores them."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from georel_core.base.errors import InputError
from georel_core.base.probability import small_percent
from georel_core.reliability.curves.curve import Curve
from georel_core.site.levels import Level, Levels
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


def stage_for(setup: Setup, instrument: Instrument, stage: str = "") -> str:
    """The stage to adopt levels in. If none is chosen and today's has levels of its own, it is today's."""
    in_force = setup.levels_at(instrument, setup.now())
    return stage or (in_force.stage if in_force else "")


def adopted(
    setup: Setup,
    instrument: Instrument,
    proposed: Sequence[Proposed],
    stage: str = "",
    places: Sequence[int] | None = None,
    drop_others: bool = False,
) -> Levels:
    """The instrument's levels in ``stage_for``, with each proposed threshold in the level at its place, from 0.

    By default they go in order, and those past the last make new levels. A level keeps its action, its rate and any
    threshold on its other side. One that gets no threshold stays as it is, unless it is dropped.
    """
    stage = stage_for(setup, instrument, stage)
    old = setup.levels_in(instrument, stage)
    old_levels = old.levels if old else ()
    places = range(len(proposed)) if places is None else places
    if list(places) != sorted(set(places)):
        raise InputError("each trigger needs a level of its own, in rising order.")
    proposal_at = dict(zip(places, proposed, strict=True))
    levels: list[Level] = []
    for place in sorted({*proposal_at, *(() if drop_others else range(len(old_levels)))}):
        level = old_levels[place] if place < len(old_levels) else None
        if place in proposal_at:
            level = _with_threshold(level, f"Level {len(levels) + 1}", proposal_at[place])
        assert level is not None
        levels.append(level)
    _check_order(levels, proposed[0].cause)

    owner = {"scope": "instrument", "target": instrument.name, "stage": stage, "levels": levels}
    if old is not None:
        return old.but(**owner)
    return Levels.checked(
        **owner, channel="" if instrument.channel == instrument.channels[0] else instrument.channel.name
    )


def _with_threshold(level: Level | None, new_name: str, proposal: Proposed) -> Level:
    fields = dict(level) if level else {"name": new_name}
    name = re.sub(r" \([\d.]+ %\)$", "", fields["name"])  # an engineer's own words in brackets stay
    fields["name"] = f"{name[:150]} ({small_percent(proposal.probability)})"
    if proposal.cause == "size":
        fields |= {"above": None, "below": None}
    elif level is not None and level.size is not None and level.bounds is not None:
        fields |= {"size": None, "below": level.bounds[0], "above": level.bounds[1]}
    return Level.checked(**fields | {proposal.cause: proposal.value})


def _check_order(levels: Sequence[Level], cause: ValueCause) -> None:
    sign, side = (-1, 0) if cause == "below" else (1, 1)
    reached = [
        (level.name, level.bounds[side]) for level in levels if level.bounds and math.isfinite(level.bounds[side])
    ]
    for (milder, first), (worse, second) in pairwise(reached):
        if sign * second <= sign * first:
            raise InputError(
                f"{worse}, at {second:g}, would be reached no later than {milder}, at {first:g}. Give the triggers to "
                "other levels, add a trigger, or choose to remove the levels that get none."
            )
