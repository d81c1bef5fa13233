"""A mail server and a webhook on this machine, which can be down, slow or refusing."""

import email
import email.policy
import json
import socket
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller


def free_port():
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        return free.getsockname()[1]


class Inbox:
    """``refusals`` gives the reply to some recipients. ``delivered`` has each recipient with each subject."""

    reply = "250 OK"

    def __init__(self):
        self.messages = []
        self.delivered = []
        self.refusals = {}
        self.port = free_port()
        self.flags = ("--host", "127.0.0.1", "--port", self.port, "--security", "none", "--from", "georel@example.org")

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address not in self.refusals:
            envelope.rcpt_tos.append(address)
        return self.refusals.get(address, "250 OK")

    async def handle_DATA(self, server, session, envelope):
        if self.reply.startswith("250"):
            message = email.message_from_bytes(envelope.content, policy=email.policy.default)
            self.messages.append(message)
            self.delivered += [(address.partition("@")[0], message["Subject"]) for address in envelope.rcpt_tos]
        return self.reply

    @contextmanager
    def running(self):
        controller = Controller(self, hostname="127.0.0.1", port=self.port, server_hostname="localhost")
        controller.start()
        try:
            yield
        finally:
            controller.stop()


class Hook:
    code = 200
    seconds = 0

    def __init__(self):
        self.posts = []
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}/very-secret"

    @contextmanager
    def running(self):
        hook = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                hook.posts.append((self.path, json.loads(self.rfile.read(int(self.headers["Content-Length"])))))
                time.sleep(hook.seconds)
                self.send_response(hook.code)
                self.send_header("Location", "/elsewhere")
                self.end_headers()

            def log_message(self, *_):
                pass

        with ThreadingHTTPServer(("127.0.0.1", self.port), Handler) as server:
            threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
            try:
                yield
            finally:
                server.shutdown()
