"""A back-analysis in words, and as tables."""

import math

from georel_core.base.text import count, significant
from georel_core.models.back_analysis.case import BackAnalysisCase
from georel_core.models.back_analysis.result import BackAnalysis, Learnt
from georel_core.models.wording import input_name


def name_of(update: BackAnalysis, parameter: str) -> str:
    """A parameter's label. A random field's figures are those of its mean near the tunnel."""
    if parameter in update.fields:
        return f"{input_name(parameter)}, near the tunnel"
    return input_name(parameter)


def headline(update: BackAnalysis) -> str:
    """The settlement, and the input whose mean has moved by the most prior standard deviations."""
    settlement = update.settlement_mm
    if not update.misfits:
        return f"Before any reading, the surface above the tunnel settles {settlement.prior_mean:.1f} mm on average."
    shifts = {name: abs(of.mean - of.prior_mean) / of.prior_sd for name, of in update.parameters.items()}
    name = max(shifts, key=shifts.__getitem__)
    moved = update.parameters[name]
    return (
        f"Given {count(len(update.misfits), 'reading')}, the surface above the tunnel has settled "
        f"{settlement.mean:.1f} ± {settlement.sd:.1f} mm, where {settlement.prior_mean:.1f} was expected. The input "
        f"that moved most is “{name_of(update, name)}”, from {significant(moved.prior_mean)} to "
        f"{significant(moved.mean)}."
    )


def moments(mean: float, sd: float) -> str:
    """A mean with its coefficient of variation."""
    if not mean:
        return f"0 ± {significant(sd, 2)}"
    return f"{significant(mean)} ({100 * sd / abs(mean):.1f} %)"


def quantities(update: BackAnalysis) -> dict[str, Learnt]:
    """Each parameter, and the settlement, by its label."""
    labelled = {name_of(update, name): quantity for name, quantity in update.parameters.items()}
    return labelled | {"Settlement above the tunnel (mm)": update.settlement_mm}


def parameter_rows(update: BackAnalysis) -> list[dict[str, str]]:
    """Each quantity before and after the readings."""
    return [
        {
            "Parameter": name,
            "Prior mean (CoV)": moments(quantity.prior_mean, quantity.prior_sd),
            "Posterior mean (CoV)": moments(quantity.mean, quantity.sd),
            "Its sampling error (sd)": significant(quantity.mean_error, 2),
        }
        for name, quantity in quantities(update).items()
    ]


def misfit_rows(update: BackAnalysis) -> list[dict[str, str]]:
    """Each reading against the model, before and after."""
    return [
        {
            "Reading": misfit.label,
            "Measured": f"{misfit.value_mm:g} ± {misfit.error_mm:g} mm",
            "Prior mean": f"{misfit.prior_mm:.1f} mm",
            "Posterior mean": f"{misfit.posterior_mm:.1f} mm",
            "Misfit, in errors": f"{misfit.sds:+.2f}",
        }
        for misfit in update.misfits
    ]


def limit_rows(update: BackAnalysis) -> list[dict[str, str]]:
    """The probability of passing each limit, before and after."""
    return [
        {"Probability of": limit.label, "Before": limit.prior.brief, "After": limit.posterior.brief}
        for limit in update.limits
    ]


def assumptions(case: BackAnalysisCase, update: BackAnalysis) -> str:
    """What the update rests on, and how much sampling is behind it."""
    raised = ""
    if update.raised > 0.005:
        raised = (
            f" At {100 * update.raised:.0f} % of points the unloading stiffness was under twice E50, and was raised "
            "to that."
        )
    source = "runs of the finite elements" if update.preview_error is None else "runs of a surrogate"
    return (
        f"A plane-strain model of dry ground, {case.tunnel.model_width_m:g} m wide, in which the support falls to the "
        f"relaxation factor before the lining goes in.{raised} "
        f"Readings have independent errors, and the model none. {update.dimension} random variables; "
        f"{update.tally.runs:,} {source} with seed {update.seed}, worth {update.effective_samples:.0f} independent "
        f"samples. The evidence is 10^{update.log_evidence / math.log(10):.2f}, to within "
        f"{100 * update.evidence_cov:.0f} %. A numerical error is the 95 % interval of the sampling."
    )
