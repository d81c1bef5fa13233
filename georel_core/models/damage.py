"""Categories of damage to masonry, by tensile strain."""

CATEGORIES = {"very slight": 0.05, "slight": 0.075, "moderate": 0.15, "severe": 0.3}  # where each starts, in % strain


def category_of(strain_percent: float) -> str:
    return next((name for name, start in reversed(CATEGORIES.items()) if strain_percent >= start), "negligible")
