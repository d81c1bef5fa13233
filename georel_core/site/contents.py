"""An instrument's readings, ready to draw or export."""

from datetime import datetime

import numpy as np

from georel_core.base.errors import InputError
from georel_core.base.records import Casing
from georel_core.site import records
from georel_core.site.casings import load_casing
from georel_core.site.database import Site
from georel_core.site.records import StoredSeries
from georel_core.site.setup import Instrument


def load_series(site: Site, instrument: Instrument, until: datetime | None = None) -> StoredSeries:
    """A point's readings up to a time, oldest first, with rejected ones and gaps."""
    with site.read() as db:
        return records.series(db, instrument.key, until)


def counted_series(site: Site, instrument: Instrument, until: datetime | None = None) -> StoredSeries:
    """A point's readings up to a time, oldest first, without rejected ones or gaps."""
    series = load_series(site, instrument, until)
    return series.where((series.review != "rejected") & np.isfinite(series.value))


def readings_of(site: Site, instrument: Instrument, until: datetime | None = None) -> Casing | StoredSeries | None:
    """A casing's movement or a point's readings, with gaps but without rejected ones.

    None if there are none, or if they cannot be reduced, which the instrument's status then says.
    """
    if instrument.kind == "series":
        series = load_series(site, instrument, until)
        series = series.where(series.review != "rejected")
        return series if series.time.size else None
    try:
        casing, _ = load_casing(site, instrument, until)
    except InputError:
        return None
    return casing if casing.surveys else None
