"""The probability of passing each limit, from an update's own samples. Other limits need no new run."""

from dataclasses import replace

import numpy as np

from georel_core.base.errors import InputError
from georel_core.base.probability import Probability
from georel_core.base.records import Array, Indices
from georel_core.models.back_analysis.case import Limits
from georel_core.models.back_analysis.outputs import Columns
from georel_core.models.back_analysis.result import BackAnalysis, Extremes, Largest, Passing
from georel_core.reliability.bus import Posterior, effective_size


def extremes_of(columns: Columns, posterior: Posterior) -> Extremes:
    """All of an update that its limits are judged on."""

    def largest(outputs: Array) -> Largest:
        along_each = columns.trough(outputs), *columns.lining(outputs)
        return Largest(*(np.abs(values).max(axis=1) for values in along_each))

    return Extremes(
        prior=largest(posterior.prior.outputs),
        prior_counts=posterior.prior_tally,
        posterior=largest(posterior.outputs),
        families=posterior.samples.families,
    )


def passing(extremes: Extremes, limits: Limits, has_readings: bool) -> tuple[Passing, ...]:
    """For each limit that is set, the probability that the largest size anywhere is over it."""
    labels = "Settlement over {:g} mm", "Lining force over {:g} kN/m", "Lining moment over {:g} kN·m/m"
    sizes = limits.settlement_mm, limits.lining_force_kn_m, limits.lining_moment_knm_m
    judged = []
    for label, limit, before, after in zip(labels, sizes, extremes.prior, extremes.posterior, strict=True):
        if limit is not None:
            prior = extremes.prior_counts.probability(int((before > limit).sum()))
            posterior = _share_over(after, extremes.families, limit) if has_readings else prior
            judged.append(Passing(label.format(limit), prior, posterior))
    return tuple(judged)


def at_limits(update: BackAnalysis, limits: Limits) -> BackAnalysis:
    """The same update against other limits. Its influence factors stay those of the limit that it was run for."""
    if update.extremes is None:
        raise InputError("this run kept too few of its samples to answer other limits. Run it again.")
    return replace(update, limits=passing(update.extremes, limits, bool(update.misfits)))


def _share_over(values: Array, families: Indices, limit: float) -> Probability:
    """The share of samples over a limit, with the interval that their effective number gives.

    That number is the values' own or, if it is smaller, that of being over the limit or not.
    """
    over = values > limit
    (effective,) = effective_size(families, values[:, None].astype(float)).tolist()
    if over.any() and not over.all():
        (of_indicator,) = effective_size(families, over[:, None].astype(float)).tolist()
        effective = min(of_indicator, effective)
    return Probability.from_counts(float(over.mean()) * effective, effective)
