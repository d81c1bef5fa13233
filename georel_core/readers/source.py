"""One file while it is being read: the answers given, and what we tell the user about it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import PureWindowsPath
from typing import Any

from georel_core.base.errors import InputError, Question
from georel_core.base.text import name_key
from georel_core.readers.options import ReadOptions


def stem_of(file: str) -> str:
    """A file's name without its folder, its extension, or the (1) that a browser gives a second download."""
    return re.sub(r" \(\d+\)$| - Copy$", "", PureWindowsPath(file).stem)


def file_key(file: str) -> str:
    """What stays the same in the names of one instrument's daily files."""
    return name_key(re.sub(r"(19|20)\d\d[-_.]?\d\d[-_.]?\d\d([T_ -]?\d{4,6})?", " ", stem_of(file)).strip())


@dataclass
class Source:
    file: str
    options: ReadOptions
    notes: dict[str, None] = field(default_factory=dict)
    understood: dict[str, dict[str, None]] = field(default_factory=dict)
    named_by_file: bool = False
    own_names: set[str] = field(default_factory=set)  # what the file calls its instruments, whatever --name says
    learned: dict[str, Any] = field(default_factory=dict)  # options that this file settled and the next may not
    positions: dict[str, tuple[float, float]] = field(default_factory=dict)

    @property
    def stem(self) -> str:
        return stem_of(self.file)

    def note(self, text: str) -> None:
        """Tell the user of something left out, filled in or assumed."""
        self.notes[f"{self.file}: {text}"] = None

    def found(self, topic: str, text: str) -> None:
        """Add to the summary of how the file was understood."""
        self.understood.setdefault(topic, {})[text] = None

    def error(self, cause: str, row: int | None = None) -> InputError:
        return InputError(cause, self.file, row)

    def question(self, option: str, text: str, choices: Mapping[str, str] | Sequence[str] = ()) -> Question:
        return Question(option, text, self.file, choices)

    def need(self, option: str, stated: Any, text: str, choices: Mapping[str, str] | Sequence[str] = ()) -> Any:
        """What the file states, else the answer given, else the question."""
        value = self.options.pick(option, stated)
        if value is None:
            raise self.question(option, text, choices)
        return value
