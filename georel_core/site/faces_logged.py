"""Where the site's ring logs have the faces."""

from contextlib import suppress
from datetime import datetime

from georel_core.base.errors import InputError
from georel_core.base.units import MM_PER
from georel_core.site.contents import counted_series
from georel_core.site.database import Site
from georel_core.site.setup import Setup
from georel_core.site.works import SiteWorks


def as_logged(site: Site, setup: Setup, until: datetime | None = None) -> SiteWorks:
    """The works, with each face at its log's last entry. One whose log cannot be read has not started."""
    bores = []
    for bore in setup.works.bores:
        if bore.ring_log:
            with suppress(InputError, IndexError, KeyError):
                instrument = setup.named(bore.ring_log)
                log = counted_series(site, instrument, until)
                bore = bore.model_copy(
                    update={"face_chainage_m": float(log.value[-1]) * MM_PER[instrument.unit] / 1000}
                )
        bores.append(bore)
    return setup.works.model_copy(update={"bores": tuple(bores)})
