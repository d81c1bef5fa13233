"""A probability never travels without the interval of its numerical error."""

import math
from collections.abc import Callable
from dataclasses import dataclass

_Z95 = 1.959963984540054
_ERROR_THAT_MATTERS = 0.1  # as a share of the probability, or of its complement if that is smaller


@dataclass(frozen=True)
class Probability:
    """A probability and the 95 % interval of its numerical error."""

    value: float
    low: float
    high: float

    @classmethod
    def exact(cls, value: float) -> "Probability":
        """One that has no numerical error."""
        return cls(value, value, value)

    @classmethod
    def from_counts(cls, hits: float, draws: float) -> "Probability":
        """The share p of n independent draws, with Wilson's interval. No hits gives an upper bound.

        The interval is (p + z²/2n ± z·√(p(1 − p)/n + z²/4n²)) / (1 + z²/n), with z = 1.96.
        """
        share = hits / draws
        pull = _Z95**2 / draws
        centre = (share + pull / 2) / (1 + pull)
        half = _Z95 * math.sqrt(share * (1 - share) / draws + pull / (4 * draws)) / (1 + pull)
        low = 0.0 if hits == 0 else centre - half
        high = 1.0 if hits == draws else centre + half
        return cls(share, low, high)

    @property
    def per_cent(self) -> tuple[float, float, float]:
        """The value, and the interval's ends, in per cent."""
        return 100 * self.value, 100 * self.low, 100 * self.high

    @property
    def text(self) -> str:
        """The value in words that claim no more than was computed: never a sampled 0 % or 100 %."""
        if self.high == 0:
            return "0 %"
        if self.high < 0.001:
            return "under 0.1 %"
        if self.low > 0.999:
            return "over 99.9 %"
        if not self.is_bound:
            return percent(self.value)
        if self.value < 0.5:
            return f"under {_bound(self.high, math.ceil)}"
        return f"over {_bound(self.low, math.floor)}"

    @property
    def is_bound(self) -> bool:
        """Whether the value is at an end of the range, so that its text is the far end of its interval."""
        return self.high >= 0.001 and self.low <= 0.999 and (self.value < 5e-5 or self.value > 1 - 5e-5)

    @property
    def _keeps_small_digits(self) -> bool:
        return self.value < 0.01 and self.low > 0 and self.high > 1e-9

    @property
    def fine_text(self) -> str:
        """As ``text``, but a small probability keeps its digits where its interval supports them."""
        return small_percent(self.value) if self._keeps_small_digits else self.text

    @property
    def _is_rough(self) -> bool:
        error = max(self.high - self.value, self.value - self.low)
        return error > _ERROR_THAT_MATTERS * min(self.value, 1 - self.value)

    @property
    def error_text(self) -> str:
        """The numerical error to show beside ``text``; empty if it is too small to matter, or ``text`` is a bound."""
        if not self._is_rough or self.is_bound or self.high < 0.001 or self.low > 0.999:
            return ""
        return f"numerical error {self.interval_text}"

    @property
    def fine_error_text(self) -> str:
        """As ``error_text``, beside ``fine_text``."""
        if self._keeps_small_digits and self._is_rough:
            return f"numerical error {self.fine_interval_text}"
        return self.error_text

    @property
    def brief(self) -> str:
        """For a page or a report: "21 %", or "1.2 % (numerical error 0.8 to 1.7 %)" where that error matters."""
        return f"{self.text} ({self.error_text})" if self.error_text else self.text

    @property
    def cell(self) -> str:
        """As ``brief``, for a table whose title says that a range is a numerical error."""
        return self.with_interval if self.error_text else self.text

    @property
    def fine_brief(self) -> str:
        """As ``brief``, with the digits of ``fine_text``."""
        return f"{self.fine_text} ({self.fine_error_text})" if self.fine_error_text else self.fine_text

    @property
    def with_interval(self) -> str:
        """For a method's details: the value with its interval, however narrow."""
        return self.text if self.is_bound else f"{self.text} ({self.interval_text})"

    @property
    def fine_with_interval(self) -> str:
        """As ``with_interval``, with the digits of ``fine_text``."""
        return f"{self.fine_text} ({self.fine_interval_text})"

    @property
    def interval_text(self) -> str:
        """The interval, to as many places as tell its ends apart."""
        if self.low > 0.9999:
            return "over 99.99 %"
        if 0 < self.high < 1e-6:
            return "under 0.0001 %"
        if self.high - self.low > 0.0009 or self.high == 0:
            decimals = 1
        elif self.high > 0.001:
            decimals = 2
        else:
            decimals = 4
        return f"{100 * self.low:.{decimals}f} to {100 * self.high:.{decimals}f} %"

    @property
    def fine_interval_text(self) -> str:
        """As ``interval_text``, but small ends keep two significant figures."""
        if self.high < 0.01 and self.low > 1e-12:
            return f"{small_percent(self.low).removesuffix(' %')} to {small_percent(self.high)}"
        return self.interval_text


def percent(share: float) -> str:
    """Whole per cent in the middle of the range, with decimals towards its ends."""
    return f"{100 * share:.{_decimals(share)}f} %"


def _decimals(share: float) -> int:
    nearest_end = min(share, 1 - share)
    if nearest_end >= 0.05:
        return 0
    if nearest_end >= 0.001:
        return 1
    return 2


def _bound(share: float, outward: Callable[[float], int]) -> str:
    """A bound is rounded away from what it bounds, so that it stays true."""
    decimals = _decimals(share)
    return f"{outward(round(share * 10 ** (decimals + 2), 6)) / 10**decimals:.{decimals}f} %"


def small_percent(share: float) -> str:
    """Two significant figures, or more where they are needed to stay under 100 %."""
    if share >= 0.995 or share <= 0:
        return f"{100 * share:.10g} %"
    decimals = max(1 - math.floor(math.log10(100 * share)), 0)
    text = f"{100 * share:.{decimals}f}"
    if decimals:
        text = text.rstrip("0").rstrip(".")
    return f"{text} %"
