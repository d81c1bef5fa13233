"""One number that stands for several monitored values: the index that best predicts failure."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from georel_core.base.errors import InputError
from georel_core.base.records import Array, Mask
from georel_core.base.threads import one_blas_thread
from georel_core.reliability.curves.fitting import with_error
from georel_core.reliability.regression import normal_scores

_FOLDS = 5
_CURVED = 5  # principal components whose products may enter
_FEWEST_RUNS = 40


@dataclass(frozen=True, eq=False)
class Envelope:
    """The cloud of the runs' readings. Distance from it is Mahalanobis's."""

    centre: Array
    whiten: Array
    reach: float

    @classmethod
    def of(cls, readings: Array, share: float = 1.0) -> "Envelope":
        """It holds this share of them."""
        centre, sd = readings.mean(axis=0), _sd(readings)
        variances, axes = np.linalg.eigh(np.atleast_2d(np.cov((readings - centre) / sd, rowvar=False)))
        whiten = axes / np.sqrt(np.maximum(variances, 1e-10)) / sd[:, None]
        return cls(centre, whiten, float(np.quantile(np.linalg.norm((readings - centre) @ whiten, axis=1), share)))

    def holds(self, reading: Array) -> bool:
        return bool(np.linalg.norm((reading - self.centre) @ self.whiten) <= self.reach)


@dataclass(frozen=True, eq=False)
class Index:
    """``held_out`` is each run's index by a fit that did not see it, so a curve fitted to these is not flattered.

    ``shares`` says how much of the index's variation each monitored value explains alone.
    """

    kind: str
    held_out: Array
    shares: Array
    envelope: Envelope
    _model: Any

    def of(self, reading: ArrayLike) -> float:
        """NaN for a set of readings unlike any run's."""
        values = np.asarray(reading, float)
        if values.shape != self.envelope.centre.shape:
            raise InputError(f"give {self.envelope.centre.size} readings, one for each monitored value.")
        return float(self._model(values[None])[0]) if self.envelope.holds(values) else np.nan


def learn_index(
    monitored: ArrayLike, response: ArrayLike, threshold: float, reading_error: ArrayLike = 0.0, seed: int = 0
) -> Index:
    """From (runs, monitored values). Four regularised fits compete on how well they rank held-out failures."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.model_selection import KFold, cross_val_predict

    readings, response = with_error(np.asarray(monitored, float), reading_error, seed), np.asarray(response, float)
    if len(readings) < _FEWEST_RUNS:
        raise InputError(f"an index of several monitored values needs at least {_FEWEST_RUNS} runs.")
    failed = response > threshold
    score = normal_scores(response)
    folds, tried = KFold(_FOLDS, shuffle=True, random_state=seed % 2**32), []
    with one_blas_thread(), warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # such a fit is judged on held-out runs like any other
        for kind, model, logistic in _candidates(readings.shape[1], int(min(failed.sum(), (~failed).sum()))):
            target, call = (failed, "decision_function") if logistic else (score, "predict")
            held_out = cross_val_predict(model, readings, target, cv=folds, method=call)
            tried.append((_misranked(held_out, failed), kind, held_out, model, target, call))
        least = min(one[0] for one in tried)
        _, kind, held_out, model, target, call = next(one for one in tried if one[0] <= 1.05 * least)  # the simplest
        model.fit(readings, target)
    standard = (readings - readings.mean(axis=0)) / _sd(readings)
    shares = ((held_out - held_out.mean()) @ standard / (held_out.std() or 1) / len(readings)) ** 2
    return Index(kind, held_out, shares, Envelope.of(readings), getattr(model, call))


def _candidates(width: int, rarer: int) -> list[tuple[str, Any, bool]]:
    from sklearn.decomposition import PCA
    from sklearn.linear_model import LogisticRegression, RidgeCV
    from sklearn.pipeline import make_pipeline, make_union
    from sklearn.preprocessing import FunctionTransformer, PolynomialFeatures, StandardScaler

    found = []
    for shape in ("linear", "quadratic"):
        for logistic in (False, True)[: 1 + (rarer >= 20)]:
            products = make_pipeline(
                PCA(min(width, _CURVED), svd_solver="full"), PolynomialFeatures(include_bias=False)
            )
            features = [make_union(FunctionTransformer(), products), StandardScaler()] * (shape == "quadratic")
            last = LogisticRegression(C=10, max_iter=300) if logistic else RidgeCV(np.logspace(-4, 4, 17))
            kind = f"{shape}, fitted to {'failure' if logistic else 'the response'}"
            found.append((kind, make_pipeline(StandardScaler(), *features, last), logistic))
    return found


def _misranked(index: Array, failed: Mask) -> float:
    """The share of pairs of a failure and a survival that the index puts in the wrong order."""
    failures, pairs = int(failed.sum()), int(failed.sum()) * int((~failed).sum())
    return 1 - float(scipy.stats.rankdata(index)[failed].sum() - failures * (failures + 1) / 2) / max(pairs, 1)


def _sd(readings: Array) -> Array:
    sd = readings.std(axis=0)
    return np.where(sd > 0, sd, 1.0)
