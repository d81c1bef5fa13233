"""Case files on the command line, and ``georel example``."""

from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import click

from georel_core.base.paths import app_folder
from georel_core.cli.output import Output, reports

if TYPE_CHECKING:
    from georel_core.base.case import Case

C = TypeVar("C", bound="Case")
CASE = click.argument("file", metavar="CASE")
SEED = click.option("--seed", default=0, show_default=True, type=click.IntRange(0))


def load_case(model: type[C], file: str) -> C:
    from georel_core.readers.cases import read_case
    from georel_core.readers.files import load

    return read_case(model, file, load(Path(file)))


@click.command()
@click.argument("name", type=click.Choice(["tunnel", "slope", "plan", "buildings", "excavation", "back-analysis"]))
@reports
def example(name: str) -> Output:
    """Print a commented case to start from."""
    text = (app_folder() / "data" / f"{name}.toml").read_text(encoding="utf-8")
    return Output(lambda: {"name": name, "toml": text}, text.splitlines)
