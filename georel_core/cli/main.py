"""The command group. With no command it opens the dashboard."""

import os
import runpy
import socket
import sys
from pathlib import Path
from typing import Any

import click

from georel_core import __version__
from georel_core.analyses.frame import registry
from georel_core.base.errors import InputError
from georel_core.base.paths import app_folder
from georel_core.cli.example import example
from georel_core.cli.read import read
from georel_core.cli.site import site
from georel_core.jobs.executors import CLUSTER_VARIABLE


class _Commands(click.Group):
    """Each analysis is a command too, made only when it is asked for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted([*self.commands, *registry.names()])

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in registry.names():
            return self.commands.get(cmd_name)
        from georel_core.cli.analysis import command_for

        return command_for(registry.find(cmd_name))


@click.group(
    cls=_Commands,
    commands=[example, read, site],
    invoke_without_command=True,
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.option(
    "--port", type=click.IntRange(1, 65535), help="Port of the dashboard [default: the first free from 8501]."
)
@click.option("--site", "folder", type=click.Path(file_okay=False, path_type=Path), help="The site to open or start.")
@click.option("--no-browser", is_flag=True, help="Do not open a browser.")
@click.option("--cluster", metavar="ADDRESS", help="A Dask scheduler for the dashboard's long runs.")
@click.option("--host", "hosts", multiple=True, metavar="NAME", help="The name that a proxy serves it under.")
@click.option("--demonstration", is_flag=True, help="Give each visitor a throwaway synthetic site, and no stored one.")
@click.version_option(__version__, prog_name="georel")
@click.pass_context
def main(context: click.Context, **flags: Any) -> None:
    """Open the GeoRel dashboard, or run one of its analyses as a command."""
    if context.invoked_subcommand is None:
        _open_dashboard(**flags)
    elif any(flags.values()):
        raise click.UsageError("flags before a command's name are for the dashboard, and have no effect on a command.")


def _open_dashboard(
    folder: Path | None,
    port: int | None,
    no_browser: bool,
    cluster: str | None,
    hosts: tuple[str, ...],
    demonstration: bool,
) -> None:
    if demonstration and folder is not None:
        raise click.UsageError("--site has no effect with --demonstration, which reaches no stored site.")
    if demonstration:
        from georel_core.site.visitors import DEMONSTRATION_VARIABLE

        os.environ[DEMONSTRATION_VARIABLE] = "1"
    if cluster:
        os.environ[CLUSTER_VARIABLE] = cluster
    if folder is not None:
        from georel_core.site.database import Site
        from georel_core.site.home import SITE_VARIABLE

        try:
            os.environ[SITE_VARIABLE] = str(Site(folder, create=True).folder)
        except InputError as error:
            raise click.UsageError(str(error)) from None
    sys.argv = ["streamlit", "run", str(app_folder() / "app.py")]
    if demonstration:  # where no backup is restored
        from georel_core.readers.limits import MAX_MEGABYTES

        sys.argv += ["--server.maxUploadSize", str(MAX_MEGABYTES)]
    if hosts:
        for host in (*hosts, "localhost", "127.0.0.1"):
            sys.argv += ["--server.allowedHosts", host]
    if no_browser:
        sys.argv += ["--server.headless", "true"]
    if port is not None:
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", port)) == 0:
                raise click.UsageError(f"port {port} is in use. Choose another with --port.")
        sys.argv += ["--server.port", str(port)]
    runpy.run_module("streamlit", run_name="__main__")  # in this process, so that one signal stops it
