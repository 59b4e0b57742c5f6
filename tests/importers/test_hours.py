"""Working hours as pauses, and the load that the summary gives."""

import random
from datetime import datetime, timedelta

import pytest

from autostore_env import InputError, SiteSimulator


def log_at(*times):
    return "order,sku,time\n" + "".join(f"{number},i{number},{time}\n" for number, time in enumerate(times))


FRIDAY_TO_MONDAY = log_at("2025-03-07 09:00", "2025-03-07 19:00", "2025-03-10 10:00")


@pytest.mark.parametrize(
    ("hours", "days", "pauses"),
    [
        ("08:00-18:00", None, [(9, 23), (33, 47)]),
        ("8-18", "Mon-Fri", [(9, 71), (81, 95)]),
        ("10:00–12:00, 12:30-18:00", "fri,sunday", [(0, 1), (3, 3.5), (9, 49)]),
        ("22:00-06:00", "thu-sat", [(0, 13), (21, 37), (45, 157)]),
        ("8-18,sat 9-12", "mon-fri", [(9, 24), (27, 71)]),
        ("6-14,14-22", "fri-mon", [(13, 21)]),
        (None, "mon-fri", [(15, 63), (183, 231)]),
    ],
)
def test_hours_and_days_become_pauses(read, hours, days, pauses):
    site = read(FRIDAY_TO_MONDAY, robots=1, hours=hours, days=days).instance.site

    assert [(start / 3600, end / 3600) for start, end in site.pauses[: len(pauses)]] == pauses
    assert site.pauses[-1][1] > 360 * 86_400


def test_a_site_that_never_closes_has_no_pauses(read):
    assert read(FRIDAY_TO_MONDAY, robots=1, hours="00:00-24:00").instance.site.pauses == ()


def test_a_second_is_in_a_pause_exactly_when_the_calendar_says_so(read):
    instance = read(FRIDAY_TO_MONDAY, robots=1, hours="7:30-12,21-2", days="tue-sat").instance
    draw = random.Random(0)

    for second in (draw.randrange(0, 60 * 86_400, 1_800) for _ in range(300)):
        now = instance.start_time + timedelta(seconds=second)
        hour, began = now.hour + now.minute / 60, now - timedelta(hours=2)
        is_open = (7.5 <= hour < 12 or hour >= 21 or hour < 2) and 1 <= began.weekday() <= 5
        assert any(start <= second < end for start, end in instance.site.pauses) != is_open


def test_an_order_of_friday_night_is_served_on_monday_morning(read):
    instance = read(log_at("2025-03-07 09:00", "2025-03-07 19:00"), robots=1, hours="8-18", days="mon-fri").instance
    simulator = SiteSimulator(instance)

    while not simulator.done:
        simulator.play(simulator.action_mask().argmax())

    end = instance.start_time + timedelta(seconds=simulator.seconds)
    assert datetime(2025, 3, 10, 8) < end < datetime(2025, 3, 10, 8, 2)


def test_the_hours_stay_on_the_wall_clock_when_summer_time_starts(read):
    local = read(log_at("2025-03-29 09:00 +01:00", "2025-03-31 09:00 +02:00"), robots=1, hours="8-18").instance
    in_utc = log_at("2025-03-29T08:00Z", "2025-03-31T07:00Z")

    with pytest.raises(InputError, match="--time-zone"):
        read(in_utc, robots=1, hours="8-18")
    assert read(in_utc, robots=1, hours="8-18", time_zone="Europe/Berlin").instance == local
    assert (local.start_time, local.release_seconds) == (datetime(2025, 3, 29, 9), (0, 48 * 3_600))


@pytest.mark.parametrize("clock", ["", " 00:00:00", "T00:00Z"])
def test_a_days_orders_without_a_time_of_day_are_spread_over_its_hours(read, clock):
    log = log_at(*[f"2025-03-03{clock}"] * 4, f"2025-03-04{clock}")

    with pytest.raises(InputError, match=r"all come at midnight; pass --hours.*--release-at-once"):
        read(log, robots=1)
    instance = read(log, 0.2, robots=1, hours="8-12,13-17").instance
    assert instance.start_time == datetime(2025, 3, 3, 10)
    assert [seconds / 3_600 for seconds in instance.release_seconds] == [0, 3, 5, 22]


def test_the_load_is_given_over_open_hours_and_at_its_peaks(read):
    times = ["03 08:00", "03 08:59", "03 09:00", "03 20:00", "04 08:10", "04 08:20", "04 08:30"]
    log = log_at(*(f"2025-03-{time}" for time in times))

    plain, with_hours = read(log, robots=1).summary, read(log, robots=1, hours="8-10").summary

    assert "mean 1.8 bins an hour, over the 4 hours in which orders come" in plain
    assert "peak hour 3 bins, from 2025-03-04 08:00; peak day 4 bins, on 2025-03-03" in plain
    assert "mean 1.8 bins an hour, over 4.0 h of open time" in with_hours
    assert "1 of 7 orders come while the ports are closed" in with_hours
    assert "mean 0.3 bins an hour, over 20.0 h of open time" in read(log, robots=1, hours="8-18").summary


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"hours": "8 till 6"}, "can't read '8 till 6'"),
        ({"hours": "8-25"}, "from 00:00 to 24:00"),
        ({"hours": "8-8"}, "two different times"),
        ({"days": "mon-fry"}, "--days: can't read 'mon-fry'"),
        ({"days": "t"}, "can't read 't'"),
        ({"hours": "8-18", "speed_up": 2}, "--hours can't go with --speed-up"),
        ({"days": "mon", "release_at_once": True}, "leaves no times"),
        ({"hours": "8-18", "time_column": "none"}, "--hours needs times"),
        ({"hours": "8-18", "time_zone": "Berlin"}, "is no zone"),
    ],
)
def test_faulty_hours_are_refused(read, keywords, message):
    with pytest.raises(InputError, match=message):
        read(FRIDAY_TO_MONDAY, robots=1, **keywords)


def test_days_of_the_week_need_dates(read):
    with pytest.raises(InputError, match="need whole dates"):
        read(log_at("9:00", "10:00"), robots=1, days="mon-fri")


def test_the_load_of_the_public_retail_log(read, public_data):
    (path,) = (public_data / "orders").glob("*.csv")

    summary = read(path.read_bytes(), 0.3, robots=12).summary

    assert "mean 129.1 bins an hour" in summary
    assert "peak hour 1,051 bins" in summary
