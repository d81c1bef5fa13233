"""Importing files, listing the imports, and taking one back."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from georel_core.base.errors import InputError, Question
from georel_core.base.text import count, some, when
from georel_core.cli.output import Output, question_document, reports, warn
from georel_core.cli.reader_flags import reader_flags
from georel_core.cli.site.shared import authored, done, mail_lines, opened

if TYPE_CHECKING:
    from georel_core.readers import ReadOptions
    from georel_core.site.changes import Author
    from georel_core.site.database import Site
    from georel_core.site.incoming import Outcome

_conflict = click.option(
    "--conflict", type=click.Choice(["keep", "replace", "both"]), help="Where a value differs from the stored."
)


@click.command("import")
@click.argument("files", nargs=-1, required=True, type=click.Path(path_type=Path, readable=False))
@_conflict
@click.option("--by", metavar="NAME", help="Who, for the record [default: your login name].")
@reports
@reader_flags
def import_(files: tuple[Path, ...], options: "ReadOptions", conflict: Any, by: str | None) -> Output:
    """Store files, or all the files in folders, making the site if needed. Mails new alarms if mail is set up."""
    from georel_core.readers.files import load
    from georel_core.site.database import login_name
    from georel_core.site.importing import Incoming, files_in, import_files

    site = opened(create=True)
    incoming = [Incoming(str(path), partial(load, path), options, conflict) for path in files_in(site, files)]
    return _finished(site, import_files(site, incoming, by or login_name()))


@click.command("import-again")
@click.argument("number", metavar="ID", type=click.IntRange(1))
@_conflict
@reports
@authored()
@reader_flags
def import_again(number: int, options: "ReadOptions", conflict: Any, author: "Author") -> Output:
    """Read a stored file again with other answers, in place of its import, or answer the question that it waits on."""
    from georel_core.site.importing import import_files, stored_again

    site = opened()
    return _finished(site, import_files(site, [stored_again(site, number, options, conflict)], author.who, author.why))


def _finished(site: "Site", outcomes: list["Outcome"]) -> Output:
    """Mail the new alarms, bring the kept analyses up to date, and say what came of each file."""
    from georel_core.analyses.frame.following import follow
    from georel_core.site.mail import send_new_alarms
    from georel_core.site.offers import by_kind, offer_text, offers_for

    offered = offers_for(site, outcomes)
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
        *(offer_text(kind, names) for kind, names in by_kind(offered).items()),
        *mail_lines(mailing),
    ]
    document = {
        "added": added,
        "unchanged": unchanged,
        "failed": failed,
        "questions": asked,
        "notes": notes,
        "offers": [offer._asdict() for offer in offered],
        "mail": mailing,
    }
    exit_code = 0
    if failed:
        exit_code = 2
    elif asked:
        exit_code = 3
    return Output(lambda: document, lambda: lines, exit_code)


@click.command()
@reports
def imports() -> Output:
    """List the imports, newest first, and the files that wait on a question or an error."""
    from georel_core.site.documents import import_document
    from georel_core.site.setup import setup_of
    from georel_core.site.uploads import uploads_of

    site = opened()
    log = uploads_of(site)
    setup = setup_of(site)
    stored = [upload for upload in log if upload.problem is None]
    waiting = [upload for upload in log if upload.problem and not upload.dismissed]

    def lines() -> list[str]:
        listed = [f"{upload.id}. Not imported: {upload.problem}" for upload in waiting]
        for upload in stored:
            brought = f"{upload.added:,} added to {some(upload.instruments(setup)) or 'nothing'}"
            undone = f" [undone by {upload.undone}]" if upload.undone else ""
            listed.append(f"{upload.id}. {upload.file}, {when(upload.time)}, {upload.who}: {brought}{undone}")
        return listed or ["Nothing has been imported."]

    def document() -> dict[str, Any]:
        return {
            "imports": [import_document(upload, setup) for upload in stored],
            "waiting": [
                {"id": each.id, "file": each.file, "time": each.time, "message": each.problem} for each in waiting
            ],
        }

    return Output(document, lines)


@click.command("undo-import")
@click.argument("number", metavar="ID", type=click.IntRange(1))
@reports
@authored()
def undo_import(number: int, author: "Author") -> Output:
    """Take back what one file brought. It can then be imported again with other answers."""
    from georel_core.site import taking_back

    taken = taking_back.undo_import(opened(), number, author)
    text = " ".join([f"Import {number} is undone: {count(taken.count, 'reading')} taken back.", *taken.notes])
    return done(text, removed=taken.count, notes=taken.notes)
