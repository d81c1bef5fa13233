"""What a back-analysis gives. It holds summaries, so it is small enough to keep."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from georel_core.base.probability import Probability
from georel_core.base.records import Array, Indices
from georel_core.base.run_counts import RunCounts
from georel_core.models.back_analysis.outputs import Columns
from georel_core.models.back_analysis.surrogate import Surrogate
from georel_core.reliability.bus import Level

_MOST_SAMPLES_KEPT = 1501


@dataclass(frozen=True, eq=False)
class Learnt:
    """One quantity before and after the readings, with thinned samples of each for drawing.

    ``mean_error`` is the sampling error of ``mean``, as an sd.
    """

    prior_mean: float
    prior_sd: float
    mean: float
    sd: float
    mean_error: float
    prior_samples: Array
    samples: Array


@dataclass(frozen=True, eq=False)
class FieldMap:
    """The posterior's mean and sd in MPa, as (y, x), with NaN in the tunnel."""

    x_m: Array
    y_m: Array
    mean: Array
    sd: Array
    prior_mean: float


@dataclass(frozen=True)
class Misfit:
    """A reading beside the model's mean before and after. ``sds`` is (value − posterior mean)/error."""

    label: str
    offset_m: float | None
    value_mm: float
    error_mm: float
    prior_mm: float
    posterior_mm: float
    sds: float


@dataclass(frozen=True)
class Passing:
    """The probability of passing one limit, before and after the readings."""

    label: str
    prior: Probability
    posterior: Probability


class Largest(NamedTuple):
    """For each run, the largest size anywhere along the trough or round the lining."""

    settlement_mm: Array
    force_kn_m: Array
    moment_knm_m: Array


@dataclass(frozen=True, eq=False)
class Extremes:
    """What any limit is judged on. A posterior sample's family is its ancestor among the prior's."""

    prior: Largest
    prior_counts: RunCounts
    posterior: Largest
    families: Indices


@dataclass(frozen=True, eq=False)
class Setting:
    """What depends on the prior alone, and so serves a preview too.

    ``nailed_m`` are the integration points in the nailed zone. ``influence`` holds FORM's factors, and is empty if FORM
    did not converge. ``first_runs`` are the outputs of the prior's first runs, by which a stored result can be checked.
    """

    nodes: Array
    triangles: Indices
    nailed_m: Array
    columns: Columns
    influence: dict[str, float]
    first_runs: Array


@dataclass(frozen=True, eq=False)
class BackAnalysis:
    """A field's entry in ``parameters`` is its mean within a tunnel's width of the opening.

    The bands are the 5, 50 and 95 % points of every output. ``raised`` is the share of points, over the prior's runs,
    whose unloading stiffness was raised to twice E50. A preview has the surrogate's ``preview_error``, as a share.
    """

    parameters: dict[str, Learnt]
    settlement_mm: Learnt
    fields: dict[str, FieldMap]
    prior_band: Array
    band: Array
    misfits: tuple[Misfit, ...]
    limits: tuple[Passing, ...]
    levels: tuple[Level, ...]
    log_evidence: float
    evidence_cov: float
    effective_samples: float
    dimension: int
    tally: RunCounts
    raised: float
    seed: int
    warnings: tuple[str, ...]
    setting: Setting
    surrogate: Surrogate | None = None
    preview_error: float | None = None
    extremes: Extremes | None = None


def learnt(
    prior: Array, posterior: Array, effective_samples: float, prior_moments: tuple[float, float] | None = None
) -> Learnt:
    """Summarise a quantity's samples. The posterior mean's error is sd/√(effective samples).

    ``prior_moments`` are the prior's mean and sd, where they are known better than from its samples.
    """
    if prior_moments is None:
        prior_moments = (float(prior.mean()), float(prior.std()))
    prior_mean, prior_sd = prior_moments
    return Learnt(
        prior_mean=prior_mean,
        prior_sd=prior_sd,
        mean=float(posterior.mean()),
        sd=float(posterior.std()),
        mean_error=float(posterior.std() / effective_samples**0.5),
        prior_samples=_thinned(prior),
        samples=_thinned(posterior),
    )


def _thinned(samples: Array) -> Array:
    return np.asarray(samples[:: samples.size // _MOST_SAMPLES_KEPT + 1], "f4")
