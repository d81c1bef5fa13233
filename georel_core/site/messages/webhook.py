"""One message by webhook. Whoever has its address can post, so that is kept out of the site, its backups and logs."""

import html
import os
import re
import uuid
from pathlib import Path
from typing import Any

import httpx
from pydantic_core import to_json

from georel_core.base.errors import InputError
from georel_core.base.paths import home
from georel_core.site.database import Site, explained
from georel_core.site.messages.failures import NotTaken
from georel_core.site.messages.recipients import Form, RecipientList, Webhook
from georel_core.site.messages.wording import Message

TIMEOUT_SECONDS = 15.0
_SLACK_CHARACTERS = 3000  # in one section
_TEAMS_CHARACTERS = 6000  # which stay under its 28 KB in any script


def keep_address(site: Site, address: str, form: Form) -> Webhook:
    """Put it in GeoRel's own folder, where only this user can read it."""
    site.require_editor()
    url = _checked(address)
    webhook = Webhook.checked(secret=uuid.uuid4().hex, host=url.host, form=form)
    file = _file_of(webhook)
    with explained(file.parent):
        file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        file.touch(mode=0o600)
        file.write_text(str(url), encoding="utf-8")
    return webhook


def variable_of(recipients: RecipientList) -> str:
    """The environment variable that gives a list's address where its file is not at hand."""
    return "GEOREL_WEBHOOK_" + re.sub(r"[^A-Z0-9]+", "_", recipients.name.upper())


def send(webhook: Webhook, variable: str, message: Message) -> None:
    """Raises ``NotTaken`` for any answer but a 2xx. A redirect is not followed."""
    which = f"the webhook at {webhook.host}"
    try:
        file = _file_of(webhook)
        url = _checked(os.environ.get(variable) or file.read_text(encoding="utf-8"))
    except (OSError, InputError):
        raise NotTaken(f"the address of {which} is not at hand. Enter it again, or set {variable}", True) from None
    content = to_json(_BODIES[webhook.form](message))
    headers = {"Content-Type": "application/json"}
    try:
        with httpx.stream(
            "POST", url, content=content, headers=headers, timeout=TIMEOUT_SECONDS, follow_redirects=False
        ) as response:
            code = response.status_code
    except (httpx.HTTPError, OSError, UnicodeError) as error:
        raise NotTaken(f"{which} did not answer ({type(error).__name__})", is_down=True) from None
    if not response.is_success:
        redirect = ", a redirect, which is not followed" if response.is_redirect else ""
        raise NotTaken(f"{which} answered {code}{redirect}", is_down=code not in (400, 413, 422))


def _file_of(webhook: Webhook) -> Path:
    return home() / "webhooks" / webhook.secret


def _checked(address: str) -> httpx.URL:
    try:
        url = httpx.URL(address.strip())
        if url.scheme in ("http", "https") and url.host and (url.port or 0) < 2**16:
            return url
    except (httpx.InvalidURL, UnicodeError):
        pass
    raise InputError("a webhook's address starts with https://, and names a host.")


def _json(message: Message) -> dict[str, Any]:
    fields = ("kind", "site", "subject", "text", "link", "alarms")
    return {name: getattr(message, name) for name in fields}


def _slack(message: Message) -> dict[str, Any]:
    """Block Kit. Plain text is never taken for markup, and the fallback has &, < and > escaped."""
    sections = [
        {"type": "section", "text": {"type": "plain_text", "text": _cut(text, _SLACK_CHARACTERS), "emoji": False}}
        for text in (message.subject, "\n".join(message.paragraphs))
    ]
    link = {"type": "mrkdwn", "text": f"<{html.escape(message.link, quote=False)}|Open in GeoRel>"}
    blocks = [*sections, {"type": "section", "text": link}]
    return {"text": html.escape(message.subject, quote=False), "mrkdwn": False, "blocks": blocks}


def _teams(message: Message) -> dict[str, Any]:
    """An Adaptive Card for a Teams workflow. A TextRun, unlike a TextBlock, takes no Markdown."""
    text = _cut("\n".join(message.paragraphs), _TEAMS_CHARACTERS)
    runs = [{"text": message.subject, "weight": "Bolder"}, *({"text": line} for line in text.splitlines()[:60])]
    card = {
        "$schema": "http://adaptivecards.io/schemas/adaptive-card.json",
        "type": "AdaptiveCard",
        "version": "1.2",
        "body": [{"type": "RichTextBlock", "inlines": [{"type": "TextRun", **run}]} for run in runs],
        "actions": [{"type": "Action.OpenUrl", "title": "Open in GeoRel", "url": message.link}],
    }
    attachment = {"contentType": "application/vnd.microsoft.card.adaptive", "contentUrl": None, "content": card}
    return {"type": "message", "attachments": [attachment]}


def _cut(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


_BODIES = {"json": _json, "slack": _slack, "teams": _teams}
