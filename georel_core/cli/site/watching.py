"""Watching a folder unattended, and who is told of alarms."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from georel_core.base.errors import InputError
from georel_core.base.text import count
from georel_core.cli.output import Output, reports, warn
from georel_core.cli.site.shared import authored, done, mail_lines, opened, stops_of

if TYPE_CHECKING:
    from georel_core.site.changes import Author
    from georel_core.site.database import Site

_REASON = "Set from the command line"
_EVERY_SECONDS = 60


@click.command()
@click.argument("inbox", metavar="FOLDER", type=click.Path(path_type=Path, file_okay=False, readable=False))
@click.option("--once", is_flag=True, help="One round, for a scheduler. Exits with 1 if an alarm could not be sent.")
@click.option("--every", type=click.FloatRange(0.1, 1e6), metavar="SECONDS", help="Between rounds [default: 60].")
@click.option("--forget", is_flag=True, help="This folder is no longer watched, so stop saying that it has stopped.")
@reports
def watch(inbox: Path, once: bool, every: float | None, forget: bool) -> Output:
    """Import what is new in a folder, raise alarms for silence, follow the kept analyses, and send what waits."""
    from georel_core.api.watching import Watcher, logging_to
    from georel_core.site import heartbeat

    if forget:
        heartbeat.forget(opened(), str(inbox.absolute()))
        return done(f"{inbox} is no longer watched.")
    site = opened(create=True)
    with logging_to(site) as log:
        if not once:
            warn(f"Watching {inbox}. The log is {log}.")
            Watcher(site, inbox, every or _EVERY_SECONDS).forever()
        result = Watcher(site, inbox, every).once()
    failed, questions = stops_of(result.outcomes)
    for failure in result.failures:
        warn(f"Error: {failure}")
    added = sum(outcome.added for outcome in result.outcomes)
    notes = [*dict.fromkeys(result.notes), *(note for outcome in result.outcomes for note in outcome.warnings)]
    lines = [
        f"{added:,} added from {count(len(result.outcomes), 'file')}; {len(result.skipped)} still being written.",
        *(f"Note: {note}" for note in notes),
        *mail_lines(result.mailing),
    ]
    document = {
        "added": added,
        "failed": failed,
        "questions": questions,
        "skipped": result.skipped,
        "notes": notes,
        "errors": result.failures,
        "mail": result.mailing,
    }
    return Output(lambda: document, lambda: lines, 1 if result.went_wrong else 0)


@click.command()
@click.option("--test", "name", metavar="LIST", help="Send a test to this list, or to all, and no alarm.")
@reports
def notify(name: str | None) -> Output:
    """Send each alarm that waits. Exits with 1 if one could not be sent."""
    from georel_core.base.text import name_key
    from georel_core.site.messages.sending import Post, send_new_alarms, send_test

    site = opened()
    if name is not None:
        lists = [each for each in Post(site).lists if name == "all" or name_key(each.name) == name_key(name)]
        if not lists:
            raise InputError(f"there is no list '{name}'.")
        send_test(site, *lists)
        return done(f"A test has gone to {', '.join(each.name for each in lists)}.")
    mailing = send_new_alarms(site)
    lines = mail_lines(mailing) or ["Mail is off. Set it up with the mail command, or a webhook with recipients."]
    return Output(lambda: {"mail": mailing}, lambda: lines, 1 if mailing and mailing.error else 0)


@click.command()
@click.option("--host", help="The mail server.")
@click.option("--port", type=int, help="[default: 587]")
@click.option("--security", type=click.Choice(["starttls", "tls", "none"]), help="[default: starttls; tls on port 465]")
@click.option("--user", help="The login. Its password comes from GEOREL_MAIL_PASSWORD.")
@click.option("--from", "sender", metavar="ADDRESS")
@click.option("--to", "recipients", multiple=True, metavar="ADDRESS", help="Who gets every alarm; may be repeated.")
@click.option("--off", is_flag=True, help="Stop mailing alarms.")
@reports
@authored(_REASON)
def mail(off: bool, author: "Author", **flags: Any) -> Output:
    """Set the mail server through which alarms are sent."""
    from georel_core.site import edits
    from georel_core.site.settings import Mail

    given = {field: value for field, value in flags.items() if value not in (None, ())}
    if off == bool(given):
        raise InputError("give --host, --from and --to; or --off alone.")
    site = opened()
    edits.set_mail(site, None if off else Mail.checked(**given), author)
    _warn_of_doubts(site)
    to = ", ".join(given.get("recipients", ())) or "the lists of recipients"
    return done("Mail is off." if off else f"New alarms will be mailed to {to}.")


@click.command()
@click.argument("name", required=False)
@click.option("--to", multiple=True, metavar="ADDRESS", help="A mail address; may be repeated.")
@click.option("--webhook", "address", metavar="URL", help="It is kept outside the site.")
@click.option("--form", type=click.Choice(["json", "teams", "slack"]), default="json", help="Of the webhook's message.")
@click.option("--from-level", type=int, default=1, metavar="N", help="Only this level and those above it.")
@click.option("--group", "groups", multiple=True, help="Only this group's instruments; may be repeated.")
@click.option("--silence/--no-silence", default=True, help="Overdue instruments, dead sensors and failed files.")
@click.option("--analyses/--no-analyses", default=True, help="Kept analyses that are over their limits.")
@click.option("--after-minutes", type=float, default=0, metavar="N", help="Only if nobody has acknowledged it by then.")
@click.option("--digest", is_flag=True, help="Also the daily digest.")
@click.option("--remove", is_flag=True, help="Remove the list.")
@click.option("--dashboard", metavar="URL", help="Where the links in all messages lead.")
@click.option("--digest-at", type=click.DateTime(["%H:%M"]), metavar="HH:MM", help="For all lists [default: 07:00].")
@reports
@authored(_REASON)
def recipients(
    name: str | None,
    address: str | None,
    form: Any,
    remove: bool,
    dashboard: str | None,
    digest_at: datetime | None,
    author: "Author",
    **fields: Any,
) -> Output:
    """Set one list of who is told of which alarms, in place of any of that name. With no name, show them all."""
    from georel_core.site import edits
    from georel_core.site.messages.recipients import RecipientList
    from georel_core.site.messages.sending import Post
    from georel_core.site.messages.webhook import keep_address

    site = opened()
    old = new = Post(site).recipients
    if name is None and (address or remove or fields["to"]):
        raise InputError("give the list a name.")
    if name is not None and remove:
        if old.named(name) is None:
            raise InputError(f"there is no list '{name}'.")
        new = new.with_list(name, None)
    elif name is not None:
        webhook = keep_address(site, address, form) if address else None
        new = new.with_list(name, RecipientList.checked(name=name, webhook=webhook, **fields))
    if dashboard is not None:
        new = new.but(dashboard=dashboard)
    if digest_at is not None:
        new = new.but(digest_at=digest_at.time())
    if new != old:
        edits.set_recipients(site, new, author)
    _warn_of_doubts(site)
    lists = Post(site).lists
    return Output(
        lambda: {"lists": [each.model_dump(mode="json") for each in lists], "dashboard": new.dashboard},
        lambda: [each.text for each in lists] or ["Nobody is told of alarms."],
    )


def _warn_of_doubts(site: "Site") -> None:
    from georel_core.site.messages.sending import Post

    post = Post(site)
    for doubt in post.recipients.doubts(post.setup):
        warn(f"Note: {doubt}")
