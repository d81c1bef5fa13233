"""What a page's draft starts from: the site's kept case, the example, a long run, a file, or nothing."""

from contextlib import suppress
from functools import partial
from typing import Any

import streamlit as st

from georel_core import __version__
from georel_core.analyses.frame.keeping import inputs_of
from georel_core.analyses.frame.sampled import SampledAnalysis
from georel_core.analyses.frame.typed import values_of
from georel_core.base.errors import InputError
from georel_core.jobs.store import Job
from georel_core.jobs.tasks import Request
from georel_core.readers.cases import read_case
from georel_core.site.kept import KeptAnalysis
from georel_core.site.originals import kept_file
from georel_core.ui import sites
from georel_core.ui.frame import long_runs
from georel_core.ui.frame.drafts import Sheet, files_in
from georel_core.ui.frame.view import View
from georel_core.ui.widgets import attempt

_EXAMPLE = "example"


def start(view: View[Any]) -> None:
    """Open what the address names. Until the visitor has worked here, that is the case last kept, else an empty form.

    Only a demonstration opens on the example.
    """
    if follow_address(view):
        return
    sheet = view.draft.sheet
    if sheet.edited or sheet.opened_on is None:
        return
    for kept in view.kept:
        opened_on = f"{kept.version} {kept.outcome.time}"
        with suppress(InputError):  # it was kept without its case
            if sheet.opened_on != opened_on:
                open_kept(view, kept, opened_on)
            return
    if sites.in_any_demonstration() and sheet.opened_on != _EXAMPLE:
        open_example(view, _EXAMPLE)
    elif not sites.in_any_demonstration() and sheet.opened_on:
        view.draft.replace(Sheet(opened_on=""))


def follow_address(view: View[Any]) -> bool:
    """Open the kept case or the long run that the address names, once. Returns whether it names one."""
    kept = {kept.key: kept for kept in view.kept}.get(st.query_params.get("kept", ""))
    job = Job.find(st.query_params["run"], long_runs.runs_folder()) if "run" in st.query_params else None
    for name in ("kept", "run"):
        st.query_params.pop(name, None)
    if kept is not None:
        open_kept(view, kept)
    elif job is not None:
        open_run(view, job.request)
    return kept is not None or job is not None


def open_example(view: View[Any], opened_on: str | None = None) -> None:
    """Its values stay marked as the example's."""
    example = view.analysis.example()
    if example is not None:
        values = view.values_for(example.case, example.options)
        view.draft.replace(Sheet(values=values, example=values, opened_on=opened_on), example.files.values())


def open_kept(view: View[Any], kept: KeptAnalysis, opened_on: str | None = None) -> None:
    """The page as it was kept. One that was kept from elsewhere is filled in from its inputs."""
    _, case, options = inputs_of(kept)
    values: dict[str, Any] = view.values_unsaid(options) | (dict(kept.page) or view.values_for(case, options))
    values["keep.name"] = kept.name
    if kept.acceptable is not None:
        values["keep.acceptable"] = f"{100 * kept.acceptable:.10g}"
    example = view.analysis.example() if kept.example else None
    marks = view.values_for(example.case, example.options) if example else {}
    files = [kept_file(view.site, file.sha256) for file in files_in(values)]
    view.draft.replace(Sheet(values=values, example=marks, opened_on=opened_on), files)


def open_run(view: View[Any], request: Request) -> None:
    """A long run's case and settings."""
    if not issubclass(view.analysis, SampledAnalysis) or request.task != view.analysis.task:
        return
    values = view.values_for_run(view.analysis.case_of(request), request)
    example = view.analysis.example()
    is_example = example is not None and values.items() >= values_of(example.case, "case.").items()
    view.draft.replace(Sheet(values=values, example=values if is_example else {}))
    if request.version != __version__:
        view.draft.set("earlier version", [request.but(version=__version__).key, request.version])


def open_case_file(view: View[Any], name: str, data: bytes) -> None:
    """The case changes, and the readings and choices stay."""
    case = read_case(view.analysis.case_type, name, data)
    sheet = view.draft.sheet
    values = {key: value for key, value in sheet.values.items() if not key.startswith(("case.", "more case."))}
    example = {key: value for key, value in sheet.example.items() if key in values}
    view.draft.replace(Sheet(values=values | values_of(case, "case."), example=example, edited=True))


def toolbar(view: View[Any], with_example: bool = True) -> None:
    """The example, an empty form and each kept case are one click away, and none of them loses what was typed."""
    draft = view.draft
    sheet = draft.sheet
    kept = {kept.name: kept for kept in view.kept}
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if with_example:
            shows_example = bool(sheet.example) and not sheet.edited
            if view.analysis.credit and not shows_example and _pressed(view, "Show the example", "science"):
                attempt(partial(open_example, view))
            if sheet.values and _pressed(view, "Start an empty form", "note_add"):
                attempt(partial(draft.replace, Sheet()))
        if draft.has_set_aside and _pressed(view, "Back to what you had", "undo"):
            attempt(draft.go_back, "This is an earlier form. None is lost: each press goes on round them all.")
        if kept:
            name = st.selectbox("Kept in this site", list(kept), width=260, label_visibility="collapsed")
            if st.button("Open it", icon=":material/bookmark:", help="Open this case as it was kept in the site"):
                attempt(partial(open_kept, view, kept[name]), "The case is open.")


def _pressed(view: View[Any], label: str, icon: str) -> bool:
    """The key changes with the sheet, so a second press of the same button finds none."""
    return st.button(label, f"{view.analysis.name} {label} {view.draft.replacements}", icon=f":material/{icon}:")
