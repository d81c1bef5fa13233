"""A wall's result in words, the same on the page, on the command line and in the report."""

from georel_core.base.text import when
from georel_core.models.wall.assess import DRAWS, SurveyResult
from georel_core.models.wall.case import Limit, WallCase

AXES = {"a": "axis A", "b": "axis B", "resultant": "the resultant"}


def headline(name: str, survey: SurveyResult, limit: Limit) -> str:
    """The measured movement against the limit, and then the probability."""
    dated = f" on {when(survey.time)}" if survey.time else ""
    if survey.is_baseline:
        return f"This is the baseline of {name}{dated}. Movement is measured from it, so it shows none yet."
    return (
        f"{name} reads {survey.max_mm:.2f} mm at {survey.max_depth_m:g} m{dated}, {side_of_limit(survey)} its "
        f"limit; the probability that the true movement exceeds {limit.text} is {survey.exceedance.text}."
    )


def side_of_limit(survey: SurveyResult) -> str:
    """Whether the measured movement is "over", "at" or "under" the limit."""
    if survey.share_of_limit > 1:
        return "over"
    if survey.share_of_limit == 1:
        return "at"
    return "under"


def assumptions(case: WallCase) -> str:
    """The instrument's errors, and the draws behind the probability."""
    return (
        f"Assumes a systematic error of {case.accuracy:g} mm/m (two standard deviations) and a random error of "
        f"{case.random_error:g} mm an interval, both adding up from a fixed end that is still. Movement is on "
        f"{AXES[case.axis]}. From {DRAWS:,} draws, seed {case.seed}."
    )
