"""Each instrument's summary is cached under a hash of all that it depends on, and recomputed when that changes."""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from georel_core import __version__
from georel_core.base.errors import InputError
from georel_core.base.threads import one_blas_thread
from georel_core.site import alarms, rechecking
from georel_core.site.database import Site, StoreError
from georel_core.site.evaluation import evaluate_levels
from georel_core.site.forecasts import forecast_of
from georel_core.site.instruments import Instrument
from georel_core.site.progress import Progress
from georel_core.site.rechecking import Verdict
from georel_core.site.setup import Setup, read_setup
from georel_core.site.summary import Summary, Trigger

_NOT_IN_A_SUMMARY = {"x_m", "y_m", "asset"}


class _Cached(NamedTuple):
    inputs_key: str
    summary: Summary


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
    with site.read() as db:
        setup = read_setup(db, site.folder.name)
        stored = {row["key"]: row for row in db.execute("SELECT key, summary_key, summary, judged_to FROM instruments")}
        in_doubt = rechecking.in_doubt(db)
    is_client = site.role == "client"

    summaries = {}
    recomputed = {}
    with site.many_transactions(), one_blas_thread():
        for key, instrument in setup.instruments.items():
            if instrument.settings.retired and key not in in_doubt:
                continue
            current_inputs = inputs_key(setup, instrument)
            if stored[key]["summary_key"] == current_inputs:
                summary = Summary.model_validate_json(stored[key]["summary"])
            elif is_client:
                summary = _summary_for_client(site, setup, instrument, current_inputs)
            else:
                recomputed[key] = _recompute(site, setup, instrument, stored[key]["judged_to"], in_doubt.get(key, []))
                summary = recomputed[key].summary
            if not instrument.settings.retired:
                summaries[key] = summary
        if recomputed:
            with suppress(StoreError):  # a full or read-only disk still shows its status
                _store_and_raise_alarms(site, recomputed)
    return setup, summaries


def _recompute(
    site: Site, setup: Setup, instrument: Instrument, evaluated_to_row: int, in_doubt: list[alarms.Alarm]
) -> _Recomputed:
    settings_key = _settings_key(setup, instrument)
    progress = None if in_doubt else _stored_progress(site, instrument, settings_key)
    evaluation = evaluate_levels(site, setup, instrument, None, evaluated_to_row, progress)
    next_progress = None
    if evaluation.progress is not None:
        next_progress = evaluation.progress.stamped(instrument, settings_key).model_dump_json()
    return _Recomputed(
        inputs_key=_hashed(settings_key, instrument.revision),
        summary=evaluation.summary,
        triggers=[] if instrument.settings.retired else evaluation.triggers,
        verdicts=[rechecking.verdict_on(alarm, instrument, evaluation) for alarm in in_doubt],
        last_row=evaluated_to_row if instrument.settings.retired else evaluation.last_row,
        progress=next_progress,
    )


def _stored_progress(site: Site, instrument: Instrument, settings_key: str) -> Progress | None:
    with site.read() as db:
        (body,) = db.execute("SELECT progress FROM instruments WHERE key = ?", (instrument.key,)).fetchone()
    if body is None:
        return None
    progress = Progress.model_validate_json(body)
    return progress if progress.holds_for(instrument, settings_key) else None


def _summary_for_client(site: Site, setup: Setup, instrument: Instrument, current_inputs: str) -> Summary:
    """A client cannot write to the site, so these summaries are cached in memory and raise no alarm."""
    cached = _for_clients.get((site.path, instrument.key))
    if cached is None or cached.inputs_key != current_inputs:
        cached = _Cached(current_inputs, evaluate_levels(site, setup, instrument).summary)
        _for_clients[site.path, instrument.key] = cached
    return cached.summary


def _store_and_raise_alarms(site: Site, recomputed: dict[str, _Recomputed]) -> None:
    """In one transaction. An instrument that someone has changed since it was evaluated waits for the next refresh."""
    with site.write() as db:
        setup = read_setup(db)
        for key, result in recomputed.items():
            instrument = setup.instruments.get(key)
            if instrument is None or inputs_key(setup, instrument) != result.inputs_key:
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
                    progress = _stored_progress(site, instrument, _settings_key(setup, instrument))
                with suppress(InputError, IndexError):  # its readings have been taken back meanwhile
                    forecast = forecast_of(site, setup, instrument.on(summary.channel), until, progress)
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
    return _hashed(_settings_key(setup, instrument), instrument.revision)


def _settings_key(setup: Setup, instrument: Instrument) -> str:
    """The same, less its readings."""
    stages = setup.stages.of(instrument.settings.section)
    beam = setup.beams.get(instrument.key)
    return _hashed(
        __version__,
        instrument.reduction_key,
        instrument.settings.model_dump_json(exclude=_NOT_IN_A_SUMMARY, exclude_defaults=True),
        [(stage.name, stage.start) for stage in stages],
        [levels.model_dump_json() for levels in setup.level_sets_of(instrument)],
        beam.model_dump_json() if beam else None,
    )


def _hashed(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()
