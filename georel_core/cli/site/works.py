"""The site's bores and assets."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from georel_core.cli.output import Output, reports
from georel_core.cli.site.shared import authored, done, opened

if TYPE_CHECKING:
    from georel_core.site.changes import Author


@click.command()
@click.argument("case", type=click.Path(dir_okay=False, path_type=Path))
@click.option(
    "--keep", "name", metavar="NAME", help="Also keep the drive under this name, to follow the site's points."
)
@click.option("--acceptable", type=click.FloatRange(0, 1), default=0.05, show_default=True, help="For --keep.")
@reports
@authored("Set from the command line")
def works(case: Path, name: str | None, acceptable: float, author: "Author") -> Output:
    """Store the bores, zones and assets of a drive's case, in place of those that the site has."""
    from georel_core.analyses.drive import Drive, DriveOptions
    from georel_core.analyses.frame.context import Context
    from georel_core.analyses.frame.keeping import keep
    from georel_core.analyses.frame.running import load_case
    from georel_core.models.drive.case import DriveCase, Works
    from georel_core.site import edits
    from georel_core.site.works import SiteWorks

    loaded = load_case(Drive, case)
    assert isinstance(loaded, DriveCase)
    site = opened(create=True)
    stored = SiteWorks.of(loaded)
    edits.set_works(site, stored, author)
    if name is not None:
        conventions = loaded.but(**dict.fromkeys(Works.model_fields, ()))
        keep(
            site,
            Drive(conventions, DriveOptions(from_site=True, site_works=True), Context(site)),
            name,
            acceptable,
            author,
        )
    return done(f"The site's works and assets are {stored.text}.")
