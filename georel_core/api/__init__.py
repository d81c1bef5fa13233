"""GeoRel from Python. The top package offers these names."""

from georel_core.api.running import run
from georel_core.api.sites import OpenSite, open_site

__all__ = ["OpenSite", "open_site", "run"]
