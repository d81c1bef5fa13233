"""A curve's triggers as an instrument's levels. They are only proposed; an engineer's edit stores them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Literal

from georel_core.base.probability import small_percent
from georel_core.reliability.curves.curve import Curve
from georel_core.site.levels import Level, Levels
from georel_core.site.setup import Instrument, Setup


@dataclass(frozen=True)
class Proposed:
    probability: float
    cause: Literal["above", "below", "size"]
    value: float


def propose(
    curve: Curve,
    probabilities: Sequence[float],
    cautious: bool,
    convert: Callable[[float], float] = float,
    by_size: bool = False,
) -> list[Proposed]:
    """``convert`` turns the curve's values into the instrument's. Rounding is towards an earlier alarm."""
    upward = curve.rising == (convert(1.0) > convert(0.0))
    found: list[Proposed] = []
    for trigger in map(curve.trigger, sorted(set(probabilities))):
        early = trigger.low if curve.rising else trigger.high
        if (at := early if cautious else trigger.at) is not None:
            step = 10.0 ** (math.floor(math.log10(abs(convert(curve.at[-1]) - convert(curve.at[0])))) - 3)
            value = float(f"{(math.floor if upward else math.ceil)(convert(at) / step) * step:.12g}")
            if not found or value != found[-1].value:
                found.append(
                    Proposed(trigger.probability, "size" if by_size else "above" if upward else "below", value)
                )
    return found


def adopted(setup: Setup, entry: Instrument, proposed: Sequence[Proposed], stage: str = "") -> Levels:
    """The instrument's levels with these values. Its rates, actions and levels on the other side keep their places."""
    old, cause = setup.levels_in(entry, stage), proposed[0].cause
    replaced = dict.fromkeys({"size", cause} if cause != "size" else {"size", "above", "below"})
    levels: list[Level] = []
    for new, kept in zip_longest(proposed, old.levels if old else ()):
        fields = (dict(kept) if kept else {}) | replaced
        if new:
            name = (kept.name.partition(" (")[0] if kept else f"Level {len(levels) + 1}")[:150]
            fields |= {"name": f"{name} ({small_percent(new.probability)})", cause: new.value}
        if any(fields.get(one) is not None for one in ("size", "above", "below", "rate")):
            levels.append(Level.checked(**fields))
    own = {"scope": "instrument", "target": entry.name, "stage": stage, "levels": levels}
    return old.but(**own) if old else Levels.checked(**own)
