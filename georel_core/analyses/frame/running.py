"""Run an analysis from its flags. The command line and Python both come through here."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from georel_core.analyses.frame.analysis import Analysis, NoCase
from georel_core.analyses.frame.context import Context
from georel_core.analyses.frame.options import InputFile, holds_files
from georel_core.base.case import Case
from georel_core.base.errors import InputError
from georel_core.base.paths import write_file
from georel_core.readers.cases import case_fields
from georel_core.readers.folders import load
from georel_core.readers.options import ReadOptions


def takes_files(analysis: type[Analysis[Any, Any]]) -> bool:
    """Whether it has the reader flags."""
    return any(map(holds_files, analysis.options_type.model_fields.values()))


def load_case(analysis: type[Analysis[Any, Any]], path: str | Path) -> Case:
    """The analysis's case in a TOML file."""
    return case_of(analysis, case_fields(str(path), load(Path(path))), Path(path).parent, str(path))


def case_of(analysis: type[Analysis[Any, Any]], fields: dict[str, Any], folder: Path, file: str | None = None) -> Case:
    """The case that has these tables. A path in them is relative to the folder."""
    try:
        return analysis.case_type_for(fields).from_fields(analysis.with_files(fields, folder))
    except InputError as error:
        if error.file or file is None:
            raise
        raise InputError(error.cause, file) from None


def run_flags(
    analysis: type[Analysis[Any, Any]],
    case: Case | None,
    flags: Mapping[str, Any],
    answers: ReadOptions,
    context: Context,
) -> Analysis[Any, Any]:
    """Its result, with any files that the flags ask for written. A file's flag takes a path or a data frame."""

    def input_files(source: Any) -> list[InputFile]:
        if hasattr(source, "to_csv"):
            has_index = any(source.index.names)
            return [context.add("the data frame.csv", source.to_csv(index=has_index).encode(), answers)]
        return context.add_paths(source, answers)

    result = analysis.result_of(case or NoCase(), analysis.options_type.from_flags(flags, input_files), context)
    for path, data in result.files_out().items():
        write_file(path, data)
    return result
