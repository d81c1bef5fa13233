"""What the engineer chooses for a report, and the plots that are saved for it. Both are kept for next week."""

from datetime import datetime

from pydantic import Field

from georel_core.base.text import name_key
from georel_core.site import changes
from georel_core.site.changes import Author
from georel_core.site.database import Db, Site
from georel_core.site.settings import Document, Label, Name, Text
from georel_core.site.setup import documents


class Pack(Document):
    """``only`` is the group or asset that it is limited to. ``start`` and ``commentary`` last until it is issued."""

    KIND = "pack"
    only: Label = Field("", title="For")
    start: datetime | None = Field(None, title="The period starts")
    commentary: Text = Field("", title="The engineer's commentary")
    prepared_by: Label = Field("", title="Prepared by")
    checked_by: Label = Field("", title="Checked by")
    approved_by: Label = Field("", title="Approved by")
    full: bool = False


class IssuedFor(Document):
    """The group or asset of the issued report whose number is its key."""

    KIND = "issued for"
    only: Label


class Plot(Document):
    """Instruments against time, each as (its first name, a channel). With a ``bore``, that face's distance too."""

    KIND = "plot"
    name: Name = Field(title="Name of the plot")
    lines: tuple[tuple[Name, Label], ...] = Field(min_length=1, max_length=40, title="Instruments")
    stages: bool = True
    notes: bool = True
    bore: Label = ""


def pack_for(site: Site, only: str = "") -> Pack:
    """As it was last left. An owner's first one has the whole site's signatories."""
    with site.read() as db:
        stored = documents(db, Pack)
    return stored.get(name_key(only)) or stored.get("", Pack()).but(only=only, start=None, commentary="", full=False)


def save_pack(site: Site, pack: Pack) -> None:
    """A draft of a report is no change to the site, so the record leaves it out."""
    with site.write() as db:
        _put(db, name_key(pack.only), pack)


def mark_issued(db: Db, number: int, pack: Pack) -> None:
    """Next week starts from the same choices, with a new period and no commentary."""
    _put(db, name_key(pack.only), pack.but(start=None, commentary=""))
    if pack.only:
        _put(db, str(number), IssuedFor(only=pack.only))


def _put(db: Db, key: str, document: Document) -> None:
    db.execute("INSERT OR REPLACE INTO documents VALUES (?, ?, ?)", (document.KIND, key, document.model_dump_json()))


def plots_of(site: Site) -> dict[str, Plot]:
    """By key."""
    with site.read() as db:
        return documents(db, Plot)


def set_plot(site: Site, name: str, plot: Plot | None, author: Author) -> None:
    """Save it in place of any of that name, or remove that one."""
    with site.write() as db:
        changes.put(db, Plot.KIND, name_key(name), plot, author, f"Plot {name} {'saved' if plot else 'removed'}")
