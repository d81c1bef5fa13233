"""A back-analysis in words, and as tables."""

import math

from georel_core.base.text import count
from georel_core.models.back_analysis.case import BackAnalysisCase
from georel_core.models.back_analysis.result import BackAnalysis, Learnt
from georel_core.models.wording import input_name


def name_of(found: BackAnalysis, parameter: str) -> str:
    return input_name(parameter) + ", near the tunnel" * (parameter in found.fields)


def headline(found: BackAnalysis) -> str:
    settlement = found.settlement_mm
    if not found.misfits:
        return f"Before any reading, the surface above the tunnel settles {settlement.prior_mean:.1f} mm on average."
    name, one = max(
        found.parameters.items(), key=lambda pair: abs(pair[1].mean - pair[1].prior_mean) / pair[1].prior_sd
    )
    return (
        f"Given {count(len(found.misfits), 'reading')}, the surface above the tunnel has settled "
        f"{settlement.mean:.1f} ± {settlement.sd:.1f} mm, where {settlement.prior_mean:.1f} was expected. "
        f"The input that moved most is “{name_of(found, name)}”, from {one.prior_mean:.3g} to {one.mean:.3g}."
    )


def moments(mean: float, sd: float) -> str:
    return f"{mean:.3g} ({100 * sd / abs(mean):.1f} %)" if mean else f"0 ± {sd:.2g}"


def quantities(found: BackAnalysis) -> dict[str, Learnt]:
    return {
        **{name_of(found, name): one for name, one in found.parameters.items()},
        "Settlement above the tunnel (mm)": found.settlement_mm,
    }


def parameter_rows(found: BackAnalysis) -> list[dict[str, str]]:
    return [
        {
            "Parameter": name,
            "Prior mean (CoV)": moments(one.prior_mean, one.prior_sd),
            "Posterior mean (CoV)": moments(one.mean, one.sd),
            "Its sampling error (sd)": f"{one.mean_error:.2g}",
        }
        for name, one in quantities(found).items()
    ]


def misfit_rows(found: BackAnalysis) -> list[dict[str, str]]:
    return [
        {
            "Reading": one.label,
            "Measured": f"{one.value_mm:g} ± {one.error_mm:g} mm",
            "Prior mean": f"{one.prior_mm:.1f} mm",
            "Posterior mean": f"{one.posterior_mm:.1f} mm",
            "Misfit, in errors": f"{one.sds:+.2f}",
        }
        for one in found.misfits
    ]


def limit_rows(found: BackAnalysis) -> list[dict[str, str]]:
    return [
        {"Probability of": one.label, "Before": one.prior.with_interval, "After": one.posterior.with_interval}
        for one in found.limits
    ]


def assumptions(case: BackAnalysisCase, found: BackAnalysis) -> str:
    raised = (
        f" At {100 * found.raised:.0f} % of points the unloading stiffness was under twice E50, and was raised to that."
    )
    source = "runs of the finite elements" if found.preview_error is None else "runs of a surrogate"
    return (
        f"A plane-strain model of dry ground, {case.tunnel.model_width_m:g} m wide, in which the support falls to the "
        f"relaxation factor before the lining goes in.{raised * (found.raised > 0.005)} "
        f"Readings have independent errors, and the model none. {found.dimension} random variables; "
        f"{found.tally.runs:,} {source} with seed {found.seed}, worth {found.effective_samples:.0f} independent "
        f"samples. The evidence is 10^{found.log_evidence / math.log(10):.2f}, to within "
        f"{100 * found.evidence_cov:.0f} %. Intervals are 95 % sampling error."
    )
