"""What a page shows of one analysis. This is enough for any; a module of ``ui/views`` may give it more."""

from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar, Generic, TypeVar

import streamlit as st

from georel_core.analyses.frame.analysis import Analysis, TextRows
from georel_core.analyses.frame.keeping import is_of
from georel_core.analyses.frame.options import Options
from georel_core.analyses.frame.typed import values_of
from georel_core.base.case import Case
from georel_core.base.text import for_markdown
from georel_core.jobs.store import Job
from georel_core.jobs.tasks import Request
from georel_core.site.kept import KeptAnalysis
from georel_core.site.setup import analyses_of
from georel_core.ui import sites, widgets
from georel_core.ui.frame.context import PageContext
from georel_core.ui.frame.drafts import Draft
from georel_core.ui.frame.form import Form

R = TypeVar("R", bound=Analysis[Any, Any])
Tabs = dict[str, Callable[[], object]]


class View(Generic[R]):
    """``case`` and ``options`` are the page's two forms. ``apart`` are the case's tables that ``choices`` draws."""

    case_label: ClassVar[str] = "The case"
    run_label: ClassVar[str] = "Run it"
    apart: ClassVar[tuple[str, ...]] = ()

    def __init__(self, analysis: type[R]) -> None:
        self.analysis = analysis
        self.site = sites.current()
        self.draft = Draft(sites.drafts_folder() / analysis.name)
        self.context = PageContext(self.site, self.draft)
        self.case: Form[Any] = Form(self.draft, analysis.case_type, "case")
        self.options: Form[Any] = Form(self.draft, analysis.options_type, "options")
        self.forms = [self.case, self.options]

    @property
    def kept(self) -> list[KeptAnalysis]:
        """Those of this analysis that the site keeps, the latest first."""
        kept = [kept for kept in analyses_of(self.site).values() if is_of(kept, self.analysis)]
        return sorted(kept, key=lambda kept: kept.outcome.time, reverse=True)

    def form(self, model: type[Case], prefix: str, start: Case | None = None) -> Form[Any]:
        """A further form, whose values are kept with the page."""
        form = Form(self.draft, model, prefix, start)
        self.forms.append(form)
        return form

    def values_for(self, case: Case, options: Options) -> dict[str, Any]:
        """The draft's values that put these inputs on the page."""
        return values_of(case, "case.") | values_of(options, "options.")

    def values_unsaid(self, options: Options) -> dict[str, Any]:
        """Those that a kept page may lack, where the page would start on others."""
        return {}

    def values_for_run(self, case: Case, request: Request) -> dict[str, Any]:
        """The same, for a long run."""
        return values_of(case, "case.") | {f"options.{name}": str(value) for name, value in request.settings.items()}

    def describe_run(self, request: Request) -> str:
        """A few words that tell one long run from another."""
        return ", ".join(f"{name} {value}" for name, value in request.settings.items())

    def case_is_complete(self) -> bool:
        """Whether its panel may stay shut."""
        return self.case.include_every(self.apart).or_none() is not None

    def above(self) -> None:
        """What stands between the title and the answer."""

    def under_case(self) -> None:
        """What the case's panel has besides its form."""

    def choices(self) -> None:
        """The readings and the other options."""
        self.options.every()

    def inputs(self) -> tuple[Case, Options]:
        """What is on the screen."""
        return self.case.validated(), self.options.validated()

    def case_to_save(self) -> Case:
        """For a file, from the draft as it is when the button is pressed."""
        case: Case = self.case.as_it_is_now()
        return case

    def answer(self, result: R) -> None:
        """What goes with the sentence: its pictures, and its first table."""
        widgets.charts_abreast("answer", *result.pictures())
        for title, rows in list(result.text_tables().items())[:1]:
            titled_table(title, rows)

    def so_far(self, job: Job) -> None:
        """What a long run has found until now."""

    def tabs(self, result: R) -> Tabs:
        """The details. Only the open one is built."""
        tables = list(result.text_tables().items())[1:]
        tabs: Tabs = {title: partial(widgets.text_table, rows) for title, rows in tables if rows}
        if type(result).more_figures is not Analysis.more_figures:
            tabs["Charts"] = lambda: widgets.charts_in_pairs("details", result.more_figures())
        return tabs

    def method(self, result: R) -> None:
        """The method's own details, which are folded away."""

    def keeping_note(self, result: R) -> str:
        """What keeping it will do."""
        if result.reads():
            return "It is worked out again whenever the site's readings that it uses change."
        return "It keeps today's result. With readings of the site, it would follow each new one."


def titled_table(title: str, rows: TextRows) -> None:
    """A table under its title, if it has any row."""
    if rows:
        st.markdown(f"**{for_markdown(title)}**")
        widgets.text_table(rows)
