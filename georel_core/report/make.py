"""Make a draft report, or issue one."""

from collections.abc import Callable
from datetime import datetime

from xlsxwriter.exceptions import FileCreateError

from georel_core.base.errors import InputError
from georel_core.base.text import when
from georel_core.report.excel import to_xlsx
from georel_core.report.outline import outline
from georel_core.report.pdf import to_pdf
from georel_core.report.snapshot import Snapshot, figure_key, take_snapshot
from georel_core.report.web import to_html
from georel_core.site import reports
from georel_core.site.changes import Author
from georel_core.site.database import Site
from georel_core.site.packs import Pack, pack_for


def draft(
    site: Site, kinds: tuple[str, ...], until: datetime | None = None, pack: Pack | None = None
) -> dict[str, bytes]:
    """``kinds`` are of pdf, html and xlsx. With no ``pack``, it has the site's saved choices."""
    return _files(take_snapshot(site, until, pack or pack_for(site)), f"Draft, made {when(site.now())}", kinds, True)


def issue(
    site: Site,
    author: Author,
    until: datetime | None = None,
    deliver: Callable[[dict[str, bytes]], None] | None = None,
    pack: Pack | None = None,
    every_reading: bool = False,
) -> int:
    """Number the report and freeze it in all three forms. If ``deliver`` fails on those, the number is not taken.

    Its workbook has ``every_reading`` if that is asked for, or if each instrument has a sheet.
    """
    while True:
        number = max((one.number for one in reports.issued_reports(site)), default=0) + 1
        snapshot = take_snapshot(site, until, pack or pack_for(site))
        standing = f"Report {number}, issued {when(site.now())} by {author.who}"
        files = _files(snapshot, standing, reports.FORMATS, every_reading or snapshot.has_every_sheet)
        values = {figure_key(s.entry): s.summary.value for s in snapshot.statuses if s.summary.value is not None}
        last_alarm = max([snapshot.previous.last_alarm if snapshot.previous else 0, *(a.id for a in snapshot.alarms)])
        if reports.freeze(site, number, snapshot.at, author.who, values, last_alarm, files, snapshot.pack, deliver):
            return number


def as_issued(site: Site, number: int, kind: str) -> bytes:
    """An issued report. Until all its readings are checked, a client gets it made from the accepted ones alone."""
    if number not in reports.withheld(site):
        return reports.issued_file(site, number, kind)
    report = next(each for each in reports.issued_reports(site) if each.number == number)
    snapshot = take_snapshot(site, report.at, Pack(only=report.only), counts_on=False)
    return _files(
        snapshot, f"In place of report {number}, with accepted readings only", (kind,), snapshot.has_every_sheet
    )[kind]


def _files(snapshot: Snapshot, standing: str, kinds: tuple[str, ...], every_reading: bool) -> dict[str, bytes]:
    try:
        return _made(snapshot, standing, kinds, every_reading)
    except (OSError, FileCreateError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"the report could not be made: {cause}. Free some space in the temporary folder.") from None


def _made(snapshot: Snapshot, standing: str, kinds: tuple[str, ...], every_reading: bool) -> dict[str, bytes]:
    files = {}
    if "xlsx" in kinds:
        files["xlsx"] = to_xlsx(snapshot, standing, every_reading)
    if "pdf" in kinds or "html" in kinds:
        document = outline(snapshot, standing)
        if "pdf" in kinds:
            files["pdf"] = to_pdf(document)
        if "html" in kinds:
            files["html"] = to_html(document)
    return files
