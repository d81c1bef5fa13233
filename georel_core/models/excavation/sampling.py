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

SAMPLES = 2000
MOST_SAMPLES = 50_000


def run_excavation(case: ExcavationCase, samples: int = SAMPLES, seed: int = 0, work: Work | None = None) -> StagedRuns:
    """Run every stage for independent samples of the inputs. A longer run begins with a shorter one's samples."""
    if not 1 <= samples <= MOST_SAMPLES:
        raise InputError(f"samples must be from 1 to {MOST_SAMPLES:,}.")
    work = work or Work()
    model = ExcavationModel.of(case)
    inputs = case.inputs
    if not inputs.dimension and samples > 1:
        raise InputError("the case has no random input, so one run tells all. Ask for one sample.")

    runner = Runner(seed=seed, executor=work.executor, batch_size=4, progress=work.progress)
    u = np.vstack(list(random_points(runner, 0, inputs.dimension, 0, samples)))
    x = inputs.from_standard(u)
    runner.planned = samples
    outputs, status = runner.run(Timed(model, None), [np.ascontiguousarray(x)])

    by_stage = _rounded(outputs.reshape(samples, len(case.excavation.stages_m), -1))
    random_inputs = {}
    for name, column in zip(inputs.names, x.T, strict=True):
        if name in inputs.random_names:
            random_inputs[name] = column.astype(np.float32)
    section = model.section
    node_x, node_y = section.layout.nodes.T
    return StagedRuns(
        depth_m=-node_y[section.wall] + 0.0,  # adding zero turns −0 into 0
        distance_m=node_x[section.surface],
        deflection_mm=by_stage[..., : section.wall.size],
        settlement_mm=by_stage[..., section.wall.size : -len(case.capacities)],
        forces=by_stage[..., -len(case.capacities) :],
        status=status,
        inputs=random_inputs,
        seed=seed,
        deformed=_deformed(model),
    )


def _deformed(model: ExcavationModel) -> Deformed:
    """One more run, with every input at its median, for drawing the whole mesh."""
    inputs = model.case.inputs
    layout = model.section.layout
    (medians,) = each_run(inputs.names, inputs.from_standard(np.zeros((1, inputs.dimension))))
    with one_blas_thread():
        by_stage = [1000 * system.displacements for status, system in model.stages(medians) if status == DONE]
    moved_mm = np.reshape(by_stage, (-1, *layout.nodes.shape))
    return Deformed(nodes=layout.nodes, quads=layout.elements[:, :4], moved_mm=_rounded(moved_mm))


def _rounded(mm: Array) -> Array:
    """To the nearest 1/64, which single precision holds exactly and which compresses well."""
    return (np.round(64 * mm) / 64).astype(np.float32)
