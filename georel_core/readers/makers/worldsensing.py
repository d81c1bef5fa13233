"""A Worldsensing (Loadsensing) node's readings."""

import re
from dataclasses import replace

from georel_core.base.units import fold
from georel_core.readers.makers.registry import GRID
from georel_core.readers.makers.restating import (
    restated_headings,
    titles,
    value_beside,
    with_unit,
)
from georel_core.readers.source import Source
from georel_core.readers.table.grid import Grid

# "freqInHz-50417-VW-Ch1" or "p-50417-Ch1": the quantity, the node and the channel.
_CHANNEL = re.compile(r"(?i)(?P<quantity>[a-z]+)-(?P<node>\d+)-(?:VW-)?Ch(?P<channel>\d+)(?:-in-(?P<unit>.+))?")
_BAROMETER = re.compile(r"(?i)AtmPressure-(?P<node>\d+)-in-(?P<unit>.+)")
# Our heading for each quantity. A channel is read by the first of these that it has.
_READINGS = {"p": "pressure", "eng": "value", "freqsqindigit": "reading (digits)", "freqinhz": "frequency (Hz)"}
_OTHERS = {"thermresinohms": "thermistor resistance (ohm)", "tincelsius": "temperature (°C)"}


@GRID.register("Worldsensing")
def restate(grid: Grid, source: Source) -> Grid | None:
    """Each channel is an instrument, named for its node, as 50417 Ch1."""
    start = next((i for i, row in enumerate(grid.rows[:30]) if "date-and-time" in map(fold, row.cells)), None)
    node = value_beside("node id", grid.rows[: start or 0])
    if start is None or not (node or any(map(_CHANNEL.fullmatch, grid.rows[start].cells))):
        return None
    written = grid.rows[start]
    headings = [_heading(cell) for cell in written.cells]
    best: dict[str, str] = {}
    for quantity in _READINGS:
        for cell, heading in zip(written.cells, headings, strict=True):
            channel = _CHANNEL.fullmatch(cell)
            if channel and channel["quantity"].lower() == quantity:
                best.setdefault(f"{channel['node']} Ch{channel['channel']}", heading)
    source.reading_columns = {heading: point for point, heading in best.items()}
    facts = titles(written.number, name=node, timezone=value_beside("timezone", grid.rows[:start]))
    return replace(grid, rows=[*facts, restated_headings(written, headings, source), *grid.rows[start + 1 :]])


def _heading(written: str) -> str:
    barometer = _BAROMETER.fullmatch(written)
    if barometer:
        return f"{barometer['node']} barometer ({barometer['unit']})"
    channel = _CHANNEL.fullmatch(written)
    label = (_READINGS | _OTHERS).get(channel["quantity"].lower()) if channel else None
    if channel is None or label is None:
        return written
    return with_unit(f"{channel['node']} Ch{channel['channel']} {label}", channel["unit"] or "")
