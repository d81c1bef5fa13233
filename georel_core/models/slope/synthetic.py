"""A made-up piezometer for the example slope."""

from datetime import date, timedelta

import numpy as np


def wet_season() -> bytes:
    """A CSV file of daily water heights: storms raise the water, and it drains 4.5 % of the way to 1.2 m each day."""
    rng = np.random.default_rng(4)
    heights_m = [2.0]
    for day in range(240):
        storm_m = rng.exponential(0.55)
        if rng.random() >= 0.08 + 0.3 * np.sin(np.pi * day / 260) ** 2:
            storm_m = 0.0
        heights_m.append(heights_m[-1] + storm_m - 0.045 * (heights_m[-1] - 1.2))
    rows = [f"Synthetic record,{date(2025, 9, 1) + timedelta(days=day)},{m:.3f}" for day, m in enumerate(heights_m)]
    return "\n".join(["Instrument,Date,Water height (m)", *rows]).encode()
