"""Update the tunnel's ground with its readings: in full, or as a preview on an earlier run's surrogate."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from georel_core.base.errors import InputError
from georel_core.base.records import Array
from georel_core.base.run_counts import DONE
from georel_core.base.running import Work
from georel_core.models.back_analysis.case import BackAnalysisCase
from georel_core.models.back_analysis.model import TunnelModel
from georel_core.models.back_analysis.outputs import Columns
from georel_core.models.back_analysis.result import BackAnalysis, Setting
from georel_core.models.back_analysis.summary import summarise
from georel_core.models.back_analysis.surrogate import Surrogate
from georel_core.models.back_analysis.variables import Variables
from georel_core.reliability.bus import Posterior, bayesian_update
from georel_core.reliability.first_order import form
from georel_core.reliability.inputs import standard_space
from georel_core.reliability.methods.runner import AnyModel, Runner, Timed

SAMPLES = 1000
_BATCH = 4


def back_analyse(
    case: BackAnalysisCase, samples: int = SAMPLES, seed: int = 0, work: Work | None = None
) -> BackAnalysis:
    """``samples`` is for each level, and the posterior gets half as many again."""
    work, model = work or Work(), TunnelModel.of(case)
    covariance, layout = np.diag([one.error_mm**2 for one in case.readings]), model.section.layout
    controls = {"executor": work.executor, "batch_size": _BATCH, "progress": work.part(0, 0.97).progress}
    found = _update(case, model, model.variables.dimension, model.columns, covariance, samples, seed, **controls)
    factors = influence(case, work.part(0.97, 1))
    nailed = layout.soil.places[model.section.nailed]
    setting = Setting(layout.nodes, layout.elements, nailed, model.columns, factors, found.prior.outputs[:4])
    result = summarise(case, model.variables, setting, found, covariance)
    return replace(result, surrogate=Surrogate.of(found.tried, model.columns))


def influence(case: BackAnalysisCase, work: Work) -> dict[str, float]:
    """FORM's factors for the limit on settlement, with each field as one variable."""
    model, runner = TunnelModel.of(case, uniform=True), Runner(0, work.executor, 2, work.progress)
    task, inputs, runner.planned = Timed(model, None), model.variables.scalars, 12 * model.variables.dimension + 50

    def margin(u: Array) -> Array:
        outputs, status = runner.run(task, [np.ascontiguousarray(u)])
        largest = np.where(
            status == DONE, model.columns.trough(np.nan_to_num(outputs)).max(axis=1), 1000 * model.rules.collapse_m
        )
        return np.asarray(np.log(case.limits.settlement_mm / np.maximum(largest, 1e-3)))

    found = form(margin, standard_space(inputs.dimension), 12, difference=0.2, tolerance=0.01)
    if not found.converged:
        return {}
    factors = inputs.gradient_by_variable(np.array(list(found.influence.values())))
    return dict(zip(inputs.random_names, (factors / np.linalg.norm(factors)).tolist(), strict=True))


def preview(case: BackAnalysisCase, earlier: BackAnalysis, seed: int = 0) -> BackAnalysis:
    """``earlier`` must be a full run on the same prior. The surrogate's own error is added to the readings'."""
    if (surrogate := earlier.surrogate) is None:
        raise InputError("the earlier run was too small to give a preview.")
    columns, variables = earlier.setting.columns, Variables.of(case)
    covariance, size = np.diag([one.error_mm**2 for one in case.readings]), earlier.settlement_mm.prior_mean
    for samples in (300, 2000):  # the first finds how large the movements are, which the surrogate's error grows with
        missed = size * surrogate.errors @ columns.reader(case.readings)
        widened = covariance + missed.T @ missed / len(missed)
        found = _update(case, surrogate, variables.dimension, columns, widened, samples, seed, batch_size=4096)
        size = float(np.median(columns.trough(found.outputs).max(axis=1)))
    if not surrogate.reach_mm[0] <= size <= surrogate.reach_mm[1]:
        low, high = surrogate.reach_mm
        raise InputError(
            f"there is no preview this far from the earlier runs, which settled {low:.0f} to {high:.0f} mm."
        )
    result, error = summarise(case, variables, earlier.setting, found, widened), columns.on_axis(surrogate.errors)
    before = {one.label: one.prior for one in earlier.limits}  # the finite elements' own
    return replace(
        result,
        limits=tuple(replace(one, prior=before[one.label]) for one in result.limits),
        settlement_mm=replace(result.settlement_mm, prior_mean=earlier.settlement_mm.prior_mean),
        prior_band=earlier.prior_band,
        raised=earlier.raised,
        preview_error=float(np.sqrt((error**2).mean())),
    )


def _update(
    case: BackAnalysisCase,
    model: AnyModel,
    dimension: int,
    columns: Columns,
    covariance: Array,
    samples: int,
    seed: int,
    **controls: Any,
) -> Posterior:
    reader, measured = columns.reader(case.readings), np.array([one.value_mm for one in case.readings])
    whiten = np.linalg.inv(np.linalg.cholesky(covariance)).T
    peak = -float(np.linalg.slogdet(2 * np.pi * covariance)[1]) / 2

    def log_likelihood(outputs: Array) -> Array:
        return np.asarray(peak - (((outputs @ reader - measured) @ whiten) ** 2).sum(axis=1) / 2)

    observed: Callable[[Array], Array] = (lambda outputs: outputs @ reader) if case.readings else columns.trough
    bound = peak if len(case.readings) < 2 else None  # one reading can be matched exactly, so c is known
    return bayesian_update(
        model, dimension, log_likelihood, samples, samples * 3 // 2, 0.1, bound, observed, seed, **controls
    )
