"""``georel site DIR ...``: a stored site, for scripts and schedulers."""

from pathlib import Path

import click

from georel_core.cli.site import daily, files, imports, record, register, setup, watching, works


@click.group()
@click.argument("folder", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
@click.pass_context
def site(context: click.Context, folder: Path) -> None:
    """Work with the site in the folder DIR."""
    context.obj = folder


for module in (daily, files, imports, record, register, setup, watching, works):
    for command in vars(module).values():
        if isinstance(command, click.Command):
            site.add_command(command)
