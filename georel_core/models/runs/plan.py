"""A sampling plan: the values to give a model's inputs, run by run."""

from typing import Self

import numpy as np
import scipy
from pydantic import Field, model_validator

from georel_core.base.case import Case, ShortName
from georel_core.base.errors import InputError
from georel_core.base.random_input import Correlation, RandomInput, pairs
from georel_core.base.records import Array
from georel_core.reliability.inputs import Inputs

MOST_RUNS = 100_000


class Variable(Case):
    """One input of the designer's model."""

    name: ShortName = Field(title="Input")
    value: RandomInput = Field(title="Its distribution")


class PlanCase(Case):
    """Each input becomes a column of the plan."""

    inputs: tuple[Variable, ...] = Field(min_length=1, max_length=300, title="The model's inputs")
    correlations: tuple[Correlation, ...] = Field((), title="Correlations")

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if len({"run", "status", *(variable.name for variable in self.inputs)}) < len(self.inputs) + 2:
            raise ValueError("inputs: two have the same name, or one is called run or status")
        if not self.variables.dimension:
            raise ValueError("inputs: none is random")
        return self

    @property
    def variables(self) -> Inputs:
        """Their joint distribution."""
        return Inputs({variable.name: variable.value for variable in self.inputs}, pairs(self.correlations))


def sampling_plan(case: PlanCase, runs: int, seed: int = 0) -> Array:
    """A Latin hypercube, as (runs, inputs). Each run on its own is a fair draw, so any of them can be left unrun."""
    if not 10 <= runs <= MOST_RUNS:
        raise InputError(f"a plan must have from 10 to {MOST_RUNS:,} runs.")
    inputs = case.variables
    cube = scipy.stats.qmc.LatinHypercube(inputs.dimension, seed=np.random.default_rng(seed)).random(runs)
    return inputs.from_standard(scipy.special.ndtri(cube))


def plan_rows(case: PlanCase, runs: int, seed: int = 0) -> list[dict[str, float | str]]:
    """The plan as a table, with each run's number and an empty column for how it ends."""
    names = [variable.name for variable in case.inputs]
    drawn = enumerate(sampling_plan(case, runs, seed).tolist(), 1)
    return [{"run": run, **dict(zip(names, row, strict=True)), "status": ""} for run, row in drawn]
