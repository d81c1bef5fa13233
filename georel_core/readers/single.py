"""The one instrument in a file, for an analysis that takes only one."""

from dataclasses import replace

import numpy as np

from georel_core.base.errors import InputError, Question
from georel_core.base.records import Casing, Series
from georel_core.base.text import some
from georel_core.readers.content import FileContent
from georel_core.readers.files import Readings


def one_series(content: FileContent) -> tuple[Series, str]:
    """The series without the gaps at its end, and the heading of its column, which is empty for an AGS4 file."""
    if not content.series:
        raise InputError("it holds no readings against time.", content.file)
    if len(content.series) > 1:
        names = [series.name for series in content.series]
        if len(content.headings) == len(names):
            raise Question("column", "It holds several instruments. Which is wanted?", content.file, content.headings)
        raise InputError(f"it holds {some(names)}. Keep one of them, or import the file into a site.", content.file)

    series = content.series[0]
    with_value = np.flatnonzero(~np.isnan(series.value))
    if not with_value.size:
        raise InputError(f"{series.name} has no values.", content.file)
    end = with_value[-1] + 1
    trimmed = replace(series, time=series.time[:end], value=series.value[:end])
    heading = content.headings[0] if content.headings else ""
    return trimmed, heading


def one_casing(readings: Readings, file: str) -> Casing:
    """The only casing. Raises ``InputError`` if there are several or none, or if it has only a baseline."""
    if not readings.casings:
        raise InputError("it holds no inclinometer survey; one casing is needed.", file)
    if len(readings.casings) > 1:
        names = [casing.name for casing in readings.casings]
        raise InputError(f"it holds {some(names)}; one casing is needed.", file)
    casing = readings.casings[0]
    if casing.surveys[-1].is_baseline:
        raise InputError("it holds only a baseline, and movement needs a later survey too.", file)
    return casing
