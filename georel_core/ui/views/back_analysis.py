"""The back-analysis page: what the readings say of the ground around a tunnel."""

from functools import partial

import streamlit as st

from georel_core.analyses.back_analysis import BackAnalysis
from georel_core.analyses.frame.options import Options
from georel_core.base.case import Case
from georel_core.base.errors import InputError
from georel_core.base.text import significant
from georel_core.base.units import MM_PER
from georel_core.charts import back_analysis as charts
from georel_core.charts.curves import bars
from georel_core.jobs.tasks import Request
from georel_core.models.back_analysis import wording
from georel_core.models.back_analysis.case import downward
from georel_core.models.wording import input_name
from georel_core.ui import widgets
from georel_core.ui.frame import inputs
from georel_core.ui.frame.view import Tabs, View

_ORIGINS = {"table": "A table", "readings": "A file", "points": "The site's points"}


class BackAnalysisView(View[BackAnalysis]):
    """The readings stay as they were typed, and their sign is applied on the way into the run."""

    case_label = "The tunnel, its ground and the priors"
    run_label = "Run it in full"
    apart = ("readings",)

    def choices(self) -> None:
        """The readings, and the size of the run."""
        start = next((origin for origin in _ORIGINS if self.draft.get(f"options.{origin}")), "table")
        left, right = st.columns([3, 1])
        with left:
            self._origin = inputs.buttons(self.draft, "origin", "Readings from", _ORIGINS, start)
        if self._origin == "table":
            self.case.table("readings")
            self.options.field("case_sign", right)
        elif self._origin == "readings":
            self.options.field("readings")
            self.options.field("error", st.container(width=420))
            self.options.field("sign", right)
        else:
            instruments = self.context.setup.instruments.values()
            names = [each.name for each in instruments if each.kind == "series" and each.unit in MM_PER]
            self.options.table("points", {"point": names})
            self.options.field("since_first")
            self.options.field("sign", right)
        self.options.abreast("samples", "seed")

    def inputs(self) -> tuple[Case, Options]:
        """A source that is chosen must give readings. Typed ones that are mostly negative are asked about."""
        case = self.case.validated()
        options = self.options.validated()
        if self._origin == "readings" and options.readings is None:
            raise InputError("upload the table of readings below.")
        if self._origin == "points" and not options.points:
            raise InputError("choose the site's points below.")
        downward(case.readings, options.case_sign)
        return case, options

    def case_to_save(self) -> Case:
        """A case file has settlement positive."""
        case = self.case.as_it_is_now()
        saved: Case = case.but(
            readings=downward(case.readings, self.options.shown.get("options.case_sign") or "positive")
        )
        return saved

    def describe_run(self, request: Request) -> str:
        """By its readings."""
        readings = request.fields["readings"]
        if len(readings) == 1:
            return f"{readings[0]['value_mm']:g} ± {readings[0]['error_mm']:g} mm"
        return f"{len(readings)} readings"

    def tabs(self, result: BackAnalysis) -> Tabs:
        """The fit to the readings first."""
        return {
            "Readings and lining": partial(_readings, result),
            "The ground": partial(_ground, result),
            "Parameters": partial(_parameters, result),
            "Compare runs": partial(self._compare, result),
        }

    def _compare(self, result: BackAnalysis) -> None:
        examples = {request.key: f"Example: {label}" for label, request in result.stored_requests().items()}
        runs = {run.request.key: run for run in result.other_runs()}
        labels = {
            key: examples.get(key) or f"{self.describe_run(run.request)} ({key[:4]})" for key, run in runs.items()
        }
        chosen = inputs.several(self.draft, "compared", "Runs", labels, list(labels)[:3], max_selections=5)
        updates = {labels[key]: result.samples_of(runs[key]) for key in chosen}
        compared = {label: wording.quantities(update) for label, update in updates.items() if update is not None}
        shared = [name for name in next(iter(compared.values()), ()) if all(name in run for run in compared.values())]
        if not shared:
            return
        rows = []
        for name in shared:
            cells = {label: wording.moments(run[name].mean, run[name].sd) for label, run in compared.items()}
            rows.append({"Posterior mean (CoV)": name, **cells})
        widgets.text_table(rows)
        with st.container(width=420):
            name = str(inputs.choice(self.draft, "parameter", "Parameter", {name: name for name in shared}, shared[0]))
        widgets.chart(charts.densities(name, {label: run[name] for label, run in compared.items()}, 440), "compared")

    def method(self, result: BackAnalysis) -> None:
        """The mesh, the influence factors and the levels of the update."""
        update = result.update
        widgets.chart(charts.section(result.case, update), "section")
        figures = [charts.levels(update)]
        shares = {input_name(name): round(100 * factor**2, 1) for name, factor in update.setting.influence.items()}
        if shares:
            title = f"Influence on settling {result.run_limits.settlement_mm:g} mm, by FORM without fields"
            figures.insert(0, bars(title, "Share (%)", shares))
        else:
            widgets.show_warnings(["FORM did not converge, so there are no influence factors."])
        widgets.charts_abreast("method", *figures)
        widgets.text_table(
            [
                {
                    "Level": number,
                    "Threshold of ln L": f"{level.threshold:.2f}",
                    "Largest ln L so far": f"{level.best_log_likelihood:.2f}",
                    "Probability": significant(level.probability, 2),
                    "Moves taken": f"{100 * level.acceptance:.0f} %",
                }
                for number, level in enumerate(update.levels, 1)
            ]
        )

    def keeping_note(self, result: BackAnalysis) -> str:
        """A new reading needs a new run."""
        if result.reads():
            return "A new reading of these points needs a new run, so the kept result then says that it is out of date."
        return "It keeps today's result, and changes no trigger level."


def _readings(result: BackAnalysis) -> None:
    widgets.text_table(wording.misfit_rows(result.update))
    force, _ = charts.lining(result.update)
    widgets.chart(force, "lining")


def _ground(result: BackAnalysis) -> None:
    if not result.update.fields:
        st.info("No layer varies in space in this case.")
        return
    for name in result.update.fields:
        widgets.charts_abreast(name, *result.field_charts(name))
    st.caption(
        "Red is softer than the prior's mean. Far from the tunnel the readings say little, and the pattern is "
        "sampling noise."
    )


def _parameters(result: BackAnalysis) -> None:
    widgets.text_table(wording.parameter_rows(result.update))
    widgets.charts_in_pairs("density", result.density_charts())


VIEW = BackAnalysisView
