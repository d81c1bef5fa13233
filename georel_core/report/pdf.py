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

from georel_core.report.document import Block, Document, Heading, Paragraph, Table
from georel_core.report.redraw import FONTS, to_svg

_WIDTH_IN, _FIGURE_HEIGHT_IN = 10.6, 3.7
_drawing = threading.Lock()  # Matplotlib's settings are global


def to_pdf(document: Document) -> bytes:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with _drawing:
            blocks = [_block(block, folder / str(i)) for i, block in enumerate(document.blocks)]
        if document.logo:
            (folder / "logo.png").write_bytes(document.logo)
        content = {
            "title": document.title,
            "standing": document.standing,
            "logo": bool(document.logo),
            "blocks": blocks,
        }
        (folder / "report.json").write_text(json.dumps(content), encoding="utf-8")
        main = shutil.copy(Path(__file__).with_name("report.typ"), folder)
        fonts = [str(FONTS), str(Path(matplotlib.get_data_path()) / "fonts" / "ttf")]
        pdf = typst.compile(str(main), font_paths=fonts, ignore_system_fonts=True)
    assert isinstance(pdf, bytes)
    return pdf


def _block(block: Block, stem: Path) -> dict[str, Any]:
    if isinstance(block, Heading):
        return {"kind": "heading", "text": block.text, "level": block.level}
    if isinstance(block, Paragraph):
        return {"kind": "paragraph", "text": block.text, "small": block.small}
    if isinstance(block, Table):
        headings = list(block.rows[0])
        rows = [[text if key == "SHA-256" else _breakable(text) for key, text in row.items()] for row in block.rows]
        widths = [_width(heading, [row[heading] for row in block.rows], heading in block.wide) for heading in headings]
        return {"kind": "table", "headings": headings, "rows": rows, "widths": widths, "colours": block.colours}
    files = [stem.with_name(f"{stem.name}-{i}.svg") for i in range(len(block.figures))]
    for file, figure in zip(files, block.figures, strict=True):
        file.write_bytes(to_svg(figure, _WIDTH_IN / len(files), _FIGURE_HEIGHT_IN))
    return {"kind": "figures", "files": [file.name for file in files]}


def _width(heading: str, texts: list[str], wide: bool) -> float:
    """A column's share of the page, from its longest text, so that no long name can squeeze the others out."""
    longest = max(len(heading) + 1, *(len(text) + sum(ord(c) > 0x2E7F for c in text) for text in texts))
    return 3 + (min(max(longest, 18), 52) if wide else min(longest, 70 if heading == "SHA-256" else 23))


def _breakable(text: str) -> str:
    """Let a very long word wrap inside its cell."""
    return re.sub(r"\S{19,}", lambda word: "\u200b".join(re.findall(r".{1,12}", word[0])), text)
