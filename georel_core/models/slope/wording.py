"""What a slope's probability assumes, in words."""

from georel_core.base.random_input import as_text
from georel_core.models.slope.case import Slope, SlopeCase
from georel_core.reliability.curves.fitting import Fit
from georel_core.reliability.curves.wording import basis

NAMES = {
    "angle_deg": "Slope angle",
    "thickness_m": "Depth to the slip surface",
    "unit_weight_kn_m3": "Unit weight",
    "saturated_unit_weight_kn_m3": "Saturated unit weight",
    "friction_deg": "Friction angle",
    "cohesion_kpa": "Cohesion",
    "water_ratio": "Water table",
    "water_height_m": "Water table",
}


def assumptions(case: SlopeCase, fit: Fit) -> str:
    """The model, each of its inputs, and how the curve was made."""
    inputs = []
    for name, value in case.slope.variables.items():
        title = Slope.model_fields[name].title or name
        inputs.append(f"{title[0].lower()}{title[1:]}: {as_text(value)}")
    related = "".join(f" {c.first} and {c.second} have a correlation of {c.value:g}." for c in case.correlations)
    return (
        f"An infinite slope with seepage parallel to its face ({'; '.join(inputs)}).{related} A water height has an "
        f"error of {case.curve.reading_error_m:g} m (sd). Each reading is judged alone: that the slope has stood so "
        f"far is not counted in its favour. {basis(fit)}"
    )
