"""A wall's result in words, the same on the page, on the command line and in the report."""

from georel_core.base.text import when
from georel_core.models.wall.assess import DRAWS, SurveyResult
from georel_core.models.wall.case import Limit, WallCase
from georel_core.models.wall.errors import Errors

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


def repeatability(errors: Errors, case: WallCase) -> str:
    """In a line. It is empty with stated errors."""
    if case.errors == "stated":
        return ""
    if errors.repeats_mm is None:
        return "It has too few surveys to learn from, so the stated errors stand."
    end = "its free end" if "still toe" not in errors.relies_on else "the top"
    places = 1 if errors.repeats_mm >= 0.1 else 2
    return f"Repeats to ±{errors.repeats_mm:.{places}f} mm at {end}, from {errors.surveys} surveys."


def reliance(errors: Errors, case: WallCase) -> str:
    """What tells a lean of the ground from one of the probe. It is empty unless the errors are learned."""
    if errors.source == "stated":
        return ""
    zone = "the ground from {:g} to {:g} m being still".format(*case.stable_zone or (0, 0))
    words = {
        "still toe": "the toe neither moving nor turning",
        "stable zone": zone,
        "surveyed top": "the surveyed top",
        "axis B": "axis B for the size of the probe's drift",
        "checksums": "the checksums to show a change of bias",
    }
    sentences = [f"It relies on {'; '.join(words[each] for each in errors.relies_on)}."] if errors.relies_on else []
    if not errors.is_anchored:
        sentences.append("No lean is taken off, since no still ground measures it.")
    elif errors.lean_in_doubt:
        sentences.append("That ground seems to lean, so the interval is widened to allow that it does.")
    return " ".join(sentences)


def assumptions(case: WallCase, errors: Errors | None = None) -> str:
    """The instrument's errors, and the draws behind the probability."""
    basis = (
        f"Assumes a systematic error of {case.accuracy:g} mm/m (two standard deviations) and a random error of "
        f"{case.random_error:g} mm an interval, both adding up from a fixed end that is still."
    )
    if errors is not None and errors.source == "learned":
        basis = (
            f"{repeatability(errors, case)} Against the baseline, its lean has an error of {errors.total_lean:.3f} "
            f"mm/m and an interval one of {errors.total_interval:.3f} mm, each one standard deviation. "
            f"{reliance(errors, case)}"
        )
    return f"{basis} Movement is on {AXES[case.axis]}. From {DRAWS:,} draws, seed {case.seed}."
