"""The examples' runs, which ship with GeoRel. ``python -m georel_core.jobs.stored [TASK]`` writes them again.

Each file's name holds a hash of the case, the settings and the solver's version, so it never answers for another.
"""

import hashlib
import json
import sys
import time
from functools import cache
from pathlib import Path
from typing import Any

from georel_core.base.packing import pack, unpack
from georel_core.base.paths import app_folder, replacing
from georel_core.fe import SOLVER_VERSION
from georel_core.jobs.tasks import Request
from georel_core.readers.cases import example_case

LABEL = "These are stored runs of the example, which ship with GeoRel."


def _file(request: Request) -> Path:
    named = json.dumps([request.fields, request.settings, SOLVER_VERSION], sort_keys=True)
    return app_folder() / "data" / "stored" / f"{request.task}-{hashlib.sha256(named.encode()).hexdigest()[:16]}.npz"


def stored_result(request: Request) -> Any:
    """None if there is none."""
    return _read(request.result_type, file) if (file := _file(request)).is_file() else None


@cache
def _read(kind: type, file: Path) -> Any:
    return unpack(kind, file.read_bytes())


def examples(task: str) -> dict[str, Request]:
    if task == "excavation":
        from georel_core.models.excavation.case import ExcavationCase

        return {"Taipei": Request.of(task, example_case(ExcavationCase, task).mechanics, samples=2000, seed=0)}
    if task == "buildings":
        from georel_core.models.buildings.case import BuildingsCase

        return {"Two buildings": Request.of(task, example_case(BuildingsCase, task), samples=2560, seed=0)}
    from georel_core.models.back_analysis.case import BackAnalysisCase

    case, found = example_case(BackAnalysisCase, task), {}
    for mm, error, cov in ((100, 2, 0.1), (100, 1, 0.1), (100, 1, 0.2), (20, 2, 0.1), (20, 1, 0.1)):
        tunnel = case.tunnel.but(relaxation={"dist": "beta", "mean": 0.5, "cov": cov})
        varied = case.but(tunnel=tunnel, readings=[{"value_mm": mm, "error_mm": error}])
        name = f"{mm} ± {error} mm, relaxation ± {100 * cov:.0f} %"
        found[name] = Request.of(task, varied, samples=1000, seed=0)
    return found


def _write(task: str) -> None:
    from georel_core.jobs.running import run_here

    files = set()
    for name, request in examples(task).items():
        start = time.monotonic()
        files.add(file := _file(request))
        file.parent.mkdir(exist_ok=True)
        data = pack(run_here(request, lambda share, seconds: None))
        with replacing(file) as partial:
            partial.write_bytes(data)
        print(f"{name}: {file.name} in {time.monotonic() - start:.0f} s", flush=True)
    for old in set(file.parent.glob(f"{task}-*.npz")) - files:
        old.unlink()


if __name__ == "__main__":
    for wanted in sys.argv[1:] or ("buildings", "excavation", "back-analysis"):
        _write(wanted)
