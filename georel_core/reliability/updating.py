"""Reliability updating by P(F|Z) = P(Z|F)·P(F)/P(Z), as in the sensitivity-of-information method (after Straub 2011).

P(Z|F) is the mean likelihood over subset simulation's failures, and P(Z) that over plain samples, both in
logarithms. The product P(Z|F)·P(F) shares its samples, so its CoV comes from their families; P(Z) is independent,
and the squares add. Once the failures are there, other readings cost no further run of the model.
"""

import math
from dataclasses import dataclass
from typing import Unpack

import numpy as np

from georel_core.base.errors import InputError
from georel_core.base.probability import Probability
from georel_core.base.records import Array
from georel_core.reliability.estimate import (
    Controls,
    Estimate,
    Evaluator,
    Model,
    Step,
    check_target,
    lognormal_interval,
)
from georel_core.reliability.inputs import Inputs
from georel_core.reliability.subset import FailureSamples

_FEWEST_EFFECTIVE = 50
_EVIDENCE_STREAM = 2**31


@dataclass(frozen=True, eq=False)
class Update:
    """``failures`` with their ``weights``, and the ``plain`` samples, let other readings be weighed."""

    prior: Estimate
    posterior: Estimate
    log_evidence: float
    failures: Array
    weights: Array
    plain: Array

    def given(self, on_failures: Array, on_plain: Array) -> float:
        """P(F|Z) for other readings, from their log-likelihood at both sets of samples."""
        peak = max(on_failures.max(), on_plain.max())
        joint, evidence = self.weights @ np.exp(on_failures - peak), np.exp(on_plain - peak).mean()
        return float(joint / max(evidence, joint))


def update(
    model: Model,
    inputs: Inputs,
    log_likelihood: Model,
    samples_per_level: int = 10_000,
    target_cov: float = 0.05,
    **controls: Unpack[Controls],
) -> Update:
    """Grow the sample until the updated probability's CoV meets the target, or the budget is spent."""
    check_target(target_cov)
    evaluate = Evaluator(model, inputs, **controls)
    likelihood = Evaluator(log_likelihood, inputs, **controls)
    failures = FailureSamples(evaluate, samples_per_level)
    plain, on_plain, on_failures, history = list[Array](), list[Array](), list[Array](), list[Step]()
    found, cov, log_evidence = Probability(0.0, 0.0, 1.0), None, -math.inf
    while True:
        whole = failures.grow()
        if len(failures.runs) > len(plain):
            u = evaluate.rng(_EVIDENCE_STREAM, len(plain)).standard_normal((inputs.dimension, 2 * failures.size)).T
            plain.append(inputs.from_standard(u))
            on_plain.append(likelihood(u))
            on_failures.append(likelihood(new) if len(new := failures.runs[-1].u) else np.zeros(0))
            found, cov, log_evidence = _posterior(failures, np.concatenate(on_failures), np.concatenate(on_plain))
            history.append(Step(evaluate.evaluations, found.value, cov))
        if not whole or (cov is not None and cov <= target_cov):
            break
        evaluate.tell((target_cov / cov) ** 2 if cov else 0.0)
    if not failures.runs:
        raise InputError("it was cancelled, or its budget is too small, before the first level of samples.")
    prior = evaluate.estimate(*failures.probability(), [], failures.runs[0].levels)
    posterior = evaluate.estimate(found, cov, history)
    return Update(prior, posterior, log_evidence, failures.x, failures.weights, np.concatenate(plain))


def _posterior(
    failures: FailureSamples, on_failures: Array, on_plain: Array
) -> tuple[Probability, float | None, float]:
    """Where too few samples carry the likelihood, its spread cannot be judged and the interval is all of 0 to 1."""
    peak = float(max(on_plain.max(), on_failures.max(initial=-np.inf)))
    if not math.isfinite(peak):
        return Probability(0.0, 0.0, 1.0), None, -math.inf
    plain, joint = np.exp(on_plain - peak), failures.weights * np.exp(on_failures - peak)
    if not (plain**2).any() or not joint.any():
        return Probability(0.0 if plain.any() else 1.0, 0.0, 1.0), None, -math.inf
    value, log_evidence = float(joint.sum() / plain.mean()), peak + math.log(plain.mean())
    joint_cov, families = failures.spread(joint)
    effective = float(plain.sum() ** 2 / (plain**2).sum())
    if effective < _FEWEST_EFFECTIVE or families < 5:
        return Probability(min(value, 1.0), 0.0, 1.0), None, log_evidence
    cov = math.sqrt(joint_cov**2 + max(1 / effective - 1 / plain.size, 0.0))
    return lognormal_interval(value, cov, min(families, effective)), cov, log_evidence
