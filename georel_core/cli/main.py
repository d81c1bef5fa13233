"""The command group. With no command it opens the dashboard."""

import runpy
import socket
import sys

import click

from georel_core import __version__
from georel_core.base.paths import app_folder
from georel_core.cli.read import read
from georel_core.cli.wall import wall


@click.group(invoke_without_command=True, context_settings={"help_option_names": ["-h", "--help"]})
@click.option(
    "--port", type=click.IntRange(1, 65535), help="Port of the dashboard [default: the first free from 8501]."
)
@click.option("--no-browser", is_flag=True, help="Do not open a browser.")
@click.version_option(__version__, prog_name="georel")
@click.pass_context
def main(context: click.Context, port: int | None, no_browser: bool) -> None:
    """Open the GeoRel dashboard, or run one of its analyses as a command."""
    if context.invoked_subcommand is None:
        _open_dashboard(port, no_browser)
    elif port or no_browser:
        raise click.UsageError("--port and --no-browser are for the dashboard, and have no effect on a command.")


def _open_dashboard(port: int | None, no_browser: bool) -> None:
    sys.argv = ["streamlit", "run", str(app_folder() / "app.py")]
    if no_browser:
        sys.argv += ["--server.headless", "true"]
    if port is not None:
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", port)) == 0:
                raise click.UsageError(f"port {port} is in use. Choose another with --port.")
        sys.argv += ["--server.port", str(port)]
    runpy.run_module("streamlit", run_name="__main__")  # in this process, so that one signal stops it


main.add_command(read)
main.add_command(wall)
