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
        """The axis for these samples of the monitored value.

        The spans leave out the most extreme 2 % at each end (from one to nine samples), and any gap over a fifth of
        what is left. They reach down to a ``floor`` that is within 1 % of that range.
        """
        ordered = np.sort(values)
        trimmed = int(np.clip(ordered.size // 50, 1, 9))
        inner = ordered[trimmed:-trimmed]
        centre, scale = _most_normal(inner)
        transformed = np.arcsinh((inner - centre) / scale)
        width = transformed[-1] - transformed[0]

        before_gaps = np.flatnonzero(np.diff(transformed) > _WIDEST_GAP * width)
        starts = inner[[0, *(before_gaps + 1)]]
        ends = inner[[*before_gaps, -1]]
        if floor is not None and 0 <= starts[0] - floor < 0.01 * (inner[-1] - inner[0]):
            starts[0] = floor

        # The bins hold every sample, except any that lies over half the width beyond the supported range.
        extremes = np.array([min(ordered[0], starts[0]), ordered[-1]])
        limits = np.arcsinh((extremes - centre) / scale)
        first, last = np.clip(limits, transformed[0] - width / 2, transformed[-1] + width / 2)
        margin = 1e-9 * width
        edges = centre + scale * np.sinh(np.linspace(first - margin, last + margin, BINS + 1))
        return cls(centre, scale, edges, np.column_stack([starts, ends]))

    @property
    def middles(self) -> Array:
        """The monitored value halfway between each bin's edges."""
        return (self.edges[1:] + self.edges[:-1]) / 2

    def share(self, values: Array) -> Array:
        """Each value's position on the transformed scale, from 0 at the first edge to 1 at the last."""
        first, last = np.arcsinh((self.edges[[0, -1]] - self.centre) / self.scale)
        transformed = np.arcsinh((values - self.centre) / self.scale)
        return np.asarray((transformed - first) / (last - first))

    def holds(self, values: Array) -> Mask:
        """Whether each value lies in a bin."""
        return (values >= self.edges[0]) & (values <= self.edges[-1])

    def bin_of(self, values: Array) -> Indices:
        """The number of each value's bin, or of the nearest one."""
        return np.clip((self.share(values) * BINS).astype(np.intp), 0, BINS - 1)


def _most_normal(ordered: Array) -> tuple[float, float]:
    """The centre and scale whose transformed quantiles correlate best with a normal distribution's.

    The centre is the lowest quantile, the median or the highest. The scale is from 10 down to 10⁻⁸ times the range.
    """
    largest_score = float(-scipy.special.ndtri(0.5 / ordered.size))
    scores = np.linspace(-largest_score, largest_score, 41)
    quantiles = ordered[(scipy.special.ndtr(scores) * ordered.size).astype(int)]
    width = float(ordered[-1] - ordered[0])

    def normality(candidate: tuple[float, float]) -> float:
        centre, scale = candidate
        return float(np.corrcoef(np.arcsinh((quantiles - centre) / scale), scores)[0, 1])

    centres = quantiles[[0, 20, 40]].tolist()
    scales = [width * 10 ** (-k / 2) for k in range(-2, 17)]
    return max(((centre, scale) for centre in centres for scale in scales), key=normality)
