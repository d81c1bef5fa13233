"""Each building's probability of damage."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from georel_core.base.probability import Probability
from georel_core.base.records import Array, Mask
from georel_core.base.run_counts import RunCounts
from georel_core.base.running import Work
from georel_core.base.text import significant
from georel_core.models.buildings.case import BuildingsCase
from georel_core.models.buildings.low_fidelity import Reduced
from georel_core.models.buildings.model import BuildingsModel
from georel_core.models.damage import CATEGORIES, category_of
from georel_core.reliability.methods.plain import sobol_probability
from georel_core.reliability.methods.runner import Outcomes
from georel_core.reliability.methods.simulate import check, simulate


@dataclass(frozen=True, eq=False)
class Margins:
    """The model's margins g = ln(limit/strain), which are at or below zero where a limit is reached.

    ``limits`` is (buildings, limits), in per cent. A run gives each building's margins in turn.
    """

    model: BuildingsModel | Reduced
    limits: Array

    def __call__(self, u: Array) -> Outcomes:
        strains, status = self.model.strains(u)
        margins = np.log(self.limits / np.maximum(strains, 1e-12)[:, :, None])
        return Outcomes(margins.reshape(len(u), -1), status)


@dataclass(frozen=True, eq=False)
class Damage:
    """One building's ``probability`` of reaching its strain limit.

    ``categories`` are the probabilities of each category or worse. ``strains_percent`` are the runs' characteristic
    strains.
    """

    name: str
    probability: Probability
    categories: dict[str, Probability]
    strains_percent: Array

    @property
    def typical(self) -> str:
        """The median strain and its category, in words. Empty if no run gave a strain."""
        if not self.strains_percent.size:
            return ""
        median = float(np.median(self.strains_percent))
        return f"{median:.3f} % ({category_of(median)})"


@dataclass(frozen=True)
class Assessment:
    """Every building's damage, how the runs ended (``tally``), and the number of random variables.

    ``finished`` says which runs gave strains, and is None if all did.
    """

    buildings: tuple[Damage, ...]
    tally: RunCounts
    dimension: int
    seed: int
    warnings: tuple[str, ...]
    finished: Mask | None = None


@lru_cache(maxsize=2)
def model_of(case: BuildingsCase) -> BuildingsModel:
    """A case's model. The last two are cached, since reducing a building takes far longer than a run."""
    return BuildingsModel.of(case)


def assess_buildings(case: BuildingsCase, samples: int, seed: int = 0, work: Work | None = None) -> Assessment:
    """Each building's probability of its strain limit and of each category, from runs on scrambled Sobol' points."""
    check("sobol", samples)
    model = model_of(case)
    work = work or Work()
    dimension = model.variables.dimension
    limits = np.array([[building.strain_limit_percent, *CATEGORIES.values()] for building in case.buildings])
    simulation = simulate(
        Margins(model, limits), dimension, "sobol", samples, seed=seed, executor=work.executor, progress=work.progress
    )

    outputs_each = 1 + len(CATEGORIES)
    damages = []
    for number, building in enumerate(case.buildings):
        first = number * outputs_each
        of_limit, *of_categories = simulation.probabilities[first : first + outputs_each]
        margins = np.asarray(simulation.values)[:, first]
        damages.append(
            Damage(
                name=building.name,
                probability=of_limit,
                categories=dict(zip(CATEGORIES, of_categories, strict=True)),
                strains_percent=building.strain_limit_percent * np.exp(-margins),
            )
        )
    warnings = *case.warnings, *simulation.warnings
    return Assessment(tuple(damages), simulation.tally, dimension, seed, warnings, simulation.finished)


def at_limits(assessment: Assessment, case: BuildingsCase) -> Assessment:
    """The same runs against this case's strain limits. A run that gave no strain counts as reaching each."""
    finished = np.ones(assessment.tally.runs, bool) if assessment.finished is None else assessment.finished
    damages = []
    for damage, building in zip(assessment.buildings, case.buildings, strict=True):
        reached = ~finished
        reached[finished] = damage.strains_percent >= building.strain_limit_percent
        damages.append(replace(damage, probability=sobol_probability(reached, assessment.tally)))
    return replace(assessment, buildings=tuple(damages))


def assumptions(case: BuildingsCase, result: Assessment) -> str:
    """What a result rests on, as a paragraph to stand beside it."""
    dig = case.excavation
    return (
        f"The ground behind the {dig.depth_m:g} m excavation follows the trough of Zhao and DeJong (2023), with a "
        f"mean largest settlement of {significant(10 * dig.depth_m * dig.settlement_percent.mean)} mm, and is an "
        f"elastic half-space of {case.ground.stiffness_mpa.mean:g} MPa on average. "
        "Each building stands alone, with elastic "
        "façades, evenly spaced openings and no floors, on footings that can slip and lift. Its strain is the "
        "tensile one, added by the excavation, that 1 % of its façades exceeds. No reading of a building is used. From "
        f"{result.tally.runs:,} runs of {result.dimension} random variables, on Sobol' points with seed {result.seed}; "
        "a numerical error is the 95 % interval of the sampling."
    )
