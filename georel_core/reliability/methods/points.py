"""Points in standard normal space, block by block. A block's numbers depend on the seed and its place alone."""

from collections.abc import Iterator
from functools import cache

import numpy as np
import scipy

from georel_core.base.records import Array
from georel_core.reliability.methods.runner import Runner

_BLOCK = 1024


@cache
def load() -> None:
    """SciPy reads its tables on first use, which must not count against Sobol' points."""
    scipy.stats.qmc.Sobol(2, bits=24, seed=0)


def random_points(runner: Runner, stream: int, dimension: int, start: int, end: int) -> Iterator[Array]:
    for block in range(start // _BLOCK, -(-end // _BLOCK) if end > start else 0):
        first = block * _BLOCK
        yield runner.rng(stream, block).standard_normal((min(end - first, _BLOCK), dimension))[max(start - first, 0) :]


def sobol_points(runner: Runner, stream: int, dimension: int, size: int, replicates: int) -> Iterator[Array]:
    """Each replicate is the same sequence, scrambled afresh. ``size`` is a power of two."""
    for replicate in range(replicates):
        engine = scipy.stats.qmc.Sobol(dimension, bits=24, seed=runner.rng(stream, replicate))
        for _ in range(max(size // _BLOCK, 1)):
            yield scipy.special.ndtri(engine.random(min(size, _BLOCK)) + 2.0**-25)  # the middle of its cell, never 0


def latin_points(runner: Runner, stream: int, dimension: int, size: int, replicates: int) -> Iterator[Array]:
    for replicate in range(replicates):
        cube = scipy.stats.qmc.LatinHypercube(dimension, seed=runner.rng(stream, replicate)).random(size)
        yield scipy.special.ndtri(np.clip(cube, 1e-15, 1 - 1e-15))


def unit_squares(size: int, seed: int) -> dict[str, Array]:
    """Each kind of point set in two dimensions, beside a regular grid."""
    runner, side = Runner(seed), (np.arange(round(size**0.5)) + 0.5) / round(size**0.5)
    sets = {
        "Random": random_points(runner, 0, 2, 0, size),
        "Latin hypercube": latin_points(runner, 0, 2, size, 1),
        "Scrambled Sobol'": sobol_points(runner, 0, 2, size, 1),
    }
    grid = np.stack(np.meshgrid(side, side), -1).reshape(-1, 2)
    return {"Grid": grid, **{name: scipy.special.ndtr(np.vstack(list(blocks))) for name, blocks in sets.items()}}
