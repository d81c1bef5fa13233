"""A report as plain blocks, which the PDF and the HTML both set out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import plotly.graph_objects as go


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 2  # 1 starts a new page


@dataclass(frozen=True)
class Paragraph:
    text: str
    small: bool = False


@dataclass(frozen=True)
class Table:
    """Columns in ``wide`` share the spare width. ``colours`` are those of each row's first cell."""

    rows: Sequence[Mapping[str, str]]
    wide: Sequence[str] = ()
    colours: Sequence[str] = ()


@dataclass(frozen=True)
class Figures:
    figures: Sequence[go.Figure]


Block = Heading | Paragraph | Table | Figures


@dataclass(frozen=True)
class Document:
    """``standing`` says whether it is a draft or which issued report it is."""

    title: str
    standing: str
    logo: bytes | None
    blocks: list[Block] = field(default_factory=list)
