"""The tunnel page: each building's probability of damage as the face advances."""

import math
from functools import partial

import streamlit as st

from georel_core.base.text import count, for_markdown
from georel_core.charts import tunnel as charts
from georel_core.models.tunnel.assess import State, face_range
from georel_core.models.tunnel.beam import diagram
from georel_core.models.tunnel.belief import NO_READINGS
from georel_core.models.tunnel.wording import assumptions
from georel_core.report.tables import probability_cells
from georel_core.site.settings import Analysis
from georel_core.site.setup import setup_of
from georel_core.site.tunnels import analyses
from georel_core.ui import sites
from georel_core.ui.keeping import keep_form
from georel_core.ui.tunnel import case_form, monitoring, readings, runs
from georel_core.ui.tunnel.runs import Given
from georel_core.ui.widgets import (
    chart,
    charts_abreast,
    csv_button,
    figure_card,
    headline,
    lazy_panel,
    lazy_tabs,
    show_warnings,
    text_table,
)

_EXAMPLE = "Example: the wall of the sensitivity-of-information method, whose position is assumed."


def render() -> None:
    site, stored = sites.current(), case_form.SLOT.case
    setup, now = setup_of(site), stored.tunnel.face_m
    start, end = face_range(stored, stored.buildings)
    low, high = float(math.floor(min(end, now))), float(math.ceil(max(start, now)))
    label = "Position of the face, y (m). The tunnel advances towards smaller y."
    case = stored.with_face(
        st.container(key="face").slider(
            label, low, high, now, 0.5, "%g", key=f"face_{low}_{high}_{now}", persist_state="session"
        )
    )
    summary = st.container()
    with lazy_panel("tunnel", "The tunnel, the buildings and the conventions", "tune") as wanted:
        if wanted:
            case_form.edit(case)
            case_form.files(case, setup)
    with lazy_panel("settlements", "Settlement readings", "straighten") as wanted:
        wanted = wanted or "tunnel_typed" in st.session_state  # those of a kept case count at once
        rows, sign = readings.gather(case, site, setup) if wanted else (NO_READINGS, "")
    given = Given(case, rows)
    found = runs.state(given)
    is_example = case.buildings == case_form.SLOT.example.buildings
    with summary:
        _summary(given, found, sign)
        if is_example:
            st.caption(_EXAMPLE)
    tabs = {
        "Where to monitor": monitoring.live_map,
        "As the face passes": _passing,
        "Strain along a wall": _strain,
        "By sampling": monitoring.paper_route,
    }
    lazy_tabs("tunnel_tab", {name: partial(show, given) for name, show in tabs.items()})
    _keep(given, found, is_example)


def _summary(given: Given, found: State, sign: str) -> None:
    case, known = given.case, found.belief
    prior, worst = runs.state(Given(case, NO_READINGS)), runs.passages(given)
    one = case.buildings[0]
    subject = (
        f"{one.name} is strained past {one.strain_limit_percent:g} %"
        if len(case.buildings) == 1
        else "a building is strained past its limit"
    )
    basis = f"Given {count(len(given.readings), 'reading')}" if len(given.readings) else "Before any readings"
    basis += f", with the face at {case.tunnel.face_m:g} m"
    text = f"{basis}, the probability that {subject} is {found.any.damage.text}."
    headline(text)
    show_warnings(known.warnings)
    cards, name = st.columns(3), max(worst, key=lambda building: worst[building].worst.value)
    before = f" It was {prior.any.damage.text} before the readings. {sign}" * bool(len(given.readings))
    figure_card(cards[0], "Damage now", found.any.damage.text, f"{found.any.damage.interval_text}.{before}")
    detail = f"{name}, with the face at {worst[name].worst_face_m:.0f} m ({worst[name].worst.interval_text})."
    figure_card(cards[1], "Worst as the face passes", worst[name].worst.text, detail)
    (loss, loss_sd), (k, k_sd) = known.moments(known.loss), known.moments(known.k_nodes)
    figure_card(
        cards[2],
        "Volume loss",
        f"{loss:.3f} ± {loss_sd:.3f} %",
        f"Trough width {k:.3f} ± {k_sd:.3f}. Each is a mean and its sd.",
    )
    risks = [(name, risk, prior.buildings[name], worst[name]) for name, risk in found.buildings.items()]
    risks.sort(key=lambda row: -row[3].worst.value)
    text_table(
        [
            {
                "Building": name,
                **({"Before readings": old.damage.text} if len(given.readings) else {}),
                "Past its limit now": risk.damage.with_interval,
                **{f"{category.capitalize()} or worse": chance.text for category, chance in risk.categories.items()},
                "At worst": f"{passage.worst.text} at {passage.worst_face_m:.0f} m" if passage else "",
            }
            for name, risk, old, passage in [*risks, *[("Any of them", found.any, prior.any, None)] * (len(risks) > 1)]
        ]
    )
    st.caption(for_markdown(assumptions(case)))


def _passing(given: Given) -> None:
    found = runs.state(given)
    prior, now = runs.passages(Given(given.case, NO_READINGS)), runs.passages(given)
    name = st.selectbox("Building", list(now), width=420)
    chart(
        charts.passage(name, prior[name], now[name] if len(given.readings) else None, given.case.tunnel.face_m),
        "passage",
    )
    st.caption(
        "Each point is the state at that position. A crack that opened earlier would not close, so mind the worst."
    )
    with st.container(horizontal=True):
        csv_button(
            "Against the face",
            "tunnel",
            lambda: (
                {"building": building, "face_m": face, "probability": chance}
                for building, one in now.items()
                for face, chance in zip(one.face_m, one.probability, strict=True)
            ),
        )
        csv_button(
            "Buildings",
            "tunnel",
            lambda: (
                {"building": building, "category": category, **probability_cells("probability", chance)}
                for building, risk in found.buildings.items()
                for category, chance in {"own limit": risk.damage, **risk.categories}.items()
            ),
        )


def _strain(given: Given) -> None:
    found = runs.state(given)
    case, known = given.case, found.belief
    (building,) = case.only(st.selectbox("Building", list(found.buildings), width=420))
    k, loss = known.moments(known.k_nodes)[0], known.moments(known.loss)[0]
    drawn = diagram(case, building, k, loss)
    charts_abreast("strain", *charts.strains(drawn, building.strain_limit_percent))
    st.caption(f"For the mean trough (K {k:.3f}, volume loss {loss:.3f} %), without the beam model's error.")
    if drawn.zones:
        csv_button("Zones", building.name, lambda: map(vars, drawn.zones))


def _keep(given: Given, found: State, is_example: bool) -> None:
    def rows(name: str, acceptable: float) -> list[Analysis]:
        return analyses(name, given.case, given.readings, found, runs.passages(given), acceptable)

    keep_form("Tunnel", rows, "The buildings are in the overview.", is_example)
