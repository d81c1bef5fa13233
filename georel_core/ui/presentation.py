"""For the projector: large type, no controls, and one exception after another."""

from html import escape

import plotly.graph_objects as go
import streamlit as st

from georel_core.analyses.frame.following import analysis_rows
from georel_core.base.errors import InputError
from georel_core.base.text import when
from georel_core.charts import meeting as charts
from georel_core.charts.kept import probability_history
from georel_core.charts.plan import Look, analysis_look, look_of
from georel_core.charts.site import against_time
from georel_core.site.contents import readings_of
from georel_core.site.database import Site
from georel_core.site.kept import AnalysisRow
from georel_core.site.setup import Setup
from georel_core.site.status import Status, forecast, statuses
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
    """The slides follow one another every ``seconds`` of the address."""
    st.html(_STYLE)
    asked = st.query_params.get("seconds", "")
    seconds = min(max(int(asked), 2), 600) if asked.isdecimal() else _SECONDS
    st.session_state["slide"] = -1
    st.fragment(_next_slide, run_every=seconds)()


def _next_slide() -> None:
    """It reads the site afresh each time, so it follows new readings, and ends if the role is withdrawn."""
    try:
        site = sites.current()
        setup, instruments = statuses(site)
        analyses = analysis_rows(site)
    except InputError:
        st.rerun()
    exceptions: list[Status | AnalysisRow] = [status for status in instruments if status.is_exception]
    exceptions += [row for row in analyses if row.is_exception]
    number = (st.session_state["slide"] + 1) % (len(exceptions) + 1)
    st.session_state["slide"] = number
    name = f"{setup.details.name} · Synthetic data" if setup.details.synthetic else setup.details.name
    place = f"{name} · {number + 1} of {len(exceptions) + 1}"
    if number == 0:
        figure = _whole_site(place, setup, instruments, analyses)
    else:
        shown = exceptions[number - 1]
        figure = _instrument(place, site, setup, shown) if isinstance(shown, Status) else _analysis(place, shown)
    if figure is not None:
        figure.update_layout(font_size=20, title_font_size=22, height=430)
        st.plotly_chart(figure, theme=None, config={"staticPlot": True})


def _whole_site(place: str, setup: Setup, instruments: list[Status], analyses: list[AnalysisRow]) -> go.Figure | None:
    wall = whole_wall(instruments)
    _slide(place, setup.details.name, None, [overall(instruments, analyses), wall.text if wall else ""])
    return charts.elevation(wall) if wall and wall.casings else None


def _analysis(place: str, row: AnalysisRow) -> go.Figure | None:
    look = analysis_look(row)
    footnote = f"{row.kept.kind.capitalize()}. {row.standing.outcome.assumptions}"
    _slide(place, f"{row.name}: {look.legend}", look, [row.summary], footnote)
    return probability_history(row.kept, row.standing) if len(row.standing.history) > 1 else None


def _instrument(place: str, site: Site, setup: Setup, status: Status) -> go.Figure | None:
    (status,) = forecast(site, setup, [status])
    summary = status.summary
    instrument = status.entry
    lines = [f"{figures(status)['Latest']}, read {when(summary.time)}. {' '.join(status.reasons)}"]
    if summary.trigger and summary.trigger.action:
        lines.append(f"Required action: {summary.trigger.action}")
    if summary.outlook:
        first, *rest = summary.outlook.brief(instrument.unit)
        lines.append(f"Forecast. {first} {', '.join(rest)}".strip())
    _slide(place, f"{instrument.name}: {status.label}", look_of(status), lines, probability_sentence(status))
    readings = readings_of(site, instrument)
    if readings is None:
        return None
    return charts.forecast(setup, instrument, *against_time(instrument, readings), summary.outlook)


def _slide(place: str, title: str, look: Look | None, lines: list[str], footnote: str = "") -> None:
    heading = f"<h1>{escape(title)}</h1>"
    if look is not None:
        heading = f'<h1 style="color: {look.colour}">{look.sign} {escape(title)}</h1>'
    text = "".join(f"<p>{escape(line)}</p>" for line in lines if line)
    st.html(f'<div class="slide"><small>{escape(place)}</small>{heading}{text}<small>{escape(footnote)}</small></div>')
