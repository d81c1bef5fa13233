import email
import email.policy
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from aiosmtpd.controller import Controller

from georel_core.site.mail import send_new_alarms
from tests.site.conftest import point_file


class Inbox:
    reply = "250 OK"

    def __init__(self):
        self.messages = []
        with socket.socket() as free:
            free.bind(("127.0.0.1", 0))
            self.port = free.getsockname()[1]

    async def handle_DATA(self, server, session, envelope):
        if self.reply.startswith("250"):
            self.messages.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return self.reply

    @contextmanager
    def running(self):
        controller = Controller(self, hostname="127.0.0.1", port=self.port, server_hostname="localhost")
        controller.start()
        try:
            yield
        finally:
            controller.stop()


@pytest.fixture
def inbox(site):
    inbox = Inbox()
    site.add(point_file([1], "测点1"))
    site("levels", "测点1", "--value", 10, "--value", 20, "--action", "Stop digging")
    assert site("notify") == {"mail": None}
    server = "--host", "127.0.0.1", "--port", inbox.port, "--security", "none"
    site("mail", *server, "--from", "georel@example.org", "--to", "duty@example.org")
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
