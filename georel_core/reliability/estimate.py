"""What every estimator returns, and how it calls the model."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypedDict

import numpy as np
import scipy

from georel_core.base.errors import InputError
from georel_core.base.probability import Probability
from georel_core.base.records import Array
from georel_core.base.running import Cancelled, Executor, Progress
from georel_core.reliability.inputs import Inputs

Model = Callable[[Array], Array]
Ending = Literal["done", "budget", "cancelled", "stalled"]
UNKNOWN = Probability(0.0, 0.0, 1.0)  # when no sample says anything
_WARNINGS = {
    "budget": "The budget of evaluations ran out before the estimate was complete.",
    "cancelled": "It was cancelled before the estimate was complete.",
    "stalled": "No further progress towards failure was possible, so there is only an upper bound.",
}


class Controls(TypedDict, total=False):
    """What every estimator takes: at most ``budget`` evaluations, sent in batches to an ``executor``."""

    seed: int
    budget: int
    executor: Executor
    batch_size: int
    progress: Progress
    cancelled: Cancelled


class Step(NamedTuple):
    """The estimate and its coefficient of variation after this many evaluations of the model."""

    evaluations: int
    value: float
    cov: float | None


@dataclass(frozen=True)
class Estimate:
    """A probability with the 95 % interval and coefficient of variation of its sampling error.

    With no failure seen, ``value`` is 0, ``high`` is an upper bound and ``cov`` is None. ``levels`` gives each
    subset level's threshold and probability.
    """

    value: float
    low: float
    high: float
    cov: float | None
    evaluations: int
    seed: int
    converged: bool
    warnings: tuple[str, ...]
    history: tuple[Step, ...]
    levels: tuple[tuple[float, float], ...] = ()

    @property
    def probability(self) -> Probability:
        """The value with its 95 % interval."""
        return Probability(self.value, self.low, self.high)


@dataclass
class Evaluator:
    """Calls the model at points in standard normal space, and counts the evaluations against the budget.

    Random numbers are drawn before batches are split, so the result does not depend on the executor. ``ending`` is
    "done" unless the estimator had to stop early.
    """

    model: Model
    inputs: Inputs
    seed: int = 0
    budget: int = 10_000_000
    executor: Executor | None = None
    batch_size: int = 250
    progress: Progress | None = None
    cancelled: Cancelled | None = None
    evaluations: int = field(default=0, init=False)
    ending: Ending = field(default="done", init=False)

    def __post_init__(self) -> None:
        if self.seed < 0 or self.budget < 1 or self.batch_size < 1:
            raise InputError("the seed must be zero or more, and the budget and batch size one or more.")

    def __call__(self, u: Array) -> Array:
        """The model's value for each row of ``u``. A wrong shape or a NaN raises ``InputError``."""
        x = self.inputs.from_standard(u)
        if self.executor is None:
            values = np.asarray(self.model(x), float)
        else:
            batches = (x[i : i + self.batch_size] for i in range(0, len(x), self.batch_size))
            values = np.concatenate([np.asarray(part, float) for part in self.executor.map(self.model, batches)])
        if values.shape not in ((len(x),), (len(x), 1)):
            raise InputError(
                f"the model must give one value for each of {len(x)} samples, not the shape {values.shape}."
            )
        if np.isnan(values.min()):
            sample = x[np.isnan(values).argmax()].tolist()
            first_variables = dict(zip(self.inputs.names[:12], sample, strict=False))
            raise InputError(f"the model gave NaN for {first_variables}.")
        self.evaluations += len(x)
        return values.ravel()

    def may_spend(self, evaluations: int) -> bool:
        """Whether the estimator may go on with this many more evaluations. If not, ``ending`` says why."""
        if self.cancelled is not None and self.cancelled():
            self.ending = "cancelled"
        elif self.evaluations + evaluations > self.budget:
            self.ending = "budget"
        return self.ending == "done"

    def rng(self, *block: int) -> np.random.Generator:
        """The generator of one block of samples. Its numbers depend on the seed and the block's numbers alone."""
        return np.random.Generator(np.random.SFC64([self.seed, *block]))

    def report_progress(self, share: float) -> None:
        """Pass on the share of the work that is done, held between 0 and 1."""
        if self.progress is not None:
            self.progress(min(max(share, 0.0), 1.0))

    def estimate(
        self,
        probability: Probability,
        cov: float | None,
        history: list[Step],
        levels: tuple[tuple[float, float], ...] = (),
    ) -> Estimate:
        """The finished result, with a warning if it stopped early or saw no failure."""
        self.report_progress(1.0)
        warnings = []
        if self.ending != "done":
            warnings.append(_WARNINGS[self.ending])
        if probability.value == 0:
            warnings.append("No failure was seen; high is an upper bound.")
        return Estimate(
            value=probability.value,
            low=probability.low,
            high=probability.high,
            cov=cov,
            evaluations=self.evaluations,
            seed=self.seed,
            converged=self.ending == "done",
            warnings=tuple(warnings),
            history=tuple(history),
            levels=levels,
        )


def check_target(target_cov: float | None) -> None:
    """Raise ``InputError`` unless the target coefficient of variation is None or above zero."""
    if target_cov is not None and not target_cov > 0:
        raise InputError("target_cov must be above zero.")


def lognormal_interval(value: float, cov: float, families: float) -> Probability:
    """The 95 % interval value·exp(±t·√ln(1 + CoV²)), cut at 1.

    t is Student's factor with ``families`` degrees of freedom (at least 2). It widens the interval where only a few
    independent families of samples carry the estimate.
    """
    student = float(scipy.special.stdtrit(max(families, 2.0), 0.975))
    half_width = student * math.sqrt(math.log1p(cov**2))
    low = value * math.exp(-half_width)
    high = value * math.exp(half_width)
    return Probability(min(value, 1.0), min(low, 1.0), min(high, 1.0))
