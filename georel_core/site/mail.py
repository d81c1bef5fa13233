"""Send each new alarm once, where a mail server has been set up."""

import os
import smtplib
import ssl
from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import timedelta
from email.message import EmailMessage
from email.utils import formatdate, make_msgid

from georel_core.site.alarms import Alarm, read_alarms
from georel_core.site.database import Site, now
from georel_core.site.settings import Details, Mail
from georel_core.site.setup import documents
from georel_core.site.summaries import refresh

PASSWORD_VARIABLE = "GEOREL_MAIL_PASSWORD"
_TIMEOUT_SECONDS = 20
_CLAIM_LASTS = timedelta(minutes=10)  # after which a sender is taken to have died


@dataclass(frozen=True)
class Mailing:
    """The number of alarms that one run sent, the number still to send, and the last thing that went wrong."""

    sent: int
    waiting: int
    error: str | None


def send_new_alarms(site: Site) -> Mailing | None:
    """Mail every open alarm that has not been mailed, worst first. None if mail is off.

    The run stops at the first alarm that cannot be sent, which waits with the rest for the next run.
    """
    with site.read() as db:
        mail = documents(db, Mail).get("")
    if mail is None:
        return None
    setup, _ = refresh(site)
    sent = 0
    error = None
    while True:
        alarm = _claim_next(site)
        if alarm is None:
            break
        try:
            refused = _send(mail, _message(alarm, mail, setup.details))
        except (OSError, UnicodeError) as failure:  # smtplib's errors are OSErrors too
            error = f"the mail server {mail.host}:{mail.port} did not take the alarm: {failure}"
            _release(site, alarm, mailed=False)
            break
        _release(site, alarm, mailed=True)
        sent += 1
        if refused:
            error = f"the mail server refused {', '.join(refused)}"
    with site.read() as db:
        waiting = sum(_is_unsent(alarm) for alarm in read_alarms(db))
    return Mailing(sent, waiting, error)


def _is_unsent(alarm: Alarm) -> bool:
    return not alarm.mailed and not alarm.closed


def _is_claimed(alarm: Alarm) -> bool:
    return alarm.mail_claimed is not None and now() - alarm.mail_claimed < _CLAIM_LASTS


def _claim_next(site: Site) -> Alarm | None:
    """Take the worst unsent alarm, so that two runs at once never both send it."""
    with site.write() as db:
        for alarm in read_alarms(db):
            if _is_unsent(alarm) and not _is_claimed(alarm):
                db.execute("UPDATE alarms SET mail_claimed = ? WHERE id = ?", (now().isoformat(), alarm.id))
                return alarm
    return None


def _release(site: Site, alarm: Alarm, mailed: bool) -> None:
    """Give up the claim on an alarm, and record whether it was mailed."""
    with site.write() as db:
        time = now().isoformat() if mailed else None
        db.execute("UPDATE alarms SET mail_claimed = NULL, mailed = ? WHERE id = ?", (time, alarm.id))


def _message(alarm: Alarm, mail: Mail, details: Details) -> EmailMessage:
    message = EmailMessage()
    message["Subject"] = " ".join(f"{details.name}: {alarm.name} has reached {alarm.level_name}".split())
    message["From"] = mail.sender
    message["To"] = ", ".join(mail.recipients)
    message["Date"] = formatdate(localtime=True)
    message["Message-ID"] = make_msgid(domain=mail.sender.partition("@")[2])
    lines = [alarm.text, f"Required action: {alarm.action or 'none stated'}", f"This is GeoRel alarm {alarm.id}."]
    if details.synthetic:
        lines.append("The data are synthetic.")
    message.set_content("\n\n".join(lines), cte="quoted-printable")
    return message


def _send(mail: Mail, message: EmailMessage) -> list[str]:
    """Send a message, and give any recipients that the server turned down while taking the others."""
    if mail.security == "tls":
        server: smtplib.SMTP = smtplib.SMTP_SSL(
            mail.host, mail.port, timeout=_TIMEOUT_SECONDS, context=ssl.create_default_context()
        )
    else:
        server = smtplib.SMTP(mail.host, mail.port, timeout=_TIMEOUT_SECONDS)
    with closing(server):
        if mail.security == "starttls":
            server.starttls(context=ssl.create_default_context())
        if mail.user:
            server.login(mail.user, os.environ.get(PASSWORD_VARIABLE, ""))
        refused = server.send_message(message)
        with suppress(OSError):  # the message has been taken, so a failure to disconnect must not send it again
            server.quit()
    return list(refused)
