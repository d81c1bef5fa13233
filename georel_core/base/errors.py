"""The two ways in which input can stop the work: it is wrong, or it leaves something open."""

from collections.abc import Mapping, Sequence


class InputError(Exception):
    """Input that cannot be used. The text names the file, the row and the cause."""

    def __init__(self, cause: str, file: str | None = None, row: int | None = None) -> None:
        place = ", ".join(part for part in (file, None if row is None else f"row {row}") if part)
        super().__init__(f"{place}: {cause}" if place else cause)
        self.cause = cause
        self.file = file
        self.row = row


class BadRows(InputError):
    """Every row of a table that cannot be used. Nothing of the table is stored."""

    def __init__(self, errors: Sequence[InputError]) -> None:
        self.errors = sorted(errors, key=lambda error: error.row or 0)
        super().__init__("\n".join([*map(str, self.errors), "Nothing was changed."]))
        self.file = self.errors[0].file
        self.row = self.errors[0].row


class Question(Exception):
    """A fact that a file leaves open.

    It is data, so that a page, a flag or an instrument's saved settings can each answer it.
    ``field`` is the option that takes the answer, and ``choices`` maps each answer to its meaning.
    """

    def __init__(
        self,
        field: str,
        text: str,
        file: str | None = None,
        choices: Mapping[str, str] | Sequence[str] = (),
    ) -> None:
        super().__init__(f"{file}: {text}" if file else text)
        self.field = field
        self.text = text
        self.file = file
        self.choices = dict(choices) if isinstance(choices, Mapping) else {c: c for c in choices}

    @property
    def flag(self) -> str:
        """The flag that answers it on the command line."""
        return "--" + self.field.replace("_", "-")

    @property
    def with_flag(self) -> str:
        """The question as the command line asks it."""
        return f"{self} Answer with {self.flag} {'|'.join(self.choices)}".rstrip() + "."
