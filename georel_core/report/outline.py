"""What the client's report says, and in which order: a summary first, and what reproduces it last."""

from collections.abc import Iterator
from importlib.metadata import version

import plotly.graph_objects as go

from georel_core import __version__
from georel_core.base.text import count, name_key, sentence, shortened, when
from georel_core.charts.meeting import elevation
from georel_core.charts.plan import analysis_look, look_of, placed, plan
from georel_core.report.analyses import analysis_sections
from georel_core.report.document import Block, Contents, Document, Figures, Heading, Paragraph, Table
from georel_core.report.groups import group_sections, saved_plots
from georel_core.report.instruments import comments, instrument_sections
from georel_core.report.snapshot import Snapshot
from georel_core.report.summary import summary
from georel_core.site.assets import asset_names, chances_of, findings_about
from georel_core.site.faces import Face
from georel_core.site.faces_logged import as_logged
from georel_core.site.status import Status
from georel_core.site.whole_wall import whole_wall
from georel_core.site.wording import figures, signed

_MOST_SHEETS = 5  # of a large site's exceptions
_MOST_WALLS = 4  # that a large site's report draws
_MOST_ROWS = 30  # of a large site's tables
_MOST_HASHES = 400
_IN_EXCEL = "the Excel export has them all"


def outline(snapshot: Snapshot, standing: str) -> Document:
    """The whole report. ``standing`` says whether it is a draft or which issued report it is."""
    details = snapshot.setup.details
    standing = " · ".join(filter(None, [standing, details.client]))
    if details.synthetic:
        standing = f"SYNTHETIC DATA · {standing}"
    blocks = [*summary(snapshot), Contents()]
    site_plan = plan_of(snapshot)
    if site_plan is not None:
        blocks += [Heading("Plan", 1, runs_on=True), Figures([site_plan.update_layout(title_text="")], 4.9)]
    at_length = _at_length(snapshot)
    blocks += [
        *_exceptions(snapshot),
        *instrument_sections(snapshot, at_length),
        *_assets(snapshot),
        *analysis_sections(snapshot),
        *saved_plots(snapshot),
        *group_sections(snapshot),
        *_other_sheets(snapshot, at_length),
        *_basis(snapshot),
    ]
    name = ", ".join(shortened(each, 60) for each in (details.name, snapshot.pack.only) if each)
    return Document(f"{name}: monitoring report to {when(snapshot.at)}", standing, snapshot.logo, blocks)


def plan_of(snapshot: Snapshot) -> go.Figure | None:
    """None if nothing has a position. One owner's plan has no other asset."""
    setup = snapshot.setup
    works = as_logged(snapshot.site, setup, snapshot.until)
    if snapshot.pack.only:
        own = {
            table: tuple(each for each in getattr(works, table) if name_key(each.name) == name_key(snapshot.pack.only))
            for table in ("buildings", "pipes", "tracks")
        }
        works = works.model_copy(update=own)
    if not placed(snapshot.statuses) and not works.assets:
        return None
    return plan(snapshot.statuses, setup.details.drawing, snapshot.drawing, works, chances_of(setup, snapshot.analyses))


def _at_length(snapshot: Snapshot) -> list[Status]:
    """The exceptions that have their sheets with the exceptions: those with something to draw, worst first."""
    worst = [
        status
        for status in snapshot.statuses
        if status.state in ("level", "pending") or status.accelerating or status.overstressed
    ]
    return worst if snapshot.has_every_sheet else worst[:_MOST_SHEETS]


def _cut(snapshot: Snapshot, table: Table, noun: str) -> Iterator[Block]:
    if snapshot.has_every_sheet or len(table.rows) <= _MOST_ROWS:
        yield table
    else:
        yield Table(table.rows[:_MOST_ROWS], table.wide, table.colours[:_MOST_ROWS], table.unbroken)
        yield Paragraph(f"These are {_MOST_ROWS} of {len(table.rows):,} {noun}; {_IN_EXCEL}.", small=True)


def _exceptions(snapshot: Snapshot) -> Iterator[Block]:
    yield Heading("Exceptions and alarms", 1)
    over_limit = [row for row in snapshot.analyses if row.is_exception]
    if over_limit:
        looks = [analysis_look(row) for row in over_limit]
        found = [
            {"State": f"{look.sign} {look.legend}", "Analysis": f"{row.name} ({row.kept.kind})", "Finding": row.summary}
            for look, row in zip(looks, over_limit, strict=True)
        ]
        yield from _cut(snapshot, Table(found, ["Finding"], [look.colour for look in looks]), "findings")
    exceptions = [status for status in snapshot.statuses if status.is_exception]
    if exceptions:
        rows = [_exception_row(snapshot, status) for status in exceptions]
        colours = [look_of(status).colour for status in exceptions]
        yield from _cut(snapshot, Table(rows, ["Why, and the required action"], colours), "exceptions")
        yield Paragraph(
            "Change is in the period. The measured value sets the level. The probability is that the true value is "
            "past the limit, given the instrument's errors.",
            small=True,
        )
    elif not over_limit:
        yield Paragraph("There is no exception.")
    if snapshot.kept_later:
        yield Paragraph(f"Left out, being of a later date: {count(snapshot.kept_later, 'kept result')}.")
    yield Heading("Alarms that are open, or new in the period")
    rows = [
        {"No.": str(alarm.id), "Alarm": alarm.text, "Required action": alarm.action, "Handling": alarm.handling}
        for alarm in snapshot.alarms
    ]
    yield from (
        _cut(snapshot, Table(rows, ["Alarm", "Required action", "Handling"]), "alarms")
        if rows
        else [Paragraph("None.")]
    )
    yield from comments(snapshot, None)


def _exception_row(snapshot: Snapshot, status: Status) -> dict[str, str]:
    sentences = list(map(sentence, status.reasons))
    trigger = status.summary.trigger
    if trigger and trigger.action:
        sentences.append(f"Action: {sentence(trigger.action)}")
    if status.open_alarms:
        sentences.append(f"{count(status.open_alarms, 'open alarm')}.")
    row = {"Level": f"{look_of(status).sign} {status.label}", "Instrument": status.entry.name, **figures(status)}
    row["Change"] = signed(snapshot.change(status), status.entry.unit)
    row["Read"] = when(status.summary.time) if status.summary.time else "Never"
    return row | {"Why, and the required action": " ".join(sentences)}


def _assets(snapshot: Snapshot) -> Iterator[Block]:
    setup = snapshot.setup
    by_asset: dict[str, list[Status]] = {}
    for status in snapshot.statuses:
        by_asset.setdefault(name_key(status.entry.settings.asset), []).append(status)
    subjects = {name_key(row.finding.subject) for row in snapshot.analyses}
    order = {key: number for number, key in enumerate(by_asset)}
    names = [name for name in asset_names(setup) if name_key(name) in by_asset or name_key(name) in subjects]
    rows = []
    colours = []
    for name in sorted(names, key=lambda name: order.get(name_key(name), len(order))):
        members = by_asset.get(name_key(name), [])
        findings = findings_about(setup, name, snapshot.analyses)
        look = look_of(members[0]) if members else analysis_look(findings[0])
        rows.append(
            {
                "Worst state": f"{look.sign} {members[0].label if members else look.legend}",
                "Asset": name,
                "Instruments": f"{len(members):,}",
                "The worst": f"{members[0].entry.name}: {figures(members[0])['Latest']}" if members else "",
                "Analyses": " ".join(f"{row.kept.name}: {row.summary}" for row in findings),
            }
        )
        colours.append(look.colour)
    wall = whole_wall(snapshot.statuses)
    if rows or wall is not None:
        yield Heading("Assets", 1)
    if rows:
        yield from _cut(snapshot, Table(rows, ["The worst", "Analyses"], colours), "assets")
    if wall is not None:
        yield from (Heading("The wall as a whole"), Paragraph(wall.text))
        faces = wall.faces
        if not snapshot.has_every_sheet:
            faces = tuple(sorted(faces, key=_largest_mm, reverse=True)[:_MOST_WALLS])
        yield from (Figures([elevation(face)], 3.0) for face in faces)
        if len(faces) < len(wall.faces):
            yield Paragraph(f"These are the {len(faces)} of {len(wall.faces)} walls that have moved most.", small=True)
        yield Paragraph(wall.assumptions, small=True)


def _largest_mm(face: Face) -> float:
    return max(abs(mm) for casing in face.casings for mm in casing.part.mm)


def _other_sheets(snapshot: Snapshot, at_length: list[Status]) -> Iterator[Block]:
    shown = {status.entry.key for status in at_length}
    others = [status for status in snapshot.statuses if status.entry.key not in shown]
    if snapshot.has_every_sheet and others:
        yield Heading("A sheet for each other instrument" if shown else "A sheet for each instrument", 1)
        yield from instrument_sections(snapshot, others, first_runs_on=True)


def _basis(snapshot: Snapshot) -> Iterator[Block]:
    yield Heading("What reproduces this report", 1)
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy"))
    seeds = sorted({0, *(status.entry.settings.wall.seed for status in snapshot.statuses)})
    last_change = max((change.id for change in snapshot.changes), default=0)
    yield Paragraph(
        f"GeoRel {__version__} ({libraries}). Seeds: {', '.join(map(str, seeds))}. "
        f"Readings up to {when(snapshot.at)} are judged against the levels and corrections "
        f"in force when the report was made, which are those after change {last_change} in the site's "
        "record. Rejected readings are left out; unchecked ones count."
    )
    rows = [
        {"File": u.file, "Uploaded": when(u.time), "By": u.who, "SHA-256": u.sha256 or ""} for u in snapshot.uploads
    ]
    most = _MOST_HASHES if snapshot.has_every_sheet else _MOST_ROWS
    if len(rows) > most:
        yield Paragraph(f"The latest {most} of {len(rows):,} files; {_IN_EXCEL}.", small=True)
    if rows:
        yield Table(rows[-most:], ["File"], unbroken=["SHA-256"])
