"""The numbers that loggers write where they have no reading."""

import numpy as np

from georel_core.base.records import Array

# No instrument reads these. The last three are the ends of a logger's whole numbers.
CODES = (-9999, -9999.9, -9999.99, -99999, -99999.9, -99999.99, -999999, -999999.9, -32768, -(2**31), 2**31 - 1)
# One may read these, so each is a code only where it lies far from the other readings.
_LIKELY_CODES = (-999, -999.9, -999.99, -6999, -7999, -32767, 6999, 7999, 9999, 9999.9, 32767, 65535, 99999, 999999)
_LEAST_CODE = 999


def without_codes(values: Array, codes_of_format: tuple[float, ...] = ()) -> Array:
    """The same array, with NaN for each number that can only be a code."""
    if (np.abs(values) >= _LEAST_CODE).any():
        values[np.isin(values, CODES + codes_of_format)] = np.nan
    return values


def without_likely_codes(values: Array) -> Array:
    """One sensor's readings, with NaN for each likely code that lies far from the others.

    Far is outside their range by more than that range, and by more than a tenth of the code. With no other
    readings, only a negative one is a code.
    """
    if not (np.abs(values) >= _LEAST_CODE).any():
        return values
    is_likely = np.isin(values, _LIKELY_CODES)
    others = values[~is_likely & np.isfinite(values)]
    if not others.size:
        return np.where(values < 0, np.nan, values)
    outside_by = np.maximum(others.min() - values, values - others.max())
    is_far = outside_by > np.maximum(np.ptp(others), np.abs(values) / 10)
    return np.where(is_likely & is_far, np.nan, values)
