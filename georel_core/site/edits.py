"""Everything that a person can change in a site. Each edit is checked, recorded and can be undone."""

import io
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from typing import Any

from georel_core.base.errors import InputError
from georel_core.base.text import count, name_key, some, when
from georel_core.models.wall.bending import WallSection
from georel_core.models.wall.corrections import check_targets
from georel_core.models.wall.profile import Profile
from georel_core.site import changes, records
from georel_core.site.casings import casing_of
from georel_core.site.changes import Author
from georel_core.site.database import Db, Site, now
from georel_core.site.levels import Levels
from georel_core.site.records import Review
from georel_core.site.settings import (
    Analysis,
    Beam,
    Details,
    InstrumentSettings,
    Mail,
    Note,
    Prediction,
    Section,
    Stages,
)
from georel_core.site.setup import Instrument, Setup, read_setup
from georel_core.site.status import refresh
from georel_core.site.wording import instrument_changes, levels_text

_LARGEST_IMAGE = 4000  # pixels along a side; larger ones are scaled down


@contextmanager
def _editing(site: Site) -> Iterator[tuple[Db, Setup]]:
    with site.write() as db:
        yield db, read_setup(db, site.folder.name)
        _check_groups(read_setup(db))
    refresh(site)


def _check_groups(setup: Setup) -> None:
    """One level of 20 must not mean millimetres for one instrument and metres for the next."""
    for levels in setup.levels.values():
        if levels.scope == "group" and len(units := setup.units_of(levels.target)) > 1:
            raise InputError(f"the group {levels.target} has levels, so it cannot mix {' and '.join(sorted(units))}.")


def set_levels(site: Site, levels: Levels, author: Author, remove: bool = False) -> None:
    author.with_reason("a change of levels")
    with _editing(site) as (db, setup):
        entry = setup.named(levels.target) if levels.scope == "instrument" else None
        groups = setup.labels("group")
        if not remove and entry is None and name_key(levels.target) not in map(name_key, groups):
            raise InputError(
                f"no instrument is in the group '{levels.target}'. The groups are {some(groups) or 'none'}."
            )
        if not remove and levels.stage:
            _require_stages([levels.stage], setup)
        if (
            entry
            and entry.kind == "inclinometer"
            and (min(levels.values("above"), default=1) <= 0 or max(levels.values("below"), default=-1) >= 0)
        ):
            raise InputError("a casing's upper levels must be over zero, and its lower levels under zero.")
        owner = (entry.name if entry else f"Group {levels.target}") + (f", stage {levels.stage}" * bool(levels.stage))
        what = f"{owner}: levels removed" if remove else f"{owner}: levels set to {levels_text(levels)}"
        changes.put(db, Levels.KIND, levels.key, None if remove else levels, author, what, entry.key if entry else None)


def set_instruments(site: Site, edits: Mapping[str, Mapping[str, Any]], author: Author) -> None:
    """Change some fields of some instruments, by name. Fields that are not given stay as another writer left them."""
    with _editing(site) as (db, setup):
        for name, fields in edits.items():
            entry = setup.named(name)
            old, new = entry.settings, entry.settings.but(**fields)
            if (new.wall, new.events, new.retired) != (old.wall, old.events, old.retired):
                author.with_reason("a change to how an instrument is assessed")
            if new.error != old.error and entry.kind == "inclinometer":
                raise InputError(f"{entry.name} is an inclinometer, whose errors are set on the wall page.")
            if (new.wall, new.events) != (old.wall, old.events):
                _check_casing(db, entry, new)
            what = f"{entry.name}: {instrument_changes(old, new)}"
            changes.put(db, InstrumentSettings.KIND, entry.key, new, author, what, entry.key)


def _check_casing(db: Db, entry: Instrument, settings: InstrumentSettings) -> None:

    if entry.kind != "inclinometer":
        raise InputError(f"{entry.name} is not an inclinometer.")
    casing = casing_of(entry.name, records.counted_surveys(db, entry.key), settings)
    check_targets(casing, [c for c in settings.wall.corrections if c not in entry.settings.wall.corrections])
    for survey in casing.surveys:
        Profile.of(survey, settings.wall.axis, entry.name)


def review(
    site: Site,
    name: str,
    state: Review,
    author: Author,
    span: tuple[datetime, datetime] | None = None,
    survey_id: int | None = None,
) -> int:
    """Accept, reject or reopen the surveys or readings in a span of time, or one survey; else all unchecked ones."""
    if state == "rejected":
        author.with_reason("a rejection")
    with _editing(site) as (db, setup):
        entry = setup.named(name)
        table = records.TABLES[entry.kind]
        if survey_id is not None:
            where, values = "id = ?", [survey_id]
        elif span is not None:
            where, values = "time BETWEEN ? AND ?", [records.seconds(time) for time in span]
        else:
            where, values = "review = 'unchecked'", []
        rows = db.execute(
            f"SELECT id, time, review FROM {table} WHERE instrument = ? AND {where}", (entry.key, *values)
        )
        found = rows.fetchall()
        if not found and values:
            raise InputError(f"{entry.name} has no {table} at that time.")
        if state == "accepted" and any(row["review"] == "unchecked" for row in found):
            found = [row for row in found if row["review"] == "unchecked"]  # a span does not revive rejected ones
        if found := [row for row in found if row["review"] != state]:
            first, last = (when(records.time_of(pick(row["time"] for row in found))) for pick in (min, max))
            dates = first if first == last else f"{first} to {last}"
            what = f"{entry.name}: {count(len(found), table[:-1])} of {dates} marked {state}"
            changes.review(db, table, entry.key, {row["id"]: state for row in found}, author, what)
    return len(found)


def undo(site: Site, number: int, author: Author) -> None:
    author.with_reason("undoing a change")
    with _editing(site) as (db, _):
        changes.undo(db, number, author)


def set_stages(site: Site, stages: Stages, author: Author) -> None:
    with _editing(site) as (db, setup):
        kept = {name_key(stage.name) for stage in stages.stages}
        if lost := next((one for one in setup.levels.values() if one.stage and name_key(one.stage) not in kept), None):
            raise InputError(f"the stage '{lost.stage}' has levels for {lost.target}. Remove those first.")
        listed = some([f"{stage.name} from {when(stage.start)}" for stage in stages.stages], 12)
        changes.put(db, Stages.KIND, "", stages, author, f"Stages set to {listed or 'none'}")


def set_section(site: Site, name: str, section: Section, author: Author) -> None:
    with _editing(site) as (db, _):
        changes.put(db, Section.KIND, name_key(name), section, author, f"Section {name}: strata and props changed")


def set_beam(site: Site, name: str, section: WallSection | None, author: Author) -> None:
    with _editing(site) as (db, setup):
        entry = setup.named(name)
        what = f"{entry.name}: the wall's stiffness and capacity {'set' if section else 'removed'}"
        changes.put(db, Beam.KIND, entry.key, Beam(section=section) if section else None, author, what, entry.key)


def set_prediction(site: Site, name: str, file: str, data: bytes, profiles: Mapping[str, Any], author: Author) -> None:
    """Add the designer's profiles for some stages to those that a casing has."""
    with _editing(site) as (db, setup):
        entry = setup.named(name)
        if entry.kind != "inclinometer":
            raise InputError(f"{entry.name} is not an inclinometer.")
        stages = _require_stages(list(profiles), setup)
        earlier = setup.predictions.get(entry.key, Prediction()).profiles
        merged = earlier | dict(zip(stages, profiles.values(), strict=True))
        prediction = Prediction.checked(profiles=merged, file=file, sha256=records.keep_file(db, data))
        what = f"{entry.name}: predictions for {some(stages)} from {file}"
        changes.put(db, Prediction.KIND, entry.key, prediction, author, what, entry.key)


def _require_stages(names: list[str], setup: Setup) -> list[str]:
    """The stages as the site spells them."""
    known = {name_key(stage.name): stage.name for stage in setup.stages.stages}
    if unknown := [name for name in names if name_key(name) not in known]:
        listed = some(list(known.values()), 12) or "none yet"
        raise InputError(f"the site has no stage '{unknown[0]}'. Its stages are {listed}; add it there first.")
    return [known[name_key(name)] for name in names]


def add_note(site: Site, text: str, who: str, name: str | None = None, time: datetime | None = None) -> None:
    with _editing(site) as (db, setup):
        entry = setup.named(name) if name else None
        note = Note.checked(time=time or now(), who=Author(who).who, text=text, instrument=entry.key if entry else "")
        what = f"{entry.name if entry else 'Site'}: comment added"
        changes.put(db, Note.KIND, uuid.uuid4().hex, note, Author(who), what, entry.key if entry else None)


def keep_analysis(site: Site, analysis: Analysis, author: Author, remove: bool = False) -> None:
    with _editing(site) as (db, _):
        what = f"Analysis {analysis.name} {'removed' if remove else 'kept'}"
        changes.put(db, Analysis.KIND, name_key(analysis.name), None if remove else analysis, author, what)


def keep_analyses(site: Site, prefix: str, analyses: Sequence[Analysis], author: Author) -> None:
    """The rows of one case, in place of all whose names start with the prefix."""
    with _editing(site) as (db, setup):
        old = {key: one for key, one in setup.analyses.items() if one.name.startswith(prefix)}
        new = {name_key(one.name): one for one in analyses}
        if len(new) < len(analyses):
            raise InputError("two of the names differ only in case or punctuation. Rename one.")
        for key, one in (old | new).items():
            what = f"Analysis {one.name} {'kept' if key in new else 'removed'}"
            changes.put(db, Analysis.KIND, key, new.get(key), author, what)


def set_mail(site: Site, mail: Mail | None, author: Author) -> None:
    with _editing(site) as (db, _):
        what = f"Alarms are mailed to {some(list(mail.recipients))}" if mail else "Mail turned off"
        changes.put(db, Mail.KIND, "", mail, author, what)


def set_details(site: Site, author: Author, **fields: Any) -> None:
    with _editing(site) as (db, setup):
        what = f"Site: {' and '.join(fields)} changed"
        changes.put(db, Details.KIND, "", setup.details.but(**fields), author, what)


def keep_image(site: Site, file: str, data: bytes) -> tuple[str, float]:
    """Store a logo or a drawing as a plain PNG. Returns its hash and its height over its width."""
    from PIL import Image, ImageOps

    try:
        with Image.open(io.BytesIO(data), formats=("PNG", "JPEG")) as opened:
            if opened.width * opened.height > 80_000_000:
                raise InputError("the image is over the limit of 80 million pixels.", file)
            image = ImageOps.exif_transpose(opened).convert("RGBA")
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        raise InputError("this is not a PNG or JPEG image that can be opened.", file) from None
    image.thumbnail((_LARGEST_IMAGE, _LARGEST_IMAGE))
    image.save(png := io.BytesIO(), "PNG")
    with site.write() as db:
        return records.keep_file(db, png.getvalue()), image.height / image.width
