"""Small files that would cost a great deal. Each is read, or refused, under a cap on memory and on processor time."""

import io
import json
import subprocess
import sys
import zipfile

import pytest
import xlsxwriter

CAPPED = """
import json, resource, sys
from click.testing import CliRunner
from georel_core.cli import main
import pandas, python_calamine, psutil
size = psutil.Process().memory_info().vms + 2**30
resource.setrlimit(resource.RLIMIT_AS, (size, size))
resource.setrlimit(resource.RLIMIT_CPU, (120, 120))
for arguments in json.loads(sys.argv[1]):
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    print(json.dumps([result.exit_code, result.output[:300]]))
"""


def shared_string_workbook():
    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for row in range(2000):
            sheet.write_row(row, 0, ["long"] * 20)
    packed = io.BytesIO()
    with zipfile.ZipFile(data) as source, zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b">long<", b">" + b"x" * 1_000_000 + b"<"))
    return packed.getvalue()


def wide(columns, heading):
    rows = [["Time", *map(heading.format, range(columns))], *([f"2026-01-1{day}", *["1.5"] * columns] for day in "34")]
    return "\n".join(map(",".join, rows)).encode()


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
def test_under_a_cap(tmp_path):
    cases = {
        "shared.xlsx": (shared_string_workbook(), 2, "over the limit"),
        "nested.xml": (b"<?xml version='1.0'?>" + b"<a>" * 100_000 + b"</a>" * 100_000, 2, "limit"),
        "dotted.toml": (b"a" + b".a" * 20_000 + b" = 1\n", 2, "limit"),
        "arrays.toml": (b"a = " + b"[" * 20_000 + b"]" * 20_000, 2, ""),
        "columns.csv": (wide(16_000, "SP{} (mm)"), 0, "SP0"),
        "too many.csv": (wide(17_000, "SP{} (mm)"), 2, "over the limit"),
        "headings.csv": (b"Depth (m),A (mm)\n" * 30_000, 2, "no table of readings"),
    }
    for name, (data, _, _) in cases.items():
        (tmp_path / name).write_bytes(data)
    commands = [["tunnel" if name.endswith(".toml") else "read", str(tmp_path / name)] for name in cases]
    run = subprocess.run(
        [sys.executable, "-c", CAPPED, json.dumps(commands)], capture_output=True, text=True, check=False
    )
    assert run.returncode == 0, run.stderr
    for (name, (_, code, words)), line in zip(cases.items(), run.stdout.splitlines(), strict=True):
        exit_code, output = json.loads(line)
        assert exit_code == code, name
        assert words in output, name
