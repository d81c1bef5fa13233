"""Bins along the monitored value, on a scale that evens out a skewed one, and the range that the samples support."""

from dataclasses import dataclass

import numpy as np
import scipy

from georel_core.base.records import Array, Indices, Mask

BINS = 240
_WIDEST_GAP = 0.2  # of the supported range


@dataclass(frozen=True, eq=False)
class Axis:
    """Equal bins in asinh((value − centre)/scale), which is linear for a large scale and logarithmic for a small one.

    ``spans`` are the stretches, as rows of (from, to), in which a curve may be read.
    """

    centre: float
    scale: float
    edges: Array
    spans: Array

    @classmethod
    def of(cls, values: Array, floor: float | None = None) -> "Axis":
        """The few most extreme samples support nothing. A ``floor`` that the samples come close to is supported."""
        ordered = np.sort(values)
        spare = int(np.clip(ordered.size // 50, 1, 9))
        inner = ordered[spare:-spare]
        centre, scale = _most_normal(inner)
        even = np.arcsinh((inner - centre) / scale)
        width = even[-1] - even[0]
        gaps = np.flatnonzero(np.diff(even) > _WIDEST_GAP * width)
        spans = np.column_stack([inner[[0, *(gaps + 1)]], inner[[*gaps, -1]]])
        if floor is not None and 0 <= spans[0, 0] - floor < 0.01 * (inner[-1] - inner[0]):
            spans[0, 0] = floor
        ends = np.arcsinh((np.array([min(ordered[0], spans[0, 0]), ordered[-1]]) - centre) / scale)
        first, last = np.clip(ends, even[0] - width / 2, even[-1] + width / 2) + 1e-9 * width * np.array([-1, 1])
        return cls(centre, scale, centre + scale * np.sinh(np.linspace(first, last, BINS + 1)), spans)

    @property
    def middles(self) -> Array:
        return (self.edges[1:] + self.edges[:-1]) / 2

    def share(self, values: Array) -> Array:
        """Position along the axis, from 0 to 1."""
        first, last = np.arcsinh((self.edges[[0, -1]] - self.centre) / self.scale)
        return np.asarray((np.arcsinh((values - self.centre) / self.scale) - first) / (last - first))

    def holds(self, values: Array) -> Mask:
        return (values >= self.edges[0]) & (values <= self.edges[-1])

    def bin_of(self, values: Array) -> Indices:
        return np.clip((self.share(values) * BINS).astype(np.intp), 0, BINS - 1)


def _most_normal(ordered: Array) -> tuple[float, float]:
    """The centre and scale that bring the quantiles closest to a normal distribution's."""
    reach = float(-scipy.special.ndtri(0.5 / ordered.size))
    scores = np.linspace(-reach, reach, 41)
    quantiles = ordered[(scipy.special.ndtr(scores) * ordered.size).astype(int)]
    width = float(ordered[-1] - ordered[0])
    tried = [(float(quantiles[at]), width * 10 ** (-k / 2)) for at in (0, 20, 40) for k in range(-2, 17)]
    return max(tried, key=lambda one: np.corrcoef(np.arcsinh((quantiles - one[0]) / one[1]), scores)[0, 1])
