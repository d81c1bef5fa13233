"""The page for the designer's own model: a sampling plan out, a table of runs in, curves and triggers."""

from functools import partial
from typing import Any

import streamlit as st

from georel_core.analyses.curve import Curve, runs_table
from georel_core.analyses.frame.options import InputFile, Options
from georel_core.analyses.frame.typed import is_empty, typed
from georel_core.analyses.plan import Plan
from georel_core.base.case import Case
from georel_core.base.errors import InputError
from georel_core.base.field_errors import Fault, FieldError
from georel_core.base.tables import to_csv
from georel_core.base.text import for_markdown
from georel_core.site.adopting import propose
from georel_core.ui import widgets
from georel_core.ui.frame import example, inputs, opening
from georel_core.ui.frame.adopting import adopt_form
from georel_core.ui.frame.page import case_panel, explain
from georel_core.ui.frame.view import Tabs, View
from georel_core.ui.views import curve_parts
from georel_core.ui.widgets import once_typed


class _PlanView(View[Plan]):
    def under_case(self) -> None:
        """The plan is made from the draft when its button is pressed."""
        self.options.abreast("samples", "seed")
        try:
            self.inputs()
        except InputError as error:
            explain(error)
            problem = True
        else:
            problem = False
        example.mark(self)
        st.download_button(
            "Sampling plan (CSV)",
            once_typed(self._plan),
            "sampling_plan.csv",
            "text/csv",
            on_click="ignore",
            type="primary",
            icon=":material/download:",
            disabled=problem,
        )
        opening.toolbar(self)

    def _plan(self) -> bytes:
        return to_csv(Plan(self.case.as_it_is_now(), self.options.as_it_is_now(), self.context).rows)


class CurveView(View[Curve]):
    """The sampling plan stands above it, with a draft of its own."""

    def above(self) -> None:
        """What the page is for, and the plan."""
        st.markdown(
            "Run the model that the design already uses, once for each row of a sampling plan. From its results "
            "GeoRel gives the probability of failure at any reading, and trigger levels."
        )
        plan = _PlanView(Plan)
        opening.start(plan)
        case_panel(plan, "Make a sampling plan", opens_itself=False)

    def choices(self) -> None:
        """The table of runs, and which of its columns are what."""
        files = self.options.field("runs")
        if not files:
            st.caption(
                "A row for each run, and a column for each monitored value and response. A model with stages may have "
                "a row for each run and stage, with the columns run and stage. Mark a run that gave no result as "
                "collapsed or unconverged; do not delete it."
            )
            raise FieldError([Fault("runs", ("The table of runs",), "it is needed", missing=True)])
        table = runs_table(self.context, InputFile.from_fields(files[0]))
        first = st.columns([2, 1, 1], vertical_alignment="bottom")
        monitor = self.options.field("monitor", first[0], table.columns)
        self.options.field("response", first[1], table.columns)
        self.options.field("below", first[2])
        second = st.columns(4)
        self.options.field("threshold", second[0])
        self.options.field("reading_error", second[1])
        if len(table.stages) > 1:
            stage, response_stage, _ = st.columns([1, 1, 2])
            self.options.field("stage", stage, table.stages, table.stages[-1])
            self.options.field("response_stage", response_stage, table.stages)
        self._reading(monitor)
        curve_parts.trigger_input(self, second[2])
        options = self.options.or_none()
        if options is not None and len(options.threshold) > 1:
            self.options.field("shown", second[3], {typed(limit): f"{limit:g}" for limit in options.threshold})

    def _reading(self, monitor: list[str]) -> None:
        with st.container(horizontal=True):
            values = {
                name: inputs.text(self.draft, f"reading of {name}", f"Reading of {name}", width=260) for name in monitor
            }
        if all(map(is_empty, values.values())):
            return
        for name, value in values.items():
            try:
                float(value)
            except ValueError:
                raise InputError(f"Reading of {name}: type a number, with a decimal point.") from None
        self.options.settle(at=[",".join(values.values())])

    def values_for(self, case: Case, options: Options) -> dict[str, Any]:
        """With the last reading under its columns."""
        values = super().values_for(case, options)
        for reading in values.get("options.at", [])[-1:]:
            for name, value in zip(values["options.monitor"], reading.split(","), strict=False):
                values[f"reading of {name}"] = value
        return values

    def tabs(self, result: Curve) -> Tabs:
        """What an index follows, or the adoption of a single value's triggers."""
        if result.shown.index is not None:
            return {"The index": lambda: widgets.charts_abreast("index", *result.more_figures())}
        if not result.shown.fit.method:
            return {}
        return {"Adopt the triggers as an instrument's levels": partial(self._adopt, result)}

    def _adopt(self, result: Curve) -> None:
        setup = self.context.setup
        unit = result.table.unit(result.options.monitor[0])
        names = {each.name: each.name for each in setup.instruments.values() if unit in ("", each.unit)}
        left, right = st.columns(2)
        with left:
            label = f"Instrument, of those in {unit}" if unit else "Instrument"
            name = inputs.choice(self.draft, "adopt.instrument", label, names)
        with right:
            stage = curve_parts.stage_to_adopt_in(self, [stage.name for stage in setup.stages.stages])
        if name is None:
            return
        if result.options.stage and not stage:
            widgets.show_warnings([f"The curve is for the model's stage {result.options.stage} only."])
        instrument = setup.named(name)
        st.caption(for_markdown(f"The table's values must be in {instrument.unit}, with the sign and zero of {name}."))
        curve = result.shown.fit.curve
        by_size = instrument.definition.has_surveys and curve.rising
        adopt_form(instrument, lambda cautious: propose(curve, result.levels, cautious, by_size=by_size), stage)

    def method(self, result: Curve) -> None:
        """How the shown curve was made."""
        curve_parts.method(result.shown.fit, result.monitored, result.levels)

    def keeping_note(self, result: Curve) -> str:
        """It reads no instrument."""
        return "It keeps today's result and the runs. To follow an instrument, adopt the triggers as its levels."


VIEW = CurveView
