import numpy as np
import pytest
from scipy import stats

from georel_core.models.forecast.outlook import outlook
from tests.helpers import day


def ahead(values, limit=np.inf, **more):
    times = np.array([day(n) for n in range(len(values))], "datetime64[s]")
    return outlook(times, np.asarray(values, float), [("Alert", -np.inf, limit)], **more)


def test_a_steady_rate_is_carried_on_to_its_level():
    forecast = ahead(np.arange(60) + np.random.default_rng(0).normal(0, 0.2, 60), 73)
    week, month = forecast.levels[0].within
    assert forecast.band[1][6] == pytest.approx(66, abs=0.5)
    assert week.high < 0.02
    assert month.low > 0.95
    assert forecast.levels[0].likely_days == pytest.approx(14.5, abs=1)


def test_a_random_walk_passes_a_level_as_often_as_the_reflection_principle_says():
    walks = np.random.default_rng(1).normal(size=(40, 107)).cumsum(axis=1)
    forecasts = [ahead(walk[:100], walk[99] + 3) for walk in walks]
    exact = 2 * stats.norm.sf((3 + 0.5826) / 7**0.5)  # Siegmund's correction for looking once a day
    assert np.mean([forecast.levels[0].within[0].value for forecast in forecasts]) == pytest.approx(exact, abs=0.06)
    assert (
        np.mean(
            [
                forecast.band[0][6] < walk[-1] < forecast.band[2][6]
                for forecast, walk in zip(forecasts, walks, strict=True)
            ]
        )
        >= 0.8
    )


def test_it_stops_at_the_next_stage_and_needs_a_record():
    forecast = ahead(np.arange(60), 100, next_stage=("Dig 3", day(69)))
    assert forecast.days[-1] == 10
    assert forecast.levels[0].within[1] is None
    assert "cannot foresee Dig 3" in forecast.text("mm")
    assert "There is no forecast" in ahead([1, 2, 3]).text("mm")
    assert ahead(np.arange(10)).days[-1] == 9


def test_inverse_velocity_finds_the_time_of_a_creep_failure():
    forecast = ahead(-50 * np.log(1 - np.arange(46) / 50))  # the inverse of its rate is a line to zero on day 50
    assert forecast.speeding.zero_in_days == pytest.approx(5, abs=0.3)
    assert "accelerating" in forecast.warning("mm")


def test_noise_on_a_steady_rate_is_not_acceleration():
    rng = np.random.default_rng(2)
    assert not any(ahead(0.3 * np.arange(40) + rng.normal(0, 0.5, 40)).speeding for _ in range(40))


def test_reading_more_often_does_not_end_the_warning():
    days = np.append(np.arange(0, 120, 7), np.arange(120, 132))
    times = np.array([day(int(n)) for n in days], "datetime64[s]")
    for seed in range(10):
        values = 20 * np.exp(days / 70) + np.random.default_rng(seed).normal(0, 0.5, days.size)
        assert outlook(times, values, []).speeding


def test_a_cell_gives_the_next_levels_chances_or_else_the_value():
    assert ahead(np.arange(60), 73).brief("mm") == ["Passing Alert:", "under 1 % in 7 d", "over 99 % in 28 d"]
    value, _ = ahead(np.arange(60), 10).brief("mm")
    assert value.endswith("mm in 28 d")
    assert float(value.split()[0]) == pytest.approx(87, abs=1)


def test_a_jump_is_never_forecast_to_recover():
    still = np.random.default_rng(0).normal(0, 0.2, 120)
    assert ahead(still).days
    assert "jumped" in ahead(np.append(still, 20), 25).text("mm")
    runaway = ahead(np.append(still[:20], 0.5 * 1.6 ** np.arange(9)))
    assert runaway.band[1][0] > 0.5 * 1.6**8
