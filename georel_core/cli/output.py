"""What every command prints, and how it ends: 0 done, 2 bad input, 3 a question."""

import functools
import io
import json
import math
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import click

from georel_core.base.errors import InputError, Question
from georel_core.base.paths import replacing


@dataclass(frozen=True)
class Output:
    """A command's result in both forms; only the one that is asked for is built."""

    document: Callable[[], dict[str, Any]]
    lines: Callable[[], Iterable[str]]
    exit_code: int = 0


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
        except InputError as error:
            warn(f"Error: {error}")
            about = {"error": {"file": error.file, "row": error.row, "message": str(error)}}
            output = Output(lambda: about, list, 2)
        except Question as question:
            warn(f"Question: {question.with_flag}")
            asked = {"question": question_document(question)}
            output = Output(lambda: asked, list, 3)
        if as_json:
            click.echo(json.dumps(output.document(), default=_plain, allow_nan=False))
        elif lines := [_printable(line) for line in output.lines()]:
            click.echo("\n".join(lines))
        if output.exit_code:
            sys.exit(output.exit_code)

    return run


def warn(text: str) -> None:
    click.echo(_printable(text), err=True)


def question_document(question: Question) -> dict[str, Any]:
    return {"file": question.file, "flag": question.flag, "choices": [*question.choices], "message": question.with_flag}


def numbers(values: Iterable[float], decimals: int = 6) -> list[float | None]:
    return [round(value, decimals) + 0.0 if math.isfinite(value) else None for value in map(float, values)]


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def table_of(rows: Sequence[Mapping[str, str]]) -> list[str]:
    return table([list(rows[0]), *(list(row.values()) for row in rows)]) if rows else []


def progress_of(label: str) -> Callable[[float], None] | None:
    """A running percentage on standard error, if someone is watching."""
    if not sys.stderr.isatty():
        return None
    return lambda share: click.echo(f"\r{_printable(label)}: {share:4.0%}", err=True, nl=share >= 1)


def _plain(value: Any) -> Any:
    return value.isoformat() if isinstance(value, datetime) else vars(value)


def _printable(text: str) -> str:
    """A name from a file must not steer the terminal."""
    return "".join(c if c.isprintable() else " " for c in text)


def write_file(path: str | Path, data: bytes) -> None:
    try:
        with replacing(Path(path)) as partial:
            partial.write_bytes(data)
    except OSError as error:
        raise InputError(f"it cannot be written: {error.strerror or error}.", str(path)) from None
