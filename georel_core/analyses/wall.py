"""The probability that a wall has passed its limit, for every survey of an inclinometer."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Annotated, Any, Literal

import plotly.graph_objects as go
from pydantic import Field, NonNegativeFloat

from georel_core.analyses.frame.analysis import Analysis, Example, NoCase, Records, TextRows
from georel_core.analyses.frame.context import Context
from georel_core.analyses.frame.options import Flag, InputFile, NoFlag, Options, Seed
from georel_core.analyses.frame.output import table_of
from georel_core.analyses.frame.registry import register
from georel_core.base.errors import InputError
from georel_core.base.paths import app_folder
from georel_core.base.probability import Probability
from georel_core.base.records import Axis, Casing, Survey
from georel_core.base.text import when
from georel_core.charts import wall as charts
from georel_core.charts import wall_reliability
from georel_core.models.wall import Correction, Limit, WallCase, assess_wall, fit_wall, tables
from georel_core.models.wall.assess import SurveyFit, SurveyResult, WallFit, WallResult
from georel_core.models.wall.detail import (
    Band,
    LimitCurves,
    credible_band,
    limit_curves,
    monte_carlo_check,
    r_squared_by_degree,
)
from georel_core.models.wall.history import thinned
from georel_core.models.wall.remedies import Remedy, remedies
from georel_core.models.wall.wording import assumptions, headline
from georel_core.readers.options import ReadOptions
from georel_core.site.kept import Finding, HistoryPoint, Reads

_ROWS_SHOWN = 30
Zone = tuple[float, float] | None
Simulated = tuple[Probability, Probability]  # first passage without and with the instrument's error


class WallOptions(Options):
    """The casing is one of the ``files``' or of the site's. The answer is for its latest survey, or that ``focus``."""

    files: Annotated[tuple[InputFile, ...], Flag("FILES...", argument=True)] = Field(
        (),
        title="Inclinometer files, as the instrument wrote them: "
        "CSV, text, Excel, RST, .dux, .gkn, Sisgeo XML or a logger's",
    )
    limit: Annotated[float | None, Flag("MM", "The largest allowed movement.")] = Field(
        None, ge=0.001, le=1e6, title="Limit (mm)"
    )
    limit_at: Annotated[tuple[tuple[float, float], ...], Flag("DEPTH MM", "A limit by depth instead.")] = ()
    axis: Axis = "a"
    accuracy: Annotated[float, Flag("MM_PER_M", "Systematic error, two sd.")] = 0.267
    random_error: Annotated[float, Flag("MM", "One sd an interval.")] = 0.09
    errors: Annotated[
        Literal["stated", "learned"], Flag(help="Learn them from the surveys, starting from those stated.")
    ] = "stated"
    stable_zone: Annotated[
        Zone, Flag("TOP BOTTOM", "Depths known to be still, for learned errors [default: the toe].")
    ] = None
    window: Annotated[Zone, Flag("TOP BOTTOM", "Depths of the first-passage fit [default: half, around the peak].")] = (
        None
    )
    degree: Annotated[int, Flag(help="Degree of the first-passage polynomial.")] = 4
    change: Annotated[float, Flag("MM", "Movement to detect between surveys.")] = Field(
        1.0, gt=0, title="Movement to detect (mm)"
    )
    monte_carlo: Annotated[bool, Flag(help="Check first passage by simulation.")] = False
    bias_shift: Annotated[Zone, Flag("TOP BOTTOM", "Correct a bias shift over this stable zone.")] = None
    rotation: Annotated[Zone, Flag("TOP BOTTOM", "Correct a probe rotation over this stable zone.")] = None
    depth_position: Annotated[Zone, Flag("TOP BOTTOM", "Correct a depth error over this stable zone.")] = None
    spiral: Annotated[
        tuple[tuple[float, float], ...], Flag("DEPTH DEGREES", "The grooves' twist, from A towards B.")
    ] = ()
    fix: Annotated[Literal["top", "toe"] | None, Flag(help="Shift profiles so that this end is still.")] = None
    offset_a: Annotated[float | None, Flag("MM", "Surveyed movement of the casing's top on axis A.")] = None
    offset_b: Annotated[float | None, Flag("MM", "The same on axis B.")] = None
    survey: Annotated[datetime | None, Flag(help="Correct only the survey of this day or time.")] = None
    casing: Annotated[str | None, NoFlag()] = Field(None, title="Casing")
    focus: Annotated[datetime | int | None, NoFlag()] = None  # the time of a survey, or an undated one's number from 0
    weights: Annotated[tuple[NonNegativeFloat, NonNegativeFloat], NoFlag()] = (1.0, 1.0)
    corrections: Annotated[tuple[Correction, ...], NoFlag()] = ()
    most_surveys: Annotated[int | None, NoFlag()] = Field(None, ge=10)
    seed: Seed = 0

    @property
    def allowed(self) -> Limit:
        """The limit, by depth or the same throughout."""
        if (self.limit is None) == (not self.limit_at):
            raise InputError("give either --limit MM, or --limit-at DEPTH MM for each point of a limit by depth.")
        return Limit.checked(points=sorted(self.limit_at) or [(0.0, self.limit)], weights=self.weights)

    @property
    def wall_case(self) -> WallCase:
        """The errors, the fit and the corrections."""
        settings = self.model_dump(include=set(WallCase.model_fields) - {"corrections"})
        return WallCase.checked(**settings, corrections=[*self.corrections, *self._flagged_corrections()])

    def _flagged_corrections(self) -> list[Correction]:
        wanted: list[dict[str, Any]] = []
        if self.bias_shift:
            wanted.append({"kind": "bias-shift", "zone": self.bias_shift})
        if self.rotation:
            wanted.append({"kind": "rotation", "zone": self.rotation})
        if self.depth_position:
            wanted.append({"kind": "depth-position", "zone": self.depth_position})
        if self.spiral:
            wanted.append({"kind": "spiral", "twist": sorted(self.spiral)})
        if self.offset_a is not None or self.offset_b is not None:
            if self.fix:
                raise InputError("--fix has no effect beside a surveyed offset, which sets the top itself.")
            wanted.append({"kind": "offset", "a_mm": self.offset_a, "b_mm": self.offset_b})
        if self.fix:
            wanted.append({"kind": f"fixed-{self.fix}"})
        if self.survey and not wanted:
            raise InputError("--survey has no effect without a correction.")
        return [Correction.checked(**fields, time=self.survey) for fields in wanted]


@dataclass(frozen=True, eq=False)
class Fitted:
    """One casing's surveys before any limit. ``key`` changes with the fit, and ``index`` is the survey in focus."""

    key: object
    fit: WallFit
    index: int
    context: Context

    @property
    def survey_fit(self) -> SurveyFit:
        """That of the survey in focus."""
        return self.fit.surveys[self.index]

    @property
    def labels(self) -> list[str]:
        """Each survey's date."""
        times = (fit.survey.time for fit in self.fit.surveys)
        return [when(time) if time else f"Undated survey {number}" for number, time in enumerate(times, 1)]

    @cached_property
    def band(self) -> Band | None:
        """The 90 % band of the true shape; None for a baseline."""
        if self.survey_fit.conditioned is None:
            return None
        return self.context.once(
            "Drawing the band…", (self.key, self.index), lambda: credible_band(self.survey_fit, self.fit.case.seed)
        )

    def remedies(self, index: int) -> list[Remedy]:
        """For the flags of the survey at this position."""
        fits = self.fit.surveys
        before = fits[index - 1].survey if index else None
        return list(remedies(fits[index].survey, before, fits[index].checks, self.fit.case))

    def r_squared(self) -> dict[int, float]:
        """Of the first-passage fit, by its degree."""
        return self.context.once(
            "Fitting…", (self.key, self.index), lambda: r_squared_by_degree(self.survey_fit, self.fit.case)
        )


def fitted_casings(options: WallOptions, context: Context) -> tuple[list[Fitted], list[str]]:
    """Each casing that the options name, corrected and fitted, and the notes of their files."""
    case = options.wall_case
    notes = []
    source: object
    if options.files:
        readings = context.read_all(options.files)
        casings = [casing for casing in readings.casings if options.casing in (None, casing.name)]
        if not casings:
            raise InputError("there is no inclinometer survey in it.", ", ".join(file.name for file in options.files))
        notes = [*readings.notes, *(f"{of.name} is not an inclinometer and was left out." for of in readings.series)]
        source = options.files
    elif options.casing:
        casings = [context.casing(options.casing)]
        source = context.state_of(options.casing)
    else:
        raise InputError("give an inclinometer's files, or name a casing of the site.")

    def fitted(casing: Casing) -> Fitted:
        only = thinned(casing, options.most_surveys or len(casing.surveys))
        index = _index_in_focus([casing.surveys[t] for t in only], options.focus, casing.name)
        key = source, casing.name, len(only), case
        fit = context.once(
            "Assessing the surveys…", key, lambda: fit_wall(casing, case, context.progress(casing.name), only)
        )
        return Fitted(key, fit, index, context)

    return [fitted(casing) for casing in casings], notes


def _index_in_focus(surveys: list[Survey], focus: datetime | int | None, name: str) -> int:
    indexes = [i for i, survey in enumerate(surveys) if focus is None or focus in (i, survey.time)]
    if not indexes:
        raise InputError(f"{name} has no such survey.")
    return indexes[-1]


@register
class Wall(Analysis[NoCase, WallOptions]):
    """Give the probability that a wall has passed its limit, from inclinometer files."""

    name = "wall"
    title = "Wall"
    method = "wall assessment"
    credit = (
        "casing QCX04 in a diaphragm wall of a metro station in Fuzhou, from Applied Sciences 9(24), 5466 (2019), "
        "doi:10.3390/app9245466"
    )
    options_type = WallOptions

    def run(self) -> None:
        """Fit each casing once, and judge it against the limit. The charts are of the first casing."""
        self.limit = self.options.allowed
        self.casings, self.notes = fitted_casings(self.options, self.context)
        self.results = [self._assess(casing) for casing in self.casings]
        self.fitted = self.casings[0]
        self.result = self.results[0]
        self.survey = self.result.surveys[self.fitted.index]

    def _assess(self, casing: Fitted) -> WallResult:
        change_mm = self.options.change
        inputs = casing.key, self.limit, change_mm
        return self.context.once("Judging the surveys…", inputs, lambda: assess_wall(casing.fit, self.limit, change_mm))

    def simulated(self, casing: Fitted, index: int) -> Simulated | None:
        """First passage of one survey by Monte Carlo, where the method holds."""
        fit = casing.fit
        return self.context.once(
            "Checking by simulation…",
            (casing.key, index, self.limit),
            lambda: monte_carlo_check(fit.surveys[index], fit.case, self.limit),
        )

    def against_limit(self) -> LimitCurves | None:
        """The reliability of the survey in focus at other limits; None for a baseline."""
        fitted = self.fitted
        if fitted.survey_fit.conditioned is None:
            return None
        return self.context.once(
            "Trying other limits…",
            (fitted.key, fitted.index, self.limit),
            lambda: limit_curves(fitted.survey_fit, fitted.fit.case, self.limit),
        )

    def headline(self) -> str:
        """The measured movement against the limit, and the probability."""
        return headline(self.result.name, self.survey, self.limit)

    def assumptions(self) -> str:
        """The instrument's errors, and any corrections."""
        return " ".join([assumptions(self.result.case, self.survey.errors), *self.survey.corrections])

    def findings(self) -> list[Finding]:
        """One for each casing. A measured value at the limit is over it, whatever the probability."""
        findings = []
        for casing, result in zip(self.casings, self.results, strict=True):
            survey = result.surveys[casing.index]
            findings.append(
                Finding(
                    subject=result.name,
                    summary=headline(result.name, survey, self.limit),
                    probability=survey.exceedance,
                    over_limit=survey.share_of_limit >= 1,
                )
            )
        return findings

    def reads(self) -> Reads:
        """The site's casing."""
        if self.options.files or self.options.casing is None:
            return Reads()
        return Reads(names=(self.options.casing,))

    def history(self) -> list[HistoryPoint]:
        """At each survey up to the one in focus."""
        surveys = self.result.surveys[: self.fitted.index + 1]
        name = self.result.name
        return [HistoryPoint(time=of.time, probabilities={name: of.exceedance}) for of in surveys if of.time]

    def pictures(self) -> list[go.Figure]:
        """The profile in focus, with its band and the limit."""
        profiles = [(self.fitted.labels[self.fitted.index], self.fitted.survey_fit.profile)]
        return [
            charts.cumulative(profiles, self.limit, self.fitted.band, self.survey.checks),
            charts.incremental(profiles),
        ]

    def more_figures(self) -> list[go.Figure]:
        """The reliability at other limits, and the probability survey by survey."""
        figures = []
        curves = self.against_limit()
        if curves is not None:
            figures.append(wall_reliability.against_limit(curves))
        if len(self.result.surveys) > 1 and all(survey.time for survey in self.result.surveys):
            figures.append(wall_reliability.probability_history(self.result))
        return figures

    def text_tables(self) -> dict[str, TextRows]:
        """The latest surveys of each casing."""
        return {f"Latest surveys of {result.name}": _survey_rows(result) for result in self.results}

    def records(self) -> dict[str, Records]:
        """Every survey's result, its profile and its checks."""
        return {
            "Results": [row for result in self.results for row in tables.surveys(result)],
            "Profiles": [row for casing in self.casings for row in tables.profiles(casing.fit)],
            "Checks": [row for casing in self.casings for row in tables.checks(casing.fit)],
        }

    def lines(self) -> Iterator[str]:
        """Each casing in turn."""
        for casing, result in zip(self.casings, self.results, strict=True):
            simulated = self.simulated(casing, -1) if self.options.monte_carlo else None
            yield from _casing_lines(result, simulated, casing.remedies(len(result.surveys) - 1))
        yield from (f"Note: {note}" for note in self.notes)

    def document(self) -> dict[str, Any]:
        """Every survey of every casing."""
        instruments = []
        for casing, result in zip(self.casings, self.results, strict=True):
            surveys = [
                _survey_document(survey, self.simulated(casing, index) if self.options.monte_carlo else None)
                for index, survey in enumerate(result.surveys)
            ]
            for index, (entry, survey) in enumerate(zip(surveys, result.surveys, strict=True)):
                entry["remedies"] = [{"action": each.action, "text": each.text} for each in casing.remedies(index)]
                if self.options.errors == "learned":
                    entry["errors"] = survey.errors.model_dump()
            instruments.append({"name": result.name, "surveys": surveys})
        return {
            "instruments": instruments,
            "notes": self.notes,
            "axis": self.options.axis,
            "accuracy_mm_per_m": self.options.accuracy,
            "random_error_mm": self.options.random_error,
            "change_mm": self.options.change,
            "seed": self.options.seed,
        }

    @classmethod
    def example(cls) -> Example:
        """The paper's survey, against the paper's limit."""
        file, files = Example.file("qcx04.csv", (app_folder() / "data" / "qcx04.csv").read_bytes())
        return Example(NoCase(), WallOptions(files=(file.but(options=ReadOptions(name="QCX04")),), limit=73.5), files)

    @classmethod
    def from_format_1(cls, inputs: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
        """That format names the casing only at the start of its sentence. The site holds the corrections."""
        casing, _, _ = inputs["summary"].rpartition(" reads ")
        options = inputs["wall"] | limit_options(Limit.from_fields(inputs["limit"]))
        return {}, options | {"casing": casing or None, "focus": inputs["time"], "corrections": ()}


def limit_options(limit: Limit) -> dict[str, Any]:
    """The options that give this limit."""
    if limit.uniform_mm:
        return {"limit": limit.uniform_mm, "weights": limit.weights}
    return {"limit_at": limit.points, "weights": limit.weights}


def _survey_rows(result: WallResult) -> list[dict[str, str]]:
    rows = []
    for survey in result.surveys[-_ROWS_SHOWN:]:
        low, high = survey.max_interval_mm
        rows.append(
            {
                "Survey": when(survey.time),
                "Largest": f"{survey.max_mm:.2f} mm",
                "At": f"{survey.max_depth_m:g} m",
                "True largest (90 %)": f"{low:.1f} to {high:.1f} mm",
                "Over the limit": "baseline" if survey.is_baseline else survey.exceedance.brief,
                "Checks": str(len(survey.checks)),
            }
        )
    return rows


def _survey_document(survey: SurveyResult, simulated: Simulated | None) -> dict[str, Any]:
    monte_carlo = None if simulated is None else dict(zip(("l_nme", "l_me"), simulated, strict=True))
    return {
        "time": survey.time,
        "max_mm": round(survey.max_mm, 6),
        "max_depth_m": survey.max_depth_m,
        "share_of_limit": survey.share_of_limit,
        "exceedance": survey.exceedance,
        "max_interval_mm": [round(mm, 4) for mm in survey.max_interval_mm],
        "moved": survey.moved,
        "first_passage": {**vars(survey.first_passage), "monte_carlo": monte_carlo},
        "checks": survey.checks,
        "conditions": survey.conditions,
        "corrections": survey.corrections,
    }


def _casing_lines(result: WallResult, simulated: Simulated | None, offered: list[Remedy]) -> Iterator[str]:
    latest = result.surveys[-1]
    yield headline(result.name, latest, result.limit)
    yield from table_of(_survey_rows(result))
    if len(result.surveys) > _ROWS_SHOWN:
        yield f"  These are the latest {_ROWS_SHOWN} of {len(result.surveys)} surveys; --json gives them all."
    if latest.moved:
        yield f"  Moved over {result.change_mm:g} mm since the survey before: {latest.moved.brief}"
    passage = latest.first_passage
    if passage.holds:
        yield (
            f"  First-passage reliability: L_nme {passage.l_nme:.3f}, L_pc {passage.l_pc:.3f}, "
            f"L_me {passage.l_me:.3f} (R2 {passage.r_squared:.4f})"
        )
    else:
        yield "  First-passage reliability: the method does not hold here."
    if simulated is not None:
        l_nme, l_me = (f"{reliability.value:.3f} ({reliability.interval_text})" for reliability in simulated)
        yield f"  By simulation: L_nme {l_nme}, L_me {l_me}"
    yield from (f"  Warning: {warning}" for warning in passage.warnings)
    yield from (f"  Check: {check.message}" for check in latest.checks)
    yield from (f"  Remedy: {remedy.text}" for remedy in offered)
    yield from (f"  Standing: {condition.message}" for condition in latest.conditions)
    yield from (f"  Correction: {text}" for text in latest.corrections)
    yield f"  {assumptions(result.case, latest.errors)}"
