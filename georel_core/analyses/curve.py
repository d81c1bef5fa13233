"""Probability against a monitored value, from a table of the designer's own runs."""

import math
from collections.abc import Iterator
from typing import Annotated, Any

import plotly.graph_objects as go
from pydantic import BeforeValidator, Field

from georel_core.analyses.frame import curves
from georel_core.analyses.frame.analysis import Analysis, Example, NoCase, Records, TextRows
from georel_core.analyses.frame.context import Context
from georel_core.analyses.frame.options import Flag, InputFile, NoFlag, Options, Seed, Triggers
from georel_core.analyses.frame.output import numbers, table_of
from georel_core.analyses.frame.registry import register
from georel_core.base.errors import InputError
from georel_core.base.probability import Probability
from georel_core.base.tables import to_csv
from georel_core.base.text import count
from georel_core.charts import curves as charts
from georel_core.models.runs.curves import MOST_THRESHOLDS, RunCurve, run_curves
from georel_core.readers.cases import example_case
from georel_core.readers.runs import RunsTable
from georel_core.reliability.curves.curve import TRIGGERS
from georel_core.reliability.curves.wording import basis, chance_text
from georel_core.site.kept import Finding


def _with_commas(reading: Any) -> Any:
    if isinstance(reading, list | tuple):
        return ",".join(map(str, reading))
    return str(reading)


class CurveOptions(Options):
    """Failure is a response over a threshold, or under it with ``below``."""

    runs: Annotated[InputFile, Flag("RUNS", argument=True)] = Field(title="The table of runs")
    monitor: Annotated[tuple[str, ...], Flag("COLUMN", "Repeat it for an index of several.", required=True)] = Field(
        min_length=1, title="Monitored (one value, or several)"
    )
    response: Annotated[str, Flag("COLUMN", required=True)] = Field(title="Response")
    threshold: Annotated[tuple[float, ...], Flag(help="Failure is a response over it.", required=True)] = Field(
        min_length=1, max_length=MOST_THRESHOLDS, title="Limits", description="Such as 25, 50"
    )
    below: bool = Field(False, title="Failure is under the limit")
    at: Annotated[
        tuple[Annotated[str, BeforeValidator(_with_commas)], ...],
        Flag("VALUE", "A reading; for an index, one for each, as in 12,30.5."),
    ] = ()
    reading_error: Annotated[tuple[float, ...], Flag("SD", "For all, or once for each.")] = Field(
        (), title="Error of a reading (sd)", description="None; or one, or one for each"
    )
    stage: Annotated[str | None, Flag(help="The stage that is monitored, where the table has a stage column.")] = Field(
        None, title="Stage that is monitored"
    )
    response_stage: Annotated[str | None, Flag(help="The stage of the response [default: the same].")] = Field(
        None, title="Stage of the response", description="The same"
    )
    trigger: Triggers = ()
    shown: Annotated[float | None, NoFlag()] = Field(None, title="Limit to show", description="The first")
    seed: Seed = 0


def runs_table(context: Context, file: InputFile) -> RunsTable:
    """A file of runs, read once."""
    return context.once("Reading the runs…", file, lambda: RunsTable(file.name, context.data(file), file.options))


@register
class Curve(Analysis[NoCase, CurveOptions]):
    """Give the probability of failure against a monitored value, from a table of your own model's runs."""

    name = "curve"
    title = "Curves from your own model"
    method = "curve from the designer's runs"
    credit = "a table of synthetic runs of the imaginary slope of Ching and Hsieh (2006)"
    options_type = CurveOptions

    def run(self) -> None:
        """Fit a curve for each threshold."""
        options = self.options
        self.readings = [_reading(text, len(options.monitor)) for text in options.at]
        self.levels = options.trigger or TRIGGERS
        self.table = runs_table(self.context, options.runs)
        runs = self.table.select(options.monitor, options.response, options.stage, options.response_stage)
        self.run_counts = runs.tally
        self.curves = self.context.once(
            "Fitting the curves…",
            options.but(at=(), trigger=(), shown=None),
            lambda: run_curves(
                runs.monitored,
                runs.response,
                runs.tally,
                options.threshold,
                options.reading_error,
                options.seed,
                options.below,
                runs.converged,
            ),
        )
        self.shown = next((curve for curve in self.curves if curve.threshold == options.shown), self.curves[0])
        self.monitored = "Index of the monitored values" if self.shown.index else options.monitor[0]
        self.warnings = list(self.shown.fit.warnings)
        self.notes = list(self.table.source.notes)

    def _event(self, curve: RunCurve) -> str:
        return f"{self.options.response} is {'under' if self.options.below else 'over'} {curve.threshold:g}"

    def _probability(self, curve: RunCurve) -> Probability | None:
        return curve.probability(self.readings[-1]) if self.readings else curve.fit.prior

    def _sentence(self, curve: RunCurve) -> str:
        basis = "Before any reading"
        if self.readings:
            basis = f"At a reading of {' and '.join(f'{value:g}' for value in self.readings[-1])}"
        return f"{basis}, the probability that {self._event(curve)} is {chance_text(self._probability(curve))}."

    def headline(self) -> str:
        """At the last reading that is given, or before any."""
        return self._sentence(self.shown)

    def assumptions(self) -> str:
        """What the runs must be, and how the curve was fitted."""
        text = (
            f"It assumes that the model is right, and that its {count(self.run_counts.runs, 'run')} are a fair sample "
            f"of the inputs. {basis(self.shown.fit)}"
        )
        if self.shown.index:
            text += f" The index is {self.shown.index.kind}; readings unlike any run's are not supported."
        return text

    def findings(self) -> list[Finding]:
        """One for each threshold."""
        return [
            Finding(subject=self._event(curve), summary=self._sentence(curve), probability=self._probability(curve))
            for curve in self.curves
        ]

    def pictures(self) -> list[go.Figure]:
        """The curve with the reading on it, and beside it those of the other thresholds."""
        shown = self.shown
        if not shown.fit.method:
            return []
        mark = (shown.position(self.readings[-1]), self._probability(shown)) if self.readings else None
        figures = [charts.fragility(self._event(shown), self.monitored, shown.fit.curve, self.levels, mark)]
        if shown.index is None and len(self.curves) > 1:
            family = {self._event(curve): curve.fit.curve for curve in self.curves}
            figures.append(charts.family("Every limit", self.monitored, family))
        return figures

    def more_figures(self) -> list[go.Figure]:
        """What an index follows."""
        if self.shown.index is None:
            return []
        shares = dict(zip(self.options.monitor, (100 * self.shown.index.shares).round(1), strict=True))
        return [charts.bars("What the index follows", "Share that each explains alone (%)", shares)]

    def text_tables(self) -> dict[str, TextRows]:
        """The triggers of each curve, the shown one first."""
        return {
            f"Triggers for when {self._event(curve)}": curves.trigger_rows(curve.fit.curve, self.levels, self.monitored)
            for curve in (self.shown, *self.curves)
            if curve.fit.method
        }

    def records(self) -> dict[str, Records]:
        """Each curve."""
        return {f"Curve for {curve.threshold:g}": curves.curve_columns(curve.fit.curve) for curve in self.curves}

    def lines(self) -> Iterator[str]:
        """With each curve at the readings that are given, or across its range."""
        yield from super().lines()
        for curve in self.curves:
            yield f"Probability that {self._event(curve)}; before any reading it is {curve.fit.prior.fine_brief}:"
            for text, reading in zip(self.options.at, self.readings, strict=True):
                yield f"  At {text}: {chance_text(curve.probability(reading))}"
            if not self.readings:
                at = curves.spread_over(curve.fit)[::2]
                yield from table_of(curves.reading_rows(curve.fit.curve, at, self.monitored))
            yield from (f"Warning: {warning}" for warning in curve.fit.warnings if warning not in self.warnings)

    def document(self) -> dict[str, Any]:
        """That of the first threshold, with every threshold's under ``thresholds``."""
        each = [{"threshold": curve.threshold, **self._curve_document(curve)} for curve in self.curves]
        return {**each[0], "thresholds": each, **vars(self.run_counts), "notes": self.notes}

    def _curve_document(self, curve: RunCurve) -> dict[str, Any]:
        if curve.index is None:
            at = [value for (value,) in self.readings] or curves.spread_over(curve.fit)
            return curves.curve_document(curve.fit, at, self.levels)
        document = curves.curve_document(curve.fit, [] if self.readings else curves.spread_over(curve.fit), self.levels)
        if self.readings:
            document["curve"] = [
                {"at": reading, "index": index, "probability": curve.probability(reading)}
                for reading, index in zip(self.readings, numbers(map(curve.position, self.readings)), strict=True)
            ]
        shares = dict(zip(self.options.monitor, numbers(curve.index.shares), strict=True))
        return {**document, "index": {"kind": curve.index.kind, "explained_by": shares}}

    @classmethod
    def example(cls) -> Example:
        """The example slope stands in for a designer's model. It slides when its margin is under zero."""
        from georel_core.models.slope.case import SlopeCase
        from georel_core.models.slope.stability import SlopeModel

        case = example_case(SlopeCase, "slope")
        model = SlopeModel(case.slope)
        x = case.inputs.sample(3000, 0)
        runs = zip(model.height(x).round(3).tolist(), model.margin(x).round(4).tolist(), strict=True)
        file, files = Example.file("synthetic runs.csv", to_csv({"Water height (m)": h, "Margin": m} for h, m in runs))
        options = CurveOptions(runs=file, monitor=("Water height (m)",), response="Margin", threshold=(0,), below=True)
        return Example(NoCase(), options, files)


def _reading(text: str, size: int) -> list[float]:
    try:
        values = [float(part) for part in text.split(",")]
    except ValueError:
        values = []
    if len(values) != size or not all(map(math.isfinite, values)):
        wanted = "a number, with a decimal point" if size == 1 else f"{size} numbers, with commas between them"
        raise InputError(f"--at {text[:60]} must be {wanted}.")
    return values
