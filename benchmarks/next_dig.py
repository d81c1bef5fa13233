"""How often the sheet's 90 % intervals hold the truth in held-out runs, and what each kind of reading gains."""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from benchmarks.common import verdict
from georel_core.models.excavation.case import ExcavationCase
from georel_core.models.excavation.survey import assess_survey
from georel_core.readers.cases import example_case
from tests.fe.held_out import part_of, sites
from tests.helpers import stored_samples

CASE = example_case(ExcavationCase, "excavation")
HELD_OUT = 300
STAGE = 3  # the fourth of seven


def main() -> int:
    (runs,) = stored_samples("excavation")
    known, unknown = part_of(runs, slice(HELD_OUT, None)), part_of(runs, slice(HELD_OUT))
    settings = CASE.readings.but(thresholds_mm=[100])
    hits: dict[str, list[bool]] = {}
    misses: dict[str, list[tuple[float, ...]]] = {}
    for run, measured, others in sites(CASE, unknown, STAGE):
        found = assess_survey(known, measured, STAGE, settings, others, list(CASE.capacities.values()))
        for outlook in found.outlooks[1:]:
            deflection, settlement = (each[run] for each in unknown.largest(outlook.stage))
            pairs = [("deflection", outlook.deflection, deflection), ("settlement", outlook.settlement, settlement)]
            for column in CASE.forces_in(outlook.stage):
                name = ("moment", "shear", "support loads")[min(column, 2)]
                pairs.append((name, outlook.forces[column], unknown.forces[run, outlook.stage, column]))
            for name, forecast, true in pairs:
                if forecast.low is not None:
                    label = f"Stage {outlook.stage + 1}, {name}"
                    true = np.nan_to_num(true, nan=np.inf)  # it collapsed
                    hits.setdefault(label, []).append(forecast.low <= true <= (forecast.high or np.inf))
                    misses.setdefault(label, []).append(forecast.errors)
    print(
        f"{HELD_OUT} held-out runs, surveyed in stage {STAGE + 1}. Misses: largest reading; profile; all instruments."
    )
    met = []
    for label, covered in hits.items():
        share = float(np.mean(covered))
        errors = "; ".join(f"{error:.1%}" for error in np.mean(misses[label], axis=0))
        met.append(verdict(f"{label} ({errors})", f"{share:.1%}", "85 to 95 %", 0.85 <= share <= 0.95))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
