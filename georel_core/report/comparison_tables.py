"""The tables of the buildings' damage and of the comparison of methods."""

from georel_core.models.buildings.assess import Assessment
from georel_core.models.compare.comparison import Comparison
from georel_core.reliability.methods.simulate import METHODS


def damage_rows(found: Assessment) -> list[dict[str, str]]:
    return [
        {
            "Building": one.name,
            "Past its limit": one.probability.with_interval,
            **{f"{name.capitalize()} or worse": chance.with_interval for name, chance in one.categories.items()},
            "Median strain": one.typical,
        }
        for one in sorted(found.buildings, key=lambda one: -one.probability.value)
    ]


def efficiency_rows(found: Comparison, output: int) -> list[dict[str, str]]:
    def ranged(figures: tuple[float, float, float] | None) -> str:
        return (
            "{} ({} to {})".format(*(f"{float(f'{x:.2g}'):,.10g}" for x in figures)) if figures else "Too few failures"
        )

    rows = []
    for run in found.runs:
        gain, rate = found.gain(run, output), run.rate(output)
        rows.append(
            {
                "Method": METHODS[run.method],
                "Probability": "{:.3g} % ({:.3g} to {:.3g} %)".format(*run.probabilities[output].per_cent),
                "Runs": f"{run.evaluations:,}" + (f" and {run.pilot.cheap_runs:,} cheap" if run.pilot else ""),
                "Seconds": f"{run.seconds:.3g}",
                "Efficiency": ranged(run.efficiency(output)),
                "Over crude": "1" if run.method == "crude" else ranged(gain) if gain else "",
                "Rate": f"{rate[0]:.2f}" if rate else "",
            }
        )
    return rows
