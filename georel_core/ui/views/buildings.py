"""The page for buildings beside an excavation."""

from functools import partial

import streamlit as st
from pydantic import Field

from georel_core.analyses.buildings import Buildings
from georel_core.analyses.frame.typed import is_empty, values_of
from georel_core.base.case import Case
from georel_core.charts import buildings as charts
from georel_core.jobs.tasks import Request
from georel_core.models.buildings.sample import Sample
from georel_core.site.setup import analyses_of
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
        """Where the ground's movement comes from, and the size of the run."""
        forecast, samples, seed = st.columns([2, 1, 1])
        pits = [kept.name for kept in analyses_of(self.site).values() if kept.analysis == "excavation" and kept.reads]
        if pits and self.options.field("forecast", forecast, {name: f"As “{name}” forecasts it" for name in pits}):
            self.options.field("stage", samples)
            st.caption(
                "The wall, its depth, the mean settlement and the footprints are then the site's, not the case's."
            )
            if not self.case_is_complete() and st.button("Start from assumed masonry and ground"):
                widgets.attempt(self._assume_the_rest)
        else:
            sizes = sorted({*_SIZES, self.draft.get("options.samples") or _SIZES[0]}, key=int)
            self.options.field("samples", samples, sizes)
        self.options.field("seed", seed)

    def _assume_the_rest(self) -> None:
        example = self.analysis.example()
        assert example is not None
        assumed = values_of(example.case, "case.")
        sheet = self.draft.sheet
        typed = {key: value for key, value in sheet.values.items() if not is_empty(value)}
        self.draft.replace(sheet.but(values=assumed | typed, example=assumed, own_data=True, edited=True))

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
        widgets.chart(charts.plan(result.modelled, self._sample(result)), "buildings_plan")

    def _facades(self, result: Buildings) -> None:
        for number, building in enumerate(self._sample(result).buildings):
            widgets.chart(charts.facades(building), f"facades_{number}")


VIEW = BuildingsView
