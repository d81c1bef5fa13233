"""One message by SMTP."""

import os
import smtplib
import ssl
from collections.abc import Sequence
from contextlib import closing, suppress
from email.charset import QP, Charset
from email.header import Header
from email.mime.nonmultipart import MIMENonMultipart
from email.utils import formatdate, make_msgid

from georel_core.site.messages.failures import NotTaken, Refusal
from georel_core.site.messages.wording import Message
from georel_core.site.settings import Mail

PASSWORD_VARIABLE = "GEOREL_MAIL_PASSWORD"
TIMEOUT_SECONDS = 20.0
_TLS_PORT = 465


def send(mail: Mail | None, to: Sequence[str], message: Message) -> dict[str, Refusal]:
    """Gives the recipients that the server turned down. Raises ``NotTaken`` if it took the message for nobody."""
    if mail is None:
        raise NotTaken("no mail server is set", is_down=True)
    try:
        refused = _deliver(mail, to, _as_bytes(message, mail.sender, to))
    except smtplib.SMTPRecipientsRefused as error:
        # After a 421 the server has hung up, so those that it had accepted have no message either.
        refused = {address: error.recipients.get(address, (421, b"")) for address in to}
    except (OSError, UnicodeError) as error:  # smtplib's errors are OSErrors too
        is_down = not isinstance(error, smtplib.SMTPDataError | UnicodeError)
        raise NotTaken(f"the mail server {mail.host}:{mail.port} did not take it: {error}", is_down) from None
    return {
        address: Refusal(f"the mail server refused {address} ({code})", is_final=code >= 500)
        for address, (code, _) in refused.items()
    }


def _as_bytes(message: Message, sender: str, to: Sequence[str]) -> bytes:
    """These classes never decode a header that they are given, so a name such as =?utf-8?q?…?= stays text."""
    charset = Charset("utf-8")
    charset.body_encoding = QP
    mime = MIMENonMultipart("text", "plain")
    mime.set_payload(message.text, charset)
    is_plain = message.subject.isascii() and message.subject.isprintable() and "=?" not in message.subject
    mime["Subject"] = message.subject if is_plain else Header(message.subject, "utf-8", header_name="Subject").encode()
    mime["From"] = sender
    mime["To"] = ", ".join(to)
    mime["Date"] = formatdate(localtime=True)
    mime["Message-ID"] = make_msgid(domain=sender.partition("@")[2])
    return mime.as_bytes(policy=mime.policy.clone(linesep="\r\n"))


def _deliver(mail: Mail, to: Sequence[str], data: bytes) -> dict[str, tuple[int, bytes]]:
    security = "tls" if mail.port == _TLS_PORT else mail.security
    if security == "tls":
        server: smtplib.SMTP = smtplib.SMTP_SSL(
            mail.host, mail.port, timeout=TIMEOUT_SECONDS, context=ssl.create_default_context()
        )
    else:
        server = smtplib.SMTP(mail.host, mail.port, timeout=TIMEOUT_SECONDS)
    with closing(server):
        if security == "starttls":
            server.starttls(context=ssl.create_default_context())
        if mail.user:
            server.login(mail.user, os.environ.get(PASSWORD_VARIABLE, ""))
        refused = server.sendmail(mail.sender, to, data)
        with suppress(OSError):  # the message has been taken, so a failure to disconnect must not send it again
            server.quit()
    return refused
