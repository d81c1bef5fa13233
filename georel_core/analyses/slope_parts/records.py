"""A slope's curve and its record of water, as tables, as JSON and as a history."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from georel_core.analyses.frame import curves
from georel_core.analyses.frame.analysis import Records
from georel_core.models.slope.history import History
from georel_core.reliability.curves.curve import Curve
from georel_core.site.kept import HistoryPoint


def daily_points(water: History) -> list[HistoryPoint]:
    """At each day's highest water."""
    readings = map(water.reading, water.daily_rows)
    return [HistoryPoint(time=day.time, probabilities={"sliding": day.probability}) for day in readings]


def curve_records(curve: Curve, levels: Sequence[float], water: History | None) -> dict[str, Records]:
    """The curve, its triggers, and every reading, whose probability is empty where it is not supported."""
    tables: dict[str, Records] = {
        "The curve": curves.curve_columns(curve),
        "Triggers": [vars(curve.trigger(level)) for level in levels],
    }
    if water is not None:
        height_m = water.heights.height_m
        tables["Every reading"] = {
            "time": water.heights.time,
            "height_m": np.round(height_m, 4),
            "probability": water.probability,
            "probability_low": curve.values(height_m, "low"),
            "probability_high": curve.values(height_m, "high"),
        }
    return tables


def readings_file(path: str | None, tables: dict[str, Records]) -> dict[str, bytes]:
    """Every reading as CSV, if a path is given."""
    if path is None:
        return {}
    import pandas as pd

    return {path: pd.DataFrame(tables["Every reading"]).to_csv(index=False, float_format="%.6g").encode("utf-8-sig")}


def readings_document(water: History | None, levels: Sequence[float]) -> dict[str, Any] | None:
    """The latest, the highest and each day's."""
    if water is None:
        return None
    return {
        "name": water.heights.name,
        "count": water.probability.size,
        "not_supported": water.unsupported,
        "latest": water.latest,
        "highest": water.highest,
        "above": water.time_above(levels),
        "daily": [water.reading(row) for row in water.daily_rows],
    }
