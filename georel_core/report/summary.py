"""Page one: what was passed, what changed, what was done, what is forecast, and what was not read."""

from collections import Counter
from collections.abc import Iterator
from operator import itemgetter

import numpy as np

from georel_core.base.text import count, sentence, shortened, some, when
from georel_core.charts.plan import analysis_look, look_of
from georel_core.report.document import Block, Heading, Paragraph, Table
from georel_core.report.snapshot import Snapshot
from georel_core.site.alarms import Alarm
from georel_core.site.kept import AnalysisRow
from georel_core.site.status import Status
from georel_core.site.wording import figures, signed

_MOST_ROWS = 8
_MOST_NAMED = 4
_CONCERN = 0.05
_CHANGES = {"levels": "of trigger levels", "instrument": "to instruments' settings", "stages": "of stages"}


def summary(snapshot: Snapshot) -> Iterator[Block]:
    """Each part is cut to its worst few, so that all stays on one page."""
    pack = snapshot.pack
    yield Paragraph(f"{period(snapshot)} {snapshot.overall}")
    if pack.commentary:
        yield from (Heading("The engineer's commentary"), Paragraph(pack.commentary))
    (title, text), *others = answers(snapshot).items()
    yield from (Heading(title), Paragraph(text), *_worst(snapshot))
    for title, text in others:
        yield from (Heading(title), Paragraph(text))
    signatures = {"Prepared by": pack.prepared_by, "Checked by": pack.checked_by, "Approved by": pack.approved_by}
    yield Table([{role: name or "Not given" for role, name in signatures.items()}], list(signatures))


def period(snapshot: Snapshot) -> str:
    """As a sentence."""
    since = (
        f"since report {snapshot.previous.number} ({when(snapshot.start)})"
        if snapshot.previous
        else f"from {when(snapshot.start)}"
    )
    return f"The period is {since} to {when(snapshot.at)}."


def answers(snapshot: Snapshot) -> dict[str, str]:
    """A few sentences under each of the five titles."""
    return {
        "What was passed": _passed(snapshot),
        "What changed": _changed(snapshot),
        "What was done": _done(snapshot),
        "What is forecast": _forecast(snapshot),
        "What was not read": _not_read(snapshot),
    }


def _name(status: Status) -> str:
    return shortened(status.entry.name, 40)


def _passed(snapshot: Snapshot) -> str:
    at_level = Counter(status.label for status in snapshot.statuses if status.state == "level")
    counts = ", ".join(f"{number:,} at {label}" for label, number in at_level.items())
    sentences = [f"Instruments now at a level: {counts}." if counts else "No instrument is now at a level."]
    under = {status.entry.key for status in snapshot.statuses if status.state != "level" and not status.problem}
    past = [alarm for alarm in snapshot.alarms if alarm.is_of_level and not alarm.withdrawn]
    past = [alarm for alarm in past if alarm.instrument in under]
    fallen = {alarm.name: None for alarm in past if _still_counts(snapshot, alarm)}
    if fallen:
        sentences.append(f"Reached a level, and have fallen back: {some(list(fallen))}.")
    misread = {alarm.name: None for alarm in past if alarm.name not in fallen}
    if misread:
        sentences.append(f"Raised an alarm with a reading that was then rejected: {some(list(misread))}.")
    unacknowledged = sum(alarm.state == "raised" for alarm in snapshot.alarms)
    if unacknowledged:
        sentences.append(f"Not yet acknowledged: {count(unacknowledged, 'alarm')}.")
    return " ".join(sentences)


def _still_counts(snapshot: Snapshot, alarm: Alarm) -> bool:
    """Whether its reading is in the instrument's history, which holds all but the rejected ones."""
    history = snapshot.histories.get(alarm.instrument)
    return history is not None and np.datetime64(alarm.reading_time, "s") in history.times


def _worst(snapshot: Snapshot) -> Iterator[Block]:
    rows = []
    colours = []
    at_level = [status for status in snapshot.statuses if status.state == "level"]
    for status in at_level[:_MOST_ROWS]:
        look = look_of(status)
        action = status.summary.trigger.action if status.summary.trigger else ""
        shown = figures(status)
        rows.append(
            {
                "Level": f"{look.sign} {status.label}",
                "Instrument": _name(status),
                "Latest": shown["Latest"],
                "Change in the period": signed(snapshot.change(status), status.entry.unit),
                "Rate": shown["Rate"],
                "Highest level": shown["Limit"],
                "Required action": shortened(sentence(action), 110) or "None stated.",
            }
        )
        colours.append(look.colour)
    if rows:
        yield Table(rows, ["Required action"], colours)
    if at_level[_MOST_ROWS:]:
        yield Paragraph(f"And {some([_name(status) for status in at_level[_MOST_ROWS:]], 10)}.", small=True)


def _changed(snapshot: Snapshot) -> str:
    """Units differ, so the largest change of each kind and unit is given."""
    largest: dict[tuple[str, str], tuple[float, Status]] = {}
    for status in snapshot.statuses:
        change = snapshot.change(status)
        kind = status.entry.definition.noun, status.entry.unit
        if change and abs(change) > abs(largest.get(kind, (0.0,))[0]):
            largest[kind] = change, status
    parts = [f"{noun}, {_name(status)} {signed(change, unit)}" for (noun, unit), (change, status) in largest.items()]
    text = f"The largest change of each kind: {'; '.join(parts[:8])}." if parts else "No value has changed."
    started = [stage.name for stage in snapshot.setup.stages.stages if snapshot.start < stage.start <= snapshot.at]
    return f"{text} Stages begun: {some(list(dict.fromkeys(started)))}." if started else text


def _done(snapshot: Snapshot) -> str:
    comments = Counter(alarm.closing_comment or alarm.comment for alarm in snapshot.alarms if alarm.state != "raised")
    sentences = [
        f"{count(number, 'alarm')}: {shortened(sentence(comment or ''), 160)}"
        for comment, number in comments.most_common(_MOST_NAMED - 1)
    ]
    since = snapshot.previous.issued if snapshot.previous else snapshot.start
    made = [change for change in snapshot.changes if change.time > since and not change.undone]
    kinds = Counter(change.kind for change in made if not change.is_first)
    listed = [f"{count(kinds[kind], 'change')} {words}" for kind, words in _CHANGES.items() if kinds[kind]]
    rejections = len(
        {each.batch or each.id for each in made if each.kind in ("surveys", "readings") and not each.accepts}
    )
    if rejections:
        listed.append(f"{count(rejections, 'decision')} to reject or reopen readings")
    if listed:
        sentences.append(f"The record has {', '.join(listed)}.")
    unchecked = sum(status.summary.unchecked for status in snapshot.statuses)
    sentences.append(
        f"Still to be checked: {count(unchecked, 'reading')}." if unchecked else "Every reading has been checked."
    )
    return " ".join(sentences)


def _of_analysis(row: AnalysisRow) -> str:
    text = f"{shortened(row.name, 60)}: {analysis_look(row).legend.lower()}"
    if row.probability is None:
        return f"{text}."
    if row.to_come_text:
        return f"{text}, with {row.to_come_text} ({row.probability.text} now)."
    return f"{text}, at {row.probability.text}."


def _forecast(snapshot: Snapshot) -> str:
    exceptions = [row for row in snapshot.analyses if row.is_exception]
    exceptions.sort(key=lambda row: -row.highest.value if row.highest else -2)
    sentences = list(map(_of_analysis, exceptions[:_MOST_NAMED]))
    if exceptions[_MOST_NAMED:]:
        sentences.append(f"Also: {some([shortened(row.name, 60) for row in exceptions[_MOST_NAMED:]])}.")
    likely = []
    for status in snapshot.statuses:
        outlook = status.summary.outlook
        chances = (
            [chance.value for _, _, chance in outlook.next_level.chances] if outlook and outlook.next_level else []
        )
        if outlook and max(chances, default=0) >= _CONCERN:
            first, *rest = outlook.brief(status.entry.unit)
            likely.append((max(chances) < 0.5, sentence(f"{_name(status)}: {first} {', '.join(rest)}")))
    sentences += [text for _, text in sorted(likely, key=itemgetter(0))[:_MOST_NAMED]]
    if len(likely) > _MOST_NAMED:
        sentences.append(f"{len(likely) - _MOST_NAMED:,} more have 5 % or more of reaching their next level.")
    speeding = [_name(status) for status in snapshot.statuses if status.accelerating]
    if speeding:
        sentences.append(f"Accelerating: {some(speeding)}.")
    made = sum(bool(status.summary.outlook and status.summary.outlook.days) for status in snapshot.statuses)
    if not made:
        sentences.append("No instrument has enough recent readings for a forecast.")
    elif not likely:
        sentences.append("On recent behaviour, none has as much as 5 % of reaching its next level.")
    if made and not snapshot.has_every_sheet:
        sentences.append(f"Forecasts are made for the {made} that are worst or nearest their limits.")
    return " ".join(sentences)


def _not_read(snapshot: Snapshot) -> str:
    kinds: dict[str, list[str]] = {}
    for status in snapshot.statuses:
        if status.problem:
            kinds.setdefault("Unreadable", []).append(_name(status))
        elif status.summary.time is None or status.summary.time <= snapshot.start:
            kinds.setdefault("Not read in the period", []).append(_name(status))
        elif status.overdue:
            kinds.setdefault("Overdue", []).append(_name(status))
    if snapshot.failed:
        kinds["Files that could not be imported"] = [shortened(upload.file, 40) for upload in snapshot.failed]
    return (
        " ".join(f"{kind} ({len(names):,}): {some(names, 8)}." for kind, names in kinds.items())
        or "Everything was read."
    )
