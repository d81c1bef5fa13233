"""The first-order reliability method, by the Hasofer–Lind–Rackwitz–Fiessler step with a line search."""

from dataclasses import dataclass
from typing import Unpack

import numpy as np
import scipy

from georel_core.reliability.estimate import Controls, Evaluator, Model
from georel_core.reliability.inputs import Inputs

_LENGTHS = 0.5 ** np.arange(10)


@dataclass(frozen=True)
class FirstOrder:
    """``value`` is Φ(−β), which is exact only for a flat limit state; it is None unless the search converged.

    ``influence`` holds the factors α, whose squares sum to 1. One is positive where a larger value is worse.
    ``history`` is β after each step.
    """

    value: float | None
    beta: float | None
    design_point: dict[str, float]
    influence: dict[str, float]
    evaluations: int
    converged: bool
    warnings: tuple[str, ...]
    history: tuple[float, ...]


def form(
    model: Model,
    inputs: Inputs,
    max_iterations: int = 100,
    *,
    difference: float = 1e-4,
    tolerance: float = 1e-4,
    **controls: Unpack[Controls],
) -> FirstOrder:
    """Search from the median for the most likely failure. The seed is used only to step off a flat start.

    A model that is solved only roughly needs a larger ``difference`` and ``tolerance``, in standard deviations.
    """
    evaluate, n = Evaluator(model, inputs, **controls), inputs.dimension
    u, history = np.zeros(n), list[float]()
    stencil = difference * np.vstack([np.zeros(n), np.eye(n), -np.eye(n)])
    problem = f"It ran out of iterations after {max_iterations}"
    for iteration in range(max_iterations):
        if not evaluate.may_spend(len(stencil) + _LENGTHS.size):
            problem = "It was cancelled" if evaluate.ending == "cancelled" else "It ran out of evaluations"
            break
        values = evaluate(u + stencil)
        gradient = (
            (values[1 : n + 1] - values[n + 1 :]) / (2 * difference) if np.isfinite(values).all() else np.zeros(n)
        )
        if (size := float(np.linalg.norm(gradient))) <= 1e-9 * abs(values[0]):
            if iteration >= 3:
                problem = "The model does not change with its inputs here"
                break
            u = u + 0.3 * evaluate.rng(iteration).standard_normal(n)
            continue
        alpha = -gradient / size
        beta = float(alpha @ u + values[0] / size)
        history.append(beta)
        step = beta * alpha - u
        evaluate.tell((iteration + 1) / max_iterations)
        if np.linalg.norm(step) < 10 * tolerance and abs(values[0]) / size < tolerance:
            factors = inputs.gradient_by_variable(alpha)
            point = dict(zip(inputs.names, inputs.from_standard(beta * alpha[None])[0].tolist(), strict=True))
            influence = dict(zip(inputs.random_names, (factors / np.linalg.norm(factors)).tolist(), strict=True))
            evaluate.tell(1.0)
            value = float(scipy.special.ndtr(-beta))
            return FirstOrder(value, beta, point, influence, evaluate.evaluations, True, (), tuple(history))
        step *= min(1.0, 5 / float(np.linalg.norm(step)))
        trials, penalty = u + _LENGTHS[:, None] * step, (2 * max(float(np.linalg.norm(u)), abs(beta)) + 1) / size
        u = trials[np.argmin((trials**2).sum(axis=1) / 2 + penalty * np.abs(evaluate(trials)))]
    warning = f"{problem}, so FORM has not converged and gives no probability."
    return FirstOrder(None, None, {}, {}, evaluate.evaluations, False, (warning,), tuple(history))
