"""Messages about the watcher itself: a daily one that shows that it is alive, and one when it cannot do its job."""

from collections.abc import Sequence

from georel_core.base.text import count, some
from georel_core.site.alarms import alarms_of, of_no_instrument
from georel_core.site.database import Site
from georel_core.site.kept import AnalysisRow
from georel_core.site.messages.outbox import key_of
from georel_core.site.messages.sending import Post, log, only_sender
from georel_core.site.status import Status
from georel_core.site.wording import overall

_MOST_ALARMS = 30


def unwatched_text(instruments: Sequence[Status]) -> str | None:
    """On those whose silence nobody would notice."""
    names = [status.entry.name for status in instruments if status.summary.due_days is None or not status.summary.time]
    if not names:
        return None
    return (
        f"{count(len(names), 'instrument')} cannot be overdue, with no reading frequency or no reading: {some(names)}."
    )


def send_digest(site: Site, instruments: Sequence[Status], analyses: Sequence[AnalysisRow]) -> str | None:
    """Once a day, from its set time on. Gives what went wrong, if anything."""
    post = Post(site)
    time = site.now()
    addresses = [address for each in post.lists if each.digest for address in each.addresses]
    if not addresses or time.time() < post.recipients.digest_at:
        return None
    number = -time.toordinal()
    with only_sender(site):
        with site.read() as db:
            done = {key for (key,) in db.execute("SELECT address FROM deliveries WHERE alarm = ?", (number,))}
        open_alarms = [f"{alarm.text} {alarm.handling}" for alarm in alarms_of(site) if not alarm.closed]
        paragraphs = [
            "The watcher is running.",
            overall(instruments, analyses, of_no_instrument(site)),
            *open_alarms[:_MOST_ALARMS],
        ]
        paragraphs += filter(None, [unwatched_text(instruments)])
        message = post.writer.message("digest", f"daily digest, {count(len(open_alarms), 'open alarm')}", paragraphs)
        for outcomes in post.send([address for address in addresses if key_of(address) not in done], message):
            with site.write() as db:
                log(db, number, 0, outcomes)
    return post.error


def send_distress(site: Site, cause: str) -> None:
    """To those who are told of silence. Nothing is logged, since the site may take no writing."""
    post = Post(site)
    addresses = [
        address for each in post.lists if each.silence and not each.after_minutes for address in each.addresses
    ]
    paragraphs = ["The watcher cannot do its job, so alarms may be missed.", cause]
    list(post.send(addresses, post.writer.message("failure", "the watcher has failed", paragraphs)))
