"""``python -m georel_core`` is the ``georel`` command."""

from georel_core.cli import main

main()
