"""A long run on a page: start it, watch it, cancel it, and find an earlier one."""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import streamlit as st

from georel_core import __version__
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


def runs_folder() -> Path | None:
    """Only an editor has long runs, and a visitor to a demonstration has only their own."""
    if not is_editor():
        raise NotAllowed("only an editor can start or see a long run.")
    return sites.current().folder / "runs" if is_demonstration_mode() else None


def controls(request: Request, label: str, so_far: Callable[[Job], object]) -> None:
    """A button until it starts, then its progress. ``so_far`` draws what it has found until now."""
    job = Job.find(request.key, runs_folder())
    if job is not None:
        job.resume()
        state = job.state
        if not state.ended:
            st.fragment(_watch, run_every=1.5)(job, so_far)
            return
        if state.stage == "failed":
            st.error(for_markdown(f"The run failed: {state.message}"), icon=":material/error:")
        elif state.stage == "cancelled":
            st.info(f"The run was cancelled at {100 * state.share:.0f} %. Start it again to go on from there.")
        elif st.session_state.get("ended_run") != request.key:  # since this page looked for its samples
            st.session_state["ended_run"] = request.key
            st.rerun()
        else:
            st.warning("This run ended, but its file cannot be read. Run it again.")
    if st.button(label, type="primary", icon=":material/play_arrow:", key=f"start_{request.key}"):
        placed = request.but(cluster=os.environ.get(CLUSTER_VARIABLE) or None)
        attempt(lambda: Job.start(placed, runs_folder()))


def _watch(job: Job, so_far: Callable[[Job], object]) -> None:
    if not is_editor() or not job.folder.is_dir():  # a fragment does not pass through the shell
        st.rerun()
    job.resume()
    state = job.state
    if state.ended:
        st.rerun()
    if job.is_cancelled:
        text = "Cancelling…"
    elif state.stage in _WAITS:
        text = _WAITS[state.stage]
    else:
        text = f"{100 * state.share:.0f} % done, {time_left(state.seconds_left) or 'setting up'}"
    left, right = st.columns([5, 1], vertical_alignment="bottom")
    left.progress(min(state.share, 1.0), text)
    if right.button("Cancel", key=f"cancel_{job.folder.name}"):
        job.cancel()
    st.caption("It goes on if you close this page, and resumes after a restart.")
    so_far(job)


def earlier(task: str, describe: Callable[[Request], str]) -> Request | None:
    """The way back to a run whose case has left the page. Gives the one that is asked for."""
    requests = {}
    for job in all_jobs(runs_folder()):
        with suppress(OSError, ValueError, KeyError):  # it is being removed, or another version wrote it
            request = job.request
            if request.task == task:
                state = (
                    job.state.stage if request.version == __version__ else f"by GeoRel {request.version}, to run again"
                )
                requests[f"{when(job.started)}: {describe(request)} ({state}, {request.key[:4]})"] = request
    if not requests:
        return None
    with st.container(horizontal=True, vertical_alignment="bottom"):
        label = st.selectbox("Earlier runs", list(requests), width=620)
        return requests[label] if st.button("Open the run") else None
