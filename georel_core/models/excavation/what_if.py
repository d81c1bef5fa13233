"""An excavation that is not built as it was designed."""

from collections.abc import Collection

from georel_core.base.errors import InputError
from georel_core.models.excavation.case import ExcavationCase


def what_if(case: ExcavationCase, late: Collection[str], over_dig_m: float) -> ExcavationCase:
    """Each ``late`` support goes in after the dig that it was to be in for, and every stage is dug too deep."""
    unknown = set(late) - {support.name for support in case.supports}
    if unknown:
        raise InputError(f"the case has no support '{min(unknown)}'.")
    stages_m = [round(depth_m + over_dig_m, 6) for depth_m in case.excavation.stages_m]
    if stages_m[-1] + 0.5 > min(case.toes_m):
        raise InputError(f"an over-dig of {over_dig_m:g} m comes within 0.5 m of the wall's toe.")
    supports = []
    for support in case.supports:
        if support.name not in late:
            supports.append(support)
        elif support.installed + 1 < (support.removed or len(stages_m) + 1):
            supports.append(support.but(installed=support.installed + 1))
    names = {support.name for support in case.supports} - {support.name for support in supports}
    correlations = [
        pair
        for pair in case.correlations
        if not {pair.first.rpartition(".")[0], pair.second.rpartition(".")[0]} & names
    ]
    return case.but(excavation=case.excavation.but(stages_m=stages_m), supports=supports, correlations=correlations)
