"""For the projector: large type, no controls, and one exception after another."""

from html import escape

import streamlit as st

from georel_core.base.errors import InputError
from georel_core.base.text import when
from georel_core.charts import meeting as charts
from georel_core.charts.plan import Look, analysis_look, look_of
from georel_core.charts.site import against_time
from georel_core.site.analyses import up_to_date
from georel_core.site.contents import readings_of
from georel_core.site.settings import Analysis
from georel_core.site.status import Status, statuses
from georel_core.site.whole_wall import whole_wall
from georel_core.site.wording import figures, overall, probability_sentence
from georel_core.ui import sites

_SECONDS = 15
_STYLE = """<style>
[data-testid="stHeader"], [data-testid="stElementToolbar"] { display: none; }
[data-testid="stMainBlockContainer"] { padding-top: 0.5rem; padding-bottom: 0; max-width: none; }
.slide h1 { font-size: clamp(2rem, 4.2vw, 5rem); margin: 0; padding: 0.2em 0; }
.slide p { font-size: clamp(1.2rem, 1.9vw, 2.3rem); line-height: 1.3; margin: 0.3em 0; }
.slide small { font-size: clamp(1rem, 1.3vw, 1.5rem); color: #55616c; }
</style>"""


def render() -> None:
    st.html(_STYLE)
    seconds = st.query_params.get("seconds", "")
    st.session_state["slide"] = -1
    st.fragment(_next_slide, run_every=min(max(int(seconds), 2), 600) if seconds.isdecimal() else _SECONDS)()


def _next_slide() -> None:
    """It reads the site afresh each time, so it follows new readings, and ends if the role is withdrawn."""
    try:
        site = sites.current()
        setup, found = statuses(site)
    except InputError:
        st.rerun()
    slides: list[Status | Analysis | None] = [None, *(one for one in found if one.is_exception)]
    slides += [one for one in up_to_date(site, setup) if one.over_limit]
    number = st.session_state["slide"] = (st.session_state["slide"] + 1) % len(slides)
    place = " · ".join(
        [setup.details.name, *["Synthetic data"] * setup.details.synthetic, f"{number + 1} of {len(slides)}"]
    )
    shown, figure = slides[number], None
    if shown is None:
        wall = whole_wall(found)
        _slide(place, setup.details.name, None, [overall(found), *([wall.text] if wall else [])])
        figure = charts.elevation(wall) if wall and wall.casings else None
    elif isinstance(shown, Analysis):
        look = analysis_look(shown)
        _slide(
            place,
            f"{shown.name}: {look.legend}",
            look,
            [shown.summary],
            f"{shown.kind.capitalize()}. {shown.assumptions}",
        )
    else:
        summary, entry = shown.summary, shown.entry
        action = f"Required action: {summary.trigger.action}" if summary.trigger and summary.trigger.action else ""
        lines = [f"{figures(shown)['Latest']}, read {when(summary.time)}. {' '.join(shown.reasons)}", action]
        if summary.outlook:
            first, *rest = summary.outlook.brief(entry.unit)
            lines.append(f"Forecast. {first} {', '.join(rest)}".strip())
        _slide(place, f"{entry.name}: {shown.label}", look_of(shown), lines, probability_sentence(shown))
        if (readings := readings_of(site, entry)) is not None:
            figure = charts.forecast(setup, entry, *against_time(entry, readings), summary.outlook)
    if figure is not None:
        figure.update_layout(font_size=20, title_font_size=22, height=430)
        st.plotly_chart(figure, theme=None, config={"staticPlot": True})


def _slide(place: str, title: str, look: Look | None, lines: list[str], footnote: str = "") -> None:
    heading = (
        f'<h1 style="color: {look.colour}">{look.sign} {escape(title)}</h1>' if look else f"<h1>{escape(title)}</h1>"
    )
    text = "".join(f"<p>{escape(line)}</p>" for line in lines if line)
    st.html(f'<div class="slide"><small>{escape(place)}</small>{heading}{text}<small>{escape(footnote)}</small></div>')
