"""The flags that answer what a file leaves open, on every command that takes readings."""

import functools
from collections.abc import Callable
from datetime import UTC, datetime, tzinfo
from typing import Any

import click


class Time(click.ParamType):
    """An ISO 8601 date or time."""

    name = "time"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> datetime:
        """One that has a zone is put on the clock of the command's site. With no site, it becomes UTC."""
        from georel_core.base.times import without_zone

        try:
            time = datetime.fromisoformat(value)
            return without_zone(time, _clock(ctx)) if time.tzinfo else time
        except (ValueError, OverflowError):
            self.fail(f"'{value}' is not a time such as 2026-03-04 or 2026-03-04T09:30.", param, ctx)


def _clock(context: click.Context | None) -> tzinfo | None:
    from georel_core.base.errors import InputError
    from georel_core.site.database import Site

    if context is None or context.obj is None:
        return UTC
    try:
        return Site(context.obj).clock
    except InputError:  # it is yet to be made, and will have this machine's
        return None


def _choice(*choices: str) -> click.Choice[str]:
    return click.Choice(choices, case_sensitive=False)


_FLAGS: dict[str, dict[str, Any]] = {
    "date-order": {"type": _choice("dmy", "mdy", "ymd"), "help": "How to read 03/04/2026."},
    "decimal": {"type": _choice("point", "comma"), "help": "How to read 1,234."},
    "unit": {"help": "Unit of the readings: mm, cm, m, in, ft, kPa, psi..."},
    "depth-unit": {"type": _choice("m", "ft"), "help": "Unit of the depths."},
    "probe-constant": {"type": float, "metavar": "K", "help": "Raw reading = K sin(tilt)."},
    "column": {"metavar": "NAME", "help": "The column, or the logger's chain, to read."},
    "encoding": {"help": "Text encoding, such as cp1250."},
    "values": {"type": _choice("cumulative", "incremental"), "help": "What the displacements are."},
    "fixed-end": {"type": _choice("toe", "top"), "help": "The end that is taken as still [default: toe]."},
    "gauge-length": {"type": float, "metavar": "M", "help": "Length of each in-place sensor's gauge."},
    "sensor-depths": {"metavar": "D1,D2,...", "help": "Depths of the sensors, in the order of their numbers."},
    "chain-depths": {"multiple": True, "metavar": "CHAIN=D1,D2,...", "help": "The same for one chain of several."},
    "name": {"help": "The instrument [default: the name in the file, else the file's stem]."},
    "time": {"type": Time(), "help": "Time of an undated survey, or day 0 of a file that counts days."},
    "zero": {"type": _choice("first", "file"), "help": "Count movement from the first survey, or as in the file."},
    "vertical": {"type": _choice("depth", "elevation"), "help": "What a column called Level holds."},
    "azimuth": {"type": _choice("north", "east"), "help": "Clockwise from north, or anticlockwise from east."},
    "top-elevation": {"type": float, "metavar": "M", "help": "Elevation of depth zero."},
    "sheet": {"multiple": True, "metavar": "NAME", "help": "A workbook's sheet to read, or all. May be repeated."},
    "read-as": {"type": _choice("inclinometer", "series"), "help": "What a table with a depth or a level holds."},
    "name-column": {"metavar": "NAME", "help": "The column that names each row's point, or none."},
    "large-movement": {"type": _choice("real"), "help": "A casing really has moved by over 2 m."},
    "which-casing": {
        "metavar": "same|new|skip|NAME",
        "help": "Whose a survey is, if its name and shape leave a doubt.",
    },
    "logger-zone": {"metavar": "ZONE", "help": "Zone of a clock that is not the site's: UTC, UTC+1, Europe/Paris."},
    "map": {"multiple": True, "metavar": "ROLE=COLUMN", "help": "Map an unknown layout: depth=1, a=2, time=Day..."},
    "override": {"is_flag": True, "help": "Let these flags win over what the file states."},
}


def reader_flags(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the flags, and hand them to the command as one ``options`` argument."""

    @functools.wraps(command)
    def run(*args: Any, **kwargs: Any) -> Any:
        from georel_core.readers.options import ReadOptions

        flags = {name: kwargs.pop(name) for name in (flag.replace("-", "_") for flag in _FLAGS)}
        override = flags.pop("override")
        given = {name: value for name, value in flags.items() if value not in (None, ())}
        if "map" in given:
            given["map"] = {role.lower(): column for role, column in _pairs(given["map"], "--map").items()}
        if "chain_depths" in given:
            given["chain_depths"] = {
                k: v.split(",") for k, v in _pairs(given["chain_depths"], "--chain-depths").items()
            }
        return command(*args, options=ReadOptions.checked(**given, override=[*given] if override else []), **kwargs)

    for flag, settings in reversed(_FLAGS.items()):
        run = click.option(f"--{flag}", **settings)(run)
    return run


def table_flags(command: Callable[..., Any]) -> Callable[..., Any]:
    """The same for a table that holds no readings, with only the flags that say how it is written."""
    flags = ("date-order", "decimal", "encoding")

    @functools.wraps(command)
    def run(*args: Any, **kwargs: Any) -> Any:
        from georel_core.readers.options import ReadOptions

        given = {name: kwargs.pop(name) for name in (flag.replace("-", "_") for flag in flags)}
        return command(*args, options=ReadOptions.checked(**given), **kwargs)

    for flag in reversed(flags):
        run = click.option(f"--{flag}", **_FLAGS[flag])(run)
    return run


def _pairs(texts: tuple[str, ...], flag: str) -> dict[str, str]:
    for text in texts:
        if "=" not in text:
            raise click.BadParameter(f"'{text}' needs the form NAME=VALUE.", param_hint=flag)
    return {key.strip(): value.strip() for key, _, value in (text.partition("=") for text in texts)}
