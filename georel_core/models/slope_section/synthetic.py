"""The example's readings, which are synthetic."""

from datetime import date, timedelta

import numpy as np

from georel_core.base.tables import to_csv


def wet_winter() -> bytes:
    """Two piezometers' daily levels, as a CSV file. Three storms raise the water, which drains over a month."""
    days = np.arange(150)
    rise = 0.15 + sum(
        size * np.exp(-(days - day) / 30) * (days >= day) for day, size in ((25, 0.3), (70, 0.45), (135, 0.4))
    )
    return to_csv(
        {
            "Date": date(2025, 11, 1) + timedelta(days=day),
            "PZ-1 (m)": round(4 + 5 * share, 2),
            "PZ-2 (m)": round(1.9 + 2.5 * share, 2),
        }
        for day, share in enumerate(np.asarray(rise).tolist())
    )
