"""The report page: its choices, what it will say, a draft, and a numbered report that is then frozen."""

from collections.abc import Iterable
from datetime import datetime, time
from functools import partial
from typing import Any

import streamlit as st

from georel_core.base.text import for_file_name, for_markdown, name_key, when
from georel_core.report import make
from georel_core.report.ags import to_ags
from georel_core.report.document import Block, Entries, Figures, Heading, Paragraph, Table
from georel_core.report.outline import outline
from georel_core.report.snapshot import SMALL_SITE, take_snapshot
from georel_core.report.summary import summary
from georel_core.site import reports
from georel_core.site.assets import owner_names
from georel_core.site.database import Site
from georel_core.site.packs import Pack, pack_for, save_pack
from georel_core.site.setup import Setup, setup_of
from georel_core.ui import instrument, sites
from georel_core.ui.widgets import attempt, charts_abreast, once_typed, submit_once_typed, text_table

_FORMATS = {"pdf": "PDF", "html": "HTML", "xlsx": "Excel"}


def render() -> None:
    """A client sees only the reports that have been issued."""
    site = sites.current()
    setup = setup_of(site)
    if site.role != "editor":
        sites.title(setup, "Issued reports")
        _issued(site, setup.details.name)
        return
    sites.title(setup, "Report")
    issued = len(reports.issued_reports(site))
    pack, until = _choices(site, setup, issued)
    stem = for_file_name(" ".join(filter(None, [setup.details.name, pack.only, f"{until or site.now():%Y-%m-%d}"])))
    with st.container(horizontal=True):
        for kind, label in _FORMATS.items():
            st.download_button(
                f"Draft {label}",
                once_typed(partial(_draft, site, kind, until, pack.only)),
                f"{stem}.{kind}",
                on_click="ignore",
                type="primary" if kind == "pdf" else "secondary",
                icon=":material/download:",
            )
        if not pack.only:
            st.download_button("Readings as AGS4", partial(to_ags, site, until), f"{stem}.ags", on_click="ignore")
    with st.form(f"issue_{issued}"):  # so that a second press finds no button
        st.caption("An issued report gets the next number and can never be changed. The next one counts from it.")
        author = sites.author_inputs("issue", reason=None)
        if submit_once_typed(f"Issue report {issued + 1}", f"issuing {sites.chosen()} {issued}"):
            with st.spinner("Making the report…"):
                attempt(lambda: make.issue(site, author(), until, pack=pack), "The report is issued.")
    _issued(site, setup.details.name)
    with st.expander("Dated comments on the site", icon=":material/comment:"):
        instrument.comments(site, setup, None)
    is_whole = st.toggle("Preview the whole report, and not only page one")
    with st.container(border=True, key="preview"), st.spinner("Gathering it…"):
        snapshot = take_snapshot(site, until, pack)
        _show(outline(snapshot, "").blocks if is_whole else summary(snapshot))


def _choices(site: Site, setup: Setup, issued: int) -> tuple[Pack, datetime | None]:
    """They are stored as they are made. The widgets start afresh from the store once a report is issued."""
    places = st.columns([2, 1, 1, 2], vertical_alignment="bottom")
    owners = owner_names(setup)
    asked = next(
        (n for n, name in enumerate(owners) if name_key(name) == name_key(st.query_params.get("only", ""))), None
    )
    only = places[0].selectbox("For", owners, asked, placeholder="The whole site", key=f"only {sites.chosen()}") or ""
    stored = pack_for(site, only)
    key = f"pack {sites.chosen()} {only} {issued}"
    dates: dict[str, Any] = {"min_value": "1950-01-01", "max_value": site.now().date(), "format": "YYYY-MM-DD"}
    start = places[1].date_input(
        "From", stored.start, key=f"start {key}", help="Empty: the last report, or a week", **dates
    )
    day = places[2].date_input("Readings up to the end of", site.now().date(), **dates)
    full = stored.full
    if len(setup.members_of(only) if only else setup.instruments) > SMALL_SITE:
        full = places[3].checkbox("Append a sheet for every instrument", stored.full, key=f"full {key}")
    texts = {
        "commentary": st.text_area(
            "The engineer's commentary", stored.commentary, key=f"commentary {key}", max_chars=20_000
        )
    }
    for place, field in zip(st.columns(3), ("prepared_by", "checked_by", "approved_by"), strict=True):
        texts[field] = place.text_input(
            str(Pack.model_fields[field].title), getattr(stored, field), 200, f"{field} {key}"
        )
    pack = Pack.checked(only=only, start=datetime.combine(start, time()) if start else None, full=full, **texts)
    if pack != stored and pack != st.session_state.get(key):
        save_pack(site, pack)
    st.session_state[key] = pack
    return pack, None if day >= site.now().date() else datetime.combine(day, time(23, 59, 59))


def _show(blocks: Iterable[Block]) -> None:
    """The same blocks as the PDF sets out."""
    for number, block in enumerate(blocks):
        if isinstance(block, Heading):
            st.markdown(f"{'###' if block.level == 1 else '#####'} {for_markdown(block.text)}")
        elif isinstance(block, Paragraph):
            (st.caption if block.small else st.markdown)(for_markdown(block.text))
        elif isinstance(block, Table | Entries):
            text_table(block.rows)
        elif isinstance(block, Figures):
            charts_abreast(f"preview{number}", *block.figures)


def _issued(site: Site, title: str) -> None:
    issued = reports.issued_reports(site)
    if not issued:
        st.caption("No report has been issued yet.")
    withheld = reports.withheld(site)
    for report in issued:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(
                f"**Report {report.number}**"
                + for_markdown(
                    f"{f' for {report.only}' if report.only else ''}, to {when(report.at)}, issued "
                    f"{when(report.issued)} by {report.who}"
                )
            )
            for kind, label in _FORMATS.items():
                name = for_file_name(f"{title} report {report.number}") + f".{kind}"
                data = partial(make.as_issued, site, report.number, kind)
                st.download_button(label, data, name, key=f"issued_{report.number}_{kind}", on_click="ignore")
        if report.number in withheld:
            st.caption("Some of its readings are awaiting checking. Until then, your copy has the accepted ones only.")


def _draft(site: Site, kind: str, until: datetime | None, only: str) -> bytes:
    site.require_editor()
    return make.draft(site, (kind,), until, pack_for(site, only))[kind]
