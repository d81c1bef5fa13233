"""The report page: a draft in one click, or a numbered report that is then frozen."""

from datetime import datetime, time
from functools import partial

import streamlit as st

from georel_core.analyses.frame.following import analysis_rows
from georel_core.base.text import for_file_name, for_markdown, when
from georel_core.report import make
from georel_core.report.ags import to_ags
from georel_core.site import reports
from georel_core.site.database import Site, now
from georel_core.site.setup import setup_of
from georel_core.site.status import statuses
from georel_core.site.wording import overall
from georel_core.ui import instrument, sites
from georel_core.ui.status_table import status_table
from georel_core.ui.widgets import attempt

_FORMATS = {"pdf": "PDF", "html": "HTML", "xlsx": "Excel"}


def render() -> None:
    """A client sees only the reports that have been issued."""
    site = sites.current()
    heading = st.container()
    if site.role != "editor":
        setup = setup_of(site)
        sites.title(setup, "Issued reports")
        _issued(site, setup.details.name)
        return
    day = st.date_input(
        "Readings up to the end of", min_value="1950-01-01", max_value="today", format="YYYY-MM-DD", width=260
    )
    until = None if day >= now().date() else datetime.combine(day, time(23, 59, 59))
    setup, instruments = statuses(site, until)
    with heading:
        sites.title(setup, "Report")
    stem = for_file_name(f"{setup.details.name} {day}")
    with st.container(horizontal=True):
        for kind, label in _FORMATS.items():
            st.download_button(
                f"Draft {label}",
                partial(_draft, site, kind, until),
                f"{stem}.{kind}",
                on_click="ignore",
                type="primary" if kind == "pdf" else "secondary",
                icon=":material/download:",
            )
        st.download_button("Readings as AGS4", partial(to_ags, site, until), f"{stem}.ags", on_click="ignore")
    st.subheader("Page one", anchor=False)
    analyses = analysis_rows(site, until)
    st.markdown(for_markdown(overall(instruments, analyses)))
    exceptions = [status for status in instruments if status.is_exception]
    flagged = [row for row in analyses if row.is_exception]
    if exceptions or flagged:
        status_table(site, setup, exceptions, flagged, until)
    with st.expander("The engineer's comments on the site", icon=":material/comment:"):
        instrument.comments(site, setup, None)
    st.subheader("Issued reports", anchor=False)
    issued = reports.issued_reports(site)
    with st.form("issue"):
        st.caption("An issued report gets the next number and can never be changed. The next one counts from it.")
        author = sites.author_inputs("issue", reason=None)
        if st.form_submit_button(f"Issue report {len(issued) + 1}"):
            with st.spinner("Making the report…"):
                attempt(lambda: make.issue(site, author(), until), "The report is issued.")
    _issued(site, setup.details.name)


def _issued(site: Site, title: str) -> None:
    issued = reports.issued_reports(site)
    if not issued:
        st.caption("No report has been issued yet.")
    for report in issued:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(
                f"**Report {report.number}**"
                + for_markdown(f", to {when(report.at)}, issued {when(report.issued)} by {report.who}")
            )
            for kind, label in _FORMATS.items():
                name = for_file_name(f"{title} report {report.number}") + f".{kind}"
                data = partial(reports.issued_file, site, report.number, kind)
                st.download_button(label, data, name, key=f"issued_{report.number}_{kind}", on_click="ignore")


def _draft(site: Site, kind: str, until: datetime | None) -> bytes:
    site.require_editor()
    return make.draft(site, (kind,), until)[kind]
