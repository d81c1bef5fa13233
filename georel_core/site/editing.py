"""What every edit of a site does besides its own work: it is checked as a whole, and alarms and statuses follow it."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from georel_core.base.errors import InputError
from georel_core.site import rechecking
from georel_core.site.changes import Author
from georel_core.site.database import Db, Site
from georel_core.site.setup import Setup, read_setup
from georel_core.site.summaries import refresh


class _OnlyTried(Exception):
    """Rolls the transaction back."""


@contextmanager
def editing(site: Site, author: Author, only_try: bool = False) -> Iterator[tuple[Db, Setup]]:
    """One transaction, with the set-up as it was. With ``only_try``, everything is checked and nothing is stored."""
    with suppress(_OnlyTried), site.write() as db:
        before = read_setup(db, site.folder.name)
        yield db, before
        after = read_setup(db)
        for group, text in after.mixed_groups.items():
            if before.mixed_groups.get(group) != text:
                raise InputError(text)
        for key, fault in new_faults(before, after).items():
            raise InputError(f"{after.instruments[key].name}: {fault}")
        if only_try:
            raise _OnlyTried
        reason = f"Its values were corrected, and no longer reach this level. {author.why.strip()}".strip()
        rechecking.follow_edit(db, before, after, author, reason)
    if not only_try:
        refresh(site)


def new_faults(before: Setup, after: Setup) -> dict[str, str]:
    """By instrument, each formula or barometer that now names something unknown, or leads back to itself."""
    return {
        key: instrument.fault
        for key, instrument in after.instruments.items()
        if instrument.fault and (key not in before.instruments or before.instruments[key].fault != instrument.fault)
    }
