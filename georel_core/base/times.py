"""Times are kept as the site's clock showed them, without a zone. One that has a zone becomes UTC."""

from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray


def without_zone(time: datetime) -> datetime:
    """A time that has a zone as UTC, and any other as it is."""
    offset = time.utcoffset() or timedelta()
    return (time - offset).replace(tzinfo=None)


def longest_step(steps: NDArray[np.float64]) -> float:
    """A step between readings of over five times the usual one is a gap in the record."""
    return 5 * float(np.median(steps[steps > 0])) if (steps > 0).any() else np.inf
