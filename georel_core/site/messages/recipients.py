"""Who is told of which alarms, and when."""

from datetime import time
from typing import Annotated, Literal, Self

from pydantic import Field, StringConstraints, model_validator

from georel_core.base.case import Case
from georel_core.base.text import name_key, some
from georel_core.site.alarms import ANALYSIS, Alarm
from georel_core.site.database import Db
from georel_core.site.settings import Address, Document, Mail, Name
from georel_core.site.setup import Setup, documents, groups_of

Form = Literal["json", "teams", "slack"]
Url = Annotated[str, StringConstraints(strip_whitespace=True, pattern=r"^(https?://[^\s<>\"?#]+)?$", max_length=300)]
OF_MAIL = "Every alarm"  # the list that the mail settings' own recipients make


class Webhook(Case):
    """Its address is a secret, which is kept outside the site under ``secret``. ``host`` is for showing."""

    secret: Annotated[str, StringConstraints(pattern=r"^[0-9a-f]{32}$")]
    host: Name
    form: Form = Field("json", title="Form")


class RecipientList(Case):
    """With ``after_minutes``, it is told only of an alarm that nobody has acknowledged by then.

    ``groups`` limits it to those groups' instruments. Silence and analyses have no level, so each has a switch.
    """

    name: Name = Field(title="Name of the list")
    to: tuple[Address, ...] = Field((), title="Mail to", description="addresses such as site@example.org")
    webhook: Webhook | None = None
    from_level: int = Field(1, ge=1, le=12, title="From level")
    groups: tuple[Name, ...] = Field((), title="Groups")
    silence: bool = True
    analyses: bool = True
    after_minutes: float = Field(0, ge=0, le=100_000, title="If not acknowledged in (minutes)")
    digest: bool = False

    @model_validator(mode="after")
    def _reaches_someone(self) -> Self:
        if not self.to and self.webhook is None:
            raise ValueError("a list needs a mail address or a webhook")
        return self

    @property
    def addresses(self) -> list[str | Webhook]:
        """Each place that a message goes to."""
        return [*self.to, *filter(None, [self.webhook])]

    def wants(self, alarm: Alarm, setup: Setup) -> bool:
        """Whether the alarm is of its levels and groups, whatever its age."""
        instrument = setup.instruments.get(alarm.instrument)
        if self.groups and instrument and set(groups_of(instrument)).isdisjoint(map(name_key, self.groups)):
            return False
        if alarm.is_of_level:
            return alarm.level >= self.from_level
        return self.analyses if alarm.cause == ANALYSIS else self.silence

    @property
    def text(self) -> str:
        """Who it is, and what it gets."""
        where = [*self.to, *([f"a {self.webhook.form} webhook at {self.webhook.host}"] if self.webhook else [])]
        what = ["every level" if self.from_level == 1 else f"level {self.from_level} and above"]
        for words, is_wanted in (("silence", self.silence), ("analyses", self.analyses), ("the digest", self.digest)):
            if is_wanted:
                what.append(words)
        text = f"{self.name} ({some(where, 12)}): {', '.join(what)}"
        if self.groups:
            text += f", of {some(list(self.groups))}"
        if self.after_minutes:
            text += f", if not acknowledged in {self.after_minutes:g} min"
        return text


class Recipients(Document):
    """``dashboard`` is where the links in a message lead."""

    KIND = "recipients"
    lists: tuple[RecipientList, ...] = Field((), max_length=50)
    dashboard: Url = Field("", title="The dashboard's address", description="one such as https://georel.example.org")
    digest_at: time = Field(time(7), title="Time of the daily digest")

    def named(self, name: str) -> RecipientList | None:
        """However it is spelt."""
        return next((each for each in self.lists if name_key(each.name) == name_key(name)), None)

    def with_list(self, name: str, new: RecipientList | None) -> "Recipients":
        """With the list of this name replaced, added or removed."""
        names = {name_key(name), name_key(new.name if new else name)}
        return self.but(
            lists=[*(each for each in self.lists if name_key(each.name) not in names), *filter(None, [new])]
        )

    def with_mail(self, mail: Mail | None) -> list[RecipientList]:
        """Every list, first that of the mail settings."""
        if mail is None or not mail.recipients:
            return list(self.lists)
        return [RecipientList(name=OF_MAIL, to=mail.recipients), *self.lists]

    def doubts(self, setup: Setup) -> list[str]:
        """A sentence for each list that cannot be told what it asks for."""
        most = max(
            (len(each.levels) for own in setup.instruments.values() for each in setup.level_sets_of(own)), default=12
        )
        said = [
            f"{each.name} has mail addresses, but no mail server is set."
            for each in self.lists
            if each.to and not setup.mail
        ]
        return said + [
            f"{each.name} is told from level {each.from_level}, but no instrument has so many levels."
            for each in self.lists
            if each.from_level > max(most, 1)
        ]


def read_recipients(db: Db) -> Recipients:
    """The site's."""
    return documents(db, Recipients).get("", Recipients())
