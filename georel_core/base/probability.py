"""A probability never travels without the interval of its numerical error."""

import math
from collections.abc import Callable
from dataclasses import dataclass

_Z95 = 1.959963984540054


@dataclass(frozen=True)
class Probability:
    """A probability and the 95 % interval of its numerical error."""

    value: float
    low: float
    high: float

    @classmethod
    def exact(cls, value: float) -> "Probability":
        return cls(value, value, value)

    @classmethod
    def from_counts(cls, hits: float, draws: float) -> "Probability":
        """The share of independent draws, with Wilson's interval. No hits gives an upper bound."""
        share, pull = hits / draws, _Z95**2 / draws
        centre = (share + pull / 2) / (1 + pull)
        half = _Z95 * math.sqrt(share * (1 - share) / draws + pull / (4 * draws)) / (1 + pull)
        return cls(share, 0.0 if hits == 0 else centre - half, 1.0 if hits == draws else centre + half)

    @property
    def per_cent(self) -> tuple[float, float, float]:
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
        if not self._is_bound:
            return percent(self.value)
        return f"under {_bound(self.high, math.ceil)}" if self.value < 0.5 else f"over {_bound(self.low, math.floor)}"

    @property
    def _is_bound(self) -> bool:
        """Whether the value is at an end of the range, so that its text is the far end of its interval."""
        return self.high >= 0.001 and self.low <= 0.999 and (self.value < 5e-5 or self.value > 1 - 5e-5)

    @property
    def fine_text(self) -> str:
        """As ``text``, but a small probability keeps its digits where its interval supports them."""
        return small_percent(self.value) if self.value < 0.01 and self.low > 0 and self.high > 1e-9 else self.text

    @property
    def fine_interval_text(self) -> str:
        if self.high < 0.01 and self.low > 1e-12:
            return f"{small_percent(self.low)[:-2]} to {small_percent(self.high)}"
        return self.interval_text

    @property
    def fine_with_interval(self) -> str:
        return f"{self.fine_text} ({self.fine_interval_text})"

    @property
    def with_interval(self) -> str:
        return self.text if self._is_bound else f"{self.text} ({self.interval_text})"

    @property
    def interval_text(self) -> str:
        if self.low > 0.9999 or 0 < self.high < 1e-6:
            return "over 99.99 %" if self.low > 0.5 else "under 0.0001 %"
        decimals = 1 if self.high - self.low > 0.0009 or self.high == 0 else 2 if self.high > 0.001 else 4
        return f"{100 * self.low:.{decimals}f} to {100 * self.high:.{decimals}f} %"


def percent(share: float) -> str:
    """Whole per cent in the middle of the range, with decimals towards its ends."""
    return f"{100 * share:.{_decimals(share)}f} %"


def _decimals(share: float) -> int:
    nearest_end = min(share, 1 - share)
    return 0 if nearest_end >= 0.05 else 1 if nearest_end >= 0.001 else 2


def _bound(share: float, outward: Callable[[float], int]) -> str:
    """A bound is rounded away from what it bounds, so that it stays true."""
    decimals = _decimals(share)
    return f"{outward(round(share * 10 ** (decimals + 2), 6)) / 10**decimals:.{decimals}f} %"


def small_percent(share: float) -> str:
    """Two significant figures, or more where they are needed to stay under 100 %."""
    if share >= 0.995 or share <= 0:
        return f"{100 * share:.10g} %"
    text = f"{100 * share:.{max(1 - math.floor(math.log10(100 * share)), 0)}f}"
    return f"{text.rstrip('0').rstrip('.') if '.' in text else text} %"
