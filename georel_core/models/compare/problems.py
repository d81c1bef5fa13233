"""The problems that methods are compared on, each as a model of standard normal variables and a low-fidelity one."""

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
        """The probability of failure, ∫ Φ(bend·z² − distance)·φ(z) dz with z = b·u, by quadrature."""

        def integrand(z: float) -> float:
            return float(scipy.special.ndtr(self.bend * z * z - self.distance) * np.exp(-z * z / 2))

        integral, _ = scipy.integrate.quad(integrand, -12, 12, epsabs=0)
        return float(integral / np.sqrt(2 * np.pi))

    def __call__(self, u: Array) -> Array:
        """The margin distance − a·u − bend·(b·u)². Counting from 1, a holds the odd variables and b the even ones."""
        odd_weights = 1 / np.arange(1, self.dimension + 1, 2)
        even_weights = 1 / np.arange(2, self.dimension + 1, 2)
        along_a = u[:, 0::2] @ odd_weights / np.linalg.norm(odd_weights)
        along_b = u[:, 1::2] @ even_weights / np.linalg.norm(even_weights)
        return np.asarray(self.distance - along_a - self.bend * along_b * along_b)


AnyCase = BuildingsCase | TunnelCase | SlopeCase | KnownCase


@dataclass(frozen=True, eq=False)
class Problem:
    """A model that gives a margin for each of its named ``outputs``, and fails where that is at or below zero.

    ``cost_ratio`` is the time of a low-fidelity run over that of a full one. It is estimated and not measured, so that
    a seed always gives the same numbers. ``exact`` is the probability of failure, where that is known.
    """

    outputs: tuple[str, ...]
    dimension: int
    model: AnyModel
    batch_size: int
    low_fidelity: AnyModel | None = None
    low_fidelity_name: str = ""
    cost_ratio: float = 1.0
    exact: float | None = None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class _InStandardSpace:
    """Models of physical inputs as one model of standard normal variables. Each reads its own ``columns``."""

    models: tuple[Model, ...]
    inputs: Inputs
    columns: tuple[list[int], ...]

    def __call__(self, u: Array) -> Array:
        x = self.inputs.from_standard(u)
        margins = [model(x[:, columns]) for model, columns in zip(self.models, self.columns, strict=True)]
        return np.column_stack(margins)


@dataclass(frozen=True, eq=False)
class _Planes:
    """The linear margins g = β − α·u, with a column of ``directions`` α and one of ``distances`` β for each output."""

    directions: Array
    distances: Array

    def __call__(self, u: Array) -> Array:
        return self.distances - u @ self.directions


def problem_of(case: AnyCase, low_fidelity: LowFidelity | None) -> Problem:
    """A case as a problem, with a low-fidelity model if one is asked for.

    Only the buildings have a choice of them. For the other cases it is FORM's tangent plane.
    """
    if isinstance(case, BuildingsCase):
        return _buildings(case, low_fidelity)
    with_planes = low_fidelity is not None
    if isinstance(case, KnownCase):
        problem = _quick_problem(("Test function",), case.dimension, case, with_planes, cost_ratio=0.9)
        return replace(problem, exact=case.exact)
    if isinstance(case, SlopeCase):
        all_columns = list(range(len(case.inputs.names)))
        slope = _InStandardSpace((SlopeModel(case.slope).margin,), case.inputs, (all_columns,))
        return _quick_problem(("Slope",), case.inputs.dimension, slope, with_planes, cost_ratio=0.3)
    tunnel = _tunnel(case)
    names = tuple(building.name for building in case.buildings)
    return _quick_problem(names, tunnel.inputs.dimension, tunnel, with_planes, cost_ratio=0.1)


def _buildings(case: BuildingsCase, low_fidelity: LowFidelity | None) -> Problem:
    model = model_of(case)
    limits = np.array([[building.strain_limit_percent] for building in case.buildings])
    problem = Problem(
        outputs=tuple(building.name for building in case.buildings),
        dimension=model.variables.dimension,
        model=Margins(model, limits),
        batch_size=32,
        warnings=case.warnings,
    )
    if low_fidelity is None:
        return problem
    quick_model = low_fidelity_model(model, low_fidelity)
    return replace(
        problem,
        low_fidelity=Margins(quick_model, limits),
        low_fidelity_name=LOW_FIDELITY[low_fidelity],
        cost_ratio=quick_model.work / model.work,
    )


def _quick_problem(
    outputs: tuple[str, ...], dimension: int, model: Model, with_planes: bool, cost_ratio: float
) -> Problem:
    """A problem whose model is quick enough to be run in large batches, and by FORM."""
    if not dimension:
        raise InputError("the case has no random input, so there is nothing to sample.")
    problem = Problem(outputs, dimension, model, batch_size=1024, cost_ratio=cost_ratio)
    if not with_planes:
        return problem
    planes = _tangent_planes(model, dimension, len(outputs))
    return replace(problem, low_fidelity=planes, low_fidelity_name="FORM's tangent plane")


def _tunnel(case: TunnelCase) -> _InStandardSpace:
    from georel_core.models.tunnel.paper_route import DamageModel

    inputs = DamageModel(case).inputs
    models = tuple(DamageModel(case, building.name) for building in case.buildings)
    columns = tuple([inputs.names.index(name) for name in model.inputs.names] for model in models)
    return _InStandardSpace(models, inputs, columns)


def _tangent_planes(model: Model, dimension: int, output_count: int) -> _Planes:
    """FORM's plane for each output. Where FORM does not converge, a least-squares plane stands in."""
    space = standard_space(dimension)
    directions = np.zeros((dimension, output_count))
    distances = np.zeros(output_count)
    for output in range(output_count):

        def margin(u: Array, output: int = output) -> Array:
            return model(u).reshape(len(u), -1)[:, output]

        first_order = form(margin, space, 30)
        if first_order.beta is not None:
            distances[output] = first_order.beta
            directions[:, output] = list(first_order.influence.values())
        else:
            u = space.sample(10 * dimension + 100)
            coefficients, *_ = np.linalg.lstsq(np.column_stack([np.ones(len(u)), -u]), margin(u), rcond=None)
            distances[output] = coefficients[0]
            directions[:, output] = coefficients[1:]
    return _Planes(directions, distances)
