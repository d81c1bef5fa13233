"""GeoRel: construction monitoring readings as a probability that an engineer can defend."""

__version__ = "0.2.0"
__all__ = ["__version__"]
