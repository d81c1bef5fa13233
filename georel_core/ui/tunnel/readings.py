"""The settlement readings that update the tunnel: typed, from a file, or from the site's points."""

import numpy as np
import streamlit as st

from georel_core.base.errors import InputError, Question
from georel_core.base.records import Array
from georel_core.base.text import for_markdown, some, when
from georel_core.models.tunnel.belief import NO_READINGS
from georel_core.models.tunnel.case import TunnelCase
from georel_core.models.tunnel.wording import Sign, downward
from georel_core.readers.tunnel_tables import read_settlements
from georel_core.site.database import Site
from georel_core.site.setup import Setup
from georel_core.site.tunnels import settlements
from georel_core.ui import reading, sites
from georel_core.ui.grids import Kind, edit_rows
from georel_core.ui.widgets import bullets, text_table

_COLUMNS: dict[str, tuple[str, Kind]] = {
    "x": ("x or east (m)", "number"),
    "y": ("y or north (m)", "number"),
    "face": ("Face then (m)", "number"),
    "mm": ("Settlement (mm)", "number"),
}


def gather(case: TunnelCase, site: Site, setup: Setup) -> tuple[Array, str]:
    """Readings with settlement positive, and a sentence on their sign. Raises while something is left open."""
    left, right = st.columns([2, 1])
    origin = left.radio(
        "From", ["A table", "A file", "The site's settlement points"], horizontal=True, key="tunnel_origin"
    )
    signs: list[Sign] = ["positive", "negative"]
    sign = right.selectbox("Settlement is", signs, None, placeholder="As most readings are", key="tunnel_sign")
    rows = _typed() if origin == "A table" else _from_file() if origin == "A file" else _from_site(case, site, setup)
    try:
        return downward(case, rows, sign) if len(rows) else (NO_READINGS, "")
    except Question as question:
        raise InputError(f"{question.text} Choose under Settlement readings.") from None


def _typed() -> Array:
    start = [
        dict(zip(_COLUMNS, row, strict=True)) for row in st.session_state.get("tunnel_typed", NO_READINGS).tolist()
    ]
    rows = np.array([list(row.values()) for row in edit_rows("settlements", start, _COLUMNS)], float).reshape(-1, 4)
    if (unfinished := np.isnan(rows).any(axis=1)).any():
        st.info("A row counts once all four of its cells are filled.")
    return np.asarray(rows[~unfinished])


def _from_file() -> Array:
    file = st.file_uploader("A table of x_m, y_m, face_m and settlement_mm", key="tunnel_readings")
    if file is None:
        return NO_READINGS
    upload = reading.Upload.of(file)
    try:
        rows, notes = read_settlements(upload.name, upload.data, upload.options)
    except Question as question:
        reading.ask(question, upload)
        raise InputError("answer the question under Settlement readings first.") from None
    st.markdown(bullets(notes))
    return rows


def _from_site(case: TunnelCase, site: Site, setup: Setup) -> Array:
    points, unusable = settlements(site, setup)
    sites.mark_synthetic(setup)
    if unusable:
        st.warning(for_markdown(f"Left out, for want of a position, a unit of length or readings: {some(unusable)}."))
    if not points:
        st.info("This site has no settlement point with a position. Set their type and position under Site.")
        return NO_READINGS
    left, right = st.columns([1, 2], vertical_alignment="bottom")
    face = left.number_input("Face when they were read (m)", value=case.tunnel.face_m, step=1.0)
    since_first = right.checkbox("Count each point from its first reading")
    chosen = st.multiselect("Points", [point.name for point in points], [point.name for point in points])
    points = [point for point in points if point.name in chosen]
    rows = np.array([(p.x_m, p.y_m, face, p.latest_mm - since_first * p.first_mm) for p in points]).reshape(-1, 4)
    if points:
        text_table(
            [
                {"Point": p.name, "Latest": when(p.time), "mm": f"{row[3]:.2f}"}
                for p, row in zip(points[:50], rows, strict=False)
            ]
        )
        if (max(p.time for p in points) - min(p.time for p in points)).days >= 1:
            st.warning(
                "These were read on different days, but all are given one face position. Leave out the stale ones."
            )
    return rows
