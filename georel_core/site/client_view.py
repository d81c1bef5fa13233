"""What a client's connection sees: a value only when all that it depends on is accepted.

A value may depend on earlier readings: a baseline, the last before a rebase, those of a rate. So unless each of an
instrument's values stands alone, its record is cut at the first unchecked reading.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from georel_core.site import records
from georel_core.site.database import Db
from georel_core.site.instruments import Instrument, Stream
from georel_core.site.setup import Setup, read_setup

_BEFORE_CUT = "time < coalesce((SELECT time FROM temp.cuts WHERE key = candidate.instrument), 1e19)"
_AT_ALARM = (
    "instrument IN (SELECT value FROM json_each(candidate.sources)) "
    "AND time = CAST(strftime('%s', candidate.reading_time) AS INT)"
)
# These stand in place of the tables. A raw survey is hidden while any earlier one is unchecked, since that one may be
# its baseline. There are no logs, and no addresses.
_VIEWS = (
    f"""CREATE TEMP VIEW surveys AS SELECT * FROM main.surveys AS candidate WHERE review = 'accepted' AND {_BEFORE_CUT}
        AND NOT (json_extract(about, '$.shape') AND EXISTS (SELECT 1 FROM main.surveys
        WHERE instrument = candidate.instrument AND time <= candidate.time AND review = 'unchecked'))""",
    f"""CREATE TEMP VIEW readings AS SELECT * FROM main.readings AS candidate
        WHERE review = 'accepted' AND {_BEFORE_CUT}""",
    """CREATE TEMP VIEW instruments AS SELECT key, name, kind, unit,
        revision || '/accepted' || coalesce(time, '') AS revision, last_upload, judged_to, NULL AS summary_key,
        NULL AS summary, label, edition, last_time, NULL AS progress
        FROM main.instruments LEFT JOIN cuts USING (key)""",
    f"""CREATE TEMP VIEW alarms AS SELECT * FROM main.alarms AS candidate
        WHERE EXISTS (SELECT 1 FROM temp.surveys WHERE {_AT_ALARM}
            UNION ALL SELECT 1 FROM temp.readings WHERE {_AT_ALARM})
        AND NOT EXISTS (SELECT 1 FROM main.readings WHERE {_AT_ALARM} AND review = 'unchecked'
            UNION ALL SELECT 1 FROM main.surveys WHERE {_AT_ALARM} AND review = 'unchecked'
            UNION ALL SELECT 1 FROM cuts WHERE key = candidate.instrument
            AND time <= CAST(strftime('%s', candidate.reading_time) AS INT))""",
    "CREATE TEMP VIEW documents AS SELECT * FROM main.documents WHERE kind NOT IN ('mail', 'recipients')",
    *(
        f"CREATE TEMP VIEW {table} AS SELECT * FROM main.{table} WHERE 0"
        for table in ("uploads", "changes", "deliveries", "held", "watched")
    ),
)


class _Unchecked(NamedTuple):
    """The stored times of a stream's first unchecked reading, and of the accepted one before it."""

    first: int
    before: int | None


def restrict(db: Db) -> None:
    """At the start of a client's transaction, on a connection of its own."""
    setup = read_setup(db)
    cuts = _cache_for(setup)
    if not cuts:
        found: dict[str, int] = {"": 0}  # so that a site with none is known too
        for key, time in _cuts(db, setup):
            found[key] = min(time, found.get(key, time))
        cuts.update(found)
    db.execute("CREATE TEMP TABLE cuts (key TEXT PRIMARY KEY, time INTEGER NOT NULL)")
    db.executemany("INSERT INTO cuts VALUES (?, ?)", cuts.items())
    for view in _VIEWS:
        db.execute(view)


@lru_cache(maxsize=4)
def _cache_for(setup: Setup) -> dict[str, int]:
    """Any review changes a stream's revision, and so gives another set-up."""
    return {}


def _cuts(db: Db, setup: Setup) -> Iterator[tuple[str, int]]:
    """A stream or an instrument, and a stored time from which it is hidden."""
    dependent = [each for each in setup.instruments.values() if not _values_stand_alone(setup, each)]
    unchecked = {stream: _first_unchecked(db, stream) for stream in {s for each in dependent for s in each.sources}}
    for instrument in dependent:
        own = set(instrument.stream_keys)
        pair_seconds = int(3600 * instrument.definition.pair_hours(instrument.settings))
        for stream in instrument.sources:
            found = unchecked[stream]
            if found is None:
                continue
            yield stream.key, found.first
            cut = found.first
            if stream.key not in own:  # it is the partner of every reading that is nearer to it than to the one before
                cut -= pair_seconds if found.before is None else min(pair_seconds, (found.first - found.before) // 2)
            yield from ((key, cut) for key in (instrument.key, *own))


def _values_stand_alone(setup: Setup, instrument: Instrument) -> bool:
    settings = instrument.settings
    if len(instrument.sources) > 1 or settings.baseline is not None or settings.rebases or settings.events:
        return False
    if any(levels.values("rate") or levels.in_a_row > 1 for levels in setup.level_sets_of(instrument)):
        return False
    return instrument.definition.is_as_filed or instrument.definition.has_surveys


def _first_unchecked(db: Db, stream: Stream) -> _Unchecked | None:
    rows = f"SELECT time FROM {records.TABLES[stream.kind]} WHERE instrument = ? AND review = ?"
    first = db.execute(f"{rows} ORDER BY time LIMIT 1", (stream.key, "unchecked")).fetchone()
    if first is None:
        return None
    before = db.execute(
        f"{rows} AND time < ? ORDER BY time DESC LIMIT 1", (stream.key, "accepted", first[0])
    ).fetchone()
    return _Unchecked(first[0], before[0] if before else None)
