"""The site's bores and assets. It holds them once, for the plan, the levels and every kept drive."""

from georel_core.base.text import count
from georel_core.models.drive.case import Works
from georel_core.site.settings import Document


class SiteWorks(Document, Works):
    """They change as a whole, so one change in the record undoes them."""

    KIND = "works"

    @classmethod
    def of(cls, works: Works) -> "SiteWorks":
        """Those of a drive's case."""
        return cls.from_fields({name: getattr(works, name) for name in Works.model_fields})

    @property
    def text(self) -> str:
        """How many of each there are."""
        sizes = {"bore": self.bores, "building": self.buildings, "pipe": self.pipes, "track": self.tracks}
        return ", ".join(count(len(things), noun) for noun, things in sizes.items() if things) or "none"
