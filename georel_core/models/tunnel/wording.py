"""The tunnel's conventions in words."""

from georel_core.models.tunnel.case import TunnelCase


def assumptions(case: TunnelCase) -> str:
    """What every probability of this case rests on."""
    damage = case.damage
    if damage.cutoff_mm:
        extent = f"the part of each wall that settles {damage.cutoff_mm:g} mm or more"
    else:
        extent = "the whole of each wall, which dilutes a long hogging zone's strain and is not conservative"
    compression = "is ignored" if damage.compression == "ignored" else "relieves sagging"
    return (
        f"Assumes a Gaussian greenfield trough and an elastic beam over {extent}; compression {compression}; hogging "
        f"inertia {damage.hogging_inertia.replace('H3', 'H³')}; beam error {100 * damage.model_error_sd:g} %. Readings "
        f"have errors of {case.readings.measurement_sd_mm:g} mm each and {case.readings.model_sd_mm:g} mm a point. "
        "The numerical error is the quadrature's."
    )
