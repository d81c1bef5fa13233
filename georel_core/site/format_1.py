"""Analyses as site format 1 stored them: a document for each row, with untyped inputs.

They become ``KeptAnalysis`` records as they are read. The documents stay until their analysis is kept again or
removed, so that the changes which made them can still be undone.
"""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from georel_core.base.probability import Probability
from georel_core.site.kept import Finding, Format1, KeptAnalysis, Outcome, Reads
from georel_core.site.records import time_of
from georel_core.site.settings import Document


class Format1Row(Document):
    """The rows of one case share its name, and the first of them carries its inputs."""

    KIND = "analysis"
    name: str
    method: str
    time: datetime
    summary: str
    assumptions: str
    probability: Probability | None
    over_limit: bool
    case: dict[str, Any]
    result: dict[str, Any]


def migrated(rows: Mapping[str, Format1Row]) -> list[KeptAnalysis]:
    """One record for each case, from the rows by their documents' keys."""
    cases: dict[tuple[str, str], dict[str, Format1Row]] = {}
    for key, row in rows.items():
        cases.setdefault((row.method, row.case.get("name", row.name)), {})[key] = row
    return [_record(name, case_rows) for (_, name), case_rows in cases.items()]


def _record(name: str, rows: dict[str, Format1Row]) -> KeptAnalysis:
    carrier = max(rows.values(), key=lambda row: len(row.case))
    inputs = carrier.case
    findings = [
        Finding(
            subject=row.name.removeprefix(name).removeprefix(": "),
            summary=row.summary,
            probability=row.probability,
            over_limit=row.over_limit,
            unsupported=bool(row.result.get("unsupported")),
        )
        for row in rows.values()
    ]
    outcome = Outcome(
        time=carrier.time,
        readings_to=time_of(inputs["survey"]) if "survey" in inputs else None,
        findings=tuple(findings),
        assumptions=carrier.assumptions,
    )
    followed = []
    if inputs.get("instrument"):
        followed = [inputs[key] for key in ("instrument", "barometer") if inputs.get(key)]
    return KeptAnalysis(
        analysis="",
        method=carrier.method,
        name=name,
        acceptable=inputs.get("acceptable"),
        example=bool(inputs.get("example")),
        reads=Reads(names=tuple(followed)),
        outcome=outcome,
        format_1=Format1(
            keys=tuple(rows),
            inputs=inputs | {"summary": carrier.summary, "time": carrier.result.get("time")},
            figures=carrier.result.get("figures", ()),
            tables=carrier.result.get("tables", ()),
        ),
    )
