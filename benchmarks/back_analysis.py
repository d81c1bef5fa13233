"""The full update of the example's 205 variables, for the paper's reading, and what its assumed initial state does."""

import sys
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from benchmarks.common import machine, seconds, verdict
from georel_core.base.running import Work
from georel_core.jobs.executors import executor_for
from georel_core.models.back_analysis.case import BackAnalysisCase
from georel_core.models.back_analysis.model import TunnelModel
from georel_core.models.back_analysis.result import BackAnalysis, Learnt
from georel_core.models.back_analysis.update import back_analyse, preview
from georel_core.readers.cases import example_case

CASE = example_case(BackAnalysisCase, "back-analysis")
NAMES = "relaxation", "Marl.stiffness_mpa"


def smoothed(found: BackAnalysis, one: Learnt, reading: float, error: float) -> float:
    """A posterior mean for any error, from one run, so that two errors can be compared without two runs' noise.

    A parameter depends on the reading only through the settlement s. Its mean given s is fitted to the prior's and the
    posterior's samples together, and weighed by the likelihood and a lognormal prior of s.
    """
    prior = np.log(found.settlement_mm.prior_samples)
    both = np.append(found.settlement_mm.prior_samples, found.settlement_mm.samples)
    given = np.polynomial.Polynomial.fit(np.log(both), np.append(one.prior_samples, one.samples), 2)
    s = np.linspace(max(reading - 6 * error, 1), reading + 6 * error, 2001)
    weights = np.exp(-(((s - reading) / error) ** 2 + ((np.log(s) - prior.mean()) / prior.std()) ** 2) / 2) / s
    return float(np.average(given(np.log(s)), weights=weights))


def initial_states() -> None:
    for ocr, k0 in ((1, None), (1.5, None), (2.5, None), (2.5, 0.9), (4, 0.9), (2.5, 1.2)):
        layers = [layer.but(ocr=ocr, k0=k0) if layer.name == "Marl" else layer for layer in CASE.layers]
        model = TunnelModel.of(CASE.but(layers=layers), uniform=True)
        outputs = model(np.zeros((1, model.variables.dimension))).values
        print(
            f"OCR {ocr:g}, K0 {k0 or 'by default'}: the median run settles "
            f"{model.columns.trough(outputs).max():.1f} mm."
        )


def main() -> int:
    print(machine())
    initial_states()
    reading = 20
    start = time.perf_counter()
    with executor_for(2) as executor:
        found = back_analyse(CASE.but(readings=[{"value_mm": reading, "error_mm": 2}]), work=Work(executor))
    taken, tally = time.perf_counter() - start, found.tally
    print(
        f"{reading} ± 2 mm: {tally.runs:,} runs, {tally.collapsed} collapsed, {tally.unconverged} unconverged, "
        f"worth {found.effective_samples:.0f}."
    )
    met = [
        verdict(
            f"The update of {found.dimension} variables, on two workers",
            f"{taken / 60:.1f} min",
            "3 min",
            taken < 180,
        ),
        verdict("Its worth", f"{found.effective_samples:.0f} samples", "200", found.effective_samples >= 200),
    ]
    for name in NAMES:
        one = found.parameters[name]
        means = [smoothed(found, one, reading, error) for error in (10, 5, 2, 1)]
        print(f"{name}: {one.prior_mean:.4g} before, {one.mean:.4g} ± {one.mean_error:.2g} after.")
        print("  Smoothed, for errors of 10, 5, 2 and 1 mm:", ", ".join(f"{mean:.5g}" for mean in means))
        met.append(
            verdict(
                "It falls, and further at 1 mm than at 2",
                f"by {means[2] - means[3]:.2g}",
                "over 0",
                means[3] < means[2] < one.prior_mean,
            )
        )
    quick = seconds(lambda: preview(CASE, found), 2)
    print(
        f"A preview takes {quick:.1f} s; its surrogate misses held-out runs by "
        f"{preview(CASE, found).preview_error:.1%}."
    )
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
