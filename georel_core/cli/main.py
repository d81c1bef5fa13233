"""The command group. With no command it opens the dashboard."""

import os
import runpy
import socket
import sys
from pathlib import Path

import click

from georel_core import __version__
from georel_core.base.errors import InputError
from georel_core.base.paths import app_folder
from georel_core.cli.read import read
from georel_core.cli.site import site
from georel_core.cli.tunnel import example, soi, tunnel
from georel_core.cli.wall import wall


@click.group(invoke_without_command=True, context_settings={"help_option_names": ["-h", "--help"]})
@click.option(
    "--port", type=click.IntRange(1, 65535), help="Port of the dashboard [default: the first free from 8501]."
)
@click.option("--site", "folder", type=click.Path(file_okay=False, path_type=Path), help="The site to open or start.")
@click.option("--no-browser", is_flag=True, help="Do not open a browser.")
@click.version_option(__version__, prog_name="georel")
@click.pass_context
def main(context: click.Context, folder: Path | None, port: int | None, no_browser: bool) -> None:
    """Open the GeoRel dashboard, or run one of its analyses as a command."""
    if context.invoked_subcommand is None:
        _open_dashboard(folder, port, no_browser)
    elif folder or port or no_browser:
        raise click.UsageError(
            "--site, --port and --no-browser are for the dashboard, and have no effect on a command."
        )


def _open_dashboard(folder: Path | None, port: int | None, no_browser: bool) -> None:
    if folder is not None:
        from georel_core.site.database import Site
        from georel_core.site.home import SITE_VARIABLE

        try:
            os.environ[SITE_VARIABLE] = str(Site(folder, create=True).folder)
        except InputError as error:
            raise click.UsageError(str(error)) from None
    sys.argv = ["streamlit", "run", str(app_folder() / "app.py")]
    if no_browser:
        sys.argv += ["--server.headless", "true"]
    if port is not None:
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", port)) == 0:
                raise click.UsageError(f"port {port} is in use. Choose another with --port.")
        sys.argv += ["--server.port", str(port)]
    runpy.run_module("streamlit", run_name="__main__")  # in this process, so that one signal stops it


for command in (read, wall, site, tunnel, soi, example):
    main.add_command(command)
