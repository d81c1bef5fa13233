"""The report as one interactive HTML file that needs no network."""

import base64
from pathlib import Path

from jinja2 import Environment, FileSystemLoader
from plotly.offline import get_plotlyjs

from georel_core.report.document import Document


def to_html(document: Document) -> bytes:
    """The page in UTF-8, with Plotly's script and the logo inside it. Users' text is escaped."""
    logo_base64 = None
    if document.logo:
        logo_base64 = base64.b64encode(document.logo).decode()
    templates = Environment(loader=FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True)
    page = templates.get_template("report.html").render(
        document=document,
        blocks=[(type(block).__name__, block) for block in document.blocks],
        logo=logo_base64,
        plotly=get_plotlyjs(),
    )
    return page.encode()
