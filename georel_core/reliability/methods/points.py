"""Points in standard normal space, block by block. A block's numbers depend on the seed and its place alone."""

import math
from collections.abc import Iterator
from enum import IntEnum
from functools import cache

import numpy as np
import scipy

from georel_core.base.records import Array
from georel_core.reliability.methods.runner import Runner

_BLOCK = 1024
_SOBOL_BITS = 24
_HALF_CELL = 2.0 ** -(_SOBOL_BITS + 1)  # moves a Sobol' point to the middle of its cell, so that it is never 0


class Stream(IntEnum):
    """Each method's own stream of random numbers, so that methods run with one seed are independent."""

    CRUDE = 0
    SOBOL = 1
    LATIN = 2
    MULTIFIDELITY = 3
    SOBOL_PILOT = 4
    MULTIFIDELITY_SOBOL = 5


@cache
def load() -> None:
    """Make SciPy read its Sobol' tables now, so that the time does not count against that method."""
    scipy.stats.qmc.Sobol(2, bits=_SOBOL_BITS, seed=0)


def random_points(runner: Runner, stream: int, dimension: int, start: int, end: int) -> Iterator[Array]:
    """Rows ``start`` up to ``end`` of a stream's independent points. A row is the same whichever range it is in."""
    if end <= start:
        return
    for block in range(start // _BLOCK, math.ceil(end / _BLOCK)):
        block_start = block * _BLOCK
        rows = min(end - block_start, _BLOCK)
        points = runner.rng(stream, block).standard_normal((rows, dimension))
        yield points[max(start - block_start, 0) :]


def sobol_points(runner: Runner, stream: int, dimension: int, size: int, replicates: int) -> Iterator[Array]:
    """The first ``size`` of Sobol's points, scrambled afresh for each replicate. ``size`` is a power of two."""
    for replicate in range(replicates):
        engine = scipy.stats.qmc.Sobol(dimension, bits=_SOBOL_BITS, seed=runner.rng(stream, replicate))
        for _ in range(max(size // _BLOCK, 1)):
            uniform = engine.random(min(size, _BLOCK)) + _HALF_CELL
            yield scipy.special.ndtri(uniform)


def latin_points(runner: Runner, stream: int, dimension: int, size: int, replicates: int) -> Iterator[Array]:
    """A Latin hypercube for each replicate: every variable has one point in each of ``size`` equally likely strata."""
    for replicate in range(replicates):
        uniform = scipy.stats.qmc.LatinHypercube(dimension, seed=runner.rng(stream, replicate)).random(size)
        yield scipy.special.ndtri(np.clip(uniform, 1e-15, 1 - 1e-15))


def unit_squares(size: int, seed: int) -> dict[str, Array]:
    """A regular grid and each kind of point set, by name, as about ``size`` rows of (x, y) in the unit square."""
    runner = Runner(seed)
    per_side = round(size**0.5)
    side = (np.arange(per_side) + 0.5) / per_side
    grid = np.stack(np.meshgrid(side, side), -1).reshape(-1, 2)

    def in_square(blocks: Iterator[Array]) -> Array:
        return np.asarray(scipy.special.ndtr(np.vstack(list(blocks))))

    return {
        "Grid": grid,
        "Random": in_square(random_points(runner, stream=0, dimension=2, start=0, end=size)),
        "Latin hypercube": in_square(latin_points(runner, stream=0, dimension=2, size=size, replicates=1)),
        "Scrambled Sobol'": in_square(sobol_points(runner, stream=0, dimension=2, size=size, replicates=1)),
    }
