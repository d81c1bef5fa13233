"""A stored site from Python, with data frames and figures out."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
import plotly.graph_objects as go

from georel_core.analyses.frame.analysis import Analysis
from georel_core.analyses.frame.context import Context
from georel_core.analyses.frame.following import analysis_rows, follow
from georel_core.analyses.frame.keeping import keep
from georel_core.analyses.frame.output import as_plain
from georel_core.api.running import read_options, run_in
from georel_core.base.errors import InputError
from georel_core.base.paths import write_file
from georel_core.base.tables import probability_cells
from georel_core.base.text import name_key
from georel_core.base.times import without_zone
from georel_core.charts import site as charts
from georel_core.charts.kept import probability_history
from georel_core.charts.plan import placed, plan
from georel_core.readers.folders import load
from georel_core.site import alarms, edits, instrument_edits, registering, taking_back
from georel_core.site.casings import load_casing
from georel_core.site.changes import Author
from georel_core.site.contents import load_channels, readings_of
from georel_core.site.database import Site, login_name
from georel_core.site.documents import (
    STATUS_COLUMNS,
    alarm_document,
    analysis_document,
    import_document,
    status_document,
)
from georel_core.site.histories import against_time
from georel_core.site.importing import Incoming, Outcome, files_in, import_files
from georel_core.site.levels import Levels
from georel_core.site.originals import kept_file
from georel_core.site.records import Review
from georel_core.site.register_table import read_register
from georel_core.site.reports import FORMATS
from georel_core.site.setup import setup_of
from georel_core.site.status import forecast, statuses
from georel_core.site.summaries import refresh
from georel_core.site.trigger_schedule import read_triggers, set_from
from georel_core.site.uploads import uploads_of

Time = datetime | str | None
Table: TypeAlias = str | Path | pd.DataFrame
_REASON = "Set from Python"


def open_site(folder: str | Path, create: bool = False, by: str | None = None) -> "OpenSite":
    """The site in a folder. ``by`` is who makes its changes, for the record; by default, the login name."""
    return OpenSite(Site(folder, create), by or login_name())


class OpenSite:
    """Each call reads the site afresh. Each change is recorded, and brings the kept analyses up to date."""

    def __init__(self, site: Site, by: str) -> None:
        self._site = site
        self._by = by

    def status(self, at: Time = None) -> pd.DataFrame:
        """A row for each instrument, worst first, with the columns of ``status --json``."""
        setup, instruments = statuses(self._site, _time(at, self._site))
        instruments = forecast(self._site, setup, instruments, _time(at, self._site))
        frame = pd.DataFrame([as_plain(status_document(status)) for status in instruments], columns=STATUS_COLUMNS)
        return frame.assign(time=pd.to_datetime(frame["time"]))

    def readings(self, name: str) -> pd.DataFrame:
        """Those that are not rejected, oldest first: a point's time, channels and review, or a casing's depths."""
        instrument = setup_of(self._site).named(name)
        if not instrument.definition.has_surveys:
            channels = load_channels(self._site, instrument)
            first = channels[instrument.channel.name]
            values = {name: series.value for name, series in channels.items()}
            frame = pd.DataFrame({"time": first.time, **values, "review": first.review})
            frame = frame[first.review != "rejected"].reset_index(drop=True)
        else:
            casing, _ = load_casing(self._site, instrument)
            columns = ["time", "depth_m", "a_mm", "b_mm"]
            surveys = [pd.DataFrame({name: getattr(survey, name) for name in columns}) for survey in casing.surveys]
            frame = pd.concat(surveys, ignore_index=True) if surveys else pd.DataFrame(columns=columns)
        frame.attrs["unit"] = instrument.unit
        frame.attrs["units"] = {channel.name: channel.unit for channel in instrument.channels}
        return frame

    def alarms(self) -> pd.DataFrame:
        """Every alarm, the open ones first."""
        refresh(self._site)
        return pd.DataFrame([alarm_document(alarm) for alarm in alarms.alarms_of(self._site)])

    def analyses(self, at: Time = None) -> pd.DataFrame:
        """A row for each finding of the kept analyses. One that is out of date has no probability."""
        rows = analysis_rows(self._site, _time(at, self._site))
        return pd.DataFrame(
            [analysis_document(row) | probability_cells("probability", row.probability) for row in rows]
        )

    def history(self, name: str) -> pd.DataFrame:
        """The probabilities of the kept analyses of this name, against the time of their latest reading."""
        followed = [(kept, standing) for kept, standing in follow(self._site) if name_key(kept.name) == name_key(name)]
        if not followed:
            raise InputError(f"the site keeps no analysis '{name}'.")
        return pd.DataFrame(
            {"time": point.time, "method": kept.method, "subject": subject, **probability_cells("probability", chance)}
            for kept, standing in followed
            for point in standing.history
            for subject, chance in point.probabilities.items()
        )

    def figure(self, name: str, channel: str | None = None) -> go.Figure:
        """An instrument against time, on a channel or on its first, with its levels and stages."""
        setup = setup_of(self._site)
        instrument = setup.named(name).on(channel)
        readings = readings_of(self._site, instrument)
        if readings is None:
            raise InputError(f"{instrument.name} has no readings to draw.")
        return charts.history(setup, instrument, *against_time(instrument, readings))

    def figures(self) -> dict[str, go.Figure]:
        """The plan, and each kept analysis's probability against time, by title."""
        setup, instruments = statuses(self._site)
        figures = {}
        if placed(instruments):
            drawing = setup.details.drawing
            figures["Plan"] = plan(instruments, drawing, kept_file(self._site, drawing.sha256) if drawing else b"")
        for kept, standing in follow(self._site):
            figures[f"{kept.name} ({kept.method})"] = probability_history(kept, standing)
        return figures

    def import_files(
        self, paths: str | Path | Iterable[str | Path], conflict: Any = None, **flags: Any
    ) -> pd.DataFrame:
        """Store files, folders or zips, with the reader flags as keywords. A row for each file says what came of it."""
        given = [paths] if isinstance(paths, str | Path) else paths
        gathered = files_in(self._site, given)
        incoming = [Incoming(file, read, read_options(flags), conflict) for file, read in gathered.files]
        outcomes = import_files(self._site, incoming, self._by)
        for reason, names in gathered.left_out.items():
            outcomes += [Outcome(name, notes=(f"Left out, {reason}.",)) for name in names]
        follow(self._site)
        return pd.DataFrame(
            {
                "file": outcome.file,
                "added": outcome.added,
                "unchanged": outcome.unchanged,
                "instruments": outcome.instruments,
                "notes": outcome.notes,
                "problem": str(outcome.stop or outcome.held or "") or None,
            }
            for outcome in outcomes
        )

    def imports(self) -> pd.DataFrame:
        """A row for each import, newest first, with the columns of ``imports --json``."""
        setup = setup_of(self._site)
        return pd.DataFrame(import_document(each, setup) for each in uploads_of(self._site) if each.problem is None)

    def undo_import(self, number: int, why: str) -> int:
        """Take back what one file brought. Gives how many readings that was."""
        taken = taking_back.undo_import(self._site, int(number), Author(self._by, why))
        follow(self._site)
        return taken.count

    def register(self, table: Table, why: str = _REASON, **flags: Any) -> list[str]:
        """Add or update instruments from a file or a data frame. Gives each change, and then each note."""
        schedule = read_register(*_table(table), read_options(flags))
        applied = registering.register(self._site, schedule, Author(self._by, why))
        follow(self._site)
        return applied.changes + applied.notes

    def levels_from(self, table: Table, why: str = _REASON, **flags: Any) -> list[str]:
        """The same for the trigger schedule."""
        applied = set_from(self._site, read_triggers(*_table(table), read_options(flags)), Author(self._by, why))
        return applied.changes + applied.notes

    def rename(self, name: str, new_name: str, why: str = _REASON) -> None:
        """Give an instrument another name. The old one stays as an alias."""
        instrument_edits.rename(self._site, name, new_name, Author(self._by, why))

    def merge(self, name: str, into: str, why: str = _REASON) -> None:
        """Make one instrument part of another."""
        instrument_edits.merge(self._site, name, into, Author(self._by, why))
        follow(self._site)

    def rebase(self, name: str, time: datetime | str, why: str = _REASON) -> None:
        """Record that a point was replaced or re-zeroed, so that its movement carries forward."""
        instrument_edits.rebase(self._site, name, _time(time, self._site) or datetime.min, Author(self._by, why))
        follow(self._site)

    def set_instrument(self, name: str, why: str = _REASON, **settings: Any) -> None:
        """Set any of ``x_m``, ``y_m``, ``bearing_deg``, ``section``, ``group``, ``kind``, ``error``, ``retired``."""
        edits.set_instruments(self._site, {name: settings}, Author(self._by, why))
        follow(self._site)

    def set_levels(self, name: str, levels: Sequence[Mapping[str, Any]], why: str = _REASON, **rules: Any) -> None:
        """Replace its levels, mildest first. Each has a ``name``, and ``size``, ``above``, ``below`` or ``rate``."""
        wanted = Levels.from_fields({"scope": "instrument", "target": name, "levels": levels, **rules})
        edits.set_levels(self._site, wanted, Author(self._by, why))

    def review(self, name: str, state: Review, start: Time = None, end: Time = None, why: str = "") -> int:
        """Mark the readings from ``start`` to ``end``, or else accept all unchecked ones. Gives how many changed."""
        span = edits.span_to_review(state, _time(start, self._site), _time(end, self._site))
        changed = edits.review(self._site, name, state, Author(self._by, why), span)
        follow(self._site)
        return changed

    def run(self, source: Any = None, analysis: str | None = None, **flags: Any) -> Analysis[Any, Any]:
        """As ``georel_core.run``, where keywords such as ``piezometer`` and ``casing`` name this site's instruments."""
        return run_in(Context(self._site), source, analysis, flags)

    def keep(self, result: Analysis[Any, Any], name: str, acceptable: float = 0.05) -> None:
        """Keep a result for the overview and the report. If it reads the site, it follows it from now on."""
        keep(self._site, result, name, acceptable, Author(self._by))
        follow(self._site)

    def report(self, out: str | Path, at: Time = None, only: str = "", full: bool | None = None) -> None:
        """Write a draft of the client's report, as .pdf, .html or .xlsx: of the site, or only of a group or asset."""
        from georel_core.report import make
        from georel_core.site.packs import pack_for

        kind = Path(out).suffix.lower().removeprefix(".")
        if kind not in FORMATS:
            raise InputError("the report's name must end in .pdf, .html or .xlsx.", str(out))
        pack = pack_for(self._site, only)
        pack = pack if full is None else pack.but(full=full)
        write_file(out, make.draft(self._site, (kind,), _time(at, self._site), pack)[kind])

    def __repr__(self) -> str:
        return f"<GeoRel site in {self._site.folder}>"


def _table(table: Table) -> tuple[str, bytes]:
    if isinstance(table, pd.DataFrame):
        return "the data frame", table.to_csv(index=False).encode()
    return str(table), load(Path(table))


def _time(time: Time, site: Site) -> datetime | None:
    if time is None:
        return None
    try:
        return without_zone(datetime.fromisoformat(str(time)), site.clock)
    except ValueError:
        raise InputError(f"'{time}' is not a time such as 2026-03-04 or 2026-03-04T09:30.") from None
