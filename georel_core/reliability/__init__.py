"""Probabilities of failure for any model. A model takes (samples, variables); failure is a value at or below zero."""

from georel_core.reliability.bus import bayesian_update
from georel_core.reliability.curves.fitting import fit_curves
from georel_core.reliability.curves.index import learn_index
from georel_core.reliability.curves.sampled import sample_curve
from georel_core.reliability.estimate import Estimate
from georel_core.reliability.first_order import form
from georel_core.reliability.inputs import Inputs
from georel_core.reliability.methods.simulate import simulate
from georel_core.reliability.sampling import monte_carlo
from georel_core.reliability.subset import subset_simulation
from georel_core.reliability.updating import update

__all__ = [
    "Estimate",
    "Inputs",
    "bayesian_update",
    "fit_curves",
    "form",
    "learn_index",
    "monte_carlo",
    "sample_curve",
    "simulate",
    "subset_simulation",
    "update",
]
