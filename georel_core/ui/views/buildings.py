"""The page for buildings beside an excavation."""

from functools import partial

import streamlit as st
from pydantic import Field

from georel_core.analyses.buildings import Buildings
from georel_core.base.case import Case
from georel_core.charts import buildings as charts
from georel_core.jobs.tasks import Request
from georel_core.models.buildings.sample import Sample
from georel_core.ui import widgets
from georel_core.ui.frame.view import Tabs, View

_SIZES = ("640", "1280", "2560", "5120", "10240", "20480")


class _Drawn(Case):
    number: int = Field(1, ge=1, le=10**6, title="Sample to draw")


class BuildingsView(View[Buildings]):
    """Its tabs draw one run in full."""

    case_label = "The buildings, the excavation and the ground"
    run_label = "Narrow the intervals with the full run"

    def choices(self) -> None:
        """The size of the run."""
        samples, seed, _ = st.columns([1, 1, 2])
        sizes = sorted({*_SIZES, self.draft.get("options.samples") or _SIZES[0]}, key=int)
        self.options.field("samples", samples, sizes)
        self.options.field("seed", seed)

    def describe_run(self, request: Request) -> str:
        """By its buildings and its size."""
        return f"{len(request.fields['buildings'])} buildings, {request.settings['samples']:,} runs"

    def tabs(self, result: Buildings) -> Tabs:
        """One run's ground, and its façades."""
        return {
            "One run in plan": partial(self._plan, result),
            "Strains in the façades": partial(self._facades, result),
        }

    def _sample(self, result: Buildings) -> Sample:
        form = self.form(_Drawn, "drawn")
        form.field("number", st.container(width=160))
        return result.drawn_sample(form.validated().number)

    def _plan(self, result: Buildings) -> None:
        widgets.chart(charts.plan(result.case, self._sample(result)), "buildings_plan")

    def _facades(self, result: Buildings) -> None:
        for number, building in enumerate(self._sample(result).buildings):
            widgets.chart(charts.facades(building), f"facades_{number}")


VIEW = BuildingsView
