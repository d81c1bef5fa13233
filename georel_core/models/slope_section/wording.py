"""What a section's results assume, in words."""

from collections.abc import Sequence

from georel_core.models.slope_section.case import SectionCase
from georel_core.models.slope_section.kernels import SLICES
from georel_core.reliability.curves.fitting import Fit
from georel_core.reliability.curves.wording import basis


def band_text(band: Sequence[float]) -> str:
    """From a factor of safety's 5, 50 and 95 % points."""
    return "{1:.2f} (90 %: {0:.2f} to {2:.2f})".format(*band)


def assumptions(case: SectionCase, fit: Fit | None, error_m: float, has_stood: bool) -> str:
    """The method, the water, and how any probability was sampled."""
    sentences = [f"Plane strain, by {case.section.method.capitalize()}'s method on circles, with {SLICES} slices."]
    if any(soil.weak for soil in case.soils):
        sentences.append("Spencer's is used on three-part surfaces along the base of a weak layer too.")
    if case.section.water_m:
        sentences.append("Pore pressure is γw times the depth under one water line, with no suction.")
    if case.shear_zone is not None:
        sentences.append("Only surfaces through the measured shear zone count.")
    if fit is not None:
        sentences.append("Each sample has its own critical surface. The method's own error is left out.")
        if fit.method:
            sentences.append(
                f"A water level has an error of {error_m:g} m (sd); of several piezometers the highest counts."
            )
        if not has_stood:
            sentences.append("That the slope has stood so far is not counted in its favour.")
        sentences.append(basis(fit))
    return " ".join(sentences)
