"""An instrument's readings, ready to draw or export."""

from datetime import datetime

from georel_core.base.errors import InputError
from georel_core.base.records import Casing
from georel_core.site.casings import load_casing
from georel_core.site.database import Site
from georel_core.site.records import StoredSeries
from georel_core.site.setup import Instrument
from georel_core.site.values import Values


def load_channels(site: Site, instrument: Instrument, until: datetime | None = None) -> dict[str, StoredSeries]:
    """Each channel's values up to a time, oldest first, with rejected ones and gaps."""
    with site.read() as db:
        try:
            return Values(db, until).channels(instrument)
        except InputError as error:
            raise InputError(f"{instrument.name} has no values: {error}") from None


def load_series(site: Site, instrument: Instrument, until: datetime | None = None) -> StoredSeries:
    """The same, on the instrument's channel."""
    return load_channels(site, instrument, until)[instrument.channel.name]


def counted_series(site: Site, instrument: Instrument, until: datetime | None = None) -> StoredSeries:
    """A point's values up to a time, oldest first, without rejected ones or gaps."""
    return load_series(site, instrument, until).counted()


def shown_channels(site: Site, instrument: Instrument, until: datetime | None = None) -> dict[str, StoredSeries]:
    """Each channel's values with gaps, but without rejected ones. Empty if there are none, or they cannot be had."""
    try:
        channels = load_channels(site, instrument, until)
    except InputError:
        return {}
    shown = {name: series.where(series.review != "rejected") for name, series in channels.items()}
    return {name: series for name, series in shown.items() if series.time.size}


def readings_of(site: Site, instrument: Instrument, until: datetime | None = None) -> Casing | StoredSeries | None:
    """A casing's movement, or a point's values on its channel, with gaps but without rejected ones.

    None if there are none, or if they cannot be worked out, which the instrument's status then says.
    """
    if not instrument.definition.has_surveys:
        return shown_channels(site, instrument, until).get(instrument.channel.name)
    try:
        casing, _ = load_casing(site, instrument, until)
    except InputError:
        return None
    return casing if casing.surveys else None


def worked_reading(site: Site, instrument: Instrument, time: datetime | None = None) -> list[str]:
    """One reading of a point, from raw to result: the last up to a time."""
    with site.read() as db:
        try:
            return Values(db).worked(instrument, time)
        except InputError as error:
            return [f"It cannot be worked out: {error}"]


def is_worked_out(instrument: Instrument) -> bool:
    """Whether a point's values may be other than those in its files."""
    settings = instrument.settings
    return not instrument.definition.is_as_filed or bool(settings.rebases) or settings.baseline is not None
