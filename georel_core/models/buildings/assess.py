"""Each building's probability of damage."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from georel_core.base.probability import Probability
from georel_core.base.records import Array
from georel_core.base.run_counts import RunCounts
from georel_core.base.running import Work
from georel_core.models.buildings.case import BuildingsCase
from georel_core.models.buildings.low_fidelity import Reduced
from georel_core.models.buildings.model import BuildingsModel
from georel_core.models.damage import CATEGORIES, category_of
from georel_core.reliability.methods.runner import Outcomes
from georel_core.reliability.methods.simulate import check, simulate


@dataclass(frozen=True, eq=False)
class Margins:
    """ln(limit/strain) for each of each building's ``limits``, which are (buildings, limits) in per cent."""

    model: BuildingsModel | Reduced
    limits: Array

    def __call__(self, u: Array) -> Outcomes:
        strains, status = self.model.strains(u)
        return Outcomes(np.log(self.limits / np.maximum(strains, 1e-12)[:, :, None]).reshape(len(u), -1), status)


@dataclass(frozen=True, eq=False)
class Damage:
    """``categories`` are the probabilities of each or worse, and ``strains_percent`` has a value for each run."""

    name: str
    probability: Probability
    categories: dict[str, Probability]
    strains_percent: Array

    @property
    def typical(self) -> str:
        median = float(np.median(self.strains_percent)) if self.strains_percent.size else None
        return "" if median is None else f"{median:.3f} % ({category_of(median)})"


@dataclass(frozen=True)
class Assessment:
    buildings: tuple[Damage, ...]
    tally: RunCounts
    dimension: int
    seed: int
    warnings: tuple[str, ...]


@lru_cache(maxsize=2)
def model_of(case: BuildingsCase) -> BuildingsModel:
    return BuildingsModel.of(case)


def assess_buildings(case: BuildingsCase, samples: int, seed: int = 0, work: Work | None = None) -> Assessment:
    """On scrambled Sobol' points."""
    check("sobol", samples)
    model, work = model_of(case), work or Work()
    limits = np.array([[one.strain_limit_percent, *CATEGORIES.values()] for one in case.buildings])
    dimension, width = model.variables.dimension, limits.shape[1]
    run = simulate(
        Margins(model, limits), dimension, "sobol", samples, seed=seed, executor=work.executor, progress=work.progress
    )
    found = []
    for i, building in enumerate(case.buildings):
        own, *others = run.probabilities[i * width : (i + 1) * width]
        strains = limits[i, 0] * np.exp(-np.asarray(run.values)[:, i * width])
        found.append(Damage(building.name, own, dict(zip(CATEGORIES, others, strict=True)), strains))
    return Assessment(tuple(found), run.tally, dimension, seed, (*case.warnings, *run.warnings))


def assumptions(case: BuildingsCase, found: Assessment) -> str:
    dig = case.excavation
    return (
        f"The ground behind the {dig.depth_m:g} m excavation follows the trough of Zhao and DeJong (2023), with a "
        f"mean largest settlement of {10 * dig.depth_m * dig.settlement_percent.mean:.3g} mm, and is an elastic "
        f"half-space of {case.ground.stiffness_mpa.mean:g} MPa on average. Each building stands alone, with elastic "
        "façades, evenly spaced openings and no floors, on footings that can slip and lift. Its strain is the "
        "tensile one, added by the excavation, that 1 % of its façades exceeds. No reading is used. From "
        f"{found.tally.runs:,} runs of {found.dimension} random variables, on Sobol' points with seed {found.seed}; "
        "intervals are 95 % sampling error."
    )
