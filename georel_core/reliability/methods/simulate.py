"""One call for every sampling method."""

from georel_core.base.errors import InputError
from georel_core.base.running import Cancelled, Executor, Progress
from georel_core.reliability.inputs import Inputs, transform_and_dimension
from georel_core.reliability.methods import multifidelity, plain, points
from georel_core.reliability.methods.results import Simulation
from georel_core.reliability.methods.runner import AnyModel, Runner, Timed

METHODS = {
    "crude": "Crude Monte Carlo",
    "multifidelity": "Multi-fidelity",
    "sobol": "Scrambled Sobol'",
    "latin": "Latin hypercube",
    "subset": "Subset simulation",
    "multifidelity-sobol": "Multi-fidelity on Sobol'",
}
FEWEST_SAMPLES = 20
MOST_SAMPLES = 1_000_000
_SINGLE_MODEL = {"crude": plain.crude, "sobol": plain.sobol, "latin": plain.latin, "subset": plain.subset}
_WITH_LOW_FIDELITY = {
    "multifidelity": multifidelity.multifidelity,
    "multifidelity-sobol": multifidelity.multifidelity_sobol,
}


def simulate(
    model: AnyModel,
    inputs: Inputs | int,
    method: str = "sobol",
    samples: int = 5000,
    cheap: AnyModel | None = None,
    cost_ratio: float = 0.1,
    seed: int = 0,
    executor: Executor | None = None,
    batch_size: int = 32,
    progress: Progress | None = None,
    cancelled: Cancelled | None = None,
) -> Simulation:
    """The probability that each of a model's outputs is at or below zero, from one set of runs.

    ``inputs`` may be a number of standard normal variables. The multi-fidelity methods need a low-fidelity model,
    ``cheap``, with the same outputs. ``cost_ratio`` is the time of its run over the model's. That is given, not
    measured, so that a seed always gives the same numbers. Cancelling raises ``Stopped``.
    """
    check(method, samples)
    transform, dimension = transform_and_dimension(inputs)
    if not 1 <= dimension <= 20_000 or not cost_ratio > 0:
        raise InputError("there must be from 1 to 20,000 random variables, and a cost ratio above zero.")
    points.load()
    runner = Runner(seed, executor, batch_size, progress, cancelled)
    task = Timed(model, transform)
    if method in _SINGLE_MODEL:
        simulation = _SINGLE_MODEL[method](runner, task, dimension, samples)
    elif cheap is None:
        raise InputError(f"{method} needs a cheap model.")
    else:
        simulation = _WITH_LOW_FIDELITY[method](runner, task, dimension, samples, Timed(cheap, transform), cost_ratio)
    if progress is not None:
        progress(1.0)
    return simulation


def check(method: str, samples: int) -> None:
    """Raise ``InputError`` unless the method is one of ``METHODS`` and the number of samples is in range."""
    if method not in METHODS:
        raise InputError(f"there is no method '{method[:40]}'. The methods are {', '.join(METHODS)}.")
    if not FEWEST_SAMPLES <= samples <= MOST_SAMPLES:
        raise InputError(f"samples must be from {FEWEST_SAMPLES} to {MOST_SAMPLES:,}.")
