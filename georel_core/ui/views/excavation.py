"""The excavation page: from the wall's movement to the risk of settlement, and whether to dig on."""

from functools import partial
from typing import Any

import streamlit as st
from pydantic import Field

from georel_core.analyses.excavation import FORCES_TITLE, PRIOR_TITLE, Excavation
from georel_core.analyses.excavation_parts.at_means import FLOOR_TITLE, AtMeans
from georel_core.analyses.excavation_parts.from_site import design_of, points_beside
from georel_core.analyses.excavation_parts.options import ExcavationOptions
from georel_core.analyses.excavation_parts.readings import stage_by_depth
from georel_core.analyses.frame.options import InputFile, Options
from georel_core.analyses.frame.typed import is_empty, typed
from georel_core.base.case import Case
from georel_core.base.errors import InputError
from georel_core.base.records import Casing
from georel_core.base.text import for_markdown, when
from georel_core.charts import curves as curve_charts
from georel_core.charts import excavation as charts
from georel_core.jobs.tasks import Request
from georel_core.models.excavation import wording
from georel_core.models.excavation.case import ExcavationCase
from georel_core.models.excavation.what_if import what_if
from georel_core.models.wording import input_name
from georel_core.reliability.curves.fitting import Fit
from georel_core.reliability.curves.wording import trigger_cells
from georel_core.site.adopting import propose
from georel_core.ui import widgets
from georel_core.ui.frame import inputs
from georel_core.ui.frame.adopting import adopt_form
from georel_core.ui.frame.view import Tabs, View, titled_table
from georel_core.ui.views import curve_parts

_RUNS = {"model": "GeoRel's model", "means": "One run, at the means", "external": "The designer's own"}
_SURVEYS = {"none": "None yet", "site": "A casing of the site", "files": "A file"}
_AXES = {"a": "A", "b": "B", "resultant": "Resultant"}


class _WhatIf(Case):
    late: tuple[str, ...] = Field((), title="Supports that go in one stage late", description="None")
    over_dig_m: float = Field(0.0, ge=0, le=10, title="Every stage is dug too deep by (m)")


class ExcavationView(View[Any]):
    """A survey's stage is asked for each survey, and never carried over to another."""

    case_label = "The excavation, its ground and its supports"
    run_label = "Run the excavation"

    def under_case(self) -> None:
        """What the site holds, and the section as it is typed."""
        setup = self.context.setup
        if setup.sections or setup.stages.stages:
            with st.container(horizontal=True, vertical_alignment="bottom"):
                with st.container(width=240):
                    names = {name: name for name in setup.labels("section")}
                    section = inputs.choice(self.draft, "section", "The site's section", names, empty="The whole site")
                if st.button("Take its strata, stages and props", icon=":material/download:"):
                    widgets.attempt(
                        partial(self._take_design, section or ""), "Now give their strengths and stiffnesses."
                    )
        case = self.case.or_none()
        if case is not None:
            numbers = {str(k): str(k) for k in range(1, len(case.excavation.stages_m) + 1)}
            stage = inputs.buttons(self.draft, "drawn stage", "Draw stage", numbers, max(numbers, key=int))
            widgets.chart(charts.section(case, int(stage) - 1), "typed_section")

    def _take_design(self, section: str) -> None:
        rows = (self.draft.get(f"case.{table}") or [] for table in ("layers", "supports"))
        design = {f"case.{key}": value for key, value in design_of(self.context.setup, section, *rows).items()}
        sheet = self.draft.sheet
        self.draft.replace(sheet.but(values=sheet.values | design, edited=True))

    def choices(self) -> None:
        """Whose runs, which readings, and which stage and limit."""
        case = self.case.or_none()
        places = st.columns([3, 1, 1], vertical_alignment="bottom")
        with places[0]:
            start = "external" if self.draft.get("options.runs") else "model"
            runs = inputs.buttons(self.draft, "runs of", "Runs of", _RUNS, start)
        self._is_external = runs == "external"
        is_one_run = runs == "means" or (runs == "model" and case is not None and not case.inputs.dimension)
        self.options.settle(at_means=is_one_run)
        if not is_one_run:
            self.options.field("seed", places[2])
            if self._is_external:
                self.options.field("runs")
            else:
                self.options.field("samples", places[1])
        if case is None:
            return
        stages = {str(k + 1): wording.stage_name(case, k) for k in range(len(case.excavation.stages_m))}
        survey = None if is_one_run else self._survey()
        stage, limit, accepted, triggers = st.columns(4, vertical_alignment="bottom")
        if survey is None:
            self.options.field("shown_stage", stage, stages)
        else:
            self._stage_of(survey, stage, stages)
            self.options.field("accepted", accepted)
        if not is_one_run:
            self.options.field("limit", limit, {typed(mm): f"{mm:g} mm" for mm in case.readings.thresholds_mm})
            curve_parts.trigger_input(self, triggers)
        if survey is not None and self._origin == "site":
            self._points(case)

    def _points(self, case: ExcavationCase) -> None:
        setup = self.context.setup
        names = [each.name for each in setup.instruments.values() if not each.definition.has_surveys]
        if not names:
            return
        st.markdown("**Load cells, settlement points and piezometers beside the casing**")
        measures = [support.name for support in case.supports] + [table.name for table in case.water]
        rows = self.options.table("points", {"point": names, "measures": ["", *measures]})
        with st.container(horizontal=True, vertical_alignment="bottom"):
            if st.button("Add those of its section", icon=":material/playlist_add:"):
                casing = self.options.shown["options.casing"]
                widgets.attempt(partial(self.draft.set, "options.points", points_beside(setup, casing, case, rows)))
            if any(is_empty(row.get("measures")) for row in rows):
                self.options.field("sign", st.container(width=300))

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

    def answer(self, result: Excavation | AtMeans) -> None:
        """The profile and the trough, and the sheet for the next dig."""
        if isinstance(result, AtMeans):
            super().answer(result)
            return
        widgets.charts_abreast("answer", *result.pictures())
        for title, rows in result.sheet_tables().items():
            titled_table(title, rows)
        fit = result.trigger_curve()
        if fit is not None and fit.method and result.sheet is not None:
            self._adopt(result, fit, result.sheet.next.stage)

    def tabs(self, result: Excavation | AtMeans) -> Tabs:
        """The section first."""
        if isinstance(result, AtMeans):
            return super().tabs(result) | {"What if": partial(self._what_if, result.case)}
        tabs: Tabs = {
            "Section": lambda: widgets.charts_abreast("section", *result.section_charts()),
            "Curves and trigger levels": partial(self._triggers, result),
            "Every stage": partial(_stages, result),
            "Forces and the floor": partial(_forces, result),
        }
        if result.assessed is not None:
            tabs["What the survey has taught"] = partial(_taught, result)
        return tabs | {"What if": partial(self._what_if, result.case)}

    def _what_if(self, case: ExcavationCase) -> None:
        form = self.form(_WhatIf, "what if")
        late, deeper = st.columns(2)
        form.field("late", late, [support.name for support in case.supports])
        form.field("over_dig_m", deeper)
        wanted = form.validated()
        if not wanted.late and not wanted.over_dig_m:
            st.caption("Each is one run with every input at its mean, beside the design. The case stays as it is.")
            return
        last = len(case.excavation.stages_m)
        never = [each.name for each in case.supports if each.name in wanted.late and each.installed == last]
        if never:
            st.caption(for_markdown(f"{', '.join(never)} would go in only after the last dig, so it is left out."))
        for title, built in (("What if", what_if(case, wanted.late, wanted.over_dig_m)), ("As designed", case)):
            run = AtMeans(built, ExcavationOptions(), self.context)
            for table, rows in run.text_tables().items():
                titled_table(f"{title}: {table[0].lower()}{table[1:]}", rows)
            widgets.show_warnings(run.warnings)

    def _adopt(self, result: Excavation, fit: Fit, stage: int) -> None:
        if not result.reads():
            return
        instrument = self.context.setup.named(result.casing_name)
        with st.expander(f"Adopt them as the levels of {for_markdown(instrument.name)}", icon=":material/rule:"):
            stages = self.context.setup.stages.of(instrument.settings.section)
            same = [each.name for each in stages if stage_by_depth(result.case, each) == stage]
            chosen = curve_parts.stage_to_adopt_in(self, [each.name for each in stages], next(iter(same), None))
            if not chosen:
                widgets.show_warnings([f"These levels are for stage {stage + 1} only."])
            adopt_form(instrument, lambda cautious: propose(fit.curve, result.levels, cautious, by_size=True), chosen)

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

    def method(self, result: Excavation | AtMeans) -> None:
        """How the chosen curve was made."""
        if isinstance(result, Excavation):
            curve_parts.method(result.shown_curves[result.limit], result.monitored, result.levels)

    def keeping_note(self, result: Excavation) -> str:
        """A new survey needs its stage."""
        if result.reads():
            return (
                "Its runs are kept with it, and it follows each new survey whose stage the site's stages give. "
                "For any other, it says that it is out of date."
            )
        return super().keeping_note(result)


def _forces(result: Excavation) -> None:
    titled_table(FLOOR_TITLE, wording.floor_rows(result.labels, result.floors))
    if result.runs.forces is None:
        st.info("These runs give no forces.")
    titled_table(FORCES_TITLE, wording.force_rows(result.case, result.labels, result.runs))


def _stages(result: Excavation) -> None:
    case: ExcavationCase = result.case
    titled_table(PRIOR_TITLE, wording.prior_rows(case, result.labels, result.runs))
    limit_mm = result.limits_mm[result.limit]
    curves = {label: result.curves(k, (limit_mm,))[0].curve for k, label in enumerate(result.labels)}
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
    widgets.text_table(wording.gain_rows(result.labels, survey))
    st.caption(
        "What the whole profile and the other instruments gain: the root mean square miss on runs that were held out."
    )


VIEW = ExcavationView
