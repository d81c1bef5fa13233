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
        has_spread = self.sd is not None or self.cov is not None
        if self.sd is not None and self.cov is not None:
            raise ValueError("give sd or cov, not both")
        if self.low is not None and self.high is not None and self.low >= self.high:
            raise ValueError("low must be under high")
        if self.dist == "uniform" and (self.low is not None or self.high is not None):
            if self.low is None or self.high is None or self.mean is not None or has_spread:
                raise ValueError("a uniform takes low and high, or mean and sd")
            return self
        if self.mean is None or (not has_spread and self.dist != "exponential"):
            raise ValueError("it needs a mean, and sd or cov")
        if self.mean <= 0 and (self.dist == "lognormal" or not has_spread):
            raise ValueError("its mean must be above zero")
        low, high = self.range
        if self.dist == "beta" and self.spread**2 >= (self.mean - low) * (high - self.mean):
            raise ValueError(f"no beta from {low:g} to {high:g} has this mean and sd")
        return self

    @property
    def spread(self) -> float:
        """Its standard deviation: ``sd``, or |mean|·cov. An exponential that gives neither has a cov of 1."""
        if self.sd is not None:
            return self.sd
        cov = 1.0 if self.cov is None else self.cov
        return abs(self.mean or 0) * cov

    @property
    def range(self) -> tuple[float, float]:
        """That of a beta, which is 0 to 1 unless it is given."""
        low = 0.0 if self.low is None else self.low
        high = 1.0 if self.high is None else self.high
        return low, high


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
    """Each correlation by the names of its two inputs; None if there is none."""
    if len({frozenset((pair.first, pair.second)) for pair in correlations}) < len(correlations):
        raise InputError("correlations: one pair is given twice.")
    return {(pair.first, pair.second): pair.value for pair in correlations} or None


def as_text(value: float | Distribution) -> str:
    """As it is typed in a form: 18.5, or normal 10 sd 3 low 0, or uniform 0.8 to 0.9."""
    if not isinstance(value, Distribution):
        return f"{value:.15g}"
    if value.mean is None:
        return f"uniform {value.low:.15g} to {value.high:.15g}"
    words = [value.dist, f"{value.mean:.15g}"]
    for key in ("sd", "cov", "low", "high"):
        if getattr(value, key) is not None:
            words.append(f"{key} {getattr(value, key):.15g}")
    return " ".join(words)


def from_text(text: str) -> float | dict[str, Any]:
    """The number, or the fields of the distribution, that ``as_text`` or a person wrote."""
    plain = text.lower().replace("±", " sd ").replace("−", "-")
    words = re.sub(r"[=:()]|,(?!\d)", " ", plain).replace(" %", "%").split()
    try:
        if len(words) == 1:
            return float(words[0])
        if words[0] == "uniform" and len(words) == 4 and words[2] == "to":
            return {"dist": "uniform", "low": float(words[1]), "high": float(words[3])}
        return {"dist": words[0], **_named_numbers(words[1:])}
    except (ValueError, IndexError):
        raise InputError(f"'{text[:60]}' is not understood. {TEXT_HELP}") from None


def _named_numbers(words: list[str]) -> dict[str, float]:
    """From "35 sd 3" or "mean 750 cov 40%"."""
    if not words[0].isalpha():
        words = ["mean", *words]
    numbers = {}
    for key, number in zip(words[::2], words[1::2], strict=True):
        if key == "cov" and number.endswith("%"):
            numbers[key] = float(number.removesuffix("%")) / 100
        else:
            numbers[key] = float(number)
    return numbers
