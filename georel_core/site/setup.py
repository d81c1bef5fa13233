"""Everything that a site has been told, read in one go."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal, TypeVar

from georel_core.base.errors import InputError
from georel_core.base.text import name_key, natural_order, some
from georel_core.site.database import Db, Site
from georel_core.site.levels import Levels
from georel_core.site.settings import (
    Analysis,
    Beam,
    Details,
    Document,
    InstrumentSettings,
    Mail,
    Note,
    Prediction,
    Section,
    Stages,
)

D = TypeVar("D", bound=Document)


@dataclass(frozen=True)
class Instrument:
    """One instrument. ``revision`` changes whenever its readings do."""

    key: str
    name: str
    kind: Literal["inclinometer", "series"]
    unit: str
    revision: str
    settings: InstrumentSettings

    @property
    def type(self) -> str:
        return self.kind if self.kind == "inclinometer" else self.settings.sensor


@dataclass(frozen=True)
class Setup:
    details: Details
    instruments: dict[str, Instrument]
    levels: dict[str, Levels]
    stages: Stages
    sections: dict[str, Section]
    predictions: dict[str, Prediction]
    notes: dict[str, Note]
    analyses: dict[str, Analysis]
    mail: Mail | None
    beams: dict[str, Beam]

    def named(self, name: str) -> Instrument:
        if entry := self.instruments.get(name_key(name)):
            return entry
        known = some([entry.name for entry in self.instruments.values()], 12) or "none yet"
        raise InputError(f"the site has no instrument '{name}'. It has {known}.")

    def levels_in(self, entry: Instrument, stage: str) -> Levels | None:
        """An instrument's own levels come before its group's, and a stage's before those for every stage."""
        owners = f"instrument/{entry.key}", f"group/{name_key(entry.settings.group)}"
        keys = [f"{owner}/{name_key(when)}" for owner in owners for when in (stage, "")]
        found = [self.levels[key] for key in keys if key in self.levels]
        chosen = next((one for one in found if one.levels), found[0] if found else None)
        overdue = next((one.overdue_days for one in found if one.overdue_days), None)
        return chosen and chosen.model_copy(update={"overdue_days": overdue})

    def levels_at(self, entry: Instrument, time: datetime | None) -> Levels | None:
        stage = self.stages.at(entry.settings.section, time)
        return self.levels_in(entry, stage.name if stage else "")

    def units_of(self, group: str) -> set[str]:
        return {entry.unit for entry in self.instruments.values() if name_key(entry.settings.group) == name_key(group)}

    def labels(self, field: Literal["section", "group"]) -> list[str]:
        used = (getattr(entry.settings, field) for entry in self.instruments.values())
        return sorted({name_key(label): label for label in used if label}.values())


def documents(db: Db, model: type[D]) -> dict[str, D]:
    rows = db.execute("SELECT key, body FROM documents WHERE kind = ? ORDER BY key", (model.KIND,))
    return {key: model.model_validate_json(body) for key, body in rows}


def read_setup(db: Db, folder_name: str = "") -> Setup:
    settings, details = documents(db, InstrumentSettings), documents(db, Details).get("", Details())
    rows = db.execute("SELECT key, name, kind, unit, revision FROM instruments").fetchall()
    rows.sort(key=lambda row: natural_order(row["key"]))
    return Setup(
        details if details.name else details.but(name=folder_name[:200]),
        {row["key"]: Instrument(**row, settings=settings.get(row["key"], InstrumentSettings())) for row in rows},
        documents(db, Levels),
        documents(db, Stages).get("", Stages()),
        documents(db, Section),
        documents(db, Prediction),
        documents(db, Note),
        documents(db, Analysis),
        documents(db, Mail).get(""),
        documents(db, Beam),
    )


def setup_of(site: Site) -> Setup:
    with site.read() as db:
        return read_setup(db, site.folder.name)
