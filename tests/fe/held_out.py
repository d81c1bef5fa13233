"""The example's runs in two parts: some to forecast from, and the others as sites to be forecast."""

from dataclasses import replace

import numpy as np

from georel_core.models.excavation.as_read import Measured, Observed, casing_as_read, others_as_read

_DEPTH = np.arange(0.5, 35, 0.5)


def part_of(runs, rows):
    arrays = {name: getattr(runs, name)[rows] for name in ("deflection_mm", "settlement_mm", "status", "forces")}
    return replace(runs, **arrays, inputs={name: values[rows] for name, values in runs.inputs.items()})


def sites(case, runs, stage):
    """Each run's survey, and its support loads, three settlement points and two piezometers, all with their errors."""
    runs = replace(runs, seed=99)
    finished = np.flatnonzero(runs.finished(stage))
    blank = [Observed(f"L{column}", "load", 0, column=column) for column in case.forces_in(stage)[2:]]
    blank += [Observed(f"S{x}", "settlement", 0, distance_m=x) for x in (5, 12, 25)]
    blank += [Observed(table.name, "water", 0, input=f"{table.name}.depth_m") for table in case.water]
    casing = casing_as_read(runs, finished, Measured(_DEPTH, np.zeros(_DEPTH.size), "toe"), stage, case.readings)
    values = np.transpose(others_as_read(runs, finished, blank, stage, case.readings))
    for run, mm, row in zip(finished, casing.runs_mm, values, strict=True):
        others = [replace(other, value=value) for other, value in zip(blank, row, strict=True)]
        yield run, Measured(casing.depth_m, mm, "toe"), others
