"""Edit the tunnel case in forms and tables, and move it to and from a file or the site."""

import hashlib
from functools import partial
from typing import Any, get_args

import streamlit as st

from georel_core.base.errors import InputError, Question
from georel_core.base.random_input import Distribution
from georel_core.base.records import Array
from georel_core.models.tunnel.case import Area, Building, TunnelCase
from georel_core.readers.tunnel_tables import read_walls
from georel_core.site.setup import Setup
from georel_core.site.tunnels import kept_cases
from georel_core.ui import reading
from georel_core.ui.case_form import CaseSlot
from georel_core.ui.grids import Kind, edit_rows
from georel_core.ui.widgets import attempt, show_error

SLOT = CaseSlot("tunnel", TunnelCase)
_KINDS = ["constant", *get_args(Distribution.model_fields["dist"].annotation)]
_RANDOM: dict[str, tuple[str, Kind]] = {
    "dist": ("Distribution", _KINDS),
    **{field: (field.capitalize(), "number") for field in ("mean", "sd", "low", "high")},
}
_WALL: dict[str, tuple[str, Kind]] = {
    "name": ("Wall", "text"),
    **{f"{end}{axis}": (f"{end.capitalize()} {axis} (m)", "number") for end in ("start", "end") for axis in "xy"},
    "height_m": ("Height (m)", "number"),
    "strain_limit_percent": ("Strain limit (%)", "number"),
    **{field: (f"E/G {label.lower()}", kind) for field, (label, kind) in _RANDOM.items()},
}
_AREA: dict[str, tuple[str, Kind]] = {
    "use": ("Points are", ["allowed", "kept out"]),
    **{f"{axis}{end}": (f"{axis} {end} (m)", "number") for axis in "xy" for end in ("from", "to")},
}
_NUMBERS = {
    "tunnel": {
        "diameter_m": "Diameter (m)",
        "axis_depth_m": "Depth of the axis (m)",
        "face_ratio": "Share settled above the face",
    },
    "second_bore": {
        "offset_m": "Second bore: x (m)",
        "diameter_m": "Its diameter (m)",
        "axis_depth_m": "Its depth (m)",
        "behind_m": "Its face is behind by (m)",
        "volume_loss_ratio": "Its volume loss, as a multiple",
    },
    "damage": {"cutoff_mm": "Leave out wall that settles under (mm)", "model_error_sd": "Error of the beam model (sd)"},
    "readings": {
        "measurement_sd_mm": "Error of a reading (sd, mm)",
        "model_sd_mm": "Error of the trough at a point (sd, mm)",
    },
}


def edit(case: TunnelCase) -> None:
    """``case`` has the face where the slider is now."""
    key = hashlib.sha256(SLOT.case.model_dump_json().encode()).hexdigest()
    with st.form(f"tunnel_{key}", border=False):
        fields: dict[str, Any] = {}
        for table, labels in _NUMBERS.items():
            places, old = iter(st.columns(5)), getattr(case, table)
            fields[table] = {f: _number(next(places), label, getattr(old, f, None), key) for f, label in labels.items()}
            if table == "damage":
                for field, label in (
                    ("compression", "Compression in sagging"),
                    ("hogging_inertia", "Inertia in hogging"),
                ):
                    choices = get_args(type(old).model_fields[field].annotation)
                    fields[table][field] = next(places).selectbox(label, choices, choices.index(getattr(old, field)))
            elif table == "readings":
                ends = zip(("SOI: readings from (mm)", "SOI: readings to (mm)"), old.range_mm, strict=True)
                fields[table]["range_mm"] = [_number(next(places), label, mm, key) for label, mm in ends]
        frame = (*case.site.origin_m, case.site.bearing_deg) if case.site else (None,) * 3
        names = "Site coordinates: east of y = 0", "North of y = 0", "Bearing of the advance (°)"
        east, north, bearing = (_number(*row, key) for row in zip(st.columns(5), names, frame, strict=False))
        uncertain = {"trough_width": "Trough width K", "volume_loss_percent": "Volume loss (%)"}
        rows = [{"name": label, **_random_row(getattr(case.tunnel, field))} for field, label in uncertain.items()]
        ground = edit_rows("ground", rows, {"name": ("Input", "fixed"), **_RANDOM}, growing=False)
        walls = edit_rows("walls", [_wall_row(building) for building in case.buildings], _WALL)
        areas = edit_rows(
            "areas",
            [*map(partial(_area_row, "allowed"), case.allowed), *map(partial(_area_row, "kept out"), case.keep_out)],
            _AREA,
        )
        if st.form_submit_button("Use this case", type="primary"):
            fields["tunnel"] |= {
                "face_m": case.tunnel.face_m,
                **dict(zip(uncertain, map(_random, ground), strict=True)),
            }
            fields["second_bore"] = _given(fields["second_bore"]) or None
            fields["site"] = (
                None if east is north is bearing is None else {"origin_m": (east, north), "bearing_deg": bearing}
            )
            for field, kind in (("allowed", "allowed"), ("keep_out", "kept out")):
                fields[field] = [
                    {f"{c}_m": (a[c + "from"], a[c + "to"]) for c in "xy"} for a in areas if a["use"] == kind
                ]
            attempt(lambda: SLOT.use(TunnelCase.checked(**fields, buildings=list(map(_wall, walls)))))


def files(case: TunnelCase, setup: Setup) -> None:
    left, right = st.columns(2)
    with left:
        SLOT.files(shown=case)
    with right:
        _walls_from_file(case)
    if kept := kept_cases(setup):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            name = st.selectbox("Kept in this site", list(kept), width=300)
            if st.button("Open it"):
                attempt(partial(_open, *kept[name]), "The case is open.")


def _open(case: TunnelCase, readings: Array) -> None:
    SLOT.use(case)
    st.session_state["tunnel_typed"] = readings


def _walls_from_file(case: TunnelCase) -> None:
    label = "Walls: name, start_x_m, start_y_m, end_x_m, end_y_m, height_m"
    if (file := st.file_uploader(label, key="tunnel_walls")) is None:
        return
    upload = reading.Upload.of(file)
    try:
        found = read_walls(upload.name, upload.data, upload.options)
    except Question as question:
        reading.ask(question, upload)
    except InputError as error:
        show_error(error)
    else:
        if st.button(f"Use these {len(found)} walls"):
            attempt(lambda: SLOT.use(case.but(buildings=found)), "The walls are loaded.")


def _number(place: Any, label: str, value: float | None, key: str) -> float | None:
    typed: float | None = place.number_input(label, value=value, step=1.0, format="%.10g", key=f"{label}_{key}")
    return typed


def _given(fields: dict[str, Any]) -> dict[str, Any]:
    return {field: value for field, value in fields.items() if value is not None}


def _random_row(given: float | Distribution) -> dict[str, Any]:
    if isinstance(given, Distribution):
        return {**dict(given), "sd": None if given.mean is None else given.spread}
    return {"dist": "constant", "mean": given, "sd": None, "low": None, "high": None}


def _random(row: dict[str, Any]) -> Any:
    return row["mean"] if row["dist"] in ("constant", None) else _given({field: row[field] for field in _RANDOM})


def _wall_row(building: Building) -> dict[str, Any]:
    ends = dict(zip(("startx", "starty", "endx", "endy"), (*building.start_m, *building.end_m), strict=True))
    return {**dict(building), **ends, **_random_row(building.e_over_g)}


def _wall(row: dict[str, Any]) -> dict[str, Any]:
    ends = {f"{end}_m": (row[end + "x"], row[end + "y"]) for end in ("start", "end")}
    return _given(
        {**{f: row[f] for f in ("name", "height_m", "strain_limit_percent")}, **ends, "e_over_g": _random(row)}
    )


def _area_row(kind: str, area: Area) -> dict[str, Any]:
    return dict(zip(_AREA, (kind, *area.x_m, *area.y_m), strict=True))
