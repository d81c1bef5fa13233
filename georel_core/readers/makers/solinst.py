"""Solinst's .xle and CSV. Its .lev is in ``levelogger``."""

import re
from dataclasses import replace
from itertools import pairwise

from georel_core.base.units import fold
from georel_core.readers import limits
from georel_core.readers.makers.registry import GRID, XML
from georel_core.readers.makers.restating import (
    channel_heading,
    check_count,
    restated_headings,
    water_table,
)
from georel_core.readers.source import Source
from georel_core.readers.table.grid import Grid, Row
from georel_core.readers.table.markup import Element

# The tag "ch1_data_header", whose readings have the tag "ch1".
_CHANNEL_HEADER = re.compile(r"(?P<tag>ch\d+)_data_header")

_MOST_CHANNELS = 16
# "UNIT: cm", under the name of a channel.
_UNIT = re.compile(r"unit ?: ?(?P<unit>.*)", re.IGNORECASE)


@XML.register("Solinst .xle")
def restate_xle(root: Element, source: Source) -> Grid | None:
    """A header element for each channel, and a log element for each time."""
    if root.tag != "body_xle":
        return None
    headings = {}
    for child in root.children:
        channel = _CHANNEL_HEADER.fullmatch(child.tag)
        if channel:
            headings[channel["tag"]] = channel_heading(child.value("identification"), child.value("unit"))
    limits.refuse_over(len(headings), _MOST_CHANNELS, "channels", source.file)
    rows = []
    for log in root.all("log"):
        date_and_time = f"{log.value('date')} {log.value('time')}"
        readings = [log.value(tag) for tag in headings]
        rows.append(Row(log.line, [date_and_time, *readings]))
    check_count(root.value("num_log"), rows, source)
    return Grid(water_table(root.value("location"), Row(1, ["Date", *headings.values()]), rows, source))


@GRID.register("Solinst CSV")
def restate_csv(grid: Grid, source: Source) -> Grid | None:
    """Above the table, each key is on the line over its value, and each channel's name on the line over its unit."""
    if not any(fold(row.cell(0)).startswith("serial_number") for row in grid.rows[:3]):
        return None
    start = next((i for i, row in enumerate(grid.rows[:60]) if fold(row.cell(0)) == "date"), None)
    if start is None:
        return None
    location = ""
    units = {}
    for above, row in pairwise(grid.rows[:start]):
        unit = _UNIT.fullmatch(row.text)
        if unit:
            units[fold(above.text)] = unit["unit"]
        elif fold(above.text) == "location:" and fold(row.text) not in map(fold, grid.rows[start].cells):
            location = row.text
    written = grid.rows[start]
    headings = [channel_heading(cell, units.get(fold(cell), "")) for cell in written.cells]
    rows = water_table(location, restated_headings(written, headings, source), grid.rows[start + 1 :], source)
    return replace(grid, rows=rows)
