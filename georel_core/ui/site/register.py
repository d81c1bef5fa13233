"""The instrument register: from a schedule, in a grid, and renaming and merging."""

from functools import partial

import streamlit as st

from georel_core.base.errors import InputError
from georel_core.base.text import for_markdown
from georel_core.instruments import registry
from georel_core.readers.schedule import Entry, Schedule
from georel_core.site import instrument_edits, registering
from georel_core.site.changes import Author
from georel_core.site.database import Site
from georel_core.site.offers import Offer, by_kind, offer_text, offers
from georel_core.site.register_table import CALIBRATION, COLUMNS, read_register, register_rows
from georel_core.site.setup import Setup
from georel_core.ui import grids, sites
from georel_core.ui.site import schedules
from georel_core.ui.widgets import attempt, lazy_panel, show_error

_LABELS = {column: column.replace("_", " ").capitalize() for column in COLUMNS} | {
    "aliases": "Aliases (A | B)",
    "east_m": "East (m)",
    "north_m": "North (m)",
    "elevation_m": "Elevation of top or tip (m)",
    "bearing_deg": "Bearing (°)",
    "zero_temperature_c": "Zero temperature (°C)",
    "polynomial_a": "Polynomial A",
    "polynomial_b": "Polynomial B",
    "polynomial_c": "Polynomial C",
    "zero_barometer_kpa": "Zero barometer (kPa)",
    "unit": "Formula's unit",
    "error": "Reading error, one sd",
}


def instruments(site: Site, setup: Setup) -> None:
    """The whole tab."""
    apply = partial(registering.register, site)
    offer_kinds(site, offers(setup))
    label = "The job's instrument schedule, as CSV or Excel: a row for each instrument, with at least its name"
    schedules.from_file("register", label, read_register, apply)
    rows = register_rows(setup)
    schedules.downloads(setup.details.name, "Register", lambda: rows)
    st.caption(
        for_markdown(
            "Or type or paste here. A second row of one name adds a later calibration. Write dates as 2026-04-03. "
            f"The kinds are {', '.join(sorted(registry.every()))}."
        )
    )
    edit_register(site, "register", rows if setup.instruments else [], list(COLUMNS))
    if setup.instruments:
        with lazy_panel("identity", "Rename or merge", "merge") as wanted:
            if wanted:
                _rename_or_merge(site, setup)


def edit_register(site: Site, key: str, rows: list[dict[str, object]], columns: list[str]) -> None:
    """A grid of some of the register's rows and columns. Its edits go the way that a schedule's rows do."""
    labels = {column: _LABELS[column] for column in columns}
    typed = grids.edit_rows(key, rows, labels, growth="add", choices={"kind": sorted(registry.every())})
    stored = [{column: grids.as_typed(row[column]) for column in columns} for row in rows]
    entries = _changed(stored, typed)
    if not entries:
        return
    schedule = Schedule.typed("the grid", entries)
    schedule.headings = labels
    discard = partial(grids.discard, key)
    with st.container(border=True):
        st.markdown("**Not saved yet**")
        try:
            schedules.preview(
                f"grid_{key}", schedule, partial(registering.register, site), "Save the instruments", discard
            )
        except InputError as error:
            show_error(error)
        if st.button("Discard these edits", key=f"discard_{key}"):
            attempt(discard)


def _changed(stored: list[dict[str, str]], typed: list[dict[str, str]]) -> list[Entry]:
    """Only the cells that differ, so that someone else's edit of the others stands. A calibration goes whole."""
    entries = []
    for number, row in enumerate(typed, 1):
        was = stored[number - 1] if number <= len(stored) else dict.fromkeys(row, "") | {"name": row["name"]}
        cells = {column: text for column, text in row.items() if text != was[column]}
        if not cells and (number <= len(stored) or not row["name"]):
            continue
        sheet = [column for column in CALIBRATION if column in row]
        if cells.keys() & set(sheet):
            cells |= {column: row[column] for column in sheet}
        if "name" in cells:
            cells["new_name"] = row["name"] or " "
        entries.append(Entry(number, cells | {"name": was["name"]}))
        which = {column: was.get(column, "") for column in CALIBRATION[:2]}
        if number <= len(stored) and any(row.get(column, "") != text for column, text in which.items()):
            entries.append(Entry(number, dict.fromkeys(sheet, "") | which | {"name": was["name"]}))  # it has moved
    return entries


def offer_kinds(site: Site, offered: list[Offer]) -> None:
    """A line for each kind that some series' headings suggest, and a button that registers them."""
    for kind, names in by_kind(offered).items():
        text, button = st.columns([4, 1], vertical_alignment="center")
        text.info(for_markdown(offer_text(kind, names)), icon=":material/lightbulb:")
        if button.button(f"Register as {kind}", key=f"offer_{kind}"):
            rows = [Entry(number, {"name": name, "kind": kind}) for number, name in enumerate(names, 1)]
            author = Author(sites.who(), "Its headings suggested it")
            change = partial(registering.register, site, Schedule.typed("the offer", rows), author)
            attempt(change, f"Registered as {kind}. Check any levels, which now apply to its channels.")


def _rename_or_merge(site: Site, setup: Setup) -> None:
    st.caption("Levels, comments, alarms and history go with it. Files may go on using the old name.")
    names = [instrument.name for instrument in setup.instruments.values()]
    first, second, third = st.columns(3)
    name = first.selectbox("Instrument", names, None)
    new_name = second.text_input("Its new name", max_chars=200)
    into = third.selectbox("Or the instrument that it is part of", [each for each in names if each != name], None)
    author = sites.author_inputs("identity")
    with st.container(horizontal=True):
        rename = st.button("Rename it", disabled=name is None)
        merge = st.button("Merge it", disabled=name is None or into is None)
    if rename and name:
        attempt(lambda: instrument_edits.rename(site, name, new_name, author()), f"{name} is now {new_name}.")
    if merge and name and into:
        attempt(lambda: instrument_edits.merge(site, name, into, author()), f"{name} is now part of {into}.")
