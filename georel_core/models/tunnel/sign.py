"""Which sign a table of readings gives to settlement."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from georel_core.base.errors import Question
from georel_core.base.records import Array
from georel_core.models.tunnel.case import TunnelCase

Sign = Literal["positive", "negative"]


def downward(
    case: TunnelCase, readings: Array, sign: Sign | None, file: str | None = None, up_positive: Sequence[bool] = ()
) -> tuple[Array, str]:
    """Rows of x, y, face and settlement with settlement positive, and a sentence on which sign they had.

    ``up_positive`` marks the rows whose sign is known, as a levelling point's is. ``sign`` is for the others.
    """
    is_known = np.array(up_positive or [False] * len(readings))
    sentences = []
    factors = np.ones_like(readings)
    factors[is_known, 3] = -1
    if not is_known.all():
        sign = sign or usual_sign(readings[~is_known, 3], case.readings.sd_mm, file)
        factors[~is_known, 3] = 1 if sign == "positive" else -1
        sentences.append(f"Readings that are {sign} are taken as settlement.")
    if is_known.any():
        sentences.append("Levelling points and prisms settle when their vertical movement is negative.")
    return readings * factors, " ".join(sentences)


def usual_sign(settlement_mm: Array, sd_mm: float, file: str | None) -> Sign:
    """A tunnel's trough goes down, so the readings that stand clear of their error show the sign."""
    clear = settlement_mm[np.abs(settlement_mm) > 2 * sd_mm]
    positive_mm = clear[clear > 0].sum()
    negative_mm = -clear[clear < 0].sum()
    if min(positive_mm, negative_mm) > max(positive_mm, negative_mm) / 4:
        choices = {"positive": "Settlement is positive", "negative": "Settlement is negative"}
        raise Question("sign", "Large readings have both signs. Which is settlement?", file, choices)
    if negative_mm > positive_mm:
        return "negative"
    if not clear.size and settlement_mm.size > 2 and (settlement_mm < 0).all():
        return "negative"
    return "positive"
