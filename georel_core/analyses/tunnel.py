"""Damage to the buildings beside a tunnel, updated by settlement readings."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Annotated, Any

import numpy as np
import plotly.graph_objects as go
from pydantic import Field

from georel_core.analyses.frame.analysis import Analysis, Records, TextRows
from georel_core.analyses.frame.context import Context
from georel_core.analyses.frame.options import Flag, InputFile, NoFlag, Options, Seed
from georel_core.analyses.frame.registry import register
from georel_core.base.case import Case, Coordinate
from georel_core.base.errors import InputError
from georel_core.base.probability import Probability
from georel_core.base.records import Array
from georel_core.base.tables import probability_cells
from georel_core.base.text import count, some, when
from georel_core.base.units import MM_PER
from georel_core.charts import tunnel as charts
from georel_core.models.tunnel.assess import Passage, Risk, State, passages, state
from georel_core.models.tunnel.beam import Diagram, diagram
from georel_core.models.tunnel.belief import NO_READINGS
from georel_core.models.tunnel.case import Building, TunnelCase
from georel_core.models.tunnel.sign import Sign, downward
from georel_core.models.tunnel.wording import assumptions
from georel_core.readers.tunnel_tables import read_settlements
from georel_core.site.counted import is_of_type
from georel_core.site.instruments import Instrument
from georel_core.site.kept import Finding, Reads

_MOST_PICTURES = 2
_FAR_M = 50.0


class Settlement(Case):
    """One reading, and where the face was when it was taken."""

    x_m: Coordinate = Field(title="x or east (m)")
    y_m: Coordinate = Field(title="y or north (m)")
    face_m: Coordinate = Field(title="Face then (m)")
    settlement_mm: float = Field(ge=-10_000, le=10_000, title="Settlement (mm)")


class SettlementOptions(Options):
    """The readings come from one of ``readings``, ``table`` and the site."""

    readings: Annotated[InputFile | None, Flag("FILE")] = Field(
        None, title="A table of x_m, y_m, face_m and settlement_mm"
    )
    sign: Annotated[Sign | None, Flag(help="Of settlement [default: as most are].")] = Field(
        None, title="Settlement is", description="As most readings are"
    )
    table: Annotated[tuple[Settlement, ...], NoFlag()] = Field((), title="Settlement readings")
    from_site: Annotated[bool, NoFlag()] = False
    points: Annotated[tuple[str, ...], NoFlag()] = Field((), title="Points", description="All, and any added later")
    since_first: Annotated[bool, NoFlag()] = Field(False, title="Count each point from its first reading")
    face_from: Annotated[str | None, NoFlag()] = Field(
        None, title="The face's position (y) is logged as", description="It is not logged"
    )
    face_then: Annotated[float | None, NoFlag()] = Field(
        None, title="Face when they were read (m)", description="Where it is now"
    )
    seed: Seed = 0


class TunnelOptions(SettlementOptions):
    """The result comes from quadrature, so the seed does not change it."""

    passage: Annotated[bool, Flag(help="Also find the worst state as the face passes.")] = True


@dataclass(frozen=True)
class Point:
    """A site's settlement point at its latest reading, with the sign that the site has."""

    name: str
    time: datetime
    reading: Settlement


class Settlements:
    """The readings that update a case, as ``rows`` of x, y, face and settlement, with settlement positive.

    Where the site logs the face, ``case`` has the face at its latest position.
    """

    def __init__(self, case: TunnelCase, options: SettlementOptions, context: Context) -> None:
        self.case = case
        self.points: list[Point] = []
        self._is_up_positive: list[bool] = []  # for each of those points
        self.warnings: list[str] = []
        self.notes: list[str] = []
        self.doubt = ""  # a warning that belongs beside the result wherever it is shown
        self.from_site = options.from_site or bool(options.points)
        if self.from_site + bool(options.table) + (options.readings is not None) > 1:
            raise InputError("the readings come from a file, a table or the site, but not from two of them.")
        file = options.readings
        if file is not None:
            rows, notes = read_settlements(file.name, context.data(file), file.options)
            self.notes += notes
        elif self.from_site:
            self._read_site(options, context)
            rows = _rows([point.reading for point in self.points])
        else:
            rows = _rows(list(options.table))
        self.rows = NO_READINGS
        if len(rows):
            self.rows, note = downward(case, rows, options.sign, file.name if file else None, self._is_up_positive)
            self.notes.append(note)
        elif options.sign:
            raise InputError("--sign has no effect without --readings.")

    def _read_site(self, options: SettlementOptions, context: Context) -> None:
        setup = context.setup
        instruments = [setup.named(name) for name in options.points]
        instruments = instruments or [each for each in setup.instruments.values() if is_of_type(each, "settlement")]
        face_log = _FaceLog(options.face_from, context) if options.face_from else None
        if face_log is not None:
            self.case = self.case.with_face(face_log.latest_m)
        face_m = self.case.tunnel.face_m if options.face_then is None else options.face_then
        left_out = []
        rebounded = []
        for instrument in map(Instrument.vertical, instruments):
            settings = instrument.settings
            if settings.retired:
                continue
            series = context.series(instrument.name, instrument.channel.name)
            if settings.x_m is None or settings.y_m is None or instrument.unit not in MM_PER or not series.time.size:
                left_out.append(instrument.name)
                continue
            first, latest = series.value[[0, -1]] * MM_PER[instrument.unit]
            if series.time.size > 1:
                previous = series.value[-2] * MM_PER[instrument.unit]
                if abs(previous - first) - abs(latest - first) > _REBOUND_SDS * self.case.readings.sd_mm:
                    rebounded.append(instrument.name)
            reading = Settlement.checked(
                x_m=settings.x_m,
                y_m=settings.y_m,
                face_m=face_log.at(series.time[-1]) if face_log else face_m,
                settlement_mm=latest - first if options.since_first else latest,
            )
            self.points.append(Point(instrument.name, series.time[-1].item(), reading))
            self._is_up_positive.append(instrument.definition.is_signed_settlement)
        if not self.points:
            raise InputError("the site has no settlement point with readings and a position. Set those under Site.")
        if left_out:
            self.warnings.append(f"Left out, for want of a position, a unit of length or readings: {some(left_out)}.")
        if rebounded:
            self.doubt = f"Check {some(rebounded)}: the latest reading, which alone is used, has come back sharply."
            self.warnings.append(self.doubt)
        times = [point.time for point in self.points]
        if face_log is None and (max(times) - min(times)).days >= 1:
            self.warnings.append(
                "The points were read on different days, but all are given one face position. Leave out the stale ones."
            )
        if face_log is not None and (max(times) - face_log.latest_time).days >= 1:
            self.warnings.append(f"The face was last logged on {when(face_log.latest_time)}, and is taken to be there.")


_REBOUND_SDS = 5  # of a reading's error


class _FaceLog:
    """A series of the site that gives the face's y. Between two entries the face moves evenly."""

    def __init__(self, name: str, context: Context) -> None:
        unit = context.setup.named(name).unit
        log = context.series(name)
        if unit not in MM_PER or not log.time.size:
            raise InputError(f"{name} cannot give the face's position: it needs readings in a unit of length.")
        self._seconds = log.time.astype(np.int64)
        self._face_m = log.value * MM_PER[unit] / 1000
        self.latest_m = float(self._face_m[-1])
        self.latest_time: datetime = log.time[-1].item()

    def at(self, time: np.datetime64) -> float:
        return float(np.interp(time.astype(np.int64), self._seconds, self._face_m))


def _rows(readings: list[Settlement]) -> Array:
    rows = [(reading.x_m, reading.y_m, reading.face_m, reading.settlement_mm) for reading in readings]
    return np.array(rows, float).reshape(-1, 4)


@register
class Tunnel(Analysis[TunnelCase, TunnelOptions]):
    """Give each building's probability of damage, before and after any readings. It is exact, whatever the seed."""

    name = "tunnel"
    title = "Tunnel"
    method = "tunnel damage"
    credit = "the wall of the sensitivity-of-information method, whose position is assumed"
    case_type = TunnelCase
    options_type = TunnelOptions

    def run(self) -> None:
        """The state at the present face. The passage of the face is worked out when it is first wanted."""
        self.settlements = Settlements(self.case, self.options, self.context)
        self.case = self.settlements.case
        self.readings = self.settlements.rows
        self.now = self._state(self.readings)
        self.warnings = [*self.now.belief.warnings, *self.settlements.warnings, *self._far_from_readings()]
        self.notes = self.settlements.notes

    def _far_from_readings(self) -> list[str]:
        if not len(self.readings):
            return []
        read_y = self.case.local(self.readings[:, :2])[:, 1]
        far = []
        for building in self.case.buildings:
            low, high = np.sort(self.case.local([building.start_m, building.end_m])[:, 1])
            if np.maximum(low - read_y, read_y - high).min() > _FAR_M:
                far.append(building.name)
        warning = (
            f"{some(far)}: far from every reading, by over {_FAR_M:g} m along the tunnel. This model has one volume "
            "loss for the whole drive, so its probability may be much too low. Assess it as a drive."
        )
        return [warning] if far else []

    def _state(self, readings: Array) -> State:
        inputs = self.case, readings.tobytes()
        return self.context.once("Working out the damage…", inputs, lambda: state(self.case, readings))

    def _passages(self, readings: Array) -> dict[str, Passage]:
        if not self.options.passage:
            return {}
        inputs = self.case.with_face(0), readings.tobytes()  # they cover every position of the face
        return self.context.once(
            "Following the face past each building…", inputs, lambda: passages(self.case, readings)
        )

    @cached_property
    def prior(self) -> State:
        """Before any readings."""
        return self._state(NO_READINGS) if len(self.readings) else self.now

    @cached_property
    def passing(self) -> dict[str, Passage]:
        """Each building against the position of the face, with the readings."""
        return self._passages(self.readings)

    @property
    def trough(self) -> dict[str, tuple[float, float]]:
        """The mean and sd of its two parameters."""
        belief = self.now.belief
        return {"trough_width": belief.moments(belief.k_nodes), "volume_loss_percent": belief.moments(belief.loss)}

    @property
    def worst_first(self) -> list[Building]:
        """The buildings, by the highest probability that each will meet."""

        def highest(building: Building) -> float:
            passage = self.passing.get(building.name)
            return passage.worst.value if passage else self.now.buildings[building.name].damage.value

        return sorted(self.case.buildings, key=highest, reverse=True)

    def headline(self) -> str:
        """Of damage to any building, at the present face."""
        subject = "a building is strained past its limit"
        if len(self.case.buildings) == 1:
            (building,) = self.case.buildings
            subject = f"{building.name} is strained past {building.strain_limit_percent:g} %"
        basis = f"Given {count(len(self.readings), 'reading')}" if len(self.readings) else "Before any readings"
        return (
            f"{basis}, with the face at {self.case.tunnel.face_m:g} m, the probability that {subject} is "
            f"{self.now.any.damage.brief}."
        )

    def assumptions(self) -> str:
        """The conventions of the damage model."""
        return assumptions(self.case)

    def findings(self) -> list[Finding]:
        """One for each building, which is judged now and at every position of the face that is still to come."""
        return [self._finding(building) for building in self.case.buildings]

    def _finding(self, building: Building) -> Finding:
        risk = self.now.buildings[building.name]
        face_m = self.case.tunnel.face_m
        summary = (
            f"{risk.damage.text} that the strain reaches {building.strain_limit_percent:g} % with the face at "
            f"{face_m:g} m, given {count(len(self.readings), 'reading')}"
        )
        to_come = 0.0
        passage = self.passing.get(building.name)
        if passage is not None:
            summary += f"; at worst {passage.worst.text}, with the face at {passage.worst_face_m:.0f} m"
            to_come = float(passage.probability[passage.face_m <= face_m].max(initial=0))
        categories = ", ".join(f"{category} {chance.text}" for category, chance in risk.categories.items())
        summary += f". This category or worse: {categories}."
        if self.settlements.from_site and not self.options.face_from:
            summary += " The face is not logged, so new readings are taken with it where it was typed."
        if self.settlements.doubt:
            summary += f" {self.settlements.doubt}"
        return Finding(subject=building.name, summary=summary, probability=risk.damage, to_come=to_come)

    def probabilities(self) -> dict[str, Probability | None]:
        """Without following the face past each building."""
        return {name: risk.damage for name, risk in self.now.buildings.items()}

    def reads(self) -> Reads:
        """The settlement points, and the log of the face."""
        if not self.settlements.from_site:
            return Reads()
        names = list(self.options.points)
        if self.options.face_from:
            names.append(self.options.face_from)
        return Reads(names=tuple(names), every=None if self.options.points else "settlement")

    def passage_chart(self, name: str) -> go.Figure:
        """One building's probability against the position of the face, before and after the readings."""
        if not len(self.readings):
            return charts.passage(name, self.passing[name], None, self.case.tunnel.face_m)
        return charts.passage(name, self._passages(NO_READINGS)[name], self.passing[name], self.case.tunnel.face_m)

    def strain_diagram(self, building: Building) -> Diagram:
        """Along one wall, for the mean trough."""
        (trough_width, _), (volume_loss, _) = self.trough.values()
        return diagram(self.case, building, trough_width, volume_loss)

    def pictures(self) -> list[go.Figure]:
        """The worst buildings as the face passes."""
        return [self.passage_chart(building.name) for building in self.worst_first[:_MOST_PICTURES] if self.passing]

    def more_figures(self) -> list[go.Figure]:
        """The strains along the worst wall."""
        worst = self.worst_first[0]
        return list(charts.strains(self.strain_diagram(worst), worst.strain_limit_percent))

    def text_tables(self) -> dict[str, TextRows]:
        """The buildings, the trough, and the readings."""
        rows = []
        for building in self.worst_first:
            name = building.name
            rows.append(self._row(name, self.prior.buildings[name], self.now.buildings[name], self.passing.get(name)))
        if len(rows) > 1:
            rows.append(self._row("Any of them", self.prior.any, self.now.any, None))
        labels = "Trough width K", "Volume loss (%)"
        trough = [
            {"Parameter": label, "Mean": f"{mean:.3f}", "Standard deviation": f"{sd:.3f}"}
            for label, (mean, sd) in zip(labels, self.trough.values(), strict=True)
        ]
        points = [
            {
                "Point": point.name,
                "Read": when(point.time),
                "Face then (m)": f"{point.reading.face_m:.1f}",
                "Reading (mm)": f"{point.reading.settlement_mm:.2f}",
            }
            for point in self.settlements.points
        ]
        return {"Probability of damage": rows, "The trough": trough, "The site's points": points}

    def _row(self, name: str, before: Risk, risk: Risk, passage: Passage | None) -> dict[str, str]:
        row = {"Building": name}
        if len(self.readings):
            row["Before readings"] = before.damage.brief
        row["Past its limit now"] = risk.damage.brief
        for category, chance in risk.categories.items():
            row[f"{category.capitalize()} or worse"] = chance.brief
        if self.passing:
            row["At worst"] = f"{passage.worst.brief} at {passage.worst_face_m:.0f} m" if passage else ""
        return row

    def records(self) -> dict[str, Records]:
        """Each building by category, and against the face."""
        buildings = [
            {"building": name, "category": category, **probability_cells("probability", chance)}
            for name, risk in self.now.buildings.items()
            for category, chance in {"own limit": risk.damage, **risk.categories}.items()
        ]
        against_face = [
            {"building": name, "face_m": face_m, "probability": chance}
            for name, passage in self.passing.items()
            for face_m, chance in zip(passage.face_m, passage.probability, strict=True)
        ]
        trough = [{"parameter": name, "mean": mean, "sd": sd} for name, (mean, sd) in self.trough.items()]
        return {"Buildings": buildings, "Against the face": against_face, "Trough": trough}

    def document(self) -> dict[str, Any]:
        """``posterior`` is null without readings, and ``worst`` without the passage."""

        def about(before: Risk, after: Risk) -> dict[str, Any]:
            posterior = after.damage if len(self.readings) else None
            return {"prior": before.damage, "posterior": posterior, "categories": after.categories}

        worst = {name: {"face_m": of.worst_face_m, "probability": of.worst} for name, of in self.passing.items()}
        return {
            "buildings": [
                {"name": name, **about(self.prior.buildings[name], risk), "worst": worst.get(name)}
                for name, risk in self.now.buildings.items()
            ],
            "any_building": about(self.prior.any, self.now.any),
            "parameters": {name: {"mean": mean, "sd": sd} for name, (mean, sd) in self.trough.items()},
            "warnings": self.warnings,
            "notes": self.notes,
        }

    @classmethod
    def from_format_1(cls, inputs: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
        """Its readings were kept with settlement positive."""
        table = [dict(zip(Settlement.model_fields, row, strict=True)) for row in inputs["readings"]]
        return inputs["case"], {"table": table, "sign": "positive" if table else None}
