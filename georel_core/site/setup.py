"""Everything that a site has been told, read in one go."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal, TypeVar

from georel_core.base.errors import InputError
from georel_core.base.text import name_key, natural_order, some
from georel_core.site.database import Db, Site
from georel_core.site.format_1 import Format1Row, migrated
from georel_core.site.kept import KeptAnalysis
from georel_core.site.levels import Levels
from georel_core.site.settings import (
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
        """Inclinometer, or the kind of sensor that a series is from."""
        return self.kind if self.kind == "inclinometer" else self.settings.sensor


@dataclass(frozen=True)
class Setup:
    """Each dictionary is by its documents' keys. The instruments are in the natural order of their names."""

    details: Details
    instruments: dict[str, Instrument]
    levels: dict[str, Levels]
    stages: Stages
    sections: dict[str, Section]
    predictions: dict[str, Prediction]
    notes: dict[str, Note]
    mail: Mail | None
    beams: dict[str, Beam]

    def named(self, name: str) -> Instrument:
        """The instrument of this name, however it is spelt."""
        if name_key(name) in self.instruments:
            return self.instruments[name_key(name)]
        known = some([instrument.name for instrument in self.instruments.values()], 12) or "none yet"
        raise InputError(f"the site has no instrument '{name}'. It has {known}.")

    def levels_in(self, instrument: Instrument, stage: str) -> Levels | None:
        """An instrument's own levels come before its group's, and a stage's before those for every stage.

        The days after which it is overdue come from the first of those that gives them, with levels or without.
        """
        owners = f"instrument/{instrument.key}", f"group/{name_key(instrument.settings.group)}"
        keys = [f"{owner}/{name_key(when)}" for owner in owners for when in (stage, "")]
        candidates = [self.levels[key] for key in keys if key in self.levels]
        if not candidates:
            return None
        in_force = next((candidate for candidate in candidates if candidate.levels), candidates[0])
        overdue_days = next((candidate.overdue_days for candidate in candidates if candidate.overdue_days), None)
        return in_force.model_copy(update={"overdue_days": overdue_days})

    def levels_at(self, instrument: Instrument, time: datetime | None) -> Levels | None:
        """Those of the stage that its section is in at a time."""
        stage = self.stages.at(instrument.settings.section, time)
        return self.levels_in(instrument, stage.name if stage else "")

    def units_of(self, group: str) -> set[str]:
        """Those of a group's instruments."""
        return {each.unit for each in self.instruments.values() if name_key(each.settings.group) == name_key(group)}

    def labels(self, field: Literal["section", "group"]) -> list[str]:
        """The sections, or the groups, that instruments are in."""
        used = (getattr(instrument.settings, field) for instrument in self.instruments.values())
        return sorted({name_key(label): label for label in used if label}.values())


def documents(db: Db, model: type[D]) -> dict[str, D]:
    """All of one kind, by key."""
    rows = db.execute("SELECT key, body FROM documents WHERE kind = ? ORDER BY key", (model.KIND,))
    return {key: model.model_validate_json(body) for key, body in rows}


def read_setup(db: Db, folder_name: str = "") -> Setup:
    """A site that has no name takes its folder's."""
    settings = documents(db, InstrumentSettings)
    details = documents(db, Details).get("", Details())
    rows = db.execute("SELECT key, name, kind, unit, revision FROM instruments").fetchall()
    rows.sort(key=lambda row: natural_order(row["key"]))
    return Setup(
        details=details if details.name else details.but(name=folder_name[:200]),
        instruments={
            row["key"]: Instrument(**row, settings=settings.get(row["key"], InstrumentSettings())) for row in rows
        },
        levels=documents(db, Levels),
        stages=documents(db, Stages).get("", Stages()),
        sections=documents(db, Section),
        predictions=documents(db, Prediction),
        notes=documents(db, Note),
        mail=documents(db, Mail).get(""),
        beams=documents(db, Beam),
    )


def read_analyses(db: Db) -> dict[str, KeptAnalysis]:
    """The kept analyses by their keys, those of format 1 among them."""
    earlier = {kept.key: kept for kept in migrated(documents(db, Format1Row))}
    return dict(sorted((earlier | documents(db, KeptAnalysis)).items()))


def analyses_of(site: Site) -> dict[str, KeptAnalysis]:
    """The kept analyses, in a transaction of its own."""
    with site.read() as db:
        return read_analyses(db)


def setup_of(site: Site) -> Setup:
    """The set-up, in a transaction of its own."""
    with site.read() as db:
        return read_setup(db, site.folder.name)
