"""``georel buildings`` and ``georel compare``."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from georel_core.base.errors import InputError
from georel_core.cli import long_runs
from georel_core.cli.cases import CASE, SEED, load_case
from georel_core.cli.output import Output, reports, table_of

_SPELLINGS = {"lhs": "latin", "latin-hypercube": "latin", "multi-fidelity": "multifidelity"}


@click.command()
@CASE
@click.option("--samples", default=2560, show_default=True, help="Rounded to ten times a power of two.")
@long_runs.where
@SEED
@reports
def buildings(file: str, samples: int, workers: int | None, cluster: str | None, seed: int) -> Output:
    """Give the probability of damage to each building beside an excavation."""
    from georel_core.jobs.stored import LABEL
    from georel_core.models.buildings.assess import assumptions
    from georel_core.models.buildings.case import BuildingsCase
    from georel_core.report.comparison_tables import damage_rows

    case = load_case(BuildingsCase, file)
    found, stored = long_runs.run_or_stored("buildings", case, workers, cluster, samples=samples, seed=seed)
    each = [{"name": one.name, "probability": one.probability, "categories": one.categories} for one in found.buildings]
    about = {**vars(found.tally), "dimension": found.dimension, "seed": seed, "warnings": found.warnings}
    warnings = [f"Warning: {text}" for text in found.warnings]
    return Output(
        lambda: {"buildings": each, **about, "stored": stored},
        lambda: [*table_of(damage_rows(found)), *warnings, assumptions(case, found), *[LABEL] * stored],
    )


@click.command()
@CASE
@click.option(
    "--methods",
    default="crude,multifidelity,sobol",
    show_default=True,
    help="Also latin, subset and multifidelity-sobol.",
)
@click.option("--samples", default=5000, show_default=True, help="Runs of the full model, for each method.")
@click.option(
    "--low-fidelity",
    type=click.Choice(["reduced", "coarse", "rigid"]),
    help="The buildings' cheap model [default: reduced].",
)
@long_runs.where
@SEED
@reports
def compare(
    file: str, methods: str, samples: int, low_fidelity: str | None, workers: int | None, cluster: str | None, seed: int
) -> Output:
    """Compare sampling methods on a buildings, tunnel or slope case."""
    from georel_core.models.buildings.case import BuildingsCase
    from georel_core.models.compare.comparison import check_methods
    from georel_core.models.slope.case import SlopeCase
    from georel_core.models.tunnel.case import TunnelCase
    from georel_core.readers.cases import case_fields
    from georel_core.readers.files import load
    from georel_core.report.comparison_tables import efficiency_rows

    names = [_SPELLINGS.get(name, name) for name in methods.lower().replace("_", "-").replace(",", " ").split()]
    check_methods(names, samples)
    tables = case_fields(file, load(Path(file)))
    model: Any = TunnelCase if "tunnel" in tables else SlopeCase if "slope" in tables else BuildingsCase
    if low_fidelity and (model is not BuildingsCase or not any("multifidelity" in name for name in names)):
        raise InputError("--low-fidelity has an effect only on a multi-fidelity method, with a buildings case.")
    settings = {"methods": names, "samples": samples, "seed": seed, "low_fidelity": low_fidelity or "reduced"}
    found = long_runs.run("comparison", load_case(model, file), workers, cluster, **settings)

    def about(run: Any, i: int) -> dict[str, Any]:
        efficiency, gain, pilot = run.efficiency(i), found.gain(run, i), run.pilot
        return {
            "method": run.method,
            "probability": run.probabilities[i],
            "evaluations": run.evaluations,
            "seconds": run.seconds,
            "efficiency": efficiency and efficiency[0],
            "efficiency_interval": efficiency and efficiency[1:],
            "gain": gain and gain[0],
            "gain_interval": gain and gain[1:],
            "unconverged": run.tally.unconverged,
            "low_fidelity": pilot
            and {
                "evaluations": pilot.cheap_runs,
                "correlation": pilot.correlation[i],
                "cost_ratio": pilot.cost_ratio,
                "pays": pilot.pays,
            },
        }

    def document() -> dict[str, Any]:
        outputs = [{"name": n, "methods": [about(run, i) for run in found.runs]} for i, n in enumerate(found.outputs)]
        closing = {"recommendation": found.recommendation, "warnings": found.warnings}
        return {"outputs": outputs, "dimension": found.dimension, "seed": seed, **closing}

    def lines() -> Iterator[str]:
        for i, name in enumerate(found.outputs):
            yield from (f"{name}:", *table_of(efficiency_rows(found, i)))
        yield f"{found.dimension} random variables. Seconds are summed over the workers; brackets hold 95 % intervals."
        yield from (*(f"Warning: {text}" for text in found.warnings), found.recommendation)

    return Output(document, lines)
