"""The page of any analysis: the answer in a sentence and a picture, then the inputs, then the details."""

from functools import partial
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import streamlit as st

from georel_core.analyses.frame import registry
from georel_core.analyses.frame.analysis import Analysis, Records
from georel_core.analyses.frame.context import NotRunYet
from georel_core.analyses.frame.sampled import SampledAnalysis
from georel_core.base.errors import InputError, Question
from georel_core.base.field_errors import Fault, FieldError
from georel_core.base.random_input import TEXT_HELP
from georel_core.base.tables import Rows
from georel_core.base.text import for_markdown, without_flags
from georel_core.jobs.tasks import Request
from georel_core.readers.cases import write_case
from georel_core.readers.limits import MAX_MEGABYTES
from georel_core.readers.options import ReadOptions
from georel_core.ui import reading, sites, widgets
from georel_core.ui.frame import example, long_runs, opening
from georel_core.ui.frame.drafts import files_in
from georel_core.ui.frame.keeping import keep_panel
from georel_core.ui.frame.uploads import uploads_of
from georel_core.ui.frame.view import View
from georel_core.ui.widgets import once_typed

Stop = InputError | Question | NotRunYet


def view_of(name: str) -> View[Any]:
    """The analysis's own view if ``ui/views`` has one, and otherwise the plain one."""
    module = f"georel_core.ui.views.{name.replace('-', '_')}"
    kind = import_module(module).VIEW if find_spec(module) else View
    view: View[Any] = kind(registry.find(name))
    return view


def show(name: str) -> None:
    """The whole page. The inputs are drawn first and the answer goes above them, so both come from one draft."""
    view = view_of(name)
    opening.start(view)
    st.title(for_markdown(view.analysis.title), anchor=False)
    opening.toolbar(view)
    above = st.container(key="above")
    answer = st.container()
    case_panel(view)
    result = stop = None
    try:
        with above:
            view.above()
        with st.container(border=True):
            view.choices()
        case, options = view.inputs()
        with answer:
            result = view.analysis.result_of(case, options, view.context)
    except (InputError, Question, NotRunYet) as error:
        stop = error
    with answer:
        if not isinstance(stop, InputError) and example.holds_back(view):
            return
        if result is None:
            _no_answer(view, stop)
            return
        _answer(view, result)
    widgets.lazy_tabs(f"{name}_tab", view.tabs(result))
    _method_panel(view, result)
    if result.findings() and getattr(result, "awaited", None) is None:
        keep_panel(view, result, bool(example.values_in_use(view)))


def case_panel(view: View[Any], label: str | None = None, opens_itself: bool = True) -> None:
    """The case's form and its files. It opens by itself while the case is not complete."""
    analysis = view.analysis
    if not analysis.takes_case() or analysis.borrows_case:
        return
    is_complete = view.case_is_complete()
    key = f"{analysis.name}_case"
    occasion = view.draft.replacements if opens_itself and not is_complete else None
    with widgets.lazy_panel(key, label or view.case_label, "tune", open_on=occasion) as is_open:
        if not is_open:
            return
        st.caption(for_markdown(f"{TEXT_HELP} Grey values are defaults. Each change counts at once, and is kept."))
        view.case.every(view.apart)
        view.under_case()
        _case_files(view)


def _case_files(view: View[Any]) -> None:
    name = view.analysis.name
    left, right = st.columns(2, vertical_alignment="bottom")
    file = left.file_uploader(
        "Or load a case (TOML)", key=f"{name}_case_file-{view.draft.replacements}", max_upload_size=MAX_MEGABYTES
    )
    if file is not None:
        with left:
            widgets.attempt(partial(opening.open_case_file, view, file.name, file.getvalue()), "The case is loaded.")
    right.download_button(
        "Save the case as a file",
        once_typed(lambda: write_case(view.case_to_save())),
        f"{name}.toml",
        on_click="ignore",
        icon=":material/download:",
        disabled=view.case.or_none() is None,
    )
    earlier_runs(view)


def earlier_runs(view: View[Any]) -> None:
    """The way back to a long run of this analysis."""
    if issubclass(view.analysis, SampledAnalysis):
        request = long_runs.earlier(view.analysis.task, view.describe_run)
        if request is not None:
            widgets.attempt(partial(opening.open_run, view, request))


def _answer(view: View[Any], result: Analysis[Any, Any]) -> None:
    widgets.headline(result.headline())
    example.mark(view)
    if view.context.used_site:
        sites.mark_synthetic(view.context.setup)
    with st.container():
        widgets.show_warnings(result.warnings)
        if result.notes:
            st.caption(for_markdown(without_flags(" ".join(result.notes))))
    with st.container():
        if isinstance(result, SampledAnalysis) and result.awaited is not None:
            _run_controls(view, result.awaited)
    view.answer(result)


def _no_answer(view: View[Any], stop: Stop | None) -> None:
    if isinstance(stop, NotRunYet):
        st.info("This case has not been run yet. Its samples will then answer any limit.")
        _run_controls(view, stop.request)
    elif isinstance(stop, Question):
        _ask(view, stop)
        return  # with no picture between it and its field
    elif stop is not None:
        explain(stop)
    example.mark(view)
    case = view.case.or_none()
    if case is not None:
        widgets.charts_abreast("case", *view.analysis.case_pictures(case))


def explain(error: InputError) -> None:
    """What is still to be entered is no mistake. A row that is begun and not finished is, and holds the result back."""
    if not isinstance(error, FieldError):
        widgets.show_error(error)
        return
    needed = [fault for fault in error.faults if fault.missing and not fault.in_row]
    wrong = [fault for fault in error.faults if fault not in needed]
    if wrong:
        widgets.show_error(FieldError(wrong, error.titles))
    if needed:
        st.info(
            for_markdown(f"There is no result yet. Still to enter below: {_listed(needed)}."), icon=":material/edit:"
        )


def _listed(faults: list[Fault]) -> str:
    """Their labels, each under its heading where the label alone would not say which it is."""
    labels = [fault.labels[-1] for fault in faults]
    names = []
    for fault, label in zip(faults, labels, strict=True):
        is_ambiguous = labels.count(label) > 1 and len(fault.labels) > 1
        names.append(fault.labels[-2] if is_ambiguous else label)
    return "; ".join(dict.fromkeys(names))


def _ask(view: View[Any], question: Question) -> None:
    """A file's question has a form of its own. Any other is answered among the choices."""
    if question.field in ReadOptions.model_fields:
        keys = [key for form in view.forms for key, value in form.shown.items() if files_in({key: value})]
        for upload in (upload for key in keys for upload in uploads_of(view.draft, key)):
            if (question.file or upload.name).startswith(upload.name):
                reading.ask(question, upload)
                return
    field = view.analysis.options_type.model_fields.get(question.field)
    place = f", under “{field.title}”" if field and field.title else ""
    widgets.show_question(question, f"Answer it below{place}.")


def _run_controls(view: View[Any], request: Request) -> None:
    key, version = view.draft.get("earlier version") or (None, None)
    if key == request.key:
        st.warning(f"That run was made by GeoRel {version}, whose numbers may differ. Its case is here, to run again.")
    long_runs.controls(request, view.run_label, view.so_far)


def _method_panel(view: View[Any], result: Analysis[Any, Any]) -> None:
    with widgets.lazy_panel(f"{result.name}_method", "Assumptions, method and downloads", "function") as is_open:
        if not is_open:
            return
        st.markdown(for_markdown(result.assumptions()))
        for finding in result.findings():
            if finding.probability is not None:
                interval = finding.probability.fine_interval_text
                st.caption(for_markdown(f"Numerical error ({finding.subject}): {interval}, as a 95 % interval."))
        view.method(result)
        with st.container(horizontal=True):
            for title, records in result.records().items():
                if len(records):
                    widgets.csv_button(title, result.name, partial(as_rows, records))


def as_rows(records: Records) -> Rows:
    """A table's rows, whether it is held by rows or by columns."""
    if not isinstance(records, dict):
        return list(records)  # type: ignore[arg-type]
    columns = [column.tolist() for column in records.values()]
    return (dict(zip(records, row, strict=True)) for row in zip(*columns, strict=True))
