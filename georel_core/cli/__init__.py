"""The ``georel`` command. Heavy packages are imported inside the commands that need them."""

from georel_core.cli.main import main

__all__ = ["main"]
