"""The back-analysis's readings: typed, from a file, or from the site's points."""

from typing import Any, get_args

import streamlit as st

from georel_core.base.errors import InputError, Question
from georel_core.base.text import for_markdown, some
from georel_core.models.back_analysis.case import BackAnalysisCase, Measurement, downward
from georel_core.readers.tunnel_tables import read_measurements
from georel_core.site.database import Site
from georel_core.site.setup import Setup
from georel_core.site.tunnels import latest_movements
from georel_core.ui import reading, sites
from georel_core.ui.case_form import CaseSlot
from georel_core.ui.grids import Kind, edit_rows
from georel_core.ui.widgets import attempt, bullets, show_error

_KINDS = list(get_args(Measurement.model_fields["kind"].annotation))
_COLUMNS: dict[str, tuple[str, Kind]] = {
    name: (field.title or "", _KINDS if name == "kind" else "number")
    for name, field in Measurement.model_fields.items()
}


def edit(slot: CaseSlot[BackAnalysisCase], site: Site, setup: Setup) -> None:
    """Whatever their source, they count once they are put into the case."""
    left, right = st.columns([2, 1])
    origin = left.radio("Readings from", ["A table", "A file", "The site's points"], horizontal=True)
    sign = right.selectbox("Settlement and closing are", ["positive", "negative"], None, placeholder="Positive")
    try:
        if origin == "A table":
            rows = edit_rows("measurements", [dict(one) for one in slot.case.readings], _COLUMNS)
        else:
            rows = _from_file() if origin == "A file" else _from_site(site, setup)
    except InputError as error:
        show_error(error)
        return
    given = [{key: value for key, value in row.items() if key in _COLUMNS and value is not None} for row in rows]
    if st.button("Use these readings", disabled=origin != "A table" and not rows):

        def use() -> None:
            checked = slot.case.but(readings=given).readings
            slot.use(slot.case.but(readings=downward([dict(one) for one in checked], sign)))

        attempt(use)


def _from_file() -> list[dict[str, Any]]:
    left, right = st.columns([2, 1])
    file = left.file_uploader("A table of kind, offset_m, value_mm and error_mm", key="measurements_file")
    error = right.number_input("Error of a reading, if the table gives none (sd, mm)", 0.01, 1000.0, None, 0.5)
    if file is None:
        return []
    upload = reading.Upload.of(file)
    try:
        rows, notes = read_measurements(upload.name, upload.data, upload.options, error)
    except Question as question:
        if question.field == "error":
            raise InputError("the table has no column error_mm, so give the error above.") from None
        reading.ask(question, upload)
        return []
    st.markdown(bullets(notes))
    st.dataframe(rows, hide_index=True)
    return rows


def _from_site(site: Site, setup: Setup) -> list[dict[str, Any]]:
    sites.mark_synthetic(setup)
    since_first = st.checkbox("Count each point from its first reading")
    points, unusable = latest_movements(site, setup)
    if unusable:
        st.caption(for_markdown(f"Left out, for want of readings or a unit of length: {some(unusable)}."))
    rows = [
        {
            "use": False,
            "point": name,
            "kind": "surface",
            "offset_m": None,
            "value_mm": latest - since_first * first,
            "error_mm": error,
        }
        for name, (first, latest, error) in points.items()
    ]
    columns: dict[str, tuple[str, Kind]] = {"use": ("Use", "check"), "point": ("Point", "fixed"), **_COLUMNS}
    chosen = [row for row in edit_rows("site_points", rows, columns, growing=False) if row["use"]]
    if lacking := [row["point"] for row in chosen if row["kind"] == "surface" and row["offset_m"] is None]:
        raise InputError(f"give the offset from the tunnel's axis of {some(lacking)}.")
    return chosen
