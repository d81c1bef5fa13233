"""The process of one long run: ``python -m georel_core.analyses.frame.worker FOLDER``."""

import sys
from pathlib import Path

from georel_core.analyses.frame.sampled import run_task
from georel_core.jobs.worker import work_on

if __name__ == "__main__":
    work_on(Path(sys.argv[1]), run_task)
