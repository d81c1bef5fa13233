"""Files that leave a site or come back to it: reports, AGS4 and backups."""

from datetime import datetime
from pathlib import Path
from typing import Any

import click

from georel_core.base.errors import InputError
from georel_core.base.paths import write_file, write_files
from georel_core.cli.output import Output, reports
from georel_core.cli.reader_flags import Time
from georel_core.cli.site.shared import at_option, done, opened

_FILE = click.Path(dir_okay=False, path_type=Path)


@click.command()
@click.option("--out", "outs", required=True, multiple=True, type=_FILE, help=".pdf, .html or .xlsx; may be repeated.")
@at_option
@click.option("--issue", "issuing", is_flag=True, help="Number the report and freeze it. Without this it is a draft.")
@click.option("--by", metavar="NAME", help="Who issues it [default: your login name].")
@click.option("--number", type=click.IntRange(1), help="Write out a report that was issued earlier.")
@click.option("--full/--no-full", default=None, help="Append a sheet for every instrument.")
@click.option("--only", metavar="NAME", help="Limit it to one group or asset.")
@click.option("--from", "start", type=Time(), help="The start of its period [default: the last report].")
@click.option("--commentary", metavar="TEXT", help="The engineer's, for page one.")
@click.option("--prepared-by", metavar="NAME")
@click.option("--checked-by", metavar="NAME")
@click.option("--approved-by", metavar="NAME")
@reports
def report(
    outs: tuple[Path, ...], at: datetime | None, issuing: bool, by: str | None, number: int | None, **choices: Any
) -> Output:
    """Write the client's report. What is not given is as it was last chosen."""
    from georel_core.report import make
    from georel_core.site.changes import Author
    from georel_core.site.database import explained, login_name
    from georel_core.site.packs import pack_for
    from georel_core.site.reports import FORMATS, issued_file

    kinds = {out: out.suffix.lower().removeprefix(".") for out in outs}
    for out, kind in kinds.items():
        if kind not in FORMATS:
            raise InputError("--out must end in .pdf, .html or .xlsx.", str(out))
        with explained(out):
            out.parent.mkdir(parents=True, exist_ok=True)
    if (number and (at or issuing)) or (by and not issuing):
        raise InputError("--at and --issue have no effect with --number, nor --by without --issue.")
    given = {name: value for name, value in choices.items() if value is not None}
    if number and given:
        raise InputError("an issued report is frozen, so --number takes no other choice.")
    site = opened()
    pack = pack_for(site, given.get("only", "")).but(**given)

    def write(made: dict[str, bytes]) -> None:
        write_files({out: made[kind] for out, kind in kinds.items()})

    if issuing:
        number = make.issue(site, Author(by or login_name()), at, write, pack, "xlsx" in kinds.values())
    elif number:
        write({kind: issued_file(site, number, kind) for kind in kinds.values()})
    else:
        write(make.draft(site, tuple(kinds.values()), at, pack))
    names = [str(out) for out in outs]
    return done(
        f"Wrote {f'report {number}' if number else 'a draft'} to {', '.join(names)}.", files=names, number=number
    )


@click.command()
@click.argument("file", type=_FILE)
@at_option
@reports
def export(file: Path, at: datetime | None) -> Output:
    """Write the readings as an AGS4 file."""
    from georel_core.report.ags import to_ags

    if file.suffix.lower() != ".ags":
        raise InputError("the file's name must end in .ags.", str(file))
    write_file(file, to_ags(opened(), at))
    return done(f"Wrote {file}.", file=str(file))


@click.command()
@click.argument("file", metavar="FILE_OR_FOLDER", type=click.Path(path_type=Path))
@click.option(
    "--keep", type=click.IntRange(1), metavar="N", help="Add a dated backup to a folder, and keep the last N."
)
@reports
def backup(file: Path, keep: int | None) -> Output:
    """Copy the whole site to one file, which is checked before it replaces anything."""
    from georel_core.site.backup import back_up, back_up_dated, note_backup

    site = opened()
    removed: list[Path] = []
    if keep is not None:
        file, removed = back_up_dated(site, file, keep)
    elif file.is_dir():
        raise InputError("this is a folder. Name a file, or say how many dated backups to keep (--keep).", str(file))
    else:
        back_up(site, file)
    note_backup(site, file)
    return done(f"Backed up to {file}.", file=str(file), removed=list(map(str, removed)))


@click.command()
@click.argument("file", type=_FILE)
@click.option("--replace", is_flag=True, help="Replace a site that is there, after backing it up beside itself.")
@click.pass_obj
@reports
def restore(folder: Path, file: Path, replace: bool) -> Output:
    """Make the site from a backup."""
    from georel_core.site import backup as backups

    saved = backups.restore(file, folder, replace)
    if saved is None:
        return done(f"Restored {file} to {folder}.", replaced=None)
    return done(f"Restored {file} to {folder}. The site that was there is in {saved}.", replaced=str(saved))
