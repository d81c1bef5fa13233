"""Update the tunnel's ground with its readings: in full, or as a preview on an earlier run's surrogate."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from georel_core.base.errors import InputError
from georel_core.base.records import Array
from georel_core.base.run_counts import DONE
from georel_core.base.running import Work
from georel_core.models.back_analysis.case import BackAnalysisCase
from georel_core.models.back_analysis.limits import at_limits
from georel_core.models.back_analysis.model import TunnelModel
from georel_core.models.back_analysis.outputs import Columns
from georel_core.models.back_analysis.result import BackAnalysis, Setting
from georel_core.models.back_analysis.summary import summarise
from georel_core.models.back_analysis.surrogate import Surrogate
from georel_core.models.back_analysis.variables import Variables
from georel_core.reliability.bus import Posterior, Samples, bayesian_update
from georel_core.reliability.first_order import form
from georel_core.reliability.inputs import standard_space
from georel_core.reliability.methods.runner import AnyModel, Runner, Timed

SAMPLES = 1000
_BATCH = 4
_PREVIEW_BATCH = 4096
_LEVEL_PROBABILITY = 0.1
_FORM_ITERATIONS = 12
_UPDATE_SHARE = 0.97  # of the progress bar; FORM takes the rest


def back_analyse(
    case: BackAnalysisCase, samples: int = SAMPLES, seed: int = 0, work: Work | None = None
) -> BackAnalysis:
    """Update a case's priors with its readings, by subset simulation on the finite elements.

    The method is that of Papaioannou, Betz and Straub. ``samples`` is for each level, and the posterior gets half as
    many again.
    """
    work = work or Work()
    model = TunnelModel.of(case)
    covariance = _reading_covariance(case)
    posterior = _update(
        case,
        model,
        model.variables.dimension,
        model.columns,
        covariance,
        samples,
        seed,
        batch_size=_BATCH,
        work=work.part(0, _UPDATE_SHARE),
    )
    layout = model.section.layout
    setting = Setting(
        nodes=layout.nodes,
        triangles=layout.elements,
        nailed_m=layout.soil.places[model.section.nailed],
        columns=model.columns,
        influence=influence(case, work.part(_UPDATE_SHARE, 1)),
        first_runs=posterior.prior.outputs[:4],
    )
    result = summarise(case, model.variables, setting, posterior, covariance)
    return replace(result, surrogate=Surrogate.of(posterior.tried, model.columns))


def influence(case: BackAnalysisCase, work: Work) -> dict[str, float]:
    """FORM's factor for each input, as a unit vector, or nothing if FORM does not converge.

    The margin is ln(limit/largest settlement), and each field is taken as one variable. A run that gives no settlement
    is taken to have settled as far as a collapse.
    """
    model = TunnelModel.of(case, uniform=True)
    inputs = model.variables.scalars
    task = Timed(model, None)
    runner = Runner(seed=0, executor=work.executor, batch_size=2, progress=work.progress)
    runner.planned = _FORM_ITERATIONS * model.variables.dimension + 50
    collapse_mm = 1000 * model.rules.collapse_m

    def margin(u: Array) -> Array:
        outputs, status = runner.run(task, [np.ascontiguousarray(u)])
        largest_mm = model.columns.trough(np.nan_to_num(outputs)).max(axis=1)
        largest_mm = np.where(status == DONE, largest_mm, collapse_mm)
        return np.asarray(np.log(case.limits.settlement_mm / np.maximum(largest_mm, 1e-3)))

    first_order = form(margin, standard_space(inputs.dimension), _FORM_ITERATIONS, difference=0.2, tolerance=0.01)
    if not first_order.converged:
        return {}
    factors = inputs.gradient_by_variable(np.array(list(first_order.influence.values())))
    return dict(zip(inputs.random_names, (factors / np.linalg.norm(factors)).tolist(), strict=True))


def preview(case: BackAnalysisCase, earlier: BackAnalysis, seed: int = 0) -> BackAnalysis:
    """Update with other readings on the surrogate of ``earlier``, which must be a full run on the same prior.

    The mean product of the surrogate's held-out errors is added to the readings' covariance. The prior's figures
    remain those of the finite elements.
    """
    surrogate = earlier.surrogate
    if surrogate is None:
        raise InputError("the earlier run was too small to give a preview.")
    columns = earlier.setting.columns
    variables = Variables.of(case)

    # The surrogate's error grows with the settlement, so a small update first finds how large that is.
    settlement_mm = earlier.settlement_mm.prior_mean
    for samples in (300, 2000):
        misses_mm = settlement_mm * surrogate.errors @ columns.reader(case.readings)
        covariance = _reading_covariance(case) + misses_mm.T @ misses_mm / len(misses_mm)
        posterior = _update(
            case, surrogate, variables.dimension, columns, covariance, samples, seed, _PREVIEW_BATCH, Work()
        )
        settlement_mm = float(np.median(columns.trough(posterior.outputs).max(axis=1)))
    least_mm, most_mm = surrogate.reach_mm
    if not least_mm <= settlement_mm <= most_mm:
        raise InputError(
            f"there is no preview this far from the earlier runs, which settled {least_mm:.0f} to {most_mm:.0f} mm."
        )

    result = summarise(case, variables, earlier.setting, posterior, covariance)
    by_elements = at_limits(earlier, case.limits).limits
    error_on_axis = columns.on_axis(surrogate.errors)
    return replace(
        result,
        limits=tuple(replace(limit, prior=full.prior) for limit, full in zip(result.limits, by_elements, strict=True)),
        settlement_mm=replace(result.settlement_mm, prior_mean=earlier.settlement_mm.prior_mean),
        prior_band=earlier.prior_band,
        raised=earlier.raised,
        preview_error=float(np.sqrt((error_on_axis**2).mean())),
    )


def _reading_covariance(case: BackAnalysisCase) -> Array:
    """In mm². The readings' errors are independent."""
    return np.diag([reading.error_mm**2 for reading in case.readings])


def _update(
    case: BackAnalysisCase,
    model: AnyModel,
    dimension: int,
    columns: Columns,
    covariance: Array,
    samples: int,
    seed: int,
    batch_size: int,
    work: Work,
) -> Posterior:
    """Sample the posterior for normal errors of this covariance."""
    reader = columns.reader(case.readings)
    measured_mm = np.array([reading.value_mm for reading in case.readings])
    log_density = _normal_log_density(covariance)

    def log_likelihood(outputs: Array) -> Array:
        return log_density(outputs @ reader - measured_mm)

    def approximate(runs: Samples) -> Callable[[Array], Array] | None:
        """A surrogate's, with its held-out errors, at the size of the latest runs, added to the readings'."""
        surrogate = Surrogate.of(runs, columns)
        if surrogate is None:
            return None
        likeliest = runs.outputs[np.argsort(runs.log_likelihood)[-50:]]
        misses_mm = np.median(columns.trough(likeliest).max(axis=1)) * surrogate.errors @ reader
        wider_density = _normal_log_density(covariance + misses_mm.T @ misses_mm / len(misses_mm))
        return lambda u: wider_density(surrogate(u) @ reader - measured_mm)

    def observed(outputs: Array) -> Array:
        if case.readings:
            return outputs @ reader
        return columns.trough(outputs)

    # One reading can be matched exactly, so the likelihood's largest value is known. With more, it must be found.
    log_bound = float(log_density(np.zeros((1, measured_mm.size)))[0]) if len(case.readings) < 2 else None
    posterior_samples = samples * 3 // 2
    return bayesian_update(
        model,
        dimension,
        log_likelihood,
        samples,
        posterior_samples,
        _LEVEL_PROBABILITY,
        log_bound,
        observed,
        seed,
        executor=work.executor,
        batch_size=batch_size,
        progress=work.progress,
        approximate=approximate if case.readings and not isinstance(model, Surrogate) else None,
    )


def _normal_log_density(covariance: Array) -> Callable[[Array], Array]:
    """For each row r, −ln det(2π·Σ)/2 − rᵀ·Σ⁻¹·r/2."""
    whiten = np.linalg.inv(np.linalg.cholesky(covariance)).T
    _, log_determinant = np.linalg.slogdet(2 * np.pi * covariance)
    return lambda misfits: np.asarray(-(log_determinant + ((misfits @ whiten) ** 2).sum(axis=1)) / 2)
