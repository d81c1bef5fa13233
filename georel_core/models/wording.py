"""The names of a case's inputs, as a page shows them."""

from georel_core.models.layers import Layer

_OTHERS = {
    "relaxation": "Relaxation factor",
    "depth_m": "Depth (m)",
    "stiffness_kn_m_m": "Stiffness (kN/m per m)",
    "preload_kn_m": "Preload (kN/m)",
    "stiffness_gpa": "Stiffness (GPa)",
    "ei_knm2_m": "EI (kN·m²/m)",
    "surcharge_kpa": "Surcharge (kPa)",
    "pressure_kpa": "Pressure (kPa)",
    "water": "Water",
    "seismic_coefficient": "Pseudo-static coefficient",
    "roughness": "Roughness",
    "nail_cohesion_kpa": "Nails' cohesion (kPa)",
    "lining_axial_gn_m": "Lining EA (GN per m)",
    "lining_bending_mn_m2_m": "Lining EI (MN·m² per m)",
}


def input_name(name: str) -> str:
    """Clay.su_ratio becomes "Clay: su/σv′". A name of the user's own stays as it is."""
    owner, _, key = name.rpartition(".")
    title = _OTHERS.get(key)
    if title is None and key in Layer.model_fields:
        title = Layer.model_fields[key].title
    if title is None:
        return name
    if not owner:
        return title
    return f"{owner[0].upper()}{owner[1:]}: {title}"
