"""``georel example``."""

import click

from georel_core.analyses.frame import registry
from georel_core.base.errors import InputError
from georel_core.cli.output import Output, reports


@click.command()
@click.argument("name")
@reports
def example(name: str) -> Output:
    """Print a commented case to start from. NAME is that of a command which takes a case."""
    text = registry.find(name).example_toml()
    if text is None:
        offered = [analysis.name for analysis in registry.every() if analysis.example_toml()]
        raise InputError(f"{name} has no case of its own. These have: {', '.join(offered)}.")
    return Output(lambda: {"name": name, "toml": text}, text.splitlines)
