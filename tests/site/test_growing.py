"""An import costs what is new in it, and gives what reading everything again would."""

from datetime import datetime, timedelta
from unittest import mock

import joblib
import numpy as np
import pytest

from georel_core.site import forecasts, records
from georel_core.site.evaluation import evaluate_levels
from georel_core.site.importing import Incoming, import_files
from georel_core.site.originals import kept_file
from georel_core.site.summaries import refresh
from georel_core.site.uploads import uploads_of
from tests.site.conftest import BULGE, wall_file

START = datetime(2019, 1, 1)


def take(store, name, text):
    (outcome,) = import_files(store, [Incoming(name, text.encode)], "Tester")
    assert outcome.stop is None, outcome.stop
    return outcome


def logger_rows(hours):
    rng = np.random.default_rng(1)
    return [f"{START + timedelta(hours=n)},{rng.normal():.4f},{rng.normal():.4f}\n" for n in range(hours)]


@pytest.mark.parametrize("grows", ["at its end", "at its top", "and drops its oldest rows"])
def test_a_growing_file_is_stored_once_and_every_round_is_recoverable(site, grows):
    site.register("name\nA\nB\n")
    rows = logger_rows(1000)
    parts = {
        "at its end": lambda n: rows[:n],
        "at its top": lambda n: rows[:n][::-1],
        "and drops its oldest rows": lambda n: rows[n - 400 : n],
    }
    texts = ["Time,A (mm),B (mm)\n" + "".join(parts[grows](n)) for n in range(400, 1001, 30)]
    store = site.store
    assert [take(store, "logger.csv", text).added for text in texts] == [800] + [60] * 20
    assert [kept_file(store, upload.sha256).decode() for upload in uploads_of(store)] == texts[::-1]
    with store.read() as db:
        (stored,) = db.execute("SELECT sum(length(data) + coalesce(length(head), 0)) FROM files").fetchone()
    assert stored < 1.1 * len("".join(rows))
    assert site.values("B") == [float(row.split(",")[2]) for row in rows]


def test_a_bad_row_at_the_end_of_a_growing_file_has_its_true_number(site):
    text = "Time,A (mm),B (mm)\n" + "".join(logger_rows(100))
    site.register("name\nA\nB\n")
    site.add(text)
    assert "row 102" in site.add(text + "2019-02-01 00:00:00,1,oops\n", code=2)["failed"][0]["message"]


def test_one_more_day_reads_only_the_end_and_makes_no_forecast(site):
    def days(numbers):
        return "Date,A (mm)\n" + "".join(f"{START + timedelta(days=n)},{n / 100}\n" for n in numbers)

    site.register("name\nA\n")
    site.add(days(range(2000)))
    site("levels", "A", "--value", 20)
    read = []
    series = records.series

    def counting(*arguments):
        read.append(series(*arguments))
        return read[-1]

    with mock.patch.object(records, "series", counting), mock.patch.object(forecasts, "outlook") as outlook:
        take(site.store, "today.csv", days([2000]))
    assert 0 < sum(each.time.size for each in read) < 200
    assert not outlook.called
    assert (site.status()["readings"], len(site.alarms())) == (2001, 1)


def test_helpers_give_what_one_process_does(site, monkeypatch):
    monkeypatch.setattr(joblib, "cpu_count", lambda: 2)
    site.register("name,group\n" + "".join(f"P{n},All\n" for n in range(450)))
    site("levels", "All", "--group", "--value", 440)
    site.add("Point,Date,Settlement (mm)\n" + "".join(f"P{n},2026-03-01,{n}\n" for n in range(450)))
    assert {name: status["value"] for name, status in site.statuses().items()} == {f"P{n}": n for n in range(450)}
    assert {alarm["name"] for alarm in site.alarms()} == {f"P{n}" for n in range(440, 450)}


@pytest.mark.parametrize("seed", range(2))
def test_day_by_day_gives_what_the_whole_record_does(site, seed):
    rng = np.random.default_rng(seed)
    site.register(
        "name,kind,formula,barometer,baseline\nA,levelling,,,2026-01-20\nB,levelling,,,\nD,formula,{A} - {B},,\n"
        "PR,prism,,,\nAir,other,,,\nL,pressure-logger,,Air,\nW1,inclinometer,,,\n"
    )
    rules = "--value", 8, "--value", 14, "--rate", 0.6, "--window-days", 3, "--in-a-row", 2
    for name in ("A", "D", "PR", "L", "W1"):
        site("levels", name, *rules)
    site("levels", "PR", "--channel", "vertical_mm", "--below", -5)
    walk = rng.normal(0, 0.5, (260, 7)).cumsum(axis=0)
    columns = ["A Level (mm)", "B Level (mm)", "PR dE (mm)", "PR dN (mm)", "PR dZ (mm)", "Air (kPa)", "L (kPa)"]
    walk[:, 5:] = walk[:, 5:] / 5 + [100, 106]
    store = site.store
    first = datetime(2026, 1, 13)

    def send(column, days):
        cells = ["NAN" if rng.random() < 0.03 else f"{walk[n, column]:.3f}" for n in days]
        rows = "".join(f"{first + timedelta(days=n)},{cell}\n" for n, cell in zip(days, cells, strict=True))
        import_files(store, [Incoming(f"{'abcdefg'[column]}.csv", f"Date,{columns[column]}\n{rows}".encode)], "Tester")

    sent = [0] * 7
    surveyed = 0
    for today in [180, *range(183, 260, 7)]:
        for column in range(7):
            if today == 180 or rng.random() < 0.8:  # the others lag
                send(column, range(sent[column], today))
                sent[column] = today
        surveys = {n: BULGE * walk[n, 0] / 30 for n in range(surveyed, today)}
        for n, survey in surveys.items():
            survey[24] = 3 if 190 < n < 230 else survey[24]  # a stuck sensor
        take(store, "wall.csv", wall_file(surveys))
        surveyed = today
        if today == 211:
            site("rebase", "B", "--from", first + timedelta(days=205))
        if today == 232:
            site("review", "A", "rejected", "--from", first + timedelta(days=7), "--why", "Knocked")
        setup, summaries = refresh(store)
        for key, instrument in setup.instruments.items():
            assert summaries[key] == evaluate_levels(store, setup, instrument).summary, (today, key)
    with store.read() as db:
        assert db.execute("SELECT count(progress) FROM instruments").fetchone()[0] >= 5  # the short cut was taken
