"""The casing on the wall page: one from uploaded files or the example, or one that the site keeps."""

import dataclasses
import hashlib
from collections.abc import Callable
from functools import partial

import numpy as np
import plotly.graph_objects as go
import streamlit as st

from georel_core.base.records import Casing
from georel_core.base.text import for_markdown
from georel_core.charts.site import against_time, with_design, with_stages
from georel_core.models.wall import Correction, Limit, WallCase
from georel_core.models.wall.bending import WallSection
from georel_core.models.wall.corrections import corrected
from georel_core.models.wall.wording import assumptions, headline
from georel_core.site import edits
from georel_core.site.casings import load_casing
from georel_core.site.database import Site, now
from georel_core.site.design import design_at
from georel_core.site.evaluation import wall_limit
from georel_core.site.settings import Analysis
from georel_core.site.setup import Instrument, Setup
from georel_core.site.status import Status
from georel_core.ui import instrument, meeting, sites
from georel_core.ui.wall import bending
from georel_core.ui.wall.source import EXAMPLE_CREDIT, Source
from georel_core.ui.wall.view import View
from georel_core.ui.widgets import attempt, page_file


class Loose:
    """A casing that is not stored. Its corrections last as long as the browser's session."""

    limit: Limit | None = None
    case = WallCase()
    settings_key = "own"  # errors and limit stay as typed when the files change

    def __init__(self, source: Source, casing: Casing) -> None:
        self.source, self.casing = source, casing
        self.key = hashlib.sha256((source.key + casing.name).encode()).hexdigest()
        self.corrections = self.to_apply = tuple(st.session_state.setdefault("corrections", {}).get(self.key, ()))
        self.needs_limit = bool(source.files)

    def saver(self, case: WallCase) -> Callable[[list[Correction]], None]:
        def save(corrections: list[Correction]) -> None:
            corrected(self.casing, corrections)
            st.session_state["corrections"][self.key] = corrections

        return save

    def before(self, view: View) -> None:
        """Nothing stands above the result."""

    def after(self, view: View) -> None:
        if not self.source.files:
            st.caption(for_markdown(EXAMPLE_CREDIT))
        elif not sites.in_demonstration() and st.button("Keep these files in the site", icon=":material/save:"):
            st.session_state["handed_over"] = list(self.source.files)
            st.switch_page(page_file("upload"))

    def decorate(self, view: View, kind: str, figure: go.Figure) -> go.Figure:
        return figure

    def more_tabs(self, view: View) -> dict[str, Callable[[], None]]:
        return {"Forecast": partial(self._forecast, view), "Bending": partial(bending.render, view, None)}

    def _forecast(self, view: View) -> None:
        """From the survey in focus, and those before it."""
        surveys, limit = view.result.surveys[: view.index + 1], view.result.limit
        if any(one.time is None for one in surveys):
            st.info("A forecast needs dated surveys.")
            return
        times, largest = np.array([one.time for one in surveys], "datetime64[s]"), [one.max_mm for one in surveys]
        meeting.forecast_unstored(view.result.name, times, np.array(largest), limit.uniform_mm)

    def manage(self, view: View) -> None:
        if self.source.files and not sites.in_demonstration():
            _keep_assessment(sites.current(), view)


@dataclasses.dataclass
class Stored:
    """A casing of the site. Its corrections are part of the record, and are applied as it is loaded."""

    site: Site
    setup: Setup
    status: Status
    others: list[Status]
    to_apply: tuple[Correction, ...] = ()

    def __post_init__(self) -> None:
        entry = self.entry = self.status.entry
        self.case, self.corrections = entry.settings.wall, entry.settings.wall.corrections
        self.limit = wall_limit(self.setup.levels_at(entry, self.status.summary.time))
        self.needs_limit = self.limit is None
        self.key = hashlib.sha256((entry.key + entry.revision + entry.settings.model_dump_json()).encode()).hexdigest()
        self.settings_key = f"{self.site.folder}{entry.key}{self.case}{self.limit}"
        self.casing = _load(self.key, self.site, entry)

    def saver(self, case: WallCase) -> Callable[[list[Correction]], None]:
        st.divider()
        author = sites.author_inputs(f"wall_{self.entry.key}", "Reason, for a correction or for keeping these settings")

        def save(wall: WallCase) -> None:
            edits.set_instruments(self.site, {self.entry.name: {"wall": wall}}, author())

        if st.button("Keep the axis, errors and fit for this casing"):
            attempt(lambda: save(case.but(corrections=self.corrections)), "Kept.")
        return lambda corrections: save(self.case.but(corrections=corrections))

    def before(self, view: View) -> None:
        sites.mark_synthetic(self.setup)
        instrument.banner(self.site, self.status)
        if self.limit and (view.result.limit, view.result.case) != (self.limit, self.case.but(corrections=())):
            st.info(
                "These figures are a what-if. The status, alarms and report use the casing's own limit and settings."
            )

    def after(self, view: View) -> None:
        if text := design_at(self.setup, self.entry, view.survey.time or now()).text(view.survey.max_mm):
            st.markdown(for_markdown(text))
        if self.entry.settings.events and self.casing.top_elevation_m is not None:
            st.caption(f"Depths are below elevation {self.casing.top_elevation_m:g} m, the casing's first top.")
        elif self.entry.settings.events:
            st.caption("Depths are below the casing's top as it was first surveyed.")

    def decorate(self, view: View, kind: str, figure: go.Figure) -> go.Figure:
        if kind == "profile":
            return with_design(figure, design_at(self.setup, self.entry, view.survey.time or now()))
        first, last = (view.result.surveys[i].time or now() for i in (0, -1))
        return with_stages(figure, self.setup.stages.of(self.entry.settings.section), first, last)

    def more_tabs(self, view: View) -> dict[str, Callable[[], None]]:
        beam, editing = self.setup.beams.get(self.entry.key), self.site.role == "editor"
        return {
            "Forecast": lambda: meeting.forecast(self.setup, self.status, *against_time(self.entry, self.casing)),
            "Bending": partial(
                bending.render, view, beam.section if beam else None, self._keep_section if editing else None
            ),
            "Whole wall": partial(meeting.whole, self.others),
        }

    def _keep_section(self, section: WallSection | None) -> None:
        beam = self.setup.beams.get(self.entry.key)
        if section != (beam.section if beam else None):
            author = sites.author_inputs(f"beam_{self.entry.key}")
            if st.button("Keep these for the overview and the report" if section else "Remove the wall's section"):
                attempt(lambda: edits.set_beam(self.site, self.entry.name, section, author()), "Saved.")

    def manage(self, view: View) -> None:
        instrument.manage(self.site, self.setup, self.status)
        if self.site.role == "editor":
            _keep_assessment(self.site, view)


@st.cache_resource(max_entries=30, ttl="6h", show_spinner=False)
def _load(key: str, _site: Site, _entry: Instrument) -> Casing:
    return load_casing(_site, _entry)[0]


def _keep_assessment(site: Site, view: View) -> None:
    """A what-if becomes an analysis, with its own row in the overview and section in the report."""
    result, survey = view.result, view.survey
    with (
        st.expander("Keep this assessment for the overview and the report", icon=":material/bookmark:"),
        st.form("keep", border=False),
    ):
        name = st.text_input("Name of the assessment", placeholder="IN-2 against the designer's revised limit")
        author = sites.author_inputs("keep", reason=None)
        if st.form_submit_button("Keep the assessment"):
            fields = {
                "method": "wall assessment",
                "summary": headline(result.name, survey, result.limit),
                "assumptions": " ".join([assumptions(result.case), *survey.corrections]),
                "probability": survey.exceedance,
                "over_limit": survey.share_of_limit >= 1,
                "case": {"wall": result.case.model_dump(mode="json"), "limit": result.limit.model_dump(mode="json")},
                "result": dataclasses.asdict(survey),
            }
            attempt(
                lambda: edits.keep_analysis(site, Analysis.checked(name=name, time=now(), **fields), author()), "Kept."
            )
