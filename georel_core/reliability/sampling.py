"""Crude Monte Carlo."""

import math
from itertools import count
from typing import Unpack

import numpy as np

from georel_core.base.errors import InputError
from georel_core.base.probability import Probability
from georel_core.reliability.estimate import Controls, Estimate, Evaluator, Model, Step, check_target
from georel_core.reliability.inputs import Inputs

_BLOCK = 10_000


def monte_carlo(
    model: Model, inputs: Inputs, samples: int = 100_000, target_cov: float | None = None, **controls: Unpack[Controls]
) -> Estimate:
    """The share of ``samples`` that fail, with Wilson's interval. With ``target_cov`` it goes on until that is met."""
    check_target(target_cov)
    if samples < 1:
        raise InputError("samples must be one or more.")
    evaluate, failures, history, cov = Evaluator(model, inputs, **controls), 0, list[Step](), None
    for block in count():
        done = evaluate.evaluations
        if done >= samples and (target_cov is None or (cov is not None and cov <= target_cov)):
            break
        size = min(_BLOCK, samples - done if done < samples else _BLOCK, max(evaluate.budget - done, 1))
        if not evaluate.may_spend(size):
            break
        failures += int(
            np.count_nonzero(evaluate(evaluate.rng(block).standard_normal((inputs.dimension, size)).T) <= 0)
        )
        share = failures / evaluate.evaluations
        cov = math.sqrt((1 - share) / failures) if failures else None
        history.append(Step(evaluate.evaluations, share, cov))
        evaluate.tell(min(evaluate.evaluations / samples, (target_cov / (cov or 1)) ** 2 if target_cov else 1))
    found = Probability.from_counts(failures, evaluate.evaluations) if history else Probability(0.0, 0.0, 1.0)
    return evaluate.estimate(found, cov, history)
