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


def load_series(site: Site, entry: Instrument, until: datetime | None = None) -> StoredSeries:
    with site.read() as db:
        return records.series(db, entry.key, until)


def counted_series(site: Site, entry: Instrument, until: datetime | None = None) -> StoredSeries:
    """Without rejected readings or gaps."""
    series = load_series(site, entry, until)
    return series.where((series.review != "rejected") & np.isfinite(series.value))


def readings_of(site: Site, entry: Instrument, until: datetime | None = None) -> Casing | StoredSeries | None:
    """Without rejected ones. None if there are none, or if they cannot be reduced, which the status then says."""
    if entry.kind == "series":
        series = load_series(site, entry, until)
        series = series.where(series.review != "rejected")
        return series if series.time.size else None
    try:
        casing = load_casing(site, entry, until)[0]
    except InputError:
        return None
    return casing if casing.surveys else None
