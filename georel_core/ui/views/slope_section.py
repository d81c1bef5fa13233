"""The page for a slope of any section, which is drawn as it is entered."""

from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from georel_core.analyses.frame import typed
from georel_core.analyses.slope_parts.piezometers import on_water_level
from georel_core.analyses.slope_section import SlopeSection
from georel_core.base.errors import InputError, Question
from georel_core.base.text import for_markdown, when
from georel_core.charts import slope_section as charts
from georel_core.charts.style import figure, line, to_scale
from georel_core.models.slope_section.case import Soil
from georel_core.models.wall.profile import Profile
from georel_core.readers.geometry.sections import section_lines
from georel_core.site.adopting import propose
from georel_core.ui import reading, widgets
from georel_core.ui.frame import inputs
from georel_core.ui.frame.adopting import adopt_form
from georel_core.ui.frame.uploads import uploader, uploads_of
from georel_core.ui.frame.view import Tabs, View, titled_table
from georel_core.ui.views import curve_parts

_ORIGINS = {"none": "None yet", "from_site": "The site's piezometers of those names", "readings": "A file"}
_LINES = {"ground_m": "The ground", "water_m": "The water", "water_high_m": "The high water"}
_FILE = "section file"


class SectionView(View[SlopeSection]):
    """Lines may come from a drawing, and tips and a shear zone from the site."""

    case_label = "The section, its soils and its piezometers"

    def under_case(self) -> None:
        """The section so far, and the other places that its parts may come from."""
        case = self.case.or_none()
        lines = self._typed_lines()
        if case is not None:
            widgets.chart(charts.section(case), "typed_section")
        elif lines:
            _draw("The lines so far", lines, "typed_lines")
        with st.container(border=True):
            self._from_file()
        self._from_site()

    def _typed_lines(self) -> dict[str, np.ndarray]:
        texts = {name: self.draft.get(f"case.section.{key}") for key, name in _LINES.items()}
        texts |= {row.get("name") or "A soil": row.get("top_m") for row in self.draft.get("case.soils") or ()}
        lines = {}
        for name, text in texts.items():
            with suppress(ValueError):  # it is still being typed
                lines[name] = np.array(typed.rows_of_numbers(text or "", 2), float).reshape(-1, 2)
        return {name: points for name, points in lines.items() if points.size}

    def _from_file(self) -> None:
        uploader(
            self.draft,
            _FILE,
            "Or take lines from a DXF of the section, or a table of line, x and level",
            "section_lines",
            False,
        )
        for upload in uploads_of(self.draft, _FILE):
            try:
                lines = section_lines(upload.name, upload.data, upload.options)
            except Question as question:
                reading.ask(question, upload)
                return
            except InputError as error:
                widgets.show_error(error)
                return
            _draw("As it was read", lines, "read_lines")
            uses = {**_LINES, "soil": "The top of a soil of this name"}
            chosen = {}
            for number, name in enumerate(lines):
                if number % 4 == 0:
                    places = st.columns(4)
                with places[number % 4]:
                    chosen[name] = inputs.choice(self.draft, f"line {name}", f"{name} is", uses, empty="Not used")
            if st.button("Use these lines", type="primary", disabled=not any(chosen.values())):
                widgets.attempt(partial(self._use, lines, chosen), "They are in the case.")

    def _use(self, lines: dict[str, np.ndarray], chosen: dict[str, str | None]) -> None:
        for key, name in _LINES.items():
            if list(chosen.values()).count(key) > 1:
                raise InputError(f"only one line can be {name.lower()}.")
        values: dict[str, Any] = {_FILE: []}
        soils = [row for row in self.draft.get("case.soils") or () if not typed.is_blank_row(Soil, row)] or [
            {"name": "Top soil"}
        ]
        for name in sorted(lines, key=lambda name: -lines[name][:, 1].mean()):
            text = typed.typed(lines[name].round(3).tolist())
            if chosen[name] in _LINES:
                values[f"case.section.{chosen[name]}"] = text
            elif chosen[name] and any(row.get("name") == name for row in soils):
                soils = [row | {"top_m": text} if row.get("name") == name else row for row in soils]
            elif chosen[name]:
                soils.append({"name": name, "top_m": text})
        self._set(values | {"case.soils": soils})

    def _set(self, values: dict[str, Any]) -> None:
        sheet = self.draft.sheet
        self.draft.replace(sheet.but(values=sheet.values | values, own_data=True, edited=True))

    def _from_site(self) -> None:
        instruments = [each for each in self.context.setup.instruments.values() if not each.settings.retired]
        piezometers = [
            each.name for each in instruments if each.type == "piezometer" or each.channel_named("water_level_m")
        ]
        casings = [each.name for each in instruments if each.definition.has_surveys and each.sources]
        for names, label, button, use in (
            (piezometers, "A piezometer of the site", "Add it", self._add_piezometer),
            (casings, "A casing in this section", "Take its shear zone", self._take_shear_zone),
        ):
            if names:
                with st.container(horizontal=True, vertical_alignment="bottom"):
                    name = st.selectbox(label, names, width=300)
                    if st.button(button):
                        widgets.attempt(partial(use, name), "Now give its x in the section.")

    def _add_piezometer(self, name: str) -> None:
        instrument = self.context.setup.named(name)
        tip_m = instrument.settings.top_elevation_m if instrument.definition.elevation_of == "tip" else None
        rows = self.draft.get("case.piezometers") or []
        if all(row.get("name") != name for row in rows):
            self._set(
                {"case.piezometers": [*rows, {"name": name, "tip_level_m": typed.typed(tip_m)}], "origin": "from_site"}
            )

    def _take_shear_zone(self, name: str) -> None:
        casing = self.context.casing(name)
        profile = Profile.of(casing.surveys[-1], "resultant" if casing.has_b else "a")
        steps_mm = np.linalg.norm(np.diff(profile.parts), axis=0)
        row = int(steps_mm.argmax())
        if steps_mm[row] < max(1.0, 5 * np.median(steps_mm)):
            raise InputError(f"the survey of {name} ({when(casing.surveys[-1].time)}) shows no clear shear zone.")
        self._set(
            {"case.shear_zone.depth_m": typed.typed(float(profile.depth_m[row : row + 2].mean())), "more case.": True}
        )

    def choices(self) -> None:
        """The readings, any load test, and the size of the sample."""
        start = next((origin for origin in _ORIGINS if self.draft.get(f"options.{origin}")), "none")
        origin = inputs.buttons(self.draft, "origin", "Readings from", _ORIGINS, start)
        self.options.settle(from_site=origin == "from_site")
        if origin == "readings":
            self.options.field("readings")
        samples, seed, stood = st.columns([1, 1, 2])
        self.options.field("samples", samples, start="20000")
        self.options.field("seed", seed)
        if origin != "none":
            self.options.field("stood_until", stood, label="Load test: it stood, unmoved, until (2026-04-03)")

    def tabs(self, result: SlopeSection) -> Tabs:
        """The water day by day, and what to investigate."""
        tabs: Tabs = (
            {"Water and the factor of safety": partial(self._water, result)} if result.fit and result.fit.method else {}
        )
        if result.spread is not None:
            tabs["What to investigate"] = lambda: widgets.charts_abreast("influence", *result.influence_charts())
        return tabs

    def answer(self, result: SlopeSection) -> None:
        """The section, the curve, and both tables."""
        widgets.charts_abreast("answer", *result.pictures())
        for title, rows in result.text_tables().items():
            titled_table(title, rows)

    def _water(self, result: SlopeSection) -> None:
        widgets.charts_abreast("water", *result.water_charts())
        assert result.fit is not None
        for each in result.readings if result.options.from_site else ():
            as_read = partial(each.reading_at, result.case.section, result.case.piezometers[0])
            with st.expander(
                f"Adopt the triggers as the levels of {for_markdown(each.tip.name)}", icon=":material/rule:"
            ):
                instrument = on_water_level(self.context.setup.named(each.tip.name))
                adopt_form(instrument, partial(propose, result.fit.curve, result.levels, convert=as_read))

    def method(self, result: SlopeSection) -> None:
        """How the curve was made."""
        if result.fit is not None and result.fit.method:
            curve_parts.method(result.fit, result.monitored, result.levels)


def _draw(title: str, lines: dict[str, np.ndarray], key: str) -> None:
    chart = figure(title, "x (m)", "Level (m)", 380)
    for order, (name, points) in enumerate(lines.items()):
        chart.add_trace(line(points[:, 0], points[:, 1], name, order))
    widgets.chart(to_scale(chart), key)


VIEW = SectionView
