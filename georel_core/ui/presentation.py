"""For the projector: large type, no controls, and the report's parts in the report's order."""

from collections.abc import Callable
from functools import partial
from html import escape

import plotly.graph_objects as go
import streamlit as st

from georel_core.base.errors import InputError
from georel_core.base.text import sentence, shortened, when
from georel_core.charts import meeting as charts
from georel_core.charts.kept import probability_history
from georel_core.charts.plan import Look, analysis_look, look_of, placed
from georel_core.report.groups import group_chart, groups_of
from georel_core.report.outline import plan_of
from georel_core.report.snapshot import Snapshot, take_snapshot
from georel_core.report.summary import answers, period
from georel_core.site.database import Site
from georel_core.site.histories import history_of
from georel_core.site.kept import AnalysisRow
from georel_core.site.setup import Setup
from georel_core.site.status import Status, forecast
from georel_core.site.whole_wall import WholeWall, whole_wall
from georel_core.site.wording import figures, overall, probability_sentence
from georel_core.ui import sites

_SECONDS = 15
_MOST_EXCEPTIONS = 20
_HALVES = slice(3), slice(3, None)  # of the summary
_STYLE = """<style>
[data-testid="stHeader"], [data-testid="stElementToolbar"] { display: none; }
[data-testid="stMainBlockContainer"] { padding-top: 0.5rem; padding-bottom: 0; max-width: none; }
.slide { overflow-wrap: anywhere; }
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
        snapshot = take_snapshot(site, None)
    except InputError:
        st.rerun()
    setup = snapshot.setup
    slides: list[Callable[[str], go.Figure | None]] = [partial(_summary, snapshot, part) for part in _HALVES]
    if placed(snapshot.statuses):
        slides.append(partial(_plan, snapshot))
    exceptions = [status for status in snapshot.statuses if status.is_exception][:_MOST_EXCEPTIONS]
    slides += [partial(_instrument, site, setup, status) for status in exceptions]
    wall = whole_wall(snapshot.statuses)
    if wall is not None:
        slides.append(partial(_wall, wall))
    slides += [partial(_analysis, row) for row in snapshot.analyses if row.is_exception][:_MOST_EXCEPTIONS]
    slides += [partial(_group, snapshot, *group) for group in groups_of(snapshot).items() if len(group[1]) > 1]
    number = st.session_state["slide"] = (st.session_state["slide"] + 1) % len(slides)
    name = f"{setup.details.name} · Synthetic data" if setup.details.synthetic else setup.details.name
    figure = slides[number](f"{name} · {number + 1} of {len(slides)}")
    if figure is not None:
        figure.update_layout(font_size=20, title_font_size=22, height=430)
        st.plotly_chart(figure, theme=None, config={"staticPlot": True})


def _summary(snapshot: Snapshot, titles: slice, place: str) -> None:
    parts = list(answers(snapshot).items())[titles]
    text = "".join(f"<p><b>{escape(title)}.</b> {escape(words)}</p>" for title, words in parts)
    _slide(place, snapshot.setup.details.name, None, [snapshot.overall], period(snapshot))
    st.html(f'<div class="slide">{text}</div>')


def _plan(snapshot: Snapshot, place: str) -> go.Figure | None:
    _slide(place, "Plan", None, [])
    return plan_of(snapshot)


def _wall(wall: WholeWall, place: str) -> go.Figure | None:
    _slide(place, "The wall as a whole", None, [wall.text])
    return charts.elevation(wall.faces[0]) if len(wall.faces) == 1 else None


def _group(snapshot: Snapshot, title: str, members: list[Status], place: str) -> go.Figure | None:
    _slide(place, title, None, [overall(members)])
    return group_chart(snapshot, "", members)


def _analysis(row: AnalysisRow, place: str) -> go.Figure | None:
    look = analysis_look(row)
    footnote = f"{row.kept.kind.capitalize()}. {row.standing.outcome.assumptions}"
    _slide(place, f"{row.name}: {look.legend}", look, [row.summary], footnote)
    return probability_history(row.kept, row.standing) if len(row.standing.history) > 1 else None


def _instrument(site: Site, setup: Setup, status: Status, place: str) -> go.Figure | None:
    (status,) = forecast(site, setup, [status])
    summary = status.summary
    instrument = status.entry
    lines = [f"{figures(status)['Latest']}, read {when(summary.time)}. {' '.join(status.reasons)}"]
    if summary.trigger and summary.trigger.action:
        lines.append(f"Required action: {sentence(summary.trigger.action)}")
    if summary.outlook:
        first, *rest = summary.outlook.brief(instrument.unit)
        lines.append(f"Forecast. {first} {', '.join(rest)}".strip())
    _slide(place, f"{instrument.name}: {status.label}", look_of(status), lines, probability_sentence(status))
    history = history_of(site, instrument)
    return charts.forecast(setup, instrument, *history, summary.outlook) if history else None


def _slide(place: str, title: str, look: Look | None, lines: list[str], footnote: str = "") -> None:
    heading = f"<h1>{escape(shortened(title, 60))}</h1>"
    if look is not None:
        heading = f'<h1 style="color: {look.colour}">{look.sign} {escape(shortened(title, 60))}</h1>'
    text = "".join(f"<p>{escape(line)}</p>" for line in lines if line)
    st.html(f'<div class="slide"><small>{escape(place)}</small>{heading}{text}<small>{escape(footnote)}</small></div>')
