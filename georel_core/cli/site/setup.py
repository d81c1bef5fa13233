"""Setting a site up from a script: levels, its time zone and changes to a casing."""

from datetime import datetime
from itertools import zip_longest
from typing import TYPE_CHECKING, Any

import click

from georel_core.base.errors import InputError
from georel_core.cli.output import Output, reports
from georel_core.cli.reader_flags import Time
from georel_core.cli.site.shared import authored, done, opened

if TYPE_CHECKING:
    from georel_core.site.changes import Author

_REASON = "Set from the command line"
_NUMBERS: dict[str, Any] = {"type": float, "multiple": True}


@click.command()
@click.argument("target", metavar="NAME")
@click.option("--value", "size", **_NUMBERS, metavar="V", help="A level on the size of the value, mildest first.")
@click.option("--rate", **_NUMBERS, metavar="PER_DAY", help="A level on the rate.")
@click.option("--above", **_NUMBERS, metavar="V", help="An upper level on the signed value.")
@click.option("--below", **_NUMBERS, metavar="V", help="A lower level on the signed value.")
@click.option("--level-name", "name", multiple=True, help="Each level's name [default: Level 1, Level 2...].")
@click.option("--action", multiple=True, help="Each level's required action.")
@click.option("--every-days", **_NUMBERS, metavar="N", help="How often to read once each level is reached.")
@click.option("--overdue-days", type=float, metavar="N", help="A reading is overdue after this long.")
@click.option("--window-days", type=float, metavar="N", help="The shortest span of a rate [default: 1].")
@click.option("--rate-direction", type=click.Choice(["both", "rising", "falling"]))
@click.option("--in-a-row", type=int, metavar="N", help="Readings in a row that confirm a level [default: 1].")
@click.option("--stage", default="", help="Only during this stage.")
@click.option("--channel", default="", help="On this channel, or all for every anchor or axis [default: its first].")
@click.option("--group", is_flag=True, help="NAME is a group of instruments.")
@click.option("--clear", is_flag=True, help="Remove the levels.")
@reports
@authored(_REASON)
def levels(target: str, stage: str, channel: str, group: bool, clear: bool, author: "Author", **flags: Any) -> Output:
    """Set trigger levels, in the channel's unit. They replace those that it had there."""
    from georel_core.site import edits
    from georel_core.site.levels import Level, Levels
    from georel_core.site.setup import setup_of
    from georel_core.site.wording import levels_text

    causes = {cause: flags.pop(cause) for cause in ("size", "rate", "above", "below")}
    words = {field: flags.pop(field) for field in ("name", "action", "every_days")}
    rules = {field: value for field, value in flags.items() if value is not None}
    number = max(map(len, causes.values()))
    if max(map(len, words.values())) > number:
        raise InputError("there are more names, actions or frequencies than levels.")
    if bool(number or rules) == clear:
        raise InputError("give --value, --rate, --above, --below or --overdue-days; or --clear alone.")
    listed = []
    for i, row in enumerate(zip_longest(*causes.values(), *words.values()), 1):
        given = {field: value for field, value in zip([*causes, *words], row, strict=True) if value is not None}
        listed.append(Level.checked(**{"name": f"Level {i}", **given}))
    site = opened()
    wanted = Levels.checked(scope="group" if group else "instrument", target=target, stage=stage, channel=channel)
    setup = setup_of(site)
    wanted = edits.stored_as(setup, wanted)
    old = setup.levels.get(wanted.key, wanted)
    new = wanted.but(levels=listed, overdue_days=old.overdue_days) if listed else old
    new = new.but(**rules)
    if rules.keys() & {"window_days", "rate_direction"} and not new.values("rate"):
        raise InputError("--window-days and --rate-direction have no effect without --rate.")
    edits.set_levels(site, new, author, remove=clear)
    if clear:
        return done(f"{target}: levels removed.", levels=None)
    return done(f"{target}: {levels_text(new)}.", levels=new.model_dump())


@click.command()
@click.argument("name")
@click.option("--position", type=(float, float), metavar="EAST NORTH", help="In metres.")
@click.option("--bearing", "bearing_deg", type=float, metavar="DEG", help="Of axis A, clockwise from north.")
@click.option("--section")
@click.option("--group")
@click.option("--error", type=float, help="One standard deviation of a point's reading, in its unit.")
@click.option("--retired/--active", default=None, help="A retired instrument keeps its readings but is not shown.")
@reports
@authored(_REASON)
def instrument(name: str, position: tuple[float, float] | None, author: "Author", **flags: Any) -> Output:
    """Set where an instrument is, what it belongs to, and its reading error."""
    from georel_core.site import edits

    fields = {field: value for field, value in flags.items() if value is not None}
    fields |= dict(zip(("x_m", "y_m"), position or (), strict=False))
    if not fields:
        raise InputError("give something to set; --help lists it.")
    edits.set_instruments(opened(), {name: fields}, author)
    return done(f"{name} is updated.")


@click.command()
@click.argument("name")
@click.option("--from", "time", type=Time(), required=True, help="Surveys from this time on are affected.")
@click.option("--top-change", default=0.0, metavar="M", help="How much higher the top is; negative if cut down.")
@click.option("--new-baseline", is_flag=True, help="The casing was replaced or re-baselined.")
@reports
@authored(_REASON)
def casing(name: str, time: datetime, top_change: float, new_baseline: bool, author: "Author") -> Output:
    """Record that a casing was extended, cut down, replaced or re-baselined. Its movement carries forward."""
    from georel_core.site import edits
    from georel_core.site.settings import CasingEvent
    from georel_core.site.setup import setup_of

    event = CasingEvent.checked(time=time, top_change_m=top_change, new_baseline=new_baseline)
    site = opened()
    events = dict.fromkeys([*setup_of(site).named(name).settings.events, event])
    edits.set_instruments(site, {name: {"events": list(events)}}, author)
    return done(f"{name} was {event.text}.")


@click.command("time-zone")
@click.argument("zone", required=False)
@reports
@authored(_REASON)
def time_zone(zone: str | None, author: "Author") -> Output:
    """Show or set the zone of the site's clock, such as Europe/London. Stored times stay as they are."""
    from georel_core.site import edits
    from georel_core.site.earlier_zones import on_another_clock, other_clock_text
    from georel_core.site.setup import setup_of

    site = opened(create=zone is not None)
    if zone is not None:
        edits.set_details(site, author, time_zone=zone)
    name = setup_of(site).details.time_zone
    text = f"The site's time zone is {name}." if name else "No time zone is set, so the site's clock is this machine's."
    with site.read() as db:
        earlier = on_another_clock(db, name)
    return done(f"{text} {other_clock_text(earlier)}" if earlier else text, time_zone=name or None)
