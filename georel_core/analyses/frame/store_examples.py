"""Write the examples' stored runs again: those of the analyses that are named, or all."""

import sys
import time

from georel_core.analyses.frame import registry
from georel_core.analyses.frame.sampled import SampledAnalysis, run_task
from georel_core.base.packing import pack
from georel_core.base.paths import write_file
from georel_core.jobs.running import run_here
from georel_core.jobs.stored import stored_file


def store(name: str) -> None:
    """Make one analysis's runs, and remove those that no longer answer for any of its examples."""
    analysis = registry.find(name)
    if not issubclass(analysis, SampledAnalysis):
        return
    files = set()
    for label, request in analysis.stored_requests().items():
        start = time.monotonic()
        file = stored_file(request)
        write_file(file, pack(run_here(request, run_task, lambda share, seconds: None)))
        files.add(file)
        print(f"{label}: {file.name} in {time.monotonic() - start:.0f} s", flush=True)
    for folder in {file.parent for file in files}:
        for old in set(folder.glob(f"{analysis.task}-*.npz")) - files:
            old.unlink()


if __name__ == "__main__":
    for wanted in sys.argv[1:] or registry.names():
        store(wanted)
