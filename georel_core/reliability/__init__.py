"""Probabilities of failure for any model. A model takes (samples, variables); failure is a value at or below zero."""

from georel_core.reliability.estimate import Estimate
from georel_core.reliability.first_order import form
from georel_core.reliability.inputs import Inputs
from georel_core.reliability.sampling import monte_carlo
from georel_core.reliability.subset import subset_simulation
from georel_core.reliability.updating import update

__all__ = ["Estimate", "Inputs", "form", "monte_carlo", "subset_simulation", "update"]
