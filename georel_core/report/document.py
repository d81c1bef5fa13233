"""A report as plain blocks, which the PDF and the HTML both set out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import plotly.graph_objects as go


@dataclass(frozen=True)
class Heading:
    """One of level 1 is in the contents, if it is ``listed``, and starts a new page, unless it ``runs_on``."""

    text: str
    level: int = 2
    listed: bool = True
    runs_on: bool = False


@dataclass(frozen=True)
class Contents:
    """The listed headings with their pages, on a new page."""


@dataclass(frozen=True)
class Paragraph:
    """Plain text, in the body's size or in small print."""

    text: str
    small: bool = False


@dataclass(frozen=True)
class Table:
    """Columns in ``wide`` share the spare width. ``colours`` are those of each row's first cell.

    The cells of an ``unbroken`` column stay on one line, so that they can be copied.
    """

    rows: Sequence[Mapping[str, str]]
    wide: Sequence[str] = ()
    colours: Sequence[str] = ()
    unbroken: Sequence[str] = ()


@dataclass(frozen=True)
class Figures:
    """Charts side by side, this high on paper."""

    figures: Sequence[go.Figure]
    height_in: float = 3.7


@dataclass(frozen=True)
class Entries:
    """A table of short cells, whose rows are dealt into three columns on paper. The first cell has its colour."""

    rows: Sequence[Mapping[str, str]]
    colours: Sequence[str]


Block = Heading | Contents | Entries | Paragraph | Table | Figures


@dataclass(frozen=True)
class Document:
    """``standing`` says whether it is a draft or which issued report it is."""

    title: str
    standing: str
    logo: bytes | None
    blocks: list[Block] = field(default_factory=list)
