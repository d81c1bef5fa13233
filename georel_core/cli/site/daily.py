"""The morning's commands: import, status and notify."""

from collections.abc import Iterator
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from georel_core.analyses.frame.output import table_of
from georel_core.base.errors import InputError, Question
from georel_core.base.text import count
from georel_core.cli.output import Output, question_document, reports, warn
from georel_core.cli.reader_flags import reader_flags
from georel_core.cli.site.shared import at_option, opened

if TYPE_CHECKING:
    from georel_core.readers import ReadOptions
    from georel_core.site.mail import Mailing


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
    from georel_core.analyses.frame.following import follow
    from georel_core.readers.files import load
    from georel_core.site.database import login_name
    from georel_core.site.importing import Incoming, files_in, import_files
    from georel_core.site.mail import send_new_alarms

    site = opened(create=True)
    incoming = [Incoming(str(path), partial(load, path), options, conflict) for path in files_in(site, files)]
    outcomes = import_files(site, incoming, by or login_name())
    failed = []
    asked = []
    for outcome in outcomes:
        if isinstance(outcome.stop, InputError):
            failed.append({"file": outcome.file, "message": str(outcome.stop)})
            warn(f"Error: {outcome.stop}")
        elif isinstance(outcome.stop, Question):
            asked.append({**question_document(outcome.stop), "file": outcome.file})
            warn(f"Question: {outcome.stop.with_flag}")
    mailing = None
    try:
        mailing = send_new_alarms(site)
        follow(site)
    except InputError as error:  # the disk is full, which the files' own errors say too
        warn(f"Error: {error}")
    added = sum(outcome.added for outcome in outcomes)
    unchanged = sum(outcome.unchanged for outcome in outcomes)
    notes = [note for outcome in outcomes for note in outcome.notes]
    lines = [
        f"{added:,} added and {unchanged:,} unchanged, from {count(len(outcomes), 'file')}; "
        f"{len(failed)} failed and {len(asked)} with a question.",
        *(f"Note: {note}" for note in notes),
        *_mail_lines(mailing),
    ]
    document = {
        "added": added,
        "unchanged": unchanged,
        "failed": failed,
        "questions": asked,
        "notes": notes,
        "mail": mailing,
    }
    exit_code = 0
    if failed:
        exit_code = 2
    elif asked:
        exit_code = 3
    return Output(lambda: document, lambda: lines, exit_code)


def _mail_lines(mailing: "Mailing | None") -> list[str]:
    if mailing is None:
        return []
    if mailing.error:
        warn(f"Mail: {mailing.error}. {count(mailing.waiting, 'alarm')} will be tried again on the next run.")
    return [f"{count(mailing.sent, 'alarm')} mailed."]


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
    """Every instrument against its levels, worst first, and the kept analyses."""
    from georel_core.analyses.frame.following import analysis_rows
    from georel_core.site.documents import analysis_document, status_document
    from georel_core.site.status import statuses
    from georel_core.site.whole_wall import whole_wall
    from georel_core.site.wording import figures, overall

    site = opened()
    setup, instruments = statuses(site, at)
    analyses = analysis_rows(site, at)
    wall = whole_wall(instruments)

    def lines() -> Iterator[str]:
        summary = overall(instruments, analyses)
        yield f"Synthetic data. {summary}" if setup.details.synthetic else summary
        yield from table_of(
            [{"Instrument": of.entry.name, "State": of.label, **figures(of), "Age": of.age} for of in instruments]
        )
        yield from (f"{of.entry.name}: {' '.join(of.reasons)}" for of in instruments if of.reasons)
        if wall is not None:
            yield wall.text
        yield from (f"{row.name} ({row.kept.kind}): {row.summary}" for row in analyses)
        yield "The probability is that the true value is past the limit; --json gives its interval."

    def document() -> dict[str, Any]:
        return {
            "instruments": [status_document(of) for of in instruments],
            "whole_wall": {"any_passed": wall.probability, "assumptions": wall.assumptions} if wall else None,
            "analyses": [analysis_document(row) for row in analyses],
        }

    return Output(document, lines)
