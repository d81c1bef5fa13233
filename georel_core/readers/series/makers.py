"""Water-level loggers' own files, restated as a titled table of time and channels."""

import re
from typing import NamedTuple

from georel_core.readers.source import Source
from georel_core.readers.table.grid import Grid, Row
from georel_core.readers.table.markup import Element

# "[Channel 1]" or "[CHANNEL 1 from data header]".
_CHANNEL_SECTION = re.compile(r"\[channel (?P<number>\d+)", re.IGNORECASE)
# The tag "ch1_data_header", whose readings have the tag "ch1".
_CHANNEL_HEADER = re.compile(r"(?P<tag>ch\d+)_data_header")

Settings = dict[str, str]  # a section's "key=value" lines, with the keys in lower case


class _Line(NamedTuple):
    number: int
    text: str


def is_levelogger(text: str) -> bool:
    """Whether the text starts with the words that Solinst .lev and Diver .MON files do."""
    return "data file for datalogger" in text[:300].lower()


def levelogger(text: str, source: Source) -> Grid:
    """Solinst .lev and Diver .MON: sections of settings, then [Data], a row count and the rows."""
    source.found("Format", "Solinst .lev or Diver .MON")
    all_lines = re.split(r"\r\n?|\n", text)
    lines = [_Line(number, line.strip()) for number, line in enumerate(all_lines, 1) if line.strip()]
    start = next((i for i, line in enumerate(lines) if line.text.lower() == "[data]"), None)
    if start is None:
        raise source.error("the file has no [Data] section.")
    location, channels = _location_and_channels(lines[:start])
    headings = [_heading(channel.get("identification", ""), _unit(channel)) for channel in channels]

    data_lines = [line for line in lines[start + 1 :] if not line.text.upper().startswith("END OF")]
    stated_count = ""
    if data_lines and len(data_lines[0].text.split()) == 1:
        stated_count = data_lines.pop(0).text
    rows = []
    for line in data_lines:
        words = line.text.split()
        date_and_time = " ".join(words[:2])
        rows.append(Row(line.number, [date_and_time, *words[2:]]))
    return _table(location, headings, rows, stated_count, lines[start].number, source)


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


def xle(root: Element, source: Source) -> Grid:
    """Solinst .xle: a header element for each channel, and a log element for each time."""
    source.found("Format", "Solinst .xle")
    headings = {}
    for child in root.children:
        channel = _CHANNEL_HEADER.fullmatch(child.tag)
        if channel:
            headings[channel["tag"]] = _heading(child.value("identification"), child.value("unit"))
    rows = []
    for log in root.all("log"):
        date_and_time = f"{log.value('date')} {log.value('time')}"
        readings = [log.value(tag) for tag in headings]
        rows.append(Row(log.line, [date_and_time, *readings]))
    return _table(root.value("location"), list(headings.values()), rows, root.value("num_log"), 1, source)


def _heading(identification: str, unit: str) -> str:
    heading = identification
    if identification.lower() == "level":  # which alone would be taken for an elevation
        heading = f"Water {identification}"
    if unit:
        heading += f" ({unit})"
    return heading


def _table(location: str, headings: list[str], rows: list[Row], stated_count: str, line: int, source: Source) -> Grid:
    if stated_count.isdigit() and int(stated_count) != len(rows):
        source.note(f"its header says {int(stated_count):,} readings, but it holds {len(rows):,}.")
    source.note("the values are read as the file gives them, with no air pressure taken off.")
    header = []
    if location:
        header.append(Row(line, ["Name:", location]))
    header.append(Row(line, ["Date", *headings]))
    return Grid(header + rows)
