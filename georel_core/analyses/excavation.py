"""A braced excavation, stage by stage: before any reading, and as its instruments show it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import plotly.graph_objects as go

from georel_core.analyses.excavation_parts.at_means import FLOOR_TITLE, AtMeans
from georel_core.analyses.excavation_parts.documents import sheet_document, stage_document
from georel_core.analyses.excavation_parts.options import SAMPLES, ExcavationOptions
from georel_core.analyses.excavation_parts.readings import WHICH_SIDE, Surveyed
from georel_core.analyses.frame import curves
from georel_core.analyses.frame.analysis import Analysis, Example, Records, TextRows
from georel_core.analyses.frame.context import Context
from georel_core.analyses.frame.output import table_of
from georel_core.analyses.frame.registry import register
from georel_core.analyses.frame.sampled import STORED, SampledAnalysis
from georel_core.base.errors import InputError
from georel_core.base.running import Work
from georel_core.base.tables import probability_cells
from georel_core.base.text import when
from georel_core.charts import curves as curve_charts
from georel_core.charts import excavation as charts
from georel_core.jobs.tasks import Request
from georel_core.models.excavation import wording
from georel_core.models.excavation.as_read import Measured, Observed
from georel_core.models.excavation.at_means import floors_at_means
from georel_core.models.excavation.case import ExcavationCase
from georel_core.models.excavation.external_runs import external_runs
from georel_core.models.excavation.runs import StagedRuns
from georel_core.models.excavation.sampling import run_excavation
from georel_core.models.excavation.sheet import Sheet
from georel_core.models.excavation.survey import (
    FEWEST_RUNS,
    SurveyResult,
    assess_survey,
    model_can_produce,
    trigger_curve,
)
from georel_core.models.excavation.what_if import what_if
from georel_core.models.ground import stiffness_notes
from georel_core.readers.cases import example_case
from georel_core.readers.runs import RunsTable
from georel_core.reliability.curves.curve import TRIGGERS
from georel_core.reliability.curves.fitting import Fit
from georel_core.reliability.curves.wording import trigger_cells
from georel_core.reliability.marginals import mean_of
from georel_core.site.kept import Finding, Reads

PRIOR_TITLE = "The probability of each settlement before any reading (a range is the numerical error)"
FORCES_TITLE = "Moments, shears and support loads before any reading"
_HIGHER_WATER_M = 0.5  # than a table that the runs do not vary


@register
class Excavation(SampledAnalysis[ExcavationCase, ExcavationOptions, StagedRuns]):
    """Give a braced excavation's movements, forces and floor stage by stage, and from a survey, judge the next dig."""

    name = "excavation"
    title = "Excavation"
    method = "settlement behind an excavation"
    credit = "the Taipei case of Ching and Hsieh (2006); its width, stages and supports are assumed"
    task = "excavation"
    case_type = ExcavationCase
    options_type = ExcavationOptions
    samples_type = StagedRuns

    assessed: SurveyResult | None = None
    sheet: Sheet | None = None

    @classmethod
    def result_of(cls, case: ExcavationCase, options: ExcavationOptions, context: Context) -> Analysis[Any, Any]:
        """One run, if that is asked for or if nothing is random."""
        if options.late or options.over_dig:
            case = what_if(case, options.late, options.over_dig or 0)
            options = options.but(late=(), over_dig=None)
        is_certain = not case.inputs.dimension and not options.runs and options.samples is None
        return AtMeans(case, options, context) if options.at_means or is_certain else cls(case, options, context)

    @staticmethod
    def sample(case: ExcavationCase, work: Work, **settings: Any) -> StagedRuns:
        """The wall's and the ground's movement in every stage of every run."""
        return run_excavation(case, work=work, **settings)

    @classmethod
    def stored_requests(cls) -> dict[str, Request]:
        """The example's."""
        case = example_case(ExcavationCase, cls.name)
        return {"Taipei": Request.of(cls.task, case.mechanics, samples=SAMPLES, seed=0)}

    @classmethod
    def example(cls) -> Example:
        """At a limit of 100 mm."""
        return Example(example_case(ExcavationCase, cls.name), ExcavationOptions(limit=100))

    def run(self) -> None:
        """The survey is read before the long run, so that a bad file costs no time. Stages count from 0 here."""
        options = self.options
        self.limits_mm = self.case.readings.thresholds_mm
        if options.limit not in (None, *self.limits_mm):
            raise InputError("the limit of settlement must be one of the case's.")
        self.limit = self.limits_mm.index(options.limit) if options.limit else 0
        self.levels = options.trigger or TRIGGERS
        if options.runs and (options.samples is not None or options.workers or options.cluster):
            raise InputError("--samples, --workers and --cluster have no effect with --runs.")
        self.surveyed = surveyed = Surveyed.of(self.case, options, self.context)
        stages = len(self.case.excavation.stages_m)
        self.stage = surveyed.stage() if surveyed else (options.shown_stage or stages) - 1
        if not 0 <= self.stage < stages:
            raise InputError(f"--stage must be from 1 to {stages}.")
        others: list[Observed] = []
        if surveyed is not None:
            self.measured = surveyed.measured()
            others = surveyed.others(self.stage)
            self.notes += surveyed.notes
            self.warnings += surveyed.warnings
            if options.stage is not None:
                self.options = options.but(stage_read=options.stage_read or surveyed.survey.time)
        self.runs = self._runs()
        self._runs_key = self.used_run.request.key if self.used_run else (options.runs, options.seed)
        self._check_floor(others)
        self.warnings += self.runs.tally(stages - 1).warnings
        heaves_mm = {stage: self.runs.heave_mm(stage) or 0 for stage in range(stages) if self.runs.heaves(stage)}
        self.warnings += wording.heave_warnings(heaves_mm)
        if surveyed is not None:
            self._assess(self.measured, others, surveyed.side_is_open)
        if not options.runs:
            self.notes += [*stiffness_notes(self.case.layers), *wording.case_notes(self.case)]
        self.input_notes = list(self.notes)
        if self.is_stored:
            self.notes.append(STORED)

    def _check_floor(self, others: Sequence[Observed]) -> None:
        """Each water table that is measured stands at the highest of its piezometers."""
        water = sorted((other for other in others if other.kind == "water"), key=lambda other: -other.value)
        depths_m = {other.input: other.value for other in water}
        case = self.case.mechanics
        self.floors = self.context.once(
            "Checking the floor…", (case, depths_m), lambda: floors_at_means(case, depths_m)
        )
        self.labels = wording.stage_labels(self.case, self.floors)
        self.warnings += wording.floor_warnings(self.case, self.floors)
        if water:
            self.notes.append("The floor is checked with the water as it was measured.")
        for other in water:
            higher_m = mean_of(case.variables[other.input]) - other.value
            if other.input not in self.runs.inputs and higher_m > _HIGHER_WATER_M:
                self.warnings.append(f"{other.name} has the water {higher_m:.1f} m higher than every run has it.")

    def _assess(self, measured: Measured, others: Sequence[Observed], side_is_open: bool) -> None:
        runs = self.runs
        settings = self.case.readings
        if runs.finished(self.stage).sum() < FEWEST_RUNS:
            self.warnings.append(f"The survey is not assessed: that needs {FEWEST_RUNS} runs that finish its stage.")
            return
        if side_is_open and model_can_produce(runs, replace(measured, mm=-measured.mm), self.stage, settings):
            raise WHICH_SIDE
        capacities = list(self.case.capacities.values())
        self._survey_key = self._runs_key, measured.depth_m.tobytes(), measured.fixed_end, settings
        self.assessed = self.context.once(
            "Comparing the survey with the runs…",
            (self._survey_key, measured.mm.tobytes(), self.stage, others, capacities),
            lambda: assess_survey(runs, measured, self.stage, settings, others, capacities),
        )
        self.sheet = Sheet(self.case, self.assessed, self.floors, self.limit)
        self.warnings += filter(None, [*self.assessed.warnings, self.sheet.disagreement])
        self.notes += self.assessed.notes

    def _runs(self) -> StagedRuns:
        file = self.options.runs
        seed = self.options.seed
        if file is None:
            return self.long_run(self.case.mechanics, samples=self.options.samples or SAMPLES, seed=seed)
        stages = len(self.case.excavation.stages_m)

        def read() -> tuple[StagedRuns, list[str]]:
            table = RunsTable(file.name, self.context.data(file), file.options)
            return external_runs(table.columns, table.staged, stages, seed, file.name), list(table.source.notes)

        runs, notes = self.context.once("Reading the runs…", (file, stages, seed), read)
        self.notes += notes
        return runs

    def curves(self, stage: int, limits_mm: Sequence[float]) -> list[Fit]:
        """Of each limit against the wall's true largest deflection in one stage."""
        inputs = self._runs_key, stage, limits_mm
        return self.context.once("Fitting the curves…", inputs, lambda: self.runs.curves(stage, limits_mm))

    @property
    def shown_curves(self) -> Sequence[Fit]:
        """Those of the stage in question: against the casing's largest reading, if there is a survey."""
        return self.assessed.curves if self.assessed else self.curves(self.stage, self.limits_mm)

    def trigger_curve(self) -> Fit | None:
        """Of the last stage's settlement, against the casing's largest reading in the next."""
        if self.sheet is None:
            return None
        stage = self.sheet.next.stage
        limit_mm = self.limits_mm[self.limit]
        return self.context.once(
            "Finding the next stage's triggers…",
            (self._survey_key, stage, limit_mm),
            lambda: trigger_curve(self.runs, self.measured, stage, self.case.readings, limit_mm),
        )

    @property
    def casing_name(self) -> str:
        """Empty if there is no survey."""
        return self.surveyed.casing.name if self.surveyed else ""

    @property
    def monitored(self) -> str:
        """What the shown curves are against."""
        return f"Largest reading of {self.casing_name} (mm)" if self.assessed else "The wall's largest deflection (mm)"

    def _prior_sentence(self, stage: int) -> str:
        limit_mm = self.limits_mm[self.limit]
        prior = self.runs.prior(stage, limit_mm)
        if prior is None:
            return (
                f"This model cannot give the settlement in stage {stage + 1}, since the ground behind the wall heaves."
            )
        return (
            f"Before any reading, the probability that settlement exceeds {limit_mm:g} mm in stage {stage + 1} is "
            f"{prior.brief}."
        )

    def _flagged(self, sentence: str, stages: Iterable[int]) -> str:
        failing = [stage for stage in stages if self.floors[stage].failure]
        return f"{sentence} In stage {failing[0] + 1}, {self.floors[failing[0]].failure}." if failing else sentence

    def _survey_sentence(self) -> str:
        assert self.assessed is not None
        assert self.surveyed is not None
        time = self.surveyed.survey.time
        name = f"{self.casing_name} ({when(time)})" if time else self.casing_name
        sentence = wording.headline(self.case, self.assessed, name, self.limit)
        return self._flagged(sentence, range(self.stage, self.runs.stages))

    def headline(self) -> str:
        """The answer for the next dig and the survey's figures, or else the figure before any reading."""
        if self.sheet is None:
            return self._flagged(self._prior_sentence(self.stage), [self.stage])
        return f"{self.sheet.verdict(self.options.accepted / 100)} {self._survey_sentence()}"

    def assumptions(self) -> str:
        """The model, and the errors that a survey is allowed."""
        return wording.assumptions(self.case, self.runs)

    def findings(self) -> list[Finding]:
        """The last stage's settlement, since that is what digging on leads to. With a survey, the next dig too."""
        fails = any(floor.failure for floor in self.floors)
        if self.sheet is None:
            last = self.runs.stages - 1
            prior = self.runs.prior(last, self.limits_mm[self.limit])
            summary = self._flagged(self._prior_sentence(last), range(last + 1))
            return [Finding(subject="settlement", summary=summary, probability=prior, over_limit=fails)]
        sheet = self.sheet
        outside = sheet.survey.outside
        doubt = " Its profile is outside what the model can produce." if outside else ""
        return [
            Finding(
                subject="settlement",
                summary=self._survey_sentence() + doubt,
                probability=sheet.survey.outlooks[-1].probabilities[self.limit],
                over_limit=fails,
                unsupported=outside,
            ),
            Finding(
                subject="next dig",
                summary=f"By {self.casing_name} in stage {self.stage + 1}, {sheet.finding}.{doubt}",
                probability=sheet.governing.over,
                over_limit=bool(sheet.failure),
                unsupported=outside,
            ),
        ]

    def reads(self) -> Reads:
        """The site's casing, and the points beside it."""
        if self.options.readings or self.options.casing is None:
            return Reads()
        return Reads(names=(self.options.casing, *(point.point for point in self.options.points)))

    @classmethod
    def case_pictures(cls, case: ExcavationCase) -> list[go.Figure]:
        """The section at its last stage."""
        return [charts.section(case, len(case.excavation.stages_m) - 1)]

    def curve_chart(self) -> go.Figure:
        """The chosen limit's curve, with the survey on it."""
        curve = self.shown_curves[self.limit].curve
        mark = (self.assessed.largest_mm, curve.probability(self.assessed.largest_mm)) if self.assessed else None
        title = f"{self.labels[self.stage]}: settlement over {self.limits_mm[self.limit]:g} mm"
        return curve_charts.fragility(title, self.monitored, curve, self.levels, mark)

    def pictures(self) -> list[go.Figure]:
        """The wall's profile and the trough, as the runs spread them."""
        if not self.runs.finished(self.stage).any():
            return []
        return [
            charts.profile(self.runs, self.stage, self.assessed, self.casing_name),
            charts.trough(self.runs, self.stage, self.assessed),
        ]

    def section_charts(self) -> list[go.Figure]:
        """The section in this stage, and its mesh deformed."""
        figures = [charts.section(self.case, self.stage)]
        shape = self.runs.deformed
        if shape is not None and self.stage < len(shape.moved_mm):
            figures.append(charts.deformed(self.case, shape, self.stage))
        return figures

    def more_figures(self) -> list[go.Figure]:
        """The curve and the section."""
        return [self.curve_chart(), *self.section_charts()]

    def sheet_tables(self) -> dict[str, TextRows]:
        """Those of the sheet for the next dig."""
        if self.sheet is None:
            return {}
        tables: dict[str, TextRows] = {
            "The next and the last stage, against their limits": self.sheet.forecast_rows(),
            f"Measured against predicted: {self.labels[self.stage]}": self.sheet.measured_rows(self.casing_name),
        }
        fit = self.trigger_curve()
        if fit is not None and fit.method:
            title = (
                "Trigger levels (mm), by the probability that the last stage settles over "
                f"{self.limits_mm[self.limit]:g} mm"
            )
            name = f"{self.casing_name}: {self.labels[self.sheet.next.stage]}"
            tables[title] = [{"Casing": name, **trigger_cells(fit.curve, self.levels)}]
        return tables

    def text_tables(self) -> dict[str, TextRows]:
        """The sheet and what the survey has taught, the floor, and every stage before any reading."""
        tables = self.sheet_tables()
        tables[FLOOR_TITLE] = wording.floor_rows(self.labels, self.floors)
        if self.assessed is not None:
            tables["Forecast"] = wording.forecast_rows(self.case, self.labels, self.assessed, [self.limit])
            tables["Inputs that the survey has moved"] = wording.moved_rows(self.assessed)
        tables[PRIOR_TITLE] = wording.prior_rows(self.case, self.labels, self.runs)
        if self.assessed is None:
            tables[FORCES_TITLE] = wording.force_rows(self.case, self.labels, self.runs)
        return tables

    def records(self) -> dict[str, Records]:
        """Every stage before any reading, the chosen curve, and the survey's forecast."""
        stages = [
            {"stage": stage + 1, "settlement_mm": mm, **probability_cells("prior", self.runs.prior(stage, mm))}
            for stage in range(self.runs.stages)
            for mm in self.limits_mm
        ]
        tables: dict[str, Records] = {
            "Stages": stages,
            "The curve": curves.curve_columns(self.shown_curves[self.limit].curve),
            "Forces": wording.force_rows(self.case, self.labels, self.runs),
        }
        if self.assessed is not None:
            tables["Forecast"] = [
                {"stage": outlook.stage + 1, "settlement_mm": mm, **probability_cells("probability", probability)}
                for outlook in self.assessed.outlooks
                for mm, probability in zip(self.limits_mm, outlook.probabilities, strict=True)
            ]
        return tables

    def lines(self) -> Iterator[str]:
        """With every limit of the forecast, and each stage's triggers."""
        yield from super().lines()
        if self.assessed is not None:
            yield from table_of(
                wording.forecast_rows(self.case, self.labels, self.assessed, range(len(self.limits_mm)))
            )
            yield from table_of(wording.gain_rows(self.labels, self.assessed))
        for stage in range(self.runs.stages):
            fits = self.curves(stage, self.limits_mm)
            triggers = wording.trigger_rows(self.case, fits, self.levels)
            triggers = [row for row, fit in zip(triggers, fits, strict=True) if fit.method]
            if triggers:
                yield f"{self.labels[stage]}: the wall's deflection in mm at each probability"
                yield from table_of(triggers)
            yield from table_of(wording.reading_rows(self.case, stage, fits, self.options.at))

    def document(self) -> dict[str, Any]:
        """Every stage's curves, and the survey's forecast."""
        return {
            "stages": [self._stage_document(stage) for stage in range(self.runs.stages)],
            **vars(self.runs.tally(self.runs.stages - 1)),
            "survey": self._survey_document(),
            "stored": self.is_stored,
            "seed": self.options.seed,
            "warnings": self.warnings,
            "notes": self.input_notes,
        }

    def _stage_document(self, stage: int) -> dict[str, Any]:
        fits = self.curves(stage, self.limits_mm)
        document = stage_document(self.case, self.runs, stage, fits, self.options.at, self.levels)
        return document | {"floor": self.floors[stage], "floor_fails": bool(self.floors[stage].failure)}

    def _survey_document(self) -> dict[str, Any] | None:
        if self.sheet is None or self.surveyed is None:
            return None
        about = {"name": self.casing_name, "time": self.surveyed.survey.time}
        return about | sheet_document(self.sheet, self.options.accepted / 100)

    @classmethod
    def from_format_1(cls, inputs: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
        """The survey's stage was not kept, so it is asked for again unless the site's stages give it."""
        return inputs["case"], {"casing": inputs.get("instrument")}
