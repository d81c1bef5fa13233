"""Send what is owed. A delivery is logged once its server has taken it, so a crash can repeat one but never lose it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

from filelock import FileLock, Timeout

from georel_core.base.errors import InputError
from georel_core.site.alarms import Alarm
from georel_core.site.conditions import SILENCE
from georel_core.site.database import LOCK, Db, Site, explained, now
from georel_core.site.messages import mail, outbox
from georel_core.site.messages.failures import NotTaken, Refusal
from georel_core.site.messages.outbox import Due, key_of
from georel_core.site.messages.recipients import RecipientList, Webhook, read_recipients
from georel_core.site.messages.wording import Message, Writer
from georel_core.site.setup import read_setup
from georel_core.site.summaries import refresh
from georel_core.site.visitors import is_demonstration_mode

_WAIT_SECONDS = 120
Outcomes = dict[str, Refusal | None]  # by the key of each address; None if it was taken


@dataclass(frozen=True)
class Mailing:
    """The number of alarms that one run sent, the number still to send, and what went wrong."""

    sent: int
    waiting: int
    error: str | None


class Post:
    """One run's sending. A server that is down is not tried again within it, so it holds up no other."""

    def __init__(self, site: Site) -> None:
        site.require_editor()
        with site.read() as db:
            self.setup = read_setup(db, site.folder.name)
            self.recipients = read_recipients(db)
        self.lists = self.recipients.with_mail(self.setup.mail)
        self.writer = Writer(site.folder, self.setup, self.recipients.dashboard)
        self.errors: dict[str, None] = {}
        self._down: dict[Webhook | None, Refusal] = {}  # None is the mail server

    def send(self, addresses: Sequence[str | Webhook], message: Message) -> Iterator[Outcomes]:
        """What came of it at each server in turn."""
        if is_demonstration_mode():
            raise InputError("a demonstration sends nothing.")
        by_server: dict[Webhook | None, dict[str, str | Webhook]] = {}
        for address in addresses:
            by_server.setdefault(None if isinstance(address, str) else address, {})[key_of(address)] = address
        for server, own in by_server.items():
            refused = self._through(server, list(own.values()), message)
            self.errors |= dict.fromkeys(refusal.cause for refusal in refused.values())
            yield {key: refused.get(key) for key in own}

    def _through(self, server: Webhook | None, addresses: list[str | Webhook], message: Message) -> dict[str, Refusal]:
        failure = self._down.get(server)
        if failure is None:
            try:
                if server is None:
                    refused = mail.send(self.setup.mail, list(map(str, addresses)), message)
                    return {key_of(address): refusal for address, refusal in refused.items()}
                from georel_core.site.messages import webhook  # its library is slow to load

                owner = next(each for each in self.lists if each.webhook == server)
                webhook.send(server, webhook.variable_of(owner), message)
                return {}
            except NotTaken as error:
                failure = Refusal(str(error), is_final=False)
                if error.is_down:
                    self._down[server] = failure
        return dict.fromkeys(map(key_of, addresses), failure)

    @property
    def error(self) -> str | None:
        """All that has gone wrong."""
        return "; ".join(self.errors) or None


@contextmanager
def only_sender(site: Site) -> Iterator[None]:
    """Two runs never both send one alarm. The system frees the lock of a run that is killed."""
    lock = FileLock(site.folder / LOCK)
    with explained(site.folder):
        try:
            lock.acquire(_WAIT_SECONDS)
        except Timeout:
            raise InputError("another run has been sending for two minutes.", str(site.folder)) from None
    try:
        yield
    finally:
        lock.release()


def send_new_alarms(site: Site) -> Mailing | None:
    """Send every open alarm to all who are owed it, worst first. None if nobody is to be told of any."""
    if not Post(site).lists:
        return None
    refresh(site)
    sent: set[int] = set()
    with only_sender(site):
        post = Post(site)
        with site.read() as db:
            owed = outbox.due(db, post.setup)
        for alarms, minutes, addresses in _messages(owed):
            for outcomes in post.send(addresses, post.writer.of_alarms(alarms, minutes)):
                with site.write() as db:
                    for alarm in alarms:
                        log(db, alarm.id, minutes, outcomes)
                if None in outcomes.values():
                    sent.update(alarm.id for alarm in alarms)
        with site.write() as db:
            left = outbox.due(db, post.setup)
            _mark_mailed(db, {each.alarm.id for each in left if not each.minutes})
    return Mailing(len(sent), len({each.alarm.id for each in left}), post.error)


def _messages(owed: list[Due]) -> list[tuple[tuple[Alarm, ...], float, list[str | Webhook]]]:
    """One for each level and each analysis, and one for all the silence that an address is owed."""
    by_address: dict[tuple[int | None, float, str | Webhook], list[Alarm]] = {}
    for alarm, address, minutes in owed:
        by_address.setdefault((None if alarm.cause in SILENCE else alarm.id, minutes, address), []).append(alarm)
    messages: dict[tuple[tuple[Alarm, ...], float], list[str | Webhook]] = {}
    for (_, minutes, address), alarms in by_address.items():
        messages.setdefault((tuple(sorted(alarms, key=lambda alarm: alarm.id)), minutes), []).append(address)
    return [(alarms, minutes, addresses) for (alarms, minutes), addresses in messages.items()]


def log(db: Db, alarm: int, minutes: float, outcomes: Outcomes) -> None:
    """An address that is refused for good is given up, but only once someone else has had the alarm."""
    insert = partial(db.execute, "INSERT OR REPLACE INTO deliveries VALUES (?, ?, ?, ?, ?)")
    for address, refusal in outcomes.items():
        if refusal is None:
            insert((alarm, address, minutes, now(db).isoformat(), None))
    query = "SELECT 1 FROM deliveries WHERE alarm = ? AND minutes = ? AND refusal IS NULL"
    if db.execute(query, (alarm, minutes)).fetchone():
        for address, refusal in outcomes.items():
            if refusal is not None and refusal.is_final:
                insert((alarm, address, minutes, now(db).isoformat(), refusal.cause))


def _mark_mailed(db: Db, still_owed: set[int]) -> None:
    started = db.execute(
        "SELECT DISTINCT id FROM alarms JOIN deliveries ON id = alarm WHERE mailed IS NULL AND NOT minutes"
    )
    finished = [(now(db).isoformat(), number) for (number,) in started.fetchall() if number not in still_owed]
    db.executemany("UPDATE alarms SET mailed = ? WHERE id = ?", finished)


def send_test(site: Site, *lists: RecipientList) -> None:
    """Raises ``InputError``, after trying them all, unless every address on the lists has taken it."""
    post = Post(site)
    for each in lists:
        message = post.writer.message("test", "a test", ["This is a test, and no alarm.", f"It went to {each.text}."])
        list(post.send(each.addresses, message))
    if post.error:
        raise InputError(f"the test failed: {post.error}.")
