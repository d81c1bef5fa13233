"""Analyses that a site keeps: their inputs, what they found, and how they stand against today's readings."""

import hashlib
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated

from pydantic import Field, JsonValue

from georel_core.base.case import Case
from georel_core.base.probability import Probability
from georel_core.base.text import name_key, when
from georel_core.site.database import Db
from georel_core.site.settings import Document, Name

Fields = dict[str, JsonValue]  # of a model that only the analysis knows, and that checks them again on opening


class Finding(Case):
    """One row of the overview: a probability, and a sentence that says of what.

    ``to_come`` is the highest that the works ahead will bring, and is judged too. ``over_limit`` may be set for a
    reason of the analysis's own, such as a measured value. ``unsupported`` marks a figure that cannot be relied on.
    """

    subject: str
    summary: str
    probability: Probability | None
    to_come: float = 0.0
    over_limit: bool = False
    unsupported: bool = False


class Outcome(Case):
    """What was found at ``time``, from the site's readings up to ``readings_to``, whose hash is ``readings``."""

    time: datetime
    readings_to: datetime | None = None
    readings: str = ""
    findings: tuple[Finding, ...]
    assumptions: str


class Reads(Case):
    """The instruments that an analysis follows: some by name, or all of one type with any that are added later."""

    names: tuple[str, ...] = ()
    every: str | None = None
    works: bool = False  # it follows the site's bores and assets too
    analyses: tuple[str, ...] = ()  # and the kept analyses that have these keys

    def __bool__(self) -> bool:
        return bool(self.names or self.every or self.works)


class KeptRun(Case):
    """A long run's request, and the hash under which its samples are among the site's files."""

    request: Fields
    sha256: str


class Format1(Case):
    """What a site of format 1 stored of an analysis's inputs, charts and tables."""

    keys: tuple[str, ...]
    inputs: Fields
    figures: tuple[Fields, ...] = ()
    tables: tuple[tuple[dict[str, str], ...], ...] = ()


class KeptAnalysis(Document):
    """All that is needed to work an analysis out again, with its outcome when it was kept.

    ``page`` is its page as it stood. ``example`` says that some of its values are still the example's.
    """

    KIND = "kept"
    analysis: str
    method: str
    name: Annotated[Name, Field(title="Name of the case")]
    acceptable: float | None = Field(ge=0, le=1, title="Probability that is accepted")
    case: Fields = Field(default_factory=dict)
    options: Fields = Field(default_factory=dict)
    page: Fields = Field(default_factory=dict)
    example: bool = False
    reads: Reads = Reads()
    run: KeptRun | None = None
    outcome: Outcome
    format_1: Format1 | None = None

    @property
    def key(self) -> str:
        """Two kinds of analysis may share a name."""
        return f"{self.method}/{name_key(self.name)}"

    @property
    def version(self) -> str:
        """Changes whenever it is kept with other inputs."""
        return hashlib.sha256(self.model_dump_json(exclude={"page", "outcome"}).encode()).hexdigest()

    @property
    def kind(self) -> str:
        """Its method, and whether it rests on GeoRel's example."""
        if self.example:
            return f"{self.method}, of the example's assumed case"
        return self.method


class HistoryPoint(Case):
    """Each subject's probability from the readings up to ``time``, whose hash is ``readings``."""

    time: datetime
    probabilities: dict[str, Probability | None]
    readings: str = ""
    version: str = ""


class Standing(Case):
    """A kept analysis against the site as it is. It holds for as long as ``inputs_key`` does.

    With ``out_of_date_since``, the outcome is the last one that could be worked out, and ``why`` says what is needed.
    """

    inputs_key: str
    version: str
    readings: str
    outcome: Outcome
    history: tuple[HistoryPoint, ...] = ()
    out_of_date_since: datetime | None = None
    why: str = ""
    awaiting: int = 0  # newer readings, which a client cannot see until they are checked


@dataclass(frozen=True)
class AnalysisRow:
    """One finding of a kept analysis, as the overview, the report and ``status`` give it."""

    kept: KeptAnalysis
    standing: Standing
    finding: Finding

    @property
    def name(self) -> str:
        """That of the case, and then what the finding is about."""
        return f"{self.kept.name}: {self.finding.subject}" if self.finding.subject else self.kept.name

    @property
    def is_out_of_date(self) -> bool:
        """Whether its readings have changed since it could last be worked out."""
        return self.standing.out_of_date_since is not None

    @property
    def probability(self) -> Probability | None:
        """None while it is out of date, so that an old figure is never taken for today's."""
        return None if self.is_out_of_date else self.finding.probability

    @property
    def highest(self) -> Probability | None:
        """The one that is judged: today's, or that which the works ahead will bring."""
        if self.probability is not None and self.finding.to_come > self.probability.high:
            return Probability.exact(self.finding.to_come)
        return self.probability

    @property
    def to_come_text(self) -> str:
        """Empty unless the works ahead will raise the probability. The finding's sentence has its numerical error."""
        return f"{self.highest.text} to come" if self.highest and self.highest != self.probability else ""

    @property
    def summary(self) -> str:
        """The finding's sentence, after any warning that it is out of date."""
        if self.standing.awaiting and not self.is_out_of_date:
            return f"{self.finding.summary} Newer readings are awaiting checking."
        if not self.is_out_of_date:
            return self.finding.summary
        return (
            f"Out of date since {when(self.standing.out_of_date_since)}. {self.standing.why} "
            f"On {when(self.standing.outcome.time)} it gave: {self.finding.summary}"
        )

    @property
    def is_exception(self) -> bool:
        """Whether it belongs on the first page of a report."""
        return self.finding.over_limit or self.is_out_of_date or self.standing.awaiting > 0


def read_standings(db: Db) -> dict[str, Standing]:
    """By the kept analysis's key."""
    return {key: Standing.model_validate_json(body) for key, body in db.execute("SELECT key, body FROM standings")}


def write_standings(db: Db, standings: dict[str, Standing]) -> None:
    """In place of all that there were. They are worked out from the site, so are no part of the record of changes."""
    db.execute("DELETE FROM standings")
    db.executemany(
        "INSERT INTO standings VALUES (?, ?)", [(key, each.model_dump_json()) for key, each in standings.items()]
    )
