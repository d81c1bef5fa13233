"""A tunnel case in a site: the settlement points that it reads, and the rows that it adds to the overview."""

from dataclasses import asdict, dataclass
from datetime import datetime

import numpy as np

from georel_core.base.records import Array
from georel_core.base.units import MM_PER
from georel_core.models.tunnel.assess import Passage, State
from georel_core.models.tunnel.case import TunnelCase
from georel_core.models.tunnel.wording import assumptions
from georel_core.site.contents import counted_series
from georel_core.site.database import Site, now
from georel_core.site.settings import Analysis, Name
from georel_core.site.setup import Setup

METHOD = "tunnel damage"


@dataclass(frozen=True)
class Settlement:
    """A point's latest reading, and its first, in mm with the file's own sign."""

    name: str
    x_m: float
    y_m: float
    time: datetime
    latest_mm: float
    first_mm: float


def settlements(site: Site, setup: Setup) -> tuple[list[Settlement], list[str]]:
    """The usable settlement points, and the names of those that lack a position, a length unit or readings."""
    found, unusable = [], []
    for entry in setup.instruments.values():
        if entry.type != "settlement" or entry.settings.retired:
            continue
        series, x, y = counted_series(site, entry), entry.settings.x_m, entry.settings.y_m
        if x is None or y is None or entry.unit not in MM_PER or not series.time.size:
            unusable.append(entry.name)
        else:
            latest, first = (series.value[[-1, 0]] * MM_PER[entry.unit]).tolist()
            found.append(Settlement(entry.name, x, y, series.time[-1].item(), latest, first))
    return found, unusable


def analyses(
    name: Name, case: TunnelCase, readings: Array, found: State, worst: dict[str, Passage], acceptable: float
) -> list[Analysis]:
    """A row for each building. It is over its limit if its probability is, now or at a face position still to come."""
    rows: list[Analysis] = []
    for building in case.buildings:
        risk, passage, face = found.buildings[building.name], worst[building.name], case.tunnel.face_m
        ahead = float(passage.probability[passage.face_m <= face].max(initial=0))
        categories = ", ".join(f"{category} {chance.text}" for category, chance in risk.categories.items())
        summary = (
            f"{risk.damage.text} that the strain reaches {building.strain_limit_percent:g} % with the face at "
            f"{face:g} m, given {len(readings)} readings; at worst {passage.worst.text}, with the face at "
            f"{passage.worst_face_m:.0f} m. {100 * acceptable:g} % is accepted. This category or worse: {categories}."
        )
        kept = {"name": name, "case": case.model_dump(mode="json"), "readings": readings.tolist()}
        rows.append(
            Analysis.checked(
                name=f"{name}: {building.name}",
                method=METHOD,
                time=now(),
                summary=summary,
                assumptions=" ".join([*found.belief.warnings, assumptions(case)]),
                probability=risk.damage,
                over_limit=max(risk.damage.value, ahead) > acceptable,
                case={"name": name} if rows else kept,  # the first row carries the case for all
                result={**asdict(risk), "worst": asdict(passage.worst), "worst_face_m": passage.worst_face_m},
            )
        )
    return rows


def kept_cases(setup: Setup) -> dict[str, tuple[TunnelCase, Array]]:
    carriers = (one.case for one in setup.analyses.values() if one.method == METHOD and "case" in one.case)
    return {
        one["name"]: (TunnelCase.from_fields(one["case"]), np.reshape(one["readings"], (-1, 4))) for one in carriers
    }


def latest_movements(site: Site, setup: Setup) -> tuple[dict[str, tuple[float, float, float | None]], list[str]]:
    """Each point's first and latest reading and its error, in mm, and the names of those that have none."""
    found, unusable = {}, []
    for entry in setup.instruments.values():
        if entry.type in ("settlement", "prism", "other") and not entry.settings.retired:
            if (read := counted_series(site, entry)).time.size and (mm := MM_PER.get(entry.unit)):
                first, latest = (read.value[[0, -1]] * mm).tolist()
                found[entry.name] = first, latest, entry.settings.error and entry.settings.error * mm
            else:
                unusable.append(entry.name)
    return found, unusable
