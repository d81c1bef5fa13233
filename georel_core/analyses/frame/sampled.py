"""An analysis whose answer comes from a long run. The run gives samples, and the limits are judged on them."""

from abc import abstractmethod
from functools import partial
from typing import Any, ClassVar, Generic, TypeVar

from georel_core.analyses.frame import registry
from georel_core.analyses.frame.analysis import Analysis, C
from georel_core.analyses.frame.context import FinishedRun, NotRunYet
from georel_core.analyses.frame.options import LongRunOptions
from georel_core.base.case import Case
from georel_core.base.packing import Unreadable, pack, unpack
from georel_core.base.running import Work
from georel_core.jobs.stored import stored_file
from georel_core.jobs.tasks import Request

L = TypeVar("L", bound=LongRunOptions)
S = TypeVar("S")
STORED = "These are stored runs of the example, which ship with GeoRel."


class SampledAnalysis(Analysis[C, L], Generic[C, L, S]):
    """``task`` names its runs on disk. ``awaited`` is the run that is still to be made, if this is only a preview."""

    task: ClassVar[str]
    samples_type: ClassVar[type]
    used_run: FinishedRun | None = None
    awaited: Request | None = None

    @staticmethod
    @abstractmethod
    def sample(case: Any, work: Work, **settings: Any) -> S:
        """The long run itself."""

    @classmethod
    def without_limits(cls, case: C) -> Case:
        """The case, with whatever only judges the samples set to one value. Cases that then agree share a run."""
        return case

    @classmethod
    def stored_requests(cls) -> dict[str, Request]:
        """The runs that ship with GeoRel, by a label."""
        return {}

    @classmethod
    def case_of(cls, request: Request) -> Any:
        """The case that a request is for."""
        return cls.case_type_for(request.fields).from_fields(request.fields)

    @classmethod
    def stored_runs(cls) -> list[FinishedRun]:
        """Those that ship with GeoRel."""
        requests = cls.stored_requests().values()
        return [FinishedRun(request, stored_file(request).read_bytes, stored=True) for request in requests]

    @property
    def is_stored(self) -> bool:
        """Whether its samples ship with GeoRel."""
        return self.used_run is not None and self.used_run.stored

    def long_run(self, case: C, **settings: Any) -> S:
        """The samples for this case. Raises ``NotRunYet`` where there are none, and none can be made at once."""
        request = Request.of(self.task, case, self.options.workers, self.options.cluster, **settings)
        for run in self._runs_that_answer(request, case):
            samples = self.samples_of(run)
            if samples is not None:
                self.used_run = run
                if run.request.version != request.version:
                    self.warnings.append(
                        f"These runs were made by GeoRel {run.request.version}, whose soil models differ from today's. "
                        "Run the case again, with another seed, and keep that."
                    )
                return samples
        if not self.context.runs_at_once:
            raise NotRunYet(request)
        made: S = self.context.carry_out(request, run_task)
        self.used_run = FinishedRun(request, partial(pack, made))
        return made

    def samples_of(self, run: FinishedRun) -> S | None:
        """None if its file is gone or damaged."""
        try:
            samples: S = self.context.once(
                "Opening the run…", run.request.key, lambda: unpack(self.samples_type, run.data())
            )
        except (OSError, Unreadable):
            return None
        return samples

    def _runs_that_answer(self, request: Request, case: C) -> list[FinishedRun]:
        """A command takes a stored run only for this very case, and only if no place to run is named."""
        if self.context.runs_at_once:
            if request.workers or request.cluster or not stored_file(request).is_file():
                return []
            return [FinishedRun(request, stored_file(request).read_bytes, stored=True)]
        runs = [*self.stored_runs(), *self.context.finished_runs(self.task)]
        runs = [run for run in runs if (run.request.kind, run.request.settings) == (request.kind, request.settings)]
        exact = [run for run in runs if run.request.fields == request.fields]
        if exact:
            return exact
        return [run for run in runs if self.without_limits(self.case_of(run.request)) == self.without_limits(case)]


def analysis_of(task: str) -> type[SampledAnalysis[Any, Any, Any]]:
    """The analysis whose runs have this name."""
    candidates = [registry.find(task)] if task in registry.names() else registry.every()
    return next(one for one in candidates if issubclass(one, SampledAnalysis) and one.task == task)


def run_task(request: Request, work: Work) -> Any:
    """Carry out any analysis's request."""
    analysis = analysis_of(request.task)
    return analysis.sample(analysis.case_of(request), work, **request.settings)
