"""Make a draft report, or issue one."""

from datetime import datetime

from georel_core.base.text import when
from georel_core.report.excel import to_xlsx
from georel_core.report.outline import outline
from georel_core.report.pdf import to_pdf
from georel_core.report.snapshot import Snapshot, figure_key, take_snapshot
from georel_core.report.web import to_html
from georel_core.site import reports
from georel_core.site.changes import Author
from georel_core.site.database import Site, now


def draft(site: Site, kinds: tuple[str, ...], until: datetime | None = None) -> dict[str, bytes]:
    """``kinds`` are of pdf, html and xlsx."""
    return _files(take_snapshot(site, until), f"Draft, made {when(now())}", kinds)


def issue(site: Site, author: Author, until: datetime | None = None) -> int:
    """Number the report and freeze it in all three forms. Returns its number."""
    while True:
        number = max((one.number for one in reports.issued_reports(site)), default=0) + 1
        snapshot = take_snapshot(site, until)
        files = _files(snapshot, f"Report {number}, issued {when(now())} by {author.who}", reports.FORMATS)
        values = {figure_key(s.entry): s.summary.value for s in snapshot.statuses if s.summary.value is not None}
        last_alarm = max([snapshot.previous.last_alarm if snapshot.previous else 0, *(a.id for a in snapshot.alarms)])
        if reports.freeze(site, number, snapshot.at, author.who, values, last_alarm, files):
            return number


def _files(snapshot: Snapshot, standing: str, kinds: tuple[str, ...]) -> dict[str, bytes]:
    files = {}
    if "xlsx" in kinds:
        files["xlsx"] = to_xlsx(snapshot, standing)
    if "pdf" in kinds or "html" in kinds:
        document = outline(snapshot, standing)
        if "pdf" in kinds:
            files["pdf"] = to_pdf(document)
        if "html" in kinds:
            files["html"] = to_html(document)
    return files
