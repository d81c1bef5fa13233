"""A slope of any section: its factor of safety, and its probability of sliding at each of its piezometers' readings."""

from collections.abc import Iterator
from datetime import datetime
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np
import plotly.graph_objects as go
from pydantic import Field

from georel_core.analyses.frame import curves
from georel_core.analyses.frame.analysis import Analysis, Example, Records, TextRows
from georel_core.analyses.frame.options import Flag, InputFile, NoFlag, Options, Seed, Triggers
from georel_core.analyses.frame.output import table_of
from georel_core.analyses.frame.registry import register
from georel_core.analyses.slope_parts import records
from georel_core.analyses.slope_parts.piezometers import readings_of
from georel_core.base.errors import InputError
from georel_core.base.probability import small_percent
from georel_core.base.text import count, when
from georel_core.charts import curves as curve_charts
from georel_core.charts import slope as history_charts
from georel_core.charts import slope_section as charts
from georel_core.models.slope.case import Reads as Quantity
from georel_core.models.slope.history import History, Reading
from georel_core.models.slope_section import assess
from georel_core.models.slope_section.case import WATER, SectionCase
from georel_core.models.slope_section.model import SectionModel
from georel_core.models.slope_section.synthetic import wet_winter
from georel_core.models.slope_section.water import combined
from georel_core.models.slope_section.wording import assumptions, band_text
from georel_core.models.wording import input_name
from georel_core.readers.cases import example_case
from georel_core.reliability.curves.fitting import Fit
from georel_core.reliability.curves.sampled import FEWEST_SAMPLES
from georel_core.reliability.curves.wording import trigger_text
from georel_core.site.kept import Finding, HistoryPoint, Reads


class SectionOptions(Options):
    """``reads``, ``pressure`` and ``air_pressure`` are for every piezometer, and win over the case."""

    at: Annotated[tuple[float, ...], Flag("LEVEL_M", "A level of the water at the first piezometer.")] = ()
    samples: int = Field(100_000, ge=FEWEST_SAMPLES, le=2_000_000, title="Samples")
    sampling: Literal["auto", "plain", "subset"] = "auto"
    reading_error: Annotated[float | None, Flag("M", "The sd of a measured level.")] = None
    trigger: Triggers = ()
    readings: Annotated[InputFile | None, Flag("FILE")] = Field(None, title="The piezometers' file")
    reads: Annotated[Quantity | None, Flag(help="What they measure.")] = None
    pressure: Literal["gauge", "absolute"] | None = None
    air_pressure: Annotated[float | None, Flag("KPA", "To take off an absolute pressure.")] = None
    stood_until: Annotated[
        datetime | None, Flag("TIME", "Count the highest water up to then as a load test that was passed.")
    ] = Field(None, title="It stood, unmoved, until", description="Empty: no load test")
    out: Annotated[str | None, Flag("FILE.csv", "Write every reading with its probability.")] = None
    from_site: Annotated[bool, NoFlag()] = False
    seed: Seed = 0


@register
class SlopeSection(Analysis[SectionCase, SectionOptions]):
    """Give a section's factor of safety, and its probability of sliding against its piezometers' readings."""

    name = "slope-section"
    title = "Slope of any section"
    method = "slope stability, by slices"
    credit = "an imaginary cutting, with synthetic readings"
    case_type = SectionCase
    options_type = SectionOptions

    water: History | None = None
    spread: assess.Spread | None = None
    fit: Fit | None = None
    test: assess.LoadTest | None = None

    def run(self) -> None:
        """The readings first, so that a bad file costs no time."""
        options = self.options
        case = self.case
        self.levels = options.trigger or case.curve.triggers
        self.error_m = case.curve.reading_error_m if options.reading_error is None else options.reading_error
        self.tip = case.piezometers[0] if case.piezometers else None
        self.readings, self.notes = readings_of(case, options, self.context)
        self.model = model = SectionModel.of(case)
        has_curve = self.tip is not None and WATER in model.inputs.random_names
        if (self.readings or options.at) and not has_curve:
            raise InputError(
                "a curve needs a piezometer, and uncertain water: give a high water line (water_high_m), or a "
                "distribution for its rise (water_rise_m)."
            )
        if not self.readings and (options.stood_until or options.out):
            raise InputError("--stood-until and --out have no effect without --readings.")
        self.bishop, self.spencer = self._once("Searching…", (), lambda: (model.at_means(False), model.at_means(True)))
        follows_weak = self.spencer.follows_weak_layer and self.spencer.factor < self.bishop.factor
        self.critical = self.spencer if case.section.method == "spencer" or follows_weak else self.bishop
        if model.inputs.dimension:
            self._sample()
        self.warnings += assess.search_warnings(model, self.critical, self.spread.worst if self.spread else ())

    def _once(self, doing: str, inputs: tuple[object, ...], compute: Any) -> Any:
        return self.context.once(doing, (self.case.mechanics, self.options.seed, inputs), compute)

    def _sample(self) -> None:
        options = self.options
        self.model = model = self._once("Scouting for surfaces…", (), self.model.scouted)
        self.spread = spread = self._once("Taking a first look…", (), lambda: assess.spread_of(model, options.seed))
        levels = None
        if self.readings and self.tip is not None:
            levels, self.warnings = combined(self.case.section, self.tip, self.readings)
            self.notes += levels.notes
            if options.stood_until is not None:
                self._load_test(levels.height_m[levels.time <= np.datetime64(options.stood_until)])
        settings = self.tip, self.error_m, options.samples, options.seed, options.sampling, self.test
        self.fit = fit = self._once("Sampling the slope…", settings, lambda: assess.sliding(model, spread, *settings))
        self.warnings += fit.warnings
        if levels is not None:
            self.water = History.of(levels, fit.curve)
            if self.water.unsupported and fit.method:
                self.warnings.append(
                    f"The curve does not support {count(self.water.unsupported, 'reading')}. It runs from "
                    f"{fit.curve.at[0]:.2f} to {fit.curve.at[-1]:.2f} m, and they from "
                    f"{np.nanmin(levels.height_m):.2f} to "
                    f"{np.nanmax(levels.height_m):.2f} m. Draw the water line under the lowest, and let it rise "
                    "past the highest."
                )

    def _load_test(self, levels_m: np.ndarray) -> None:
        assert self.tip is not None
        if not np.isfinite(levels_m).any():
            raise InputError(f"there is no reading up to {when(self.options.stood_until)} for a load test.")
        level_m = float(np.nanmax(levels_m)) - 2 * self.error_m
        water = float(assess.water_for(self.model, self.tip, level_m))
        self.test = self._once(
            "The load test…", (water,), lambda: assess.load_test(self.model, water, self.options.seed)
        )
        self.warnings.append(
            f"This counts on the slope having stood with its water at {level_m:.2f} m, which is its highest reading "
            "less twice the error. That holds only if it did not move, and has lost no strength or support since."
        )

    @property
    def monitored(self) -> str:
        """What the curve is against."""
        return f"Water level at {self.tip.name} (m)" if self.tip else ""

    def band_at(self, level_m: float) -> tuple[float, ...]:
        """The 5, 50 and 95 % points of the factor of safety with the water read at a level, and no load test."""
        assert self.tip is not None
        inputs = self.tip, round(level_m, 3), self.error_m, self.options.seed
        band: tuple[float, ...] = self._once(
            "The factor's band…", inputs, lambda: assess.factor_band(self.model, *inputs)
        )
        return band

    @property
    def band(self) -> tuple[float, ...] | None:
        """That at the latest reading, or before any."""
        if self.water is not None:
            return None if self.water.latest.height_m is None else self.band_at(self.water.latest.height_m)
        return self.spread.factors if self.spread else None

    def sentence(self, reading: Reading) -> str:
        """One reading with its probability."""
        return reading.sentence(f"at level {{}} at {self.tip.name if self.tip else ''}")

    def headline(self) -> str:
        """The factor of safety at the means, after that and the probability at any latest reading."""
        method = "Spencer" if self.critical is self.spencer else "Bishop"
        text = f"With every input at its mean, the factor of safety is {self.critical.factor:.2f} ({method})."
        if self.water is not None:
            today = f"The factor of safety is now {band_text(self.band)}. " if self.band else ""
            design = text.replace("every input", "every input, the water too,")
            return f"{today}{self.sentence(self.water.latest)}{self._beyond_the_curve()} {design}"
        if self.fit is not None:
            text += f" Before any reading, the probability that the slope slides is {self.fit.prior.fine_brief}."
        return f"{text} The factor is then {band_text(self.band)}." if self.band else text

    def _beyond_the_curve(self) -> str:
        """Higher water is no safer, so the curve's end bounds the probability from below."""
        latest = self.water.latest if self.water else None
        if self.fit is None or not self.fit.method or latest is None or latest.probability is not None:
            return ""
        level_m, top_m = latest.height_m, float(self.fit.curve.at[-1])
        at_top = self.fit.curve.probability(top_m)
        if level_m is None or level_m < top_m or at_top is None:
            return ""
        return f" It is above the curve, which has reached {at_top.brief} by {top_m:.2f} m."

    def assumptions(self) -> str:
        """The method, the water and the sampling."""
        return assumptions(self.case, self.fit, self.error_m, self.test is not None)

    def findings(self) -> list[Finding]:
        """That of the latest reading, which has no probability if the curve does not support it."""
        if self.fit is None:
            return []
        probability = self.water.latest.probability if self.water else self.fit.prior
        fails = self.band is not None and self.band[1] <= 1
        return [Finding(subject="sliding", summary=self.headline(), probability=probability, over_limit=fails)]

    def reads(self) -> Reads:
        """The site's piezometers."""
        return Reads(names=tuple(tip.name for tip in self.case.piezometers)) if self.options.from_site else Reads()

    def history(self) -> list[HistoryPoint] | None:
        """At each day's highest water."""
        return records.daily_points(self.water) if self.water else None

    @classmethod
    def case_pictures(cls, case: SectionCase) -> list[go.Figure]:
        """The section."""
        return [charts.section(case)]

    def pictures(self) -> list[go.Figure]:
        """The section with its surfaces, and the curve with the latest reading on it."""
        latest = self.water.latest if self.water else None
        mark = None if latest is None or latest.height_m is None else (latest.height_m, latest.probability)
        water = float(assess.water_for(self.model, self.tip, mark[0])) if mark and self.tip else None
        figures = [charts.section(self.case, self.critical, self.spread.worst if self.spread else (), water)]
        if self.fit is not None and self.fit.method:
            figures.append(
                curve_charts.fragility("Probability of sliding", self.monitored, self.fit.curve, self.levels, mark)
            )
        return figures

    def water_charts(self) -> list[go.Figure]:
        """The factor's band against the water, and the water and the probability day by day."""
        if self.fit is None or not self.fit.method:
            return []
        levels_m = np.linspace(self.fit.curve.at[0], self.fit.curve.at[-1], 6).tolist()
        figures = [charts.factors(self.monitored, levels_m, [self.band_at(level) for level in levels_m])]
        if self.water is not None:
            figures.append(history_charts.water(self.water, self.levels, title=self.monitored))
            figures.append(history_charts.risk(self.water, self.levels))
        return figures

    def influence_charts(self) -> list[go.Figure]:
        """Which inputs matter."""
        if self.spread is None:
            return []
        shares = {input_name(name): round(100 * share, 1) for name, share in self.spread.shares.items()}
        return [curve_charts.bars("What moves the factor of safety", "Share of its variance (%)", shares)]

    def more_figures(self) -> list[go.Figure]:
        """Both of those."""
        return [*self.water_charts(), *self.influence_charts()]

    def text_tables(self) -> dict[str, TextRows]:
        """The triggers, as each piezometer would read them, and both methods' factors."""
        rows = []
        for level in self.levels if self.fit and self.fit.method else ():
            assert self.fit is not None
            trigger = self.fit.curve.trigger(level)
            row = {"Probability": small_percent(level), self.monitored: trigger_text(trigger)}
            for each in self.readings:
                as_read = partial(each.reading_at, self.case.section, self.case.piezometers[0])
                row[f"{each.tip.name} reads ({each.gauge.unit})"] = trigger_text(trigger, as_read)
            if self.water is not None:
                row["Time at or over it"] = self.water.time_above([level])[0].text
            rows.append(row)
        factors = [
            {
                "Method": name,
                "Factor": f"{slip.factor:.3f}",
                "On": "a weak layer" if slip.follows_weak_layer else "a circle",
            }
            for name, slip in (("Bishop", self.bishop), ("Spencer", self.spencer))
        ]
        tables: dict[str, TextRows] = {"Triggers, with their 95 % bands": rows} if rows else {}
        return tables | {"The least factor of safety, at the means": factors}

    def records(self) -> dict[str, Records]:
        """The critical surface, the curve, its triggers and every reading."""
        x, level = self.critical.points.T
        tables: dict[str, Records] = {"The critical surface": {"x_m": x, "level_m": level}}
        return tables | (records.curve_records(self.fit.curve, self.levels, self.water) if self.fit else {})

    def files_out(self) -> dict[str, bytes]:
        """Every reading, as CSV."""
        return records.readings_file(self.options.out, self.records())

    def lines(self) -> Iterator[str]:
        """With the curve itself."""
        yield from super().lines()
        if self.fit is not None:
            at = self.options.at or curves.spread_over(self.fit)[::2]
            yield from table_of(curves.reading_rows(self.fit.curve, at, self.monitored))

    def document(self) -> dict[str, Any]:
        """As the infinite slope's, with the factors of safety. A ``height_m`` is a level at the first piezometer."""
        curve: dict[str, Any] = {"prior": None, "curve": [], "triggers": [], "seed": self.options.seed}
        if self.fit is not None:
            at = self.options.at or curves.spread_over(self.fit)
            curve = curves.curve_document(self.fit, at, self.levels if self.monitored else ())
        return {
            **curve,
            "factor_of_safety": {"bishop": self.bishop.factor, "spencer": self.spencer.factor},
            "factor_band": dict(zip(("low", "median", "high"), self.band, strict=True)) if self.band else None,
            "critical_surface_m": self.critical.points.round(3).tolist(),
            "variance_shares": self.spread.shares if self.spread else None,
            "readings": records.readings_document(self.water, self.levels),
            "warnings": self.warnings,
            "notes": self.notes,
        }

    @classmethod
    def example(cls) -> Example:
        """With a wet winter's readings."""
        file, files = Example.file("synthetic record.csv", wet_winter())
        return Example(example_case(SectionCase, cls.name), SectionOptions(readings=file, samples=20_000), files)
