"""Each instrument's summary is cached under a hash of all that it depends on, and recomputed when that changes."""

import hashlib
import json
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import NamedTuple

from georel_core import __version__
from georel_core.base.errors import InputError
from georel_core.base.threads import one_blas_thread
from georel_core.site import alarms, future, rechecking
from georel_core.site.database import Db, Site, StoreError
from georel_core.site.evaluation import evaluate_levels
from georel_core.site.forecasts import forecast_of
from georel_core.site.helpers import shared_out
from georel_core.site.instruments import Instrument
from georel_core.site.progress import Progress
from georel_core.site.rechecking import Verdict
from georel_core.site.setup import Setup, read_setup, setup_of
from georel_core.site.summary import Summary, Trigger

_NOT_IN_A_SUMMARY = {"x_m", "y_m", "asset", "on_wall", "chainage_m"}


class _Cached(NamedTuple):
    inputs_key: str
    summary: Summary


class _Keys(NamedTuple):
    """Hashes of all that an instrument's summary depends on, and of the same less its readings."""

    inputs: str
    settings: str


class _Stale(NamedTuple):
    key: str
    keys: _Keys
    evaluated_to_row: int
    progress: str | None
    in_doubt: list[alarms.Alarm]


class _Recomputed(NamedTuple):
    inputs_key: str
    summary: Summary
    triggers: list[Trigger]
    verdicts: list[Verdict]
    last_row: int
    progress: str | None


_for_clients: dict[tuple[Path, str], _Cached] = {}  # by the site's path and the instrument's key


def refresh(site: Site) -> tuple[Setup, dict[str, Summary]]:
    """Bring stale summaries up to date and raise their alarms. Gives the setup, and the summaries by key.

    Whoever next looks at the site does this, so a process that died after storing readings loses no alarm.
    """
    with site.many_transactions(), one_blas_thread():
        _hold_future_readings(site)
        with site.read() as db:
            setup = read_setup(db, site.folder.name)
            version = _data_version(db)
            stored = db.execute("SELECT key, summary_key, summary FROM instruments")
            cached = {key: (summary_key, summary) for key, summary_key, summary in stored}
            in_doubt = rechecking.in_doubt(db)
            keys = {
                key: own
                for key, own in _all_keys(setup).items()
                if not setup.instruments[key].settings.retired or key in in_doubt
            }
            stale = _stale(db, {key: own for key, own in keys.items() if cached[key][0] != own.inputs}, in_doubt)

        if site.role == "client":
            fresh = {each.key: _summary_for_client(site, setup, each) for each in stale}
        else:
            results = shared_out(stale, partial(_recompute_all, site, setup), partial(_as_helper, site.folder))
            recomputed = {each.key: result for each, result in zip(stale, results, strict=True)}
            fresh = {key: result.summary for key, result in recomputed.items()}
            if recomputed:
                with suppress(StoreError):  # a full or read-only disk still shows its status
                    _store_and_raise_alarms(site, setup, version, recomputed)
    shown = (key for key in keys if not setup.instruments[key].settings.retired)
    return setup, {key: fresh.get(key) or Summary.model_validate_json(cached[key][1]) for key in shown}


def _hold_future_readings(site: Site) -> None:
    with site.read() as db:
        is_due = site.role == "editor" and future.is_due(db)
    if is_due:
        with suppress(StoreError), site.write() as db:
            future.hold(db)


def _data_version(db: Db) -> int:
    """It changes when another connection has written."""
    return int(db.execute("PRAGMA data_version").fetchone()[0])


def _stale(db: Db, keys: dict[str, _Keys], in_doubt: dict[str, list[alarms.Alarm]]) -> list[_Stale]:
    rows = db.execute(
        "SELECT key, judged_to, progress FROM instruments WHERE key IN (SELECT value FROM json_each(?))",
        (json.dumps(list(keys)),),
    )
    found = {key: _Stale(key, keys[key], row, progress, in_doubt.get(key, [])) for key, row, progress in rows}
    return [found[key] for key in keys]


def _recompute_all(site: Site, setup: Setup, stale: Sequence[_Stale]) -> list[_Recomputed]:
    return [_recompute(site, setup, each) for each in stale]


@cache
def _opened_by_helper(folder: Path) -> tuple[Site, Setup]:
    site = Site(folder)
    return site, setup_of(site)


def _as_helper(folder: Path, stale: Sequence[_Stale]) -> list[_Recomputed] | None:
    """In another process. None if anyone has changed these instruments meanwhile."""
    site, setup = _opened_by_helper(folder)
    if any(
        each.key not in setup.instruments or _keys(setup, setup.instruments[each.key]) != each.keys for each in stale
    ):
        return None
    with site.many_transactions():
        return _recompute_all(site, setup, stale)


def _recompute(site: Site, setup: Setup, stale: _Stale) -> _Recomputed:
    instrument = setup.instruments[stale.key]
    progress = None if stale.in_doubt else _usable(stale.progress, instrument, stale.keys.settings)
    evaluation = evaluate_levels(site, setup, instrument, None, stale.evaluated_to_row, progress)
    next_progress = None
    if evaluation.progress is not None:
        next_progress = evaluation.progress.stamped(instrument, stale.keys.settings).model_dump_json()
    return _Recomputed(
        inputs_key=stale.keys.inputs,
        summary=evaluation.summary,
        triggers=[] if instrument.settings.retired else evaluation.triggers,
        verdicts=[rechecking.verdict_on(alarm, instrument, evaluation) for alarm in stale.in_doubt],
        last_row=stale.evaluated_to_row if instrument.settings.retired else evaluation.last_row,
        progress=next_progress,
    )


def _usable(stored_progress: str | None, instrument: Instrument, settings_key: str) -> Progress | None:
    if stored_progress is None:
        return None
    progress = Progress.model_validate_json(stored_progress)
    return progress if progress.holds_for(instrument, settings_key) else None


def progress_of(site: Site, setup: Setup, instrument: Instrument) -> Progress | None:
    """What its last evaluation kept, if that still holds."""
    with site.read() as db:
        (body,) = db.execute("SELECT progress FROM instruments WHERE key = ?", (instrument.key,)).fetchone()
    return _usable(body, instrument, _keys(setup, instrument).settings)


def _summary_for_client(site: Site, setup: Setup, stale: _Stale) -> Summary:
    """A client cannot write to the site, so these summaries are cached in memory and raise no alarm."""
    cached = _for_clients.get((site.path, stale.key))
    if cached is None or cached.inputs_key != stale.keys.inputs:
        cached = _Cached(stale.keys.inputs, evaluate_levels(site, setup, setup.instruments[stale.key]).summary)
        _for_clients[site.path, stale.key] = cached
    return cached.summary


def _store_and_raise_alarms(site: Site, setup: Setup, version: int, recomputed: dict[str, _Recomputed]) -> None:
    """In one transaction. An instrument that someone has changed since it was evaluated waits for the next refresh."""
    with site.write() as db:
        has_changed = _data_version(db) != version
        if has_changed:
            setup = read_setup(db)
        for key, result in recomputed.items():
            instrument = setup.instruments.get(key)
            if instrument is None or (has_changed and inputs_key(setup, instrument) != result.inputs_key):
                continue
            rechecking.apply(db, result.verdicts)
            alarms.raise_new(db, instrument, result.triggers)
            db.execute(
                "UPDATE instruments SET summary_key = ?, summary = ?, judged_to = ?, progress = ? WHERE key = ?",
                (result.inputs_key, result.summary.model_dump_json(), result.last_row, result.progress, key),
            )


def with_forecasts(
    site: Site, setup: Setup, summaries: Sequence[tuple[Instrument, Summary]], until: datetime | None = None
) -> list[Summary]:
    """Each summary with its forecast, if its latest reading can be used. Those of today's readings are cached."""
    completed = []
    to_cache = []
    with site.many_transactions():
        for instrument, summary in summaries:
            if summary.outlook is None and summary.value is not None and not summary.problem:
                progress = None
                if until is None and instrument.definition.has_surveys:
                    progress = progress_of(site, setup, instrument)
                with suppress(InputError, IndexError):  # its readings have been taken back meanwhile
                    forecast = forecast_of(
                        site, setup, instrument.on(summary.channel), until, progress, summary.repeats
                    )
                    summary = summary.model_copy(update={"outlook": forecast})
                    to_cache.append((instrument.key, _Cached(inputs_key(setup, instrument), summary)))
            completed.append(summary)
    if until is None and to_cache:
        _cache(site, to_cache)
    return completed


def _cache(site: Site, summaries: list[tuple[str, _Cached]]) -> None:
    """Those on the channel that governs, unless their readings have changed meanwhile."""
    if site.role == "client":
        for key, cached in summaries:
            governing = _for_clients.get((site.path, key))
            if governing is not None and governing.summary.channel == cached.summary.channel:
                _for_clients[site.path, key] = cached
        return
    rows = [(each.summary.model_dump_json(), key, each.inputs_key, each.summary.channel) for key, each in summaries]
    with suppress(StoreError), site.write() as db:
        db.executemany(
            "UPDATE instruments SET summary = ? WHERE key = ? AND summary_key = ? "
            "AND json_extract(summary, '$.channel') = ?",
            rows,
        )


def inputs_key(setup: Setup, instrument: Instrument) -> str:
    """A hash of everything that an instrument's summary depends on. Its position is not among them."""
    return _keys(setup, instrument).inputs


@lru_cache(maxsize=2)
def _all_keys(setup: Setup) -> dict[str, _Keys]:
    return {key: _keys(setup, instrument) for key, instrument in setup.instruments.items()}


def _keys(setup: Setup, instrument: Instrument) -> _Keys:
    stages = setup.stages.of(instrument.settings.section)
    beam = setup.beams.get(instrument.key)
    settings_key = _hashed(
        __version__,
        instrument.reduction_key,
        instrument.settings.model_dump_json(exclude=_NOT_IN_A_SUMMARY, exclude_defaults=True),
        [(stage.name, stage.start) for stage in stages],
        [levels.model_dump_json() for levels in setup.level_sets_of(instrument)],
        beam.model_dump_json() if beam else None,
    )
    return _Keys(_hashed(settings_key, instrument.revision), settings_key)


def _hashed(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()
