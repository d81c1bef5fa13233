"""Solinst's .lev and Diver's .MON and CSV: sections of settings, and then the readings."""

import re
from dataclasses import replace
from typing import NamedTuple

from georel_core.readers import limits
from georel_core.readers.makers.registry import GRID, TEXT
from georel_core.readers.makers.restating import (
    channel_heading,
    check_count,
    water_table,
)
from georel_core.readers.source import Source
from georel_core.readers.table.dates import is_date
from georel_core.readers.table.grid import Grid, Row

# "[Channel 1]" or "[CHANNEL 1 from data header]".
_CHANNEL_SECTION = re.compile(r"\[channel (?P<number>\d+)", re.IGNORECASE)
_FIRST_WORDS = "data file for datalogger"

Settings = dict[str, str]  # a section's "key=value" lines, with the keys in lower case


class _Line(NamedTuple):
    number: int
    text: str


@TEXT.register("Solinst .lev or Diver .MON")
def restate(text: str, source: Source) -> Grid | None:
    """After the settings come [Data], a count and the rows, with spaces between their cells."""
    if _FIRST_WORDS not in text[:300].lower():
        return None
    all_lines = re.split(r"\r\n?|\n", text)
    limits.refuse_over(len(all_lines), limits.MAX_ROWS, "rows", source.file)
    lines = [_Line(number, line.strip()) for number, line in enumerate(all_lines, 1) if line.strip()]
    start = next((i for i, line in enumerate(lines) if line.text.lower() == "[data]"), None)
    if start is None:
        return None
    location, channels = _location_and_channels(lines[:start])
    headings = [channel_heading(channel.get("identification", ""), _unit(channel)) for channel in channels]

    data_lines = [line for line in lines[start + 1 :] if not line.text.upper().startswith("END OF")]
    stated_count = ""
    if data_lines and len(data_lines[0].text.split()) == 1:
        stated_count = data_lines.pop(0).text
    rows = []
    for line in data_lines:
        words = line.text.split()
        date_and_time = " ".join(words[:2])
        rows.append(Row(line.number, [date_and_time, *words[2:]]))
    check_count(stated_count, rows, source)
    return Grid(water_table(location, Row(lines[start].number, ["Date", *headings]), rows, source))


@GRID.register("Diver-Office CSV")
def restate_csv(grid: Grid, source: Source) -> Grid | None:
    """After the same settings comes a table, with each unit in its heading."""
    if not any(_FIRST_WORDS in row.text.lower() for row in grid.rows[:3]):
        return None
    start = next((i for i, row in enumerate(grid.rows) if is_date(row.cell(0))), 0)
    if not start:
        raise source.error("it has a logger's settings, but no readings after them.")
    location, _ = _location_and_channels([_Line(row.number, row.text) for row in grid.rows[: start - 1]])
    rows = [row for row in grid.rows[start:] if not row.text.upper().startswith("END OF")]
    return replace(grid, rows=water_table(location, grid.rows[start - 1], rows, source))


def _location_and_channels(header: list[_Line]) -> tuple[str, list[Settings]]:
    """The last Location in the header, and each channel's settings. A channel may have several sections."""
    location = ""
    channels: dict[str, Settings] = {}
    section: Settings = {}
    for line in header:
        channel = _CHANNEL_SECTION.match(line.text)
        if channel:
            section = channels.setdefault(channel["number"], {})
        elif line.text.startswith("["):
            section = {}
        key, _, value = line.text.partition("=")
        key = key.strip().lower()
        section[key] = value.strip()
        if key == "location":
            location = value.strip()
    return location, list(channels.values())


def _unit(channel: Settings) -> str:
    """The channel's Unit, else what follows the number in a setting such as "Reference level=0.000 cm"."""
    if channel.get("unit"):
        return channel["unit"]
    reference = channel.get("reference level") or channel.get("reference", "")
    return "".join(reference.split()[1:])
