"""An analysis as a command. Its flags are the fields of its options."""

import sys
import time
from collections.abc import Callable
from datetime import datetime
from typing import Any

import click
from pydantic.fields import FieldInfo

from georel_core.analyses.frame.analysis import Analysis
from georel_core.analyses.frame.context import Context
from georel_core.analyses.frame.options import Flag
from georel_core.analyses.frame.running import load_case, run_flags, takes_files
from georel_core.base.fields import alternatives, choices_of, item_of, mark_of, members_of
from georel_core.base.running import Progress
from georel_core.base.text import printable, time_left
from georel_core.cli.output import Output, reports
from georel_core.cli.reader_flags import Time, reader_flags
from georel_core.jobs.tasks import Request, Task
from georel_core.readers.options import ReadOptions


class _Terminal(Context):
    """Progress goes to standard error: one line that changes for a terminal, and a line now and then for a log."""

    def __init__(self) -> None:
        super().__init__()
        self._watched = sys.stderr.isatty()
        self._shown = time.monotonic()

    def progress(self, label: str) -> Progress | None:
        if not self._watched:
            return None
        return lambda share: click.echo(f"\r{printable(label)}: {share:4.0%}", err=True, nl=share >= 1)

    def report(self, share: float, seconds_left: float | None) -> None:
        if time.monotonic() > self._shown + (0.5 if self._watched else 15):
            self._shown = time.monotonic()
            end = "\r" if self._watched else "\n"
            click.echo(f"{share:4.0%} {time_left(seconds_left):<30}{end}", err=True, nl=False)

    def carry_out(self, request: Request, task: Task) -> Any:
        try:
            return super().carry_out(request, task)
        except KeyboardInterrupt:
            click.echo("\nStopped. The same command will go on from here.", err=True)
            sys.exit(130)
        finally:
            if self._watched:
                click.echo(f"{' ' * 36}\r", err=True, nl=False)


def command_for(analysis: type[Analysis[Any, Any]]) -> click.Command:
    """``georel NAME [CASE] FLAGS``, with ``--json`` and, if it takes files, the reader flags."""

    def run(case: str | None = None, options: ReadOptions | None = None, **flags: Any) -> Output:
        loaded = None if case is None else load_case(analysis, case)
        result = run_flags(analysis, loaded, flags, options or ReadOptions(), _Terminal())
        return Output(result.document, result.lines)

    callback = reports(reader_flags(run) if takes_files(analysis) else run)
    for name, field in reversed(analysis.options_type.flags().items()):
        callback = _parameter(name, field)(callback)
    if analysis.takes_case():
        callback = click.argument("case")(callback)
    return click.command(analysis.name, help=analysis.__doc__)(callback)


def _parameter(name: str, field: FieldInfo) -> Callable[[Any], Any]:
    flag = mark_of(field, Flag) or Flag()
    item = item_of(field.annotation)
    if flag.argument:
        return click.argument(name, metavar=flag.metavar, nargs=1 if item is None else -1, required=True)
    spelling = f"--{name.replace('_', '-')}"
    text = flag.help or (f"{field.title}." if field.title else None)
    if alternatives(field.annotation) == [bool]:
        if field.default:
            return click.option(f"{spelling}/--no-{spelling[2:]}", default=True, help=text)
        return click.option(spelling, is_flag=True, default=field.default, help=text)
    settings: dict[str, Any] = {"required": flag.required or field.is_required()}
    if not settings["required"] and item is None and field.default is not None:
        settings = {"default": field.default, "show_default": True}
    kind = _type(field.annotation if item is None else item)
    return click.option(spelling, type=kind, multiple=item is not None, metavar=flag.metavar, help=text, **settings)


def _type(annotation: Any) -> Any:
    if members_of(annotation):
        return tuple(map(_type, members_of(annotation)))
    if choices_of(annotation):
        return click.Choice(choices_of(annotation), case_sensitive=False)
    kind = alternatives(annotation)[0]
    if kind is datetime:
        return Time()
    return kind if kind in (int, float) else str
