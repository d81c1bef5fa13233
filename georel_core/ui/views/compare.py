"""The page that compares sampling methods on one problem."""

from contextlib import suppress
from functools import partial
from typing import Any

import streamlit as st

from georel_core.analyses import compare
from georel_core.analyses.compare import Compare
from georel_core.analyses.frame.analysis import TextRows
from georel_core.analyses.frame.options import Options
from georel_core.base.case import Case
from georel_core.base.errors import InputError
from georel_core.base.packing import Unreadable, unpack
from georel_core.base.text import for_markdown
from georel_core.charts import comparison as charts
from georel_core.jobs.store import Job
from georel_core.jobs.tasks import Request
from georel_core.models.buildings.case import BuildingsCase
from georel_core.models.buildings.low_fidelity import LOW_FIDELITY
from georel_core.models.compare.comparison import Comparison
from georel_core.models.compare.problems import KnownCase
from georel_core.readers.cases import example_case
from georel_core.reliability.methods.points import unit_squares
from georel_core.reliability.methods.simulate import METHODS
from georel_core.ui import widgets
from georel_core.ui.frame import example, inputs, opening
from georel_core.ui.frame.page import earlier_runs, view_of
from georel_core.ui.frame.view import Tabs, View

_PROBLEMS = {
    "paper": "The paper's buildings",
    "buildings": "The buildings, as on their page",
    "tunnel": "The tunnel, as on its page",
    "slope": "The slope, as on its page",
    "known": "A test function with a known answer",
    "run": "The case of the run that was opened",
}


class CompareView(View[Compare]):
    """It works on the case of another page."""

    run_label = "Run the comparison"

    def choices(self) -> None:
        """The problem, the methods and the size of the run."""
        problems = {key: label for key, label in _PROBLEMS.items() if key != "run" or self.draft.get("run case")}
        places = st.columns([4, 2, 2, 3])
        with places[0]:
            self._problem = inputs.choice(self.draft, "problem", "Problem", problems, "paper")
        self.options.field("samples", places[1])
        self.options.field("seed", places[2])
        methods = inputs.several(self.draft, "methods", "Methods", METHODS, list(METHODS))
        self.options.settle(methods=[method for method in METHODS if method in methods])
        is_buildings = self._problem in ("paper", "buildings") or (
            self._problem == "run" and "ground" in self.draft.get("run case")
        )
        if is_buildings and any("multifidelity" in method for method in methods):
            self.options.field("low_fidelity", places[3], LOW_FIDELITY, "reduced")
        earlier_runs(self)

    def inputs(self) -> tuple[Case, Options]:
        """The case is the other page's draft."""
        options = self.options.validated()
        if self._problem == "paper":
            st.badge("The example, whose geometry is assumed", icon=":material/science:", color="violet")
            return example_case(BuildingsCase, "buildings"), options
        if self._problem == "known":
            return KnownCase(), options
        if self._problem == "run":
            fields = self.draft.get("run case")
            return Compare.case_type_for(fields).from_fields(fields), options
        other = view_of(str(self._problem))
        opening.start(other)
        case = other.case.include_every(other.apart).or_none()
        if case is None:
            raise InputError(f"the case on the page “{other.analysis.title}” is not complete. Enter it there first.")
        if example.values_in_use(other):
            st.badge("That page shows the example, or part of it", icon=":material/science:", color="violet")
        return case, options

    def values_for_run(self, case: Case, request: Request) -> dict[str, Any]:
        """The run brings its own case."""
        settings = {f"options.{name}": str(request.settings[name]) for name in ("samples", "seed", "low_fidelity")}
        return settings | {"problem": "run", "run case": request.fields, "methods": request.settings["methods"]}

    def describe_run(self, request: Request) -> str:
        """By its problem and its size."""
        return f"{request.kind.removesuffix('Case').lower()}, {request.settings['samples']:,} runs"

    def answer(self, result: Compare) -> None:
        """One output's table and convergence."""
        output = self._output(result)
        _convergence(result.comparison, output, list(result.text_tables().values())[output])
        st.caption(for_markdown(result.assumptions()))

    def _output(self, result: Compare) -> int:
        outputs = result.comparison.outputs
        self._shown = 0
        if len(outputs) > 1:
            with st.container(width=320):
                name = inputs.choice(self.draft, "output", "Output", {name: name for name in outputs}, outputs[0])
            self._shown = outputs.index(str(name))
        return self._shown

    def so_far(self, job: Job) -> None:
        """The methods that have ended."""
        with suppress(OSError, Unreadable):
            comparison = unpack(Comparison, job.packed_result())
            _convergence(comparison, 0, compare.efficiency_rows(comparison, 0))

    def tabs(self, result: Compare) -> Tabs:
        """The rates, and the point sets."""
        return {
            "Rates": lambda: widgets.charts_abreast("rates", *compare.rate_charts(result.comparison, self._shown)),
            "The point sets, in two dimensions": partial(_point_sets, result.options.seed),
        }


def _convergence(comparison: Comparison, output: int, rows: TextRows) -> None:
    widgets.text_table(rows)
    widgets.charts_abreast("convergence", *compare.convergence_charts(comparison, output))


def _point_sets(seed: int) -> None:
    widgets.charts_abreast(
        "points", *(charts.point_set(name, points) for name, points in unit_squares(64, seed).items())
    )


VIEW = CompareView
