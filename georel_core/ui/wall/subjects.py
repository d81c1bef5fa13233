"""The casing on the wall page: one of the visitor's files, the example, or one that the site keeps.

Each has its settings under a prefix of its own in the draft, so no limit is carried from one to another.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import plotly.graph_objects as go
import streamlit as st

from georel_core.analyses.frame.options import InputFile
from georel_core.analyses.wall import Fitted, Wall, WallOptions
from georel_core.base.records import Casing
from georel_core.base.text import for_markdown, name_key
from georel_core.charts.site import with_design, with_stages
from georel_core.models.wall import Correction, Limit, WallCase
from georel_core.models.wall.bending import WallSection
from georel_core.models.wall.corrections import corrected
from georel_core.models.wall.remedies import Remedy
from georel_core.models.wall.whole import part_of
from georel_core.site import edits
from georel_core.site.casing_record import wall_limit
from georel_core.site.changes import Author
from georel_core.site.design import design_at
from georel_core.site.forecasts import next_stage
from georel_core.site.histories import against_time
from georel_core.site.status import Status
from georel_core.site.tried import Tried
from georel_core.ui import instrument, meeting, sites
from georel_core.ui.frame.uploads import DraftUpload
from georel_core.ui.frame.view import Tabs, View
from georel_core.ui.upload import hand_over
from georel_core.ui.wall import bending
from georel_core.ui.widgets import attempt, page_file

Save = Callable[[list[Correction]], None]
_ENOUGH = 5  # surveys, to learn errors from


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

    def remedy_buttons(self, fitted: Fitted, remedies: list[Remedy]) -> None:
        """The means to carry them out."""
        for remedy in remedies:
            if remedy.corrections and st.button("Apply the correction"):
                attempt(partial(self.saver(None), list(dict.fromkeys([*self.corrections, *remedy.corrections]))))

    @abstractmethod
    def after(self, fitted: Fitted, limit: Limit | None) -> None:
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
    case = WallCase(errors="learned")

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
            if not set(corrections) < set(self.corrections):
                corrected(self.casing, corrections)
            self.view.draft.set(self._corrections_key, [each.model_dump(mode="json") for each in corrections])

        return save

    def after(self, fitted: Fitted, limit: Limit | None) -> None:
        """The offer to store its files, with what has been set for it."""
        if not sites.in_demonstration() and st.button("Keep these files in the site", icon=":material/save:"):
            times = [survey.time for survey in self.casing.surveys if survey.time and not survey.is_baseline]
            tried = Tried(name=self.casing.name, wall=fitted.fit.case, limit=limit, times=times)
            hand_over((upload.file for upload in self._uploads), (upload.data for upload in self._uploads), tried)
            st.switch_page(page_file("upload"))

    def more_tabs(self, fitted: Fitted, limit: Limit | None) -> Tabs:
        """The forecast and the bending."""
        return {
            "Forecast": partial(meeting.forecast_of_fit, fitted, limit),
            "Bending": partial(bending.render, self.view, self.prefix, fitted, None),
        }


class TheExample(InFiles):
    """The paper's casing. Its limit is used for no other."""

    prefix = "example"
    case = WallCase()

    def __init__(self, view: View[Wall]) -> None:
        example = Wall.example()
        assert isinstance(example.options, WallOptions)
        files = [
            view.context.add(file.name, example.files[file.sha256], file.options) for file in example.options.files
        ]
        super().__init__(view, files, view.context.read_all(files).casings[0], [])
        self.limit = example.options.allowed

    def after(self, fitted: Fitted, limit: Limit | None) -> None:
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
        self._offer_learning(options)
        if self._is_own(options.wall_case, limit):
            return
        with st.container(horizontal=True, vertical_alignment="center"):
            st.info(
                "These figures are a what-if. The status, alarms and report use the casing's own limit and settings."
            )
            if st.button("Back to its own"):
                attempt(partial(self.view.draft.forget, f"{self.prefix}.", (f"{self.prefix}.section",)))

    def _is_own(self, case: WallCase, limit: Limit | None) -> bool:
        return limit == self.limit and case == self.case.but(corrections=())

    def _offer_learning(self, options: WallOptions) -> None:
        if self.case.errors == "learned" or self.view.site.role != "editor" or len(self.casing.surveys) < _ENOUGH:
            return

        def learn() -> None:
            author = Author(sites.who(), "Its errors are learned from its own surveys")
            edits.set_instruments(
                self.view.site, {self._instrument.name: {"wall": self.case.but(errors="learned")}}, author
            )
            self.view.draft.forget(f"{self.prefix}.errors")

        with st.container(horizontal=True, vertical_alignment="center"):
            trial = " Try it under Errors." if options.errors == "stated" else ""
            st.caption(f"Its status uses the maker's errors. It has enough surveys to learn its own.{trial}")
            if st.button("Use learned errors from now on"):
                attempt(learn, "Its errors are now learned.")

    def remedy_buttons(self, fitted: Fitted, remedies: list[Remedy]) -> None:
        """They ask who and why."""
        site = self.view.site
        name = self._instrument.name
        time = fitted.survey_fit.survey.time
        if site.role != "editor" or time is None or all(remedy.action == "repeat" for remedy in remedies):
            return
        author = sites.author_inputs(f"remedy_{name}_{time}")

        def carry_out(remedy: Remedy) -> None:
            if remedy.action == "reject":
                edits.review(site, name, "rejected", author(), (time, time))
            else:
                wall = self.case.but(corrections=list(dict.fromkeys([*self.corrections, *remedy.corrections])))
                edits.set_instruments(site, {name: {"wall": wall}}, author())

        with st.container(horizontal=True):
            for remedy in remedies:
                label = {"correct": "Apply the correction", "reject": "Reject this survey"}.get(remedy.action)
                if label and st.button(label, key=f"{label} {name} {time}"):
                    attempt(partial(carry_out, remedy), "Done. It can be undone under Site, Record of changes.")

    def after(self, fitted: Fitted, limit: Limit | None) -> None:
        """How it stands against its design, and what its depths are measured from."""
        fit = fitted.survey_fit
        text = design_at(self._setup, self._instrument, fit.survey.time or self._setup.now()).text(fit.profile.peak.mm)
        if text:
            st.markdown(for_markdown(text))
        if self._instrument.settings.events and self.casing.top_elevation_m is not None:
            st.caption(f"Depths are below elevation {self.casing.top_elevation_m:g} m, the casing's first top.")
        elif self._instrument.settings.events:
            st.caption("Depths are below the casing's top as it was first surveyed.")

    def on_profile(self, fitted: Fitted, figure: go.Figure) -> go.Figure:
        """With its strata, props and prediction."""
        return with_design(
            figure, design_at(self._setup, self._instrument, fitted.survey_fit.survey.time or self._setup.now())
        )

    def on_time(self, figure: go.Figure) -> go.Figure:
        """With its stages."""
        first = self.casing.surveys[0].time or self._setup.now()
        last = self.casing.surveys[-1].time or self._setup.now()
        return with_stages(figure, self._setup.stages.of(self._instrument.settings.section), first, last)

    def more_tabs(self, fitted: Fitted, limit: Limit | None) -> Tabs:
        """The forecast against its levels, the bending, and the wall as a whole."""
        keep = self._keep_section if self.view.site.role == "editor" else None
        return {
            "Forecast": partial(self._forecast, fitted, limit),
            "Bending": partial(bending.render, self.view, self.prefix, fitted, self._section, keep),
            "Whole wall": partial(self._whole, fitted, limit),
        }

    def _forecast(self, fitted: Fitted, limit: Limit | None) -> None:
        if self._is_own(fitted.fit.case, limit) and fitted.survey_fit is fitted.fit.surveys[-1]:
            meeting.forecast(self.view.site, self._setup, self._status, *against_time(self._instrument, self.casing))
        else:
            time = fitted.survey_fit.survey.time or self._setup.now()
            meeting.forecast_of_fit(fitted, limit, next_stage(self._setup, self._instrument, time))

    def _whole(self, fitted: Fitted, limit: Limit | None) -> None:
        statuses = self._statuses
        if not self._is_own(fitted.fit.case, limit):
            st.caption(
                for_markdown(f"{self._instrument.name} has this what-if. The others keep their own limits and axes.")
            )
            part = part_of(fitted.fit.surveys[-1], fitted.fit.case, limit)
            what_if = replace(self._status, summary=self._status.summary.model_copy(update={"part": part}))
            statuses = [what_if if status is self._status else status for status in statuses]
        meeting.whole(self.view.draft, statuses)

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
