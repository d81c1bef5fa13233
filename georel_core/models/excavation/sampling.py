"""Monte Carlo runs of the excavation's finite elements."""

import numpy as np

from georel_core.base.errors import InputError
from georel_core.base.records import Array
from georel_core.base.run_counts import DONE
from georel_core.base.running import Work
from georel_core.base.threads import one_blas_thread
from georel_core.models.excavation.case import ExcavationCase
from georel_core.models.excavation.model import ExcavationModel
from georel_core.models.excavation.runs import Deformed, StagedRuns
from georel_core.models.layers import each_run
from georel_core.reliability.methods.points import random_points
from georel_core.reliability.methods.runner import Runner, Timed

SAMPLES, MOST_SAMPLES = 2000, 50_000


def run_excavation(case: ExcavationCase, samples: int = SAMPLES, seed: int = 0, work: Work | None = None) -> StagedRuns:
    """A longer run begins with the same samples as a shorter one."""
    if not 1 <= samples <= MOST_SAMPLES:
        raise InputError(f"samples must be from 1 to {MOST_SAMPLES:,}.")
    work, model, inputs = work or Work(), ExcavationModel.of(case), case.inputs
    if not inputs.dimension and samples > 1:
        raise InputError("the case has no random input, so one run tells all. Ask for one sample.")
    runner, nodes, wall = Runner(seed, work.executor, 4, work.progress), model.section.layout.nodes, model.section.wall
    x = inputs.from_standard(np.vstack(list(random_points(runner, 0, inputs.dimension, 0, samples))))
    runner.planned = samples
    values, status = runner.run(Timed(model, None), [np.ascontiguousarray(x)])
    moved = _rounded(values.reshape(samples, len(case.excavation.stages_m), -1))
    drawn = {
        name: column.astype(np.float32)
        for name, column in zip(inputs.names, x.T, strict=True)
        if name in inputs.random_names
    }
    places = -nodes[wall, 1] + 0.0, nodes[model.section.surface, 0]
    return StagedRuns(*places, moved[..., : wall.size], moved[..., wall.size :], status, drawn, seed, _deformed(model))


def _deformed(model: ExcavationModel) -> Deformed:
    inputs, layout = model.case.inputs, model.section.layout
    (median,) = each_run(inputs.names, inputs.from_standard(np.zeros((1, inputs.dimension))))
    with one_blas_thread():
        moved = [1000 * system.displacements for status, system in model.stages(median) if status == DONE]
    return Deformed(layout.nodes, layout.elements[:, :4], _rounded(np.reshape(moved, (-1, *layout.nodes.shape))))


def _rounded(mm: Array) -> Array:
    """To under a hundredth of a millimetre, in steps that pack well."""
    return (np.round(64 * mm) / 64).astype(np.float32)
