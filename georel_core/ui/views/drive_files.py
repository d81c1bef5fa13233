"""A file of geometry is drawn as it was read, before it goes into the drive's case."""

from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from georel_core.analyses.drive_parts import geometry
from georel_core.analyses.frame.typed import columns_of, fields_from, is_blank_row, typed, values_of
from georel_core.base.case import Case
from georel_core.base.errors import InputError, Question
from georel_core.base.text import count, for_markdown, name_key, when
from georel_core.charts import drive as charts
from georel_core.models.drive.case import Bore
from georel_core.readers.geometry.files import Files, main_file, read_features
from georel_core.readers.options import ReadOptions
from georel_core.ui import reading, widgets
from georel_core.ui.frame import inputs
from georel_core.ui.frame.form import Form
from georel_core.ui.frame.uploads import uploader, uploads_of
from georel_core.ui.frame.view import View

_KEY = "geometry file"
_WHAT = {
    "alignment": "An alignment",
    "progress": "A ring log",
    "buildings": "Buildings",
    "pipes": "Pipes",
    "tracks": "Track",
    "allowed": "Where points may go",
    "keep_out": "Where they may not",
}


def render(view: View[Any]) -> None:
    """One file at a time. A row of the same name is replaced, and all others stay."""
    draft = view.draft
    with st.container(border=True):
        what = inputs.buttons(draft, "geometry", "From a file", _WHAT, "alignment")
        uploader(draft, _KEY, "A table, DXF, GeoJSON, or a shapefile with its .dbf", "drive_geometry", several=True)
        uploads = {upload.name: upload for upload in uploads_of(draft, _KEY)}
        if not uploads:
            return
        files = {name: upload.data for name, upload in uploads.items()}
        try:
            upload = uploads[main_file(files)]
            (_outlines if what in geometry.OUTLINES else _of_bore)(view, what, files, upload.options)
        except Question as question:
            reading.ask(question, upload)
        except InputError as error:
            widgets.show_error(error)


def _layer(view: View[Any], files: Files, options: ReadOptions) -> str | None:
    if not main_file(files).lower().endswith(".dxf"):
        return None
    layers = {feature.layer: feature.layer for feature in read_features(files, options)[0]}
    with st.container(width=320):
        return inputs.choice(view.draft, "geometry layer", "Layer", layers, next(iter(layers)))


def _of_bore(view: View[Any], what: str, files: Files, options: ReadOptions) -> None:
    rows = [row for row in view.draft.get("case.bores") or () if not is_blank_row(Bore, row)]
    with st.container(width=320):
        name = inputs.text(
            view.draft, "geometry bore", "Of the bore", (rows[0].get("name") if rows else "") or "Bore 1"
        )
    old = next((row for row in rows if name_key(row.get("name") or "") == name_key(name)), None)
    row = old or {cell.key: cell.default for cell in columns_of(Bore)} | {"name": name}
    if what == "progress":
        file = main_file(files)
        log = geometry.progress_in(file, files[file], options, name)
        st.markdown(
            for_markdown(f"{count(len(log), 'ring')}, the last at chainage {log[-1][1]:g} m on {when(log[-1][0])}.")
        )
        row = row | {"progress": typed(log), "face_chainage_m": None, "ring_log": None}
    else:
        levels = Form(view.draft, geometry.Levels, "geometry")
        levels.abreast(*geometry.Levels.model_fields)
        stations, notes = geometry.alignment_in(
            files, options, levels.validated(), name, layer=_layer(view, files, options)
        )
        depths_m = stations[:, 4] - stations[:, 3]
        text = (
            f"It is driven from chainage {stations[0, 0]:g} to {stations[-1, 0]:g} m, with its axis "
            f"{depths_m.min():.1f} to {depths_m.max():.1f} m deep."
        )
        _draw(view, text, [stations[:, 1:3]], [name], notes)
        row = row | {"alignment": typed(stations.tolist())}
    if st.button("Use it", type="primary"):
        bores = [row if each is old else each for each in rows] if old else [*rows, row]
        widgets.attempt(partial(_use, view, "bores", bores), "It is in the table of bores. Complete its row.")


def _outlines(view: View[Any], table: str, files: Files, options: ReadOptions) -> None:
    model, points_field = geometry.OUTLINES[table]
    features, notes = read_features(files, options, _layer(view, files, options))
    _draw(
        view,
        f"It holds {count(len(features), 'outline')}.",
        [each.points for each in features],
        [each.name for each in features],
        notes,
    )
    defaults = Form(view.draft, model, f"geometry {table}")
    others = [name for name in model.model_fields if name not in ("name", points_field)]
    if others:
        st.markdown("Where the file gives none:")
        defaults.abreast(*others)
    given = fields_from(model, {key.removeprefix(defaults.prefix): value for key, value in defaults.shown.items()})
    read: list[Case] = [model.from_fields(row) for row in geometry.outlines_in(table, features, given)]
    new = [values_of(each, with_defaults=True) for each in read]
    labels = {cell.key: cell.label for cell in columns_of(model) if cell.key != points_field}
    if labels:
        widgets.text_table([{label: row.get(key, "") for key, label in labels.items()} for row in new[:5]])
    if st.button(f"Use these {len(new):,}", type="primary"):
        names = {name_key(row["name"]) for row in new if "name" in row}
        kept = [
            row
            for row in view.draft.get(f"case.{table}") or ()
            if name_key(row.get("name") or "") not in names and row not in new
        ]
        widgets.attempt(partial(_use, view, table, [*kept, *new]), "They are in the case.")


def _draw(view: View[Any], text: str, lines: list[np.ndarray], names: list[str], notes: list[str]) -> None:
    st.markdown(for_markdown(" ".join([text, *notes[:5]])))
    works = None if view.draft.still_the_examples(view.case.shown) else view.case.or_none()
    widgets.chart(charts.outlines("As it was read", lines, names, works), "drive_preview")


def _use(view: View[Any], table: str, rows: list[dict[str, Any]]) -> None:
    sheet = view.draft.sheet
    view.draft.replace(sheet.but(values=sheet.values | {f"case.{table}": rows, _KEY: []}, own_data=True, edited=True))
