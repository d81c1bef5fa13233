"""The slope page: from a piezometer's readings to the probability of sliding, and trigger levels."""

from datetime import timedelta
from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from georel_core.analyses.frame.options import InputFile
from georel_core.analyses.slope import PAPER_RUNS, PAPER_SAMPLES, Slope
from georel_core.analyses.slope_parts.piezometers import Record, record_of
from georel_core.base.probability import small_percent
from georel_core.base.text import for_markdown, name_key, when
from georel_core.base.units import KPA_PER, MM_PER
from georel_core.charts import curves as curve_charts
from georel_core.charts import slope as charts
from georel_core.models.slope.case import Piezometer
from georel_core.models.slope.gauge import PRESSURES, READS, WELLS, evident
from georel_core.models.slope.history import History, Reading
from georel_core.site.adopting import propose
from georel_core.ui import widgets
from georel_core.ui.frame import inputs
from georel_core.ui.frame.adopting import adopt_form
from georel_core.ui.frame.form import Form
from georel_core.ui.frame.view import Tabs, View
from georel_core.ui.views import curve_parts

_ORIGINS = {"none": "None yet", "piezometer": "The site's piezometers", "readings": "A file"}
_AIR = {"constant": "A constant", "site_barometer": "The site's barometer", "barometer": "A barometer's file"}
_MOST_DRAWN = 3000


class SlopeView(View[Slope]):
    """What a piezometer's readings mean is asked for each instrument, and never carried over to another."""

    case_label = "The slope"
    apart = ("piezometer",)

    def choices(self) -> None:
        """The piezometer, and only those questions that its readings need."""
        in_case = Form(self.draft, Piezometer, "case.piezometer").include_every().validated()
        self.case.settle(piezometer=in_case)
        origin = inputs.buttons(self.draft, "origin", "Readings from", _ORIGINS, self._given(_ORIGINS, "none"))
        record = self._record(origin, "readings", "piezometer")
        if record is not None:
            self.case.settle(piezometer=self._piezometer(record, in_case))
        self.options.abreast("samples", "seed")

    def _given(self, origins: dict[str, str], otherwise: str) -> str:
        return next((origin for origin in origins if self.draft.get(f"options.{origin}")), otherwise)

    def _record(self, origin: str, file_field: str, site_field: str) -> Record | None:
        if origin == file_field:
            files = self.options.field(file_field)
            return record_of(self.context, InputFile.from_fields(files[0]), None) if files else None
        if origin != site_field:
            return None
        names = [
            each.name
            for each in self.context.setup.instruments.values()
            if each.unit in KPA_PER | MM_PER
            and (not each.definition.moves or each.type == "other")
            and not each.settings.retired
            and (site_field != "piezometer" or each.type != "barometer")
        ]
        if not names:
            st.info("This site has no such instrument. Add one on the Upload page, or choose a file.")
            return None
        start = names[0] if site_field == "piezometer" else None
        return record_of(self.context, None, self.options.field(site_field, st.container(width=320), names, start))

    def _registered(self) -> dict[str, Any]:
        """What the register says of the site's piezometer."""
        name = self.options.shown.get("options.piezometer")
        instrument = self.context.setup.find(name) if name else None
        if instrument is None or instrument.definition.is_as_filed:
            return {}
        known: dict[str, Any] = {"reads": "elevation"} if instrument.channel.name == "water_level_m" else {}
        if instrument.definition.elevation_of == "tip":
            known["tip_level_m"] = instrument.settings.top_elevation_m
        return known

    def above(self) -> None:
        """The way to a real section."""
        st.page_link(widgets.page_file("slope-section"), label="A real cutting or embankment: a slope of any section")

    def _piezometer(self, record: Record, in_case: Piezometer) -> Piezometer:
        series = record.series
        known = evident(record.heading, series.unit) | self._registered()
        start = Piezometer.from_fields(known | in_case.model_dump(exclude_none=True))
        form = self.form(Piezometer, f"piezometer {name_key(series.name)} {series.unit}", start)
        first = st.columns(3)
        reads = form.field("reads", first[0], READS, label=f"The readings ({series.unit}) are")
        if reads not in (None, "height"):
            well = form.field("well", first[1], WELLS)
            levels = st.columns(3)
            form.field("slip_level_m", levels[0])
            if reads == "pressure" or well == "sealed":
                form.field("tip_level_m", levels[1])
            if reads == "depth":
                form.field("top_level_m", levels[2])
        if reads == "pressure" and form.field("pressure", first[2], PRESSURES) == "absolute":
            air = inputs.buttons(self.draft, "air", "Air pressure from", _AIR, self._given(_AIR, "constant"))
            if air == "constant":
                form.field("air_pressure_kpa", st.container(width=320))
                st.caption("The weather moves it by about 2 kPa either way, which is 0.2 m of water.")
            self._record(air, "barometer", "site_barometer")
        form.field("allow_dry")
        piezometer: Piezometer = form.validated()
        return piezometer

    def answer(self, result: Slope) -> None:
        """The latest and the highest reading beside the prior, and the curve."""
        prior = result.fit.prior
        if result.water is not None:
            latest, highest, before = st.columns(3)
            widgets.figure_card(latest, "Latest reading", *reading_card(result.water.latest, result.levels))
            widgets.figure_card(highest, "Highest water", *reading_card(result.water.highest, result.levels))
            widgets.figure_card(before, "Before any reading", prior.fine_text, prior.fine_error_text.capitalize())
        widgets.charts_abreast("answer", *result.pictures())

    def tabs(self, result: Slope) -> Tabs:
        """The triggers first."""
        return {
            "Triggers, day by day": partial(self._daily, result),
            "What to investigate": partial(_influence, result),
        }

    def _daily(self, result: Slope) -> None:
        if not result.fit.curve.at.size:
            st.info("These samples give no curve.")
            return
        water = result.water
        if water is not None:
            water = _period(water)
            figures = [charts.risk(water, result.levels, 320)]
            if water is not result.water:
                figures.append(charts.water(water, result.levels, 320))
            widgets.charts_abreast("daily", *figures)
        widgets.text_table(result.trigger_rows(water))
        st.caption("Each is given with its 95 % band. Set the probabilities that the client accepts under The slope.")
        name = result.options.piezometer
        if name is None:
            return
        with st.expander(f"Adopt them as the levels of {for_markdown(name)}", icon=":material/rule:"):
            if result.options.barometer or result.options.site_barometer:
                st.caption(
                    "Levels apply to the uncompensated reading, so they allow for the lowest air pressure on record."
                )
            adopt_form(
                self.context.setup.named(name),
                lambda cautious: propose(result.fit.curve, result.levels, cautious, result.reading_at()),
            )

    def method(self, result: Slope) -> None:
        """How the curve was made, and how much the paper's small runs vary."""
        curve_parts.method(result.fit, charts.HEIGHT, result.levels)
        curve, converged = result.paper_experiment()
        if not curve.at.size:
            st.info("Sliding is too rare or too certain here for the paper's runs of 1,000 samples.")
            return
        widgets.chart(curve_charts.repeated(curve, PAPER_RUNS, PAPER_SAMPLES, charts.HEIGHT), "slope_paper")
        st.caption(f"How much one small run varies, with no reading error. {converged} of them converged.")


def reading_card(reading: Reading, levels: tuple[float, ...]) -> tuple[str, str]:
    if reading.height_m is None:
        return "Not usable", "The note above says why."
    detail = f"{reading.height_m:.2f} m on {when(reading.time)}."
    probability = reading.probability
    if probability is None:
        return "Not supported", detail
    reached = [level for level in levels if probability.value >= level]
    if reached:
        detail += f" Past the {small_percent(max(reached))} trigger."
    return probability.fine_text, f"{detail} {probability.fine_error_text.capitalize()}"


def _period(water: History) -> History:
    """A long record is thinned to draw it, so a shorter period shows more of its readings."""
    time = water.heights.time
    first, last = time[[0, -1]].astype("datetime64[D]").tolist()
    if time.size <= _MOST_DRAWN or last - first < timedelta(days=2):
        return water
    start, end = st.slider("Period of the charts and the table", first, last, (first, last), format="D MMM YYYY")
    rows = slice(*np.searchsorted(time, np.array([start, end + timedelta(days=1)], "datetime64[s]")))
    return water.part(rows) if rows.stop > rows.start else water


def _influence(result: Slope) -> None:
    widgets.show_warnings(warning for run in result.influences().values() for warning in run.warnings)
    widgets.charts_abreast("influence", *result.influence_charts())
    st.caption(
        "Investigate the longest bar first: knowing that input better changes the probability most. These are the "
        "squared influence factors of the first-order reliability method, at the most likely way of sliding."
    )


VIEW = SlopeView
