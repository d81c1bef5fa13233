"""Sisgeo's numbered text files, such as Site_IN8_01.01: a survey in each, with a fact on each of 16 lines above it."""

import re

from georel_core.readers import limits
from georel_core.readers.makers.registry import TEXT
from georel_core.readers.makers.restating import (
    PROBE_HEADINGS,
    check_count,
    titles,
)
from georel_core.readers.source import Source
from georel_core.readers.table.dates import is_date
from georel_core.readers.table.grid import Grid, Row
from georel_core.readers.table.numbers import is_number

# The lines of the header, counted from 0.
_CASING = 0
_DATE = 2
_SITE = 3
_CONSTANT = 9
_PASSES = 14
_COUNT = 15
_HEADER_LINES = 16
_CELLS = 9  # the depth, A1, A3, B1 and B3, and then the other two passes of a survey of four
_NOT_READ = re.compile(r"-32768([.,]0*)?")


@TEXT.register("Sisgeo text")
def restate(text: str, source: Source) -> Grid | None:
    """Its depths are in metres, and its dates have the day first."""
    header = [line.strip() for line in text[:4000].splitlines()[: _HEADER_LINES + 1]]
    if len(header) <= _HEADER_LINES or not is_date(" ".join(header[_DATE].split())):
        return None
    has_counts = header[_PASSES] in ("2", "4") and header[_COUNT].isdecimal()
    if not has_counts or not is_number(header[_CONSTANT]) or len(header[_HEADER_LINES].split()) != _CELLS:
        return None

    lines = text.splitlines()
    limits.refuse_over(len(lines), limits.MAX_ROWS, "rows", source.file)
    rows = []
    for number, line in enumerate(lines[_HEADER_LINES:], _HEADER_LINES + 1):
        cells = ["" if _NOT_READ.fullmatch(cell) else cell for cell in line.split()]
        if len(cells) == _CELLS:
            rows.append(Row(number, cells[: len(PROBE_HEADINGS)]))
        elif cells:
            raise source.error(f"it has {len(cells)} cells, where Sisgeo writes {_CELLS}.", number)
    check_count(header[_COUNT], rows, source)
    if header[_PASSES] == "4":
        source.note("only the passes A1B1 and A3B3 were used.")
    facts = titles(1, site=header[_SITE], hole=header[_CASING], depth_units="m", constant=header[_CONSTANT])
    date = Row(_DATE + 1, ["Date (d/m/y):", " ".join(header[_DATE].split())])
    return Grid([*facts, date, Row(_HEADER_LINES, PROBE_HEADINGS), *rows])
