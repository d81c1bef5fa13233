"""What an analysis draws on when a page runs it."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar

import streamlit as st

from georel_core import __version__
from georel_core.analyses.frame.context import Context, FinishedRun
from georel_core.analyses.frame.keeping import kept_runs
from georel_core.analyses.frame.options import InputFile
from georel_core.jobs.store import all_jobs
from georel_core.readers.content import FileContent
from georel_core.site.database import Site
from georel_core.site.setup import analyses_of
from georel_core.ui.frame.drafts import Draft
from georel_core.ui.frame.long_runs import runs_folder
from georel_core.ui.reading import read_once

T = TypeVar("T")


class PageContext(Context):
    """Files are the draft's, each slow step is done once, and a long run waits for its button.

    ``used_site`` says whether any of the site's readings have been asked for.
    """

    previews = True
    runs_at_once = False

    def __init__(self, site: Site, draft: Draft) -> None:
        super().__init__(site)
        self._draft = draft
        self.used_site = False

    def data(self, file: InputFile) -> bytes:
        """From the draft, unless it was added here."""
        return self._files.get(file.sha256) or self._draft.data(file)

    def read(self, file: InputFile) -> FileContent:
        """Each file is read once for each set of answers."""
        content = read_once(file.sha256 + file.name, file.name, lambda: self.data(file), file.options)
        if not isinstance(content, FileContent):
            raise content.with_traceback(None)
        return content

    def once(self, doing: str, inputs: object, compute: Callable[[], T]) -> T:
        """Keyed on a hash of all of the inputs, since Streamlit hashes only a sample of a large array."""
        result: T = _cached(doing)(hashlib.sha256(repr(inputs).encode()).hexdigest(), compute)
        return result

    def state_of(self, name: str) -> tuple[object, ...]:
        """Notes that the site's readings are in use."""
        self.used_site = True
        return super().state_of(name)

    def finished_runs(self, task: str) -> list[FinishedRun]:
        """This machine's, newest first, and then those that the site keeps."""
        runs = []
        for job in all_jobs(runs_folder()):
            with suppress(OSError, ValueError):  # it is being removed
                request = job.request
                if request.task == task and request.version == __version__ and job.state.stage == "done":
                    runs.append(FinishedRun(request, job.packed_result))
        return runs + kept_runs(self.site, analyses_of(self.site).values(), task)


@cache
def _cached(doing: str) -> Callable[[str, Callable[[], Any]], Any]:
    """Each step has a cache of its own, so that many small results never push a slow one out."""

    def step(key: str, _compute: Callable[[], Any]) -> Any:
        return _compute()

    step.__qualname__ = doing
    return st.cache_resource(max_entries=24, ttl="6h", show_spinner=doing, show_time=True)(step)
