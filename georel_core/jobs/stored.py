"""The examples' runs, which ship with GeoRel. ``python -m georel_core.jobs.stored [NAME]`` writes them again.

Each file's name holds a hash of the case, the settings and the solver's version, so it never answers for another.
"""

import hashlib
import json
import runpy
from pathlib import Path

from georel_core.base.paths import app_folder
from georel_core.fe import SOLVER_VERSION
from georel_core.jobs.tasks import Request


def stored_file(request: Request) -> Path:
    """Where this request's samples are, if they ship with GeoRel."""
    named = json.dumps([request.fields, request.settings, SOLVER_VERSION], sort_keys=True)
    return app_folder() / "data" / "stored" / f"{request.task}-{hashlib.sha256(named.encode()).hexdigest()[:16]}.npz"


if __name__ == "__main__":
    runpy.run_module("georel_core.analyses.frame.store_examples", run_name="__main__")
