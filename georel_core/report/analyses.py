"""The report's section for each kept analysis."""

from collections.abc import Iterator

import plotly.graph_objects as go

from georel_core.base.errors import InputError, Question
from georel_core.base.text import when
from georel_core.charts import buildings as building_charts
from georel_core.charts import slope as slope_charts
from georel_core.charts.plan import analysis_look
from georel_core.models.buildings.case import BuildingsCase
from georel_core.reliability.curves.curve import Curve
from georel_core.report.document import Block, Figures, Heading, Paragraph, Table
from georel_core.report.slope_tables import trigger_rows
from georel_core.report.snapshot import Snapshot
from georel_core.site import slopes
from georel_core.site.analyses import BACK_ANALYSIS, BUILDINGS, EXCAVATION, SLOPE
from georel_core.site.settings import Analysis


def analysis_sections(snapshot: Snapshot) -> Iterator[Block]:
    for analysis in snapshot.analyses:
        look, chance = analysis_look(analysis), analysis.probability
        yield Heading(f"{analysis.name} ({analysis.kind})", 1)
        row = {"State": f"{look.sign} {look.legend}", "Result": analysis.summary, "Made": when(analysis.time)}
        row["Probability (numerical error)"] = chance.fine_with_interval if chance else ""
        yield Table([row], ["Result"], [look.colour])
        if analysis.method in _DETAILS:
            yield from _DETAILS[analysis.method](snapshot, analysis)
        yield Paragraph(analysis.assumptions, small=True)


def _slope(snapshot: Snapshot, kept: Analysis) -> Iterator[Block]:
    curve, levels, water = Curve.from_fields(kept.result["curve"]), kept.case["case"]["curve"]["triggers"], None
    if not curve.at.size:
        return
    try:
        water = (
            slopes.water_of(snapshot.site, snapshot.setup, kept, snapshot.until)
            if kept.case.get("instrument")
            else None
        )
    except (InputError, Question):
        water = None  # the result above says why
    history = water.history if water else None
    yield Figures([slope_charts.against_height(curve, levels, history.latest if history else None)])
    if history:
        yield Figures([slope_charts.water(history, levels), slope_charts.risk(history, levels)])
        yield Paragraph(" ".join(history.heights.notes[1:]), small=True)
    yield Table(trigger_rows(curve, levels, history, water.gauge if water else None), ["Water height (m)"])


def _buildings(_: Snapshot, kept: Analysis) -> Iterator[Block]:
    """The first of a case's rows carries the case, and so the plan."""
    if "case" in kept.case:
        yield Figures([building_charts.outlines(BuildingsCase.from_fields(kept.case["case"]))])


def _kept_whole(_: Snapshot, kept: Analysis) -> Iterator[Block]:
    """A result that takes minutes to make keeps its own tables and charts."""
    if charts := kept.result.get("figures"):
        yield Figures([go.Figure(chart) for chart in charts])
    yield from (Table(rows, [next(iter(rows[0]))]) for rows in kept.result.get("tables", ()) if rows)


_DETAILS = {SLOPE: _slope, BUILDINGS: _buildings, EXCAVATION: _kept_whole, BACK_ANALYSIS: _kept_whole}
