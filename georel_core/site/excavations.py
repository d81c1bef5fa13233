"""An excavation's result as a row of a site's overview."""

from datetime import datetime

from georel_core.base.probability import Probability, small_percent
from georel_core.base.text import name_key, when
from georel_core.models.excavation import wording
from georel_core.models.excavation.case import ExcavationCase
from georel_core.models.excavation.runs import StagedRuns
from georel_core.models.excavation.survey import SurveyResult
from georel_core.site import records
from georel_core.site.analyses import EXCAVATION
from georel_core.site.database import Site, now
from georel_core.site.settings import Analysis
from georel_core.site.setup import Instrument, Setup


def likely_stage(case: ExcavationCase, setup: Setup, entry: Instrument, time: datetime | None) -> int | None:
    """The case's stage that digs to within half a metre of the site's own stage at that time."""
    stage = setup.stages.at(entry.settings.section, time)
    gaps = [abs(dig - stage.dig_depth_m) for dig in case.excavation.stages_m] if stage and stage.dig_depth_m else []
    return gaps.index(min(gaps)) if gaps and min(gaps) <= 0.5 else None


def excavation_row(
    case: ExcavationCase,
    runs: StagedRuns,
    survey: tuple[SurveyResult, str, datetime | None, bool] | None,
    limit: int,
    name: str,
    acceptable: float,
) -> Analysis:
    """``survey`` is its result, the casing's name, its time, and whether the casing is the site's.

    The row is over its limit if the last stage's probability is, since that is what digging on leads to.
    """
    mm, last = case.readings.thresholds_mm[limit], runs.stages - 1
    kept: dict[str, object] = {"name": name, "case": case.model_dump(mode="json")}
    chance: Probability | None
    if survey is None:
        chance = runs.tally(last).probability(int((runs.largest(last)[1] > mm).sum()))
        summary = f"Before any reading, the probability that settlement exceeds {mm:g} mm is {chance.text}."
        notes = runs.tally(last).warnings
    else:
        found, casing, time, stored = survey
        chance = found.outlooks[-1].probabilities[limit]
        summary = wording.headline(case, found, f"{casing} ({when(time)})", limit)
        notes = (*found.warnings, *found.notes)
        summary += " Its profile is outside what the model can produce." * found.outside
        kept |= {"instrument": casing, "survey": records.seconds(time)} if stored else {}
    return Analysis.checked(
        name=f"{name}: settlement",
        method=EXCAVATION,
        time=now(),
        summary=f"{summary} {small_percent(acceptable)} is accepted.",
        assumptions=" ".join([*notes, wording.assumptions(case, runs)]),
        probability=chance,
        over_limit=chance is None or chance.value > acceptable or bool(survey and survey[0].outside),
        case=kept,
        result={"unsupported": chance is None or bool(survey and survey[0].outside and chance.value <= acceptable)},
    )


def follow(site: Site, setup: Setup, kept: Analysis, until: datetime | None) -> Analysis:
    """A later survey may belong to a later stage, so it is not judged unasked; the row says that it is out of date."""
    with site.read() as db:
        listed = records.reviews(db, name_key(kept.case["instrument"]))
    latest = next((time for _, time, review in listed if review != "rejected" and time <= (until or time)), None)
    if latest is None or records.seconds(latest) == kept.case["survey"]:
        return kept
    stale = f"Out of date: the casing's latest survey is that of {when(latest)}. Assess it on the Excavation page. "
    return kept.but(summary=stale + kept.summary)
