"""An uncertain input, as engineers give one."""

import re
from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from georel_core.base.case import Case
from georel_core.base.errors import InputError

TEXT_HELP = (
    "Type a number with a decimal point, or a distribution such as 'normal 35 sd 3', 'lognormal 750 cov 40%', "
    "'uniform 0.8 to 0.9' or 'beta 0.5 sd 0.05 low 0 high 1'."
)


class Distribution(Case):
    """``mean`` and ``sd`` (or ``cov``) are those of the variable itself, also for a lognormal.

    ``low`` and ``high`` are the range of a beta or a uniform. They cut off any other, whose mean and sd
    are then those before the cut. A Gumbel is that of maxima; an exponential starts at mean − sd.
    """

    dist: Literal["normal", "lognormal", "beta", "uniform", "gumbel", "exponential"]
    mean: float | None = None
    sd: float | None = Field(None, ge=0)
    cov: float | None = Field(None, ge=0)
    low: float | None = None
    high: float | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        bounds, spread = (self.low, self.high), (self.sd, self.cov)
        if None not in spread:
            raise ValueError("give sd or cov, not both")
        if self.low is not None and self.high is not None and self.low >= self.high:
            raise ValueError("low must be under high")
        if self.dist == "uniform" and bounds != (None, None):
            if None in bounds or self.mean is not None or spread != (None, None):
                raise ValueError("a uniform takes low and high, or mean and sd")
            return self
        if self.mean is None or (spread == (None, None) and self.dist != "exponential"):
            raise ValueError("it needs a mean, and sd or cov")
        if self.mean <= 0 and (self.dist == "lognormal" or spread == (None, None)):
            raise ValueError("its mean must be above zero")
        low, high = self.range
        if self.dist == "beta" and self.spread**2 >= (self.mean - low) * (high - self.mean):
            raise ValueError(f"no beta from {low:g} to {high:g} has this mean and sd")
        return self

    @property
    def spread(self) -> float:
        return self.sd if self.sd is not None else abs(self.mean or 0) * (1.0 if self.cov is None else self.cov)

    @property
    def range(self) -> tuple[float, float]:
        """That of a beta, which is 0 to 1 unless it is given."""
        return 0.0 if self.low is None else self.low, 1.0 if self.high is None else self.high


def _kind(value: Any) -> str:
    return "<table>" if isinstance(value, dict | Distribution) else "<number>"


RandomInput = Annotated[
    Annotated[float, Tag("<number>")] | Annotated[Distribution, Tag("<table>")], Discriminator(_kind)
]


class Correlation(Case):
    """Pearson's, between two random inputs of a case."""

    first: str = Field(title="Input")
    second: str = Field(title="Other input")
    value: float = Field(gt=-1, lt=1, title="Correlation")


def pairs(correlations: Sequence[Correlation]) -> dict[tuple[str, str], float] | None:
    if len({frozenset((one.first, one.second)) for one in correlations}) < len(correlations):
        raise InputError("correlations: one pair is given twice.")
    return {(one.first, one.second): one.value for one in correlations} or None


def as_text(given: float | Distribution) -> str:
    """As it is typed in a form: 18.5, or normal 10 sd 3 low 0, or uniform 0.8 to 0.9."""
    if not isinstance(given, Distribution):
        return f"{given:.10g}"
    if given.mean is None:
        return f"uniform {given.low:.10g} to {given.high:.10g}"
    rest = (f"{key} {value:.10g}" for key in ("sd", "cov", "low", "high") if (value := getattr(given, key)) is not None)
    return " ".join([given.dist, f"{given.mean:.10g}", *rest])


def from_text(text: str) -> float | dict[str, Any]:
    words = (
        re.sub(r"[=:()]|,(?!\d)", " ", text.lower().replace("±", " sd ").replace("−", "-")).replace(" %", "%").split()
    )
    try:
        if len(words) == 1:
            return float(words[0])
        if words[0] == "uniform" and len(words) == 4 and words[2] == "to":
            return {"dist": "uniform", "low": float(words[1]), "high": float(words[3])}
        named = words[1:] if words[1].isalpha() else ["mean", *words[1:]]
        found = {
            key: float(value[:-1]) / 100 if key == "cov" and value.endswith("%") else float(value)
            for key, value in zip(named[::2], named[1::2], strict=True)
        }
    except (ValueError, IndexError):
        raise InputError(f"'{text[:60]}' is not understood. {TEXT_HELP}") from None
    return {"dist": words[0], **found}
