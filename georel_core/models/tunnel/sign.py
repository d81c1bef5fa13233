"""Which sign a table of readings gives to settlement."""

from typing import Literal

import numpy as np

from georel_core.base.errors import Question
from georel_core.base.records import Array
from georel_core.models.tunnel.case import TunnelCase

Sign = Literal["positive", "negative"]


def downward(case: TunnelCase, readings: Array, sign: Sign | None, file: str | None = None) -> tuple[Array, str]:
    """Rows of x, y, face and settlement with settlement positive, and a sentence on which sign they had."""
    sign = sign or _usual_sign(readings[:, 3], case.readings.sd_mm, file)
    factor = 1 if sign == "positive" else -1
    return readings * [1, 1, 1, factor], f"Readings that are {sign} are taken as settlement."


def _usual_sign(settlement_mm: Array, sd_mm: float, file: str | None) -> Sign:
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
