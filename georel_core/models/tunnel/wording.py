"""The tunnel's conventions in words."""

from georel_core.models.tunnel.case import Damage, Errors, TunnelCase


def assumptions(case: TunnelCase) -> str:
    """What every probability of this case rests on."""
    return f"{conventions(case.damage, case.readings)} The numerical error is the quadrature's."


def conventions(damage: Damage, errors: Errors) -> str:
    """Of the beam and the readings."""
    if damage.cutoff_mm:
        extent = f"the part of each wall that settles {damage.cutoff_mm:g} mm or more"
    else:
        extent = "the whole of each wall, which dilutes a long hogging zone's strain and is not conservative"
    compression = "is ignored" if damage.compression == "ignored" else "relieves sagging"
    return (
        f"Assumes a Gaussian greenfield trough and an elastic beam over {extent}; compression {compression}; hogging "
        f"inertia {damage.hogging_inertia.replace('H3', 'H³')}; beam error {100 * damage.model_error_sd:g} %. Readings "
        f"have errors of {errors.measurement_sd_mm:g} mm each and {errors.model_sd_mm:g} mm a point."
    )
