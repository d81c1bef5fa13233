"""Damage to masonry buildings beside an excavation."""

from typing import Annotated, Any, Literal

import plotly.graph_objects as go
from pydantic import Field

from georel_core.analyses.frame.analysis import Records, TextRows
from georel_core.analyses.frame.context import NotRunYet
from georel_core.analyses.frame.options import Flag, LongRunOptions, NoFlag, Seed
from georel_core.analyses.frame.registry import register
from georel_core.analyses.frame.sampled import STORED, SampledAnalysis
from georel_core.base.running import Work
from georel_core.base.tables import probability_cells
from georel_core.charts import buildings as charts
from georel_core.jobs.tasks import Request
from georel_core.models.buildings.assess import Assessment, assess_buildings, assumptions, at_limits, model_of
from georel_core.models.buildings.case import BuildingsCase
from georel_core.models.buildings.sample import Sample, one_sample
from georel_core.readers.cases import example_case
from georel_core.site.kept import Finding, Reads

_FIRST_LOOK = 160
_FOLLOWING = 640  # runs, made at once, of a case that follows a forecast


class BuildingsOptions(LongRunOptions):
    """The runs are on Sobol' points, which are even only in powers of two."""

    samples: Annotated[int, Flag(help="Rounded to ten times a power of two.")] = Field(
        2560, ge=20, le=1_000_000, title="Runs"
    )
    forecast: Annotated[str | None, NoFlag()] = Field(None, title="Ground movement", description="As in the case")
    stage: Annotated[Literal["next", "last"], NoFlag()] = Field("last", title="In its stage")
    seed: Seed = 0


@register
class Buildings(SampledAnalysis[BuildingsCase, BuildingsOptions, Assessment]):
    """Give the probability of damage to each building beside an excavation."""

    name = "buildings"
    title = "Buildings beside an excavation"
    method = "building damage"
    credit = "the ground of Zhao and DeJong (2023); the buildings and the excavation are assumed"
    task = "buildings"
    case_type = BuildingsCase
    options_type = BuildingsOptions
    samples_type = Assessment

    @staticmethod
    def sample(case: BuildingsCase, work: Work, **settings: Any) -> Assessment:
        """Each building's strain in every run."""
        return assess_buildings(case, work=work, **settings)

    @classmethod
    def without_limits(cls, case: BuildingsCase) -> BuildingsCase:
        """A strain limit changes no strain."""
        return case.but(buildings=[building.but(strain_limit_percent=0.05) for building in case.buildings])

    @classmethod
    def stored_requests(cls) -> dict[str, Request]:
        """The example's."""
        return {"Two buildings": Request.of(cls.task, example_case(BuildingsCase, cls.name), samples=2560, seed=0)}

    def run(self) -> None:
        """Until the long run is made, a page gets a first look from a few runs."""
        seed = self.options.seed
        self._reads = Reads()
        self.modelled = self.case
        if self.options.forecast:
            self._follow(self.options.forecast)
            return
        try:
            assessment = self.long_run(self.case, samples=self.options.samples, seed=seed)
        except NotRunYet as missing:
            if not self.context.previews:
                raise
            self.awaited = missing.request
            case = self.without_limits(self.case)
            assessment = self.context.once(
                "Meshing the buildings, and taking a first look…",
                (case, seed),
                lambda: assess_buildings(case, _FIRST_LOOK, seed),
            )
            self.notes.append(f"This is a first look, from {_FIRST_LOOK} runs.")
        if self.used_run is None or self.case_of(self.used_run.request) != self.case:
            assessment = at_limits(assessment, self.case)
        self.assessment = assessment
        self.warnings += assessment.warnings
        if self.is_stored:
            self.notes.append(STORED)

    def _follow(self, name: str) -> None:
        from georel_core.analyses.excavation_parts.buildings import beside_the_pit  # it loads the excavation

        linked = beside_the_pit(self.case, name, self.options.stage == "last", self.context)
        self.modelled, self.notes, self.warnings, self._reads = linked
        seed = self.options.seed
        self.assessment = self.context.once(
            "Running the buildings on the forecast…",
            (linked.case, seed),
            lambda: assess_buildings(linked.case, _FOLLOWING, seed),
        )
        self.warnings += self.assessment.warnings

    def reads(self) -> Reads:
        """With a forecast, that excavation, its instruments and the site's footprints."""
        return self._reads

    def drawn_sample(self, number: int) -> Sample:
        """One run in full, to draw."""
        return self.context.once(
            "Meshing the buildings, to draw a sample…",
            (self.modelled, number),
            lambda: one_sample(model_of(self.modelled), number),
        )

    def headline(self) -> str:
        """Of the building that is most likely to pass its limit."""
        pairs = zip(self.assessment.buildings, self.modelled.buildings, strict=True)
        damage, building = max(pairs, key=lambda pair: pair[0].probability.value)
        sentence = (
            f"The probability that the excavation strains {building.name} past {building.strain_limit_percent:g} % is "
            f"{damage.probability.brief}"
        )
        return f"{sentence}, the highest of any building." if len(self.modelled.buildings) > 1 else f"{sentence}."

    def assumptions(self) -> str:
        """The trough, the ground and the buildings' model."""
        return assumptions(self.modelled, self.assessment)

    def findings(self) -> list[Finding]:
        """One for each building."""
        findings = []
        for building, damage in zip(self.modelled.buildings, self.assessment.buildings, strict=True):
            categories = ", ".join(f"{category} {chance.text}" for category, chance in damage.categories.items())
            summary = (
                f"{damage.probability.text} that the excavation strains it past {building.strain_limit_percent:g} %. "
                f"This category or worse: {categories}."
            )
            findings.append(Finding(subject=building.name, summary=summary, probability=damage.probability))
        return findings

    @classmethod
    def case_pictures(cls, case: BuildingsCase) -> list[go.Figure]:
        """The plan."""
        return [charts.outlines(case)]

    def pictures(self) -> list[go.Figure]:
        """The plan, and the spread of each building's strain."""
        return [*self.case_pictures(self.modelled), charts.exceedance(self.assessment)]

    def text_tables(self) -> dict[str, TextRows]:
        """Each building by category, the worst first."""
        rows = []
        for damage in sorted(self.assessment.buildings, key=lambda damage: -damage.probability.value):
            row = {"Building": damage.name, "Past its limit": damage.probability.cell}
            for category, chance in damage.categories.items():
                row[f"{category.capitalize()} or worse"] = chance.cell
            rows.append(row | {"Median strain": damage.typical})
        return {"Probability of damage (a range is the numerical error)": rows}

    def records(self) -> dict[str, Records]:
        """Each building by category, and its strain in each run that finished."""
        buildings = self.assessment.buildings
        probabilities = [
            {"building": damage.name, "category": category, **probability_cells("probability", chance)}
            for damage in buildings
            for category, chance in {"own limit": damage.probability, **damage.categories}.items()
        ]
        return {"Damage": probabilities, "Strains (%)": {damage.name: damage.strains_percent for damage in buildings}}

    def document(self) -> dict[str, Any]:
        """Each building, and how the runs ended."""
        return {
            "buildings": [
                {"name": damage.name, "probability": damage.probability, "categories": damage.categories}
                for damage in self.assessment.buildings
            ],
            **vars(self.assessment.tally),
            "dimension": self.assessment.dimension,
            "seed": self.options.seed,
            "warnings": self.warnings,
            "stored": self.is_stored,
        }
