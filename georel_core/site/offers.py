"""Series that nobody has registered, whose headings suggest a kind."""

from collections.abc import Iterable
from typing import NamedTuple

from georel_core.base.text import some
from georel_core.instruments import registry
from georel_core.site.database import Site
from georel_core.site.incoming import Outcome
from georel_core.site.setup import Instrument, Setup, setup_of


class Offer(NamedTuple):
    """A name that could be registered as a kind, and the series that it would take in."""

    name: str
    kind: str
    series: tuple[str, ...]


def offers(setup: Setup) -> list[Offer]:
    """One for each point, in the order of the instruments. Nothing is changed until one is taken up."""
    plain = [each for each in setup.instruments.values() if each.definition.is_as_filed and each.feeds]
    plain = [each for each in plain if not each.settings.kind and not each.settings.retired]
    by_point: dict[str, list[Instrument]] = {}
    for instrument in plain:
        by_point.setdefault(instrument.name.rpartition(" ")[0], []).append(instrument)
    found = []
    for point, members in by_point.items():
        parts = {each.name.rpartition(" ")[2]: each.unit for each in members}
        kind = _suggested(point, parts, as_parts=True) if point and len(members) > 1 else None
        if kind:
            found.append(Offer(point, kind, tuple(each.name for each in members)))
            continue
        for each in members:
            kind = _suggested(each.name, {each.feeds[0].stream.label: each.unit})
            if kind:
                found.append(Offer(each.name, kind, (each.name,)))
    return found


def offers_for(site: Site, outcomes: Iterable[Outcome]) -> list[Offer]:
    """Those for series that these files brought readings of."""
    names = {name for outcome in outcomes for name in outcome.instruments}
    return [offer for offer in offers(setup_of(site)) if names.intersection(offer.series)] if names else []


def _suggested(point: str, labels: dict[str, str], as_parts: bool = False) -> str | None:
    for kind in registry.every().values():
        takes_all = not as_parts or all(kind.input_of(label, unit) for label, unit in labels.items())
        if takes_all and kind.is_suggested_by(point, labels):
            return kind.name
    return None


def by_kind(offered: list[Offer]) -> dict[str, list[str]]:
    """The names that are offered each kind."""
    names: dict[str, list[str]] = {}
    for offer in offered:
        names.setdefault(offer.kind, []).append(offer.name)
    return names


def offer_text(kind: str, names: list[str]) -> str:
    """The offer in a sentence."""
    return f"{some(names)}: the headings suggest the kind {kind}. Until registered so, the values are the file's own."
