"""Run any analysis from Python."""

from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from georel_core.analyses.frame import registry
from georel_core.analyses.frame.analysis import Analysis
from georel_core.analyses.frame.context import Context
from georel_core.analyses.frame.options import Flag
from georel_core.analyses.frame.running import case_of, load_case, run_flags, takes_files
from georel_core.base.errors import InputError
from georel_core.base.fields import mark_of
from georel_core.readers.cases import case_fields
from georel_core.readers.folders import load
from georel_core.readers.options import ReadOptions


def run(source: Any = None, analysis: str | None = None, **flags: Any) -> Analysis[Any, Any]:
    """Run an analysis as its command would. The result has ``to_dict()``, ``tables()`` and ``figures()``.

    ``source`` is what follows the command's name: a case, as a TOML file or a dictionary, or else the files. A case's
    tables say which analysis it is, and so do the keywords for files; ``analysis`` names any other, such as "soi".
    Keywords are the command's flags, with underscores for hyphens. A file's keyword also takes a data frame.
    """
    return run_in(Context(), source, analysis, flags)


def run_in(context: Context, source: Any, name: str | None, flags: Mapping[str, Any]) -> Analysis[Any, Any]:
    """As ``run``, where the context may be a site's."""
    analysis = registry.find(name) if name else _analysis_for(source, flags)
    flags = dict(flags)
    case = None
    if isinstance(source, Mapping):
        case = case_of(analysis, dict(source), Path())
    elif analysis.takes_case():
        if source is None:
            raise InputError(f"{analysis.name} needs a case.")
        case = load_case(analysis, source)
    elif source is not None:
        flags[_argument_of(analysis)] = source
    answers = _reader_answers(analysis, flags)
    return run_flags(analysis, case, flags, answers, context)


def _analysis_for(source: Any, flags: Mapping[str, Any]) -> type[Analysis[Any, Any]]:
    if isinstance(source, Mapping):
        return registry.for_tables(source)
    if isinstance(source, str | Path) and Path(source).suffix.lower() == ".toml":
        return registry.for_tables(case_fields(str(source), load(Path(source))), str(source))
    caseless = [analysis for analysis in registry.every() if not analysis.takes_case()]
    fitting = [one for one in caseless if flags.keys() <= {*one.options_type.model_fields, *ReadOptions.model_fields}]
    if len(fitting) != 1:
        raise InputError(f"give a .toml case, or name the analysis: one of {', '.join(registry.names())}.")
    return fitting[0]


def _argument_of(analysis: type[Analysis[Any, Any]]) -> str:
    for name, field in analysis.options_type.model_fields.items():
        if (mark_of(field, Flag) or Flag()).argument:
            return name
    raise InputError(f"{analysis.name} takes only keywords.")


def _reader_answers(analysis: type[Analysis[Any, Any]], flags: dict[str, Any]) -> ReadOptions:
    """Takes the reader flags out of ``flags``, and refuses a keyword that is no flag."""
    known = set(analysis.options_type.model_fields)
    answers = {}
    if takes_files(analysis):
        answers = {name: flags.pop(name) for name in ReadOptions.model_fields if name in flags}
    for name in flags.keys() - known:
        near = get_close_matches(name, known, 1)
        advice = f"Is it '{near[0]}'?" if near else f"It has {', '.join(sorted(known))}."
        raise InputError(f"{analysis.name} has no flag '{name}'. {advice}")
    return read_options(answers)


def read_options(flags: Mapping[str, Any]) -> ReadOptions:
    """From the reader flags as keywords. ``override=True`` lets them all win over what a file states."""
    answers = {name: value for name, value in flags.items() if value is not None}
    if isinstance(answers.get("override"), bool):
        overrides = answers.pop("override")
        answers["override"] = list(answers) if overrides else []
    return ReadOptions.from_fields(answers)
