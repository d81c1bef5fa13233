"""The report as one interactive HTML file that needs no network."""

import base64
from pathlib import Path

from jinja2 import Environment, FileSystemLoader
from plotly.offline import get_plotlyjs

from georel_core.report.document import Document


def to_html(document: Document) -> bytes:
    templates = Environment(loader=FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True)
    page = templates.get_template("report.html").render(
        document=document,
        blocks=[(type(block).__name__, block) for block in document.blocks],
        logo=document.logo and base64.b64encode(document.logo).decode(),
        plotly=get_plotlyjs(),
    )
    return page.encode()
