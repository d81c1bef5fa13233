"""What a slope's probability assumes, in words."""

from georel_core.base.random_input import as_text
from georel_core.models.slope.case import Slope, SlopeCase
from georel_core.reliability.curves.fitting import Fit
from georel_core.reliability.curves.wording import basis

NAMES = {name: (field.title or name).partition(" (")[0] for name, field in Slope.model_fields.items()} | {
    "water_ratio": "Water table",
    "water_height_m": "Water table",
}


def assumptions(case: SlopeCase, fit: Fit) -> str:
    slope = case.slope
    inputs = "; ".join(
        f"{(Slope.model_fields[name].title or '').removeprefix('Or the ').lower()}: {as_text(given)}"
        for name, given in slope.variables.items()
    ).replace("kn/", "kN/").replace("kpa", "kPa")  # fmt: skip
    related = "".join(f" {c.first} and {c.second} have a correlation of {c.value:g}." for c in case.correlations)
    return (
        f"An infinite slope with seepage parallel to its face ({inputs}).{related} A water height has an error of "
        f"{case.curve.reading_error_m:g} m (sd). Each reading is judged alone: that the slope has stood so far is not "
        f"counted in its favour. {basis(fit)}"
    )
