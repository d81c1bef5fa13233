"""GeoRel: construction monitoring readings as a probability that an engineer can defend."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from georel_core.api import open_site, run

__version__ = "0.3.0"
__all__ = ["__version__", "open_site", "run"]


def __getattr__(name: str) -> Any:
    """``run`` and ``open_site`` are loaded when they are first used, so that a command starts quickly."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from georel_core import api

    return getattr(api, name)
