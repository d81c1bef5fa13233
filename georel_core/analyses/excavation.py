"""Settlement behind a braced excavation, stage by stage, against the wall's deflection."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Annotated, Any, Literal

import plotly.graph_objects as go
from pydantic import Field

from georel_core.analyses.frame import curves
from georel_core.analyses.frame.analysis import Example, Records, TextRows
from georel_core.analyses.frame.options import Flag, InputFile, LongRunOptions, NoFlag, Seed, Triggers
from georel_core.analyses.frame.output import numbers, table_of
from georel_core.analyses.frame.registry import register
from georel_core.analyses.frame.sampled import STORED, SampledAnalysis
from georel_core.base.errors import InputError, Question
from georel_core.base.records import Axis, Casing, Survey
from georel_core.base.running import Work
from georel_core.base.tables import probability_cells
from georel_core.base.text import when
from georel_core.charts import curves as curve_charts
from georel_core.charts import excavation as charts
from georel_core.jobs.tasks import Request
from georel_core.models.excavation import wording
from georel_core.models.excavation.case import ExcavationCase
from georel_core.models.excavation.external_runs import external_runs, measured_of
from georel_core.models.excavation.runs import StagedRuns
from georel_core.models.excavation.survey import FEWEST_RUNS, Forecast, SurveyResult, assess_survey
from georel_core.readers.cases import example_case
from georel_core.readers.runs import RunsTable
from georel_core.readers.single import one_casing
from georel_core.reliability.curves.curve import TRIGGERS
from georel_core.reliability.curves.fitting import Fit
from georel_core.site.kept import Finding, Reads

PRIOR_TITLE = "The probability of each settlement before any reading (a range is the numerical error)"
_SAMPLES = 2000
_SAME_STAGE_M = 0.5  # between a stage of the site and one of the case


class ExcavationOptions(LongRunOptions):
    """The survey is the latest of a file's casing or of the site's, unless ``survey`` gives its time.

    With ``stage_read``, ``stage`` holds only for the survey of that time, and the site's stages must place any other.
    """

    samples: Annotated[int | None, Flag(help="[default: 2000]")] = Field(
        None, ge=1, le=50_000, title="Runs", description=str(_SAMPLES)
    )
    runs: Annotated[InputFile | None, Flag("FILE", "The designer's own staged runs, in place of GeoRel's.")] = Field(
        None,
        title="A row for each run and stage: run, stage, 'wall 12.5 m (mm)' for each depth, "
        "'settlement (mm)', and any inputs",
    )
    at: Annotated[tuple[float, ...], Flag("MM", "A wall deflection to read the curves at.")] = ()
    trigger: Triggers = ()
    readings: Annotated[tuple[InputFile, ...], Flag("FILE", "A casing's surveys; the latest is assessed.")] = Field(
        (), title="Inclinometer files, as the instrument wrote them"
    )
    stage: Annotated[int | None, Flag("K", "The stage of that survey, from 1.")] = Field(None, title="It was read at")
    axis: Annotated[Axis | None, Flag(help="[default: a]")] = Field(None, title="Axis")
    towards: Annotated[
        Literal["positive", "negative"] | None, Flag(help="The pit [default: as the largest reading].")
    ] = Field(None, title="Towards the pit is", description="As the largest reading")
    absolute: bool = Field(False, title="It is true movement, as when the top is surveyed, and not from a fixed end")
    casing: Annotated[str | None, NoFlag()] = Field(None, title="Casing")
    survey: Annotated[datetime | None, NoFlag()] = Field(None, title="Read on", description="The latest")
    stage_read: Annotated[datetime | None, NoFlag()] = None
    shown_stage: Annotated[int | None, NoFlag()] = Field(None, title="Stage", description="The last")
    limit: Annotated[float | None, NoFlag()] = Field(None, title="Limit of settlement", description="The first")
    seed: Seed = 0


@register
class Excavation(SampledAnalysis[ExcavationCase, ExcavationOptions, StagedRuns]):
    """Give the probability that settlement passes each limit, stage by stage, against the wall's deflection."""

    name = "excavation"
    title = "Excavation"
    method = "settlement behind an excavation"
    credit = "the Taipei case of Ching and Hsieh (2006); its width, stages and supports are assumed"
    task = "excavation"
    case_type = ExcavationCase
    options_type = ExcavationOptions
    samples_type = StagedRuns

    casing: Casing | None = None
    survey: Survey | None = None
    assessed: SurveyResult | None = None

    @staticmethod
    def sample(case: ExcavationCase, work: Work, **settings: Any) -> StagedRuns:
        """The wall's and the ground's movement in every stage of every run."""
        from georel_core.models.excavation.sampling import run_excavation  # it loads the finite elements

        return run_excavation(case, work=work, **settings)

    @classmethod
    def stored_requests(cls) -> dict[str, Request]:
        """The example's."""
        case = example_case(ExcavationCase, cls.name)
        return {"Taipei": Request.of(cls.task, case.mechanics, samples=_SAMPLES, seed=0)}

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
        self._choose_survey()
        self.stage = self._stage()
        measured = None
        if self.survey is not None:
            measured, sign = measured_of(self.survey, options.axis or "a", options.towards, options.absolute)
            self.notes.append(sign)
        self.runs = self._runs()
        self._runs_key = self.used_run.request.key if self.used_run else (options.runs, options.seed)
        self.warnings = list(self.runs.tally(self.runs.stages - 1).warnings)
        if measured is not None and self.runs.finished(self.stage).sum() < FEWEST_RUNS:
            self.warnings.append(f"The survey is not assessed: that needs {FEWEST_RUNS} runs that finish its stage.")
        elif measured is not None:
            profile = measured.depth_m.tobytes(), measured.mm.tobytes(), measured.fixed_end
            self.assessed = self.context.once(
                "Comparing the survey with the runs…",
                (self._runs_key, profile, self.stage, self.case.readings),
                lambda: assess_survey(self.runs, measured, self.stage, self.case.readings),
            )
            self.warnings = list(self.assessed.warnings)
            self.notes += self.assessed.notes
        self.input_notes = list(self.notes)
        if self.is_stored:
            self.notes.append(STORED)

    def _choose_survey(self) -> None:
        options = self.options
        if options.readings:
            readings = self.context.read_all(options.readings)
            named = [casing for casing in readings.casings if casing.name == options.casing]
            self.casing = named[0] if named else one_casing(readings, options.readings[0].name)
            self.notes += readings.notes
        elif options.casing:
            self.casing = self.context.casing(options.casing)
        elif options.stage is not None or options.axis or options.towards or options.absolute:
            raise InputError("--stage, --axis, --towards and --absolute have no effect without --readings.")
        if self.casing is not None:
            surveys = [survey for survey in self.casing.surveys if options.survey in (None, survey.time)]
            if not surveys or surveys[-1].is_baseline:
                raise InputError(f"{self.casing.name} has no such survey, beyond a baseline.")
            self.survey = surveys[-1]

    def _stage(self) -> int:
        options = self.options
        stages = len(self.case.excavation.stages_m)
        if self.survey is None:
            number = options.shown_stage or stages
        elif options.stage is not None and options.stage_read in (None, self.survey.time):
            number = options.stage
        else:
            number = self._stage_by_the_site(self.survey.time)
        if not 1 <= number <= stages:
            raise InputError(f"--stage must be from 1 to {stages}.")
        if self.survey is not None and options.stage is not None:
            self.options = options.but(stage_read=options.stage_read or self.survey.time)
        return number - 1

    def _stage_by_the_site(self, time: datetime | None) -> int:
        """The one stage of the case that digs to within half a metre of the site's own stage at that time."""
        depths_m = self.case.excavation.stages_m
        choices = [str(number) for number in range(1, len(depths_m) + 1)]
        if self.options.readings or self.options.casing is None:
            raise Question("stage", "At which stage was the survey read?", None, choices)
        setup = self.context.setup
        stage = setup.stages.at(setup.named(self.options.casing).settings.section, time)
        if stage is not None and stage.dig_depth_m is not None:
            near = [k for k, depth_m in enumerate(depths_m, 1) if abs(depth_m - stage.dig_depth_m) <= _SAME_STAGE_M]
            if len(near) == 1:
                self.notes.append(f"The survey's stage is the site's own at that time, {stage.name}.")
                return near[0]
        text = f"At which stage was the survey of {when(time)} read? The site's stages do not say."
        raise Question("stage", text, None, choices)

    def _runs(self) -> StagedRuns:
        file = self.options.runs
        seed = self.options.seed
        if file is None:
            return self.long_run(self.case.mechanics, samples=self.options.samples or _SAMPLES, seed=seed)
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

    @property
    def monitored(self) -> str:
        """What those curves are against."""
        if self.assessed is not None and self.casing is not None:
            return f"Largest reading of {self.casing.name} (mm)"
        return "The wall's largest deflection (mm)"

    def _prior_sentence(self, stage: int) -> str:
        limit_mm = self.limits_mm[self.limit]
        return (
            f"Before any reading, the probability that settlement exceeds {limit_mm:g} mm in stage {stage + 1} is "
            f"{self.runs.prior(stage, limit_mm).brief}."
        )

    def headline(self) -> str:
        """From the survey, or before any."""
        if self.assessed is None or self.casing is None or self.survey is None:
            return self._prior_sentence(self.stage)
        name = f"{self.casing.name} ({when(self.survey.time)})" if self.survey.time else self.casing.name
        return wording.headline(self.case, self.assessed, name, self.limit)

    def assumptions(self) -> str:
        """The model, and the errors that a survey is allowed."""
        return wording.assumptions(self.case, self.runs)

    def findings(self) -> list[Finding]:
        """That of the last stage, since that is what digging on leads to."""
        if self.assessed is None:
            last = self.runs.stages - 1
            prior = self.runs.prior(last, self.limits_mm[self.limit])
            return [Finding(subject="settlement", summary=self._prior_sentence(last), probability=prior)]
        summary = self.headline()
        if self.assessed.outside:
            summary += " Its profile is outside what the model can produce."
        probability = self.assessed.outlooks[-1].probabilities[self.limit]
        return [
            Finding(subject="settlement", summary=summary, probability=probability, unsupported=self.assessed.outside)
        ]

    def reads(self) -> Reads:
        """The site's casing."""
        if self.options.readings or self.options.casing is None:
            return Reads()
        return Reads(names=(self.options.casing,))

    @classmethod
    def case_pictures(cls, case: ExcavationCase) -> list[go.Figure]:
        """The section at its last stage."""
        return [charts.section(case, len(case.excavation.stages_m) - 1)]

    def curve_chart(self) -> go.Figure:
        """The chosen limit's curve, with the survey on it."""
        curve = self.shown_curves[self.limit].curve
        mark = (self.assessed.largest_mm, curve.probability(self.assessed.largest_mm)) if self.assessed else None
        title = f"Settlement over {self.limits_mm[self.limit]:g} mm in stage {self.stage + 1}"
        return curve_charts.fragility(title, self.monitored, curve, self.levels, mark)

    def pictures(self) -> list[go.Figure]:
        """The wall's profile and the trough, as the runs spread them."""
        if not self.runs.finished(self.stage).any():
            return []
        name = self.casing.name if self.casing else ""
        return [
            charts.profile(self.runs, self.stage, self.assessed, name),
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

    def text_tables(self) -> dict[str, TextRows]:
        """The survey's forecast and what it has taught, and every stage before any reading."""
        tables: dict[str, TextRows] = {}
        if self.assessed is not None:
            tables["Forecast"] = wording.forecast_rows(self.case, self.assessed, [self.limit])
            tables["Inputs that the survey has moved"] = wording.moved_rows(self.assessed)
        tables[PRIOR_TITLE] = wording.prior_rows(self.case, self.runs)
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
            yield from table_of(wording.forecast_rows(self.case, self.assessed, range(len(self.limits_mm))))
            yield from table_of(wording.gain_rows(self.case, self.assessed))
        for stage in range(self.runs.stages):
            fits = self.curves(stage, self.limits_mm)
            triggers = wording.trigger_rows(self.case, fits, self.levels)
            triggers = [row for row, fit in zip(triggers, fits, strict=True) if fit.method]
            if triggers:
                yield f"{wording.stage_name(self.case, stage)}: the wall's deflection in mm at each probability"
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
        mean_deflection, mean_settlement = self.runs.means(stage)
        at = list(self.options.at)
        for fit in fits:
            at = at or curves.spread_over(fit)
        if not at and mean_deflection is not None:
            at = [mean_deflection]
        return {
            "depth_m": self.case.excavation.stages_m[stage],
            "mean_deflection_mm": mean_deflection,
            "mean_settlement_mm": mean_settlement,
            "thresholds": [
                {"settlement_mm": mm, **curves.curve_document(fit, at, self.levels)}
                for mm, fit in zip(self.limits_mm, fits, strict=True)
            ],
        }

    def _survey_document(self) -> dict[str, Any] | None:
        if self.assessed is None or self.casing is None or self.survey is None:
            return None
        forecast = [
            {
                "stage": outlook.stage + 1,
                "deflection_mm": _forecast_document(outlook.deflection),
                "settlement_mm": _forecast_document(outlook.settlement),
                "thresholds": [
                    {"settlement_mm": mm, "probability": probability}
                    for mm, probability in zip(self.limits_mm, outlook.probabilities, strict=True)
                ],
            }
            for outlook in self.assessed.outlooks
        ]
        return {
            "name": self.casing.name,
            "time": self.survey.time,
            "stage": self.stage + 1,
            "max_mm": self.assessed.largest_mm,
            "outside_model": self.assessed.outside,
            "forecast": forecast,
            "parameters": self.assessed.moved,
        }

    @classmethod
    def from_format_1(cls, inputs: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
        """The survey's stage was not kept, so it is asked for again unless the site's stages give it."""
        return inputs["case"], {"casing": inputs.get("instrument")}


def _forecast_document(forecast: Forecast) -> dict[str, float | None]:
    from_largest, from_profile = numbers(forecast.errors)
    return {
        "median": forecast.median,
        "low": forecast.low,
        "high": forecast.high,
        "error_from_largest": from_largest,
        "error_from_profile": from_profile,
    }
