"""A slope in a site: the piezometer that it follows, and its row in the overview."""

from dataclasses import dataclass
from datetime import datetime

from georel_core.base.errors import InputError, Question
from georel_core.base.probability import small_percent
from georel_core.base.records import Series
from georel_core.models.slope.case import SlopeCase
from georel_core.models.slope.gauge import Gauge, gauge_of, heights
from georel_core.models.slope.history import History
from georel_core.models.slope.wording import assumptions
from georel_core.readers.series.suspect import suspect_readings
from georel_core.reliability.curves.curve import Curve
from georel_core.reliability.curves.fitting import Fit
from georel_core.site.analyses import SLOPE
from georel_core.site.contents import counted_series
from georel_core.site.database import Site, now
from georel_core.site.settings import Analysis
from georel_core.site.setup import Instrument, Setup


@dataclass(frozen=True, eq=False)
class Water:
    """A record on its curve. ``instrument`` and ``barometer`` name the site's own, if it is from the site."""

    gauge: Gauge
    history: History
    instrument: str | None = None
    barometer: str | None = None


def water_series(site: Site, entry: Instrument, until: datetime | None = None) -> Series:
    """Without rejected readings. A doubtful one counts once it has been accepted."""
    stored = counted_series(site, entry, until)
    if not stored.time.size:
        raise InputError(f"{entry.name} has no readings.")
    suspect = {
        i: why
        for i, why in suspect_readings(stored.value, entry.unit, "piezometer").items()
        if stored.review[i] != "accepted"
    }
    return Series(entry.name, entry.unit, stored.time, stored.value, "piezometer", suspect)


def analysis(name: str, case: SlopeCase, fit: Fit, water: Water | None, acceptable: float) -> Analysis:
    kept = {"name": name, "case": case.model_dump(mode="json"), "acceptable": acceptable}
    before = Analysis.checked(
        name=f"{name}: sliding",
        method=SLOPE,
        time=now(),
        summary=f"Before any reading, the probability that the slope slides is {fit.prior.fine_text}.",
        assumptions=" ".join([*fit.warnings, *([water.gauge.text] if water else []), assumptions(case, fit)]),
        probability=fit.prior,
        over_limit=fit.prior.value > acceptable,
        case=kept | ({"instrument": water.instrument, "barometer": water.barometer} if water else {}),
        result={"curve": fit.curve.fields},
    )
    return _at_latest(before, water.history) if water else before


def water_of(site: Site, setup: Setup, kept: Analysis, until: datetime | None) -> Water:
    case = SlopeCase.from_fields(kept.case["case"])
    entry = setup.named(kept.case["instrument"])
    air = kept.case["barometer"]
    gauge, barometer = gauge_of(case, entry.unit), air and water_series(site, setup.named(air))
    found = heights(water_series(site, entry, until), gauge, barometer)
    return Water(gauge, History.of(found, Curve.from_fields(kept.result["curve"])), entry.name, air)


def follow(site: Site, setup: Setup, kept: Analysis, until: datetime | None) -> Analysis:
    try:
        return _at_latest(kept, water_of(site, setup, kept, until).history)
    except (InputError, Question) as problem:
        lost = {"summary": f"There is no probability: {problem}", "probability": None, "over_limit": True}
        return kept.but(**lost, result={**kept.result, "unsupported": True})


def _at_latest(kept: Analysis, history: History) -> Analysis:
    """A reading with no probability is an exception, like one whose probability is too high."""
    latest, acceptable = history.latest, kept.case["acceptable"]
    return kept.but(
        summary=f"{history.heights.name}: {latest.text} {small_percent(acceptable)} is accepted.",
        probability=latest.probability,
        over_limit=latest.probability is None or latest.probability.value > acceptable,
        result={**kept.result, "unsupported": latest.probability is None},
    )
