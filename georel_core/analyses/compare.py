"""Which sampling method reaches an answer soonest, on a buildings, tunnel or slope case."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import plotly.graph_objects as go
from pydantic import BeforeValidator, Field

from georel_core.analyses.frame.analysis import Records, TextRows
from georel_core.analyses.frame.context import NotRunYet
from georel_core.analyses.frame.options import Flag, LongRunOptions, Seed
from georel_core.analyses.frame.registry import register
from georel_core.analyses.frame.sampled import STORED, SampledAnalysis, run_task
from georel_core.base.case import Case
from georel_core.base.errors import InputError
from georel_core.base.running import Work
from georel_core.base.tables import probability_cells
from georel_core.base.text import significant
from georel_core.charts import comparison as charts
from georel_core.jobs.tasks import Request
from georel_core.models.buildings.case import BuildingsCase
from georel_core.models.buildings.low_fidelity import LowFidelity
from georel_core.models.compare.comparison import Comparison, check_methods, compare_methods
from georel_core.models.compare.problems import AnyCase, KnownCase
from georel_core.models.slope.case import SlopeCase
from georel_core.models.tunnel.case import TunnelCase
from georel_core.readers.cases import example_case
from georel_core.reliability.methods.results import Simulation
from georel_core.reliability.methods.simulate import FEWEST_SAMPLES, METHODS, MOST_SAMPLES

_SPELLINGS = {"lhs": "latin", "latin-hypercube": "latin", "multi-fidelity": "multifidelity"}
_AT_ONCE = 50_000  # runs of a quick model that a page makes by itself
# Tables 2 and 3 of Zhao and DeJong (2023): the probability in per cent, and the efficiency over crude sampling.
_PAPER = {
    "A": {"crude": (61.1, 1.0), "multifidelity": (61.0, 1.69), "sobol": (61.9, 2.46)},
    "B": {"crude": (19.0, 1.0), "multifidelity": (19.1, 1.29), "sobol": (19.8, 1.71)},
}
_BESIDE_THE_PAPER = (
    "The paper gives no geometry, so ours is assumed and its probabilities differ. Its cheap model is another, and its "
    "multi-fidelity gain leaves out the error of that model's mean. The times are those of the machine that made "
    "the runs."
)


def _with_commas(methods: Any) -> Any:
    return ",".join(methods) if isinstance(methods, list | tuple) else methods


class CompareOptions(LongRunOptions):
    """``methods`` is one text with commas, or a list."""

    methods: Annotated[str, BeforeValidator(_with_commas), Flag(help="Also latin, subset and multifidelity-sobol.")] = (
        "crude,multifidelity,sobol"
    )
    samples: Annotated[int, Flag(help="Runs of the full model, for each method.")] = Field(
        5000, ge=FEWEST_SAMPLES, le=MOST_SAMPLES, title="Runs for each method"
    )
    low_fidelity: Annotated[LowFidelity | None, Flag(help="The buildings' cheap model [default: reduced].")] = Field(
        None, title="Low-fidelity model"
    )
    seed: Seed = 0


@register
class Compare(SampledAnalysis[AnyCase, CompareOptions, Comparison]):
    """Compare sampling methods on a buildings, tunnel or slope case."""

    name = "compare"
    title = "Which sampling method gets there soonest?"
    task = "comparison"
    borrows_case = True
    case_type = KnownCase
    options_type = CompareOptions
    samples_type = Comparison

    @classmethod
    def case_type_for(cls, tables: Mapping[str, Any]) -> type[Case]:
        """A tunnel's, a slope's, the test function's or the buildings'."""
        if "tunnel" in tables:
            return TunnelCase
        if "slope" in tables:
            return SlopeCase
        if "dimension" in tables:
            return KnownCase
        return BuildingsCase

    @staticmethod
    def sample(case: AnyCase, work: Work, **settings: Any) -> Comparison:
        """Each method in turn."""
        return compare_methods(case, work=work, **settings)

    @classmethod
    def stored_requests(cls) -> dict[str, Request]:
        """Every method on the paper's buildings."""
        case = example_case(BuildingsCase, "buildings")
        settings: dict[str, Any] = {"methods": list(METHODS), "samples": 5000, "seed": 0, "low_fidelity": "reduced"}
        return {"The paper's buildings": Request.of(cls.task, case, **settings)}

    def run(self) -> None:
        """A page makes a short comparison by itself."""
        options = self.options
        typed = options.methods.lower().replace("_", "-").replace(",", " ").split()
        methods = [_SPELLINGS.get(name, name) for name in typed]
        check_methods(methods, options.samples)
        has_choice = isinstance(self.case, BuildingsCase) and any("multifidelity" in method for method in methods)
        if options.low_fidelity and not has_choice:
            raise InputError("--low-fidelity has an effect only on a multi-fidelity method, with a buildings case.")
        low_fidelity = options.low_fidelity or "reduced"
        try:
            self.comparison = self.long_run(
                self.case, methods=methods, samples=options.samples, seed=options.seed, low_fidelity=low_fidelity
            )
        except NotRunYet as missing:
            outputs = len(self.case.buildings) if isinstance(self.case, TunnelCase) else 1
            if isinstance(self.case, BuildingsCase) or options.samples * outputs > _AT_ONCE:
                raise
            request = missing.request
            self.comparison = self.context.once("Running each method…", request.key, lambda: run_task(request, Work()))
        self.warnings += self.comparison.warnings
        if self.is_stored:
            self.notes += [STORED, _BESIDE_THE_PAPER]

    def headline(self) -> str:
        """The most efficient method."""
        return self.comparison.recommendation

    def assumptions(self) -> str:
        """What efficiency means here."""
        comparison = self.comparison
        text = (
            f"{comparison.dimension} random variables. Efficiency is 1/(mean square error × seconds), with seconds "
            "summed over the workers; its 95 % interval leaves out the noise of the timing. Rate is the power of the "
            "runs at which the interval narrows."
        )
        if comparison.exact:
            text += f" The exact answer is {100 * comparison.exact:.3f} %."
        if comparison.cheap_name:
            text += f" The low-fidelity model: {comparison.cheap_name}."
        return text

    def pictures(self) -> list[go.Figure]:
        """How the first output converges."""
        return convergence_charts(self.comparison, 0)

    def more_figures(self) -> list[go.Figure]:
        """Its rates, and the low-fidelity model against the full one."""
        return rate_charts(self.comparison, 0)

    def text_tables(self) -> dict[str, TextRows]:
        """Each method's efficiency, for each output."""
        tables: dict[str, TextRows] = {}
        for output, name in enumerate(self.comparison.outputs):
            tables[name] = rows = efficiency_rows(self.comparison, output)
            for row, run in zip(rows, self.comparison.runs, strict=True) if self.is_stored else ():
                in_paper = _PAPER[name].get(run.method)
                row["The paper's: probability; over crude"] = "{:g} %; {:g}".format(*in_paper) if in_paper else ""
        return tables

    def records(self) -> dict[str, Records]:
        """A row for each output and method."""
        rows = []
        for output, name in enumerate(self.comparison.outputs):
            for run in self.comparison.runs:
                about = self._about(run, output)
                row = {"output": name, "method": run.method, **probability_cells("probability", about["probability"])}
                rows.append(row | {key: about[key] for key in ("evaluations", "seconds", "efficiency", "gain")})
        return {"Efficiency": rows}

    def _about(self, run: Simulation, output: int) -> dict[str, Any]:
        efficiency, *efficiency_interval = run.efficiency(output) or (None,)
        gain, *gain_interval = self.comparison.gain(run, output) or (None,)
        low_fidelity = None
        if run.pilot is not None:
            low_fidelity = {
                "evaluations": run.pilot.cheap_runs,
                "correlation": run.pilot.correlation[output],
                "cost_ratio": run.pilot.cost_ratio,
                "pays": run.pilot.pays,
            }
        return {
            "method": run.method,
            "probability": run.probabilities[output],
            "evaluations": run.evaluations,
            "seconds": run.seconds,
            "efficiency": efficiency,
            "efficiency_interval": efficiency_interval or None,
            "gain": gain,
            "gain_interval": gain_interval or None,
            "runs_needed": self.comparison.runs_needed(run, output),
            "unconverged": run.tally.unconverged,
            "low_fidelity": low_fidelity,
        }

    def document(self) -> dict[str, Any]:
        """Each method for each output."""
        comparison = self.comparison
        return {
            "outputs": [
                {"name": name, "methods": [self._about(run, output) for run in comparison.runs]}
                for output, name in enumerate(comparison.outputs)
            ],
            "dimension": comparison.dimension,
            "seed": self.options.seed,
            "recommendation": comparison.recommendation,
            "warnings": self.warnings,
            "stored": self.is_stored,
        }


def convergence_charts(comparison: Comparison, output: int) -> list[go.Figure]:
    """Each method's estimate against its runs, and against its time."""
    return [charts.convergence(comparison, output, by_time) for by_time in (False, True)]


def rate_charts(comparison: Comparison, output: int) -> list[go.Figure]:
    """How fast each interval narrows, and any low-fidelity model against the full one."""
    pilots = [run.pilot for run in comparison.runs if run.pilot]
    return [charts.rates(comparison, output), *(charts.fidelities(pilot, output) for pilot in pilots[:1])]


def efficiency_rows(comparison: Comparison, output: int) -> list[dict[str, str]]:
    """Each method's estimate, cost and efficiency, with their 95 % intervals."""
    rows = []
    for run in comparison.runs:
        efficiency = run.efficiency(output)
        rate = run.rate(output)
        needed = comparison.runs_needed(run, output)
        runs = f"{run.evaluations:,}"
        if run.pilot:
            runs += f" and {run.pilot.cheap_runs:,} of low fidelity"
        rows.append(
            {
                "Method": METHODS[run.method],
                "Probability (%)": _ranged(run.probabilities[output].per_cent, 3),
                "Runs": runs,
                "Seconds": significant(run.seconds),
                "Efficiency": _ranged(efficiency, 2) or "Too few failures",
                "Over crude": "1" if run.method == "crude" else _ranged(comparison.gain(run, output), 2),
                "Rate": f"{rate[0]:.2f}" if rate else "",
                "Runs for ±10 %": f"{needed:,}" if needed else "",
            }
        )
    return rows


def _ranged(value_low_high: Sequence[float] | None, digits: int) -> str:
    if value_low_high is None:
        return ""
    return "{} ({} to {})".format(*(significant(figure, digits) for figure in value_low_high))
