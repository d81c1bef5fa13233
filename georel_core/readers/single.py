"""The one instrument in a file, for an analysis that takes only one."""

import numpy as np

from georel_core.base.errors import InputError, Question
from georel_core.base.records import Casing, Series
from georel_core.base.text import some
from georel_core.readers.files import FileContent, Readings


def one_series(content: FileContent) -> tuple[Series, str]:
    """The series without the gaps at its end, and the heading of its column."""
    if not content.series:
        raise InputError("it holds no readings against time.", content.file)
    if len(content.series) > 1:
        names = [one.name for one in content.series]
        if len(content.headings) == len(names):
            raise Question("column", "It holds several instruments. Which is wanted?", content.file, content.headings)
        raise InputError(f"it holds {some(names)}. Keep one of them, or import the file into a site.", content.file)
    series = content.series[0]
    if not (read := np.flatnonzero(~np.isnan(series.value))).size:
        raise InputError(f"{series.name} has no values.", content.file)
    end = read[-1] + 1
    found = Series(series.name, series.unit, series.time[:end], series.value[:end], series.sensor, series.suspect)
    return found, next(iter(content.headings), "")


def one_casing(readings: Readings, file: str) -> Casing:
    if len(readings.casings) != 1:
        held = some([casing.name for casing in readings.casings]) or "no inclinometer survey"
        raise InputError(f"it holds {held}; one casing is needed.", file)
    if readings.casings[0].surveys[-1].is_baseline:
        raise InputError("it holds only a baseline, and movement needs a later survey too.", file)
    return readings.casings[0]
