"""Basal heave of a pit in clay."""

from math import log, sqrt
from statistics import NormalDist

from pydantic import Field

from georel_core.analyses.frame.analysis import Analysis
from georel_core.analyses.frame.options import Options
from georel_core.analyses.frame.registry import register
from georel_core.base.case import Case
from georel_core.base.probability import Probability
from georel_core.site.kept import Finding, Reads


class HeaveCase(Case):
    strength_kpa: float = Field(gt=0, title="Mean undrained strength (kPa)")
    weight_kn_m3: float = Field(18, gt=0, title="Unit weight (kN/m³)")


class HeaveOptions(Options):
    depth: float = Field(10, gt=0, title="Depth of the pit (m)")
    log: str | None = Field(None, title="Or the site's log of its depth")


@register
class Heave(Analysis[HeaveCase, HeaveOptions]):
    """Give the probability that the floor heaves: 5.14 su < γ H."""

    name = "heave"
    title = "Basal heave"
    case_type = HeaveCase
    options_type = HeaveOptions

    def run(self) -> None:
        depth = self.context.series(self.options.log).value[-1] if self.options.log else self.options.depth
        ratio = self.case.weight_kn_m3 * depth / (5.14 * self.case.strength_kpa)
        sd = sqrt(log(1 + 0.25**2))
        chance = NormalDist(-(sd**2) / 2, sd).cdf(log(ratio))
        self.probability = Probability(chance, chance, chance)

    def headline(self) -> str:
        return f"The probability that the floor heaves is {self.probability.brief}."

    def assumptions(self) -> str:
        return "A long pit in uniform clay, whose strength is lognormal with a CoV of 25 %."

    def findings(self) -> list[Finding]:
        return [Finding(subject="floor", summary=self.headline(), probability=self.probability)]

    def reads(self) -> Reads:
        return Reads(names=[self.options.log] if self.options.log else [])
