"""What was set for a casing on the wall page goes into the site with its files."""

from datetime import datetime

from georel_core.base.case import Case
from georel_core.base.errors import InputError
from georel_core.base.text import count
from georel_core.models.wall import Limit, WallCase
from georel_core.site import edits, records
from georel_core.site.changes import Author
from georel_core.site.database import Site
from georel_core.site.levels import Level, Levels
from georel_core.site.setup import setup_of

_REASON = "As it was set on the wall page"


class Tried(Case):
    """``times`` are those of the surveys in its files."""

    name: str
    wall: WallCase
    limit: Limit | None
    times: tuple[datetime, ...]

    @property
    def text(self) -> str:
        """What goes with the files."""
        limit = f", and its limit of {self.limit.text}" if self.limit else ""
        corrections = count(len(self.wall.corrections), "correction")
        return f"{self.name} brings its settings from the wall page, with {corrections}{limit}."


def put_in_site(site: Site, tried: Tried, who: str) -> list[str]:
    """Once its files are stored. Gives a warning for whatever could not go in as it was."""
    try:
        return _put(site, tried, Author(who, _REASON))
    except InputError as error:
        return [f"The settings of {tried.name} from the wall page were not kept: {error}"]


def _put(site: Site, tried: Tried, author: Author) -> list[str]:
    setup = setup_of(site)
    instrument = setup.named(tried.name)
    name = instrument.name
    own = instrument.settings.wall
    warnings = []
    wall = tried.wall
    with site.read() as db:
        has_others = len(records.reviews(db, instrument.stream_keys)) > len(tried.times) + 1
    if has_others or own.corrections:  # what was tried on a few surveys must not change the rest
        dated = [
            each.but(time=time) for each in wall.corrections for time in ([each.time] if each.time else tried.times)
        ]
        wall = own.but(corrections=list(dict.fromkeys([*own.corrections, *dated])))
        if tried.wall.but(corrections=()) != own.but(corrections=()):
            warnings.append(f"{name} has other surveys in the site, so it keeps its own axis and errors.")
    edits.set_instruments(site, {name: {"wall": wall}}, author)
    if tried.limit is None:
        return warnings
    size = min(mm for _, mm in tried.limit.points)
    if setup.level_sets_of(instrument):
        return [*warnings, f"{name} keeps the levels that it has, and not the limit of {size:g} mm."]
    if not tried.limit.uniform_mm:
        warnings.append(f"A level is the same at every depth, so {name} takes the least of its limit, {size:g} mm.")
    edits.set_levels(site, Levels(scope="instrument", target=name, levels=(Level(name="Limit", size=size),)), author)
    return warnings
