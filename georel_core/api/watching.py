"""The watcher: it imports what is new, raises the alarms of silence and of analyses, and sends what waits."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from logging.handlers import RotatingFileHandler
from pathlib import Path

from georel_core.analyses.frame.following import analysis_rows
from georel_core.base.errors import InputError
from georel_core.base.text import count, printable
from georel_core.site import heartbeat, inbox, silence
from georel_core.site.database import LOGS, Site, explained
from georel_core.site.incoming import Outcome, storable
from georel_core.site.kept import AnalysisRow
from georel_core.site.messages import digest
from georel_core.site.messages.sending import Mailing, send_new_alarms
from georel_core.site.status import Status

_LOG_BYTES = 2**20
_LOGS_KEPT = 5
_DISTRESS_EVERY_SECONDS = 3600
_log = logging.getLogger("georel.watch")


@dataclass
class Round:
    """What one pass did. ``failures`` are of the watcher's own steps."""

    outcomes: list[Outcome] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    mailing: Mailing | None = None
    failures: list[str] = field(default_factory=list)

    @property
    def went_wrong(self) -> bool:
        """Whether an alarm may not have reached someone."""
        return bool(self.failures or (self.mailing and (self.mailing.error or self.mailing.waiting)))


class Watcher:
    """Of one folder, for one site. ``every_seconds`` is the interval between its rounds, if that is known."""

    def __init__(self, site: Site, folder: Path, every_seconds: float | None = None) -> None:
        self._site = site
        self._folder = folder.absolute()
        self._name = storable(str(self._folder))
        self._every_seconds = every_seconds
        self._said: set[str] = set()
        self._distress_sent: float | None = None

    def once(self) -> Round:
        """No step that fails stops those after it."""
        site = self._site
        done = Round()
        instruments: list[Status] = []
        analyses: list[AnalysisRow] = []
        is_away = True
        with suppress(OSError):  # a share that has gone may answer with any error
            is_away = not self._folder.is_dir()
        if is_away:
            done.notes.append(f"The folder {self._name} is not there.")
        else:
            with _step(done, "Importing"):
                done.outcomes, done.skipped, done.notes = inbox.collect(site, self._folder)
        with _step(done, "Looking for silence"):
            instruments = silence.raise_alarms(site)
            done.notes += filter(None, [digest.unwatched_text(instruments)])
        with _step(done, "Recording the run"), site.write() as db:
            heartbeat.beat(db, self._name, self._every_seconds, is_away)
        self._send(done)  # before the analyses, which may take minutes
        with _step(done, "Following the kept analyses"):
            analyses = analysis_rows(site)
        if analyses and not (done.mailing and done.mailing.error):
            self._send(done)
        with _step(done, "Sending the digest"):
            errors = [done.mailing.error if done.mailing else None, digest.send_digest(site, instruments, analyses)]
            with site.write() as db:
                heartbeat.note_error(
                    db, self._name, "; ".join(dict.fromkeys(filter(None, [*errors, *done.failures]))) or None
                )
        self._send_distress(done.failures)
        self._write_log(done)
        return done

    def forever(self) -> None:
        """Until it is stopped."""
        while True:
            self.once()
            time.sleep(self._every_seconds or 0)

    def _send(self, done: Round) -> None:
        with _step(done, "Sending"):
            earlier = done.mailing.sent if done.mailing else 0
            mailing = send_new_alarms(self._site)
            if mailing is None:
                done.notes.append("Nobody is told of alarms: no mail or webhook is set up.")
            else:
                done.mailing = Mailing(earlier + mailing.sent, mailing.waiting, mailing.error)

    def _send_distress(self, failures: list[str]) -> None:
        last = self._distress_sent
        if failures and (last is None or time.monotonic() - last > _DISTRESS_EVERY_SECONDS):
            self._distress_sent = time.monotonic()
            with _step(Round(), "Saying so"):
                digest.send_distress(self._site, failures[0])

    def _write_log(self, done: Round) -> None:
        """What lasts from round to round is logged when it starts."""
        lasting = [*done.notes, *(f"{file} is still being written." for file in done.skipped)]
        lasting += [f"Not imported: {outcome.stop}" for outcome in done.outcomes if outcome.stop]
        lines = [line for line in dict.fromkeys(lasting) if line not in self._said]
        self._said = set(lasting)
        for outcome in done.outcomes:
            if outcome.stop is None:
                lines += [f"{outcome.file}: {outcome.added:,} added.", *outcome.warnings]
                lines += [str(outcome.held)] if outcome.held else []
        if done.mailing and (done.mailing.sent or done.mailing.error):
            sent = f"{count(done.mailing.sent, 'alarm')} sent, {done.mailing.waiting} waiting."
            lines.append(f"{sent} {done.mailing.error or ''}".strip())
        for line in lines:
            _log.info(printable(line))


@contextmanager
def _step(done: Round, doing: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # noqa: BLE001
        done.failures.append(f"{doing} failed: {error}")
        _log.error(printable(done.failures[-1]), exc_info=not isinstance(error, InputError))


@contextmanager
def logging_to(site: Site) -> Iterator[Path]:
    """Within this, the watcher writes a rotating log in the site's folder."""
    file = site.folder / LOGS / "watch.log"
    with explained(file):
        file.parent.mkdir(exist_ok=True)
        handler = RotatingFileHandler(file, maxBytes=_LOG_BYTES, backupCount=_LOGS_KEPT, encoding="utf-8")
    handler.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
    _log.addHandler(handler)
    _log.setLevel(logging.INFO)
    _log.propagate = False
    try:
        _log.info("Started.")
        yield file
    finally:
        _log.removeHandler(handler)
        with suppress(OSError):
            handler.close()
