"""A long run on a page: start it, watch it, cancel it, and find it again after a reload."""

import os
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import streamlit as st

from georel_core.base.case import Case
from georel_core.base.text import for_markdown, time_left, when
from georel_core.jobs.executors import CLUSTER_VARIABLE
from georel_core.jobs.store import Job, all_jobs
from georel_core.jobs.tasks import Request
from georel_core.site.database import NotAllowed
from georel_core.site.visitors import is_demonstration_mode
from georel_core.ui import sites
from georel_core.ui.visitor import is_editor
from georel_core.ui.widgets import attempt

_WAITS = {"starting": "Starting…", "queued": "Waiting for another run to end…"}


def _folder() -> Path | None:
    """Only an editor has long runs, and a visitor to a demonstration has only their own."""
    if not is_editor():
        raise NotAllowed("only an editor can start or see a long run.")
    return sites.current().folder / "runs" if is_demonstration_mode() else None


def request_for(task: str, case: Case, **settings: Any) -> Request:
    return Request.of(task, case, cluster=os.environ.get(CLUSTER_VARIABLE) or None, **settings)


def reopened(task: str) -> Request | None:
    """The run in the page's address, the first time that this browser sees it. The page then takes on its settings."""
    key = st.query_params.get("run")
    if key is None or key == st.session_state.get(f"run_{task}") or (job := Job.find(key, _folder())) is None:
        return None
    st.session_state[f"run_{task}"] = key
    return job.request if job.request.task == task else None


def remember(settings: dict[str, Any], prefix: str) -> None:
    """Give the page's widgets, whose keys are these settings' names after a prefix, a reopened run's values."""
    st.session_state.update({f"{prefix}_{name}": value for name, value in settings.items()})


def result_of(request: Request) -> Any:
    """None unless this very run has finished."""
    job = Job.find(request.key, _folder())
    return _result(str(job.folder), job) if job and job.state.stage == "done" else None


@st.cache_resource(max_entries=12, show_spinner=False, validate=lambda found: found is not None)
def _result(key: str, _job: Job) -> Any:
    return _job.result()


def controls(request: Request, label: str, partial: Callable[[Any], object] | None = None) -> None:
    """A button until it starts, then its progress. ``partial`` draws what it has found so far."""
    with st.container():  # so that what follows keeps its place as this changes
        _controls(request, label, partial)


def _controls(request: Request, label: str, partial: Callable[[Any], object] | None) -> None:
    job = Job.find(request.key, _folder())
    _keep_in_address(request, job)
    if job is not None:
        job.resume()
        if not job.state.ended:
            st.fragment(_watch, run_every=1.5)(job, partial)
            return
        if result_of(request) is not None:
            return
        if job.state.stage == "failed":
            st.error(for_markdown(f"The run failed: {job.state.message}"), icon=":material/error:")
        elif job.state.stage == "cancelled":
            st.info(f"The run was cancelled at {100 * job.state.share:.0f} %. Start it again to go on from there.")
    if st.button(label, type="primary", icon=":material/play_arrow:", key=f"start_{request.task}"):
        attempt(lambda: Job.start(request, _folder()))


def _keep_in_address(request: Request, job: Job | None) -> None:
    if job is not None and st.query_params.get("run") != request.key:
        st.query_params["run"] = st.session_state[f"run_{request.task}"] = request.key
    elif job is None and "run" in st.query_params:
        del st.query_params["run"]


def _watch(job: Job, partial: Callable[[Any], object] | None) -> None:
    if not is_editor() or not job.folder.is_dir():  # a fragment does not pass through the shell
        st.rerun()
    job.resume()
    if (state := job.state).ended:
        st.rerun()
    left, right = st.columns([5, 1], vertical_alignment="bottom")
    text = (
        "Cancelling…"
        if job.is_cancelled
        else _WAITS.get(state.stage)
        or f"{100 * state.share:.0f} % done, {time_left(state.seconds_left) or 'setting up'}"
    )
    left.progress(min(state.share, 1.0), text)
    if right.button("Cancel", key=f"cancel_{job.folder.name}"):
        job.cancel()
    st.caption("It goes on if you close this page, and resumes after a restart.")
    if partial and (found := job.result()) is not None:
        partial(found)


def listed(task: str, describe: Callable[[Request], str]) -> list[tuple[str, Request, bool]]:
    """Each run's label and request, and whether it is done. Newest first."""
    found = []
    for job in all_jobs(_folder()):
        with suppress(OSError, ValueError, KeyError):  # it is being removed, or another version wrote it
            if (request := job.request).task == task and request.key == job.folder.name:
                asked, stage = datetime.fromtimestamp((job.folder / "request.json").stat().st_mtime), job.state.stage
                found.append(
                    (f"{when(asked)}: {describe(request)} ({stage}, {request.key[:4]})", request, stage == "done")
                )
    return found


def earlier(task: str, describe: Callable[[Request], str]) -> None:
    """The way back to a run whose page was closed."""
    if labels := {request.key: label for label, request, _ in listed(task, describe)}:
        with st.container(horizontal=True, vertical_alignment="bottom"):
            key = st.selectbox("Earlier runs", list(labels), format_func=labels.__getitem__, width=620)
            if st.button("Open the run"):
                st.query_params["run"], st.session_state[f"run_{task}"] = key, None
                st.rerun()
