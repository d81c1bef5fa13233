"""A model's inputs, as a transform of independent standard normal variables (Nataf's model)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from georel_core.base.errors import InputError
from georel_core.base.records import Array
from georel_core.reliability.marginals import Marginal, marginal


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
        self.marginals = tuple(marginal(name, given) for name, given in variables.items())
        self._random = [i for i, one in enumerate(self.marginals) if one.kind != "constant"]
        self._root = None if correlation is None else self._nataf(self._pairs(correlation))
        self._runs: list[tuple[Marginal, int, int]] = []  # neighbours that are alike are transformed together
        for i, one in enumerate(self.marginals):
            start = self._runs.pop()[1] if self._runs and self._runs[-1][0] == one else i
            self._runs.append((one, start, i + 1))

    @property
    def dimension(self) -> int:
        """The number of random variables."""
        return len(self._random)

    @property
    def random_names(self) -> tuple[str, ...]:
        return tuple(self.names[i] for i in self._random)

    def correlated(self, u: Array) -> Array:
        return u if self._root is None else (self._root @ u.T).T

    def from_standard(self, u: Array) -> Array:
        """(samples, dimension) independent standard normals to (samples, variables)."""
        z = self.correlated(u).T  # a row for each variable, so that each is contiguous for the model
        if self.dimension < len(self.names):
            z, random = np.zeros((len(self.names), len(u))), z
            z[self._random] = random
        if len(self._runs) == 1:
            return self.marginals[0](z).T
        x = np.empty(z.shape)
        for one, start, end in self._runs:
            x[start:end] = one(z[start:end])
        return x.T

    def sample(self, samples: int, seed: int = 0) -> Array:
        return self.from_standard(np.random.default_rng(seed).standard_normal((self.dimension, samples)).T)

    def gradient_by_variable(self, direction: Array) -> Array:
        """A gradient in the independent space, restated for each variable's own normal image."""
        return direction if self._root is None else np.asarray(np.linalg.solve(self._root.T, direction))

    def _pairs(self, correlation: Any) -> dict[tuple[str, str], float]:
        if isinstance(correlation, Mapping):
            return dict(correlation)
        matrix, names = np.asarray(correlation, float), self.names
        if (
            matrix.shape != (len(names),) * 2
            or not np.allclose(matrix, matrix.T)
            or not np.allclose(np.diag(matrix), 1)
        ):
            raise InputError(
                "correlation: the matrix must be symmetric, with a row for each variable and ones on its diagonal."
            )
        return {(a, b): matrix[i, j] for i, a in enumerate(names) for j, b in enumerate(names[:i]) if matrix[i, j]}

    def _nataf(self, pairs: dict[tuple[str, str], float]) -> Array:
        names, normal = self.random_names, np.eye(self.dimension)
        for (a, b), wanted in pairs.items():
            if a == b or a not in names or b not in names:
                raise InputError(f"correlation: '{a}' and '{b}' are not two of the random variables.")
            one, other = (self.marginals[self.names.index(name)] for name in (a, b))
            low, high = (_pearson(rho, one, other) for rho in (-0.9999, 0.9999))
            if not low <= wanted <= high:
                raise InputError(f"correlation: for {a} and {b} it can only be from {low:.3f} to {high:.3f}.")
            rho = scipy.optimize.brentq(
                lambda r, *pair: _pearson(r, *pair[:2]) - pair[2], -0.9999, 0.9999, (one, other, wanted)
            )
            normal[names.index(a), names.index(b)] = normal[names.index(b), names.index(a)] = rho
        try:
            return np.asarray(np.linalg.cholesky(normal))
        except np.linalg.LinAlgError:
            raise InputError("correlation: these values contradict one another.") from None


def _pearson(rho: float, one: Marginal, other: Marginal) -> float:
    """The variables' correlation when their normal images have the correlation rho, by Gauss–Hermite quadrature."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    weights = np.outer(weights, weights) / (2 * np.pi)
    u, v = np.meshgrid(nodes, nodes)
    a, b = (x - (weights * x).sum() for x in (one(u), other(rho * u + np.sqrt(1 - rho**2) * v)))
    return float((weights * a * b).sum() / np.sqrt((weights * a * a).sum() * (weights * b * b).sum()))


def standard_space(dimension: int) -> Inputs:
    return Inputs({f"u{i}": {"dist": "normal", "mean": 0, "sd": 1} for i in range(dimension)})
