"""The reliability of a wall from its inclinometer surveys: fit once, then assess against any limit."""

from georel_core.models.wall.assess import assess_wall, fit_wall
from georel_core.models.wall.case import Correction, Limit, WallCase

__all__ = ["Correction", "Limit", "WallCase", "assess_wall", "fit_wall"]
