"""The report as a PDF, set by Typst."""

import json
import re
import shutil
import tempfile
import threading
from pathlib import Path
from typing import Any

import matplotlib
import typst

from georel_core.base.text import is_wide
from georel_core.report.document import Block, Contents, Document, Entries, Heading, Paragraph, Table
from georel_core.report.redraw import FONTS, to_svg

_WIDTH_IN = 10.6
_ABREAST = 3  # of a compact table's rows
_LONG_WORD = re.compile(r"\S{19,}")
_LONGER_WORD = re.compile(r"\S{70,}")
_ZERO_WIDTH_SPACE = "\u200b"
_drawing = threading.Lock()  # Matplotlib's settings are global


def to_pdf(document: Document) -> bytes:
    """The document set by ``report.typ``. Its text goes to Typst as JSON, so none of it is taken for markup."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with _drawing:
            blocks = [_block_json(block, folder, number) for number, block in enumerate(document.blocks)]
        if document.logo:
            (folder / "logo.png").write_bytes(document.logo)
        content = {
            "title": document.title,
            "standing": document.standing,
            "logo": bool(document.logo),
            "blocks": blocks,
        }
        (folder / "report.json").write_text(json.dumps(content), encoding="utf-8")
        template = shutil.copy(Path(__file__).with_name("report.typ"), folder)
        fonts = [str(FONTS), str(Path(matplotlib.get_data_path()) / "fonts" / "ttf")]
        pdf = typst.compile(str(template), font_paths=fonts, ignore_system_fonts=True)
    assert isinstance(pdf, bytes)
    return pdf


def _block_json(block: Block, folder: Path, number: int) -> dict[str, Any]:
    """A block as the template reads it. Its figures are written to the folder as SVG files."""
    if isinstance(block, Heading):
        return {"kind": "heading", **vars(block), "text": _breakable(block.text)}
    if isinstance(block, Contents):
        return {"kind": "contents"}
    if isinstance(block, Entries):
        rows = [[_breakable(text) for text in row.values()] for row in block.rows]
        return {
            "kind": "entries",
            "headings": list(block.rows[0]),
            "rows": rows,
            "colours": block.colours,
            "abreast": _ABREAST,
        }
    if isinstance(block, Paragraph):
        return {"kind": "paragraph", "text": _breakable(block.text, _LONGER_WORD), "small": block.small}
    if isinstance(block, Table):
        headings = list(block.rows[0])
        rows = [
            [text if heading in block.unbroken else _breakable(text) for heading, text in row.items()]
            for row in block.rows
        ]
        widths = [_width(block, heading) for heading in headings]
        return {"kind": "table", "headings": headings, "rows": rows, "widths": widths, "colours": block.colours}
    files = []
    for position, figure in enumerate(block.figures):
        file = folder / f"{number}-{position}.svg"
        file.write_bytes(to_svg(figure, _WIDTH_IN / len(block.figures), block.height_in))
        files.append(file.name)
    return {"kind": "figures", "files": files}


def _width(table: Table, heading: str) -> int:
    """A column's share of the page, in characters. It is capped, so that no long name squeezes the others out."""
    longest = max(_printed_length(row[heading]) for row in table.rows)
    width = max(longest, len(heading) + 1)
    if heading in table.wide:
        width = min(max(width, 18), 52)
    elif heading in table.unbroken:
        width = min(width, 70)
    else:
        width = min(width, 23)
    return width + 3


def _printed_length(text: str) -> int:
    return len(text) + sum(map(is_wide, text))


def _breakable(text: str, long_word: re.Pattern[str] = _LONG_WORD) -> str:
    """Let a very long word wrap inside its cell, after every 12 characters."""
    return long_word.sub(_with_breaks, text)


def _with_breaks(match: re.Match[str]) -> str:
    word = match[0]
    pieces = [word[start : start + 12] for start in range(0, len(word), 12)]
    return _ZERO_WIDTH_SPACE.join(pieces)
