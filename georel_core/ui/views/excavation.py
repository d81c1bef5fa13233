"""The excavation page: from the wall's movement to the risk of settlement, and whether to dig on."""

from functools import partial
from typing import Any

import streamlit as st

from georel_core.analyses.excavation import PRIOR_TITLE, Excavation
from georel_core.analyses.frame.options import InputFile, Options
from georel_core.analyses.frame.typed import typed
from georel_core.base.case import Case
from georel_core.base.errors import InputError
from georel_core.base.records import Casing
from georel_core.base.text import for_markdown, when
from georel_core.charts import curves as curve_charts
from georel_core.jobs.tasks import Request
from georel_core.models.excavation import wording
from georel_core.models.excavation.case import ExcavationCase
from georel_core.models.wording import input_name
from georel_core.reliability.curves.wording import trigger_cells
from georel_core.site.adopting import propose
from georel_core.ui import widgets
from georel_core.ui.frame import inputs
from georel_core.ui.frame.keeping import adopt_form
from georel_core.ui.frame.view import Tabs, View, titled_table
from georel_core.ui.views import curve_parts

_RUNS = {"model": "GeoRel's model", "external": "The designer's own"}
_SURVEYS = {"none": "None yet", "site": "A casing of the site", "files": "A file"}
_AXES = {"a": "A", "b": "B", "resultant": "Resultant"}


class ExcavationView(View[Excavation]):
    """A survey's stage is asked for each survey, and never carried over to another."""

    case_label = "The excavation, its ground and its supports"
    run_label = "Run the excavation"

    def choices(self) -> None:
        """Whose runs, which survey, and which stage and limit."""
        places = st.columns([2, 1, 1], vertical_alignment="bottom")
        with places[0]:
            start = "external" if self.draft.get("options.runs") else "model"
            self._is_external = inputs.buttons(self.draft, "runs of", "Runs of", _RUNS, start) == "external"
        self.options.field("seed", places[2])
        if self._is_external:
            self.options.field("runs")
        else:
            self.options.field("samples", places[1])
        case = self.case.or_none()
        if case is None:
            return
        stages = {str(k + 1): wording.stage_name(case, k) for k in range(len(case.excavation.stages_m))}
        survey = self._survey()
        stage, limit, triggers = st.columns(3)
        if survey is None:
            self.options.field("shown_stage", stage, stages)
        else:
            self._stage_of(survey, stage, stages)
        limits = {typed(mm): f"{mm:g} mm" for mm in case.readings.thresholds_mm}
        self.options.field("limit", limit, limits)
        curve_parts.trigger_input(self, triggers)

    def _stage_of(self, survey: str, place: Any, stages: dict[str, str]) -> None:
        with place:
            empty = "As the site's stages have it" if self._origin == "site" else None
            key = f"stage of {survey}"
            self.options.settle(stage=inputs.choice(self.draft, key, "It was read at", stages, empty=empty))

    def values_for(self, case: Case, options: Options) -> dict[str, Any]:
        """With the stage under its own survey."""
        values = super().values_for(case, options)
        if "options.stage" in values:
            survey = f"{values.get('options.casing')} {values.get('options.stage_read')}"
            values[f"stage of {survey}"] = values["options.stage"]
        return values

    def _survey(self) -> str | None:
        """Draws the choice of a survey, and gives a name for it."""
        start = "site" if self.draft.get("options.casing") else "none"
        start = "files" if self.draft.get("options.readings") else start
        self._origin = inputs.buttons(self.draft, "origin", "Survey", _SURVEYS, start)
        casings = self._casings()
        if not casings:
            return None
        places = st.columns(4)
        name = self.options.field("casing", places[0], casings, casings[0])
        casing = self._casing(name)
        times = [survey.time for survey in reversed(casing.surveys) if survey.time and not survey.is_baseline]
        chosen = self.options.field("survey", places[1], {time.isoformat(): when(time) for time in times})
        usual = self.context.setup.named(name).settings.wall_for(casing).axis if self._origin == "site" else "a"
        self.options.field("axis", places[2], _AXES if casing.has_b else {"a": "A"}, usual)
        self.options.field("towards", places[3])
        self.options.field("absolute")
        if chosen or times:
            return f"{name} {chosen or times[0].isoformat()}"
        return f"{name} {self._files[-1].sha256}" if self._origin == "files" else name

    def _casings(self) -> list[str]:
        if self._origin == "site":
            instruments = self.context.setup.instruments.values()
            names = [each.name for each in instruments if each.definition.has_surveys and not each.settings.retired]
            if not names:
                st.info("This site has no casing yet.")
            return names
        if self._origin == "none":
            return []
        self._files = [InputFile.from_fields(fields) for fields in self.options.field("readings") or ()]
        return [casing.name for casing in self.context.read_all(self._files).casings]

    def _casing(self, name: str) -> Casing:
        if self._origin == "site":
            return self.context.casing(name)
        return next(casing for casing in self.context.read_all(self._files).casings if casing.name == name)

    def inputs(self) -> tuple[Case, Options]:
        """The designer's runs must be given, once they are chosen."""
        case = self.case.validated()
        options = self.options.validated()
        if self._is_external and options.runs is None:
            raise InputError("upload the designer's runs below.")
        return case, options

    def describe_run(self, request: Request) -> str:
        """By its depth and its size."""
        return f"{request.fields['excavation']['stages_m'][-1]:g} m deep, {request.settings['samples']:,} runs"

    def answer(self, result: Excavation) -> None:
        """The profile and the trough, and the survey's forecast."""
        widgets.charts_abreast("answer", *result.pictures())
        if result.assessed is not None:
            widgets.text_table(result.text_tables()["Forecast"])

    def tabs(self, result: Excavation) -> Tabs:
        """The section first."""
        tabs: Tabs = {
            "Section": lambda: widgets.charts_abreast("section", *result.section_charts()),
            "Curves and trigger levels": partial(self._triggers, result),
            "Every stage": partial(_stages, result),
        }
        if result.assessed is not None:
            tabs["What the survey has taught"] = partial(_taught, result)
        return tabs

    def _triggers(self, result: Excavation) -> None:
        fit = result.shown_curves[result.limit]
        of_runs = result.runs.tally(result.stage).warnings
        widgets.show_warnings(warning for warning in fit.warnings if warning not in of_runs)
        every = {f"{mm:g} mm": each.curve for mm, each in zip(result.limits_mm, result.shown_curves, strict=True)}
        widgets.charts_abreast(
            "curves", result.curve_chart(), curve_charts.family("Every limit", result.monitored, every)
        )
        widgets.text_table(wording.trigger_rows(result.case, result.shown_curves, result.levels))
        st.caption(for_markdown(f"{result.monitored}, with its 95 % band. A curve rests on the largest value alone."))
        for name in result.reads().names:
            instrument = self.context.setup.named(name)
            with st.expander(f"Adopt them as the levels of {for_markdown(name)}", icon=":material/rule:"):
                stages = self.context.setup.stages.of(instrument.settings.section)
                stage = curve_parts.stage_to_adopt_in(self, [stage.name for stage in stages])
                if not stage:
                    widgets.show_warnings([f"These levels are for stage {result.stage + 1} only."])
                adopt_form(
                    instrument, lambda cautious: propose(fit.curve, result.levels, cautious, by_size=True), stage
                )

    def method(self, result: Excavation) -> None:
        """How the chosen curve was made."""
        curve_parts.method(result.shown_curves[result.limit], result.monitored, result.levels)

    def keeping_note(self, result: Excavation) -> str:
        """A new survey needs its stage."""
        if result.reads():
            return (
                "Its runs are kept with it, and it follows each new survey whose stage the site's stages give. "
                "For any other, it says that it is out of date."
            )
        return super().keeping_note(result)


def _stages(result: Excavation) -> None:
    case: ExcavationCase = result.case
    titled_table(PRIOR_TITLE, wording.prior_rows(case, result.runs))
    limit_mm = result.limits_mm[result.limit]
    curves = {wording.stage_name(case, k): result.curves(k, (limit_mm,))[0].curve for k in range(result.runs.stages)}
    title = f"Settlement over {limit_mm:g} mm, by stage"
    widgets.chart(curve_charts.family(title, "The wall's largest deflection (mm)", curves), "stages")
    widgets.text_table([{"Stage": name, **trigger_cells(curve, result.levels)} for name, curve in curves.items()])


def _taught(result: Excavation) -> None:
    survey = result.assessed
    if survey is None:
        return
    if survey.moved:
        shifts = {input_name(moved.name): round(moved.shift, 2) for moved in survey.moved[:10]}
        title = "The inputs that the survey has moved"
        widgets.chart(curve_charts.bars(title, "In prior standard deviations", shifts), "moved")
        widgets.text_table(wording.moved_rows(survey, 10))
    widgets.text_table(wording.gain_rows(result.case, survey))
    st.caption("What the whole profile gains: the root mean square miss on runs that were held out.")


VIEW = ExcavationView
