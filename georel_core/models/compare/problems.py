"""The problems that methods can be compared on, each as a model of standard normal variables with a cheap twin."""

from dataclasses import dataclass, replace

import numpy as np
import scipy
from pydantic import Field

from georel_core.base.case import Case
from georel_core.base.errors import InputError
from georel_core.base.records import Array
from georel_core.models.buildings.assess import Margins, model_of
from georel_core.models.buildings.case import BuildingsCase
from georel_core.models.buildings.low_fidelity import LOW_FIDELITY, LowFidelity, low_fidelity_model
from georel_core.models.slope.case import SlopeCase
from georel_core.models.slope.stability import SlopeModel
from georel_core.models.tunnel.case import TunnelCase
from georel_core.reliability.estimate import Model
from georel_core.reliability.first_order import form
from georel_core.reliability.inputs import Inputs, standard_space
from georel_core.reliability.methods.runner import AnyModel


class KnownCase(Case):
    """Failure is a·u + bend·(b·u)² ≥ distance, for orthogonal unit vectors a and b whose terms fall off as 1/k."""

    dimension: int = Field(20, ge=2, le=2000)
    distance: float = Field(1.6, ge=-5, le=8)
    bend: float = Field(0.15, ge=-2, le=2)

    @property
    def exact(self) -> float:
        def given(z: float) -> float:
            return float(scipy.special.ndtr(self.bend * z * z - self.distance) * np.exp(-z * z / 2))

        return float(scipy.integrate.quad(given, -12, 12, epsabs=0)[0] / np.sqrt(2 * np.pi))

    def __call__(self, u: Array) -> Array:
        a, b = (u[:, i::2] @ (w := 1 / np.arange(1 + i, self.dimension + 1, 2)) / np.linalg.norm(w) for i in (0, 1))
        return np.asarray(self.distance - a - self.bend * b * b)


AnyCase = BuildingsCase | TunnelCase | SlopeCase | KnownCase


@dataclass(frozen=True, eq=False)
class Problem:
    """``cost`` is the cheap model's over the costly one's, from their sizes."""

    outputs: tuple[str, ...]
    dimension: int
    model: AnyModel
    cheap: AnyModel | None
    cheap_name: str
    cost: float
    batch_size: int
    exact: float | None = None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class _Standard:
    models: tuple[Model, ...]
    inputs: Inputs
    columns: tuple[list[int], ...]

    def __call__(self, u: Array) -> Array:
        x = self.inputs.from_standard(u)
        return np.column_stack([model(x[:, own]) for model, own in zip(self.models, self.columns, strict=True)])


@dataclass(frozen=True, eq=False)
class _Planes:
    directions: Array
    distances: Array

    def __call__(self, u: Array) -> Array:
        return self.distances - u @ self.directions


def problem_of(case: AnyCase, low_fidelity: LowFidelity | None) -> Problem:
    """With no ``low_fidelity`` it has no cheap model. Only the buildings have a choice of them."""
    if isinstance(case, BuildingsCase):
        model, limits = model_of(case), np.array([[one.strain_limit_percent] for one in case.buildings])
        names, dimension = tuple(one.name for one in case.buildings), model.variables.dimension
        alone = Problem(names, dimension, Margins(model, limits), None, "", 1.0, 32, None, case.warnings)
        if low_fidelity is None:
            return alone
        cheap = low_fidelity_model(model, low_fidelity)
        return replace(
            alone, cheap=Margins(cheap, limits), cheap_name=LOW_FIDELITY[low_fidelity], cost=cheap.work / model.work
        )
    plain: Model
    if isinstance(case, KnownCase):
        names, dimension, plain, cost = ("Test function",), case.dimension, case, 0.9
    elif isinstance(case, SlopeCase):
        plain = _Standard((SlopeModel(case.slope).margin,), case.inputs, (list(range(len(case.inputs.names))),))
        names, dimension, cost = ("Slope",), case.inputs.dimension, 0.3
    else:
        plain, cost = _tunnel(case), 0.1
        names, dimension = tuple(one.name for one in case.buildings), plain.inputs.dimension
    if not dimension:
        raise InputError("the case has no random input, so there is nothing to sample.")
    planes = _tangent_planes(plain, dimension, len(names)) if low_fidelity else None
    exact = case.exact if isinstance(case, KnownCase) else None
    return Problem(names, dimension, plain, planes, "FORM's tangent plane" * bool(planes), cost, 1024, exact)


def _tunnel(case: TunnelCase) -> _Standard:
    from georel_core.models.tunnel.paper_route import DamageModel

    inputs, models = DamageModel(case).inputs, tuple(DamageModel(case, one.name) for one in case.buildings)
    return _Standard(models, inputs, tuple([inputs.names.index(name) for name in one.inputs.names] for one in models))


def _tangent_planes(model: Model, dimension: int, outputs: int) -> _Planes:
    """Where FORM does not converge, a least-squares plane stands in."""
    space = standard_space(dimension)
    directions, distances = np.zeros((dimension, outputs)), np.zeros(outputs)
    for k in range(outputs):

        def one(u: Array, k: int = k) -> Array:
            return model(u).reshape(len(u), -1)[:, k]

        if (found := form(one, space, 30)).beta is not None:
            directions[:, k], distances[k] = list(found.influence.values()), found.beta
        else:
            u = space.sample(10 * dimension + 100)
            fitted = np.linalg.lstsq(np.column_stack([np.ones(len(u)), -u]), one(u), rcond=None)[0]
            directions[:, k], distances[k] = fitted[1:], fitted[0]
    return _Planes(directions, distances)
