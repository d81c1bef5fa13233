"""Put a result into a site with all that is needed to work it out again, and take its inputs out again."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from functools import partial
from typing import Any

from georel_core.analyses.frame import registry
from georel_core.analyses.frame.analysis import Analysis
from georel_core.analyses.frame.context import Context, FinishedRun
from georel_core.analyses.frame.options import InputFile, Options
from georel_core.analyses.frame.sampled import SampledAnalysis
from georel_core.base.case import Case
from georel_core.base.errors import InputError
from georel_core.base.probability import small_percent
from georel_core.jobs.tasks import Request
from georel_core.site import edits
from georel_core.site.changes import Author
from georel_core.site.counted import CountedReadings, instruments_read
from georel_core.site.database import Site
from georel_core.site.kept import Finding, KeptAnalysis, KeptRun, Outcome
from georel_core.site.originals import kept_file


class KeptContext(Context):
    """A kept analysis's files and samples are the site's. It starts no long run."""

    runs_at_once = False

    def __init__(self, site: Site, kept: KeptAnalysis, until: datetime | None = None) -> None:
        super().__init__(site, until)
        self._kept = kept

    def data(self, file: InputFile) -> bytes:
        """From the site's files."""
        return kept_file(self.site, file.sha256)

    def finished_runs(self, task: str) -> Iterable[FinishedRun]:
        """The one that was kept with it."""
        return kept_runs(self.site, [self._kept], task)


def kept_runs(site: Site, analyses: Iterable[KeptAnalysis], task: str) -> list[FinishedRun]:
    """The long runs of one task that these kept analyses hold."""
    runs = [
        FinishedRun(Request.from_fields(kept.run.request), partial(kept_file, site, kept.run.sha256))
        for kept in analyses
        if kept.run is not None
    ]
    return [run for run in runs if run.request.task == task]


def keep(
    site: Site,
    result: Analysis[Any, Any],
    name: str,
    acceptable: float,
    author: Author,
    example: bool = False,
    page: Mapping[str, Any] | None = None,
) -> KeptAnalysis:
    """It takes the place of any of its own kind that has this name. ``acceptable`` is the probability accepted."""
    if not result.findings():
        raise InputError("this result has no probability to keep.")
    files = {file.sha256: result.context.data(file) for file in result.options.input_files}
    run = None
    if isinstance(result, SampledAnalysis):
        if result.awaited is not None:
            raise InputError("this is only a preview. Make the full run, and keep that.")
        if result.used_run is not None:
            samples = result.used_run.data()
            run = KeptRun(request=result.used_run.request.model_dump(), sha256=InputFile.of("", samples).sha256)
            files[run.sha256] = samples
    followed = instruments_read(result.context.setup, result.reads()) if result.reads() else []
    kept = KeptAnalysis.checked(
        analysis=result.name,
        method=result.method or result.name,
        name=name,
        acceptable=acceptable,
        case=result.case.model_dump(mode="json"),
        options=result.options.model_dump(mode="json"),
        page=dict(page or {}),
        example=example,
        reads=result.reads(),
        run=run,
        outcome=outcome_of(result, acceptable, CountedReadings(site, followed, None), site.now()),
    )
    edits.keep_analysis(site, kept, files.values(), author)
    return kept


def outcome_of(result: Analysis[Any, Any], acceptable: float, readings: CountedReadings, now: datetime) -> Outcome:
    """Its findings, judged against the probability that is accepted."""
    return Outcome(
        time=now,
        readings_to=readings.latest,
        readings=readings.digest(None),
        findings=tuple(_judged(finding, acceptable) for finding in result.findings()),
        assumptions=" ".join([*result.warnings, *result.notes, result.assumptions()]),
    )


def _judged(finding: Finding, acceptable: float) -> Finding:
    """A finding with no probability is an exception, like one whose probability is too high."""
    summary = f"{finding.summary} The limit that is accepted is {small_percent(acceptable)}."
    if finding.probability is None:
        return finding.but(summary=summary, over_limit=True, unsupported=True)
    too_likely = max(finding.probability.value, finding.to_come) > acceptable
    return finding.but(
        summary=summary,
        over_limit=finding.over_limit or finding.unsupported or too_likely,
        unsupported=finding.unsupported and not too_likely,
    )


def is_of(kept: KeptAnalysis, analysis: type[Analysis[Any, Any]]) -> bool:
    """Whether it was kept from this analysis. A record from format 1 gives only its method."""
    return kept.method == (analysis.method or analysis.name)


def inputs_of(kept: KeptAnalysis) -> tuple[type[Analysis[Any, Any]], Case, Options]:
    """The analysis, its case and its options. Raises ``InputError`` if this GeoRel cannot open them."""
    if kept.format_1 is None:
        analysis = registry.find(kept.analysis)
        return analysis, analysis.case_type.from_fields(kept.case), analysis.options_type.from_fields(kept.options)
    for analysis in registry.every():
        if is_of(kept, analysis):
            try:
                case, options = analysis.from_format_1(kept.format_1.inputs)
            except KeyError:
                break
            return analysis, analysis.case_type.from_fields(case), analysis.options_type.from_fields(options)
    raise InputError(f"'{kept.name}' was kept without its case.")


def work_out(site: Site, kept: KeptAnalysis, until: datetime | None = None) -> Analysis[Any, Any]:
    """Its result from the site's readings up to a time, or from all of them."""
    analysis, case, options = inputs_of(kept)
    return analysis.result_of(case, options, KeptContext(site, kept, until))
