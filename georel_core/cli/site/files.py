"""Files that leave a site or come back to it: reports, AGS4 and backups."""

from datetime import datetime
from pathlib import Path

import click

from georel_core.base.errors import InputError
from georel_core.base.paths import write_file
from georel_core.cli.output import Output, reports
from georel_core.cli.site.shared import at_option, done, opened

_FILE = click.Path(dir_okay=False, path_type=Path)


@click.command()
@click.option("--out", "outs", required=True, multiple=True, type=_FILE, help=".pdf, .html or .xlsx; may be repeated.")
@at_option
@click.option("--issue", "issuing", is_flag=True, help="Number the report and freeze it. Without this it is a draft.")
@click.option("--by", metavar="NAME", help="Who issues it [default: your login name].")
@click.option("--number", type=click.IntRange(1), help="Write out a report that was issued earlier.")
@reports
def report(outs: tuple[Path, ...], at: datetime | None, issuing: bool, by: str | None, number: int | None) -> Output:
    """Write the client's report."""
    from georel_core.report import make
    from georel_core.site.changes import Author
    from georel_core.site.database import explained, login_name
    from georel_core.site.reports import FORMATS, issued_file

    kinds = {out: out.suffix.lower().removeprefix(".") for out in outs}
    for out, kind in kinds.items():
        if kind not in FORMATS:
            raise InputError("--out must end in .pdf, .html or .xlsx.", str(out))
        with explained(out):
            out.parent.mkdir(parents=True, exist_ok=True)
    if (number and (at or issuing)) or (by and not issuing):
        raise InputError("--at and --issue have no effect with --number, nor --by without --issue.")
    site = opened()
    if issuing:
        number = make.issue(site, Author(by or login_name()), at)
    wanted = tuple(kinds.values())
    made = {kind: issued_file(site, number, kind) for kind in wanted} if number else make.draft(site, wanted, at)
    for out, kind in kinds.items():
        write_file(out, made[kind])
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
@click.argument("file", type=_FILE)
@reports
def backup(file: Path) -> Output:
    """Copy the whole site to one file."""
    from georel_core.site.backup import back_up

    back_up(opened(), file)
    return done(f"Backed up to {file}.", file=str(file))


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
