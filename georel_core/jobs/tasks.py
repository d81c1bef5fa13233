"""What a long run can be asked to do. A request is plain data, so that it can be kept and run again."""

import hashlib
from importlib import import_module
from typing import Any

from pydantic import Field

from georel_core import __version__
from georel_core.base.case import Case
from georel_core.base.running import Work

_TASKS = {
    "back-analysis": "back_analysis.update:back_analyse",
    "excavation": "excavation.sampling:run_excavation",
    "buildings": "buildings.assess:assess_buildings",
    "comparison": "compare.comparison:compare_methods",
}
_CASES = {
    "BuildingsCase": "buildings.case",
    "BackAnalysisCase": "back_analysis.case",
    "ExcavationCase": "excavation.case",
    "KnownCase": "compare.problems",
    "SlopeCase": "slope.case",
    "TunnelCase": "tunnel.case",
}


class Request(Case):
    """``settings`` are the task's arguments. Where it runs changes no number, so that is no part of its ``key``."""

    task: str
    kind: str
    fields: dict[str, Any]
    settings: dict[str, Any]
    version: str = __version__
    workers: int | None = Field(None, ge=1)
    cluster: str | None = None

    @classmethod
    def of(
        cls, task: str, case: Case, workers: int | None = None, cluster: str | None = None, **settings: Any
    ) -> "Request":
        made = cls(task=task, kind=type(case).__name__, fields=case.model_dump(mode="json"), settings=settings)
        return cls.model_validate_json(made.but(workers=workers, cluster=cluster).model_dump_json())

    @property
    def key(self) -> str:
        return hashlib.sha256(self.model_dump_json(exclude={"workers", "cluster"}).encode()).hexdigest()[:24]

    @property
    def case(self) -> Any:
        return getattr(import_module(f"georel_core.models.{_CASES[self.kind]}"), self.kind).from_fields(self.fields)

    @property
    def _function(self) -> Any:
        module, _, name = _TASKS[self.task].partition(":")
        return getattr(import_module(f"georel_core.models.{module}"), name)

    @property
    def result_type(self) -> Any:
        return self._function.__annotations__["return"]

    def run(self, work: Work) -> Any:
        return self._function(self.case, **self.settings, work=work)
