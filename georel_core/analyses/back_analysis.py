"""What a tunnel's readings say of the ground around it."""

from typing import Annotated, Any, Literal

import plotly.graph_objects as go
from pydantic import Field

from georel_core.analyses.frame.analysis import Records, TextRows
from georel_core.analyses.frame.context import FinishedRun, NotRunYet
from georel_core.analyses.frame.options import Flag, InputFile, LongRunOptions, NoFlag, Seed
from georel_core.analyses.frame.registry import register
from georel_core.analyses.frame.sampled import STORED, SampledAnalysis
from georel_core.base.case import Case
from georel_core.base.errors import InputError, Question
from georel_core.base.running import Work
from georel_core.base.tables import probability_cells
from georel_core.base.units import MM_PER
from georel_core.charts import back_analysis as charts
from georel_core.jobs.tasks import Request
from georel_core.models.back_analysis import wording
from georel_core.models.back_analysis.case import BackAnalysisCase, Kind, Limits, Measurement, downward
from georel_core.models.back_analysis.limits import at_limits
from georel_core.models.back_analysis.result import BackAnalysis as Update
from georel_core.models.back_analysis.result import Learnt
from georel_core.models.ground import stiffness_notes
from georel_core.models.wording import input_name
from georel_core.readers.cases import example_case
from georel_core.readers.tunnel_tables import read_measurements
from georel_core.reliability.bus import FEWEST_SAMPLES, MOST_SAMPLES
from georel_core.site.kept import Finding, Reads

Sign = Literal["positive", "negative"]


class SitePoint(Case):
    """A point of the site, and what it measures in the tunnel's section."""

    point: str = Field(title="Point")
    kind: Kind = Field("surface", title="Reading of")
    offset_m: float | None = Field(None, title="Offset (m)")
    error_mm: float | None = Field(None, title="Error (sd, mm)", description="Empty: the point's own")


class BackAnalysisOptions(LongRunOptions):
    """The readings are the case's own, whose sign is ``case_sign``, unless others are given."""

    settlement: Annotated[float | None, Flag("MM", "Measured at the surface, above the tunnel.")] = None
    error: Annotated[float | None, Flag("MM", "Its sd, or that of every reading in a file that gives none.")] = Field(
        None, title="Error of a reading, if the table gives none (sd, mm)"
    )
    readings: Annotated[InputFile | None, Flag("FILE")] = Field(
        None, title="A table of kind, offset_m, value_mm and error_mm"
    )
    sign: Annotated[Sign | None, Flag(help="Of settlement in that file.")] = Field(
        None, title="Settlement and closing are", description="Positive, as most are"
    )
    case_sign: Annotated[Sign | None, NoFlag()] = Field(
        None, title="Settlement and closing are", description="Positive, as most are"
    )
    points: Annotated[tuple[SitePoint, ...], NoFlag()] = Field((), title="The site's points")
    since_first: Annotated[bool, NoFlag()] = Field(False, title="Count each point from its first reading")
    samples: Annotated[int, Flag(help="For each level.")] = Field(
        1000, ge=FEWEST_SAMPLES, le=MOST_SAMPLES, title="Samples for each level"
    )
    seed: Seed = 0


@register
class BackAnalysis(SampledAnalysis[BackAnalysisCase, BackAnalysisOptions, Update]):
    """Learn the ground around a tunnel from its readings, which are the case's own unless others are given."""

    name = "back-analysis"
    title = "Tunnel back-analysis"
    method = "tunnel back-analysis"
    credit = "the tunnel of Papaioannou, Betz and Straub; its shape, nails and initial state are assumed"
    task = "back-analysis"
    case_type = BackAnalysisCase
    options_type = BackAnalysisOptions
    samples_type = Update

    @staticmethod
    def sample(case: BackAnalysisCase, work: Work, **settings: Any) -> Update:
        """The update, by finite elements."""
        from georel_core.models.back_analysis.update import back_analyse  # it loads the finite elements

        return back_analyse(case, work=work, **settings)

    @classmethod
    def without_limits(cls, case: BackAnalysisCase) -> BackAnalysisCase:
        """The limits change no run of the update."""
        return case.but(limits=Limits())

    @classmethod
    def stored_requests(cls) -> dict[str, Request]:
        """The example with both of the paper's errors, and with a wider prior of its relaxation."""
        case = example_case(BackAnalysisCase, cls.name)
        requests = {}
        for mm, error, cov in ((20, 2, 0.1), (20, 1, 0.1), (20, 1, 0.2)):
            tunnel = case.tunnel.but(relaxation={"dist": "beta", "mean": 0.5, "cov": cov})
            varied = case.but(tunnel=tunnel, readings=[{"value_mm": mm, "error_mm": error}])
            label = f"{mm} ± {error} mm, relaxation ± {100 * cov:.0f} %"
            requests[label] = Request.of(cls.task, varied, samples=1000, seed=0)
        return requests

    def run(self) -> None:
        """Until the long run is made, a page gets a preview from an earlier run on the same prior."""
        self.case = self.case.but(readings=self._readings())
        if self.options.case_sign:
            self.options = self.options.but(case_sign="positive")  # as the case now has them
        self.file_notes = list(self.notes)
        try:
            update = self.long_run(self.case, samples=self.options.samples, seed=self.options.seed)
            run = self.used_run
        except NotRunYet as missing:
            if not self.context.previews:
                raise
            update, run = self._preview(missing)
        self.run_limits = self.case_of(run.request).limits if run else self.case.limits
        if self.awaited is None and self.run_limits != self.case.limits:
            update = at_limits(update, self.case.limits)
        self.update = update
        self.warnings += update.warnings
        self.notes += stiffness_notes(self.case.layers)
        if self.is_stored:
            self.notes.append(STORED)

    def _readings(self) -> list[Measurement]:
        """With settlement and closing positive."""
        options = self.options
        file = options.readings
        if (file is not None) + (options.settlement is not None) + bool(options.points) > 1:
            raise InputError("give --settlement or --readings, not both.")
        if file is not None:
            rows, self.notes = read_measurements(file.name, self.context.data(file), file.options, options.error)
            return downward(self.case.but(readings=rows).readings, options.sign, file.name)
        if options.points:
            return self._from_site()
        if options.sign or (options.error is not None and options.settlement is None):
            raise InputError("--sign needs --readings, and --error needs --settlement or --readings.")
        if options.settlement is None:
            return downward(self.case.readings, options.case_sign or "positive")
        if options.error is None:
            raise Question("error", "What is the sd of that reading, in mm?")
        return list(self.case.but(readings=[{"value_mm": options.settlement, "error_mm": options.error}]).readings)

    def _from_site(self) -> list[Measurement]:
        """The sign that the user gives is for points whose kind does not settle it."""
        as_filed: list[Measurement] = []
        up_positive: list[Measurement] = []
        for point in self.options.points:
            is_signed = self.context.setup.named(point.point).definition.is_signed_settlement
            (up_positive if is_signed else as_filed).append(self._site_reading(point))
        return downward(as_filed, self.options.sign) + downward(up_positive, "negative")

    def _site_reading(self, point: SitePoint) -> Measurement:
        instrument = self.context.setup.named(point.point).vertical()
        if instrument.definition.is_signed_settlement and point.kind not in ("surface", "crown"):
            raise InputError(
                f"{instrument.name} gives vertical movement. For a {point.kind}, use a formula instrument."
            )
        series = self.context.series(point.point, instrument.channel.name)
        if instrument.unit not in MM_PER or not series.time.size:
            raise InputError(f"{instrument.name} needs readings in a unit of length.")
        if point.kind == "surface" and point.offset_m is None:
            raise InputError(f"give the offset of {instrument.name} from the tunnel's axis.")
        error_mm = point.error_mm
        if error_mm is None and instrument.settings.error is not None:
            error_mm = instrument.settings.error * MM_PER[instrument.unit]
        if error_mm is None:
            raise InputError(f"give the error of {instrument.name}, since the site has none for it.")
        first, latest = series.value[[0, -1]] * MM_PER[instrument.unit]
        value_mm = latest - first if self.options.since_first else latest
        return Measurement.checked(kind=point.kind, offset_m=point.offset_m or 0, value_mm=value_mm, error_mm=error_mm)

    def other_runs(self) -> list[FinishedRun]:
        """Every finished update that is at hand, the example's last."""
        return [*self.context.finished_runs(self.task), *self.stored_runs()]

    def _preview(self, missing: NotRunYet) -> tuple[Update, FinishedRun]:
        """From whichever full run on the same prior came nearest to these readings."""
        from georel_core.models.back_analysis.update import preview

        prior = self.without_limits(self.case).prior
        wanted_mm = max((reading.value_mm for reading in self.case.readings), default=0)
        alike = []
        for run in self.other_runs():
            earlier = self.samples_of(run) if self.without_limits(self.case_of(run.request)).prior == prior else None
            if earlier is not None and earlier.surrogate is not None:
                alike.append((earlier, run))
        if not alike:
            raise missing
        earlier, run = min(alike, key=lambda pair: abs(pair[0].settlement_mm.mean - wanted_mm))
        try:
            update = self.context.once(
                "Making a preview…",
                (self.case, run.request.key, self.options.seed),
                lambda: preview(self.case, earlier, self.options.seed),
            )
        except InputError:
            raise missing from None
        self.awaited = missing.request
        self.warnings.append(
            "This is a preview, from a surrogate that missed held-out runs' settlement by "
            f"{100 * (update.preview_error or 0):.0f} %. That error is added to the readings', so it learns less than "
            "the full run would."
        )
        return update, run

    def headline(self) -> str:
        """The settlement, and the input that has moved the most."""
        sentence = wording.headline(self.update)
        return f"Preview. {sentence}" if self.awaited else sentence

    def assumptions(self) -> str:
        """The model, and the sampling behind the update."""
        return wording.assumptions(self.case, self.update)

    def findings(self) -> list[Finding]:
        """That of the limit which is most likely to be passed."""
        worst = max(self.update.limits, key=lambda limit: limit.posterior.value)
        summary = f"{self.headline()} {worst.label}: {worst.posterior.text}."
        return [Finding(subject="ground", summary=summary, probability=worst.posterior)]

    def reads(self) -> Reads:
        """The site's points. A new reading of one needs a new long run."""
        return Reads(names=tuple(point.point for point in self.options.points))

    def pictures(self) -> list[go.Figure]:
        """The trough, and the lining's moment, before and after."""
        _, moment = charts.lining(self.update)
        return [charts.troughs(self.update), moment]

    def field_charts(self, name: str) -> list[go.Figure]:
        """One random field's posterior mean and spread."""
        field = self.update.fields[name]
        return [charts.field(self.update, input_name(name), field, spread) for spread in (False, True)]

    def density_charts(self) -> list[go.Figure]:
        """Each quantity before and after."""
        return [charts.densities(name, {"Posterior": of}) for name, of in wording.quantities(self.update).items()]

    def more_figures(self) -> list[go.Figure]:
        """The lining's force, the section, the fields and the densities."""
        force, _ = charts.lining(self.update)
        fields = [figure for name in self.update.fields for figure in self.field_charts(name)]
        return [force, charts.section(self.case, self.update), *fields, *self.density_charts()]

    def text_tables(self) -> dict[str, TextRows]:
        """The limits, the readings and the parameters."""
        return {
            "Limits": wording.limit_rows(self.update),
            "Readings": wording.misfit_rows(self.update),
            "Parameters": wording.parameter_rows(self.update),
        }

    def records(self) -> dict[str, Records]:
        """The same, as numbers."""
        limits = [
            {"limit": of.label, **probability_cells("prior", of.prior), **probability_cells("posterior", of.posterior)}
            for of in self.update.limits
        ]
        return {
            "Limits": limits,
            "Readings": [vars(misfit) for misfit in self.update.misfits],
            "Parameters": [{"parameter": name, **_moments(of)} for name, of in wording.quantities(self.update).items()],
        }

    def document(self) -> dict[str, Any]:
        """Each parameter before and after, and how the update went."""
        update = self.update
        return {
            "parameters": {name: _moments(quantity) for name, quantity in update.parameters.items()},
            "settlement_mm": _moments(update.settlement_mm),
            "effective_samples": update.effective_samples,
            "dimension": update.dimension,
            "log_evidence": update.log_evidence,
            "evidence_cov": update.evidence_cov,
            **vars(update.tally),
            "readings": update.misfits,
            "limits": update.limits,
            "levels": update.levels,
            "influence": update.setting.influence or None,
            "raised_share": update.raised,
            "stored": self.is_stored,
            "seed": self.options.seed,
            "warnings": self.warnings,
            "notes": self.file_notes,
        }


def _moments(quantity: Learnt) -> dict[str, float]:
    return {key: getattr(quantity, key) for key in ("prior_mean", "prior_sd", "mean", "sd", "mean_error")}
