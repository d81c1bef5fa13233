"""A real drive: every asset's probability of damage, now and at its worst, as the readings follow the faces."""

from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import plotly.graph_objects as go
from pydantic import Field

from georel_core.analyses.drive_parts import example, exports, geometry, readings, wording
from georel_core.analyses.drive_parts.passage import settlement_chart
from georel_core.analyses.frame.analysis import Analysis, Example, Records, TextRows
from georel_core.analyses.frame.options import Flag, InputFile, NoFlag, Options, Seed
from georel_core.analyses.frame.registry import register
from georel_core.base.case import Coordinate, Point
from georel_core.base.errors import InputError
from georel_core.base.field_errors import Fault, FieldError
from georel_core.base.probability import Probability
from georel_core.base.records import Array
from georel_core.base.tables import probability_cells, to_file, to_sheets
from georel_core.base.text import count, some
from georel_core.charts import drive as charts
from georel_core.models.drive import layout, outlook, troughs
from georel_core.models.drive.case import DriveCase, Works
from georel_core.models.drive.posterior import posterior
from georel_core.models.drive.readings import Readings
from georel_core.models.drive.risk import Risk, draws_for, risks_of
from georel_core.models.tunnel.sign import Sign
from georel_core.readers.drive_readings import read_drive_readings
from georel_core.site.counted import digest_of
from georel_core.site.kept import Finding, Reads

_ALL_LISTED = 30  # with more assets than this, those of no concern share one row of the overview
_CONCERN = 0.005
_MOST_ROWS = 40


class DriveOptions(Options):
    """With ``site_works``, the bores and the assets are the site's. With ``from_site``, the readings are."""

    readings: Annotated[InputFile | None, Flag("FILE")] = Field(
        None, title="A table of east_m, north_m, settlement_mm, and time or face_chainage_m"
    )
    sign: Annotated[Sign | None, Flag(help="Of settlement [default: as most are].")] = Field(
        None, title="Settlement is", description="As most readings are"
    )
    point: Annotated[tuple[Point, ...], Flag("EAST NORTH", "A point whose movement is wanted.")] = Field(
        (), max_length=2000
    )
    layout: Annotated[int | None, Flag("N", "Propose this many points.")] = Field(None, ge=1, le=layout.MOST_POINTS)
    read_at: Annotated[
        Coordinate | None,
        Flag("CHAINAGE", "Of the first bore's face, when they are read [default: once it has passed]."),
    ] = None
    layout_out: Annotated[str | None, Flag("FILE", "Write them as a table that register takes.")] = None
    hold: Annotated[str | None, Flag("ASSET", "Find the volume loss that keeps it within --acceptable.")] = None
    acceptable: Annotated[float, Flag("P")] = Field(0.05, gt=0, lt=1)
    out: Annotated[tuple[str, ...], Flag("FILE", "Contours and results as .geojson, .dxf or .xlsx.")] = ()
    from_site: Annotated[bool, NoFlag()] = False
    site_works: Annotated[bool, NoFlag()] = False
    seed: Seed = 0


@register
class Drive(Analysis[DriveCase, DriveOptions]):
    """Give each building, pipe and track above a drive its probability of damage, now and at its worst."""

    name = "drive"
    title = "Tunnel drive"
    method = "tunnel drive"
    credit = "a synthetic curved drive under a street, with assumed buildings and synthetic readings"
    case_type = DriveCase
    options_type = DriveOptions

    def run(self) -> None:
        """Learn the ground from the readings. The assets are judged when they are first wanted."""
        options = self.options
        if options.layout is None and (options.layout_out or options.read_at is not None):
            raise InputError("--read-at and --layout-out have no effect without --layout.")
        self.drive = self.case
        if options.site_works:
            self.drive = self.case.model_copy(
                update={name: getattr(self.context.setup.works, name) for name in Works.model_fields}
            )
        if not self.drive.bores:
            cause = "the drive needs a bore, with its alignment."
            raise FieldError([Fault("", ("a bore, with its alignment",), cause, missing=True)])
        self._ring_logs = tuple(bore.ring_log for bore in self.drive.bores if bore.ring_log)
        self.drive = readings.with_ring_logs(self.drive, self.context)
        self.readings = self._read()
        arrays = (np.asarray(each).tobytes() for each in vars(self.readings).values() if each is not None)
        self.key = digest_of(self.drive.model_dump_json(), options.seed, *arrays)
        self.posterior = self.context.once(
            "Learning the ground…",
            self.key,
            lambda: posterior(self.drive, self.readings, draws_for(self.drive), options.seed),
        )
        self.ground = self.posterior.ground
        if self.readings.names:
            self.warnings += wording.unlearnable(self.drive)
            self.notes += wording.ground_so_far(self.ground)
        self.warnings += [*self.posterior.warnings, *self._out_of_reach()]

    def _read(self) -> Readings:
        file = self.options.readings
        if file is not None and self.options.from_site:
            raise InputError("the readings come from a file or from the site, but not from both.")
        if file is not None:
            table = self.context.once(
                "Reading…", file, lambda: read_drive_readings(file.name, self.context.data(file), file.options)
            )
            self.notes += table.notes
            found, warnings = readings.of_table(self.drive, table, file.name)
            is_upward = np.zeros(len(found.names), bool)
        elif self.options.from_site:
            found, is_upward, warnings = readings.of_site(self.drive, self.context)
        elif self.options.sign:
            raise InputError("--sign has no effect without --readings.")
        else:
            return Readings.none(len(self.drive.bores))
        self.warnings += warnings
        if found.names:
            found, note = readings.downward(
                self.drive, found, is_upward, self.options.sign, file.name if file else None
            )
            self.notes.append(note)
        return found

    def _out_of_reach(self) -> list[str]:
        """Assets in other coordinates would otherwise pass for safe ones."""
        far = [
            asset.name
            for asset in self.drive.assets
            if min(line.nearest(asset.outline)[0].min() for line in self.ground.lines) > 500
        ]
        return [f"Over 500 m from every bore, so check their coordinates: {some(far)}."] if far else []

    @cached_property
    def risks(self) -> list[Risk]:
        """Of every asset, the highest at worst first."""
        risks = self.context.once(
            "Following the faces past each asset…", self.key, lambda: risks_of(self.drive, self.ground)
        )
        return sorted(risks, key=lambda risk: -risk.worst.value if risk.worst else -2)

    @cached_property
    def arrivals(self) -> dict[str, outlook.Arrival]:
        """Of the assets that a face has yet to leave behind."""
        return self.context.once(
            "Finding what is next…", self.key, lambda: outlook.arrivals(self.ground, self.drive.assets)
        )

    @property
    def next_first(self) -> list[Risk]:
        """Those, in the order in which they are reached."""
        ahead = [risk for risk in self.risks if risk.asset.name in self.arrivals]
        return sorted(ahead, key=lambda risk: self.arrivals[risk.asset.name].distance_m)

    def faces_with(self, chainage_m: float | None) -> Array:
        """With the first bore's face at this chainage, and the others keeping their distance; or all finished."""
        if chainage_m is None:
            return np.array([bore.length_m for bore in self.drive.bores])
        return np.asarray(self.drive.faces_m + self.drive.bores[0].driven(chainage_m) - self.drive.faces_m[0])

    def contours(self, faces_m: Array) -> list[troughs.Contour]:
        """Of the median settlement."""
        return self.context.once(
            "Drawing the contours…", (self.key, faces_m), lambda: troughs.contours(self.ground, faces_m)
        )

    def proposed(self, size: int | None, read_at: float | None) -> list[layout.Proposal]:
        """New points, for the assets that are still ahead."""
        if not size:
            return []
        faces_m = self.faces_with(read_at)
        if faces_m[0] <= self.drive.faces_m[0] and read_at is not None:
            raise InputError("new points are read later than today, so choose a chainage ahead of the face.")
        return self.context.once(
            "Choosing the points…",
            (self.key, size, read_at),
            lambda: layout.propose(self.drive, self.ground, self.next_first, size, faces_m, self.readings.positions),
        )

    @cached_property
    def layout(self) -> list[layout.Proposal]:
        """The one that the options ask for."""
        proposed = self.proposed(self.options.layout, self.options.read_at)
        if self.options.layout and not proposed:
            self.warnings.append("No point is proposed, since no asset ahead of a face is in doubt.")
        return proposed

    def loss_to_hold(self, name: str, acceptable: float) -> float | None:
        """See ``outlook.loss_to_hold``."""
        asset = self.drive.asset(name)
        inputs = self.key, name, acceptable
        return self.context.once(
            "Trying volume losses…", inputs, lambda: outlook.loss_to_hold(self.drive, self.ground, asset, acceptable)
        )

    def headline(self) -> str:
        """The faces, and the asset ahead of them that is most at risk."""
        return wording.headline(self.drive, self.readings, self.risks, self.arrivals)

    def assumptions(self) -> str:
        """Of the ground, the damage and the draws."""
        return wording.assumptions(self.drive, self.ground.weights.size, self.options.seed)

    def findings(self) -> list[Finding]:
        """Each asset is judged now, and at its worst while that is still to come."""
        findings = []
        quiet = []
        for risk in self.risks:
            if len(self.risks) > _ALL_LISTED and risk.worst is not None and risk.worst.value < _CONCERN:
                quiet.append(risk)
                continue
            arrival = self.arrivals.get(risk.asset.name)
            to_come = risk.worst.value if risk.worst and (arrival or risk.worst_after_m > 0) else 0.0
            summary = wording.of_asset(risk, arrival)
            if self.posterior.left_out.any():
                summary += f" {count(self.posterior.left_out.sum(), 'point')} of the drive left out, for disagreeing."
            findings.append(Finding(subject=risk.asset.name, summary=summary, probability=risk.now, to_come=to_come))
        if quiet and quiet[0].worst is not None:
            highest = max((risk.now for risk in quiet if risk.now), key=lambda now: now.value)
            summary = f"{count(len(quiet), 'other asset')}, of which the highest is {quiet[0].worst.text} at worst."
            findings.append(
                Finding(subject="The other assets", summary=summary, probability=highest, to_come=quiet[0].worst.value)
            )
        return findings

    def reads(self) -> Reads:
        """The settlement points, the ring logs and the works."""
        return Reads(
            names=self._ring_logs, every="settlement" if self.options.from_site else None, works=self.options.site_works
        )

    def plan(self, faces_m: Array | None = None, chances: dict[str, Probability | None] | None = None) -> go.Figure:
        """Today's, with each asset at its worst; or with other faces and the assets' chances there."""
        faces_m = self.drive.faces_m if faces_m is None else faces_m
        title = (
            "Settlement today (mm), and each asset at its worst"
            if chances is None
            else "Settlement (mm) and the assets, with the face there"
        )
        chances = chances or {risk.asset.name: risk.worst for risk in self.risks}
        chart = charts.plan(title, self.drive, faces_m, self.contours(faces_m), chances)
        return charts.with_points(chart, self.readings, self.posterior.left_out)

    def pictures(self) -> list[go.Figure]:
        """The plan."""
        return [self.plan()]

    def more_figures(self) -> list[go.Figure]:
        """The ground along each bore."""
        return [figure for line in self.ground.lines for figure in charts.along(line, self.ground.along)]

    def settlement_chart(self, name: str, point: str | None = None) -> go.Figure:
        """Predicted and measured at one of the points, or else predicted at the asset's corner that settles most."""
        return settlement_chart(self.drive, self.ground, self.readings, name, point)

    def text_tables(self) -> dict[str, TextRows]:
        """What is next, what is behind, and whatever else was asked for."""
        behind = [risk for risk in self.risks if risk.asset.name not in self.arrivals]
        points = [
            {"East, north": f"{east:.2f}, {north:.2f}"}
            | {label: wording.band(spread, column) for column, label in enumerate(wording.MOVEMENTS)}
            for (east, north), spread in zip(self.options.point, self._points, strict=True)
        ]
        held = []
        if self.options.hold:
            loss = self.loss_to_hold(self.options.hold, self.options.acceptable)
            held = [{"Answer": wording.to_hold(self.options.hold, loss, self.options.acceptable)}]
        return {
            "Next to be reached": [
                wording.row(risk, self.arrivals[risk.asset.name]) for risk in self.next_first[:_MOST_ROWS]
            ],
            "Passed, or not on the way": [wording.row(risk, None) for risk in behind[:_MOST_ROWS]],
            "Movement today (mm, 90 %)": points,
            "Proposed points": wording.layout_rows(self.layout),
            "What if": held,
        }

    @cached_property
    def _points(self) -> list[Any]:
        return [
            self.ground.spread(self.ground.movement_mm(np.array(point), self.drive.faces_m))
            for point in self.options.point
        ]

    def _asset_record(self, risk: Risk) -> dict[str, Any]:
        arrival = self.arrivals.get(risk.asset.name)
        return {
            "name": risk.asset.name,
            "kind": risk.asset.kind,
            **probability_cells("now", risk.now),
            **probability_cells("worst", risk.worst),
            "category": risk.category,
            "next_bore": arrival.bore if arrival else None,
            "distance_m": round(arrival.distance_m, 1) if arrival else None,
            "reached": arrival.time.replace(microsecond=0) if arrival and arrival.time else None,
            "note": risk.unsupported,
        }

    def _along(self, offset_of: str) -> list[dict[str, Any]]:
        spread = self.ground.along
        return [
            {
                "bore": line.bore.name,
                "chainage_m": round(float(line.bore.chainage(driven_m)), 3),
                offset_of: spread.at(line.offset + cell if offset_of == "percent" else line.widths(cell)),
            }
            for line in self.ground.lines
            for cell, driven_m in enumerate(line.driven_m)
        ]

    def records(self) -> dict[str, Records]:
        """The assets, the ground along the bores, and any layout."""
        ground = [
            {"bore": loss["bore"], "chainage_m": loss["chainage_m"]}
            | {f"volume_loss_percent_{key}": value for key, value in loss["percent"].items()}
            | {f"trough_width_{key}": value for key, value in width["k"].items()}
            for loss, width in zip(self._along("percent"), self._along("k"), strict=True)
        ]
        return {
            "Assets": [self._asset_record(risk) for risk in self.risks],
            "Ground": ground,
            "Layout": wording.register_rows(self.layout, self.readings.names),
        }

    def document(self) -> dict[str, Any]:
        """The assets are in the case's order."""
        risks = {risk.asset.name: risk for risk in self.risks}
        assets = []
        for risk in (risks[asset.name] for asset in self.drive.assets):
            record = {
                key: value for key, value in self._asset_record(risk).items() if not key.endswith(("_low", "_high"))
            }
            assets.append(record | {"now": risk.now, "worst": risk.worst, "categories": risk.categories})
        return {
            "points": [
                {
                    "east_m": east,
                    "north_m": north,
                    "settlement_mm": spread.at(0),
                    "east_mm": spread.at(1),
                    "north_mm": spread.at(2),
                }
                for (east, north), spread in zip(self.options.point, self._points, strict=True)
            ],
            "assets": assets,
            "volume_loss": self._along("percent"),
            "trough_width": self._along("k"),
            "layout": [vars(proposal) for proposal in self.layout],
            "hold_percent": self.loss_to_hold(self.options.hold, self.options.acceptable)
            if self.options.hold
            else None,
            "left_out": np.array(self.readings.names, object)[self.posterior.left_out].tolist(),
            "warnings": self.warnings,
            "notes": self.notes,
            "seed": self.options.seed,
        }

    def export(self, name: str) -> bytes:
        """Today's contours and every asset's result, by the ending of the file's name."""
        suffix = Path(name).suffix.lower()
        if suffix not in (".geojson", ".dxf", ".xlsx"):
            raise InputError("the file's name must end in .geojson, .dxf or .xlsx.", name)
        contours = self.contours(self.drive.faces_m)
        if suffix == ".xlsx":
            lines = [
                {"line": number, "settlement_mm": each.settlement_mm, "east_m": east, "north_m": north}
                for number, each in enumerate(contours, 1)
                for east, north in each.points.round(2).tolist()
            ]
            basis = [{"text": text} for text in (self.headline(), *self.warnings, self.assumptions())]
            return to_sheets({**self.records(), "Contours": lines, "Basis": basis})  # type: ignore[dict-item]
        write = exports.to_dxf if suffix == ".dxf" else exports.to_geojson
        return write(self.drive, contours, [(risk.asset, self._asset_record(risk)) for risk in self.risks])

    def files_out(self) -> dict[str, bytes]:
        """The exports, and the layout."""
        files = {name: self.export(name) for name in self.options.out}
        if self.options.layout_out:
            files[self.options.layout_out] = to_file(
                wording.register_rows(self.layout, self.readings.names), self.options.layout_out, "Register"
            )
        return files

    @classmethod
    def with_files(cls, fields: dict[str, Any], folder: Path) -> dict[str, Any]:
        """Alignments, ring logs and outlines."""
        return geometry.with_files(fields, folder)

    @classmethod
    def example(cls) -> Example:
        """With a ring log, and the readings of four arrays."""
        plain = super().example()
        assert plain is not None and isinstance(plain.case, DriveCase)
        file, files = Example.file("synthetic readings.csv", example.readings_of(plain.case))
        return Example(plain.case, DriveOptions(readings=file), files)

    @classmethod
    def case_pictures(cls, case: DriveCase) -> list[go.Figure]:
        """What has been entered."""
        return (
            [charts.plan("The works and the assets", case, case.faces_m, [], {})] if case.bores or case.assets else []
        )
