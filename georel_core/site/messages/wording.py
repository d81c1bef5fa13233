"""What a message says."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlencode

from georel_core.base.text import count, some
from georel_core.site import home
from georel_core.site.alarms import ANALYSIS, Alarm
from georel_core.site.documents import alarm_document
from georel_core.site.setup import Setup

AT_THIS_MACHINE = "http://localhost:8501"


class Message(NamedTuple):
    """Plain text. ``alarms`` are the same facts as fields, for a program."""

    kind: str
    site: str
    subject: str
    paragraphs: list[str]
    link: str
    alarms: Sequence[dict[str, Any]] = ()

    @property
    def text(self) -> str:
        """Its paragraphs and its link."""
        return "\n\n".join([*self.paragraphs, self.link])


class Writer:
    """Writes one site's messages."""

    def __init__(self, folder: Path, setup: Setup, dashboard: str) -> None:
        self._setup = setup
        self._dashboard = dashboard.rstrip("/") or AT_THIS_MACHINE
        self._site_in_address = home.name_in_address(folder)

    def message(self, kind: str, subject: str, paragraphs: list[str], page: str = "") -> Message:
        """One that is about the whole site."""
        details = self._setup.details
        if details.synthetic:
            paragraphs = [*paragraphs, "The data are synthetic."]
        return Message(kind, details.name, " ".join(f"{details.name}: {subject}".split()), paragraphs, self._link(page))

    def of_alarms(self, alarms: Sequence[Alarm], minutes: float) -> Message:
        """One alarm, or several of silence. ``minutes`` is how long they have gone unacknowledged."""
        first = alarms[0]
        if len(alarms) > 1:
            subject = f"{count(len(alarms), 'alarm')} of silence: {some([alarm.name for alarm in alarms], 3)}"
        elif first.is_of_level:
            subject = f"{first.name} has reached {first.level_name}"
        else:
            subject = f"{first.name}, {first.level_name}"
        paragraphs = []
        if minutes:
            subject = f"not acknowledged: {subject}"
            paragraphs.append(f"Nobody has acknowledged this in {minutes:g} min.")
        alike: dict[tuple[str, str, str], list[Alarm]] = {}
        for alarm in alarms:
            alike.setdefault((alarm.level_name, alarm.message, alarm.action), []).append(alarm)
        for (_, _, action), group in alike.items():
            together = group[0].model_copy(update={"name": ", ".join(alarm.name for alarm in group)})
            paragraphs += [together.text, f"Required action: {action or 'none stated'}"]
        paragraphs.append(f"This is GeoRel alarm {some([str(alarm.id) for alarm in alarms], 12)}.")
        fields = [alarm_document(each) | {"value": each.measured, "link": self._link_to(each)} for each in alarms]
        message = self.message("alarm", subject, paragraphs, "alarms")._replace(alarms=fields)
        return message._replace(link=self._link_to(first)) if len(alarms) == 1 else message

    def _link_to(self, alarm: Alarm) -> str:
        instrument = self._setup.instruments.get(alarm.instrument)
        if instrument is None:
            return self._link("" if alarm.cause == ANALYSIS else "alarms")
        return self._link("wall" if instrument.definition.has_surveys else "points", instrument=instrument.name)

    def _link(self, page: str, **query: str) -> str:
        return f"{self._dashboard}/{page}?{urlencode({'site': self._site_in_address, **query})}"
