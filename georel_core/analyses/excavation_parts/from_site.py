"""What a site already holds of an excavation, as it would be typed into its form."""

from datetime import datetime
from typing import Any

from georel_core.analyses.frame.typed import typed
from georel_core.base.errors import InputError
from georel_core.base.text import name_key
from georel_core.models.excavation.case import ExcavationCase
from georel_core.site.counted import is_of_type
from georel_core.site.settings import Section, Stage
from georel_core.site.setup import Setup

Rows = list[dict[str, Any]]


def design_of(setup: Setup, section: str, layers: Rows, supports: Rows) -> dict[str, Any]:
    """The stages, layers and supports of a section.

    A row that has the same name keeps all else that was typed in it.
    """
    held = setup.sections.get(name_key(section), Section())
    stages = [stage for stage in setup.stages.of(section) if stage.dig_depth_m]
    values: dict[str, Any] = {}
    if stages:
        values["excavation.stages_m"] = typed([stage.dig_depth_m for stage in stages])
    if held.strata:
        strata = sorted(held.strata, key=lambda stratum: stratum.bottom_m)
        values["layers"] = [_named(layers, each.name) | {"bottom_m": typed(each.bottom_m)} for each in strata]
    if held.props:
        values["supports"] = [
            _named(supports, prop.name)
            | {
                "depth_m": typed(prop.depth_m),
                "installed": _first_after(stages, prop.installed, prop.depth_m),
                "removed": _first_after(stages, prop.removed) if prop.removed else None,
            }
            for prop in held.props
        ]
    if not values:
        raise InputError(
            "the site has no strata, props or stages with a dig depth for this section. Enter them under Site."
        )
    return values


def _named(rows: Rows, name: str) -> dict[str, Any]:
    return next((row for row in rows if name_key(row.get("name") or "") == name_key(name)), {}) | {"name": name}


def _first_after(stages: list[Stage], time: datetime | None, depth_m: float = 0) -> str | None:
    """The number of the first stage that starts on or after a day, and by which this depth has been dug."""
    dug_m = 0.0
    for number, stage in enumerate(stages, 1):
        if (time is None or stage.start.date() >= time.date()) and dug_m >= depth_m:
            return str(number)
        dug_m = stage.dig_depth_m or 0.0
    return None


def points_beside(setup: Setup, casing: str, case: ExcavationCase, rows: Rows) -> Rows:
    """These rows, and one for each other load cell, piezometer and settlement point of the casing's section."""
    section = name_key(setup.named(casing).settings.section)
    listed = {name_key(row.get("point") or "") for row in rows}
    rows = list(rows)
    for each in setup.instruments.values():
        if name_key(each.settings.section) != section or each.settings.retired or name_key(each.name) in listed:
            continue
        labels = {name_key(label) for label in (each.name, each.settings.asset, each.settings.group)}
        if each.type in ("strut", "vw-load"):
            choices = [support.name for support in case.supports]
        elif each.type == "piezometer" or each.channel_named("water_level_m"):
            choices = [table.name for table in case.water]
        elif is_of_type(each, "settlement"):
            choices = [""]
        else:
            continue
        named = [choice for choice in choices if name_key(choice) in labels]
        if choices:
            rows.append({"point": each.name, "measures": choices[0] if len(choices) == 1 else next(iter(named), "")})
    return rows
