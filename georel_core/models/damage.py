"""Categories of damage to masonry, by tensile strain."""

CATEGORIES = {"very slight": 0.05, "slight": 0.075, "moderate": 0.15, "severe": 0.3}  # where each starts, in % strain


def category_of(strain_percent: float) -> str:
    """The worst of ``CATEGORIES`` that a tensile strain reaches, or "negligible" if it reaches none."""
    for name, start_percent in reversed(CATEGORIES.items()):
        if strain_percent >= start_percent:
            return name
    return "negligible"
