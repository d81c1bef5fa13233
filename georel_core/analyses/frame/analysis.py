"""The class that an analysis extends. Its command, page, kept row, report section and Python call come from it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

import plotly.graph_objects as go

from georel_core.analyses.frame.context import Context
from georel_core.analyses.frame.options import InputFile, Options
from georel_core.analyses.frame.output import as_plain, table_of
from georel_core.base.case import Case
from georel_core.base.probability import Probability
from georel_core.readers.cases import example_text, read_case
from georel_core.site.kept import Finding, HistoryPoint, Reads

if TYPE_CHECKING:
    import pandas as pd

C = TypeVar("C", bound=Case)
O = TypeVar("O", bound=Options)  # noqa: E741
TextRows = Sequence[Mapping[str, str]]
Records = Sequence[Mapping[str, Any]] | Mapping[str, Any]  # rows, or columns


class NoCase(Case):
    """The case of an analysis whose options say all."""


@dataclass(frozen=True)
class Example:
    """Inputs that show what an analysis does. ``files`` holds the bytes of the files among its options."""

    case: Case
    options: Options
    files: Mapping[str, bytes] = field(default_factory=dict)

    @staticmethod
    def file(name: str, data: bytes) -> tuple[InputFile, dict[str, bytes]]:
        """A file for an example's options, and the entry for its ``files``."""
        file = InputFile.of(name, data)
        return file, {file.sha256: data}


class Analysis(ABC, Generic[C, O]):
    """The class is the analysis, and its docstring is its command's help. An instance is its result for one case.

    ``name`` is its command and its page's address, ``method`` says in a kept row what it is, and ``credit`` whose its
    example is. One that ``borrows_case`` works on another's case file.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    method: ClassVar[str] = ""
    credit: ClassVar[str] = ""
    borrows_case: ClassVar[bool] = False
    case_type: ClassVar[type[Case]] = NoCase
    options_type: ClassVar[type[Options]] = Options

    def __init__(self, case: C, options: O, context: Context) -> None:
        self.case = case
        self.options = options
        self.context = context
        self.warnings: list[str] = []
        self.notes: list[str] = []
        self.run()

    @abstractmethod
    def run(self) -> None:
        """Work it out, into attributes. Raise ``InputError`` or ``Question`` where the inputs do not allow that."""

    @abstractmethod
    def headline(self) -> str:
        """The answer, in one sentence."""

    @abstractmethod
    def assumptions(self) -> str:
        """What the answer rests on."""

    def findings(self) -> list[Finding]:
        """Its rows in a site's overview. With none, it cannot be kept."""
        return []

    def pictures(self) -> list[go.Figure]:
        """The charts that go with the answer, on the page and in the report. The PDF draws lines and contours."""
        return []

    def more_figures(self) -> list[go.Figure]:
        """The charts of its details."""
        return []

    def text_tables(self) -> dict[str, TextRows]:
        """Its tables as people read them, by title. The first goes with the answer."""
        return {}

    def records(self) -> dict[str, Records]:
        """Its tables as numbers, by title."""
        return dict(self.text_tables())

    def document(self) -> dict[str, Any]:
        """The command's JSON. It may hold dataclasses and times."""
        findings = [finding.model_dump(include={"subject", "summary", "probability"}) for finding in self.findings()]
        return {"findings": findings, "assumptions": self.assumptions(), "warnings": self.warnings, "notes": self.notes}

    def lines(self) -> Iterator[str]:
        """What the command prints without ``--json``."""
        yield self.headline()
        for title, rows in self.text_tables().items():
            if rows:
                yield f"{title}:"
                yield from table_of(rows)
        yield from (f"Warning: {warning}" for warning in self.warnings)
        yield from (f"Note: {note}" for note in self.notes)
        yield self.assumptions()

    def files_out(self) -> dict[str, bytes]:
        """What its flags ask to be written, by path."""
        return {}

    def reads(self) -> Reads:
        """The site's instruments that it reads. Once kept, it is worked out again whenever one of them changes."""
        return Reads()

    def probabilities(self) -> dict[str, Probability | None]:
        """Each finding's probability by its subject, for one point of its history."""
        return {finding.subject: finding.probability for finding in self.findings()}

    def history(self) -> list[HistoryPoint] | None:
        """The probabilities at each reading, if one run gives them all. Otherwise it is run again for each day."""
        return None

    @classmethod
    def result_of(cls, case: C, options: O, context: Context) -> "Analysis[Any, Any]":
        """What a command, a page or a site gets for these inputs. Some inputs call for a result of another class."""
        return cls(case, options, context)

    @classmethod
    def takes_case(cls) -> bool:
        """Whether its command starts with a case file."""
        return cls.case_type is not NoCase

    @classmethod
    def case_type_for(cls, tables: Mapping[str, Any]) -> type[Case]:
        """The model of a case file that has these tables."""
        return cls.case_type

    @classmethod
    def with_files(cls, fields: dict[str, Any], folder: Path) -> dict[str, Any]:
        """The tables of a case file in this folder, with what any paths in them hold."""
        return fields

    @classmethod
    def example_toml(cls) -> str | None:
        """A commented case to start from, which is ``data/NAME.toml``."""
        if not cls.takes_case() or cls.borrows_case:
            return None
        return example_text(cls.name)

    @classmethod
    def example(cls) -> Example | None:
        """What its page shows at one click."""
        toml = cls.example_toml()
        if toml is None:
            return None
        return Example(read_case(cls.case_type, f"{cls.name}.toml", toml.encode()), cls.options_type())

    @classmethod
    def case_pictures(cls, case: C) -> list[go.Figure]:
        """Charts of the case alone, for while it has no result."""
        return []

    @classmethod
    def from_format_1(cls, inputs: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
        """The fields of the case and of the options, from what a site of format 1 kept."""
        return inputs["case"], {}

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with ``--json``."""
        return as_plain(self.document())

    def tables(self) -> dict[str, "pd.DataFrame"]:
        """A data frame for each of its tables, by title."""
        import pandas as pd

        return {title: pd.DataFrame(records) for title, records in self.records().items() if len(records)}

    def figures(self) -> dict[str, go.Figure]:
        """Each of its Plotly figures, by title."""
        figures: dict[str, go.Figure] = {}
        for figure in (*self.pictures(), *self.more_figures()):
            title = figure.layout.title.text or "Figure"
            figures[f"{title} ({len(figures) + 1})" if title in figures else title] = figure
        return figures

    def __repr__(self) -> str:
        return "\n".join(self.lines())
