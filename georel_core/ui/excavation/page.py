"""The excavation page: from the wall's movement to the risk of settlement, and whether to dig on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import plotly.graph_objects as go
import streamlit as st

from georel_core.base.text import for_markdown
from georel_core.charts import curves as curve_charts
from georel_core.charts import excavation as charts
from georel_core.models.excavation import wording
from georel_core.models.excavation.case import ExcavationCase, Reading
from georel_core.models.excavation.runs import StagedRuns
from georel_core.models.excavation.survey import Measured, SurveyResult, assess_survey
from georel_core.models.wording import input_name
from georel_core.reliability.curves.curve import TRIGGERS
from georel_core.reliability.curves.fitting import Fit
from georel_core.reliability.curves.wording import trigger_cells
from georel_core.site.adopting import propose
from georel_core.site.analyses import EXCAVATION
from georel_core.site.excavations import excavation_row
from georel_core.site.settings import Analysis
from georel_core.site.setup import Setup, setup_of
from georel_core.ui import curve_views, long_runs, sites, widgets
from georel_core.ui.case_form import CaseSlot
from georel_core.ui.excavation.sources import Chosen, runs_of, survey_of
from georel_core.ui.keeping import adopt_form, keep_form, with_exhibits

_SLOT = CaseSlot("excavation", ExcavationCase)


@dataclass(frozen=True, eq=False)
class _View:
    case: ExcavationCase
    runs: StagedRuns
    key: str
    stage: int
    limit: int
    chosen: Chosen | None
    found: SurveyResult | None

    @property
    def curves(self) -> Sequence[Fit]:
        return (
            self.found.curves
            if self.found
            else _curves(self.key, self.runs, self.stage, self.case.readings.thresholds_mm)
        )

    @property
    def monitored(self) -> str:
        return (
            f"Largest reading of {self.chosen.name} (mm)"
            if self.chosen and self.found
            else "The wall's largest deflection (mm)"
        )

    def curve_chart(self, levels: Sequence[float]) -> go.Figure:
        curve, mm = self.curves[self.limit].curve, self.case.readings.thresholds_mm[self.limit]
        mark = (self.found.largest_mm, curve.probability(self.found.largest_mm)) if self.found else None
        return curve_charts.fragility(
            f"Settlement over {mm:g} mm in stage {self.stage + 1}", self.monitored, curve, levels, mark
        )


def render() -> None:
    if request := long_runs.reopened("excavation"):
        _SLOT.use(request.case.but(readings=_SLOT.case.readings))
        long_runs.remember(request.settings, "excavation")
    site, case = sites.current(), _SLOT.case
    setup, summary, last = setup_of(site), st.container(), len(case.excavation.stages_m) - 1
    with _SLOT.panel("The excavation, its ground and its supports", setup, EXCAVATION):
        long_runs.earlier(
            "excavation",
            lambda one: f"{one.fields['excavation']['stages_m'][-1]:g} m deep, {one.settings['samples']:,} runs",
        )
    with st.container(border=True):
        runs, key, label = runs_of(case)
        chosen = survey_of(case, site, setup) if runs else None
    left, right = st.columns(2)
    own = f"{chosen.name}{chosen.time}" if chosen else ""  # a survey's stage is never carried over from another
    stage = left.selectbox(
        "Stage",
        range(last + 1),
        chosen.stage if chosen else last,
        partial(wording.stage_name, case),
        key=f"stage_{own}",
        placeholder="At which stage was it read?",
    )
    limits = case.readings.thresholds_mm
    limit = right.selectbox(
        "Limit of settlement", range(len(limits)), min(1, len(limits) - 1), lambda k: f"{limits[k]:g} mm"
    )
    if runs is None or stage is None:
        summary.info("Choose the survey's stage below." if runs else "This case has no runs yet. Start them below.")
        widgets.chart(charts.section(case, last if stage is None else stage), "section")
        return
    found = (
        _assess(key + case.readings.model_dump_json() + chosen.key, runs, chosen.measured, stage, case.readings)
        if chosen
        else None
    )
    view = _View(case, runs, key, stage, limit, chosen, found)
    is_example = case.mechanics == _SLOT.example.mechanics and runs.deformed is not None
    with summary:
        _summary(view)
        example = " Example: the Taipei case of Ching and Hsieh (2006); its width, stages and supports are assumed."
        st.caption(label + example * is_example)
    tabs: dict[str, Callable[[_View], None]] = {
        "Section and movement": _movement,
        "Curves and trigger levels": partial(_triggers, setup),
        "Every stage": _stages,
    }
    tabs |= {"What the survey has taught": _taught} if found else {}
    widgets.lazy_tabs("excavation_tab", {name: partial(show, view) for name, show in tabs.items()})
    st.caption(for_markdown(wording.assumptions(case, runs)))
    keep_form("Excavation", partial(_rows, view), "The excavation is in the overview.", is_example)


@st.cache_resource(max_entries=60, show_spinner="Fitting the curves…")
def _curves(key: str, _runs: StagedRuns, stage: int, thresholds: tuple[float, ...]) -> list[Fit]:
    return _runs.curves(stage, thresholds)


@st.cache_resource(max_entries=20, show_spinner="Comparing the survey with the runs…")
def _assess(key: str, _runs: StagedRuns, _measured: Measured, stage: int, _settings: Reading) -> SurveyResult:
    return assess_survey(_runs, _measured, stage, _settings)


def _summary(view: _View) -> None:
    case, found, mm = view.case, view.found, view.case.readings.thresholds_mm[view.limit]
    if found and view.chosen:
        widgets.headline(wording.headline(case, found, view.chosen.name, view.limit))
        widgets.show_warnings(found.warnings)
        widgets.text_table(wording.forecast_rows(case, found, [view.limit]))
        st.caption(for_markdown(" ".join([view.chosen.note, *found.notes])))
        return
    tally, means = view.runs.tally(view.stage), view.runs.means(view.stage)
    prior = tally.probability(int((view.runs.largest(view.stage)[1] > mm).sum()))
    widgets.headline(
        f"Before any reading, the probability that settlement exceeds {mm:g} mm in stage {view.stage + 1} is "
        f"{prior.text}."
    )
    widgets.show_warnings(tally.warnings)
    cards = st.columns(3)
    widgets.figure_card(cards[0], f"Settlement over {mm:g} mm", prior.text, f"{prior.interval_text}.")
    for card, name, mean in zip(cards[1:], ("wall deflection", "settlement"), means, strict=True):
        widgets.figure_card(
            card,
            f"Largest {name}",
            "Not known" if mean is None else f"{mean:.0f} mm",
            "The mean of the runs that finish.",
        )


def _movement(view: _View) -> None:
    shape, figures = view.runs.deformed, [charts.section(view.case, view.stage)]
    figures += [charts.deformed(view.case, shape, view.stage)] if shape and view.stage < len(shape.moved_mm) else []
    widgets.charts_abreast("section", *figures)
    if view.runs.finished(view.stage).any():
        name = view.chosen.name if view.chosen else ""
        widgets.charts_abreast(
            "spread",
            charts.profile(view.runs, view.stage, view.found, name),
            charts.trough(view.runs, view.stage, view.found),
        )


def _triggers(setup: Setup, view: _View) -> None:
    levels, fit = curve_views.trigger_levels(st.container(width=320)), view.curves[view.limit]
    widgets.show_warnings(fit.warnings[len(view.runs.tally(view.stage).warnings) :])
    every = {f"{mm:g} mm": one.curve for mm, one in zip(view.case.readings.thresholds_mm, view.curves, strict=True)}
    widgets.charts_abreast(
        "curves", view.curve_chart(levels), curve_charts.family("Every limit", view.monitored, every)
    )
    widgets.text_table(wording.trigger_rows(view.case, view.curves, levels))
    st.caption(for_markdown(f"{view.monitored}, with its 95 % band. A curve rests on the largest value alone."))
    curve_views.curve_button(f"excavation stage {view.stage + 1}", fit)
    if view.chosen and (entry := view.chosen.entry):
        with st.expander(f"Adopt them as the levels of {for_markdown(entry.name)}", icon=":material/rule:"):
            names = [stage.name for stage in setup.stages.of(entry.settings.section)]
            stage = st.selectbox("In the site's stage", names, None, placeholder="Every stage", width=320) or ""
            widgets.show_warnings([f"These levels are for stage {view.stage + 1} only."] * (not stage))
            adopt_form(entry, lambda cautious: propose(fit.curve, levels, cautious, by_size=True), stage)
    with st.expander("How the curve was made", icon=":material/function:"):
        curve_views.method(fit, view.monitored, levels)


def _stages(view: _View) -> None:
    st.markdown("**The probability of each settlement, before any reading**")
    widgets.text_table(rows := wording.prior_rows(view.case, view.runs))
    widgets.csv_button("Stages", "excavation", lambda: rows)
    mm = view.case.readings.thresholds_mm[view.limit]
    names = [wording.stage_name(view.case, k) for k in range(view.runs.stages)]
    fits = [_curves(view.key, view.runs, k, (mm,))[0] for k in range(view.runs.stages)]
    every = {name: fit.curve for name, fit in zip(names, fits, strict=True)}
    widgets.chart(
        curve_charts.family(f"Settlement over {mm:g} mm, by stage", "The wall's largest deflection (mm)", every),
        "stages",
    )
    levels = curve_views.trigger_levels(st.container(width=320))
    widgets.text_table(
        [{"Stage": name, **trigger_cells(fit.curve, levels)} for name, fit in zip(names, fits, strict=True)]
    )


def _taught(view: _View) -> None:
    if (found := view.found) is None:
        return
    if found.moved:
        shifts = {input_name(one.name): round(one.shift, 2) for one in found.moved[:10]}
        widgets.chart(
            curve_charts.bars("The inputs that the survey has moved", "In prior standard deviations", shifts), "moved"
        )
        widgets.text_table(wording.moved_rows(found, 10))
    widgets.text_table(wording.gain_rows(view.case, found))
    st.caption("What the whole profile gains: the root mean square miss on runs that were held out.")


def _rows(view: _View, name: str, acceptable: float) -> list[Analysis]:
    chosen, found, case = view.chosen, view.found, view.case
    survey = (found, chosen.name, chosen.time, chosen.entry is not None) if chosen and found else None
    tables = (
        [wording.forecast_rows(case, found, [view.limit]), wording.moved_rows(found)]
        if found
        else [wording.prior_rows(case, view.runs)]
    )
    figures = (
        [charts.profile(view.runs, view.stage, found, chosen.name if chosen else "")]
        if view.runs.finished(view.stage).any()
        else []
    )
    figures += [view.curve_chart(TRIGGERS)] * bool(view.curves[view.limit].method)
    return [with_exhibits(excavation_row(case, view.runs, survey, view.limit, name, acceptable), figures, *tables)]
