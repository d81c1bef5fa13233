"""Everything that a person can change in a site. Each edit is checked, recorded and can be undone."""

import io
import json
import uuid
from collections.abc import Collection, Iterable, Mapping
from datetime import datetime
from typing import Any, get_args

from georel_core.base.errors import InputError
from georel_core.base.text import count, name_key, some, when
from georel_core.models.wall.bending import WallSection
from georel_core.site import changes, future, records, silence
from georel_core.site.changes import Author
from georel_core.site.database import Db, Site, now
from georel_core.site.editing import editing
from georel_core.site.format_1 import Format1Row
from georel_core.site.instrument_edits import set_instruments as set_instruments
from georel_core.site.instruments import ALL_CHANNELS
from georel_core.site.kept import KeptAnalysis
from georel_core.site.levels import Levels
from georel_core.site.messages.recipients import Recipients
from georel_core.site.originals import keep_file
from georel_core.site.records import Review
from georel_core.site.settings import (
    Beam,
    Details,
    Mail,
    Note,
    Prediction,
    Section,
    Stages,
)
from georel_core.site.setup import Instrument, Setup, read_analyses
from georel_core.site.summaries import refresh
from georel_core.site.wording import levels_text
from georel_core.site.works import SiteWorks

_LARGEST_IMAGE = 4000  # pixels along a side; larger ones are scaled down


def set_levels(site: Site, levels: Levels, author: Author, remove: bool = False) -> None:
    """Store an instrument's or a group's levels in place of those that it had, or ``remove`` them."""
    author.with_reason("a change of levels")
    with editing(site, author) as (db, setup):
        put_levels(db, setup, levels, author, remove)


def stored_as(setup: Setup, levels: Levels) -> Levels:
    """With the target and channel that they are stored under, however those were named."""
    is_on_all = name_key(levels.channel) == ALL_CHANNELS
    if is_on_all:
        levels = levels.but(channel=ALL_CHANNELS)
    if levels.scope == "group":
        channels = (member.channel_named(levels.channel) for member in setup.members_of(levels.target))
        channel = next(filter(None, channels), None)
        return levels.but(channel=channel.name) if channel and levels.channel and not is_on_all else levels
    instrument = setup.named(levels.target)
    target = levels.target if name_key(levels.target) == instrument.key else instrument.first_name
    channel = instrument.channel_named(levels.channel)
    if channel is None or is_on_all:
        return levels.but(target=target)
    spellings = [levels.but(target=target, channel=channel.name if levels.channel else "")]
    if channel == instrument.channels[0]:
        spellings += [levels.but(target=target, channel=name) for name in ("", channel.name)]
    return next((each for each in spellings if each.key in setup.levels), spellings[0])


def put_levels(db: Db, setup: Setup, levels: Levels, author: Author, remove: bool = False) -> str | None:
    """The same, within the caller's edit. Gives what changed in words, if anything did."""
    levels = stored_as(setup, levels)
    instrument = setup.named(levels.target) if levels.scope == "instrument" else None
    if not remove:
        _check_levels(levels, setup)
    owner = instrument.name if instrument else f"Group {levels.target}"
    if levels.channel:
        owner += f", {levels.channel}"
    if levels.stage:
        owner += f", stage {levels.stage}"
    what = f"{owner}: levels removed" if remove else f"{owner}: levels set to {levels_text(levels)}"
    if not remove and setup.levels.get(levels.key) == levels:
        return None
    key = instrument.key if instrument else None
    return what if changes.put(db, Levels.KIND, levels.key, None if remove else levels, author, what, key) else None


def _check_levels(levels: Levels, setup: Setup) -> None:
    members = setup.covered_by(levels)
    if not members:
        groups = some(setup.labels("group")) or "none"
        raise InputError(f"no instrument is in the group '{levels.target}'. The groups are {groups}.")
    if levels.stage:
        _require_stages([levels.stage], setup)
    if levels.channel == ALL_CHANNELS and not any(member.definition.has_like_channels for member in members):
        raise InputError("only anchors and axes can share one set of levels. Name a channel.")
    channels = list(filter(None, (member.channel_named(levels.channel) for member in members)))
    if not channels and not any(member.definition.may_gain(levels.channel) for member in members):
        members[0].on(levels.channel)  # raises the error that lists its channels
    for channel in channels:
        if levels.in_unit(channel.unit) is None:
            others = ", ".join(each.name for each in members[0].channels)
            advice = f" Name the channel that they are on: {others}." if len(members[0].channels) > 1 else ""
            raise InputError(f"the levels are in {levels.unit}, but {channel.name} is in {channel.unit}.{advice}")
    crosses_zero = any(mm <= 0 for mm in levels.values("above")) or any(mm >= 0 for mm in levels.values("below"))
    if levels.scope == "instrument" and members[0].definition.has_surveys and crosses_zero:
        raise InputError("a casing's upper levels must be over zero, and its lower levels under zero.")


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
    with editing(site, author) as (db, setup):
        return put_review(db, setup.named(name), state, author, span, survey_id)


def put_review(
    db: Db,
    instrument: Instrument,
    state: Review,
    author: Author,
    span: tuple[datetime, datetime] | None,
    survey_id: int | None = None,
    only_unchecked: bool = False,
) -> int:
    """The same, within the caller's edit."""
    where = "review = 'unchecked'"
    values = []
    if survey_id is not None:
        where = "id = ?"
        values = [survey_id]
    elif span is not None:
        where = "time BETWEEN ? AND ?"
        values = [records.seconds(time) for time in span]
    table = records.TABLES[instrument.kind]
    if not instrument.definition.has_files:
        raise InputError(f"{instrument.name} is worked out from other instruments. Review their readings.")
    query = f"SELECT id, time, review FROM {table} WHERE instrument IN (SELECT value FROM json_each(?)) AND {where}"
    rows = db.execute(query, (json.dumps(instrument.stream_keys), *values)).fetchall()
    if not rows and values:
        raise InputError(f"{instrument.name} has no {table} at that time.")
    if only_unchecked or (state == "accepted" and any(row["review"] == "unchecked" for row in rows)):
        rows = [row for row in rows if row["review"] == "unchecked"]  # a span does not revive rejected ones
    rows = [row for row in rows if row["review"] != state]
    if rows and min(row["time"] for row in rows) > future.horizon(db):
        raise InputError("a reading that is dated in the future cannot count yet.")
    if rows:
        first = when(records.time_of(min(row["time"] for row in rows)))
        last = when(records.time_of(max(row["time"] for row in rows)))
        dates = first if first == last else f"{first} to {last}"
        counted = count(_readings_in(rows, instrument), table.removesuffix("s"))
        what = f"{instrument.name}: {counted} of {dates} marked {state}"
        changes.review(db, table, instrument.key, {row["id"]: state for row in rows}, author, what)
    return _readings_in(rows, instrument)


def _readings_in(rows: list[Any], instrument: Instrument) -> int:
    """The inputs that were read at one time are one reading."""
    return len({row["time"] for row in rows}) if len(instrument.feeds) > 1 else len(rows)


def undo(site: Site, number: int, author: Author) -> int:
    """Put back what a change replaced, with the others of its batch. Gives how many changes that was."""
    author.with_reason("undoing a change")
    with editing(site, author) as (db, _):
        return changes.undo(db, number, author)


def set_stages(site: Site, stages: Stages, author: Author) -> None:
    """Replace the construction stages. A renamed one keeps its levels and predictions; one with levels must stay."""
    author = author.as_one()
    with editing(site, author) as (db, setup):
        names = {name_key(stage.name) for stage in stages.stages}
        renamed = _renamed_stages(setup.stages, stages)
        for levels in setup.levels.values():
            if name_key(levels.stage) in renamed:
                moved = levels.but(stage=renamed[name_key(levels.stage)])
                what = f"{setup.target_of(levels)}: its levels follow the stage {levels.stage} to {moved.stage}"
                changes.put(db, Levels.KIND, levels.key, None, author, what)
                changes.put(db, Levels.KIND, moved.key, moved, author, what)
            elif levels.stage and name_key(levels.stage) not in names:
                target = setup.target_of(levels)
                raise InputError(f"the stage '{levels.stage}' has levels for {target}. Remove those first.")
        for key, prediction in setup.predictions.items():
            profiles = {renamed.get(name_key(stage), stage): points for stage, points in prediction.profiles.items()}
            if profiles != prediction.profiles:
                what = f"{setup.name_of(key)}: its predictions follow the stages' new names"
                changes.put(db, Prediction.KIND, key, prediction.but(profiles=profiles), author, what)
        listed = some([f"{stage.name} from {when(stage.start)}" for stage in stages.stages], 12)
        changes.put(db, Stages.KIND, "", stages, author, f"Stages set to {listed or 'none'}")


def _renamed_stages(old: Stages, new: Stages) -> dict[str, str]:
    """The new name by the old one's key. A new stage is one that is gone if it has its start, or else its row."""
    old_names = {name_key(stage.name) for stage in old.stages}
    new_names = {name_key(stage.name) for stage in new.stages}
    gone = [(row, stage) for row, stage in enumerate(old.stages) if name_key(stage.name) not in new_names]
    come = [(row, stage) for row, stage in enumerate(new.stages) if name_key(stage.name) not in old_names]
    renamed: dict[str, str] = {}
    for _, was in gone:
        for _, stage in come:
            if (stage.start, stage.section) == (was.start, was.section):
                renamed[name_key(was.name)] = stage.name
    for old_row, was in gone if len(old.stages) == len(new.stages) else ():
        for row, stage in come:
            if row == old_row and stage.name not in renamed.values():
                renamed.setdefault(name_key(was.name), stage.name)
    return renamed


def set_section(site: Site, name: str, section: Section, author: Author) -> None:
    """Replace a section's strata and props."""
    with editing(site, author) as (db, _):
        changes.put(db, Section.KIND, name_key(name), section, author, f"Section {name}: strata and props changed")


def set_beam(site: Site, name: str, section: WallSection | None, author: Author) -> None:
    """Set the stiffness and capacity of the wall that a casing is in, or remove them."""
    with editing(site, author) as (db, setup):
        instrument = setup.named(name)
        what = f"{instrument.name}: the wall's stiffness and capacity {'set' if section else 'removed'}"
        changes.put(
            db, Beam.KIND, instrument.key, Beam(section=section) if section else None, author, what, instrument.key
        )


def set_prediction(site: Site, name: str, file: str, data: bytes, profiles: Mapping[str, Any], author: Author) -> None:
    """Add the designer's profiles for some stages to those that a casing has."""
    with editing(site, author) as (db, setup):
        instrument = setup.named(name)
        if not instrument.definition.has_surveys:
            raise InputError(f"{instrument.name} is not an inclinometer.")
        stages = _require_stages(list(profiles), setup)
        earlier = setup.predictions.get(instrument.key, Prediction()).profiles
        merged = earlier | dict(zip(stages, profiles.values(), strict=True))
        prediction = Prediction.checked(profiles=merged, file=file, sha256=keep_file(db, data))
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
    with editing(site, Author(who)) as (db, setup):
        instrument = setup.named(name) if name else None
        note = Note.checked(
            time=time or now(db), who=Author(who).who, text=text, instrument=instrument.key if instrument else ""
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
            keep_file(db, data)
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
    with editing(site, author) as (db, _):
        what = f"Alarms are mailed to {some(list(mail.recipients)) or 'the lists'}" if mail else "Mail turned off"
        changes.put(db, Mail.KIND, "", mail, author, what)


def set_recipients(site: Site, recipients: Recipients, author: Author) -> None:
    """Replace the lists of who is told of alarms."""
    with editing(site, author) as (db, setup):
        groups = setup.labels("group")
        for group in (group for each in recipients.lists for group in each.groups):
            if name_key(group) not in map(name_key, groups):
                known = f"The groups are {some(groups)}." if groups else "The site has no groups yet."
                raise InputError(f"no instrument is in the group '{group}'. {known}")
        listed = "; ".join(each.text for each in recipients.lists) or "none"
        changes.put(db, Recipients.KIND, "", recipients, author, f"Lists of recipients set to {listed}")


def set_works(site: Site, works: SiteWorks, author: Author) -> None:
    """Replace the bores and the assets."""
    with editing(site, author) as (db, _):
        changes.put(db, SiteWorks.KIND, "", works, author, f"Works and assets set to {works.text}")


def answer_future(site: Site, numbers: Collection[int], answer: future.Answer) -> None:
    """Say what becomes of the readings of these imports that are dated in the future."""
    with site.write() as db:
        future.answer(db, numbers, answer)
    refresh(site)
    silence.close_ended(site)


def set_details(site: Site, author: Author, **fields: Any) -> None:
    """Change some of the site's name, client, time zone, logo and drawing."""
    with editing(site, author) as (db, setup):
        what = f"Site: {' and '.join(fields).replace('_', ' ')} changed"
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
        return keep_file(db, png.getvalue()), image.height / image.width
