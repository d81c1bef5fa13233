"""The morning's commands: import, status and notify."""

from collections.abc import Iterator
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from georel_core.base.errors import InputError, Question
from georel_core.base.text import count
from georel_core.cli.output import Output, question_document, reports, table_of, warn
from georel_core.cli.reader_flags import reader_flags
from georel_core.cli.site.shared import at_option, opened

if TYPE_CHECKING:
    from georel_core.readers import ReadOptions
    from georel_core.site.mail import Mailing
    from georel_core.site.status import Status


@click.command("import")
@click.argument("files", nargs=-1, required=True, type=click.Path(path_type=Path, readable=False))
@click.option(
    "--conflict", type=click.Choice(["keep", "replace", "both"]), help="Where a value differs from the stored."
)
@click.option("--by", metavar="NAME", help="Who, for the record [default: your login name].")
@reports
@reader_flags
def import_(files: tuple[Path, ...], options: "ReadOptions", conflict: Any, by: str | None) -> Output:
    """Store files, or all the files in folders, making the site if needed. Mails new alarms if mail is set up."""
    from georel_core.readers.files import load
    from georel_core.site.database import login_name
    from georel_core.site.importing import Incoming, import_files
    from georel_core.site.mail import send_new_alarms

    site = opened(create=True)
    paths = [path for given in files for path in _files_in(given) if not path.name.startswith(site.path.name)]
    incoming = [Incoming(str(path), partial(load, path), options, conflict) for path in paths]
    outcomes = import_files(site, incoming, by or login_name())
    failed = [{"file": one.file, "message": str(one.stop)} for one in outcomes if isinstance(one.stop, InputError)]
    asked = [{**question_document(one.stop), "file": one.file} for one in outcomes if isinstance(one.stop, Question)]
    for kind, stops in (("Error", failed), ("Question", asked)):
        for stop in stops:
            warn(f"{kind}: {stop['message']}")
    try:
        mailing = send_new_alarms(site)
    except InputError as error:  # the disk is full, which the files' own errors say too
        mailing = None
        warn(f"Error: {error}")
    counts = {"added": sum(one.added for one in outcomes), "unchanged": sum(one.unchanged for one in outcomes)}
    notes = [note for one in outcomes for note in one.notes]
    lines = [
        f"{counts['added']:,} added and {counts['unchanged']:,} unchanged, from {count(len(outcomes), 'file')}; "
        f"{len(failed)} failed and {len(asked)} with a question.",
        *(f"Note: {note}" for note in notes),
        *_mail_lines(mailing),
    ]
    document = {**counts, "failed": failed, "questions": asked, "notes": notes, "mail": mailing}
    return Output(lambda: document, lambda: lines, 2 if failed else 3 if asked else 0)


def _files_in(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    skipped = (".", "~$", "thumbs.db", "desktop.ini")
    return sorted(file for file in path.glob("*") if file.is_file() and not file.name.lower().startswith(skipped))


def _mail_lines(mailing: "Mailing | None") -> list[str]:
    if mailing and mailing.error:
        warn(f"Mail: {mailing.error}. {count(mailing.waiting, 'alarm')} will be tried again on the next run.")
    return [f"{count(mailing.sent, 'alarm')} mailed."] if mailing else []


@click.command()
@reports
def notify() -> Output:
    """Mail each new alarm once. Exits with 1 if the mail server did not take one."""
    from georel_core.site.mail import send_new_alarms

    mailing = send_new_alarms(opened())
    lines = _mail_lines(mailing) or ["Mail is off. Set it up with the mail command."]
    return Output(lambda: {"mail": mailing}, lambda: lines, 1 if mailing and mailing.error else 0)


@click.command()
@at_option
@reports
def status(at: datetime | None) -> Output:
    """Every instrument against its levels, worst first."""
    from georel_core.site.status import statuses
    from georel_core.site.whole_wall import whole_wall
    from georel_core.site.wording import figures, overall

    setup, found = statuses(opened(), at)
    wall = whole_wall(found)

    def lines() -> Iterator[str]:
        yield "Synthetic data. " * setup.details.synthetic + overall(found)
        rows = [{"Instrument": s.entry.name, "State": s.label, **figures(s), "Age": s.age} for s in found]
        yield from table_of(rows)
        yield from (f"{s.entry.name}: {' '.join(s.reasons)}" for s in found if s.reasons)
        yield from [wall.text] if wall else ()
        yield "The probability is that the true value is past the limit; --json gives its interval."

    whole = wall and {"any_passed": wall.probability, "assumptions": wall.assumptions}
    return Output(lambda: {"instruments": list(map(_status_document, found)), "whole_wall": whole}, lines)


def _status_document(status: "Status") -> dict[str, Any]:
    summary = status.summary
    fields = "level", "readings", "time", "value", "rate_per_day", "depth_m", "change", "limit", "unchecked", "checks"
    return {
        "name": status.entry.name,
        "kind": status.entry.kind,
        "unit": status.entry.unit,
        "state": status.state,
        "overdue": status.overdue,
        **{field: getattr(summary, field) for field in fields},
        "level_name": summary.trigger and summary.trigger.name,
        "action": summary.trigger and summary.trigger.action,
        "exceedance": summary.probability,
        "open_alarms": status.open_alarms,
        "reasons": status.reasons,
        "forecast": summary.outlook,
        "stress": summary.stress,
    }
