"""A model's inputs, as a transform of independent standard normal variables (Nataf's model).

With u independent and L the Cholesky factor of the normal images' correlations, z = L·u and xᵢ = Fᵢ⁻¹(Φ(zᵢ)).
"""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from georel_core.base.errors import InputError
from georel_core.base.records import Array
from georel_core.reliability.marginals import Marginal, marginal

_MOST_CORRELATION = 0.9999  # of two normal images


class _Block(NamedTuple):
    """Neighbouring variables with the same distribution, which are transformed together."""

    marginal: Marginal
    variables: slice


class Inputs:
    """Variables by name, in the order of the model's columns. A constant keeps its column.

    ``correlation`` gives the variables' own (Pearson) correlations, as {(name, name): value} or a whole matrix.
    """

    def __init__(
        self, variables: Mapping[str, Any], correlation: Mapping[tuple[str, str], float] | ArrayLike | None = None
    ) -> None:
        if not variables:
            raise InputError("there are no variables.")
        self.names = tuple(variables)
        self.marginals = tuple(marginal(name, description) for name, description in variables.items())
        self._random = [i for i, variable in enumerate(self.marginals) if variable.kind != "constant"]
        self._blocks = _blocks(self.marginals)
        self._cholesky: Array | None = None
        if correlation is not None:
            self._cholesky = self._nataf(self._pairs(correlation))

    @property
    def dimension(self) -> int:
        """The number of random variables."""
        return len(self._random)

    @property
    def random_names(self) -> tuple[str, ...]:
        """The names without the constants', in the order of the columns of standard normal space."""
        return tuple(self.names[i] for i in self._random)

    def correlated(self, u: Array) -> Array:
        """The variables' normal images z = L·u, for each row of independent standard normals."""
        if self._cholesky is None:
            return u
        return (self._cholesky @ u.T).T

    def from_standard(self, u: Array) -> Array:
        """(samples, dimension) independent standard normals to (samples, variables)."""
        z = self.correlated(u).T  # a row for each variable, so that each is contiguous for the model
        if self.dimension < len(self.names):
            with_constants = np.zeros((len(self.names), len(u)))
            with_constants[self._random] = z
            z = with_constants
        if len(self._blocks) == 1:
            return self.marginals[0](z).T
        x = np.empty(z.shape)
        for block in self._blocks:
            x[block.variables] = block.marginal(z[block.variables])
        return x.T

    def sample(self, samples: int, seed: int = 0) -> Array:
        """Independent random samples, as (samples, variables)."""
        u = np.random.default_rng(seed).standard_normal((self.dimension, samples)).T
        return self.from_standard(u)

    def gradient_by_variable(self, direction: Array) -> Array:
        """A gradient in the independent space, restated for each variable's own normal image: ∇z = L⁻ᵀ·∇u."""
        if self._cholesky is None:
            return direction
        return np.asarray(np.linalg.solve(self._cholesky.T, direction))

    def _pairs(self, correlation: Any) -> dict[tuple[str, str], float]:
        """The correlations by pairs of names, whichever way they were given."""
        if isinstance(correlation, Mapping):
            return dict(correlation)
        matrix = np.asarray(correlation, float)
        size = len(self.names)
        if matrix.shape != (size, size) or not np.allclose(matrix, matrix.T) or not np.allclose(np.diag(matrix), 1):
            raise InputError(
                "correlation: the matrix must be symmetric, with a row for each variable and ones on its diagonal."
            )
        pairs = {}
        for i in range(size):
            for j in range(i):
                if matrix[i, j] != 0:
                    pairs[self.names[i], self.names[j]] = matrix[i, j]
        return pairs

    def _nataf(self, pairs: dict[tuple[str, str], float]) -> Array:
        """The Cholesky factor of the normal images' correlations that give the variables these ones."""
        names = self.random_names
        normal_correlation = np.eye(self.dimension)
        for (a, b), wanted in pairs.items():
            if a == b or a not in names or b not in names:
                raise InputError(f"correlation: '{a}' and '{b}' are not two of the random variables.")
            first = self.marginals[self.names.index(a)]
            second = self.marginals[self.names.index(b)]
            low = _pearson(-_MOST_CORRELATION, first, second)
            high = _pearson(_MOST_CORRELATION, first, second)
            if not low <= wanted <= high:
                raise InputError(f"correlation: for {a} and {b} it can only be from {low:.3f} to {high:.3f}.")
            rho = _normal_correlation(wanted, first, second)
            normal_correlation[names.index(a), names.index(b)] = rho
            normal_correlation[names.index(b), names.index(a)] = rho
        try:
            return np.asarray(np.linalg.cholesky(normal_correlation))
        except np.linalg.LinAlgError:
            raise InputError("correlation: these values contradict one another.") from None


def _blocks(marginals: Sequence[Marginal]) -> list[_Block]:
    blocks = []
    start = 0
    for distribution, neighbours in groupby(marginals):
        end = start + len(list(neighbours))
        blocks.append(_Block(distribution, slice(start, end)))
        start = end
    return blocks


def _normal_correlation(wanted: float, first: Marginal, second: Marginal) -> float:
    """The correlation of the normal images that gives the variables the ``wanted`` one."""

    def mismatch(rho: float) -> float:
        return _pearson(rho, first, second) - wanted

    return float(scipy.optimize.brentq(mismatch, -_MOST_CORRELATION, _MOST_CORRELATION))


def _pearson(rho: float, first: Marginal, second: Marginal) -> float:
    """The variables' correlation when their normal images have the correlation rho, by Gauss–Hermite quadrature."""
    nodes, line_weights = np.polynomial.hermite_e.hermegauss(40)
    weights = np.outer(line_weights, line_weights) / (2 * np.pi)
    u, v = np.meshgrid(nodes, nodes)
    x = first(u)
    y = second(rho * u + np.sqrt(1 - rho**2) * v)
    dx = x - (weights * x).sum()
    dy = y - (weights * y).sum()
    return float((weights * dx * dy).sum() / np.sqrt((weights * dx * dx).sum() * (weights * dy * dy).sum()))


def standard_space(dimension: int) -> Inputs:
    """Independent standard normal variables, named u0, u1 and so on."""
    return Inputs({f"u{i}": {"dist": "normal", "mean": 0, "sd": 1} for i in range(dimension)})


def transform_and_dimension(inputs: Inputs | int) -> tuple[Inputs | None, int]:
    """The transform from standard normal space, and that space's dimension. A bare dimension needs no transform."""
    if isinstance(inputs, int):
        return None, inputs
    return inputs, inputs.dimension
