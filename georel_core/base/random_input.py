"""An uncertain input, as engineers give one."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from georel_core.base.case import Case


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
