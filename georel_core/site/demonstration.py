"""A made-up excavation that shows what GeoRel does. Every figure in it is synthetic, and it is marked so."""

import shutil
import tempfile
import threading
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

from georel_core import __version__
from georel_core.base.paths import home
from georel_core.base.records import Array
from georel_core.models.drive.assets import Building
from georel_core.models.wall.bending import WallSection
from georel_core.readers.options import ReadOptions
from georel_core.site import alarms, backdrop, edits
from georel_core.site import demonstration_gauges as gauges
from georel_core.site.changes import Author
from georel_core.site.database import Site, explained, now
from georel_core.site.editing import editing
from georel_core.site.importing import Incoming, import_files
from georel_core.site.levels import Level, Levels
from georel_core.site.register_table import read_register
from georel_core.site.registering import register
from georel_core.site.settings import Drawing, Prop, Section, Stage, Stages, Stratum
from georel_core.site.trigger_schedule import read_triggers, set_from
from georel_core.site.works import SiteWorks


class _Dig(NamedTuple):
    name: str
    first_day: int
    last_day: int
    depth_m: float


class _Casing(NamedTuple):
    x_m: float
    y_m: float
    section: str
    bearing_deg: float
    share_of_predicted: float


class _Point(NamedTuple):
    x_m: float
    y_m: float
    section: str
    group: str
    heading: str
    first_value: float
    final_change: float
    error: float
    days_read: range


_DAYS = 84
_EVERY_DAY = range(_DAYS + 1)
_SINCE_PROPPED = range(14, _DAYS + 1)
_UNTIL_LAPSED = range(_DAYS - 9)  # so that one point is overdue
_DIGS = (
    _Dig("Dig to 3 m", first_day=7, last_day=28, depth_m=3.0),
    _Dig("Dig to 7.5 m", first_day=28, last_day=56, depth_m=7.5),
    _Dig("Dig to 12 m", first_day=56, last_day=_DAYS, depth_m=12.0),
)
_DEPTH_M = np.linspace(0.5, 26, 52)
_CASINGS = {
    "IN-1": _Casing(x_m=15, y_m=30, section="A", bearing_deg=180, share_of_predicted=0.62),
    "IN-2": _Casing(x_m=45, y_m=30, section="B", bearing_deg=180, share_of_predicted=1.12),
    "IN-3": _Casing(x_m=15, y_m=0, section="A", bearing_deg=0, share_of_predicted=0.5),
    "IN-4": _Casing(x_m=45, y_m=0, section="B", bearing_deg=0, share_of_predicted=0.7),
}
_POINTS = {
    "PZ-1": _Point(12, 36, "A", "Water", "water level (m)", 17.6, -0.5, 0.02, _EVERY_DAY),
    "PZ-2": _Point(48, 36, "B", "Water", "water level (m)", 17.4, -1.1, 0.02, _EVERY_DAY),
    "SP-1": _Point(19, 35, "A", "Ground", "settlement (mm)", 0, -8, 0.3, _EVERY_DAY),
    "SP-2": _Point(41, 35, "B", "Ground", "settlement (mm)", 0, -16.5, 0.3, _EVERY_DAY),
    "SP-3": _Point(41, -6, "B", "Ground", "settlement (mm)", 0, -9, 0.3, _UNTIL_LAPSED),
    "ST-1": _Point(15, 15, "A", "Struts", "strut load (kN)", 900, 650, 15, _SINCE_PROPPED),
    "ST-2": _Point(45, 15, "B", "Struts", "strut load (kN)", 900, 950, 15, _SINCE_PROPPED),
}
_OUTWARD = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)])
_ON_THE_HALL = "BL-1", "BL-2", "CM-1", "DS-1", "PR-1", "TM-1", "VB-1"
_AUTHOR = Author("Demonstration", "Synthetic example")
_building = threading.Lock()


def demonstration(parent: Path | None = None) -> Site:
    """Today's demonstration site, built if need be, so that its readings are never stale. Changes last for the day."""
    parent = parent or home() / "demonstration"
    folder = parent / f"{now():%Y-%m-%d}-{__version__}"
    with _building, explained(parent):
        if not folder.exists():
            parent.mkdir(parents=True, exist_ok=True)
            for old in parent.glob("[0-9]*"):
                shutil.rmtree(old, ignore_errors=True)
            draft = Path(tempfile.mkdtemp(prefix="draft", dir=parent))
            midnight = now().replace(hour=0, minute=0, second=0)
            build(Site(draft, create=True), midnight - timedelta(days=_DAYS))
            with suppress(OSError):  # another dashboard got there first
                draft.rename(folder)
    return Site(folder)


def build(site: Site, start: datetime) -> None:
    """Fill a site with twelve weeks of readings from ``start``, through the same imports and edits as a user's."""
    edits.set_details(site, _AUTHOR, name="Demonstration site", synthetic=True)
    stages = [
        Stage(name=dig.name, start=start + timedelta(days=dig.first_day), dig_depth_m=dig.depth_m) for dig in _DIGS
    ]
    edits.set_stages(site, Stages(stages=tuple(stages)), _AUTHOR)

    rng = np.random.default_rng(7)
    files = {f"{name}.csv": _casing_file(name, start, rng) for name in _CASINGS}
    files |= {f"{name}.csv": _point_file(name, start, rng) for name in _POINTS}
    files |= gauges.gauge_files(start, _progress(np.array(_EVERY_DAY, float)), rng)
    register(site, read_register("register.csv", gauges.REGISTER.encode(), ReadOptions()), _AUTHOR)
    import_files(site, [Incoming(name, text.encode) for name, text in files.items()], _AUTHOR.who)

    _add_settings(site)
    _add_plan(site)
    _add_design(site, start)
    _add_levels(site)
    set_from(site, read_triggers("triggers.csv", gauges.TRIGGERS.encode(), ReadOptions()), _AUTHOR)
    for name in _CASINGS:
        edits.set_beam(site, name, WallSection(uncracked_mn_m2=540, cracked_mn_m2=270, capacity_knm=1200), _AUTHOR)
    checked = (start, start + timedelta(days=_DAYS - 4))
    with editing(site, _AUTHOR) as (db, setup):
        for instrument in setup.instruments.values():
            if instrument.feeds:
                edits.put_review(db, instrument, "accepted", _AUTHOR, checked)
    settlement_alarm = next(alarm for alarm in alarms.alarms_of(site) if alarm.name == "SP-2")
    alarms.acknowledge(site, settlement_alarm.id, Author(_AUTHOR.who, "Levelled again; the reading is confirmed."))
    edits.add_note(site, "The second prop at section B went in four days late.", _AUTHOR.who, "IN-2")


def _progress(day: Array | float) -> Array:
    """The share of the final movement that has happened by a day. It rises in each dig, and creeps between them."""
    return np.asarray(np.interp(day, [0, 7, 21, 28, 46, 56, 76, _DAYS], [0, 0, 0.16, 0.18, 0.52, 0.55, 0.92, 1]))


def _predicted_mm(day: float) -> Array:
    """The wall's movement at each depth: a cantilever at first, then a bulge that follows the dig down."""
    progress = float(_progress(day))
    bulge_mm = 36 * progress * np.exp(-(((_DEPTH_M - 2 - 9 * progress) / 5.5) ** 2))
    cantilever_mm = 20 * min(progress, 0.16) * np.clip(1 - _DEPTH_M / 14, 0, 1) ** 2
    return np.asarray(bulge_mm + cantilever_mm)


def _casing_file(name: str, start: datetime, rng: np.random.Generator) -> str:
    """A survey every third day. Its errors are a bias and a noise in each interval, summed from the toe."""
    lines = ["Hole,Date,Depth (m),A (mm),B (mm)"]
    for day in range(0, _DAYS + 1, 3):
        bias_mm = 0.02 * rng.normal(size=(2, 1))
        noise_mm = 0.05 * rng.normal(size=(2, _DEPTH_M.size))
        error_mm = (bias_mm + noise_mm).cumsum(axis=1)[:, ::-1]
        if day == 0:
            error_mm *= 0  # the baseline
        movement_mm = _CASINGS[name].share_of_predicted * _predicted_mm(day)
        a_mm, b_mm = error_mm + np.outer([1, 0.12], movement_mm)
        time = start + timedelta(days=day)
        for depth, a, b in zip(_DEPTH_M, a_mm, b_mm, strict=True):
            lines.append(f"{name},{time},{depth:g},{a:.2f},{b:.2f}")
    return "\n".join(lines)


def _point_file(name: str, start: datetime, rng: np.random.Generator) -> str:
    point = _POINTS[name]
    noise = 0.6 * point.error * rng.normal(size=len(point.days_read))
    values = point.first_value + point.final_change * _progress(np.array(point.days_read, float)) + noise
    lines = [f"Date,{name} {point.heading}"]
    for day, value in zip(point.days_read, values, strict=True):
        lines.append(f"{start + timedelta(days=day)},{value:.2f}")
    return "\n".join(lines)


def _add_settings(site: Site) -> None:
    settings: dict[str, dict[str, object]] = {}
    for name, casing in _CASINGS.items():
        settings[name] = {
            "x_m": casing.x_m,
            "y_m": casing.y_m,
            "section": casing.section,
            "group": "Walls",
            "bearing_deg": casing.bearing_deg,
        }
    for name, point in _POINTS.items():
        settings[name] = {
            "x_m": point.x_m,
            "y_m": point.y_m,
            "section": point.section,
            "group": point.group,
            "error": point.error,
        }
    edits.set_instruments(site, settings, _AUTHOR)


def _add_plan(site: Site) -> None:
    walls = [np.array([(0, 0), (56, 0), (56, 30), (0, 30), (0, 0)]) + grow * _OUTWARD for grow in (-0.5, 0.5)]
    struts = [np.array([(east, 0.5), (east, 29.5)]) for east in (7.5, 15, 22.5, 30, 37.5, 45)]
    png, edges = backdrop.drawn([*walls, *struts], np.array([-2, -2]), np.array([58, 32]))
    digest, _ = edits.keep_image(site, "pit.png", png)
    edits.set_details(site, _AUTHOR, drawing=Drawing.checked(sha256=digest, **edges))
    hall = Building(name="Market hall", footprint_m=((24, 42), (38, 42), (38, 50), (24, 50)), height_m=9)
    edits.set_works(site, SiteWorks(bores=(), buildings=(hall,)), _AUTHOR)
    edits.set_instruments(site, {name: {"asset": hall.name} for name in _ON_THE_HALL}, _AUTHOR)


def _add_design(site: Site, start: datetime) -> None:
    section = Section(
        strata=(
            Stratum(name="Made ground", bottom_m=2.5),
            Stratum(name="Soft clay", bottom_m=11),
            Stratum(name="Stiff clay", bottom_m=20),
            Stratum(name="Dense sand", bottom_m=26),
        ),
        props=(
            Prop(name="Prop 1", depth_m=2, installed=start + timedelta(days=14)),
            Prop(name="Prop 2", depth_m=6.5, installed=start + timedelta(days=48)),
        ),
    )
    for name in ("A", "B"):
        edits.set_section(site, name, section, _AUTHOR)

    predicted = {dig.name: _predicted_mm(dig.last_day).round(2) for dig in _DIGS}
    lines = ["Depth (m)," + ",".join(f"{stage} (mm)" for stage in predicted)]
    for row in zip(_DEPTH_M, *predicted.values(), strict=True):
        lines.append(",".join(map(str, row)))
    data = "\n".join(lines).encode()
    profiles = {stage: list(zip(_DEPTH_M, mm, strict=True)) for stage, mm in predicted.items()}
    for name in _CASINGS:
        edits.set_prediction(site, name, "prediction.csv", data, profiles, _AUTHOR)


def _add_levels(site: Site) -> None:
    thresholds: dict[str, list[dict[str, float]]] = {  # each group's for Alert and for Action
        "Walls": [{"size": 32, "rate": 1.5}, {"size": 42, "rate": 3}],
        "Water": [{"above": 18.5, "below": 16}, {"above": 19, "below": 15.5}],
        "Ground": [{"size": 15, "rate": 1}, {"size": 25, "rate": 2}],
        "Struts": [{"above": 2000, "below": 600}, {"above": 2400, "below": 400}],
    }
    for group, (at_alert, at_action) in thresholds.items():
        alert = Level.checked(name="Alert", action="Tell the designer and check the reading.", every_days=2, **at_alert)
        action = Level.checked(name="Action", action="Stop digging and backfill.", every_days=1, **at_action)
        levels = Levels(scope="group", target=group, levels=(alert, action), window_days=3, overdue_days=4)
        edits.set_levels(site, levels, _AUTHOR)
