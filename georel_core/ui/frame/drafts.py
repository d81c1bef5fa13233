"""What one visitor has on one page of one site. It is kept on disk, so it outlives the page and the server."""

import hashlib
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pydantic import Field, ValidationError

from georel_core.analyses.frame.options import InputFile
from georel_core.base.case import Case
from georel_core.base.errors import InputError
from georel_core.base.paths import write_file
from georel_core.site.database import explained

_MOST_SET_ASIDE = 10
_writing = threading.RLock()


class Sheet(Case):
    """A page's values as they were typed, by key.

    ``example`` holds those that the example gave, until the visitor vouches for them. ``opened_on`` names what the page
    opened on by itself, and is None if the visitor chose it. ``own_data`` says that a file of theirs was typed in.
    """

    values: dict[str, Any] = Field(default_factory=dict)
    example: dict[str, Any] = Field(default_factory=dict)
    opened_on: str | None = None
    edited: bool = False
    own_data: bool = False


class _Sheets(Case):
    current: Sheet = Sheet(opened_on="")
    set_aside: tuple[Sheet, ...] = ()
    replacements: int = 0


class Draft:
    """Each change is made to what is on the disk at that moment, so two tabs lose none of each other's."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._sheets = self._read()

    @property
    def sheet(self) -> Sheet:
        """The one on the page."""
        return self._sheets.current

    @property
    def replacements(self) -> int:
        """How often the whole sheet has been changed for another."""
        return self._sheets.replacements

    @property
    def has_set_aside(self) -> bool:
        """Whether there is an earlier sheet to go back to."""
        return bool(self._sheets.set_aside)

    def get(self, key: str, default: Any = None) -> Any:
        """A value as it was typed."""
        return self.sheet.values.get(key, default)

    def set(self, key: str, value: Any) -> None:
        """Change one value."""
        with self._changing():
            self._keep(current=self.sheet.but(values={**self.sheet.values, key: value}, edited=True))

    def forget(self, prefix: str, keeping: tuple[str, ...] = ()) -> None:
        """Remove the values whose keys start with this, but for those that start with any of ``keeping``."""
        with self._changing():
            values = {
                key: value
                for key, value in self.sheet.values.items()
                if key.startswith(keeping) or not key.startswith(prefix)
            }
            self._keep(current=self.sheet.but(values=values))

    def replace(self, sheet: Sheet, files: Iterable[bytes] = ()) -> None:
        """Put another sheet on the page. One that was worked on is set aside, never lost."""
        with self._changing():
            for data in files:
                self._add_bytes(data)
            set_aside = self._sheets.set_aside
            if self.sheet.edited and self.sheet.values != sheet.values:
                set_aside = (self.sheet, *set_aside)[:_MOST_SET_ASIDE]
            self._keep(current=sheet, set_aside=set_aside, replacements=self.replacements + 1)
            self._remove_unused_files()

    def go_back(self) -> None:
        """To the sheet that was last set aside. The present one goes behind the others, if it was worked on."""
        with self._changing():
            if not self.has_set_aside:
                return
            previous, *others = self._sheets.set_aside
            if self.sheet.edited:
                others.append(self.sheet)
            self._keep(current=previous, set_aside=others, replacements=self.replacements + 1)

    def still_the_examples(self, keys: Iterable[str]) -> list[str]:
        """Those of the keys whose value, or any of whose rows, is as the example gave it."""
        example = self.sheet.example
        return [key for key in keys if key in example and _without(self.get(key), example[key]) != self.get(key)]

    def vouch_for_example(self) -> None:
        """The example's values are the visitor's own from now on."""
        with self._changing():
            self._keep(current=self.sheet.but(example={}, edited=True))

    def clear_example(self, keys: Iterable[str]) -> None:
        """Remove what is left of the example under these keys, and keep all that was typed."""
        with self._changing():
            cleared = {key: _without(self.get(key), self.sheet.example[key]) for key in self.still_the_examples(keys)}
            example = {key: value for key, value in self.sheet.example.items() if key not in cleared}
            self.replace(self.sheet.but(values=self.sheet.values | cleared, example=example, edited=True))

    def files(self, key: str) -> list[InputFile]:
        """The records of the files under a key."""
        return [InputFile.from_fields(fields) for fields in self.get(key) or ()]

    def set_files(self, key: str, files: Iterable[InputFile], data: Iterable[bytes] = ()) -> None:
        """Put these files under a key, with the bytes of any that are new."""
        with self._changing():
            for content in data:
                self._add_bytes(content)
            self.set(key, [file.model_dump(mode="json") for file in files])
            self._remove_unused_files()

    def data(self, file: InputFile) -> bytes:
        """A file's bytes."""
        try:
            return (self.folder / file.sha256).read_bytes()
        except OSError:
            raise InputError("it is no longer at hand. Upload it again.", file.name) from None

    @contextmanager
    def _changing(self) -> Iterator[None]:
        with _writing, explained(self.folder):
            self.folder.mkdir(parents=True, exist_ok=True)
            self._sheets = self._read()
            yield

    def _read(self) -> _Sheets:
        try:
            with _writing:
                return _Sheets.model_validate_json((self.folder / "draft.json").read_bytes())
        except (OSError, ValidationError):
            return _Sheets()

    def _keep(self, **changes: Any) -> None:
        self._sheets = self._sheets.but(**changes)
        write_file(self.folder / "draft.json", self._sheets.model_dump_json().encode())

    def _add_bytes(self, data: bytes) -> None:
        write_file(self.folder / hashlib.sha256(data).hexdigest(), data)

    def _remove_unused_files(self) -> None:
        text = self._sheets.model_dump_json()
        for file in self.folder.iterdir():
            if len(file.name) == 64 and file.name not in text:
                file.unlink(missing_ok=True)


def files_in(values: Mapping[str, Any]) -> list[InputFile]:
    """The records of the files among a sheet's values."""
    lists = [value for value in values.values() if isinstance(value, list)]
    return [
        InputFile.from_fields(item) for items in lists for item in items if isinstance(item, dict) and "sha256" in item
    ]


def _without(value: Any, example: Any) -> Any:
    """A value, less what it shares with the example's."""
    if isinstance(value, list) and isinstance(example, list):
        return [row for row in value if row not in example]
    return None if value == example else value
