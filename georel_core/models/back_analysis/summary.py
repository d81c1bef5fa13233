"""From the posterior's samples to what an engineer reads."""

import numpy as np
import scipy

from georel_core.base.probability import Probability
from georel_core.base.records import Array
from georel_core.models.back_analysis.case import BackAnalysisCase, Measurement
from georel_core.models.back_analysis.outputs import Columns
from georel_core.models.back_analysis.result import BackAnalysis, FieldMap, Learnt, Misfit, Passing, Setting, learnt
from georel_core.models.back_analysis.section import Outline
from georel_core.models.back_analysis.variables import Variables
from georel_core.reliability.bus import Posterior

_BAND = (0.05, 0.5, 0.95)


def summarise(
    case: BackAnalysisCase, variables: Variables, setting: Setting, found: Posterior, covariance: Array
) -> BackAnalysis:
    """``covariance`` is that of the readings' errors."""
    columns, before, after = setting.columns, found.prior.outputs, found.outputs
    reader, settlement = columns.reader(case.readings), columns.on_axis(after)
    fields, near = _fields(case, variables, found)
    misfits = tuple(
        _misfit(one, float(prior), float(posterior))
        for one, prior, posterior in zip(
            case.readings, before.mean(axis=0) @ reader, after.mean(axis=0) @ reader, strict=True
        )
    )
    return BackAnalysis(
        _scalars(variables, found) | near,
        learnt(columns.on_axis(before), settlement, _effective(found, settlement)),
        fields,
        np.quantile(before, _BAND, axis=0),
        np.quantile(after, _BAND, axis=0),
        misfits,
        _limits(case, columns, found),
        found.levels,
        found.log_evidence,
        found.evidence_cov,
        found.effective_samples,
        variables.dimension,
        found.tally,
        float(before[:, -1].mean()),
        found.seed,
        _warnings(case, found, before @ reader, after @ reader, covariance),
        setting,
    )


def _effective(found: Posterior, values: Array) -> float:
    return float(found.samples.effective(values[:, None].astype(float))[0])


def _scalars(variables: Variables, found: Posterior) -> dict[str, Learnt]:
    inputs, (nodes, weights) = variables.scalars, np.polynomial.hermite_e.hermegauss(31)
    before = variables.scalar_values(found.prior.u)
    after = variables.scalar_values(found.samples.u)
    weights = weights / weights.sum()
    result = {}
    for column, (name, marginal) in enumerate(zip(inputs.names, inputs.marginals, strict=True)):
        if name in inputs.random_names:
            mean = float(weights @ (values := marginal(nodes)))
            exact = mean, float(np.sqrt(weights @ (values - mean) ** 2))
            result[name] = learnt(before[:, column], after[:, column], _effective(found, after[:, column]), exact)
    return result


def _fields(
    case: BackAnalysisCase, variables: Variables, found: Posterior
) -> tuple[dict[str, FieldMap], dict[str, Learnt]]:
    left, right, bottom, top = variables.box
    x, y, outline = np.linspace(left, right, 81), np.linspace(bottom, top, 25), Outline(case.tunnel)
    points = np.stack(np.meshgrid(x, y), -1).reshape(-1, 2)
    solid, distance, basis = outline.polar(points)[1] >= 1, outline.distance(points), variables.basis(points)
    close = solid & (distance <= distance[solid].min(initial=1e9) + case.tunnel.width_m)
    before, maps, near = variables.field_values(found.prior.u[:2000], basis[close]), {}, {}
    for name, values in variables.field_values(found.samples.u[:: len(found.x) // 3000 + 1], basis).items():
        mean, sd = (
            np.where(solid, one, np.nan).reshape(y.size, x.size) for one in (values.mean(axis=0), values.std(axis=0))
        )
        maps[name] = FieldMap(x, y, mean.astype(np.float32), sd.astype(np.float32), variables.fields[name].mean)
        prior = before[name].mean(axis=1)
        posterior = variables.field_values(found.samples.u, basis[close])[name].mean(axis=1)
        near[name] = learnt(
            prior, posterior, _effective(found, posterior), (variables.fields[name].mean, float(prior.std()))
        )
    return maps, near


def _misfit(one: Measurement, prior: float, posterior: float) -> Misfit:
    offset = one.offset_m if one.kind == "surface" else None
    label = one.kind.capitalize() + ("" if offset is None else f" at {offset:g} m")
    return Misfit(
        label, offset, one.value_mm, one.error_mm, prior, posterior, (one.value_mm - posterior) / one.error_mm
    )


def _limits(case: BackAnalysisCase, columns: Columns, found: Posterior) -> tuple[Passing, ...]:
    def largest(outputs: Array) -> list[Array]:
        return [np.abs(one).max(axis=1) for one in (columns.trough(outputs), *columns.lining(outputs))]

    labels = "Settlement over {:g} mm", "Lining force over {:g} kN/m", "Lining moment over {:g} kN·m/m"
    result = []
    for label, (_, limit), before, after in zip(
        labels, case.limits, largest(found.prior.outputs), largest(found.outputs), strict=True
    ):
        if limit is not None:
            effective = (
                min(_effective(found, after > limit), _effective(found, after))
                if np.ptp(1 * (after > limit))
                else _effective(found, after)
            )
            posterior = Probability.from_counts(float((after > limit).mean()) * effective, effective)
            prior = found.prior_tally.probability(int((before > limit).sum()))
            result.append(Passing(label.format(limit), prior, posterior if case.readings else prior))
    return tuple(result)


def _warnings(
    case: BackAnalysisCase, found: Posterior, before: Array, after: Array, covariance: Array
) -> tuple[str, ...]:
    warnings = list(found.tally.warnings)
    if case.readings:
        measured, errors = np.array([one.value_mm for one in case.readings]), np.sqrt(np.diag(covariance))
        above = scipy.special.ndtr((before - measured) / errors).mean(axis=0)
        rest = after - measured
        misfit = float((rest * np.linalg.solve(covariance, rest.T).T).sum(axis=1).mean())
        if np.minimum(above, 1 - above).min() < 0.001 / measured.size or not found.converged:
            warnings.append(
                "The prior cannot explain these readings: hardly any of its runs come near them. The parameters are "
                "being forced, so check the readings' sign and zero, and question the model."
            )
        if scipy.special.chdtrc(measured.size, misfit) < 0.001:
            warnings.append(
                "No ground that the prior allows fits all the readings within their errors. Either those errors are "
                "too small, or the model misses something."
            )
    if found.effective_samples < 50:
        warnings.append(f"The posterior is worth only {found.effective_samples:.0f} independent samples; use more.")
    return tuple(warnings)
