"""The first-order reliability method, by the Hasofer–Lind–Rackwitz–Fiessler step with a line search.

In standard normal space, with g the model's value, α = −∇g/|∇g| and β = α·u + g/|∇g|. Each step goes towards β·α, the
point of the linearised limit state that is nearest to the origin.
"""

from dataclasses import dataclass
from typing import Unpack

import numpy as np
import scipy

from georel_core.base.records import Array
from georel_core.reliability.estimate import Controls, Evaluator, Model
from georel_core.reliability.inputs import Inputs

_STEP_SHARES = 0.5 ** np.arange(10)  # that the line search tries
_LONGEST_STEP = 5  # in standard deviations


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

    ``difference`` is the step of the gradient's central differences. The search ends within ``tolerance`` of the limit
    state, once the next step is under ten times that. Both are in standard deviations, and a model that is solved only
    roughly needs larger ones.
    """
    evaluate = Evaluator(model, inputs, **controls)
    n = inputs.dimension
    stencil = difference * np.vstack([np.zeros(n), np.eye(n), -np.eye(n)])
    u = np.zeros(n)
    history: list[float] = []
    for iteration in range(max_iterations):
        if not evaluate.may_spend(len(stencil) + _STEP_SHARES.size):
            if evaluate.ending == "cancelled":
                return _unconverged("It was cancelled", evaluate, history)
            return _unconverged("It ran out of evaluations", evaluate, history)

        values = evaluate(u + stencil)
        g = values[0]
        gradient = np.zeros(n)
        if np.isfinite(values).all():
            gradient = (values[1 : n + 1] - values[n + 1 :]) / (2 * difference)
        slope = float(np.linalg.norm(gradient))
        if slope <= 1e-9 * abs(g):
            if iteration >= 3:
                return _unconverged("The model does not change with its inputs here", evaluate, history)
            u = u + 0.3 * evaluate.rng(iteration).standard_normal(n)
            continue

        alpha = -gradient / slope
        beta = float(alpha @ u + g / slope)
        history.append(beta)
        step = beta * alpha - u
        evaluate.report_progress((iteration + 1) / max_iterations)
        if np.linalg.norm(step) < 10 * tolerance and abs(g) / slope < tolerance:
            return _converged(alpha, beta, evaluate, history)
        u = _line_search(evaluate, u, step, beta, slope)
    return _unconverged(f"It ran out of iterations after {max_iterations}", evaluate, history)


def _line_search(evaluate: Evaluator, u: Array, step: Array, beta: float, slope: float) -> Array:
    """The point along the step with the least merit |u|²/2 + c·|g|, where c = (2·max(|u|, |β|) + 1)/|∇g|."""
    step = step * min(1.0, _LONGEST_STEP / float(np.linalg.norm(step)))
    trials = u + _STEP_SHARES[:, None] * step
    penalty = (2 * max(float(np.linalg.norm(u)), abs(beta)) + 1) / slope
    merits = (trials**2).sum(axis=1) / 2 + penalty * np.abs(evaluate(trials))
    return np.asarray(trials[np.argmin(merits)])


def _converged(alpha: Array, beta: float, evaluate: Evaluator, history: list[float]) -> FirstOrder:
    inputs = evaluate.inputs
    design_point = inputs.from_standard(beta * alpha[None])[0]
    factors = inputs.gradient_by_variable(alpha)
    influence = factors / np.linalg.norm(factors)
    evaluate.report_progress(1.0)
    return FirstOrder(
        value=float(scipy.special.ndtr(-beta)),
        beta=beta,
        design_point=dict(zip(inputs.names, design_point.tolist(), strict=True)),
        influence=dict(zip(inputs.random_names, influence.tolist(), strict=True)),
        evaluations=evaluate.evaluations,
        converged=True,
        warnings=(),
        history=tuple(history),
    )


def _unconverged(reason: str, evaluate: Evaluator, history: list[float]) -> FirstOrder:
    return FirstOrder(
        value=None,
        beta=None,
        design_point={},
        influence={},
        evaluations=evaluate.evaluations,
        converged=False,
        warnings=(f"{reason}, so FORM has not converged and gives no probability.",),
        history=tuple(history),
    )
