"""One number that stands for several monitored values: the index that best predicts failure."""

import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from georel_core.base.errors import InputError
from georel_core.base.records import Array, Mask
from georel_core.base.threads import one_blas_thread
from georel_core.reliability.curves.fitting import with_error
from georel_core.reliability.regression import normal_scores

_FOLDS = 5
_MOST_COMPONENTS = 5  # principal components whose products may enter
_FEWEST_RUNS = 40
_FEWEST_FOR_LOGISTIC = 20  # runs on each side of the limit


@dataclass(frozen=True, eq=False)
class Envelope:
    """The cloud of the runs' readings: all within ``reach`` of their mean, by Mahalanobis's distance.

    That distance is |(reading − centre)·whiten|.
    """

    centre: Array
    whiten: Array
    reach: float

    @classmethod
    def of(cls, readings: Array, share: float = 1.0) -> "Envelope":
        """The envelope that holds this share of the rows of (runs, monitored values)."""
        centre = readings.mean(axis=0)
        sd = _sd(readings)
        correlation = np.atleast_2d(np.cov((readings - centre) / sd, rowvar=False))
        variances, axes = np.linalg.eigh(correlation)
        whiten = axes / np.sqrt(np.maximum(variances, 1e-10)) / sd[:, None]
        distances = np.linalg.norm((readings - centre) @ whiten, axis=1)
        return cls(centre, whiten, float(np.quantile(distances, share)))

    def holds(self, reading: Array) -> bool:
        """Whether one set of readings lies inside."""
        return bool(np.linalg.norm((reading - self.centre) @ self.whiten) <= self.reach)


@dataclass(frozen=True, eq=False)
class Index:
    """``held_out`` is each run's index by a fit that did not see it, so overfitting cannot sharpen a curve of these.

    ``shares`` is each monitored value's squared correlation with the index, and ``kind`` describes the fit.
    """

    kind: str
    held_out: Array
    shares: Array
    envelope: Envelope
    _model: Any

    def of(self, reading: ArrayLike) -> float:
        """The index of one set of readings, or NaN if that lies outside the runs' envelope."""
        values = np.asarray(reading, float)
        if values.shape != self.envelope.centre.shape:
            raise InputError(f"give {self.envelope.centre.size} readings, one for each monitored value.")
        if not self.envelope.holds(values):
            return np.nan
        return float(self._model(values[None])[0])


class _Candidate(NamedTuple):
    """A scikit-learn pipeline, what it is fitted to, and the name of its method that gives the index."""

    kind: str
    pipeline: Any
    target: Array | Mask
    method: str


def learn_index(
    monitored: ArrayLike, response: ArrayLike, threshold: float, reading_error: ArrayLike = 0.0, seed: int = 0
) -> Index:
    """The index for a response over the threshold, from (runs, monitored values) and the sd of each reading.

    Up to four regularised fits compete on how well they rank held-out failures. The simplest within 5 % of the best
    is used.
    """
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.model_selection import KFold, cross_val_predict

    readings = with_error(np.asarray(monitored, float), reading_error, seed)
    response = np.asarray(response, float)
    if len(readings) < _FEWEST_RUNS:
        raise InputError(f"an index of several monitored values needs at least {_FEWEST_RUNS} runs.")
    failed = response > threshold
    folds = KFold(_FOLDS, shuffle=True, random_state=seed % 2**32)
    candidates = _candidates(readings.shape[1], normal_scores(response), failed)

    with one_blas_thread(), warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # such a fit is scored on held-out runs like any other
        predictions = [
            cross_val_predict(candidate.pipeline, readings, candidate.target, cv=folds, method=candidate.method)
            for candidate in candidates
        ]
        errors = [_misranked(prediction, failed) for prediction in predictions]
        simplest = next(i for i, error in enumerate(errors) if error <= 1.05 * min(errors))
        chosen = candidates[simplest]
        chosen.pipeline.fit(readings, chosen.target)

    held_out = predictions[simplest]
    standardised = (readings - readings.mean(axis=0)) / _sd(readings)
    correlations = (held_out - held_out.mean()) @ standardised / (held_out.std() or 1) / len(readings)
    return Index(chosen.kind, held_out, correlations**2, Envelope.of(readings), getattr(chosen.pipeline, chosen.method))


def _candidates(width: int, scores: Array, failed: Mask) -> list[_Candidate]:
    """From the simplest: linear and then quadratic, each fitted to the response's normal scores and to failure."""
    from sklearn.linear_model import LogisticRegression, RidgeCV

    rarer_count = min(failed.sum(), (~failed).sum())
    candidates = []
    for shape, quadratic in (("linear", False), ("quadratic", True)):
        ridge = _pipeline(width, quadratic, RidgeCV(np.logspace(-4, 4, 17)))
        candidates.append(_Candidate(f"{shape}, fitted to the response", ridge, scores, "predict"))
        if rarer_count >= _FEWEST_FOR_LOGISTIC:
            logistic = _pipeline(width, quadratic, LogisticRegression(C=10, max_iter=300))
            candidates.append(_Candidate(f"{shape}, fitted to failure", logistic, failed, "decision_function"))
    return candidates


def _pipeline(width: int, quadratic: bool, regression: Any) -> Any:
    """A regression on the standardised readings. A quadratic one adds their principal components and their products."""
    from sklearn.decomposition import PCA
    from sklearn.pipeline import make_pipeline, make_union
    from sklearn.preprocessing import FunctionTransformer, PolynomialFeatures, StandardScaler

    if not quadratic:
        return make_pipeline(StandardScaler(), regression)
    components = PCA(min(width, _MOST_COMPONENTS), svd_solver="full")
    products = make_pipeline(components, PolynomialFeatures(include_bias=False))
    readings_and_products = make_union(FunctionTransformer(), products)
    return make_pipeline(StandardScaler(), readings_and_products, StandardScaler(), regression)


def _misranked(index: Array, failed: Mask) -> float:
    """The share of pairs of a failure and a survival that the index puts in the wrong order, by Mann–Whitney's U."""
    failures = int(failed.sum())
    pairs = failures * int((~failed).sum())
    rank_sum = scipy.stats.rankdata(index)[failed].sum()
    right_pairs = float(rank_sum - failures * (failures + 1) / 2)
    return 1 - right_pairs / max(pairs, 1)


def _sd(readings: Array) -> Array:
    """Each column's sd, or 1 for a constant one."""
    sd = readings.std(axis=0)
    return np.where(sd > 0, sd, 1.0)
