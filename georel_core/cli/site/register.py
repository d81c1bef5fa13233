"""The instrument register and the trigger schedule, and what changes an instrument's identity."""

from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from georel_core.analyses.frame.output import table_of
from georel_core.base.errors import InputError
from georel_core.base.text import amount, count, when
from georel_core.cli.output import Output, reports
from georel_core.cli.reader_flags import Time, table_flags
from georel_core.cli.site.shared import Command, authored, done, opened

if TYPE_CHECKING:
    from georel_core.readers import ReadOptions
    from georel_core.site.changes import Author
    from georel_core.site.registering import Applied

_REASON = "Set from the command line"
_FILE = click.Path(dir_okay=False, path_type=Path, readable=False)


def _table_in_or_out(command: Command) -> Command:
    decorators: list[Callable[[Command], Command]] = [
        click.argument("file", type=_FILE, required=False),
        click.option("--out", type=_FILE, help="Write the site's table to this .csv or .xlsx file."),
        click.option("--dry-run", is_flag=True, help="Say what would change, and change nothing."),
        reports,
        authored("Set from a schedule"),
        table_flags,
    ]
    for decorate in reversed(decorators):
        command = decorate(command)
    return command


def _written(
    file: Path | None, out: Path | None, rows: Callable[[Any], list[dict[str, Any]]], title: str
) -> Output | None:
    """With --out, write the table and say so."""
    from georel_core.base.paths import write_file
    from georel_core.base.tables import to_file
    from georel_core.site.setup import setup_of

    if (file is None) == (out is None):
        raise InputError("give a file to read, or --out and a file to write.")
    if out is None:
        return None
    write_file(out, to_file(rows(setup_of(opened())), str(out), title))
    return done(f"Wrote {out}.", file=str(out))


def _said(applied: "Applied", dry_run: bool) -> Output:
    changes = count(len(applied.changes), "change")
    message = f"{changes} {'would be made' if dry_run else 'made'}; {applied.unchanged:,} as before."
    lines = [*applied.changes, *(f"Note: {note}" for note in applied.notes), message]
    return Output(lambda: {"message": message, "stored": not dry_run, **vars(applied)}, lambda: lines)


@click.command()
@_table_in_or_out
def register(file: Any, out: Path | None, dry_run: bool, author: "Author", options: "ReadOptions") -> Output:
    """Add or update instruments from a table, making the site if needed. All of it is stored, or none."""
    from georel_core.readers.folders import load
    from georel_core.site import registering
    from georel_core.site.register_table import read_register, register_rows

    written = _written(file, out, register_rows, "Register")
    if written is not None:
        return written
    schedule = read_register(str(file), load(file), options)
    return _said(registering.register(opened(create=True), schedule, author, dry_run), dry_run)


@click.command("levels-from")
@_table_in_or_out
def levels_from(file: Any, out: Path | None, dry_run: bool, author: "Author", options: "ReadOptions") -> Output:
    """Set trigger levels from a table. All of it is stored, or none."""
    from georel_core.readers.folders import load
    from georel_core.site.trigger_schedule import read_triggers, set_from, trigger_rows

    written = _written(file, out, trigger_rows, "Levels")
    if written is not None:
        return written
    return _said(set_from(opened(), read_triggers(str(file), load(file), options), author, dry_run), dry_run)


@click.command()
@click.argument("name")
@reports
def readings(name: str) -> Output:
    """An instrument's values on every channel, and its latest reading worked through."""
    from georel_core.site.contents import worked_reading
    from georel_core.site.documents import readings_document
    from georel_core.site.setup import setup_of

    site = opened()
    instrument = setup_of(site).named(name)
    document = readings_document(site, instrument)

    def lines() -> list[str]:
        channels = document["channels"]
        rows = [{"Time": when(time)} for time in channels[instrument.channel.name]["time"]]
        for channel, series in channels.items():
            for row, value in zip(rows, series["value"], strict=True):
                row[f"{channel} ({series['unit']})"] = "" if value is None else amount(value)
        if not rows:
            return [f"{instrument.name} has no readings."]
        return [*table_of(rows), *([] if instrument.definition.has_surveys else worked_reading(site, instrument))]

    return Output(lambda: document, lines)


@click.command()
@click.argument("old")
@click.argument("new")
@reports
@authored(_REASON)
def rename(old: str, new: str, author: "Author") -> Output:
    """Give an instrument another name. The old one stays as an alias."""
    from georel_core.site import instrument_edits

    instrument_edits.rename(opened(), old, new, author)
    return done(f"{old} is now {new}. Files may use either name.")


@click.command()
@click.argument("name")
@click.argument("into")
@reports
@authored(_REASON)
def merge(name: str, into: str, author: "Author") -> Output:
    """Make one instrument part of another. Its name stays as an alias."""
    from georel_core.site import instrument_edits

    instrument_edits.merge(opened(), name, into, author)
    return done(f"{name} is now part of {into}. If its readings start from another zero, rebase it.")


@click.command()
@click.argument("name")
@click.option("--from", "time", type=Time(), required=True, help="Readings from this time on have the new zero.")
@reports
@authored(_REASON)
def rebase(name: str, time: datetime, author: "Author") -> Output:
    """Record that a point was replaced or re-zeroed. Its movement carries forward."""
    from georel_core.site import instrument_edits

    instrument_edits.rebase(opened(), name, time, author)
    return done(f"{name}: its first reading from {when(time)} continues from its last one before.")
