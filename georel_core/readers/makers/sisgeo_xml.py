"""Sisgeo's XML."""

from georel_core.readers.makers.registry import XML
from georel_core.readers.makers.restating import PROBE_HEADINGS, titles
from georel_core.readers.source import Source
from georel_core.readers.table.grid import Grid, Row
from georel_core.readers.table.markup import Element


@XML.register("Sisgeo XML")
def restate(root: Element, source: Source) -> Grid | None:
    """A titled table for each test in a Sisgeo file. Run A1B1 gives A0 and B0, and run A3B3 gives A180 and B180."""
    if root.tag != "inclinometric":
        return None
    rows: list[Row] = []
    instrument = next(root.all("instrument"), root)
    for test in root.all("test"):
        runs = {run.attributes.get("type", "").upper(): run for run in test.all("run")}
        if "A1B1" not in runs or "A3B3" not in runs:
            raise source.error("a survey needs both passes, A1B1 and A3B3.", test.line)
        if len(runs) > 2:
            source.note("only the passes A1B1 and A3B3 were used.")
        rows += titles(
            test.line,
            site=root.attributes.get("site", ""),
            hole=root.attributes.get("casing", ""),
            depth_units=root.attributes.get("unit", ""),
            date=test.attributes.get("date", ""),
            probe=instrument.attributes.get("serial", ""),
            constant=instrument.attributes.get("factor", ""),
        )
        rows.append(Row(test.line, PROBE_HEADINGS))
        rows += _readings(runs["A1B1"], runs["A3B3"], source)
    return Grid(rows)


def _readings(run_0: Element, run_180: Element, source: Source) -> list[Row]:
    steps_0 = _steps_by_depth(run_0, source)
    steps_180 = _steps_by_depth(run_180, source)
    rows = []
    for depth in steps_0 | steps_180:
        step_0 = steps_0.get(depth)
        step_180 = steps_180.get(depth)
        cells = [depth, _reading(step_0, "a"), _reading(step_180, "a"), _reading(step_0, "b"), _reading(step_180, "b")]
        first_step = step_0 or steps_180[depth]
        rows.append(Row(first_step.line, cells))
    return rows


def _reading(step: Element | None, axis: str) -> str:
    if step is None:
        return ""
    return step.attributes.get(axis, "")


def _steps_by_depth(run: Element, source: Source) -> dict[str, Element]:
    steps: dict[str, Element] = {}
    for step in run.all("step"):
        depth = step.attributes.get("depth", "")
        if depth in steps:
            raise source.error(f"the depth '{depth}' comes twice in one pass.", step.line)
        steps[depth] = step
    return steps
