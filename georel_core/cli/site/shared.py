"""What the site's commands share."""

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from georel_core.cli.output import Output
from georel_core.cli.reader_flags import Time

if TYPE_CHECKING:
    from georel_core.site.database import Site

at_option = click.option("--at", type=Time(), help="Use the readings up to this time [default: all, as of now].")


def opened(create: bool = False) -> "Site":
    from georel_core.site.database import Site

    return Site(click.get_current_context().obj, create)


def authored(
    default_reason: str = "", reason_flag: str = "--why"
) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Add --by and the reason, and hand them to the command as one ``author`` argument."""

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        @click.option("--by", metavar="NAME", help="Who, for the record [default: your login name].")
        @click.option(reason_flag, "why", default=default_reason, metavar="TEXT", help="Why, for the record.")
        @functools.wraps(command)
        def run(*args: Any, by: str | None, why: str, **kwargs: Any) -> Any:
            from georel_core.site.changes import Author
            from georel_core.site.database import login_name

            return command(*args, author=Author(login_name() if by is None else by, why), **kwargs)

        return run

    return decorate


def done(text: str, **facts: Any) -> Output:
    return Output(lambda: {"message": text, **facts}, lambda: [text])
