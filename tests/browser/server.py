"""Start and stop the dashboard as a user would."""

import os
import socket
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


class Server:
    """``installed`` names a ``georel`` command to test in place of this checkout."""

    def __init__(self, folder, installed=None, flags=()):
        self.folder = Path(folder)
        self.installed = installed
        self.flags = flags
        with socket.socket() as free:
            free.bind(("127.0.0.1", 0))
            self.port = free.getsockname()[1]
        self.url = f"http://127.0.0.1:{self.port}"

    def start(self, *flags):
        command = [self.installed] if self.installed else [sys.executable, "-m", "georel_core"]
        command += ["--no-browser", "--port", str(self.port), *self.flags, *flags]
        environment = {
            **os.environ,
            "GEOREL_HOME": str(self.folder / "home"),
            "PYTHONPATH": "" if self.installed else str(ROOT),
        }
        with (self.folder / "server.log").open("ab") as log:
            self.process = subprocess.Popen(command, cwd=self.folder, env=environment, stdout=log, stderr=log)
        deadline = time.monotonic() + 90
        while time.monotonic() < deadline and self.process.poll() is None:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", self.port)) == 0:
                    return self
            time.sleep(0.1)
        self.stop()
        raise RuntimeError(f"the dashboard did not start:\n{self.log}")

    def stop(self):
        self.process.kill()
        self.process.wait()

    @property
    def log(self):
        return (self.folder / "server.log").read_text(errors="replace")

    __enter__ = start

    def __exit__(self, *_):
        self.stop()
