"""Everything that a report says, gathered once for one date."""

from dataclasses import dataclass
from datetime import datetime

from georel_core.base.records import Casing
from georel_core.site import changes
from georel_core.site.alarms import Alarm, read_alarms
from georel_core.site.analyses import up_to_date
from georel_core.site.changes import Change
from georel_core.site.contents import readings_of
from georel_core.site.database import Site, now
from georel_core.site.records import StoredSeries, kept_file, seconds
from georel_core.site.reports import Issued, issued_reports
from georel_core.site.settings import Analysis
from georel_core.site.setup import Setup
from georel_core.site.status import Status, statuses
from georel_core.site.uploads import Upload, read_uploads, unresolved


@dataclass(frozen=True)
class Snapshot:
    """``alarms`` are those that are open, or new since the ``previous`` issued report."""

    site: Site
    until: datetime | None
    at: datetime
    setup: Setup
    statuses: list[Status]
    readings: dict[str, Casing | StoredSeries | None]
    analyses: list[Analysis]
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
        before, value = self.previous.figures.get(status.entry.key), status.summary.value
        return None if before is None or value is None else value - before


def take_snapshot(site: Site, until: datetime | None) -> Snapshot:
    """Of the readings up to a time, or of all that are stored."""
    setup, found = statuses(site, until)
    at, end = until or now(), until or datetime.max
    previous = max(
        (one for one in issued_reports(site) if one.at <= at), key=lambda one: (one.at, one.number), default=None
    )
    with site.read() as db:
        alarms = [alarm for alarm in read_alarms(db) if alarm.reading_time <= end]
        used = " UNION ".join(f"SELECT upload FROM {t} WHERE time <= {seconds(until)}" for t in ("surveys", "readings"))
        uploads, failed = read_uploads(db, f"id IN ({used})"), [one for one in unresolved(db) if one.time <= end]
    if previous is not None:
        alarms = [
            alarm
            for alarm in alarms
            if alarm.id > previous.last_alarm
            or alarm.reading_time > previous.at
            or (alarm.closed or end) > previous.issued
        ]
    details = setup.details
    return Snapshot(
        site,
        until,
        at,
        setup,
        found,
        {status.entry.key: readings_of(site, status.entry, until) for status in found},
        [analysis for analysis in up_to_date(site, setup, until) if analysis.time <= end],
        previous,
        alarms,
        changes.history(site)[::-1],
        uploads[::-1],
        failed,
        kept_file(site, details.logo) if details.logo else None,
        kept_file(site, details.drawing.sha256) if details.drawing else b"",
    )
