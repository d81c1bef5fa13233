"""The wall page: choose a casing and a limit, and show the result."""

from typing import Any

import streamlit as st
from pydantic import Field
from streamlit.delta_generator import DeltaGenerator

from georel_core.analyses.frame.options import Options
from georel_core.analyses.frame.typed import typed, values_of
from georel_core.analyses.wall import Wall, WallOptions, fitted_casings
from georel_core.base.case import Case
from georel_core.base.errors import InputError
from georel_core.base.text import when
from georel_core.models.wall import WallCase
from georel_core.readers.files import Readings
from georel_core.site import edits
from georel_core.site.status import Status, statuses
from georel_core.ui import browser, instrument, sites
from georel_core.ui.frame import inputs, opening
from georel_core.ui.frame.keeping import keep_panel
from georel_core.ui.frame.uploads import uploader, uploads_of
from georel_core.ui.frame.view import View
from georel_core.ui.wall import corrections, files, results
from georel_core.ui.wall.subjects import InFiles, InSite, Subject, TheExample, stored_prefix
from georel_core.ui.widgets import attempt, lazy_panel, show_error

_FILES = "options.files"
_CHOSEN = "chosen casing"
_EXAMPLE = "example"
_IN_ADDRESS = {"files": "upload", _EXAMPLE: "example"}
_MOST_SURVEYS = 1000
_AXES = {"a": "A", "b": "B", "resultant": "Resultant"}


class _LimitPoint(Case):
    depth_m: float = Field(title="Depth (m)")
    limit_mm: float = Field(ge=0.001, le=1e6, title="Limit there (mm)")


class _ByDepth(Case):
    points: tuple[_LimitPoint, ...] = Field((), max_length=200, title="Limit by depth")


class WallView(View[Wall]):
    """The draft's chosen casing is "site NAME", "files NAME" or the example."""

    def values_for(self, case: Case, options: Options) -> dict[str, Any]:
        """Under the prefix of the casing that the options name."""
        assert isinstance(options, WallOptions)
        values: dict[str, Any] = {_CHOSEN: f"files {options.casing}"}
        prefix = InFiles.prefix
        if options.files:
            all_corrections = [each.model_dump(mode="json") for each in options.wall_case.corrections]
            values[f"corrections {options.casing} {options.files[0].sha256}"] = all_corrections
        elif options.casing:
            prefix = stored_prefix(options.casing)
            values[_CHOSEN] = f"site {options.casing}"
        rows = [{"depth_m": typed(depth_m), "limit_mm": typed(mm)} for depth_m, mm in options.limit_at]
        values |= values_of(options.but(limit_at=(), corrections=()), f"{prefix}.", with_defaults=True)
        return values | {f"{prefix}.points": rows}

    def values_unsaid(self, options: Options) -> dict[str, Any]:
        """Files that were kept before errors could be learned have the stated ones."""
        assert isinstance(options, WallOptions)
        return {f"{InFiles.prefix}.errors": options.errors} if options.files else {}

    def keeping_note(self, result: Wall) -> str:
        """A chosen survey stays chosen."""
        if result.reads() and result.options.focus is not None:
            return "It stays on this survey, and is worked out again if the casing is corrected."
        return super().keeping_note(result)


def render() -> None:
    """Files that the visitor uploads stay on the page beside the site's casings, until they are removed."""
    view = WallView(Wall)
    is_editor = view.site.role == "editor"
    arrived = False
    if is_editor:
        opening.follow_address(view)
        arrived = uploader(view.draft, _FILES, str(WallOptions.model_fields["files"].title), "wall_files", True)
        opening.toolbar(view, with_example=False)
    uploads = uploads_of(view.draft, _FILES) if is_editor else []
    about_files = st.container()
    with about_files:
        readings = files.readings_in(uploads, view.context) if uploads else Readings((), (), ())
    first, *controls = st.columns([3, 3, 2, 1.6, 1.8])
    _, instruments = statuses(view.site)
    stored = {status.entry.name: status for status in instruments if status.entry.definition.has_surveys}
    origin, _, name = _choose(view, first, stored, readings, bool(uploads), arrived).partition(" ")
    browser.remember_instrument(
        name or ("QCX04" if origin == _EXAMPLE else None), _IN_ADDRESS.get(origin, "instrument")
    )
    if origin == "site":
        _stored_casing(view, stored[name], instruments, controls)
    elif origin == _EXAMPLE:
        _assess(view, TheExample(view), controls)
    elif origin == "files":
        with about_files:
            files.how_they_were_read(uploads, readings)
        for casing in readings.casings:
            if casing.name == name:
                _assess(view, InFiles(view, [upload.file for upload in uploads], casing, uploads), controls)
    elif is_editor:
        st.info("This site has no casing yet. Drop an inclinometer's files above.")
        if st.button("Show the example", icon=":material/science:"):
            attempt(
                lambda: view.draft.replace(view.draft.sheet.but(values=view.draft.sheet.values | {_CHOSEN: _EXAMPLE}))
            )
    else:
        st.info("This site has no casing yet.")


def _choose(
    view: WallView, place: DeltaGenerator, stored: dict[str, Status], readings: Readings, has_files: bool, arrived: bool
) -> str:
    """The casing in the address, else the one last looked at, else the site's worst. New files come first.

    It is this tab's own choice, so that several casings can be open side by side.
    """
    in_order = [each.name for each in view.context.setup.instruments.values() if each.name in stored]
    labels = {f"site {name}": name for name in in_order}
    in_files = {f"files {casing.name}": f"{casing.name} (in your files)" for casing in readings.casings}
    if has_files:
        labels |= in_files or {"files ": "Your files"}
    labels[_EXAMPLE] = "QCX04 (example)"
    key = f"wall_casing {sites.chosen()} {view.draft.replacements}"
    is_opened = st.session_state.get("wall_sheet", key) != key and st.session_state["wall_sheet"] in st.session_state
    st.session_state["wall_sheet"] = key
    wanted = st.session_state.get(key) or view.draft.get(_CHOSEN, "")
    asked = st.query_params.get("instrument")
    is_first_visit = key not in st.session_state and not is_opened
    if arrived:
        wanted = "files "
    elif is_first_visit and "example" in st.query_params:
        wanted = _EXAMPLE
    elif is_first_visit and "upload" in st.query_params:
        wanted = f"files {st.query_params['upload']}"
    elif is_first_visit and asked:
        wanted = f"site {view.context.setup.named(asked).name}"
        if wanted not in labels:
            raise InputError(f"{asked} is retired, or is not shown on this page.")
    if wanted not in labels and wanted.startswith("files") and has_files:
        wanted = next(iter(in_files), "files ")
    if wanted not in labels:
        on_example = sites.in_any_demonstration() and view.site.role == "editor"
        wanted = _EXAMPLE if on_example else next((f"site {name}" for name in stored), None)
    if st.session_state.get(key) != wanted:
        st.session_state[key] = wanted
    chosen = place.selectbox("Casing", list(labels), None, labels.__getitem__, key, placeholder="Choose") or ""
    if chosen and chosen != view.draft.get(_CHOSEN):
        view.draft.set(_CHOSEN, chosen)
    return chosen


def _stored_casing(view: WallView, status: Status, instruments: list[Status], controls: list[DeltaGenerator]) -> None:
    try:
        subject = InSite(view, status, instruments)
    except InputError as error:
        show_error(error)
        _stored_corrections(view, status)
    else:
        if subject.casing.surveys:
            _assess(view, subject, controls)
            return
    instrument.banner(view.site, status)  # the means to put it right must stay within reach
    instrument.manage(view.site, view.context.setup, status)


def _stored_corrections(view: WallView, status: Status) -> None:
    """One that no longer suits the surveys can be removed."""
    name = status.entry.name
    case = status.entry.settings.wall
    if case.corrections and view.site.role == "editor":
        author = sites.author_inputs(f"wall_{name}", "Reason, for removing a correction")
        corrections.listed(
            case.corrections,
            lambda left: edits.set_instruments(view.site, {name: {"wall": case.but(corrections=left)}}, author()),
        )


def _assess(view: WallView, subject: Subject, controls: list[DeltaGenerator]) -> None:
    answer = st.container()
    try:
        options = _options(view, subject, controls)
        with answer:
            subject.before(options)
            wall = None
            if options.limit is None and not options.limit_at:
                (fitted,), _ = fitted_casings(options, view.context)
            else:
                wall = Wall(view.case.validated(), options, view.context)
                fitted = wall.fitted
            results.summary(view, subject, fitted, wall)
    except InputError as error:
        with answer:
            show_error(error)
            if isinstance(subject, InFiles):
                corrections.listed(subject.corrections, subject.saver(None), "failed")
    else:
        results.details(view, subject, fitted, wall)
        if wall is not None and view.site.role == "editor":
            keep_panel(view, wall, isinstance(subject, TheExample))
    subject.manage()


def _options(view: WallView, subject: Subject, controls: list[DeltaGenerator]) -> WallOptions:
    survey_place, limit_place, axis_place, errors_place = controls
    casing = subject.casing
    settings = view.form(WallCase, subject.prefix, subject.case)
    form = view.form(WallOptions, subject.prefix)
    by_depth = view.form(_ByDepth, subject.prefix)
    settings.field("axis", axis_place, _AXES if casing.has_b else {"a": "A"})
    settings.field("errors", errors_place, {"learned": "Learned", "stated": "As stated"})
    with lazy_panel("wall_settings", "Errors, limit by depth and corrections", "tune") as is_open:
        numbers = "accuracy", "random_error", "stable_zone", "seed", "degree", "window"
        settings.include(numbers)
        form.include(["change"])
        by_depth.include(["points"])
        if is_open:
            settings.abreast(*numbers)
            form.abreast("change")
            st.markdown("**Limit by depth.** Points joined by straight lines; they replace the single limit.")
            with st.container(width=420):
                by_depth.table("points")
            if view.site.role == "editor":
                corrections.render(view.draft, casing, subject.corrections, subject.saver(settings.or_none()))
    points = by_depth.or_none()
    if points is not None and points.points:
        limit_place.text_input("Limit (mm)", "By depth", disabled=True)
    else:
        form.field("limit", limit_place, start=typed(subject.limit.uniform_mm) if subject.limit else None)
    with survey_place:
        form.settle(**_survey_options(view, subject))
    form.settle(
        limit_at=[(point.depth_m, point.limit_mm) for point in by_depth.validated().points],
        weights=subject.limit.weights if subject.limit else (1, 1),
        **settings.validated().model_dump(exclude={"corrections"}),
        **subject.source,
    )
    options: WallOptions = form.validated()
    return options


def _survey_options(view: WallView, subject: Subject) -> dict[str, Any]:
    """The survey in focus. A logger's years of readings take minutes to assess, so it starts with a spread of them."""
    surveys = subject.casing.surveys
    labels = {
        typed(survey.time or number): when(survey.time) if survey.time else f"Undated survey {number + 1}"
        for number, survey in enumerate(surveys)
    }
    *earlier, latest = labels
    choices = {key: labels[key] for key in reversed(earlier[-_MOST_SURVEYS:])}
    key = f"{subject.prefix}.focus"
    focus = inputs.choice(view.draft, key, "Survey", choices, empty=f"{labels[latest]} (the latest)")
    options: dict[str, Any] = {"focus": int(focus) if focus and focus.isdecimal() else focus}
    if len(surveys) > _MOST_SURVEYS and focus is None:
        label = f"Assess all {len(surveys):,} surveys, not the latest, the largest and a spread of {_MOST_SURVEYS:,}"
        if not inputs.switch(view.draft, f"{subject.prefix}.all surveys", label):
            options["most_surveys"] = _MOST_SURVEYS
    return options
