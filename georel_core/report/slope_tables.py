"""A slope's readings and triggers as tables."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from georel_core.base.probability import small_percent
from georel_core.models.slope.gauge import Gauge
from georel_core.models.slope.history import History
from georel_core.reliability.curves.curve import Curve
from georel_core.reliability.curves.wording import trigger_text


def readings_csv(history: History) -> bytes:
    """Every reading. An empty probability is one that is not supported."""
    import pandas as pd

    height = history.heights.height_m
    band = {f"probability_{end}": history.curve.values(height, end) for end in ("low", "high")}
    frame = pd.DataFrame(
        {"time": history.heights.time, "height_m": np.round(height, 4), "probability": history.probability, **band}
    )
    return str(frame.to_csv(index=False, float_format="%.6g")).encode("utf-8-sig")


def trigger_rows(
    curve: Curve, levels: Sequence[float], history: History | None = None, gauge: Gauge | None = None
) -> list[dict[str, str]]:
    rows = []
    spent = history.time_above(levels) if history else []
    for i, trigger in enumerate(map(curve.trigger, levels)):
        row = {"Probability": small_percent(trigger.probability), "Water height (m)": trigger_text(trigger)}
        if history and gauge and gauge.piezometer.reads != "height":
            row[f"Reading ({gauge.unit})"] = trigger_text(
                trigger, partial(gauge.reading_at, air_kpa=history.heights.least_air_kpa)
            )
        rows.append(row | ({"Time at or over it": spent[i].text} if spent else {}))
    return rows
