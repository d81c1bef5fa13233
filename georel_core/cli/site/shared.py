"""What the site's commands share."""

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from georel_core.base.errors import InputError
from georel_core.base.text import count
from georel_core.cli.output import Output, question_document, warn
from georel_core.cli.reader_flags import Time

if TYPE_CHECKING:
    from georel_core.site.database import Site
    from georel_core.site.incoming import Outcome
    from georel_core.site.messages.sending import Mailing

Command = Callable[..., Any]
at_option = click.option("--at", type=Time(), help="Use the readings up to this time [default: all, as of now].")


def opened(create: bool = False) -> "Site":
    """The site that the command line names."""
    from georel_core.site.database import Site

    return Site(click.get_current_context().obj, create)


def authored(default_reason: str = "", reason_flag: str = "--why") -> Callable[[Command], Command]:
    """For a command that changes the site. It gets --by and the reason as one ``author``; kept analyses then follow."""

    def decorate(command: Command) -> Command:
        @click.option("--by", metavar="NAME", help="Who, for the record [default: your login name].")
        @click.option(reason_flag, "why", default=default_reason, metavar="TEXT", help="Why, for the record.")
        @functools.wraps(command)
        def run(*args: Any, by: str | None, why: str, **kwargs: Any) -> Any:
            from georel_core.analyses.frame.following import follow
            from georel_core.site.changes import Author
            from georel_core.site.database import login_name

            output = command(*args, author=Author(login_name() if by is None else by, why), **kwargs)
            follow(opened())
            return output

        return run

    return decorate


def done(text: str, **facts: Any) -> Output:
    """One line, which is the ``message`` of the JSON."""
    return Output(lambda: {"message": text, **facts}, lambda: [text])


def stops_of(outcomes: list["Outcome"]) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """The files' errors and their questions, as JSON. Each goes to the error stream too."""
    failed = []
    asked = []
    for outcome in outcomes:
        stop = outcome.stop or outcome.held
        if isinstance(stop, InputError):
            failed.append({"file": outcome.file, "message": str(stop)})
            warn(f"Error: {stop}")
        elif stop is not None:
            asked.append({**question_document(stop), "file": outcome.file})
            warn(f"Question: {stop.with_flag}")
    return failed, asked


def mail_lines(mailing: "Mailing | None") -> list[str]:
    """What was sent. A failure goes to the error stream."""
    if mailing is None:
        return []
    if mailing.error:
        warn(f"Mail: {mailing.error}. {count(mailing.waiting, 'alarm')} will be tried again on the next run.")
    return [f"{count(mailing.sent, 'alarm')} sent."]
