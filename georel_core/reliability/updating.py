"""Reliability updating by P(F|Z) = P(Z|F)·P(F)/P(Z), as in the sensitivity-of-information method (after Straub 2011).

F is failure and Z the readings. P(Z|F) is the mean likelihood over subset simulation's failures, and P(Z) that over
plain samples, both in logarithms. The product P(Z|F)·P(F) shares its samples, so its CoV comes from their families;
P(Z) is independent, and the squares add. Once the failures are there, other readings cost no further run of the model.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Unpack

import numpy as np

from georel_core.base.errors import InputError
from georel_core.base.probability import Probability
from georel_core.base.records import Array
from georel_core.reliability.estimate import (
    UNKNOWN,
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

# Under either of these, the sampling error cannot be estimated.
_FEWEST_EFFECTIVE = 50  # plain samples
_FEWEST_FAMILIES = 5  # of failures
_EVIDENCE_STREAM = 2**31  # of random numbers, apart from those of the subset runs


@dataclass(frozen=True, eq=False)
class Update:
    """P(F) and P(F|Z), with ln P(Z).

    ``failures`` and ``plain`` are samples of the inputs, kept so that other readings can be weighed. Each failure
    stands for its share of P(F), which is in ``weights``.
    """

    prior: Estimate
    posterior: Estimate
    log_evidence: float
    failures: Array
    weights: Array
    plain: Array

    def given(self, on_failures: Array, on_plain: Array) -> float:
        """P(F|Z) for other readings, from their log-likelihood at both sets of samples. It is cut at 1."""
        peak = max(on_failures.max(), on_plain.max())  # taken out of both, so that neither underflows
        joint = self.weights @ np.exp(on_failures - peak)
        evidence = np.exp(on_plain - peak).mean()
        return float(joint / max(evidence, joint))


class _Posterior(NamedTuple):
    """P(F|Z), its coefficient of variation if that can be estimated, and ln P(Z)."""

    probability: Probability
    cov: float | None = None
    log_evidence: float = -math.inf


def update(
    model: Model,
    inputs: Inputs,
    log_likelihood: Model,
    samples_per_level: int = 10_000,
    target_cov: float = 0.05,
    **controls: Unpack[Controls],
) -> Update:
    """The probability of failure before and after some readings, whose ``log_likelihood`` takes (samples, variables).

    The sample grows until the updated probability's CoV meets the target, or the budget is spent. Each round adds one
    run of subset simulation, and twice ``samples_per_level`` plain samples.
    """
    check_target(target_cov)
    evaluate = Evaluator(model, inputs, **controls)
    likelihood = Evaluator(log_likelihood, inputs, **controls)
    failures = FailureSamples(evaluate, samples_per_level)
    plain: list[Array] = []
    on_plain: list[Array] = []
    on_failures: list[Array] = []
    history: list[Step] = []
    posterior = _Posterior(UNKNOWN)
    while True:
        completed = failures.grow()
        run_was_added = len(failures.runs) > len(plain)
        if run_was_added:
            rng = evaluate.rng(_EVIDENCE_STREAM, len(plain))
            u = rng.standard_normal((inputs.dimension, 2 * failures.size)).T
            plain.append(inputs.from_standard(u))
            on_plain.append(likelihood(u))
            new_failures = failures.runs[-1].u
            on_failures.append(likelihood(new_failures) if len(new_failures) else np.zeros(0))
            posterior = _posterior(failures, np.concatenate(on_failures), np.concatenate(on_plain))
            history.append(Step(evaluate.evaluations, posterior.probability.value, posterior.cov))
        if not completed or (posterior.cov is not None and posterior.cov <= target_cov):
            break
        evaluate.report_progress((target_cov / posterior.cov) ** 2 if posterior.cov else 0.0)
    if not failures.runs:
        raise InputError("it was cancelled, or its budget is too small, before the first level of samples.")

    prior, prior_cov = failures.probability()
    return Update(
        prior=evaluate.estimate(prior, prior_cov, [], failures.levels),
        posterior=evaluate.estimate(posterior.probability, posterior.cov, history),
        log_evidence=posterior.log_evidence,
        failures=failures.x,
        weights=failures.weights,
        plain=np.concatenate(plain),
    )


def _posterior(failures: FailureSamples, on_failures: Array, on_plain: Array) -> _Posterior:
    """P(F|Z) = Σ w·L over the failures, divided by the mean of L over the n plain samples.

    That mean has CoV² = 1/n_eff − 1/n, with n_eff = (ΣL)²/ΣL². Where too few samples carry the likelihood, the error
    cannot be estimated and the interval is all of 0 to 1.
    """
    peak = float(max(on_plain.max(), on_failures.max(initial=-np.inf)))
    if not math.isfinite(peak):
        return _Posterior(UNKNOWN)
    plain = np.exp(on_plain - peak)
    joint = failures.weights * np.exp(on_failures - peak)
    if not plain.any():  # only failures can give these readings
        return _Posterior(Probability(1.0, 0.0, 1.0))
    if not (plain**2).any() or not joint.any():
        return _Posterior(UNKNOWN)

    value = float(joint.sum() / plain.mean())
    log_evidence = peak + math.log(plain.mean())
    joint_error = failures.sampling_error(joint)
    effective = float(plain.sum() ** 2 / (plain**2).sum())
    if effective < _FEWEST_EFFECTIVE or joint_error.families < _FEWEST_FAMILIES:
        return _Posterior(Probability(min(value, 1.0), 0.0, 1.0), None, log_evidence)
    cov = math.sqrt(joint_error.cov**2 + max(1 / effective - 1 / plain.size, 0.0))
    return _Posterior(lognormal_interval(value, cov, min(joint_error.families, effective)), cov, log_evidence)
