"""Importing files, listing the imports, and taking one back."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from georel_core.base.errors import InputError
from georel_core.base.text import count, some, when
from georel_core.cli.output import Output, reports, warn
from georel_core.cli.reader_flags import reader_flags
from georel_core.cli.site.shared import authored, done, mail_lines, opened, stops_of

if TYPE_CHECKING:
    from georel_core.readers import ReadOptions
    from georel_core.site.changes import Author
    from georel_core.site.database import Site
    from georel_core.site.incoming import Outcome

_conflict = click.option(
    "--conflict", type=click.Choice(["keep", "replace", "both"]), help="Where a value differs from the stored."
)
_future = click.option(
    "--future",
    type=click.Choice(["reject", "count"]),
    help="Leave out a reading that is dated ahead, or count it then.",
)


@click.command("import")
@click.argument("files", nargs=-1, required=True, type=click.Path(path_type=Path, readable=False))
@_conflict
@_future
@click.option("--by", metavar="NAME", help="Who, for the record [default: your login name].")
@reports
@reader_flags
def import_(files: tuple[Path, ...], options: "ReadOptions", conflict: Any, future: Any, by: str | None) -> Output:
    """Store files, or all those in folders and zips, making the site if needed. Mails new alarms if mail is set up."""
    from georel_core.site.database import login_name
    from georel_core.site.importing import Incoming, files_in, import_files

    site = opened(create=True)
    gathered = files_in(site, files)
    incoming = [Incoming(file, load, options, conflict) for file, load in gathered.files]
    return _finished(site, import_files(site, incoming, by or login_name()), future, gathered.notes)


@click.command("import-again")
@click.argument("number", metavar="ID", type=click.IntRange(1))
@_conflict
@_future
@reports
@authored()
@reader_flags
def import_again(number: int, options: "ReadOptions", conflict: Any, future: Any, author: "Author") -> Output:
    """Read a stored file again with other answers, in place of its import, or answer the question that it waits on."""
    from georel_core.site.importing import import_files, stored_again

    site = opened()
    return _finished(
        site, import_files(site, [stored_again(site, number, options, conflict)], author.who, author.why), future
    )


def _finished(site: "Site", outcomes: list["Outcome"], future: Any, left_out: Sequence[str] = ()) -> Output:
    """Mail the new alarms, bring the kept analyses up to date, and say what came of each file."""
    from georel_core.analyses.frame.following import follow
    from georel_core.site import edits
    from georel_core.site.messages.sending import send_new_alarms
    from georel_core.site.offers import by_kind, offer_text, offers_for

    offered = offers_for(site, outcomes)
    if future:
        edits.answer_future(site, [outcome.upload for outcome in outcomes if outcome.upload], future)
        outcomes = [replace(outcome, held=None) for outcome in outcomes]
    failed, asked = stops_of(outcomes)
    mailing = None
    try:
        mailing = send_new_alarms(site)  # before the analyses, which may take minutes
        if follow(site) and mailing and not mailing.error:
            more = send_new_alarms(site) or mailing
            mailing = replace(more, sent=mailing.sent + more.sent)
    except InputError as error:  # the disk is full, which the files' own errors say too
        warn(f"Error: {error}")
    added = sum(outcome.added for outcome in outcomes)
    unchanged = sum(outcome.unchanged for outcome in outcomes)
    notes = [*left_out, *(note for outcome in outcomes for note in outcome.notes)]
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
        "understood": {outcome.file: outcome.understood for outcome in outcomes if outcome.understood},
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
    from georel_core.site import future
    from georel_core.site.documents import import_document
    from georel_core.site.setup import setup_of
    from georel_core.site.uploads import uploads_of

    site = opened()
    log = uploads_of(site)
    setup = setup_of(site)
    stored = [upload for upload in log if upload.problem is None]
    with site.read() as db:
        held = {each.upload: str(each.question) for each in future.unanswered(db)}
    waiting = [upload for upload in log if upload.problem and not upload.dismissed]
    waiting += [replace(upload, problem=held[upload.id]) for upload in stored if upload.id in held]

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
