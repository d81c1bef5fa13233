"""Where the slope page's readings come from, and the questions that turn them into water heights."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
import streamlit as st

from georel_core.base.errors import InputError, Question
from georel_core.base.records import Series
from georel_core.base.text import for_markdown
from georel_core.base.units import KPA_PER, MM_PER
from georel_core.models.slope.case import Piezometer, SlopeCase
from georel_core.models.slope.gauge import PRESSURES, READS, WELLS, evident
from georel_core.readers.files import FileContent
from georel_core.readers.single import one_series
from georel_core.site.database import Site
from georel_core.site.setup import Setup
from georel_core.site.slopes import water_series
from georel_core.ui import reading, sites
from georel_core.ui.widgets import bullets, show_error

ORIGINS = EXAMPLE, SITE, FILE = "A synthetic record", "The site's piezometers", "A file"
_LEVELS = {
    "slip_level_m": "Elevation of the slip surface (m)",
    "tip_level_m": "Elevation of the tip (m)",
    "top_level_m": "Elevation that depths are measured from (m)",
}


@dataclass(frozen=True, eq=False)
class Record:
    """``key`` changes whenever the readings do. ``stored`` says that it is one of the site's instruments."""

    key: str
    series: Series
    heading: str = ""
    stored: bool = False


def synthetic() -> Record:
    """A wet season: storms that raise the water, which then drains away."""
    rng, height = np.random.default_rng(4), [2.0]
    for day in range(240):
        storm = rng.exponential(0.55) * (rng.random() < 0.08 + 0.3 * np.sin(np.pi * day / 260) ** 2)
        height.append(height[-1] + storm - 0.045 * (height[-1] - 1.2))
    time = np.datetime64(datetime(2025, 9, 1), "s") + np.arange(len(height)) * np.timedelta64(86400, "s")
    return Record("synthetic", Series("Synthetic record", "m", time, np.round(height, 3)), "water height")


def pick(origin: str, site: Site, setup: Setup, what: str = "piezometer") -> Record | None:
    if origin == EXAMPLE:
        return synthetic()
    return _from_site(site, setup, what) if origin == SITE else _from_file(what)


def _from_site(site: Site, setup: Setup, what: str) -> Record | None:
    usable = (e for e in setup.instruments.values() if e.unit in KPA_PER | MM_PER and not e.settings.retired)
    if not (names := [entry.name for entry in usable if entry.type in ("piezometer", "other")]):
        st.info(f"This site has no {what}. Add one on the Upload page, or choose a file.")
        return None
    name = st.selectbox(what.capitalize(), names, 0 if what == "piezometer" else None, width=320)
    if name is None:
        return None
    entry = setup.named(name)
    key = f"{sites.chosen()}/{entry.key}/{entry.revision}"
    return Record(key, _stored(key, site, setup, name), stored=True)


@st.cache_resource(max_entries=8, show_spinner="Reading…")
def _stored(key: str, _site: Site, _setup: Setup, name: str) -> Series:
    return water_series(_site, _setup.named(name))


def _from_file(what: str) -> Record | None:
    if (file := st.file_uploader(f"A {what}'s file", key=f"slope_{what}")) is None:
        return None
    upload = reading.Upload.of(file)
    try:
        if not isinstance(content := upload.read(), FileContent):
            raise content
        series, heading = one_series(content)
    except Question as question:
        reading.ask(question, upload)
    except InputError as error:
        show_error(error)
    else:
        st.markdown(bullets(content.notes))
        return Record(upload.key, series, heading)
    return None


def describe(case: SlopeCase, record: Record, site: Site, setup: Setup) -> tuple[Piezometer, Record | None]:
    """Ask for what the conversion needs, and no more. Answers belong to one instrument, and start from the case's."""
    series = record.series
    kept = [
        a.case["case"]["piezometer"]
        for a in setup.analyses.values()
        if a.case.get("instrument") == series.name and "piezometer" in a.case["case"]
    ]
    start = {**dict(case.piezometer), **(kept[0] if kept and record.stored else {})}
    start |= {field: value for field, value in evident(record.heading, series.unit).items() if not start[field]}
    key, given = f"{series.name}_{series.unit}_{sorted(start.items())}", dict[str, Any]()

    def choose(place: Any, field: str, label: str, choices: dict[str, str]) -> None:
        index = list(choices).index(start[field]) if start[field] else None
        given[field] = place.selectbox(
            label, list(choices), index, choices.__getitem__, key=f"{field}_{key}", persist_state="session"
        )

    def number(place: Any, field: str, label: str) -> None:
        given[field] = place.number_input(
            label, value=start[field], step=0.1, format="%.10g", key=f"{field}_{key}", persist_state="session"
        )

    first, barometer = st.columns(3), None
    choose(first[0], "reads", f"The readings ({for_markdown(series.unit)}) are", READS)
    if given["reads"] not in (None, "height"):
        choose(first[1], "well", "The installation is", WELLS)
        needs_tip = given["reads"] == "pressure" or given["well"] == "sealed"
        for place, field, needed in zip(
            st.columns(3), _LEVELS, (True, needs_tip, given["reads"] == "depth"), strict=True
        ):
            if needed:
                number(place, field, _LEVELS[field])
    if given["reads"] == "pressure":
        choose(first[2], "pressure", "The pressure is", PRESSURES)
    if given.get("pressure") == "absolute":
        air = st.radio(
            "Air pressure from", ["A constant", "The site's barometer", "A barometer's file"], horizontal=True
        )
        if air == "A constant":
            number(st.columns(3)[0], "air_pressure_kpa", "Air pressure (kPa)")
            st.caption("The weather moves it by about 2 kPa either way, which is 0.2 m of water.")
        else:
            barometer = pick(SITE if "site" in air else FILE, site, setup, "barometer")
    given["allow_dry"] = st.checkbox(
        "Allow dry readings: water below the tip or the slip surface is real", start["allow_dry"], key=f"dry_{key}"
    )
    return Piezometer.checked(**given), barometer
