"""An instrument's forecast. It costs more than all the rest of a status, so it waits until someone asks."""

from datetime import datetime

from georel_core.base.records import Array, Times
from georel_core.models.forecast.outlook import Outlook, outlook
from georel_core.models.wall.profile import Profile
from georel_core.site.casing_record import peaks_of, trend_of
from georel_core.site.casings import load_casing
from georel_core.site.contents import counted_series
from georel_core.site.database import Site
from georel_core.site.instruments import Instrument
from georel_core.site.progress import Progress
from georel_core.site.setup import Setup


def forecast_of(
    site: Site, setup: Setup, instrument: Instrument, until: datetime | None, progress: Progress | None, repeats: float
) -> Outlook:
    """On its channel, against each value level, as far as the start of the next stage. It must have readings."""
    times, values = _trend(site, instrument, until, progress)
    latest = times[-1].item()
    levels = setup.levels_at(instrument, latest)
    bounds = []
    if levels is not None:
        bounds = [(level.name, *level.bounds) for level in levels.levels if level.bounds]
    return outlook(times, values, bounds, next_stage(setup, instrument, latest), instrument.definition.moves, repeats)


def next_stage(setup: Setup, instrument: Instrument, time: datetime) -> tuple[str, datetime] | None:
    """Its name and its start."""
    stages = setup.stages.of(instrument.settings.section)
    return next(((stage.name, stage.start) for stage in stages if stage.start > time), None)


def _trend(
    site: Site, instrument: Instrument, until: datetime | None, progress: Progress | None
) -> tuple[Times, Array]:
    if not instrument.definition.has_surveys:
        series = counted_series(site, instrument, until)
        return series.time, series.value
    if progress is not None:
        return trend_of(progress.peaks)
    casing, stored = load_casing(site, instrument, until)
    profiles = [Profile.of(survey, instrument.settings.wall.axis) for survey in casing.surveys]
    return trend_of(peaks_of(stored, profiles))
