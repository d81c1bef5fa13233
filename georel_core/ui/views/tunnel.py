"""The tunnel page: each building's probability of damage as the face advances, and where to monitor."""

import math
from functools import partial

import streamlit as st

from georel_core.analyses.frame.typed import values_of
from georel_core.analyses.tunnel import Tunnel
from georel_core.base.errors import InputError, Question
from georel_core.base.text import count
from georel_core.charts import tunnel as charts
from georel_core.models.tunnel.assess import face_range
from georel_core.models.tunnel.case import Building
from georel_core.readers.tunnel_tables import read_walls
from georel_core.site.counted import is_of_type
from georel_core.ui import reading, widgets
from georel_core.ui.frame import inputs
from georel_core.ui.frame.uploads import uploader, uploads_of
from georel_core.ui.frame.view import Tabs, View, titled_table
from georel_core.ui.views import monitoring

_ORIGINS = {"none": "None yet", "table": "A table", "readings": "A file", "from_site": "The site's settlement points"}


class TunnelView(View[Tunnel]):
    """The face has a slider of its own."""

    case_label = "The tunnel, the buildings and the conventions"

    def above(self) -> None:
        """The slider, over the stretch in which the buildings feel the tunnel."""
        st.page_link(widgets.page_file("drive"), label="This is one straight bore. For a real alignment, see the drive")
        case = self.case.or_none()
        if case is None or (self._origin() == "from_site" and self.draft.get("options.face_from")):
            return
        face_m = case.tunnel.face_m
        start_m, end_m = face_range(case, case.buildings)
        low = float(math.floor(min(end_m, face_m)))
        high = float(math.ceil(max(start_m, face_m)))
        label = "The face, at y (m). The tunnel advances towards smaller y."
        inputs.slider(self.draft, "case.tunnel.face_m", label, low, high, face_m, 0.5)

    def under_case(self) -> None:
        """A table of walls takes the place of the walls, and of nothing else."""
        label = "Or a table of walls: name, start_x_m, start_y_m, end_x_m, end_y_m, height_m"
        uploader(self.draft, "walls file", label, "tunnel_walls")
        for upload in uploads_of(self.draft, "walls file"):
            try:
                walls = [Building.from_fields(wall) for wall in read_walls(upload.name, upload.data, upload.options)]
            except Question as question:
                reading.ask(question, upload)
            except InputError as error:
                widgets.show_error(error)
            else:
                if st.button(f"Use these {count(len(walls), 'wall')}", type="primary"):
                    widgets.attempt(partial(self._use_walls, walls), "The walls are loaded.")

    def _use_walls(self, walls: list[Building]) -> None:
        rows = [values_of(wall, with_defaults=True) for wall in walls]
        values = self.draft.sheet.values | {"case.buildings": rows, "walls file": []}
        self.draft.replace(self.draft.sheet.but(values=values, own_data=True, edited=True))

    def _origin(self) -> str:
        given = (origin for origin in _ORIGINS if self.draft.get(f"options.{origin}"))
        start = "from_site" if self.draft.get("options.points") else next(given, "none")
        return str(self.draft.get("origin", start))

    def choices(self) -> None:
        """Where the settlement readings come from."""
        left, right = st.columns([3, 1])
        with left:
            origin = inputs.buttons(self.draft, "origin", "Settlement readings", _ORIGINS, self._origin())
        if origin == "none":
            return
        if origin == "table":
            has_readings = bool(self.options.table("table"))
        elif origin == "readings":
            has_readings = bool(self.options.field("readings"))
        else:
            has_readings = self._site_points()
        if has_readings:
            self.options.field("sign", right)

    def _site_points(self) -> bool:
        instruments = [each for each in self.context.setup.instruments.values() if not each.settings.retired]
        self.options.settle(from_site=True)
        self.options.field("points", choices=[each.name for each in instruments if is_of_type(each, "settlement")])
        places = st.columns(3, vertical_alignment="bottom")
        if not self.options.field("face_from", places[0], [each.name for each in instruments if each.type == "other"]):
            self.options.field("face_then", places[1])
        self.options.field("since_first", places[2])
        return True

    def tabs(self, result: Tunnel) -> Tabs:
        """The map first."""
        return {
            "Where to monitor": partial(monitoring.live_map, self, result),
            "As the face passes": partial(self._passing, result),
            "Strain along a wall": partial(self._strain, result),
            "Trough and readings": partial(self._trough, result),
            "By sampling": partial(monitoring.paper_route, self, result),
        }

    def _building(self, result: Tunnel) -> Building:
        buildings = {building.name: building for building in result.worst_first}
        names = {name: name for name in buildings}
        with st.container(width=420):
            return buildings[str(inputs.choice(self.draft, "building", "Building", names, next(iter(names))))]

    def _passing(self, result: Tunnel) -> None:
        widgets.chart(result.passage_chart(self._building(result).name), "passage")
        st.caption(
            "Each point is the state at that position. A crack that opened earlier would not close, so mind the worst."
        )

    def _strain(self, result: Tunnel) -> None:
        building = self._building(result)
        diagram = result.strain_diagram(building)
        widgets.charts_abreast("strain", *charts.strains(diagram, building.strain_limit_percent))
        st.caption("For the mean trough, without the beam model's error.")
        if diagram.zones:
            widgets.csv_button("Zones", building.name, lambda: map(vars, diagram.zones))

    def _trough(self, result: Tunnel) -> None:
        _, *tables = result.text_tables().items()
        for title, rows in tables:
            titled_table(title, rows)

    def keeping_note(self, result: Tunnel) -> str:
        """With a warning that a typed face stays where it is."""
        note = super().keeping_note(result)
        if result.reads() and not result.options.face_from:
            note += " The face stays where it is typed until you keep the case again, unless the site logs it."
        return note


VIEW = TunnelView
