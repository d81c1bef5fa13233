"""The morning's command: status."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

import click

from georel_core.analyses.frame.output import table_of
from georel_core.cli.output import Output, reports
from georel_core.cli.site.shared import at_option, opened


@click.command()
@at_option
@reports
def status(at: datetime | None) -> Output:
    """Every instrument against its levels, worst first, and the kept analyses."""
    from georel_core.analyses.frame.following import analysis_rows
    from georel_core.site import heartbeat
    from georel_core.site.alarms import of_no_instrument
    from georel_core.site.documents import analysis_document, status_document
    from georel_core.site.messages import outbox
    from georel_core.site.status import forecast, statuses
    from georel_core.site.whole_wall import whole_wall
    from georel_core.site.wording import figures, overall

    site = opened()
    setup, instruments = statuses(site, at)
    analyses = analysis_rows(site, at)
    wall = whole_wall(instruments)
    with site.read() as db:
        unsent = outbox.waiting(db, setup)
        warnings = heartbeat.warnings(db, unsent)
        watchers = [
            {"folder": each.folder, "last_run": heartbeat.local(db, each.time), "stopped": each.has_stopped}
            for each in heartbeat.heartbeats(db)
        ]

    def lines() -> Iterator[str]:
        summary = overall(instruments, analyses, of_no_instrument(site, at))
        yield f"Synthetic data. {summary}" if setup.details.synthetic else summary
        yield from warnings
        yield from (
            f"The watcher of {each['folder']} last ran on {each['last_run']:%Y-%m-%d %H:%M}." for each in watchers
        )
        yield from table_of(
            [{"Instrument": of.entry.name, "State": of.label, **figures(of), "Age": of.age} for of in instruments]
        )
        yield from (f"{of.entry.name}: {' '.join(of.reasons)}" for of in instruments if of.reasons)
        if wall is not None:
            yield wall.text
        yield from (f"{row.name} ({row.kept.kind}): {row.summary}" for row in analyses)
        yield "The probability is that the true value is past the limit; --json gives its interval."

    def document() -> dict[str, Any]:
        return {
            "instruments": [status_document(of) for of in forecast(site, setup, instruments, at)],
            "whole_wall": {"any_passed": wall.probability, "assumptions": wall.assumptions} if wall else None,
            "analyses": [analysis_document(row) for row in analyses],
            "watchers": watchers,
            "unsent_alarms": unsent,
        }

    return Output(document, lines)
