"""How any curve of probability against a reading is given as JSON and as tables."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from georel_core.base.probability import small_percent
from georel_core.base.records import Array
from georel_core.reliability.curves.curve import Curve
from georel_core.reliability.curves.fitting import Fit
from georel_core.reliability.curves.wording import chance_text, trigger_text

_LISTED = 21


def spread_over(fit: Fit) -> list[float]:
    """Readings across the supported range, for when none is asked for."""
    at = fit.curve.at
    if not at.size:
        return []
    return list(at[np.linspace(0, at.size - 1, _LISTED).astype(int)].tolist())


def curve_document(fit: Fit, at: Sequence[float], triggers: Sequence[float]) -> dict[str, Any]:
    """The JSON of a curve, read at these readings and for these trigger probabilities."""
    estimators = [
        {"method": name, "held_out_log_loss": fit.losses.get(name), "probabilities": [curve.probability(x) for x in at]}
        for name, curve in fit.estimators.items()
    ]
    return {
        "prior": fit.prior,
        "curve": [{"at": x, "probability": fit.curve.probability(x)} for x in at],
        "triggers": [fit.curve.trigger(level) for level in triggers],
        "supported": fit.curve.spans.tolist(),
        "method": fit.method,
        "band": fit.band,
        "estimators": estimators,
        "binned_check": fit.check,
        "samples": fit.samples,
        "seed": fit.seed,
        "warnings": fit.warnings,
    }


def reading_rows(curve: Curve, at: Sequence[float], monitored: str) -> list[dict[str, str]]:
    """The probability at each of these readings."""
    return [{monitored: f"{round(x, 4):.12g}", "Probability": chance_text(curve.probability(x))} for x in at]


def trigger_rows(curve: Curve, levels: Sequence[float], monitored: str) -> list[dict[str, str]]:
    """The reading at which each probability is reached."""
    return [
        {"Probability": small_percent(level), f"{monitored}, with its 95 % band": trigger_text(curve.trigger(level))}
        for level in levels
    ]


def curve_columns(curve: Curve) -> dict[str, Array]:
    """The whole curve with its band, where it is supported."""
    supported = curve.supports(curve.at)
    return {
        "reading": curve.at[supported],
        "probability": curve.value[supported],
        "probability_low": curve.low[supported],
        "probability_high": curve.high[supported],
    }
