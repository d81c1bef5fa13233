import smtplib
import socket
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from unittest import mock

import pytest

from georel_core.site.messages import mail, webhook
from georel_core.site.messages.sending import send_new_alarms
from tests.site.conftest import point_file
from tests.site.servers import Hook, Inbox


@pytest.fixture
def inbox(site):
    inbox = Inbox()
    site.add(point_file([1], "测点1"))
    site("levels", "测点1", "--value", 10, "--value", 20, "--action", "Stop digging")
    assert site("notify") == {"mail": None}
    site("mail", *inbox.flags, "--to", "duty@example.org")
    return inbox


def test_each_new_alarm_is_sent_once(site, inbox):
    with inbox.running():
        sent = [site.add(point_file({n: value}, "测点1"))["mail"]["sent"] for n, value in ((1, 12), (2, 13), (3, 25))]
        assert sent == [1, 0, 1]
        assert site("notify")["mail"]["sent"] == 0
    first, second = inbox.messages
    assert first["Subject"] == "site: 测点1 has reached Level 1"
    assert first["To"] == "duty@example.org"
    assert "12.00 mm" in first.get_content()
    assert "Stop digging" in first.get_content()
    assert "Level 2" in second["Subject"]


def test_a_server_that_is_down_or_refuses_loses_no_alarm(site, inbox):
    result = site.add(point_file({1: 12}, "测点1"))
    assert result["added"] == 1
    assert result["mail"]["waiting"] == 1
    assert "127.0.0.1" in result["mail"]["error"]
    with inbox.running():
        inbox.reply = "451 Try later"
        assert site("notify", code=1)["mail"]["waiting"] == 1
        inbox.reply = "250 OK"
        with ThreadPoolExecutor(4) as pool:
            assert sum(mailing.sent for mailing in pool.map(send_new_alarms, [site.store] * 4)) == 1
    assert len(inbox.messages) == 1


def test_it_never_falls_back_to_plain_text(site, inbox):
    site("mail", "--host", "127.0.0.1", "--port", inbox.port, "--from", "a@example.org", "--to", "b@example.org")
    with inbox.running():
        assert "STARTTLS" in site.add(point_file({1: 12}, "测点1"))["mail"]["error"]
    assert inbox.messages == []


def test_a_recipient_refused_for_now_is_tried_again_and_one_refused_for_good_is_not(site, inbox):
    site("recipients", "Others", "--to", "busy@example.org", "--to", "gone@example.org")
    inbox.refusals = {"busy@example.org": "450 Greylisted", "gone@example.org": "550 No such user"}
    with inbox.running():
        mailing = site.add(point_file({1: 12}, "测点1"))["mail"]
        assert mailing["waiting"] == 1
        assert "gone@example.org (550)" in mailing["error"]
        inbox.refusals = {}
        assert site("notify")["mail"] == {"sent": 1, "waiting": 0, "error": None}
    assert [who for who, _ in inbox.delivered] == ["duty", "busy"]


def test_an_alarm_that_nobody_has_had_keeps_waiting(site, inbox):
    inbox.refusals = {"duty@example.org": "550 No such user"}
    with inbox.running():
        site.add(point_file({1: 12}, "测点1"))
        assert site("notify", code=1)["mail"]["waiting"] == 1
    assert site("status")["unsent_alarms"] == 1


def test_port_465_is_tls_from_the_start(site, inbox):
    site("mail", "--host", "127.0.0.1", "--port", 465, "--from", "a@example.org", "--to", "b@example.org")
    with mock.patch.object(smtplib, "SMTP_SSL") as secure, mock.patch.object(smtplib, "SMTP") as plain:
        secure.return_value.sendmail.return_value = {}
        assert site.add(point_file({1: 12}, "测点1"))["mail"]["sent"] == 1
    plain.assert_not_called()
    secure.return_value.starttls.assert_not_called()


def test_a_name_like_an_encoded_word_stays_text(site, inbox):
    name = "=?utf-8?q?P=0D=0ABcc:_other@example.org?="
    site("rename", "测点1", name)
    with inbox.running():
        site.add(point_file({1: 12}, "测点1"))
    (message,) = inbox.messages
    assert message["Bcc"] is None
    assert message["Subject"] == f"site: {name} has reached Level 1"


def test_lists_by_level_and_group_and_the_next_list(site, inbox, clock):
    site.register("name,group\nA,North\nB,South\n")
    site.triggers("target,level,size\nNorth,Amber,10\nNorth,Red,20\nSouth,Amber,10\n")
    site("mail", *inbox.flags)
    site("recipients", "North", "--to", "north@example.org", "--group", "North", "--dashboard", "https://g.example.org")
    site("recipients", "Chiefs", "--to", "chief@example.org", "--from-level", 2)
    site("recipients", "Next", "--to", "next@example.org", "--to", "north@example.org", "--after-minutes", 30)
    with inbox.running():
        site.add(point_file({1: 12}, "A"))
        site.add(point_file({1: 12}, "B"))
        site.add(point_file({2: 25}, "A"))
        for alarm in site.alarms():
            if alarm["name"] == "A":
                site("acknowledge", alarm["id"], "--comment", "Seen")
        for minutes in (29, 2, 60):
            clock.advance(timedelta(minutes=minutes))
            site("notify")
    assert sorted(inbox.delivered) == [
        ("chief", "site: A has reached Red"),
        ("next", "site: not acknowledged: B has reached Amber"),
        ("north", "site: A has reached Amber"),
        ("north", "site: A has reached Red"),
        ("north", "site: not acknowledged: B has reached Amber"),
    ]
    assert "https://g.example.org/points?site=opened&instrument=A" in inbox.messages[0].get_content()


@pytest.fixture
def hook(site):
    site.add(point_file([1], "<!channel> *P*"))
    site("levels", "<!channel> *P*", "--value", 10, "--action", "Stop digging")
    return Hook()


def test_each_form_of_webhook(site, hook):
    for form in ("json", "slack", "teams"):
        site("recipients", form, "--webhook", f"{hook.url}/{form}", "--form", form)
    with hook.running():
        site.add(point_file({1: 12}, "<!channel> *P*"))
        bodies = {path.rpartition("/")[2]: body for path, body in hook.posts}
        site("notify", "--test", "slack")
    (alarm,) = bodies["json"]["alarms"]
    assert (alarm["value"], alarm["level"], alarm["action"]) == (12, 1, "Stop digging")
    assert bodies["slack"]["text"] == "site: &lt;!channel&gt; *P* has reached Level 1"
    assert [block["text"]["type"] for block in bodies["slack"]["blocks"][:2]] == ["plain_text"] * 2
    card = bodies["teams"]["attachments"][0]["content"]
    assert {block["inlines"][0]["type"] for block in card["body"]} == {"TextRun"}
    assert hook.posts[-1][1]["text"] == "site: a test"
    assert b"very-secret" not in site.store.path.read_bytes()


def test_a_webhook_that_is_down_slow_or_redirects_loses_no_alarm(site, hook, monkeypatch):
    monkeypatch.setattr(webhook, "TIMEOUT_SECONDS", 0.3)
    site("recipients", "Chat", "--webhook", hook.url)
    errors = [site.add(point_file({1: 12}, "<!channel> *P*"))["mail"]["error"]]
    with hook.running():
        for hook.code, hook.seconds in ((200, 1), (307, 0), (500, 0)):
            errors.append(site("notify", code=1)["mail"]["error"])
        hook.code = 202
        monkeypatch.setattr(webhook, "TIMEOUT_SECONDS", 15)
        assert site("notify")["mail"] == {"sent": 1, "waiting": 0, "error": None}
    assert [path for path, _ in hook.posts] == ["/very-secret"] * 4
    assert "not followed" in errors[2]
    assert "very-secret" not in " ".join(errors)


def test_a_mail_server_that_never_answers_holds_up_no_webhook(site, hook, monkeypatch):
    monkeypatch.setattr(mail, "TIMEOUT_SECONDS", 0.3)
    site("recipients", "Chat", "--webhook", hook.url, "--to", "duty@example.org")
    with socket.create_server(("127.0.0.1", 0)) as mute, hook.running():
        site("mail", "--host", "127.0.0.1", "--port", mute.getsockname()[1], "--from", "georel@example.org")
        assert site.add(point_file({1: 12}, "<!channel> *P*"))["mail"]["waiting"] == 1
        site("notify", code=1)
    assert len(hook.posts) == 1
