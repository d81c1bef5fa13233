"""The page of a drive: the plan beside what the faces reach next, then one asset, the ground and the monitoring."""

from functools import partial

import numpy as np
import streamlit as st
from pydantic import Field

from georel_core.analyses.drive import Drive, DriveOptions
from georel_core.analyses.drive_parts import wording
from georel_core.analyses.frame.options import Options
from georel_core.analyses.frame.typed import values_of
from georel_core.base.case import Case
from georel_core.base.probability import Probability
from georel_core.base.records import Array
from georel_core.base.text import for_markdown, name_key
from georel_core.charts import drive as charts
from georel_core.charts.works import ASSET
from georel_core.models.drive import troughs
from georel_core.models.drive.case import Works
from georel_core.models.drive.risk import chances_at
from georel_core.site import edits
from georel_core.site.changes import Author
from georel_core.site.works import SiteWorks
from georel_core.ui import sites, widgets
from georel_core.ui.frame import inputs
from georel_core.ui.frame.view import Tabs, View
from georel_core.ui.views import drive_files, drive_monitoring

_ORIGINS = {"none": "None yet", "readings": "A file", "from_site": "The site's points"}
_WORKS = {"site": "The site's", "page": "As entered on this page"}
_NEXT_SHOWN = 10
_PLAY_DRAWS = 256
_BESIDE_M = 6.0


class _Accepted(Case):
    percent: float = Field(5.0, gt=0, lt=100, title="Probability that is accepted (%)")


class DriveView(View[Drive]):
    """The works are the site's, or else the page's own until they are stored."""

    case_label = "The bores, the ground and the assets"

    @property
    def _has_sites_works(self) -> bool:
        start = "page" if self.draft.get("case.bores") else "site"
        return bool(self.context.setup.works.bores) and self.draft.get("works", start) == "site"

    @property
    def apart(self) -> tuple[str, ...]:  # type: ignore[override]
        """The site's works are not typed here."""
        return tuple(Works.model_fields) if self._has_sites_works else ()

    def values_for(self, case: Case, options: Options) -> dict[str, object]:
        """With where its works and its readings come from."""
        assert isinstance(options, DriveOptions)
        return super().values_for(case, options) | {"works": "site" if options.site_works else "page"}

    def case_is_complete(self) -> bool:
        """Once it has a bore and an asset."""
        case = self.case.or_none() if super().case_is_complete() else None
        return case is not None and (self._has_sites_works or bool(case.bores and case.assets))

    def above(self) -> None:
        """The way to the straight case."""
        st.page_link(
            widgets.page_file("tunnel"),
            label="For one straight, level bore beside single walls, see the straight tunnel",
        )

    def under_case(self) -> None:
        """Files of geometry, and the way into the site."""
        if self._has_sites_works:
            st.markdown(for_markdown(f"The works are the site's: {self.context.setup.works.text}."))
            if st.button("Change them", icon=":material/edit:"):
                widgets.attempt(self._copy_sites_works)
        else:
            drive_files.render(self)

    def _copy_sites_works(self) -> None:
        own = tuple(f"case.{name}" for name in Works.model_fields)
        values = {key: value for key, value in self.draft.sheet.values.items() if key not in own}
        values |= values_of(self.context.setup.works, "case.") | {"works": "page"}
        self.draft.replace(self.draft.sheet.but(values=values, example={}, edited=True))

    def _store_works(self, works: Works) -> None:
        edits.set_works(self.site, SiteWorks.of(works), Author(sites.who()))
        self.draft.set("works", "site")

    def choices(self) -> None:
        """Whose works, and which readings."""
        stored = self.context.setup.works
        if stored.bores:
            inputs.buttons(self.draft, "works", "Bores and assets", _WORKS, "site" if self._has_sites_works else "page")
        self.options.settle(site_works=self._has_sites_works)
        case = self.case.or_none()
        is_own = not self._has_sites_works and not self.draft.still_the_examples(self.case.shown)
        if is_own and case is not None and case.bores and SiteWorks.of(case) != stored:
            label = f"Store these in the site{', in place of its own' if stored.bores else ''}"
            if st.button(
                label, icon=":material/save:", help="The plan, the levels and every kept drive then use them."
            ):
                widgets.attempt(partial(self._store_works, case), "They are the site's works.")
        start = "readings" if self.draft.get("options.readings") else "none"
        if self.draft.get("options.from_site") or (self._has_sites_works and start == "none"):
            start = "from_site"
        left, right = st.columns([3, 1])
        with left:
            origin = inputs.buttons(self.draft, "origin", "Settlement readings", _ORIGINS, start)
        self.options.settle(from_site=origin == "from_site")
        if origin == "from_site" or (origin == "readings" and self.options.field("readings")):
            self.options.field("sign", right)
        self.options.include(["seed"])

    def inputs(self) -> tuple[Case, Options]:
        """Only the site's works are kept with it, never a copy."""
        case, options = super().inputs()
        return (case.but(**dict.fromkeys(Works.model_fields, ())) if self._has_sites_works else case), options

    def answer(self, result: Drive) -> None:
        """The slider only plays the drive: it changes no face and no reading."""
        left, right = widgets.chart_columns("drive", [3, 2])
        with left:
            drawing = st.container()
            bore = result.drive.bores[0]
            today_m = float(bore.chainage(np.clip(bore.face_m, 0, bore.length_m)))
            lag_m = max(result.drive.faces_m[0] + [each.length_m for each in result.drive.bores] - result.drive.faces_m)
            low, high = sorted(bore.chainage(np.array([0, lag_m])).tolist())
            label = for_markdown(
                f"Play the drive: the face of {bore.name} at chainage (m). Today it is at {today_m:,.0f}."
            )
            played_m = st.slider(label, low, high, today_m, 1.0, "%.0f", key=f"drive_play_{result.key}")
            figure = result.plan()
            if abs(played_m - today_m) >= 1:
                faces_m = result.faces_with(played_m)
                figure = result.plan(
                    faces_m, self.context.once("Playing…", (result.key, played_m), partial(_chances, result, faces_m))
                )
            with drawing:
                clicked = widgets.chart(figure, "drive_plan", on_select="rerun", selection_mode="points")
            name = self._follow_click(clicked.selection.points)
        with right:
            rows = result.text_tables()["Next to be reached"]
            st.markdown("**Next to be reached**" if rows else "No asset is still ahead of a face.")
            widgets.text_table(rows[:_NEXT_SHOWN])
            if name is not None and name in {risk.asset.name for risk in result.risks}:
                point = next(iter(_points_of(result, name)), None)
                widgets.chart(result.settlement_chart(name, point).update_layout(height=280), "drive_clicked_asset")
            st.caption("Dates are at the rate of the last seven days. Click an asset on the plan for its settlement.")

    def _follow_click(self, points: list[dict[str, object]]) -> str | None:
        names = [
            str(point.get("customdata")).removeprefix(ASSET)
            for point in points
            if str(point.get("customdata")).startswith(ASSET)
        ]
        if names and names != st.session_state.get("drive_clicked"):
            self.draft.set("asset", names[-1])
            st.session_state["drive_tab"] = "One asset"
        st.session_state["drive_clicked"] = names
        return names[-1] if names else None

    def tabs(self, result: Drive) -> Tabs:
        """An asset first, since a click on the plan leads there."""
        tabs: Tabs = {"One asset": partial(self._asset, result)} if result.risks else {}
        return tabs | {
            "Where to monitor": partial(drive_monitoring.render, self, result),
            "The ground along the drive": partial(self._ground, result),
            "All assets, and exports": partial(self._all, result),
        }

    def _asset(self, result: Drive) -> None:
        risks = {risk.asset.name: risk for risk in (*result.next_first, *result.risks)}
        worst = max(result.next_first or result.risks, key=lambda risk: risk.worst.value if risk.worst else 0)
        left, right = widgets.chart_columns("drive_asset", [2, 3])
        with left:
            name = str(inputs.choice(self.draft, "asset", "Asset", {name: name for name in risks}, worst.asset.name))
            risk = risks[name]
            st.markdown(for_markdown(wording.of_asset(risk, result.arrivals.get(name))))
            widgets.text_table(
                [
                    {"At worst": f"{each.capitalize()} or worse", "Probability": chance.brief}
                    for each, chance in risk.categories.items()
                ]
            )
            if name in result.arrivals and risk.worst:
                form = self.form(_Accepted, "what if")
                form.field("percent")
                acceptable = form.validated().percent / 100
                st.markdown(
                    "**What if.** "
                    f"{for_markdown(wording.to_hold(name, result.loss_to_hold(name, acceptable), acceptable))}"
                )
        with right:
            points = {each: each for each in _points_of(result, name)}
            point = (
                inputs.choice(self.draft, f"point of {name}", "Point", points, next(iter(points))) if points else None
            )
            widgets.chart(result.settlement_chart(name, point), "drive_settlement")

    def _ground(self, result: Drive) -> None:
        widgets.charts_in_pairs("drive_ground", result.more_figures())
        sections = {each.name: each for each in reversed(troughs.sections(result.ground, result.readings))}
        if sections:
            with st.container(width=420):
                name = inputs.choice(
                    self.draft, "array", "Array", {name: name for name in sections}, next(iter(sections))
                )
            section = sections[str(name)]
            offsets_m, fitted = troughs.fitted(result.ground, result.readings, section)
            widgets.chart(
                charts.across(section, offsets_m, fitted, result.readings, result.posterior.left_out), "drive_array"
            )

    def _all(self, result: Drive) -> None:
        with st.container(horizontal=True):
            for label, name in (("GeoJSON", "drive.geojson"), ("DXF", "drive.dxf"), ("Excel", "drive.xlsx")):
                st.download_button(
                    f"Contours and results ({label})",
                    partial(result.export, name),
                    name,
                    on_click="ignore",
                    icon=":material/download:",
                )
        with st.container(height=420 if len(result.risks) > 10 else "content", border=False):
            widgets.text_table([wording.row(risk, None) for risk in result.risks[:500]])

    def keeping_note(self, result: Drive) -> str:
        """With a warning where the works are not the site's."""
        note = super().keeping_note(result)
        return (
            note
            if result.options.site_works
            else f"{note} It has its own bores and assets, which the site's plan does not show."
        )


def _chances(result: Drive, faces_m: Array) -> dict[str, Probability | None]:
    """From a few draws, which are enough for a colour."""
    few = result.ground.first(_PLAY_DRAWS if len(result.risks) > 30 else 8 * _PLAY_DRAWS)
    return {
        risk.asset.name: risk.worst
        if risk.worst is None or not risk.worst.value
        else few.probability(chances_at(result.drive, few, risk.asset, faces_m))
        for risk in result.risks
    }


def _points_of(result: Drive, name: str) -> list[str]:
    """Those that belong to an asset, and then those that stand beside it."""
    import shapely

    found = result.readings
    distance_m = shapely.distance(shapely.LineString(result.drive.asset(name).outline), shapely.points(found.positions))
    distance_m[[name_key(each) == name_key(name) for each in found.assets]] = -1
    return [found.names[row] for row in np.argsort(distance_m) if distance_m[row] < _BESIDE_M]


VIEW = DriveView
