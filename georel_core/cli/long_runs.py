"""The flags of a long run, and its progress on standard error."""

import sys
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from georel_core.base.text import time_left
from georel_core.jobs.executors import MOST_WORKERS

if TYPE_CHECKING:
    from georel_core.base.case import Case


def where(command: Callable[..., Any]) -> Callable[..., Any]:
    workers = click.option(
        "--workers", type=click.IntRange(1, MOST_WORKERS), help="Local processes [default: all cores]."
    )
    return workers(click.option("--cluster", metavar="ADDRESS", help="Or a Dask scheduler.")(command))


def run_or_stored(
    task: str, case: "Case", workers: int | None, cluster: str | None, **settings: Any
) -> tuple[Any, bool]:
    """The stored result if the example has one, unless a place to run is named; and whether it is stored."""
    from georel_core.jobs.stored import stored_result
    from georel_core.jobs.tasks import Request

    found = None if workers or cluster else stored_result(Request.of(task, case, **settings))
    return (run(task, case, workers, cluster, **settings), False) if found is None else (found, True)


def run(task: str, case: "Case", workers: int | None, cluster: str | None, **settings: Any) -> Any:
    """A terminal gets one line that changes; a log gets a line now and then."""
    from georel_core.jobs.running import run_here
    from georel_core.jobs.tasks import Request

    watched, shown = sys.stderr.isatty(), time.monotonic()

    def report(share: float, seconds_left: float | None) -> None:
        nonlocal shown
        if time.monotonic() > shown + (0.5 if watched else 15):
            shown = time.monotonic()
            click.echo(f"{share:4.0%} {time_left(seconds_left):<30}" + "\r" * watched, err=True, nl=not watched)

    try:
        return run_here(Request.of(task, case, workers, cluster, **settings), report)
    except KeyboardInterrupt:
        click.echo("\nStopped. The same command will go on from here.", err=True)
        sys.exit(130)
    finally:
        click.echo(f"{' ' * 36}\r" * watched, err=True, nl=False)
