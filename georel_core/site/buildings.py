"""Buildings beside an excavation, as rows of a site's overview."""

from dataclasses import asdict

from georel_core.base.probability import small_percent
from georel_core.models.buildings.assess import Assessment, assumptions
from georel_core.models.buildings.case import BuildingsCase
from georel_core.site.analyses import BUILDINGS
from georel_core.site.database import now
from georel_core.site.settings import Analysis


def analyses(case: BuildingsCase, found: Assessment, name: str, acceptable: float) -> list[Analysis]:
    rows: list[Analysis] = []
    for building, damage in zip(case.buildings, found.buildings, strict=True):
        categories = ", ".join(f"{category} {chance.with_interval}" for category, chance in damage.categories.items())
        rows.append(
            Analysis.checked(
                name=f"{name}: {building.name}",
                method=BUILDINGS,
                time=now(),
                summary=f"{damage.probability.text} that the excavation strains it past "
                f"{building.strain_limit_percent:g} %. {small_percent(acceptable)} is accepted. "
                f"This category or worse: {categories}.",
                assumptions=" ".join([*found.warnings, assumptions(case, found)]),
                probability=damage.probability,
                over_limit=damage.probability.value > acceptable,
                case={"name": name} if rows else {"name": name, "case": case.model_dump(mode="json")},
                result={"categories": {category: asdict(chance) for category, chance in damage.categories.items()}},
            )
        )
    return rows
