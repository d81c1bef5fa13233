"""Records, units and errors that every other package shares."""

from georel_core.base.errors import InputError, Question
from georel_core.base.probability import Probability
from georel_core.base.records import Casing, Series, Survey

__all__ = ["Casing", "InputError", "Probability", "Question", "Series", "Survey"]
