"""What the client's report says, and in which order: exceptions first, and what reproduces it last."""

from collections.abc import Iterator
from importlib.metadata import version

from georel_core import __version__
from georel_core.base.text import count, some, when
from georel_core.charts.meeting import elevation
from georel_core.charts.plan import analysis_look, look_of, placed, plan
from georel_core.report.analyses import analysis_sections
from georel_core.report.document import Block, Document, Figures, Heading, Paragraph, Table
from georel_core.report.instruments import comments, instrument_sections
from georel_core.report.snapshot import Snapshot
from georel_core.site.status import Status
from georel_core.site.whole_wall import whole_wall
from georel_core.site.wording import figures, overall, signed

_MOST_HASHES = 400


def outline(snapshot: Snapshot, standing: str) -> Document:
    """The whole report. ``standing`` says whether it is a draft or which issued report it is."""
    details = snapshot.setup.details
    standing = " · ".join(filter(None, [standing, details.client]))
    if details.synthetic:
        standing = f"SYNTHETIC DATA · {standing}"
    blocks = [
        *_exceptions(snapshot),
        *_whole_site(snapshot),
        *instrument_sections(snapshot),
        *analysis_sections(snapshot),
        *_basis(snapshot),
    ]
    return Document(f"{details.name}: monitoring report to {when(snapshot.at)}", standing, snapshot.logo, blocks)


def _status_table(snapshot: Snapshot, statuses: list[Status], with_action: bool) -> Table:
    rows = []
    for status in statuses:
        row = {"Level": f"{look_of(status).sign} {status.label}", "Instrument": status.entry.name, **figures(status)}
        row["Change"] = signed(snapshot.change(status), status.entry.unit)
        row["Read"] = when(status.summary.time) if status.summary.time else "Never"
        if with_action:
            row["Why, and the required action"] = _why(status)
        else:
            row["Unchecked"] = str(status.summary.unchecked or "")
        rows.append(row)
    wide = ["Why, and the required action"] if with_action else ["Instrument", "Latest", "Limit"]
    return Table(rows, wide, [look_of(status).colour for status in statuses])


def _why(status: Status) -> str:
    sentences = list(status.reasons)
    trigger = status.summary.trigger
    if trigger and trigger.action:
        sentences.append(f"Action: {trigger.action}")
    if status.open_alarms:
        sentences.append(f"{count(status.open_alarms, 'open alarm')}.")
    return " ".join(sentences)


def _exceptions(snapshot: Snapshot) -> Iterator[Block]:
    previous = snapshot.previous
    since = f"report {previous.number} ({when(previous.at)})" if previous else None
    yield Heading("Exceptions")
    yield Paragraph(overall(snapshot.statuses, snapshot.analyses))
    over_limit = [row for row in snapshot.analyses if row.is_exception]
    if over_limit:
        looks = [analysis_look(row) for row in over_limit]
        found = [
            {"State": f"{look.sign} {look.legend}", "Analysis": f"{row.name} ({row.kept.kind})", "Finding": row.summary}
            for look, row in zip(looks, over_limit, strict=True)
        ]
        yield Table(found, ["Finding"], [look.colour for look in looks])
    exceptions = [status for status in snapshot.statuses if status.is_exception]
    if exceptions:
        yield _status_table(snapshot, exceptions, with_action=True)
        yield Paragraph(
            f"Change is since {since or 'the reading before'}. The measured value sets the level. The probability is "
            "that the true value is past the limit, given the instrument's errors; each instrument's section gives its "
            "assumptions.",
            small=True,
        )
    if snapshot.kept_later:
        yield Paragraph(f"Left out, being of a later date: {count(snapshot.kept_later, 'kept result')}.")
    if snapshot.failed:
        files = some([upload.file for upload in snapshot.failed], 12)
        yield Paragraph(f"Not imported, so their readings are not in this report: {files}.")
    yield Heading(f"Alarms that are open, or new since {since}" if since else "Alarms")
    rows = [
        {"No.": str(alarm.id), "Alarm": alarm.text, "Required action": alarm.action, "Handling": alarm.handling}
        for alarm in snapshot.alarms
    ]
    yield Table(rows, ["Alarm", "Required action", "Handling"]) if rows else Paragraph("None.")
    yield from comments(snapshot, None)


def _whole_site(snapshot: Snapshot) -> Iterator[Block]:
    if snapshot.statuses:
        yield Heading("All instruments", 1)
        if placed(snapshot.statuses):
            yield Figures([plan(snapshot.statuses, snapshot.setup.details.drawing, snapshot.drawing)])
        yield _status_table(snapshot, snapshot.statuses, with_action=False)
    wall = whole_wall(snapshot.statuses)
    if wall is not None:
        yield from (Heading("The wall as a whole", 1 if wall.casings else 2), Paragraph(wall.text))
        if wall.casings:
            yield Figures([elevation(wall)])
        yield Paragraph(wall.assumptions, small=True)


def _basis(snapshot: Snapshot) -> Iterator[Block]:
    yield Heading("What reproduces this report", 1)
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy"))
    seeds = sorted({s.entry.settings.wall.seed for s in snapshot.statuses if s.entry.definition.has_surveys})
    yield Paragraph(
        f"GeoRel {__version__} ({libraries}). Seeds: {', '.join(map(str, seeds)) or 'none used'}; each casing's "
        f"section gives its own. Readings up to {when(snapshot.at)} are judged against the levels and corrections "
        f"in force when the report was made, which are those after change {len(snapshot.changes)} in the site's "
        "record. Rejected readings are left out; unchecked ones count."
    )
    rows = [
        {"File": u.file, "Uploaded": when(u.time), "By": u.who, "SHA-256": u.sha256 or ""} for u in snapshot.uploads
    ]
    if len(rows) > _MOST_HASHES:
        yield Paragraph(
            f"The latest {_MOST_HASHES} of {len(rows):,} files; the Excel export lists them all.", small=True
        )
    if rows:
        yield Table(rows[-_MOST_HASHES:], ["File"], unbroken=["SHA-256"])
