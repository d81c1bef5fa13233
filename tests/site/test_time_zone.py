"""Times that carry a zone go on the site's clock, and stored times stay as they are."""

from datetime import UTC, datetime, timedelta

import pytest


def logger(*rows):
    return "Time,PZ1 (kPa)\n" + "".join(f"{time},{value}\n" for time, value in rows)


def times(site):
    return site("readings", "PZ1")["channels"]["value"]["time"]


@pytest.fixture
def london(site):
    site.register("name\nPZ1\n")
    site("time-zone", "Europe/London")
    return site


def test_when_clocks_go_forward(london):
    london.add(logger(("2026-03-29T00:30:00Z", 1), ("2026-03-29T01:30:00Z", 2), ("2026-03-29T04:30:00+02:00", 3)))
    assert times(london) == ["2026-03-29T00:30:00", "2026-03-29T02:30:00", "2026-03-29T03:30:00"]


@pytest.mark.parametrize("files", [1, 2])
def test_when_clocks_go_back_both_readings_are_kept_in_order(london, files):
    rows = [("2025-10-26T00:30:00Z", 1), ("2025-10-26T01:30:00Z", 2)]
    for number, part in enumerate([rows] if files == 1 else [rows[:1], rows[1:]]):
        london.add(logger(*part), name=f"{number}.csv")
    assert times(london) == ["2025-10-26T01:30:00"] * 2
    assert london.values("PZ1") == [1, 2]
    assert london.status()["value"] == 2


def test_a_zoned_time_stands_in_order_among_local_ones(site):
    site.add(logger(("2026-06-01 09:00", 1)))
    site("time-zone", "Asia/Singapore")
    site.add(logger(("2026-06-01T02:00:00Z", 2)), name="later.csv")
    assert times(site) == ["2026-06-01T09:00:00", "2026-06-01T10:00:00"]


@pytest.mark.parametrize("zone", ["Pacific/Kiritimati", "Pacific/Pago_Pago"])
def test_a_reading_of_a_minute_ago_is_neither_overdue_nor_in_the_future(site, zone):
    site.register("name\nPZ1\n")
    site("time-zone", zone)
    site("levels", "PZ1", "--value", 5, "--overdue-days", 0.1)
    site.add(logger(((datetime.now(UTC) - timedelta(minutes=1)).isoformat(timespec="seconds"), 7)))
    assert site.status()["value"] == 7
    assert site.status()["overdue"] is False


def test_a_change_of_zone_moves_and_doubles_nothing(london):
    london.add(logger(("2026-06-01T02:00:00Z", 1)))
    assert "import 1 stay on" in london("time-zone", "Asia/Singapore")["message"]
    notes = london.add(logger(("2026-06-01T02:00:00Z", 1), ("2026-06-02T02:00:00Z", 2)))["notes"]
    assert "import 1 stay on" in " ".join(notes)
    assert times(london) == ["2026-06-01T03:00:00", "2026-06-02T10:00:00"]
    london("import-again", 1)
    assert times(london) == ["2026-06-01T10:00:00", "2026-06-02T10:00:00"]


def test_a_logger_that_keeps_utc(london):
    london.add(logger(("2026-06-01 02:00", 1)), "--logger-zone", "UTC")
    london.add(logger(("2026-06-02 02:00", 2)), name="next.csv")
    assert times(london) == ["2026-06-01T03:00:00", "2026-06-02T03:00:00"]


def test_an_unknown_zone(london):
    assert "Europe/Londn" in london("time-zone", "Europe/Londn", code=2)["error"]["message"]
