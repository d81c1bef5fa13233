"""Run GeoRel from a clone, with nothing installed but Python 3.11 or later.

    python run.py              open the dashboard
    python run.py test         run the tests; further arguments go to pytest
    python run.py wall ...     any other georel command

The first run makes the environment in .venv, which needs the internet. Later runs do not.
"""

import hashlib
import os
import platform
import subprocess
import sys
import sysconfig
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def packages(requirements: Path) -> list[str]:
    """What pip is given. Numba and cryptography have dropped Intel Macs, which take the last versions that have not."""
    if (sys.platform, platform.machine()) != ("darwin", "x86_64"):
        return ["-r", str(requirements)]
    import tomllib

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extra = project["optional-dependencies"]["dev"] if requirements.stem.endswith("dev") else []
    return ["--prefer-binary", "--only-binary", "numba,llvmlite,cryptography", *project["dependencies"], *extra]


def install(requirements: Path) -> None:
    """Install a list of packages, unless this very list is in the environment already."""
    stamp = VENV / f"{requirements.stem}.sha256"
    wanted = hashlib.sha256(requirements.read_bytes()).hexdigest()
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Installing {requirements.name} into {VENV}. This happens once.", file=sys.stderr)
    steps = [[str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check", *packages(requirements)]]
    if not (PYTHON.exists() and any(VENV.glob("*.sha256"))):
        steps.insert(0, [sys.executable, "-m", "venv", "--clear", str(VENV)])
    for step in steps:
        if subprocess.call(step, stdout=sys.stderr) != 0:
            sys.exit("The set-up failed; the lines above say why. It needs the internet, and a folder it can write in.")
    stamp.write_text(wanted)


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 - this file is what an older Python runs first
        sys.exit("GeoRel needs Python 3.11 or later.")
    if sysconfig.get_platform() == "win-arm64":
        sys.exit("GeoRel's libraries have no builds for ARM's Python. Install the x64 Python, which Windows 11 runs.")
    install(ROOT / "requirements.txt")
    if arguments[:1] == ["test"]:
        install(ROOT / "requirements-dev.txt")
        return subprocess.call([str(PYTHON), "-m", "pytest", *arguments[1:]], cwd=ROOT)
    paths = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    command, environment = [str(PYTHON), "-m", "georel_core", *arguments], {**os.environ, "PYTHONPATH": paths}
    if os.name != "nt":
        os.execve(PYTHON, command, environment)  # so that stopping this process stops the server
    return subprocess.call(command, env=environment)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
