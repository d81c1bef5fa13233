"""A relay on this machine, through which a test's server sees a visitor from another address."""

import socket
import socketserver
import threading
from contextlib import contextmanager, suppress

OTHER_ADDRESS = "127.0.0.2"


def has_other_address():
    try:
        with socket.socket() as probe:
            probe.bind((OTHER_ADDRESS, 0))
    except OSError:
        return False
    return True


def _copy(source, target):
    with suppress(OSError):
        while data := source.recv(65536):
            target.sendall(data)
        target.shutdown(socket.SHUT_WR)


@contextmanager
def relay(server, source):
    """Yields a URL. The bytes pass unchanged, so only the ``source`` address tells the visitor apart."""

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            with socket.create_connection(("127.0.0.1", server.port), source_address=(source, 0)) as onward:
                threading.Thread(target=_copy, args=(self.request, onward), daemon=True).start()
                _copy(onward, self.request)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as listening:
        listening.daemon_threads = True
        threading.Thread(target=listening.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{listening.server_address[1]}"
        finally:
            listening.shutdown()
