"""What belongs to an asset or a group: its instruments, and the findings about it."""

from collections.abc import Sequence

from georel_core.base.errors import InputError
from georel_core.base.probability import Probability
from georel_core.base.text import name_key, some
from georel_core.site.kept import AnalysisRow
from georel_core.site.setup import Setup


def asset_names(setup: Setup) -> list[str]:
    """Those of the works, and any others that the register names."""
    registered = (instrument.settings.asset for instrument in setup.instruments.values())
    names = [*filter(None, registered), *(asset.name for asset in setup.works.assets)]
    return sorted({name_key(name): name for name in names}.values())


def owner_names(setup: Setup) -> list[str]:
    """Every group and asset."""
    return sorted({name_key(name): name for name in (*setup.labels("group"), *asset_names(setup))}.values())


def owner_named(setup: Setup, name: str) -> str:
    """A group or an asset, as the site spells it."""
    names = owner_names(setup)
    for known in names:
        if name_key(known) == name_key(name):
            return known
    raise InputError(f"the site has no group or asset '{name[:80]}'. It has {some(names, 12) or 'none'}.")


def findings_about(setup: Setup, name: str, analyses: Sequence[AnalysisRow]) -> list[AnalysisRow]:
    """Those whose subject it is, and those of an analysis that reads its instruments alone and is about no other."""
    members = {instrument.key for instrument in setup.members_of(name)}
    assets = set(map(name_key, asset_names(setup)))
    rows = []
    for row in analyses:
        subject = name_key(row.finding.subject)
        read = set(map(setup.names.owner, row.kept.reads.names))
        if subject == name_key(name) or (read and read <= members and subject not in assets):
            rows.append(row)
    return rows


def chances_of(setup: Setup, analyses: Sequence[AnalysisRow]) -> dict[str, Probability | None]:
    """By name, the highest probability that any analysis gives an asset of the works, now or to come."""
    names = {name_key(asset.name): asset.name for asset in setup.works.assets}
    about = [row for row in analyses if name_key(row.finding.subject) in names]
    about.sort(key=lambda row: row.highest.value if row.highest else 2)
    return {names[name_key(row.finding.subject)]: row.highest for row in about}
