"""A back-analysis as a row of a site's overview. It never changes a level."""

from georel_core.base.probability import small_percent
from georel_core.models.back_analysis import wording
from georel_core.models.back_analysis.case import BackAnalysisCase
from georel_core.models.back_analysis.result import BackAnalysis
from georel_core.site.analyses import BACK_ANALYSIS
from georel_core.site.database import now
from georel_core.site.settings import Analysis


def back_analysis_row(case: BackAnalysisCase, found: BackAnalysis, name: str, acceptable: float) -> Analysis:
    worst = max(found.limits, key=lambda one: one.posterior.value)
    return Analysis.checked(
        name=f"{name}: ground",
        method=BACK_ANALYSIS,
        time=now(),
        summary=(
            f"{wording.headline(found)} {worst.label}: {worst.posterior.text}, where {small_percent(acceptable)} is "
            "accepted."
        ),
        assumptions=" ".join([*found.warnings, wording.assumptions(case, found)]),
        probability=worst.posterior,
        over_limit=worst.posterior.value > acceptable,
        case={"name": name, "case": case.model_dump(mode="json")},
        result={},
    )
