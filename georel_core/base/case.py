"""The base of everything that a user sets: validated, frozen, with errors that name the field."""

from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, StringConstraints, ValidationError

from georel_core.base.errors import InputError

Coordinate = Annotated[float, Field(ge=-1e8, le=1e8)]
Point = tuple[Coordinate, Coordinate]
ShortName = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=80)]


class Case(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    def checked(cls, **fields: Any) -> Self:
        """Build from user input, raising ``InputError`` for a value that is not allowed."""
        return cls.from_fields(fields)

    @classmethod
    def from_fields(cls, fields: dict[str, Any]) -> Self:
        try:
            return cls.model_validate(fields)
        except ValidationError as error:
            first = min(
                error.errors(), key=lambda one: one["type"] != "extra_forbidden"
            )  # a misspelt key explains the rest
            field = "".join(
                f" {p + 1}" if isinstance(p, int) else f".{p}" for p in first["loc"] if str(p)[:1] != "<"
            ).lstrip(".")
            cause = first["msg"].removeprefix("Value error, ").replace("Extra inputs are not permitted", "unknown key")
            raise InputError(f"{field}: {cause}" if field else cause) from None

    def but(self, **changes: Any) -> Self:
        """A validated copy with some fields changed."""
        return self.checked(**{**dict(self), **changes})
