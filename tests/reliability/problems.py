"""Test problems from a trusted JSON file: {"problems": [{"name", "variables", "g", "reference"}]}.

Each variable is a distribution's table with a ``name`` and perhaps a ``count``; ``g`` is a NumPy expression in x.
"""

import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from georel_core.reliability import Inputs

DEFAULT_FILE = Path(__file__).resolve().parents[3] / "shared" / "data" / "reliability-problems.json"


def load_problems(file):
    for problem in json.loads(file.read_text())["problems"]:
        variables = {}
        for variable in problem["variables"]:
            name = variable.pop("name")
            count = variable.pop("count", 1)
            variables |= {f"{name}_{i}": variable for i in range(count)}
        model = eval(f"lambda x: {problem['g']}", {"np": np})
        yield SimpleNamespace(
            name=problem["name"], model=model, inputs=Inputs(variables), reference=problem["reference"]
        )
