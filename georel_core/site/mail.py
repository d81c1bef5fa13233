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
from georel_core.site.status import refresh

PASSWORD_VARIABLE = "GEOREL_MAIL_PASSWORD"
_TIMEOUT_SECONDS = 20
_CLAIM = timedelta(minutes=10)  # after which a sender is taken to have died


@dataclass(frozen=True)
class Mailing:
    sent: int
    waiting: int
    error: str | None


def send_new_alarms(site: Site) -> Mailing | None:
    """None if mail is off. An alarm that could not be sent waits for the next run."""
    setup = refresh(site)[0]
    if (mail := setup.mail) is None:
        return None
    sent, error = 0, None
    while alarm := _claim(site):
        try:
            refused = _send(mail, _message(alarm, mail, setup.details))
        except (OSError, UnicodeError) as failure:  # smtplib's errors are OSErrors too
            error = f"the mail server {mail.host}:{mail.port} did not take the alarm: {failure}"
            _mark(site, alarm, mailed=False)
            break
        _mark(site, alarm, mailed=True)
        sent, error = sent + 1, f"the mail server refused {', '.join(refused)}" if refused else error
    with site.read() as db:
        return Mailing(sent, sum(map(_is_new, read_alarms(db))), error)


def _is_new(alarm: Alarm) -> bool:
    return not alarm.mailed and not alarm.closed


def _claim(site: Site) -> Alarm | None:
    """Take the worst unsent alarm, so that two runs at once never both send it."""
    with site.write() as db:
        free = (a for a in read_alarms(db) if _is_new(a) and not (a.mail_claimed and now() - a.mail_claimed < _CLAIM))
        if alarm := next(free, None):
            db.execute("UPDATE alarms SET mail_claimed = ? WHERE id = ?", (now().isoformat(), alarm.id))
    return alarm


def _mark(site: Site, alarm: Alarm, mailed: bool) -> None:
    with site.write() as db:
        time = now().isoformat() if mailed else None
        db.execute("UPDATE alarms SET mail_claimed = NULL, mailed = ? WHERE id = ?", (time, alarm.id))


def _message(alarm: Alarm, mail: Mail, details: Details) -> EmailMessage:
    message = EmailMessage()
    message["Subject"] = " ".join(f"{details.name}: {alarm.name} has reached {alarm.level_name}".split())
    message["From"], message["To"] = mail.sender, ", ".join(mail.recipients)
    message["Date"] = formatdate(localtime=True)
    message["Message-ID"] = make_msgid(domain=mail.sender.partition("@")[2])
    lines = [alarm.text, f"Required action: {alarm.action or 'none stated'}", f"This is GeoRel alarm {alarm.id}."]
    message.set_content("\n\n".join(lines + ["The data are synthetic."] * details.synthetic), cte="quoted-printable")
    return message


def _send(mail: Mail, message: EmailMessage) -> list[str]:
    """Returns any recipients that the server turned down while taking the others."""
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
        with suppress(OSError):  # the message has been taken, so a rough goodbye is no reason to send it again
            server.quit()
    return list(refused)
