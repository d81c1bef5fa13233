"""What an analysis is given besides its case. One model serves as the flags, the keywords and the page's choices."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Self

from pydantic import Field
from pydantic.fields import FieldInfo

from georel_core.base.case import Case
from georel_core.base.errors import InputError
from georel_core.base.fields import Rare, item_of, mark_of, members_of, model_in
from georel_core.jobs.executors import MOST_WORKERS
from georel_core.readers.options import ReadOptions


class InputFile(Case):
    """A file by the hash of its bytes, with the answers to its questions. The run's context has the bytes."""

    name: str
    sha256: str = Field(pattern="^[0-9a-f]{64}$")
    options: ReadOptions = ReadOptions()

    @classmethod
    def of(cls, name: str, data: bytes, options: ReadOptions | None = None) -> "InputFile":
        """The record of these bytes."""
        return cls(name=name, sha256=hashlib.sha256(data).hexdigest(), options=options or ReadOptions())


@dataclass(frozen=True)
class Flag:
    """How a field appears in a command. Without this mark it is an optional flag, with its title as its help."""

    metavar: str | None = None
    help: str | None = None
    argument: bool = False
    required: bool = False


@dataclass(frozen=True)
class NoFlag:
    """Marks a field that a command lacks, because it needs a site or a page."""


Seed = Annotated[int, Rare(), Field(ge=0, title="Seed")]
Triggers = Annotated[
    tuple[Annotated[float, Field(gt=0, lt=1)], ...],
    Flag("P", "A probability to find the reading for [default: 0.01, 0.1 and 0.5]."),
]


class Options(Case):
    """A field is a flag of the same name, a keyword in Python, and, if it has a title, a widget on the page."""

    @classmethod
    def from_flags(cls, flags: Mapping[str, Any], load: Callable[[Any], list[InputFile]]) -> Self:
        """``load`` reads a file's flag. A flag that may be repeated also takes a single value."""
        fields = {}
        for name, value in flags.items():
            field = cls.model_fields.get(name)
            if field is not None and value is not None:
                value = _as_field(field, value, load)
            if value is not None:
                fields[name] = value
        return cls.from_fields(fields)

    @classmethod
    def flags(cls) -> dict[str, FieldInfo]:
        """The fields that a command has."""
        return {name: field for name, field in cls.model_fields.items() if mark_of(field, NoFlag) is None}

    @property
    def input_files(self) -> list[InputFile]:
        """Every file among its values."""
        files = []
        for _, value in self:
            values = value if isinstance(value, tuple) else (value,)
            files += [item for item in values if isinstance(item, InputFile)]
        return files


class LongRunOptions(Options):
    """Where a long run goes."""

    workers: Annotated[int | None, Flag(help="Local processes [default: all cores].")] = Field(
        None, ge=1, le=MOST_WORKERS
    )
    cluster: Annotated[str | None, Flag("ADDRESS", "Or a Dask scheduler.")] = None


def holds_files(field: FieldInfo) -> bool:
    """Whether the field is a file, or several."""
    return InputFile in (model_in(field.annotation), model_in(item_of(field.annotation)))


def _only(files: list[InputFile], given: Any) -> InputFile:
    if len(files) > 1:
        raise InputError(f"it holds {len(files):,} files, and one is needed.", str(given))
    return files[0]


def _as_field(field: FieldInfo, value: Any, load: Callable[[Any], list[InputFile]]) -> Any:
    item = item_of(field.annotation)
    if item is None:
        return _only(load(value), value) if holds_files(field) else value
    if holds_files(field):
        return [file for given in (value if isinstance(value, list | tuple) else [value]) for file in load(given)]
    if hasattr(value, "tolist"):
        value = value.tolist()
    if not isinstance(value, list | tuple | range):
        return [value]
    is_one_pair = members_of(item) and value and not isinstance(value[0], list | tuple)
    return [value] if is_one_pair else list(value)
