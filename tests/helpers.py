from datetime import datetime, timedelta

import numpy as np

from georel_core.analyses.frame import registry
from georel_core.base import Casing, Survey
from georel_core.base.packing import unpack
from georel_core.readers import ReadOptions
from georel_core.readers.files import combine, read_bytes

DEPTH = np.arange(1, 61) * 0.5
SHAPES = {
    "cantilever": 40 * (1 - DEPTH / 30) ** 2,
    "bulge": 30 * np.exp(-(((DEPTH - 12) / 5) ** 2)),
    "shear step": 20.0 * (DEPTH < 15),
}


def read(*texts, file="wall.csv", **options):
    """Read each text, or (file name, text) pair, as a file."""
    files = [text if isinstance(text, tuple) else (file, text) for text in texts]
    encoded = [(name, text.encode() if isinstance(text, str) else text) for name, text in files]
    return combine([read_bytes(name, data, ReadOptions(**options)) for name, data in encoded])


def surveys(*texts, **options):
    (casing,) = read(*texts, **options).casings
    return casing.surveys


def day(n):
    return datetime(2026, 1, 13) + timedelta(days=n)


def casing(*profiles, depth=DEPTH, b=None, **fields):
    return Casing("W", tuple(Survey(day(i), depth, np.asarray(a), b, **fields) for i, a in enumerate(profiles)))


def with_errors(truth, rng, bias_sd=0.1335, noise=0.09, depth=DEPTH):
    steps = rng.normal() * bias_sd * np.diff(depth)[::-1] + noise * rng.normal(size=depth.size - 1)
    return truth + np.append(np.cumsum(steps)[::-1], 0)


def raw_rows(movement, depth=DEPTH, constant=25_000, bias=0.0, turn=0.0):
    """Depth, A0, A180, B0 and B180 of a crooked casing whose A axis has moved; ``bias`` is in mm/m."""
    tilt_a = 8 * np.sin(depth / 3) - np.diff(movement, append=0) / (depth[1] - depth[0])
    tilt_b = 15 + 12 * np.cos(depth / 2)
    a, b = (tilt_a + bias + np.sin(turn) * tilt_b) * constant / 1000, tilt_b * constant / 1000
    return np.column_stack([depth, a + 3, -a + 3, b - 2, -b - 2])


def raw_file(rows, time, name="IN-1", probe="P1", constant=25_000):
    titles = f"Borehole,{name}\nDate,{time}\nProbe,{probe}\nProbe constant,{constant}\nDepth (m),A0,A180,B0,B180\n"
    return titles + "".join(",".join(f"{value:.4f}" for value in row) + "\n" for row in rows)


def stored_samples(name):
    """The runs of an analysis that ship with GeoRel."""
    analysis = registry.find(name)
    return [unpack(analysis.samples_type, run.data()) for run in analysis.stored_runs()]
