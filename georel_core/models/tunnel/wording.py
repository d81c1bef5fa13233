"""The tunnel's conventions and results in words."""

from typing import Literal

import numpy as np

from georel_core.base.errors import Question
from georel_core.base.records import Array
from georel_core.models.tunnel.case import TunnelCase

Sign = Literal["positive", "negative"]


def downward(case: TunnelCase, readings: Array, sign: Sign | None, file: str | None = None) -> tuple[Array, str]:
    """Readings with settlement positive, and a sentence on which sign they had. A tunnel's trough goes down."""
    clear = readings[:, 3][np.abs(readings[:, 3]) > 2 * case.readings.sd_mm]
    if sign is None:
        down, up = clear[clear > 0].sum(), -clear[clear < 0].sum()
        if min(down, up) > max(down, up) / 4:
            choices = {"positive": "Settlement is positive", "negative": "Settlement is negative"}
            raise Question("sign", "Large readings have both signs. Which is settlement?", file, choices)
        sign = (
            "negative"
            if up > down or (not clear.size and len(readings) > 2 and (readings[:, 3] < 0).all())
            else "positive"
        )
    return readings * [1, 1, 1, 1 if sign == "positive" else -1], f"Readings that are {sign} are taken as settlement."


def assumptions(case: TunnelCase) -> str:
    damage, errors = case.damage, case.readings
    extent = f"the part of each wall that settles {damage.cutoff_mm:g} mm or more" if damage.cutoff_mm else (
        "the whole of each wall, which dilutes a long hogging zone's strain and is not conservative"
    )  # fmt: skip
    return (
        f"Assumes a Gaussian greenfield trough and an elastic beam over {extent}; compression "
        f"{'is ignored' if damage.compression == 'ignored' else 'relieves sagging'}; hogging inertia "
        f"{damage.hogging_inertia.replace('H3', 'H³')}; beam error {100 * damage.model_error_sd:g} %. Readings have "
        f"errors of {errors.measurement_sd_mm:g} mm each and {errors.model_sd_mm:g} mm a point. "
        "Intervals are the quadrature's error."
    )
