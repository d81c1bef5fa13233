"""Crude Monte Carlo."""

import math
from itertools import count
from typing import Unpack

import numpy as np

from georel_core.base.errors import InputError
from georel_core.base.probability import Probability
from georel_core.reliability.estimate import UNKNOWN, Controls, Estimate, Evaluator, Model, Step, check_target
from georel_core.reliability.inputs import Inputs

_BLOCK = 10_000


def monte_carlo(
    model: Model, inputs: Inputs, samples: int = 100_000, target_cov: float | None = None, **controls: Unpack[Controls]
) -> Estimate:
    """The share p of ``samples`` that fail, with Wilson's interval and CoV = √((1 − p)/failures).

    With ``target_cov`` it goes on past ``samples`` until that is met.
    """
    check_target(target_cov)
    if samples < 1:
        raise InputError("samples must be one or more.")
    evaluate = Evaluator(model, inputs, **controls)
    failures = 0
    cov = None
    history: list[Step] = []
    for block in count():
        remaining = samples - evaluate.evaluations
        target_met = target_cov is None or (cov is not None and cov <= target_cov)
        if remaining <= 0 and target_met:
            break
        size = min(_BLOCK, max(evaluate.budget - evaluate.evaluations, 1))
        if remaining > 0:
            size = min(size, remaining)
        if not evaluate.may_spend(size):
            break

        u = evaluate.rng(block).standard_normal((inputs.dimension, size)).T
        failures += int(np.count_nonzero(evaluate(u) <= 0))
        share = failures / evaluate.evaluations
        if failures > 0:
            cov = math.sqrt((1 - share) / failures)
        history.append(Step(evaluate.evaluations, share, cov))

        progress = evaluate.evaluations / samples
        if target_cov is not None:  # the CoV falls as 1/√n
            progress = min(progress, (target_cov / (cov or 1)) ** 2)
        evaluate.report_progress(progress)

    if not history:
        return evaluate.estimate(UNKNOWN, None, history)
    return evaluate.estimate(Probability.from_counts(failures, evaluate.evaluations), cov, history)
