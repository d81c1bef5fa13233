"""The report's section for each kept analysis: its findings, its charts, its inputs and its assumptions."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import groupby
from typing import Any

import plotly.graph_objects as go

from georel_core.base.errors import InputError, Question
from georel_core.base.text import when
from georel_core.charts.kept import probability_history
from georel_core.charts.plan import analysis_look
from georel_core.report.document import Block, Figures, Heading, Paragraph, Table
from georel_core.report.snapshot import Snapshot
from georel_core.site.kept import AnalysisRow, KeptAnalysis

_MOST_COLUMNS = 9
_MOST_ROWS = 16  # of a table, in a large site's report
_MOST_TABLES = 4
_Tables = Mapping[str, Sequence[Mapping[str, Any]]]


def analysis_sections(snapshot: Snapshot) -> Iterator[Block]:
    """One for each kept analysis. One that is out of date has no chart of its old result."""
    for _, group in groupby(snapshot.analyses, key=lambda row: row.kept.key):
        rows = list(group)
        kept = rows[0].kept
        standing = rows[0].standing
        yield Heading(f"{kept.name} ({kept.kind})", 1)
        most = None if snapshot.has_every_sheet else _MOST_ROWS
        shown = sorted(rows, key=lambda row: not row.is_exception)[:most]
        yield Table([_finding(row) for row in shown], ["Result"], [analysis_look(row).colour for row in shown])
        if len(shown) < len(rows):
            yield Paragraph(
                f"These are {len(shown)} of {len(rows)} findings; the Excel export has them all.", small=True
            )
        if len(rows) == len(standing.outcome.findings):  # or its charts would show other owners' assets
            yield from _exhibits(snapshot, kept, rows[0].is_out_of_date)
            if len(standing.history) > 1:
                yield Figures([probability_history(kept, standing)], 2.6)
            if snapshot.has_every_sheet:
                yield from _inputs(kept)
        yield Heading("Assumptions")
        yield Paragraph(standing.outcome.assumptions, small=True)


def _finding(row: AnalysisRow) -> dict[str, str]:
    look = analysis_look(row)
    return {
        "State": f"{look.sign} {look.legend}",
        "Of": row.name,
        "Result": row.summary,
        "Probability": "; ".join(
            filter(None, [row.probability.fine_brief if row.probability else "", row.to_come_text])
        ),
        "Worked out": when(row.standing.outcome.time),
    }


def _exhibits(snapshot: Snapshot, kept: KeptAnalysis, is_out_of_date: bool) -> Iterator[Block]:
    from georel_core.analyses.frame.context import NotRunYet  # the models load only for a site that keeps one
    from georel_core.analyses.frame.keeping import inputs_of, work_out

    figures: Sequence[go.Figure] = []
    tables: _Tables = {}
    if not is_out_of_date and kept.format_1 is not None and kept.format_1.figures:
        figures = [go.Figure(fields) for fields in kept.format_1.figures]
        tables = {f"Table {number}": rows for number, rows in enumerate(kept.format_1.tables, 1)}
    elif not is_out_of_date:
        with suppress(InputError, Question, NotRunYet):  # format 1 kept too little of it
            result = work_out(snapshot.site, kept, snapshot.until)
            if result.reads() == kept.reads:  # else it would draw today's readings beside an old figure
                figures = result.pictures()
                tables = result.text_tables()
    if not figures:
        with suppress(InputError):
            analysis, case, _ = inputs_of(kept)
            figures = analysis.case_pictures(case)
    if figures:
        yield Figures(figures)
    if not snapshot.has_every_sheet:
        tables = _shortened(tables)
    yield from _tables(tables)


def _shortened(tables: _Tables) -> _Tables:
    short = {}
    for title, rows in list(tables.items())[:_MOST_TABLES]:
        cut = f" (the first {_MOST_ROWS} of {len(rows):,})" if len(rows) > _MOST_ROWS else ""
        short[title + cut] = rows[:_MOST_ROWS]
    return short


def _inputs(kept: KeptAnalysis) -> Iterator[Block]:
    from georel_core.analyses.frame.keeping import inputs_of
    from georel_core.analyses.frame.typed import input_tables

    try:
        _, case, options = inputs_of(kept)
    except InputError:
        return
    yield from _tables(input_tables(case, options))


def _tables(tables: _Tables) -> Iterator[Block]:
    """A table too wide for the page is cut into several, each with the first column."""
    for title, rows in tables.items():
        if not rows:
            continue
        yield Heading(title)
        first, *others = rows[0]
        for start in range(0, max(len(others), 1), _MOST_COLUMNS - 1):
            columns = [first, *others[start : start + _MOST_COLUMNS - 1]]
            yield Table([{column: row[column] for column in columns} for row in rows], [first])
