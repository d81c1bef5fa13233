"""Handling alarms, reviewing readings, and the record of changes."""

from datetime import datetime
from typing import TYPE_CHECKING, Any

import click

from georel_core.base.text import when
from georel_core.cli.output import Output, reports
from georel_core.cli.reader_flags import Time
from georel_core.cli.site.shared import authored, done, opened

if TYPE_CHECKING:
    from georel_core.site.changes import Author


@click.command("alarms")
@click.option("--all", "everything", is_flag=True, help="Closed ones too.")
@reports
def list_alarms(everything: bool) -> Output:
    """List the open alarms."""
    from georel_core.site.alarms import alarms_of
    from georel_core.site.documents import alarm_document
    from georel_core.site.summaries import refresh

    site = opened()
    refresh(site)
    alarms = [alarm for alarm in alarms_of(site) if everything or not alarm.closed]
    return Output(
        lambda: {"alarms": [alarm_document(alarm) for alarm in alarms]},
        lambda: [f"{alarm.id}. {alarm.text} {alarm.handling}" for alarm in alarms] or ["No alarms."],
    )


@click.command()
@click.argument("numbers", metavar="NUMBER...", type=int, nargs=-1, required=True)
@reports
@authored(reason_flag="--comment")
def acknowledge(numbers: tuple[int, ...], author: "Author") -> Output:
    """Acknowledge alarms, with one comment."""
    from georel_core.site import alarms

    alarms.advance(opened(), numbers, author, ["raised"])
    return done(" ".join(f"Alarm {number} is acknowledged." for number in numbers))


@click.command()
@click.argument("numbers", metavar="NUMBER...", type=int, nargs=-1, required=True)
@reports
@authored(reason_flag="--comment")
def close(numbers: tuple[int, ...], author: "Author") -> Output:
    """Close acknowledged alarms, with one comment."""
    from georel_core.site import alarms

    alarms.advance(opened(), numbers, author, ["acknowledged"])
    return done(" ".join(f"Alarm {number} is closed." for number in numbers))


@click.command()
@click.option("--accept-passed", is_flag=True, help="Accept all that passed their checks.")
@reports
@authored()
def queue(accept_passed: bool, author: "Author") -> Output:
    """List what is unchecked and doubtful, with its reason."""
    from georel_core.site import review_queue

    site = opened()
    waiting = review_queue.queue_of(site)
    accepted = review_queue.accept(site, waiting.passed, author) if accept_passed else 0
    doubtful = [
        {"instruments": [each.instrument.name for each in item.held], "reasons": item.reasons}
        for item in waiting.doubtful
    ]
    lines = [f"{item.title}: {' '.join(item.reasons)}" for item in waiting.doubtful]
    passed = sum(each.readings for each in waiting.passed)
    lines.append(f"{passed:,} readings and surveys passed their checks{', and are accepted' if accepted else ''}.")
    return Output(lambda: {"doubtful": doubtful, "passed": passed, "accepted": accepted}, lambda: lines)


@click.command()
@click.argument("name")
@click.argument("state", type=click.Choice(["accepted", "rejected", "unchecked"]))
@click.option("--from", "start", type=Time(), help="The reading's time, or a date for the whole day.")
@click.option("--to", "end", type=Time(), help="The end of a span.")
@reports
@authored()
def review(name: str, state: Any, start: datetime | None, end: datetime | None, author: "Author") -> Output:
    """Accept or reject surveys or readings. With no time, accept all that are unchecked."""
    from georel_core.site import edits

    changed = edits.review(opened(), name, state, author, edits.span_to_review(state, start, end))
    return done(f"{changed:,} marked {state}.", changed=changed)


@click.command()
@reports
def history() -> Output:
    """List the record of changes, newest first."""
    from georel_core.site import changes

    record = changes.history(opened())
    lines = (
        f"{change.id}. {when(change.time)}, {change.who}: {change.text} ({change.why or 'no reason given'})"
        for change in record
    )
    return Output(lambda: {"changes": [change.document for change in record]}, lambda: lines)


@click.command()
@click.argument("number", type=click.IntRange(1))
@reports
@authored()
def undo(number: int, author: "Author") -> Output:
    """Undo a change."""
    from georel_core.site import edits

    others = edits.undo(opened(), number, author) - 1
    return done(f"Change {number} is undone" + (f", with the {others:,} made together with it." if others else "."))
