"""Kept analyses follow the site. One whose instruments have changed is worked out again by whoever next looks.

Every command and page that changes a site looks afterwards, so none waits for its own page to be opened.
"""

from contextlib import suppress
from datetime import datetime
from pathlib import Path

from georel_core import __version__
from georel_core.base.errors import InputError, Question
from georel_core.base.text import when
from georel_core.site import conditions, records
from georel_core.site.alarms import ANALYSIS
from georel_core.site.counted import CountedReadings, digest_of, instruments_read
from georel_core.site.database import Site, StoreError
from georel_core.site.kept import (
    AnalysisRow,
    Finding,
    HistoryPoint,
    KeptAnalysis,
    Outcome,
    Standing,
    read_standings,
    write_standings,
)
from georel_core.site.setup import Setup, analyses_of, read_analyses, read_setup

_MOST_DAYS_AT_ONCE = 30  # of history that one refresh works out; the next goes on from there
_for_clients: dict[tuple[Path, str], Standing] = {}


def analysis_rows(site: Site, until: datetime | None = None) -> list[AnalysisRow]:
    """Every finding of every kept analysis, as things stand or as the readings up to a time stand."""
    return _rows(follow(site, until))


def _rows(followed: list[tuple[KeptAnalysis, Standing]]) -> list[AnalysisRow]:
    return [
        AnalysisRow(kept, standing, finding) for kept, standing in followed for finding in standing.outcome.findings
    ]


def follow(site: Site, until: datetime | None = None) -> list[tuple[KeptAnalysis, Standing]]:
    """Bring the kept analyses and their alarms up to date. For an earlier time they are worked out, and not stored.

    One that was kept after that time is left out, unless it follows instruments that had been read by then.
    """
    with site.read() as db:
        analyses = read_analyses(db)
        stored = read_standings(db)
        if not analyses and not stored:
            return []
        setup = read_setup(db)
        awaiting = records.awaiting(db) if site.role == "client" else None
    followed = []
    for key, kept in analyses.items():
        if until is not None and kept.outcome.time > until and not _has_readings_by(site, setup, kept, until):
            continue
        if awaiting is None:
            followed.append((kept, _standing(site, setup, kept, stored.get(key), until)))
        else:
            followed.append((kept, _for_client(site, setup, kept, stored.get(key), until, awaiting)))
    standings = {kept.key: standing for kept, standing in followed}
    if awaiting is None and until is None and standings != stored:
        with suppress(StoreError), site.write() as db:  # a full or read-only disk still shows its status
            write_standings(db, standings)
            causes = (ANALYSIS, conditions.OUT_OF_DATE)
            conditions.settle(db, causes, conditions.of_analyses(_rows(followed)))
    return followed


def _for_client(
    site: Site,
    setup: Setup,
    kept: KeptAnalysis,
    editors: Standing | None,
    until: datetime | None,
    awaiting: dict[str, int],
) -> Standing:
    """Nothing in it rests on a reading that a client cannot see, not even a point of its history."""
    standing = _standing(site, setup, kept, _for_clients.get((site.path, kept.key), editors), until)
    if until is None:
        _for_clients[site.path, kept.key] = standing
    if not kept.reads:
        return standing
    instruments = instruments_read(setup, kept.reads)
    readings = CountedReadings(site, instruments, until)
    hidden = sum(max((awaiting.get(stream.key, 0) for stream in each.sources), default=0) for each in instruments)
    if standing.readings != readings.digest(standing.outcome.readings_to):
        findings = [
            Finding(subject=each.subject, summary="It has no result from accepted readings alone.", probability=None)
            for each in standing.outcome.findings
        ]
        outcome = Outcome(time=standing.outcome.time, findings=tuple(findings), assumptions="")
        return standing.but(outcome=outcome, history=(), out_of_date_since=None, why="", awaiting=max(hidden, 1))
    history = [
        point for point in standing.history if not point.readings or point.readings == readings.digest(point.time)
    ]
    return standing.but(history=history if not standing.out_of_date_since else (), awaiting=hidden)


def _has_readings_by(site: Site, setup: Setup, kept: KeptAnalysis, until: datetime) -> bool:
    return CountedReadings(site, instruments_read(setup, kept.reads), until).latest is not None


def _standing(
    site: Site, setup: Setup, kept: KeptAnalysis, previous: Standing | None, until: datetime | None
) -> Standing:
    instruments = instruments_read(setup, kept.reads)
    states = [(instrument.key, instrument.revision, instrument.settings) for instrument in instruments]
    works = [setup.works.model_dump_json()] if kept.reads.works else []
    if kept.reads.analyses:
        works += [other.version for key, other in analyses_of(site).items() if key in kept.reads.analyses]
    inputs_key = digest_of(__version__, kept.version, [*states, *works], setup.stages if instruments else None, until)
    if previous is not None and previous.inputs_key == inputs_key:
        return previous
    readings = CountedReadings(site, instruments, until)
    earlier = previous.history if previous else ()
    if previous is None or previous.version != kept.version:
        previous = _as_kept(kept, readings)
    standing = previous.but(inputs_key=inputs_key, history=_with_point_as_kept(kept, earlier))
    if not kept.reads:
        return standing
    return _worked_out_again(site, kept, standing, readings, until)


def _as_kept(kept: KeptAnalysis, readings: CountedReadings) -> Standing:
    """It rests on the readings of that day. Format 1 noted only the time of the latest."""
    digest = kept.outcome.readings
    if kept.format_1 is not None and kept.outcome.readings_to == readings.latest:
        digest = readings.digest(None)
    return Standing(inputs_key="", version=kept.version, readings=digest, outcome=kept.outcome)


def _with_point_as_kept(kept: KeptAnalysis, earlier: tuple[HistoryPoint, ...]) -> tuple[HistoryPoint, ...]:
    """What was found with earlier inputs stays in the history, up to where these inputs take over."""
    if any(point.version == kept.version for point in earlier):
        return earlier
    outcome = kept.outcome
    point = HistoryPoint(
        time=outcome.readings_to or outcome.time,
        probabilities={finding.subject: finding.probability for finding in outcome.findings},
        readings=outcome.readings,
        version=kept.version,
    )
    return (*(older for older in earlier if older.time < point.time), point)


def _worked_out_again(
    site: Site, kept: KeptAnalysis, last: Standing, readings: CountedReadings, until: datetime | None
) -> Standing:
    from georel_core.analyses.frame.context import NotRunYet
    from georel_core.analyses.frame.keeping import outcome_of, work_out

    digest = readings.digest(None)
    history = tuple(point for point in last.history if until is None or point.time <= until)
    try:
        if kept.acceptable is None:  # format 1 kept too little of it
            raise InputError("it was kept without its runs. Open it on its page, and keep it again.")
        result = work_out(site, kept, until)
        outcome = outcome_of(result, kept.acceptable, readings, site.now())
    except (InputError, Question, NotRunYet) as stop:
        if isinstance(stop, StoreError):
            raise
        if digest == last.readings:
            return last.but(history=history, out_of_date_since=None, why="")
        dated = f", and the latest is of {when(readings.latest)}" if readings.latest else ""
        why = f"Its readings have changed{dated}. It is not worked out again unasked: {stop}"
        return last.but(history=history, out_of_date_since=last.out_of_date_since or until or site.now(), why=why)
    points = result.history()
    if points is None:
        latest = HistoryPoint(time=readings.latest or outcome.time, probabilities=result.probabilities())
        points = _day_by_day(site, kept, history, readings, latest)
    return last.but(readings=digest, outcome=outcome, history=points, out_of_date_since=None, why="")


def _day_by_day(
    site: Site, kept: KeptAnalysis, history: tuple[HistoryPoint, ...], readings: CountedReadings, latest: HistoryPoint
) -> list[HistoryPoint]:
    """A point for each day with a reading since it was kept. One whose readings have changed is worked out again."""
    from georel_core.analyses.frame.context import NotRunYet
    from georel_core.analyses.frame.keeping import work_out

    start = min(kept.outcome.readings_to or kept.outcome.time, latest.time)
    known = {(point.time, point.readings): point for point in history if point.version == kept.version}
    points = [latest.but(readings=readings.digest(None), version=kept.version)]
    runs_left = _MOST_DAYS_AT_ONCE
    for time in reversed(readings.ends_of_days(start)[:-1]):
        digest = readings.digest(time)
        if (time, digest) in known:
            points.append(known[time, digest])
        elif runs_left:
            runs_left -= 1
            with suppress(InputError, Question, NotRunYet):
                probabilities = work_out(site, kept, time).probabilities()
                points.append(
                    HistoryPoint(time=time, probabilities=probabilities, readings=digest, version=kept.version)
                )
    return [*(point for point in history if point.time < start and point.version != kept.version), *reversed(points)]
