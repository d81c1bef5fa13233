"""Where to read settlement beside a tunnel: the worth of a reading at each point."""

from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np
import plotly.graph_objects as go

from georel_core.analyses.frame.analysis import Analysis, Records, TextRows
from georel_core.analyses.frame.options import Flag
from georel_core.analyses.frame.output import numbers
from georel_core.analyses.frame.registry import register
from georel_core.analyses.tunnel import SettlementOptions, Settlements
from georel_core.base.case import Point
from georel_core.base.records import Array
from georel_core.charts import tunnel as charts
from georel_core.models.tunnel.case import Area, TunnelCase
from georel_core.models.tunnel.layout import Proposal, propose
from georel_core.models.tunnel.search import value_points
from georel_core.models.tunnel.wording import assumptions
from georel_core.reliability import Estimate

MAPS = {
    "gain_bits": "Information gain (bits)",
    "soi": "Sensitivity of information",
    "settlement_mm": "Expected settlement (mm)",
}


class SoiOptions(SettlementOptions):
    """The seed drives Kriging and the layout."""

    at: Annotated[tuple[Point, ...], Flag("X Y", "A point to value.")] = ()
    region: Annotated[tuple[float, float, float, float] | None, Flag("X0 X1 Y0 Y1", "An area to map and search.")] = (
        None
    )
    method: Literal["exact", "kriging"] = "exact"
    building: Annotated[str | None, Flag("NAME", "Value readings for this one [default: damage to any].")] = None
    layout: Annotated[int | None, Flag("N", "Propose this many points.")] = None


@register
class Soi(Analysis[TunnelCase, SoiOptions]):
    """Say what a settlement reading at a point is worth, and where the best one is."""

    name = "soi"
    title = "Where to monitor a tunnel"
    borrows_case = True
    case_type = TunnelCase
    options_type = SoiOptions

    def run(self) -> None:
        """Value the points that are asked for, or else the whole map."""
        options = self.options
        settlements = Settlements(self.case, options, self.context)
        self.case = settlements.case
        self.readings = settlements.rows
        self.area = None
        if options.region is not None:
            left, right, bottom, top = options.region
            self.area = Area.checked(x_m=(left, right), y_m=(bottom, top))
        self._inputs = self.case, self.readings.tobytes(), self.area, options.building
        seed = None
        doing = "Mapping…"
        if options.method == "kriging":
            seed = options.seed
            doing = "Subset simulation at 81 points and more; a minute or two…"
        progress = self.context.progress("Subset simulation")
        points = np.array(options.at)
        self.valuation = self.context.once(
            doing,
            (self._inputs, options.at, seed),
            lambda: value_points(self.case, points, self.area, self.readings, options.building, seed, progress),
        )
        self.warnings = [*self.valuation.warnings, *settlements.warnings]
        self.notes = settlements.notes

    @cached_property
    def layout(self) -> list[Proposal] | None:
        """The proposed points, each chosen for what it adds to those before it."""
        size = self.options.layout
        if size is None:
            return None
        seed = self.options.seed
        return self.context.once(
            "Choosing the points…",
            (self._inputs, size, seed),
            lambda: propose(self.valuation.outlook, size, self.area, self.readings, seed),
        )

    def by_subset_simulation(self) -> tuple[Estimate, Estimate]:
        """The probability of damage by the paper's route, before and after the readings."""
        from georel_core.models.tunnel.paper_route import DamageModel, updated  # scikit-learn is slow to load

        model = DamageModel(self.case, self.options.building)
        seed = self.options.seed
        run = self.context.once("Subset simulation…", (self._inputs, seed), lambda: updated(model, self.readings, seed))
        return run.prior, run.posterior

    def best_point(self, quantity: str) -> Array:
        """That of the largest SOI on its own map, and otherwise of the largest gain, as one row of x and y."""
        values = self.valuation.values
        if quantity == "soi" and self.valuation.best:
            x_m, y_m, _ = self.valuation.best
            return np.array([[x_m, y_m]])
        return np.asarray(values.points[[values.gain_bits.argmax()]])

    def response_charts(self, point: Array) -> list[go.Figure]:
        """What each possible reading at one point would do to the probability, and to the reliability index."""
        outlook = self.valuation.outlook
        errors = self.case.readings
        least_mm, most_mm = errors.range_mm
        (expected_mm,) = outlook.at(point).settlement_mm
        readings = np.linspace(min(0, least_mm), max(most_mm, 2.2 * expected_mm + 2 * errors.sd_mm), 90)
        probability, r_up, density = outlook.response(point, readings)
        damaged, _ = outlook.split
        of_probability, of_index = charts.response(readings, probability, r_up, density, float(damaged.sum()))
        return [of_probability, of_index] if outlook.has_soi else [of_probability]

    def map_chart(self, quantity: str, marks: dict[str, Array]) -> go.Figure:
        """One of ``MAPS`` in plan, with named sets of points on it."""
        area = self.area or self.case.surroundings
        return charts.plan(self.case, area, MAPS[quantity], getattr(self.valuation.values, quantity), marks)

    def headline(self) -> str:
        """The best point by SOI, where there is one, and by information gain."""
        ((x_m, y_m),) = self.best_point("gain_bits")
        gain = (
            f"largest information gain is {self.valuation.values.gain_bits.max():.3f} bits, at ({x_m:z.1f}, {y_m:z.1f})"
        )
        if self.valuation.best is None:
            return f"The {gain}."
        x_m, y_m, soi = self.valuation.best
        return f"Largest SOI: {soi:.4f} at ({x_m:z.1f}, {y_m:z.1f}). The {gain}."

    def assumptions(self) -> str:
        """Those of the damage model."""
        return assumptions(self.case)

    def more_figures(self) -> list[go.Figure]:
        """The maps, unless only some points were asked for."""
        if self.options.at:
            return []
        return [self.map_chart(quantity, {"Best point": self.best_point(quantity)}) for quantity in MAPS]

    def _points(self) -> list[dict[str, float | None]]:
        values = self.valuation.values
        x_m, y_m = values.points.T
        columns = {"x_m": x_m, "y_m": y_m, "soi": values.soi, "information_gain": values.gain_bits}
        rows = zip(*(numbers(column, 9) for column in columns.values()), strict=True)
        return [dict(zip(columns, row, strict=True)) for row in rows]

    def text_tables(self) -> dict[str, TextRows]:
        """The points that were asked for, and the proposed layout."""
        asked = []
        if self.options.at:
            asked = [
                {
                    "x, y (m)": f"{point['x_m']:z.1f}, {point['y_m']:z.1f}",
                    "SOI": "none" if point["soi"] is None else f"{point['soi']:.4f}",
                    "Gain (bits)": f"{point['information_gain']:.4f}",
                }
                for point in self._points()
            ]
        proposed = [
            {
                "Point": str(number),
                "x, y (m)": f"{point.x_m:z.1f}, {point.y_m:z.1f}",
                "Adds (bits, 95 % sampling error)": f"{point.gain_bits:.3f} ± {point.gain_error_bits:.3f}",
                "All so far (bits)": f"{point.total_bits:.3f}",
            }
            for number, point in enumerate(self.layout or (), 1)
        ]
        return {"The points asked for": asked, "Proposed points": proposed}

    def map_columns(self) -> dict[str, Array]:
        """Every point that was valued."""
        values = self.valuation.values
        x_m, y_m = values.points.T
        return {"x_m": x_m, "y_m": y_m, **{quantity: getattr(values, quantity) for quantity in MAPS}}

    def records(self) -> dict[str, Records]:
        """The map, and the layout."""
        return {"Map": self.map_columns(), "Layout": [vars(point) for point in self.layout or ()]}

    def document(self) -> dict[str, Any]:
        """The gain is in bits."""
        best = None
        if self.valuation.best is not None:
            best = dict(zip(("x_m", "y_m", "soi"), self.valuation.best, strict=True))
        return {
            "points": self._points(),
            "best": best,
            "layout": self.layout,
            "warnings": self.warnings,
            "notes": self.notes,
        }
