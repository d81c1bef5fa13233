"""What a long run is asked to do. A request is plain data, so that it can be kept and run again."""

import hashlib
from collections.abc import Callable
from typing import Any

from pydantic import Field

from georel_core import __version__
from georel_core.base.case import Case
from georel_core.base.running import Work


class Request(Case):
    """``kind`` names the case's class, ``fields`` are the case's, and ``settings`` are the task's other arguments."""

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
        """As it will be once it has been through a file, so that it equals one that has."""
        request = cls(task=task, kind=type(case).__name__, fields=case.model_dump(mode="json"), settings=settings)
        return cls.model_validate_json(request.but(workers=workers, cluster=cluster).model_dump_json())

    @property
    def key(self) -> str:
        """Where it runs changes no number, so that is no part of this."""
        return hashlib.sha256(self.model_dump_json(exclude={"workers", "cluster"}).encode()).hexdigest()[:24]


Task = Callable[[Request, Work], Any]  # carries a request out, and returns its samples
