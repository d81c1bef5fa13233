"""The readers against those of a release, on synthetic files: ``python benchmarks/readers.py [COMMIT]``."""

import io
import json
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path[0] = str(ROOT)  # so that it also runs as a script

import numpy as np
import pandas as pd

from benchmarks.common import machine, verdict
from benchmarks.wall import write
from tests.helpers import SHAPES, day, raw_file, raw_rows

RELEASE = "e9b0a21"
TIMED = """
import json, sys, timeit
from pathlib import Path
import numpy as np
from georel_core.readers import read_files
results = {}
for folder in sorted(Path(sys.argv[1]).iterdir()):
    files = sorted(folder.iterdir())
    read = read_files(files)
    total = sum(np.nansum(s.value) for s in read.series) + sum(s.a_mm.sum() for c in read.casings for s in c.surveys)
    results[folder.name] = min(timeit.repeat(lambda: read_files(files), number=1, repeat=5)), float(total)
print(json.dumps(results))
"""


def write_files(folder: Path) -> None:
    rng = np.random.default_rng(0)

    def place(case: str) -> Path:
        (folder / case).mkdir()
        return folder / case

    write(place("365 surveys in one table"), 365)
    raw = place("200 raw surveys of 10 casings, a file each")
    for number in range(200):
        rows = raw_rows(number / 200 * SHAPES["bulge"], bias=5 * (number % 10))
        (raw / f"{number:03}.csv").write_text(raw_file(rows, day(number // 10), f"IN-{number % 10}"))
    for case, rows, heading, columns in (
        ("a logger of 200,000 rows", 200_000, "PZ{} (kPa)", 1),
        ("300 points on 200 days", 200, "SP{} (mm)", 300),
        ("a chain of 20 sensors, 2,000 rows", 2000, "Displacement A {} m (mm)", 20),
    ):
        times = pd.date_range("2020-01-01", periods=rows, freq="h", name="Time")
        headings = [heading.format(number + 1) for number in range(columns)]
        table = pd.DataFrame(rng.normal(5, 0.1, (rows, columns)).round(3), times, headings)
        table.to_csv(place(case) / "readings.csv")


def main() -> int:
    print(machine())
    with tempfile.TemporaryDirectory() as temporary:
        files = Path(temporary, "files")
        files.mkdir()
        write_files(files)
        commit = sys.argv[1] if len(sys.argv) > 1 else RELEASE
        archive = subprocess.check_output(["git", "archive", commit, "georel_core"], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
            tar.extractall(temporary, filter="data")
        released, present = (
            json.loads(subprocess.check_output([sys.executable, "-c", TIMED, files], cwd=code))
            for code in (temporary, ROOT)
        )
    met = []
    for case, (seconds, total) in present.items():
        ratio = seconds / released[case][0]
        is_same = np.isclose(total, released[case][1])
        measured = f"{ratio:.2f} ({seconds:.2f} s)" if is_same else "other values"
        met.append(verdict(f"Time against the release: {case}", measured, "1 or less", is_same and ratio <= 1))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
