"""The base of everything that a user sets: validated, frozen, with errors that name the field."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, StringConstraints, ValidationError

from georel_core.base.field_errors import FieldError

Coordinate = Annotated[float, Field(ge=-1e8, le=1e8)]
Point = tuple[Coordinate, Coordinate]
ShortName = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=80)]


class Case(BaseModel):
    """A field's ``title`` is its label in a form, and its name is its key in a file."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    def checked(cls, **fields: Any) -> Self:
        """Build from user input, raising ``InputError`` for a value that is not allowed."""
        return cls.from_fields(fields)

    @classmethod
    def from_fields(cls, fields: Mapping[str, Any]) -> Self:
        """As ``checked``, from a dictionary such as a TOML file gives."""
        try:
            return cls.model_validate(fields)
        except ValidationError as error:
            raise FieldError.of(cls, error) from None

    def but(self, **changes: Any) -> Self:
        """A validated copy with some fields changed."""
        return self.checked(**{**dict(self), **changes})
