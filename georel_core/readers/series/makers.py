"""Water-level loggers' own files, restated as a titled table of time and channels."""

import re

from georel_core.readers.source import Source
from georel_core.readers.table.grid import Grid, Row
from georel_core.readers.table.markup import Element


def is_levelogger(text: str) -> bool:
    return "data file for datalogger" in text[:300].lower()


def levelogger(text: str, source: Source) -> Grid:
    """Solinst .lev and Diver .MON: sections of settings, then [Data], a row count and the rows."""
    source.found("Format", "Solinst .lev or Diver .MON")
    lines = [(n, line.strip()) for n, line in enumerate(re.split(r"\r\n?|\n", text), 1) if line.strip()]
    start = next((i for i, (_, line) in enumerate(lines) if line.lower() == "[data]"), None)
    if start is None:
        raise source.error("the file has no [Data] section.")
    location, channels, settings = "", dict[str, dict[str, str]](), dict[str, str]()
    for _, line in lines[:start]:
        if line.startswith("["):
            channel = re.match(r"\[channel (\d+)", line, re.IGNORECASE)
            settings = channels.setdefault(channel[1], {}) if channel else {}
        key, _, value = (part.strip() for part in line.partition("="))
        settings[key.lower()] = value
        location = value if key.lower() == "location" else location
    headings = [_heading(c.get("identification", ""), _unit(c)) for c in channels.values()]
    data = [(n, line.split()) for n, line in lines[start + 1 :] if not line.upper().startswith("END OF")]
    stated = data.pop(0)[1][0] if data and len(data[0][1]) == 1 else ""
    rows = [Row(n, [" ".join(words[:2]), *words[2:]]) for n, words in data]
    return _table(location, headings, rows, stated, lines[start][0], source)


def _unit(channel: dict[str, str]) -> str:
    reference = channel.get("reference level") or channel.get("reference") or ""
    return channel.get("unit") or "".join(reference.split()[1:])


def xle(root: Element, source: Source) -> Grid:
    source.found("Format", "Solinst .xle")
    channels = {c.tag.partition("_")[0]: c for c in root.children if re.fullmatch(r"ch\d+_data_header", c.tag)}
    headings = [_heading(channel.value("identification"), channel.value("unit")) for channel in channels.values()]
    rows = [
        Row(log.line, [f"{log.value('date')} {log.value('time')}", *(log.value(tag) for tag in channels)])
        for log in root.all("log")
    ]
    return _table(root.value("location"), headings, rows, root.value("num_log"), 1, source)


def _heading(identification: str, unit: str) -> str:
    water = "Water " if identification.lower() == "level" else ""
    return f"{water}{identification} ({unit})" if unit else water + identification


def _table(location: str, headings: list[str], rows: list[Row], stated: str, line: int, source: Source) -> Grid:
    if stated.isdigit() and int(stated) != len(rows):
        source.note(f"its header says {int(stated):,} readings, but it holds {len(rows):,}.")
    source.note("the values are read as the file gives them, with no air pressure taken off.")
    titles = [Row(line, ["Name:", location])] if location else []
    return Grid([*titles, Row(line, ["Date", *headings]), *rows])
