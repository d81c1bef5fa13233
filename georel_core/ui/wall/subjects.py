"""The casing on the wall page: one of the visitor's files, the example, or one that the site keeps.

Each has its settings under a prefix of its own in the draft, so no limit is carried from one to another.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import plotly.graph_objects as go
import streamlit as st

from georel_core.analyses.frame.options import InputFile
from georel_core.analyses.wall import Fitted, Wall, WallOptions
from georel_core.base.records import Casing
from georel_core.base.text import for_markdown, name_key
from georel_core.charts.site import against_time, with_design, with_stages
from georel_core.models.wall import Correction, Limit, WallCase
from georel_core.models.wall.bending import WallSection
from georel_core.models.wall.corrections import corrected
from georel_core.site import edits
from georel_core.site.casing_record import wall_limit
from georel_core.site.database import now
from georel_core.site.design import design_at
from georel_core.site.status import Status
from georel_core.ui import instrument, meeting, sites
from georel_core.ui.frame.uploads import DraftUpload
from georel_core.ui.frame.view import Tabs, View
from georel_core.ui.reading import Upload
from georel_core.ui.wall import bending
from georel_core.ui.widgets import attempt, page_file

Save = Callable[[list[Correction]], None]


def stored_prefix(name: str) -> str:
    """That of a site's casing."""
    return f"casing {name_key(name)}"


class Subject(ABC):
    """``limit`` and ``case`` are what its settings start from."""

    prefix: str
    casing: Casing
    corrections: tuple[Correction, ...]
    limit: Limit | None = None
    case = WallCase()

    @property
    @abstractmethod
    def source(self) -> dict[str, Any]:
        """The options that name it."""

    @abstractmethod
    def saver(self, case: WallCase | None) -> Save:
        """What keeps its corrections."""

    def before(self, options: WallOptions) -> None:  # noqa: B027
        """What stands above the answer."""

    @abstractmethod
    def after(self, fitted: Fitted) -> None:
        """What stands under the answer."""

    def on_profile(self, fitted: Fitted, figure: go.Figure) -> go.Figure:
        """A chart against depth, with whatever is known of the design."""
        return figure

    def on_time(self, figure: go.Figure) -> go.Figure:
        """A chart against time, with whatever is known of the stages."""
        return figure

    @abstractmethod
    def more_tabs(self, fitted: Fitted, limit: Limit | None) -> Tabs:
        """Those that depend on where the casing is kept."""

    def manage(self) -> None:  # noqa: B027
        """What stands at the foot of the page."""


class InFiles(Subject):
    """A casing that is not stored. Its settings stay as typed when the files change; its corrections do not."""

    prefix = "options"

    def __init__(self, view: View[Wall], files: list[InputFile], casing: Casing, uploads: list[DraftUpload]) -> None:
        self.view = view
        self.casing = casing
        self._files = files
        self._uploads = uploads
        self._corrections_key = f"corrections {casing.name} {files[0].sha256}"
        self.corrections = tuple(map(Correction.from_fields, view.draft.get(self._corrections_key, ())))

    @property
    def source(self) -> dict[str, Any]:
        """The options that name it."""
        return {"files": self._files, "casing": self.casing.name, "corrections": self.corrections}

    def saver(self, case: WallCase | None) -> Save:
        """They go into the draft."""

        def save(corrections: list[Correction]) -> None:
            corrected(self.casing, corrections)
            self.view.draft.set(self._corrections_key, [each.model_dump(mode="json") for each in corrections])

        return save

    def after(self, fitted: Fitted) -> None:
        """The offer to store its files."""
        if not sites.in_demonstration() and st.button("Keep these files in the site", icon=":material/save:"):
            handed = [Upload(upload.name, upload.data, upload.digest) for upload in self._uploads]
            for upload, answered in zip(handed, self._uploads, strict=True):
                upload.answer(answered.options)
            st.session_state["handed_over"] = handed
            st.switch_page(page_file("upload"))

    def more_tabs(self, fitted: Fitted, limit: Limit | None) -> Tabs:
        """The forecast and the bending."""
        return {
            "Forecast": partial(self._forecast, fitted, limit),
            "Bending": partial(bending.render, self.view, self.prefix, fitted, None),
        }

    def _forecast(self, fitted: Fitted, limit: Limit | None) -> None:
        """From the survey in focus, and those before it."""
        fits = fitted.fit.surveys[: fitted.index + 1]
        if any(fit.survey.time is None for fit in fits):
            st.info("A forecast needs dated surveys.")
            return
        times = np.array([fit.survey.time for fit in fits], "datetime64[s]")
        largest_mm = np.array([fit.profile.peak.mm for fit in fits])
        meeting.forecast_unstored(self.casing.name, times, largest_mm, limit.uniform_mm if limit else None)


class TheExample(InFiles):
    """The paper's casing. Its limit is used for no other."""

    prefix = "example"

    def __init__(self, view: View[Wall]) -> None:
        example = Wall.example()
        assert isinstance(example.options, WallOptions)
        files = [
            view.context.add(file.name, example.files[file.sha256], file.options) for file in example.options.files
        ]
        super().__init__(view, files, view.context.read_all(files).casings[0], [])
        self.limit = example.options.allowed

    def after(self, fitted: Fitted) -> None:
        """Its mark and its credit."""
        with st.container(horizontal=True, vertical_alignment="center", key="example"):
            st.badge("Example", icon=":material/science:", color="violet")
            st.caption(for_markdown(f"This is {Wall.credit}. Upload your own files to replace it."))


class InSite(Subject):
    """A casing of the site. Its corrections are part of the record, and are applied as it is loaded."""

    def __init__(self, view: View[Wall], status: Status, statuses: list[Status]) -> None:
        self.view = view
        self._status = status
        self._statuses = statuses
        self._setup = view.context.setup
        self._instrument = status.entry
        self.prefix = stored_prefix(status.entry.name)
        self.case = status.entry.settings.wall
        self.corrections = self.case.corrections
        self.limit = wall_limit(self._setup.levels_at(status.entry, status.summary.time))
        self.casing = view.context.casing(status.entry.name)

    @property
    def source(self) -> dict[str, Any]:
        """The options that name it."""
        return {"casing": self._instrument.name}

    def saver(self, case: WallCase | None) -> Save:
        """It asks who and why, and offers to keep the settings too."""
        st.divider()
        name = self._instrument.name
        author = sites.author_inputs(f"wall_{name}", "Reason, for a correction or for keeping these settings")

        def save(wall: WallCase) -> None:
            edits.set_instruments(self.view.site, {name: {"wall": wall}}, author())

        if st.button("Keep the axis, errors and fit for this casing", disabled=case is None) and case is not None:
            attempt(lambda: save(case.but(corrections=self.corrections)), "Kept.")
        return lambda corrections: save(self.case.but(corrections=corrections))

    def before(self, options: WallOptions) -> None:
        """Its status, and whether the figures below are other than its own."""
        sites.mark_synthetic(self._setup)
        instrument.banner(self.view.site, self._status)
        limit = options.allowed if options.limit or options.limit_at else None
        if limit == self.limit and options.wall_case == self.case.but(corrections=()):
            return
        with st.container(horizontal=True, vertical_alignment="center"):
            st.info(
                "These figures are a what-if. The status, alarms and report use the casing's own limit and settings."
            )
            if st.button("Back to its own"):
                attempt(partial(self.view.draft.forget, f"{self.prefix}."))

    def after(self, fitted: Fitted) -> None:
        """How it stands against its design, and what its depths are measured from."""
        fit = fitted.survey_fit
        text = design_at(self._setup, self._instrument, fit.survey.time or now()).text(fit.profile.peak.mm)
        if text:
            st.markdown(for_markdown(text))
        if self._instrument.settings.events and self.casing.top_elevation_m is not None:
            st.caption(f"Depths are below elevation {self.casing.top_elevation_m:g} m, the casing's first top.")
        elif self._instrument.settings.events:
            st.caption("Depths are below the casing's top as it was first surveyed.")

    def on_profile(self, fitted: Fitted, figure: go.Figure) -> go.Figure:
        """With its strata, props and prediction."""
        return with_design(figure, design_at(self._setup, self._instrument, fitted.survey_fit.survey.time or now()))

    def on_time(self, figure: go.Figure) -> go.Figure:
        """With its stages."""
        first = self.casing.surveys[0].time or now()
        last = self.casing.surveys[-1].time or now()
        return with_stages(figure, self._setup.stages.of(self._instrument.settings.section), first, last)

    def more_tabs(self, fitted: Fitted, limit: Limit | None) -> Tabs:
        """The forecast against its levels, the bending, and the wall as a whole."""
        keep = self._keep_section if self.view.site.role == "editor" else None
        return {
            "Forecast": lambda: meeting.forecast(
                self.view.site, self._setup, self._status, *against_time(self._instrument, self.casing)
            ),
            "Bending": partial(bending.render, self.view, self.prefix, fitted, self._section, keep),
            "Whole wall": partial(meeting.whole, self._statuses),
        }

    @property
    def _section(self) -> WallSection | None:
        beam = self._setup.beams.get(self._instrument.key)
        return beam.section if beam else None

    def _keep_section(self, section: WallSection | None) -> None:
        if section != self._section:
            author = sites.author_inputs(f"beam_{self._instrument.key}")
            if st.button("Keep these for the overview and the report" if section else "Remove the wall's section"):
                attempt(lambda: edits.set_beam(self.view.site, self._instrument.name, section, author()), "Saved.")

    def manage(self) -> None:
        """Its alarms, levels, review and comments."""
        instrument.manage(self.view.site, self._setup, self._status)
