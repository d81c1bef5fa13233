"""A made-up excavation that shows what GeoRel does. Every figure in it is synthetic, and it is marked so."""

import shutil
import tempfile
import threading
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from georel_core import __version__
from georel_core.base.paths import home
from georel_core.base.records import Array
from georel_core.models.wall.bending import WallSection
from georel_core.site import alarms, edits
from georel_core.site.changes import Author
from georel_core.site.database import Site, explained, now
from georel_core.site.importing import Incoming, import_files
from georel_core.site.levels import Level, Levels
from georel_core.site.settings import Prop, Section, Stage, Stages, Stratum

_DAYS = 84
_STAGES = (("Dig to 3 m", 7, 3.0), ("Dig to 7.5 m", 28, 7.5), ("Dig to 12 m", 56, 12.0))  # name, first day, depth
_DEPTH = np.linspace(0.5, 26, 52)
_WALLS = {
    "IN-1": (15, 30, "A", 0.62),
    "IN-2": (45, 30, "B", 1.12),
    "IN-3": (15, 0, "A", 0.5),
    "IN-4": (45, 0, "B", 0.7),
}
_POINTS = {  # east, north, section, group, heading, first value, change by the end, error
    "PZ-1": (12, 36, "A", "Water", "water level (m)", 17.6, -0.5, 0.02),
    "PZ-2": (48, 36, "B", "Water", "water level (m)", 17.4, -1.1, 0.02),
    "SP-1": (19, 35, "A", "Ground", "settlement (mm)", 0, -8, 0.3),
    "SP-2": (41, 35, "B", "Ground", "settlement (mm)", 0, -16.5, 0.3),
    "SP-3": (41, -6, "B", "Ground", "settlement (mm)", 0, -9, 0.3),
    "ST-1": (15, 15, "A", "Struts", "strut load (kN)", 900, 650, 15),
    "ST-2": (45, 15, "B", "Struts", "strut load (kN)", 900, 950, 15),
}
_AUTHOR = Author("Demonstration", "Synthetic example")
_building = threading.Lock()


def demonstration(parent: Path | None = None) -> Site:
    """Today's copy, so that its readings are never stale. Changes to it last for the day."""
    parent = parent or home() / "demonstration"
    folder = parent / f"{now():%Y-%m-%d}-{__version__}"
    with _building, explained(parent):
        if not folder.exists():
            parent.mkdir(parents=True, exist_ok=True)
            for old in parent.glob("[0-9]*"):
                shutil.rmtree(old, ignore_errors=True)
            draft = Path(tempfile.mkdtemp(prefix="draft", dir=parent))
            build(Site(draft, create=True), now().replace(hour=0, minute=0, second=0) - timedelta(days=_DAYS))
            with suppress(OSError):  # another dashboard got there first
                draft.rename(folder)
    return Site(folder)


def build(site: Site, start: datetime) -> None:
    """Fill a site through the same imports and edits that a user's goes through."""

    edits.set_details(site, _AUTHOR, name="Demonstration site", synthetic=True)
    stages = [Stage(name=name, start=start + timedelta(days=day), dig_depth_m=dig) for name, day, dig in _STAGES]
    edits.set_stages(site, Stages(stages=tuple(stages)), _AUTHOR)
    rng = np.random.default_rng(7)
    files = {f"{name}.csv": _wall_file(name, start, rng) for name in _WALLS}
    files |= {f"{name}.csv": _point_file(name, start, rng) for name in _POINTS}
    import_files(site, [Incoming(name, text.encode) for name, text in files.items()], _AUTHOR.who)
    settings: dict[str, dict[str, object]] = {
        name: {"x_m": x, "y_m": y, "section": section, "group": "Walls", "bearing_deg": 180 if y else 0}
        for name, (x, y, section, _) in _WALLS.items()
    }
    for name, (x, y, section, group, *_, error) in _POINTS.items():
        settings[name] = {"x_m": x, "y_m": y, "section": section, "group": group, "error": error}
    edits.set_instruments(site, settings, _AUTHOR)
    _add_design(site, start)
    _add_levels(site)
    for name in _WALLS:
        edits.set_beam(site, name, WallSection(uncracked_mn_m2=540, cracked_mn_m2=270, capacity_knm=1200), _AUTHOR)
    for name in settings:
        edits.review(site, name, "accepted", _AUTHOR, (start, start + timedelta(days=_DAYS - 4)))
    settlement = next(alarm for alarm in alarms.alarms_of(site) if alarm.name == "SP-2")
    alarms.acknowledge(site, settlement.id, Author(_AUTHOR.who, "Levelled again; the reading is confirmed."))
    edits.add_note(site, "The second prop at section B went in four days late.", _AUTHOR.who, "IN-2")


def _progress(day: Array | float) -> Array:
    return np.asarray(np.interp(day, [0, 7, 21, 28, 46, 56, 76, _DAYS], [0, 0, 0.16, 0.18, 0.52, 0.55, 0.92, 1]))


def _wall_shape(day: float) -> Array:
    """A cantilever at first, then a bulge that follows the dig down."""
    done = float(_progress(day))
    bulge = np.exp(-(((_DEPTH - 2 - 9 * done) / 5.5) ** 2))
    return np.asarray(36 * done * bulge + 20 * min(done, 0.16) * np.clip(1 - _DEPTH / 14, 0, 1) ** 2)


def _wall_file(name: str, start: datetime, rng: np.random.Generator) -> str:
    lines = ["Hole,Date,Depth (m),A (mm),B (mm)"]
    for day in range(0, _DAYS + 1, 3):
        errors = 0.02 * rng.normal(size=(2, 1)) + 0.05 * rng.normal(size=(2, _DEPTH.size))
        a, b = errors.cumsum(axis=1)[:, ::-1] * (day > 0) + np.outer([1, 0.12], _WALLS[name][3] * _wall_shape(day))
        time = start + timedelta(days=day)
        lines += [f"{name},{time},{z:g},{x:.2f},{y:.2f}" for z, x, y in zip(_DEPTH, a, b, strict=True)]
    return "\n".join(lines)


def _point_file(name: str, start: datetime, rng: np.random.Generator) -> str:
    heading, first, change, error = _POINTS[name][4:]
    days = np.arange(14 if name.startswith("ST") else 0, _DAYS + (-9 if name == "SP-3" else 1))
    values = first + change * _progress(days.astype(float)) + 0.6 * error * rng.normal(size=days.size)
    rows = (f"{start + timedelta(days=int(day))},{value:.2f}" for day, value in zip(days, values, strict=True))
    return "\n".join([f"Date,{name} {heading}", *rows])


def _add_design(site: Site, start: datetime) -> None:
    strata = (("Made ground", 2.5), ("Soft clay", 11), ("Stiff clay", 20), ("Dense sand", 26))
    props = (("Prop 1", 2, 14), ("Prop 2", 6.5, 48))
    section = Section(
        strata=tuple(Stratum(name=name, bottom_m=bottom) for name, bottom in strata),
        props=tuple(Prop(name=name, depth_m=at, installed=start + timedelta(days=day)) for name, at, day in props),
    )
    for name in "AB":
        edits.set_section(site, name, section, _AUTHOR)
    shapes = {name: _wall_shape(day).round(2) for (name, _, _), day in zip(_STAGES, (28, 56, _DAYS), strict=True)}
    table = [["Depth (m)", *(f"{name} (mm)" for name in shapes)], *zip(_DEPTH, *shapes.values(), strict=True)]
    data = "\n".join(",".join(map(str, row)) for row in table).encode()
    profiles = {stage: list(zip(_DEPTH, shape, strict=True)) for stage, shape in shapes.items()}
    for name in _WALLS:
        edits.set_prediction(site, name, "prediction.csv", data, profiles, _AUTHOR)


def _add_levels(site: Site) -> None:
    actions = (("Alert", "Tell the designer and check the reading.", 2), ("Action", "Stop digging and backfill.", 1))
    groups: dict[str, list[dict[str, float]]] = {
        "Walls": [{"size": 32, "rate": 1.5}, {"size": 42, "rate": 3}],
        "Water": [{"above": 18.5, "below": 16}, {"above": 19, "below": 15.5}],
        "Ground": [{"size": 15, "rate": 1}, {"size": 25, "rate": 2}],
        "Struts": [{"above": 2000, "below": 600}, {"above": 2400, "below": 400}],
    }
    for group, limits in groups.items():
        levels = [
            Level.checked(name=name, action=action, every_days=every, **limit)
            for (name, action, every), limit in zip(actions, limits, strict=True)
        ]
        whole = Levels(scope="group", target=group, levels=tuple(levels), window_days=3, overdue_days=4)
        edits.set_levels(site, whole, _AUTHOR)
