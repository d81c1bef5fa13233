"""Everything that a person can change in a site. Each edit is checked, recorded and can be undone."""

import io
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from typing import Any, get_args

from georel_core.base.errors import InputError
from georel_core.base.field_errors import FieldError
from georel_core.base.text import count, name_key, some, when
from georel_core.models.wall.bending import WallSection
from georel_core.models.wall.corrections import check_targets
from georel_core.models.wall.profile import Profile
from georel_core.site import changes, records
from georel_core.site.casings import casing_of
from georel_core.site.changes import Author
from georel_core.site.database import Db, Site, now
from georel_core.site.format_1 import Format1Row
from georel_core.site.kept import KeptAnalysis
from georel_core.site.levels import Levels
from georel_core.site.records import Review
from georel_core.site.settings import (
    Beam,
    Details,
    InstrumentSettings,
    Mail,
    Note,
    Prediction,
    Section,
    Stages,
)
from georel_core.site.setup import Instrument, Setup, read_analyses, read_setup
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
        units = setup.units_of(levels.target) if levels.scope == "group" else set()
        if len(units) > 1:
            raise InputError(f"the group {levels.target} has levels, so it cannot mix {' and '.join(sorted(units))}.")


def set_levels(site: Site, levels: Levels, author: Author, remove: bool = False) -> None:
    """Store an instrument's or a group's levels in place of those that it had, or ``remove`` them."""
    author.with_reason("a change of levels")
    with _editing(site) as (db, setup):
        instrument = setup.named(levels.target) if levels.scope == "instrument" else None
        if not remove:
            _check_levels(levels, instrument, setup)
        owner = instrument.name if instrument else f"Group {levels.target}"
        if levels.stage:
            owner += f", stage {levels.stage}"
        key = instrument.key if instrument else None
        if remove:
            changes.put(db, Levels.KIND, levels.key, None, author, f"{owner}: levels removed", key)
        else:
            changes.put(
                db, Levels.KIND, levels.key, levels, author, f"{owner}: levels set to {levels_text(levels)}", key
            )


def _check_levels(levels: Levels, instrument: Instrument | None, setup: Setup) -> None:
    groups = setup.labels("group")
    if instrument is None and name_key(levels.target) not in map(name_key, groups):
        raise InputError(f"no instrument is in the group '{levels.target}'. The groups are {some(groups) or 'none'}.")
    if levels.stage:
        _require_stages([levels.stage], setup)
    crosses_zero = any(mm <= 0 for mm in levels.values("above")) or any(mm >= 0 for mm in levels.values("below"))
    if instrument is not None and instrument.kind == "inclinometer" and crosses_zero:
        raise InputError("a casing's upper levels must be over zero, and its lower levels under zero.")


def set_instruments(site: Site, edits: Mapping[str, Mapping[str, Any]], author: Author) -> None:
    """Change some fields of some instruments, by name. Fields that are not given stay as another writer left them."""
    with _editing(site) as (db, setup):
        for name, fields in edits.items():
            instrument = setup.named(name)
            old = instrument.settings
            try:
                new = old.but(**fields)
            except FieldError as error:
                raise error.within(instrument.name) from None
            if (new.wall, new.events, new.retired) != (old.wall, old.events, old.retired):
                author.with_reason("a change to how an instrument is assessed")
            if new.error != old.error and instrument.kind == "inclinometer":
                raise InputError(f"{instrument.name} is an inclinometer, whose errors are set on the wall page.")
            if (new.wall, new.events) != (old.wall, old.events):
                _check_casing(db, instrument, new)
            what = f"{instrument.name}: {instrument_changes(old, new)}"
            changes.put(db, InstrumentSettings.KIND, instrument.key, new, author, what, instrument.key)


def _check_casing(db: Db, instrument: Instrument, settings: InstrumentSettings) -> None:
    if instrument.kind != "inclinometer":
        raise InputError(f"{instrument.name} is not an inclinometer.")
    casing = casing_of(instrument.name, records.counted_surveys(db, instrument.key), settings)
    check_targets(casing, [c for c in settings.wall.corrections if c not in instrument.settings.wall.corrections])
    for survey in casing.surveys:
        Profile.of(survey, settings.wall.axis, instrument.name)


def span_to_review(state: Review, start: datetime | None, end: datetime | None) -> tuple[datetime, datetime] | None:
    """A date alone stands for its whole day. Only accepting needs no span, and then takes all that are unchecked."""
    if start is None:
        if end is not None or state != "accepted":
            raise InputError("say which, with --from.")
        return None
    end = end or start
    if end.time() == datetime.min.time():
        end = datetime.combine(end, datetime.max.time())
    return start, end


def review(
    site: Site,
    name: str,
    state: Review,
    author: Author,
    span: tuple[datetime, datetime] | None = None,
    survey_id: int | None = None,
) -> int:
    """Accept, reject or reopen the surveys or readings in a span of time, or one survey; else all unchecked ones."""
    if state not in get_args(Review):
        raise InputError(f"a reading can be marked {', '.join(get_args(Review))}.")
    if state == "rejected":
        author.with_reason("a rejection")
    where = "review = 'unchecked'"
    values = []
    if survey_id is not None:
        where = "id = ?"
        values = [survey_id]
    elif span is not None:
        where = "time BETWEEN ? AND ?"
        values = [records.seconds(time) for time in span]
    with _editing(site) as (db, setup):
        instrument = setup.named(name)
        table = records.TABLES[instrument.kind]
        query = f"SELECT id, time, review FROM {table} WHERE instrument = ? AND {where}"
        rows = db.execute(query, (instrument.key, *values)).fetchall()
        if not rows and values:
            raise InputError(f"{instrument.name} has no {table} at that time.")
        if state == "accepted" and any(row["review"] == "unchecked" for row in rows):
            rows = [row for row in rows if row["review"] == "unchecked"]  # a span does not revive rejected ones
        rows = [row for row in rows if row["review"] != state]
        if rows:
            first = when(records.time_of(min(row["time"] for row in rows)))
            last = when(records.time_of(max(row["time"] for row in rows)))
            dates = first if first == last else f"{first} to {last}"
            what = f"{instrument.name}: {count(len(rows), table.removesuffix('s'))} of {dates} marked {state}"
            changes.review(db, table, instrument.key, {row["id"]: state for row in rows}, author, what)
    return len(rows)


def undo(site: Site, number: int, author: Author) -> None:
    """Put back what a change replaced."""
    author.with_reason("undoing a change")
    with _editing(site) as (db, _):
        changes.undo(db, number, author)


def set_stages(site: Site, stages: Stages, author: Author) -> None:
    """Replace the construction stages. One that has levels cannot be removed."""
    with _editing(site) as (db, setup):
        names = {name_key(stage.name) for stage in stages.stages}
        for levels in setup.levels.values():
            if levels.stage and name_key(levels.stage) not in names:
                raise InputError(f"the stage '{levels.stage}' has levels for {levels.target}. Remove those first.")
        listed = some([f"{stage.name} from {when(stage.start)}" for stage in stages.stages], 12)
        changes.put(db, Stages.KIND, "", stages, author, f"Stages set to {listed or 'none'}")


def set_section(site: Site, name: str, section: Section, author: Author) -> None:
    """Replace a section's strata and props."""
    with _editing(site) as (db, _):
        changes.put(db, Section.KIND, name_key(name), section, author, f"Section {name}: strata and props changed")


def set_beam(site: Site, name: str, section: WallSection | None, author: Author) -> None:
    """Set the stiffness and capacity of the wall that a casing is in, or remove them."""
    with _editing(site) as (db, setup):
        instrument = setup.named(name)
        what = f"{instrument.name}: the wall's stiffness and capacity {'set' if section else 'removed'}"
        changes.put(
            db, Beam.KIND, instrument.key, Beam(section=section) if section else None, author, what, instrument.key
        )


def set_prediction(site: Site, name: str, file: str, data: bytes, profiles: Mapping[str, Any], author: Author) -> None:
    """Add the designer's profiles for some stages to those that a casing has."""
    with _editing(site) as (db, setup):
        instrument = setup.named(name)
        if instrument.kind != "inclinometer":
            raise InputError(f"{instrument.name} is not an inclinometer.")
        stages = _require_stages(list(profiles), setup)
        earlier = setup.predictions.get(instrument.key, Prediction()).profiles
        merged = earlier | dict(zip(stages, profiles.values(), strict=True))
        prediction = Prediction.checked(profiles=merged, file=file, sha256=records.keep_file(db, data))
        what = f"{instrument.name}: predictions for {some(stages)} from {file}"
        changes.put(db, Prediction.KIND, instrument.key, prediction, author, what, instrument.key)


def _require_stages(names: list[str], setup: Setup) -> list[str]:
    """The stages as the site spells them."""
    known = {name_key(stage.name): stage.name for stage in setup.stages.stages}
    unknown = [name for name in names if name_key(name) not in known]
    if unknown:
        listed = some(list(known.values()), 12) or "none yet"
        raise InputError(f"the site has no stage '{unknown[0]}'. Its stages are {listed}; add it there first.")
    return [known[name_key(name)] for name in names]


def add_note(site: Site, text: str, who: str, name: str | None = None, time: datetime | None = None) -> None:
    """A comment for the report, on an instrument or on the whole site."""
    with _editing(site) as (db, setup):
        instrument = setup.named(name) if name else None
        note = Note.checked(
            time=time or now(), who=Author(who).who, text=text, instrument=instrument.key if instrument else ""
        )
        what = f"{instrument.name if instrument else 'Site'}: comment added"
        changes.put(db, Note.KIND, uuid.uuid4().hex, note, Author(who), what, instrument.key if instrument else None)


def keep_analysis(site: Site, kept: KeptAnalysis, files: Iterable[bytes], author: Author) -> None:
    """Keep it with its files, in place of any of the same kind and name. Keeping the same again changes nothing."""
    with site.write() as db:
        earlier = read_analyses(db).get(kept.key)
        if earlier is not None and _is_same(earlier, kept):
            return
        for data in files:
            records.keep_file(db, data)
        _remove_format_1(db, earlier, author)
        changes.put(db, KeptAnalysis.KIND, kept.key, kept, author, f"Analysis {kept.name} ({kept.method}) kept")


def remove_analysis(site: Site, key: str, author: Author) -> None:
    """Take a kept analysis out of the overview and the report."""
    with site.write() as db:
        kept = read_analyses(db).get(key)
        if kept is not None:
            _remove_format_1(db, kept, author)
            changes.put(db, KeptAnalysis.KIND, key, None, author, f"Analysis {kept.name} ({kept.method}) removed")


def _is_same(earlier: KeptAnalysis, kept: KeptAnalysis) -> bool:
    return earlier == kept.but(outcome=kept.outcome.but(time=earlier.outcome.time))


def _remove_format_1(db: Db, kept: KeptAnalysis | None, author: Author) -> None:
    if kept is not None and kept.format_1 is not None:
        for key in kept.format_1.keys:
            changes.put(db, Format1Row.KIND, key, None, author, f"Analysis {kept.name} ({kept.method}) removed")


def set_mail(site: Site, mail: Mail | None, author: Author) -> None:
    """Set where new alarms are mailed, or turn mail off."""
    with _editing(site) as (db, _):
        what = f"Alarms are mailed to {some(list(mail.recipients))}" if mail else "Mail turned off"
        changes.put(db, Mail.KIND, "", mail, author, what)


def set_details(site: Site, author: Author, **fields: Any) -> None:
    """Change some of the site's name, client, logo and drawing."""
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
    png = io.BytesIO()
    image.save(png, "PNG")
    with site.write() as db:
        return records.keep_file(db, png.getvalue()), image.height / image.width
