"""A wall's result in words, the same on the page, on the command line and in the report."""

from georel_core.base.text import when
from georel_core.models.wall.assess import DRAWS, SurveyResult
from georel_core.models.wall.case import Limit, WallCase

AXES = {"a": "axis A", "b": "axis B", "resultant": "the resultant"}


def headline(name: str, survey: SurveyResult, limit: Limit) -> str:
    dated = f" on {when(survey.time)}" if survey.time else ""
    if survey.is_baseline:
        return f"This is the baseline of {name}{dated}. Movement is measured from it, so it shows none yet."
    side = "over" if survey.share_of_limit > 1 else "at" if survey.share_of_limit == 1 else "under"
    return (
        f"{name} reads {survey.max_mm:.2f} mm at {survey.max_depth_m:g} m{dated}, {side} its limit; the probability "
        f"that the true movement exceeds {limit.text} is {survey.exceedance.text}."
    )


def assumptions(case: WallCase) -> str:
    return (
        f"Assumes a systematic error of {case.accuracy:g} mm/m (two standard deviations) and a random error of "
        f"{case.random_error:g} mm an interval, both adding up from a fixed end that is still. Movement is on "
        f"{AXES[case.axis]}. From {DRAWS:,} draws, seed {case.seed}."
    )
