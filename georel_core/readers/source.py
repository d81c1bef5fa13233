"""One file while it is being read: the answers given, and what we tell the user about it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import PureWindowsPath
from typing import Any

from georel_core.base.errors import InputError, Question
from georel_core.readers.options import ReadOptions


@dataclass
class Source:
    file: str
    options: ReadOptions
    notes: dict[str, None] = field(default_factory=dict)
    understood: dict[str, dict[str, None]] = field(default_factory=dict)
    named_by_file: bool = False

    @property
    def stem(self) -> str:
        return PureWindowsPath(self.file).stem  # takes either kind of slash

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
