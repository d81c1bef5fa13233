"""Everything that a report says, gathered once for one period."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cached_property

from georel_core.analyses.frame.following import analysis_rows
from georel_core.base.errors import InputError
from georel_core.base.text import name_key
from georel_core.site import changes
from georel_core.site.alarms import Alarm, read_alarms
from georel_core.site.assets import findings_about, owner_named
from georel_core.site.changes import Change
from georel_core.site.database import Site
from georel_core.site.histories import History, history_of
from georel_core.site.kept import AnalysisRow
from georel_core.site.originals import kept_file
from georel_core.site.packs import Pack
from georel_core.site.records import seconds
from georel_core.site.reports import Issued, issued_reports
from georel_core.site.settings import Note
from georel_core.site.setup import Instrument, Setup, analyses_of
from georel_core.site.status import Status, forecast, statuses
from georel_core.site.uploads import Upload, read_uploads, unresolved
from georel_core.site.wording import overall

SMALL_SITE = 40  # instruments, up to which each has a sheet unasked
_MOST_FORECAST = 40  # of a larger one's: its worst
_WEEK = timedelta(days=7)


@dataclass(frozen=True)
class Snapshot:
    """The period runs from ``start`` to ``at``. ``alarms`` are those that are open, or new in it.

    ``previous`` is the issued report that it counts from, if it does. ``kept_later`` counts the analyses that are left
    out, being of a later date.
    """

    site: Site
    pack: Pack
    until: datetime | None
    start: datetime
    at: datetime
    setup: Setup
    statuses: list[Status]
    analyses: list[AnalysisRow]
    kept_later: int
    previous: Issued | None
    alarms: list[Alarm]
    changes: list[Change]
    uploads: list[Upload]
    failed: list[Upload]
    logo: bytes | None
    drawing: bytes

    @property
    def has_every_sheet(self) -> bool:
        """Whether each instrument has a sheet of its own."""
        return self.pack.full or len(self.statuses) <= SMALL_SITE

    @property
    def overall(self) -> str:
        """Its counts in a line, with the open alarms of analyses and files."""
        others = sum(not alarm.instrument and (alarm.closed or datetime.max) > self.at for alarm in self.alarms)
        return overall(self.statuses, self.analyses, others)

    @cached_property
    def histories(self) -> dict[str, History]:
        """By key, for each instrument that has readings."""
        with self.site.many_transactions():
            every = {status.entry.key: history_of(self.site, status.entry, self.until) for status in self.statuses}
        return {key: history for key, history in every.items() if history is not None}

    def change(self, status: Status) -> float | None:
        """In the period: since the figure in the last report, or else since the last reading before it.

        One that was not read in it has none, unless its figure has been corrected.
        """
        history = self.histories.get(status.entry.key)
        if history is None or status.summary.value is None:
            return None
        before = self.previous.figures.get(figure_key(status.entry)) if self.previous else None
        before = history.value_at(self.start) if before is None else before
        if before == status.summary.value and (status.summary.time or self.start) <= self.start:
            return None
        return None if before is None else status.summary.value - before

    def notes_on(self, instrument: Instrument | None) -> list[Note]:
        """One owner's pack leaves out those on the whole site."""
        return [] if instrument is None and self.pack.only else self.setup.notes_on(instrument)


def figure_key(instrument: Instrument) -> str:
    """Under which an issued report keeps its value, so that a change is never taken between two channels."""
    if instrument.definition.is_as_filed or instrument.definition.has_surveys:
        return instrument.key
    return f"{instrument.key}/{instrument.channel.name}"


def take_snapshot(site: Site, until: datetime | None, pack: Pack | None = None, counts_on: bool = True) -> Snapshot:
    """Of the readings up to a time, or of all that are stored.

    Unless the pack says, the period starts at the last report of the same scope, or else a week before the last
    reading.
    """
    pack = pack or Pack()
    setup, instruments = statuses(site, until)
    analyses = analysis_rows(site, until)
    kept_later = len(analyses_of(site).keys() - {row.kept.key for row in analyses})
    at = until or site.now()
    end = until or datetime.max
    with site.read() as db:
        alarms = [alarm for alarm in read_alarms(db) if alarm.reading_time <= end]
        used = " UNION ".join(f"SELECT upload FROM {t} WHERE time <= {seconds(until)}" for t in ("surveys", "readings"))
        uploads = [] if pack.only else read_uploads(db, f"id IN ({used})")
        failed = [upload for upload in unresolved(db) if upload.time <= end and not pack.only]
    record = changes.history(site)[::-1]
    if pack.only:
        pack = pack.but(only=owner_named(setup, pack.only))
        keys = {key for member in setup.members_of(pack.only) for key in member.keys}
        instruments = [status for status in instruments if status.entry.key in keys]
        analyses = findings_about(setup, pack.only, analyses)
        names = {row.name for row in analyses}
        alarms = [alarm for alarm in alarms if alarm.instrument in keys or alarm.name in names]
        record = [change for change in record if change.instrument in keys]
        kept_later = 0

    earlier = [each for each in issued_reports(site) if each.at <= at and name_key(each.only) == name_key(pack.only)]
    previous = (
        max(earlier, key=lambda each: (each.at, each.number), default=None) if counts_on and not pack.start else None
    )
    last_read = max((status.summary.time for status in instruments if status.summary.time), default=at)
    start = pack.start or (previous.at if previous else min(last_read, at) - _WEEK)
    if start > at:
        raise InputError("the period must start before it ends.")
    most = len(instruments) if pack.full or len(instruments) <= SMALL_SITE else _MOST_FORECAST
    details = setup.details
    return Snapshot(
        site=site,
        pack=pack,
        until=until,
        start=start,
        at=at,
        setup=setup,
        statuses=_with_forecasts(site, setup, instruments, most, until),
        analyses=analyses,
        kept_later=kept_later,
        previous=previous,
        alarms=[alarm for alarm in alarms if _is_of_period(alarm, start, previous)],
        changes=record,
        uploads=uploads[::-1],
        failed=failed,
        logo=kept_file(site, details.logo) if details.logo else None,
        drawing=kept_file(site, details.drawing.sha256) if details.drawing else b"",
    )


def _with_forecasts(site: Site, setup: Setup, every: list[Status], most: int, until: datetime | None) -> list[Status]:
    """Of those that are at a level or speeding up, and then of those nearest their limits."""
    ranked = sorted(
        every, key=lambda each: (not (each.summary.level or each.accelerating), -(each.summary.share_of_limit or 0))
    )
    made = {status.entry.key: status for status in forecast(site, setup, ranked[:most], until)}
    return [made.get(status.entry.key) or _without_forecast(status) for status in every]


def _without_forecast(status: Status) -> Status:
    """So that a report does not depend on whose forecasts a page happened to ask for."""
    return replace(status, summary=status.summary.model_copy(update={"outlook": None}))


def _is_of_period(alarm: Alarm, start: datetime, previous: Issued | None) -> bool:
    if alarm.closed is None or alarm.reading_time > start:
        return True
    if previous is None:
        return alarm.closed > start
    return alarm.id > previous.last_alarm or alarm.closed > previous.issued
