"""Kept analyses as they stand. One that follows an instrument is judged again for its latest reading."""

from datetime import datetime
from importlib import import_module

from georel_core.site.database import Site
from georel_core.site.settings import Analysis
from georel_core.site.setup import Setup

SLOPE, BUILDINGS = "slope stability", "building damage"
EXCAVATION, BACK_ANALYSIS = "settlement behind an excavation", "tunnel back-analysis"
_FOLLOWERS = {SLOPE: "slopes", EXCAVATION: "excavations"}  # each is loaded only if the site has one


def up_to_date(site: Site, setup: Setup, until: datetime | None = None) -> list[Analysis]:
    return [
        import_module(f"georel_core.site.{_FOLLOWERS[one.method]}").follow(site, setup, one, until)
        if one.method in _FOLLOWERS and one.case.get("instrument")
        else one
        for one in setup.analyses.values()
    ]
