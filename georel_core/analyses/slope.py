"""An infinite slope's probability of sliding, against the water height and for each of a piezometer's readings."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Annotated, Any, Literal, Self

import plotly.graph_objects as go
from pydantic import Field

from georel_core.analyses.frame import curves, registry
from georel_core.analyses.frame.analysis import Analysis, Example, Records, TextRows
from georel_core.analyses.frame.context import Context
from georel_core.analyses.frame.options import Flag, InputFile, NoFlag, Options, Seed, Triggers
from georel_core.analyses.frame.output import table_of
from georel_core.analyses.frame.registry import register
from georel_core.analyses.slope_parts import records
from georel_core.analyses.slope_parts.piezometers import Record, record_of
from georel_core.base.case import Case
from georel_core.base.errors import InputError, Question
from georel_core.base.fields import Rare
from georel_core.base.probability import small_percent
from georel_core.base.records import Series
from georel_core.base.text import count
from georel_core.charts import curves as curve_charts
from georel_core.charts import slope as charts
from georel_core.models.slope.case import Reads as Quantity
from georel_core.models.slope.case import SlopeCase
from georel_core.models.slope.gauge import Gauge, evident, gauge_of, heights
from georel_core.models.slope.history import History
from georel_core.models.slope.stability import SAMPLES, influence, paper_samples, slope_curve
from georel_core.models.slope.synthetic import wet_season
from georel_core.models.slope.wording import NAMES, assumptions
from georel_core.readers.cases import example_case
from georel_core.reliability.curves.checks import single_runs
from georel_core.reliability.curves.curve import Curve
from georel_core.reliability.curves.sampled import FEWEST_SAMPLES
from georel_core.reliability.curves.wording import trigger_text
from georel_core.reliability.first_order import FirstOrder
from georel_core.site.kept import Finding, HistoryPoint, Reads

PAPER_RUNS = 500
PAPER_SAMPLES = 1000  # in each run
_GAUGE_FLAGS = {
    "reads": "reads",
    "well": "well",
    "pressure": "pressure",
    "air_pressure": "air_pressure_kpa",
    "slip_level": "slip_level_m",
    "tip_level": "tip_level_m",
    "top_level": "top_level_m",
    "allow_dry": "allow_dry",
}


class SlopeOptions(Options):
    """What they say of the curve or of the piezometer wins over the case."""

    at: Annotated[tuple[float, ...], Flag("HEIGHT_M", "A water height above the slip surface.")] = ()
    samples: Annotated[int, Rare()] = Field(SAMPLES, ge=FEWEST_SAMPLES, title="Samples")
    sampling: Literal["auto", "plain", "subset"] = "auto"
    reading_error: Annotated[float | None, Flag("M", "The sd of a measured water height.")] = None
    trigger: Triggers = ()
    readings: Annotated[InputFile | None, Flag("FILE")] = Field(None, title="A piezometer's file")
    reads: Annotated[Quantity | None, Flag(help="What it measures.")] = None
    well: Annotated[
        Literal["sealed", "open"] | None, Flag(help="Sealed at its tip, or open across the water table.")
    ] = None
    pressure: Literal["gauge", "absolute"] | None = None
    air_pressure: Annotated[float | None, Flag("KPA", "To take off an absolute pressure.")] = None
    barometer: Annotated[InputFile | None, Flag("FILE")] = Field(None, title="A barometer's file")
    barometer_column: Annotated[str | None, Flag("NAME")] = None
    barometer_unit: Annotated[str | None, Flag("UNIT")] = None
    slip_level: Annotated[float | None, Flag("M", "Elevation of the slip surface.")] = None
    tip_level: Annotated[float | None, Flag("M", "Elevation of the tip.")] = None
    top_level: Annotated[float | None, Flag("M", "Elevation that depths are measured from.")] = None
    allow_dry: Annotated[bool | None, Flag(help="Water below the tip or the slip surface is real.")] = None
    out: Annotated[str | None, Flag("FILE.csv", "Write every reading with its probability.")] = None
    piezometer: Annotated[str | None, NoFlag()] = Field(None, title="Piezometer")
    site_barometer: Annotated[str | None, NoFlag()] = Field(None, title="Barometer")
    seed: Seed = 0

    @classmethod
    def from_flags(cls, flags: Mapping[str, Any], load: Callable[[Any], list[InputFile]]) -> Self:
        """The reader flags that pick out the piezometer's column are not for the barometer's file."""
        options = super().from_flags(flags, load)
        if options.barometer is None:
            return options
        answers = options.barometer.options.but(
            column=options.barometer_column, unit=options.barometer_unit, name=None, map={}
        )
        return options.but(barometer=options.barometer.but(options=answers))


@register
class Slope(Analysis[SlopeCase, SlopeOptions]):
    """Give an infinite slope's, or a section's, probability of sliding against the water, and at each reading."""

    name = "slope"
    title = "Infinite slope"
    method = "slope stability"
    credit = "the imaginary slope of Ching and Hsieh (2006), with synthetic readings"
    case_type = SlopeCase
    options_type = SlopeOptions

    gauge: Gauge | None = None
    water: History | None = None

    @classmethod
    def case_type_for(cls, tables: Mapping[str, Any]) -> type[Case]:
        """An infinite slope's, or a section's."""
        return registry.find("slope-section").case_type if "section" in tables else SlopeCase

    @classmethod
    def result_of(cls, case: Any, options: SlopeOptions, context: Context) -> Analysis[Any, Any]:
        """A section has an analysis of its own, which takes those flags that apply to it."""
        if isinstance(case, SlopeCase):
            return cls(case, options, context)
        section = registry.find("slope-section")
        given = {name: value for name, value in options if value != SlopeOptions.model_fields[name].default}
        for name in given.keys() - section.options_type.model_fields.keys():
            raise InputError(
                f"--{name.replace('_', '-')} is for an infinite slope. A section's piezometers are in its case."
            )
        return section(case, section.options_type.from_fields(given), context)

    def run(self) -> None:
        """Turn the readings into water heights, sample the curve, and put the one on the other."""
        options = self.options
        curve = self.case.curve.but(triggers=options.trigger or self.case.curve.triggers)
        if options.reading_error is not None:
            curve = curve.but(reading_error_m=options.reading_error)
        self.case = self.case.but(curve=curve)
        self.levels = curve.triggers
        record = record_of(self.context, options.readings, options.piezometer)
        water = None
        if record is None:
            self._refuse_idle_flags()
        else:
            barometer = self._barometer()
            self.gauge = self._gauge(record, barometer is not None)
            water = heights(record.series, self.gauge, barometer)
            self.notes = [*record.notes, *water.notes]
        self._model = self.case.slope, self.case.correlations, curve.reading_error_m, options.seed
        self.fit = self.context.once(
            "Sampling the slope…",
            (self._model, options.samples, options.sampling),
            lambda: slope_curve(self.case, options.samples, options.seed, options.sampling),
        )
        self.warnings = list(self.fit.warnings)
        if water is not None:
            self.water = History.of(water, self.fit.curve)
            if self.water.unsupported and self.fit.method:
                self.warnings.append(
                    f"The curve does not support {count(self.water.unsupported, 'reading')}: the model seldom has "
                    "such water. Check the levels, and the slope's depth and water table."
                )

    def _refuse_idle_flags(self) -> None:
        for name in (*_GAUGE_FLAGS, "barometer", "barometer_column", "barometer_unit", "out"):
            if getattr(self.options, name) is not None:
                raise InputError(f"--{name.replace('_', '-')} has no effect without --readings.")

    def _barometer(self) -> Series | None:
        options = self.options
        if options.barometer is None and (options.barometer_column or options.barometer_unit):
            raise InputError("--barometer-column and --barometer-unit have no effect without --barometer.")
        try:
            record = record_of(self.context, options.barometer, options.site_barometer)
        except Question as question:
            if question.field not in ("column", "unit"):
                raise
            raise Question(f"barometer_{question.field}", question.text, question.file, question.choices) from None
        return record.series if record else None

    def _gauge(self, record: Record, has_barometer: bool) -> Gauge:
        """From the file's heading, then the case, then the options; the later wins."""
        fields: dict[str, Any] = evident(record.heading, record.series.unit)
        fields |= self.case.piezometer.model_dump(exclude_none=True)
        if has_barometer:
            fields.pop("air_pressure_kpa", None)
        if has_barometer or self.options.air_pressure is not None:
            fields["pressure"] = "absolute"
        for flag, field in _GAUGE_FLAGS.items():
            if getattr(self.options, flag) is not None:
                fields[field] = getattr(self.options, flag)
        self.case = self.case.but(piezometer=fields)
        file = self.options.readings
        return gauge_of(self.case, record.series.unit, file.name if file else None)

    def headline(self) -> str:
        """At the latest reading, or before any."""
        if self.water is None:
            return f"Before any reading, the probability that the slope slides is {self.fit.prior.fine_brief}."
        return self.water.latest.text

    def assumptions(self) -> str:
        """The model and its inputs."""
        return assumptions(self.case, self.fit)

    def findings(self) -> list[Finding]:
        """That of the latest reading, which has no probability if the curve does not support it."""
        if self.water is None:
            return [Finding(subject="sliding", summary=self.headline(), probability=self.fit.prior)]
        summary = f"{self.water.heights.name}: {self.headline()}"
        return [Finding(subject="sliding", summary=summary, probability=self.water.latest.probability)]

    def reads(self) -> Reads:
        """The piezometer and its barometer."""
        return Reads(names=tuple(filter(None, [self.options.piezometer, self.options.site_barometer])))

    def history(self) -> list[HistoryPoint] | None:
        """At each day's highest water."""
        return records.daily_points(self.water) if self.water else None

    def reading_at(self) -> Callable[[float], float]:
        """From a water height to the piezometer's own reading. Air pressure is taken at the lowest on record."""
        if self.gauge is None or self.water is None:
            return float
        return partial(self.gauge.reading_at, air_kpa=self.water.heights.least_air_kpa)

    def influences(self) -> dict[str, FirstOrder]:
        """FORM, before any reading and with the water at its highest, by title."""
        runs = {"Before any reading": influence(self.case)}
        height_m = self.water.highest.height_m if self.water else None
        if height_m is not None:
            runs[f"With the water at its highest, {height_m:.2f} m"] = influence(self.case, height_m)
        return runs

    def paper_experiment(self) -> tuple[Curve, int]:
        """The spread of the paper's small runs, and how many of them converged."""
        return self.context.once(
            "Repeating the paper's experiment…",
            self._model,
            lambda: single_runs(*paper_samples(self.case, PAPER_RUNS, PAPER_SAMPLES, self.options.seed), PAPER_RUNS),
        )

    def pictures(self) -> list[go.Figure]:
        """The curve with the latest reading on it, and the water day by day."""
        if not self.fit.curve.at.size:
            return []
        if self.water is None:
            return [charts.against_height(self.fit.curve, self.levels, None)]
        return [
            charts.against_height(self.fit.curve, self.levels, self.water.latest),
            charts.water(self.water, self.levels),
        ]

    def influence_charts(self) -> list[go.Figure]:
        """The squared influence factors of each FORM run that converged."""
        figures = []
        for title, run in self.influences().items():
            if run.converged:
                shares = {NAMES[name]: round(100 * factor**2, 1) for name, factor in run.influence.items()}
                figures.append(curve_charts.bars(title, "Share of the uncertainty (%)", shares))
        return figures

    def more_figures(self) -> list[go.Figure]:
        """The probability day by day, and which inputs matter."""
        if self.water is None or not self.fit.curve.at.size:
            return self.influence_charts()
        return [charts.risk(self.water, self.levels), *self.influence_charts()]

    def trigger_rows(self, water: History | None) -> list[dict[str, str]]:
        """Each trigger with its 95 % band, and the time that this stretch of the record has spent at or over it."""
        rows = []
        for level in self.levels:
            trigger = self.fit.curve.trigger(level)
            row = {"Probability": small_percent(level), "Water height (m)": trigger_text(trigger)}
            if self.gauge is not None and self.gauge.piezometer.reads != "height":
                row[f"Reading ({self.gauge.unit})"] = trigger_text(trigger, self.reading_at())
            if water is not None:
                (spent,) = water.time_above([level])
                row["Time at or over it"] = spent.text
            rows.append(row)
        return rows

    def text_tables(self) -> dict[str, TextRows]:
        """The triggers."""
        return {"Triggers, with their 95 % bands": self.trigger_rows(self.water)} if self.fit.method else {}

    def records(self) -> dict[str, Records]:
        """The curve, its triggers, and every reading, whose probability is empty where it is not supported."""
        return records.curve_records(self.fit.curve, self.levels, self.water)

    def files_out(self) -> dict[str, bytes]:
        """Every reading, as CSV."""
        return records.readings_file(self.options.out, self.records())

    def document(self) -> dict[str, Any]:
        """The curve, the influence factors, and the readings on the curve."""
        return {
            **curves.curve_document(self.fit, self.options.at or curves.spread_over(self.fit), self.levels),
            "influence": influence(self.case).influence or None,
            "readings": records.readings_document(self.water, self.levels),
            "notes": self.notes,
        }

    def lines(self) -> Iterator[str]:
        """With the curve itself, the influence factors and the highest reading."""
        yield from super().lines()
        at = self.options.at or curves.spread_over(self.fit)[::2]
        yield from table_of(curves.reading_rows(self.fit.curve, at, "Water height (m)"))
        factors = sorted(influence(self.case).influence.items(), key=lambda pair: -abs(pair[1]))
        if factors:
            shares = (f"{NAMES[name].lower()} {100 * factor**2:.0f} %" for name, factor in factors)
            yield f"Share of the uncertainty (FORM): {', '.join(shares)}"
        if self.water is not None:
            yield f"{self.water.heights.name}: {count(self.water.probability.size, 'reading')}."
            yield f"  Highest. {self.water.highest.text}"

    @classmethod
    def example(cls) -> Example:
        """With a wet season's readings."""
        file, files = Example.file("synthetic record.csv", wet_season())
        return Example(example_case(SlopeCase, cls.name), SlopeOptions(readings=file), files)

    @classmethod
    def from_format_1(cls, inputs: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
        """Only a site's piezometer was kept with it."""
        if not inputs.get("instrument"):
            return inputs["case"], {}
        return inputs["case"], {"piezometer": inputs["instrument"], "site_barometer": inputs.get("barometer")}
