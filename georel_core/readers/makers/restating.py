"""What the makers' formats share."""

from collections.abc import Sequence

from georel_core.base.units import fold
from georel_core.readers.source import Source
from georel_core.readers.table.grid import Row
from georel_core.readers.table.vocabulary import tags_of

PROBE_HEADINGS = ["Depth", "A0", "A180", "B0", "B180"]


def titles(number: int, **facts: str) -> list[Row]:
    """A title row such as "depth units:", "m" for each fact that is not empty."""
    return [Row(number, [key.replace("_", " ") + ":", value]) for key, value in facts.items() if value]


def value_beside(key: str, rows: Sequence[Row]) -> str:
    """The cell after the first that is this key, with or without a colon. Empty if there is none."""
    for row in rows:
        for index, cell in enumerate(row.cells[:3]):
            if fold(cell).rstrip(": ") == key:
                return row.cell(index + 1)
    return ""


def with_unit(label: str, unit: str) -> str:
    """A heading."""
    return f"{label} ({unit})" if unit else label


def restated_headings(row: Row, headings: list[str], source: Source) -> Row:
    """A row of headings in our words. A column may still be asked for by the maker's."""
    for written, heading in zip(row.cells, headings, strict=True):
        if written and heading and fold(written) == fold(source.options.column or ""):
            source.options = source.options.but(column=heading)
    return Row(row.number, headings)


def mark_water_columns(headings: Sequence[str], source: Source) -> None:
    """Say that the file is one logger's, and that it is kept for its pressure, level or depth, if it has any."""
    source.reading_columns = {}
    for heading in headings:
        tags = tags_of(heading)
        if tags & {"point", "level", "depth"} and "other" not in tags and "density" not in fold(heading):
            source.reading_columns[" ".join(heading.split())] = ""


def check_count(stated: str, rows: Sequence[Row], source: Source) -> None:
    """Note a file that holds more or fewer readings than its header says."""
    if stated.isdecimal() and stated.lstrip("0") != str(len(rows)).lstrip("0"):
        source.note(f"its header says {stated[:12]} readings, but it holds {len(rows):,}.")


def channel_heading(identification: str, unit: str) -> str:
    """That of a water logger's channel. "Level" alone would be taken for an elevation."""
    if identification.lower() == "level":
        identification = f"Water {identification}"
    return with_unit(identification, unit)


def water_table(location: str, headings: Row, rows: list[Row], source: Source) -> list[Row]:
    """The titled table of a logger that hangs in a well."""
    source.note("the values are read as the file gives them, with no air pressure taken off.")
    mark_water_columns(headings.cells, source)
    return [*titles(headings.number, name=location), headings, *rows]
