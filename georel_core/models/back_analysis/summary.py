"""From the posterior's samples to what an engineer reads."""

import numpy as np
import scipy

from georel_core.base.records import Array, Mask
from georel_core.models.back_analysis.case import BackAnalysisCase, Measurement
from georel_core.models.back_analysis.limits import extremes_of, passing
from georel_core.models.back_analysis.result import BackAnalysis, FieldMap, Learnt, Misfit, Setting, learnt
from georel_core.models.back_analysis.section import Outline
from georel_core.models.back_analysis.variables import Variables
from georel_core.reliability.bus import Posterior
from georel_core.reliability.marginals import Marginal

_BAND = (0.05, 0.5, 0.95)
_UNLIKELY = 0.001  # the probability under which readings get a warning
_FEWEST_EFFECTIVE = 50


def summarise(
    case: BackAnalysisCase, variables: Variables, setting: Setting, posterior: Posterior, covariance: Array
) -> BackAnalysis:
    """Reduce an update's samples to a result. ``covariance`` is that of the readings' errors, in mm²."""
    columns = setting.columns
    before = posterior.prior.outputs
    after = posterior.outputs
    reader = columns.reader(case.readings)
    settlement_mm = columns.on_axis(after)
    field_maps, fields_near_tunnel = _fields(case, variables, posterior)
    misfits = map(_misfit, case.readings, before.mean(axis=0) @ reader, after.mean(axis=0) @ reader)
    extremes = extremes_of(columns, posterior)
    return BackAnalysis(
        parameters=_scalars(variables, posterior) | fields_near_tunnel,
        settlement_mm=learnt(columns.on_axis(before), settlement_mm, _effective(posterior, settlement_mm)),
        fields=field_maps,
        prior_band=np.quantile(before, _BAND, axis=0),
        band=np.quantile(after, _BAND, axis=0),
        misfits=tuple(misfits),
        limits=passing(extremes, case.limits, bool(case.readings)),
        levels=posterior.levels,
        log_evidence=posterior.log_evidence,
        evidence_cov=posterior.evidence_cov,
        effective_samples=posterior.effective_samples,
        dimension=variables.dimension,
        tally=posterior.tally,
        raised=float(columns.raised_share(before).mean()),
        seed=posterior.seed,
        warnings=_warnings(case, posterior, before @ reader, after @ reader, covariance),
        setting=setting,
        extremes=extremes,
    )


def _effective(posterior: Posterior, values: Array | Mask) -> float:
    """The number of independent samples that would give the mean of these values as closely."""
    return float(posterior.samples.effective(values[:, None].astype(float))[0])


def _scalars(variables: Variables, posterior: Posterior) -> dict[str, Learnt]:
    inputs = variables.scalars
    before = variables.scalar_values(posterior.prior.u)
    after = variables.scalar_values(posterior.samples.u)
    scalars = {}
    for column, (name, marginal) in enumerate(zip(inputs.names, inputs.marginals, strict=True)):
        if name in inputs.random_names:
            effective = _effective(posterior, after[:, column])
            scalars[name] = learnt(before[:, column], after[:, column], effective, _moments(marginal))
    return scalars


def _moments(marginal: Marginal) -> tuple[float, float]:
    """A prior's mean and sd, by Gauss–Hermite quadrature."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(31)
    weights = weights / weights.sum()
    values = marginal(nodes)
    mean = float(weights @ values)
    return mean, float(np.sqrt(weights @ (values - mean) ** 2))


def _fields(
    case: BackAnalysisCase, variables: Variables, posterior: Posterior
) -> tuple[dict[str, FieldMap], dict[str, Learnt]]:
    """Each field's map, and its mean near the tunnel: within a tunnel's width of the layer's nearest point."""
    box = variables.box
    x = np.linspace(box.left, box.right, 81)
    y = np.linspace(box.bottom, box.top, 25)
    points = np.stack(np.meshgrid(x, y), -1).reshape(-1, 2)
    basis = variables.basis(points)
    outline = Outline(case.tunnel)
    _, radius = outline.polar(points)
    in_ground = radius >= 1
    distance_m = outline.distance(points)
    is_near = in_ground & (distance_m <= distance_m[in_ground].min(initial=1e9) + case.tunnel.width_m)

    def as_map(values: Array) -> Array:
        return np.where(in_ground, values, np.nan).reshape(y.size, x.size).astype(np.float32)

    # The maps use at most 3,000 of the posterior's samples, and the prior's spread at most 2,000 of its own.
    everywhere = variables.field_values(posterior.samples.u[:: len(posterior.x) // 3000 + 1], basis)
    near_before = variables.field_values(posterior.prior.u[:2000], basis[is_near])
    near_after = variables.field_values(posterior.samples.u, basis[is_near])
    maps = {}
    near_tunnel = {}
    for name, field in variables.fields.items():
        values = everywhere[name]
        maps[name] = FieldMap(x, y, as_map(values.mean(axis=0)), as_map(values.std(axis=0)), field.mean)
        before = near_before[name].mean(axis=1)
        after = near_after[name].mean(axis=1)
        near_tunnel[name] = learnt(before, after, _effective(posterior, after), (field.mean, float(before.std())))
    return maps, near_tunnel


def _misfit(reading: Measurement, prior_mm: float, posterior_mm: float) -> Misfit:
    label = reading.kind.capitalize()
    offset_m = None
    if reading.kind == "surface":
        offset_m = reading.offset_m
        label += f" at {offset_m:g} m"
    return Misfit(
        label=label,
        offset_m=offset_m,
        value_mm=reading.value_mm,
        error_mm=reading.error_mm,
        prior_mm=float(prior_mm),
        posterior_mm=float(posterior_mm),
        sds=float((reading.value_mm - posterior_mm) / reading.error_mm),
    )


def _warnings(
    case: BackAnalysisCase, posterior: Posterior, before_mm: Array, after_mm: Array, covariance: Array
) -> tuple[str, ...]:
    """``before_mm`` and ``after_mm`` are what the instruments would read in the prior's and the posterior's runs."""
    warnings = list(posterior.tally.warnings)
    if case.readings:
        measured_mm = np.array([reading.value_mm for reading in case.readings])
        if _is_in_prior_tail(measured_mm, before_mm, covariance) or not posterior.converged:
            warnings.append(
                "The prior cannot explain these readings: hardly any of its runs come near them. The parameters are "
                "being forced, so check the readings' sign and zero, and question the model."
            )
        if _fits_badly(measured_mm, after_mm, covariance):
            warnings.append(
                "No ground that the prior allows fits all the readings within their errors. Either those errors are "
                "too small, or the model misses something."
            )
    if posterior.effective_samples < _FEWEST_EFFECTIVE:
        warnings.append(f"The posterior is worth only {posterior.effective_samples:.0f} independent samples; use more.")
    return tuple(warnings)


def _is_in_prior_tail(measured_mm: Array, before_mm: Array, covariance: Array) -> bool:
    """Whether the prior gives any of n readings a probability under 0.001/n of being so high, or so low."""
    errors_mm = np.sqrt(np.diag(covariance))
    reads_more = scipy.special.ndtr((before_mm - measured_mm) / errors_mm).mean(axis=0)
    return bool(np.minimum(reads_more, 1 - reads_more).min() < _UNLIKELY / measured_mm.size)


def _fits_badly(measured_mm: Array, after_mm: Array, covariance: Array) -> bool:
    """Whether the posterior's mean of rᵀ·Σ⁻¹·r, for residuals r, is past the 99.9 % point of χ² for n readings."""
    residuals = after_mm - measured_mm
    chi_squared = float((residuals * np.linalg.solve(covariance, residuals.T).T).sum(axis=1).mean())
    return bool(scipy.special.chdtrc(measured_mm.size, chi_squared) < _UNLIKELY)
