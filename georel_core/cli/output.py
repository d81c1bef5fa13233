"""What every command prints, and how it ends: 0 done, 2 bad input, 3 a question."""

import functools
import io
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import click

from georel_core.analyses.frame.output import to_json
from georel_core.base.errors import BadRows, InputError, Question
from georel_core.base.text import printable


@dataclass(frozen=True)
class Output:
    """A command's result in both forms; only the one that is asked for is built."""

    document: Callable[[], dict[str, Any]]
    lines: Callable[[], Iterable[str]]
    exit_code: int = 0

    def text(self, as_json: bool) -> str:
        """What goes to standard output."""
        if as_json:
            return to_json(self.document())
        return "\n".join(map(printable, self.lines()))


def reports(command: Callable[..., Output]) -> Callable[..., None]:
    """Give a command ``--json``, and turn bad input and questions into their messages and exit codes."""

    @click.option("--json", "as_json", is_flag=True, help="Print one JSON document and nothing else.")
    @functools.wraps(command)
    def run(*args: Any, as_json: bool, **kwargs: Any) -> None:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")
        try:
            output = command(*args, **kwargs)
            text = output.text(as_json)
        except (InputError, Question) as stop:
            output = _stopped(stop)
            text = output.text(as_json)
        if text:
            click.echo(text)
        if output.exit_code:
            sys.exit(output.exit_code)

    return run


def _stopped(stop: InputError | Question) -> Output:
    if isinstance(stop, Question):
        warn(f"Question: {stop.with_flag}")
        return Output(lambda: {"question": question_document(stop)}, list, 3)
    if isinstance(stop, BadRows):
        for error in stop.errors:
            warn(f"Error: {error}")
        warn("Nothing was changed.")
        rows = [{"row": error.row, "message": str(error)} for error in stop.errors]
        return Output(
            lambda: {"error": {"file": stop.file, "row": stop.row, "message": str(stop), "rows": rows}}, list, 2
        )
    warn(f"Error: {stop}")
    return Output(lambda: {"error": {"file": stop.file, "row": stop.row, "message": str(stop)}}, list, 2)


def warn(text: str) -> None:
    """Print a line on standard error."""
    click.echo(printable(text), err=True)


def question_document(question: Question) -> dict[str, Any]:
    """A question as JSON, with the flag that answers it."""
    return {"file": question.file, "flag": question.flag, "choices": [*question.choices], "message": question.with_flag}
