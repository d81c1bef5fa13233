"""Everything that a report says, gathered once for one date."""

from dataclasses import dataclass
from datetime import datetime

from georel_core.analyses.frame.following import analysis_rows
from georel_core.base.records import Casing
from georel_core.site import changes
from georel_core.site.alarms import Alarm, read_alarms
from georel_core.site.changes import Change
from georel_core.site.contents import readings_of
from georel_core.site.database import Site, now
from georel_core.site.kept import AnalysisRow
from georel_core.site.originals import kept_file
from georel_core.site.records import StoredSeries, seconds
from georel_core.site.reports import Issued, issued_reports
from georel_core.site.setup import Instrument, Setup, analyses_of
from georel_core.site.status import Status, forecast, statuses
from georel_core.site.uploads import Upload, read_uploads, unresolved


@dataclass(frozen=True)
class Snapshot:
    """``alarms`` are those that are open, or new since the ``previous`` issued report.

    ``kept_later`` counts the analyses that are left out, being of a later date.
    """

    site: Site
    until: datetime | None
    at: datetime
    setup: Setup
    statuses: list[Status]
    readings: dict[str, Casing | StoredSeries | None]
    analyses: list[AnalysisRow]
    kept_later: int
    previous: Issued | None
    alarms: list[Alarm]
    changes: list[Change]
    uploads: list[Upload]
    failed: list[Upload]
    logo: bytes | None
    drawing: bytes

    def change(self, status: Status) -> float | None:
        """Since the last issued report; without one, since the reading before."""
        if self.previous is None:
            return status.summary.change
        before = self.previous.figures.get(figure_key(status.entry))
        if before is None or status.summary.value is None:
            return None
        return status.summary.value - before


def figure_key(instrument: Instrument) -> str:
    """Under which an issued report keeps its value, so that a change is never taken between two channels."""
    if instrument.definition.is_as_filed or instrument.definition.has_surveys:
        return instrument.key
    return f"{instrument.key}/{instrument.channel.name}"


def take_snapshot(site: Site, until: datetime | None) -> Snapshot:
    """Of the readings up to a time, or of all that are stored."""
    setup, instruments = statuses(site, until)
    instruments = forecast(site, setup, instruments, until)
    at = until or now()
    end = until or datetime.max
    earlier = [report for report in issued_reports(site) if report.at <= at]
    previous = max(earlier, key=lambda report: (report.at, report.number), default=None)
    with site.read() as db:
        alarms = [alarm for alarm in read_alarms(db) if alarm.reading_time <= end]
        used = " UNION ".join(f"SELECT upload FROM {t} WHERE time <= {seconds(until)}" for t in ("surveys", "readings"))
        uploads = read_uploads(db, f"id IN ({used})")
        failed = [upload for upload in unresolved(db) if upload.time <= end]
    if previous is not None:
        alarms = [
            alarm
            for alarm in alarms
            if alarm.id > previous.last_alarm
            or alarm.reading_time > previous.at
            or (alarm.closed or end) > previous.issued
        ]
    details = setup.details
    analyses = analysis_rows(site, until)
    return Snapshot(
        site=site,
        until=until,
        at=at,
        setup=setup,
        statuses=instruments,
        readings={status.entry.key: readings_of(site, status.entry, until) for status in instruments},
        analyses=analyses,
        kept_later=len(analyses_of(site).keys() - {row.kept.key for row in analyses}),
        previous=previous,
        alarms=alarms,
        changes=changes.history(site)[::-1],
        uploads=uploads[::-1],
        failed=failed,
        logo=kept_file(site, details.logo) if details.logo else None,
        drawing=kept_file(site, details.drawing.sha256) if details.drawing else b"",
    )
