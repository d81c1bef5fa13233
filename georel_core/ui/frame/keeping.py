"""Put a page's result into the site, as rows of the overview."""

from typing import Any

import streamlit as st
from pydantic import Field

from georel_core.analyses.frame.analysis import Analysis
from georel_core.analyses.frame.following import follow
from georel_core.analyses.frame.keeping import is_of, keep
from georel_core.base.case import Case
from georel_core.base.text import for_markdown, name_key, when
from georel_core.charts.kept import probability_history
from georel_core.site.kept import AnalysisRow
from georel_core.ui import sites
from georel_core.ui.frame.drafts import files_in
from georel_core.ui.frame.form import Form
from georel_core.ui.frame.view import View
from georel_core.ui.widgets import attempt, chart, lazy_panel


class _Keeping(Case):
    name: str = Field(min_length=1, max_length=100, title="Name of the case")
    acceptable: float = Field(5.0, ge=0, le=100, title="Probability that is accepted (%)")


def keep_panel(view: View[Any], result: Analysis[Any, Any], is_example: bool) -> None:
    """The form that keeps the result, and the history of the kept case that has its name."""
    with lazy_panel("keep", "Keep in the site, for the overview and the report", "bookmark") as is_open:
        if not is_open:
            return
        if sites.in_demonstration():
            st.info("The demonstration site is made afresh each day. Start your own on the overview to keep a case.")
        st.caption(for_markdown(view.keeping_note(result)))
        form = Form(view.draft, _Keeping, "keep")
        left, right = st.columns([3, 1], vertical_alignment="bottom")
        name = form.field("name", left, start=view.analysis.name.capitalize())
        form.field("acceptable", right)
        author = sites.author_inputs("keep", reason=None)

        def keep_it() -> None:
            wanted = form.validated()
            page = _page_values(view, result)
            keep(view.site, result, wanted.name, wanted.acceptable / 100, author(), is_example, page)

        if st.button("Keep the case", type="primary"):
            attempt(keep_it, "It is in the overview.")
        _kept_already(view, name)


def _page_values(view: View[Any], result: Analysis[Any, Any]) -> dict[str, Any]:
    """The draft with every value that is shown, less any file that this result does not use."""
    values = dict(view.draft.sheet.values)
    for form in view.forms:
        values |= {key: value for key, value in form.shown.items() if value is not None}
    used = {file.sha256 for file in result.options.input_files}
    return {key: value for key, value in values.items() if all(f.sha256 in used for f in files_in({key: value}))}


def _kept_already(view: View[Any], name: str) -> None:
    for kept, standing in follow(view.site):
        if is_of(kept, view.analysis) and name_key(kept.name) == name_key(name):
            text = f"“{kept.name}” was kept on {when(kept.outcome.time)}. Keeping this takes its place."
            st.caption(for_markdown(text))
            if standing.out_of_date_since:
                st.warning(for_markdown(AnalysisRow(kept, standing, standing.outcome.findings[0]).summary))
            if len(standing.history) > 1:
                chart(probability_history(kept, standing), "kept_history")
