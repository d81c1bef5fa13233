"""What is still to be sent. It follows from the open alarms, the lists, and the log of what has gone."""

from collections.abc import Iterator
from datetime import timedelta
from typing import NamedTuple

from georel_core.site.alarms import Alarm, read_alarms
from georel_core.site.database import Db, now
from georel_core.site.messages.recipients import RecipientList, Webhook, read_recipients
from georel_core.site.setup import Setup


class Due(NamedTuple):
    """An alarm that is owed to one address, so many ``minutes`` after it was raised."""

    alarm: Alarm
    address: str | Webhook
    minutes: float


def key_of(address: str | Webhook) -> str:
    """What the log knows it by."""
    return address.lower() if isinstance(address, str) else address.secret


def lists_of(db: Db, setup: Setup) -> list[RecipientList]:
    """Every list of the site."""
    return read_recipients(db).with_mail(setup.mail)


def due(db: Db, setup: Setup) -> list[Due]:
    """Worst first. An address on two lists is told once in each round."""
    lists = lists_of(db, setup)
    if not lists:
        return []
    query = "SELECT alarm, address, minutes FROM deliveries JOIN alarms ON id = alarm WHERE closed IS NULL"
    done = set(map(tuple, db.execute(query)))
    owed = {}
    for each in _owed(db, setup, lists):
        key = (each.alarm.id, key_of(each.address), each.minutes)
        if key not in done:
            owed[key] = each
    return list(owed.values())


def _owed(db: Db, setup: Setup, lists: list[RecipientList]) -> Iterator[Due]:
    time = now(db)
    for alarm in read_alarms(db, "closed IS NULL"):
        for recipients in lists:
            minutes = recipients.after_minutes
            if minutes:
                is_time = not alarm.acknowledged and time - alarm.raised >= timedelta(minutes=minutes)
            else:
                is_time = not alarm.mailed
            if is_time and recipients.wants(alarm, setup):
                yield from (Due(alarm, address, minutes) for address in recipients.addresses)


def waiting(db: Db, setup: Setup) -> int:
    """The number of alarms that someone has yet to be told of."""
    return len({each.alarm.id for each in due(db, setup)})
