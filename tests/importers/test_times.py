"""Times that look like numbers, zones by name, and dates in other languages."""

import pytest

from autostore_env import InputError


@pytest.fixture
def minutes_apart(read):
    """From the first time to the second. The log lists them the other way round."""

    def minutes_apart(earlier, later, **keywords):
        if ":" not in earlier and len(earlier) < 9 and not earlier.startswith("453"):
            keywords["hours"] = "8-18"  # Dates without a time of day need them.
        instance = read(f"order;item;date\n1;late;{later}\n2;early;{earlier}\n", robots=1, **keywords).instance
        assert instance.orders == (("early",), ("late",))
        return instance.release_seconds[1] / 60

    return minutes_apart


DAY = 24 * 60


@pytest.mark.parametrize(
    ("earlier", "later", "minutes"),
    [
        ("31012024", "01022024", DAY),
        ("31012024", "1022024", DAY),
        ("12312023", "01012024", DAY),
        ("20240131", "20240201", DAY),
        ("310120242350", "010220240010", 20),
        ("20240131235000", "20240201001030", 20.5),
        ("31012024 23:50", "01022024 00:10", 20),
        ("31/01 23:50", "01/02 00:10", 20),
        ("31-Jan", "01-Feb", DAY),
        ("45352,25", "45352.5", 360),
        ("1709251200", "1709251260", 1),
        ("1709251200000", "1709251260000", 1),
        ("Mar 9, 2025 1:50:00 AM PST", "Mar 9, 2025 3:10:00 AM PDT", 20),
        ("Nov 2, 2025 1:50 AM CDT", "Nov 2, 2025 1:10 AM CST", 20),
        ("26.10.2025 02:50 MESZ", "26.10.2025 02:10 MEZ", 20),
        ("2025-10-26 01:50 BST", "2025-10-26 01:10 GMT", 20),
        ("2025-01-01 10:00 IST", "2025-01-01 10:20 IST", 20),
        ("Sat Mar 02 13:30:00 CET 2024", "Sat Mar 02 12:50:00 UTC 2024", 20),
        ("2024-03-02 13:30 GMT+1", "2024-03-02 12:50 +0000 UTC", 20),
        ("Sat Mar 02 2024 13:30:00 GMT+0100 (Central European Time)", "2024-03-02T12:50Z", 20),
        ("Donnerstag, 29. Februar 2024 um 23:50 Uhr", "Freitag, 1. März 2024 um 00:10 Uhr", 20),
        ("30 juin 2024 à 23h50", "1 juil. 2024 à 00h10", 20),
        ("mar. 31 de dic. de 2024 11:50 p. m.", "1 de enero de 2025 12:10 a. m.", 20),
        ("2024-03-02 13:30:00+01", "2024-03-02 07:50:00-05", 20),
        ("2024-03-02T13:30:00+0530", "2024-03-02T08:20:00.000000000Z", 20),
        ("2024-03-02 24:00", "2024-03-03 00:20", 20),
        ("Tue 13/02/2024 23:50", "Wed 14/02/2024 00:10", 20),
        ("29 Feb 2024 23:50", "1 mrt 2024 00:10", 20),
        ("31 ott 2024 23:50", "1 nov 2024 00:10", 20),
        ("2024年2月29日 23:50", "2024年3月1日 0:10", 20),
    ],
)
def test_times_are_read_to_the_minute(minutes_apart, earlier, later, minutes):
    assert minutes_apart(earlier, later) == pytest.approx(minutes)


@pytest.mark.parametrize(
    ("earlier", "later", "order", "days"),
    [
        ("02012024", "01022024", "dmy", 30),
        ("01022024", "02012024", "mdy", 30),
        ("310124", "010224", "dmy", 1),
        ("240131", "240201", "ymd", 1),
        ("31.01", "01.02", "dmy", 1),
        ("12.2023", "01.2024", "dmy", 31),
    ],
)
def test_numbers_that_may_be_dates_ask_for_their_order(orders, minutes_apart, earlier, later, order, days):
    with pytest.raises(InputError, match=f"--date-order {order}"):
        orders(f"order;item;date\n1;late;{later}\n2;early;{earlier}\n")
    assert minutes_apart(earlier, later, date_order=order) == days * DAY


@pytest.mark.parametrize(
    ("earlier", "later", "date_order"),
    [
        ("8.30", "14.05", None),
        ("240301", "240302", "none"),
        ("9", "10", None),
        ("1.5", "2.1", "none"),
    ],
)
def test_plain_numbers_sort_as_numbers(orders, earlier, later, date_order):
    assert orders(f"order;item;time\n1;b;{later}\n2;a;{earlier}\n", date_order=date_order) == "a / b"


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (["31/12", "02/01"], "has no year, and the log may run over New Year"),
        (["2,02403E+13", "2,02404E+13"], "lost digits"),
        (["31012024", "32012024", "01022024"], "line 3: .*'32012024' is no date"),
        (["2025-03-30 00:50 GMT", "2025-03-30 02:10 IST"], "several zones are called IST"),
        (["2025-03-30 00:50 JST", "2025-03-30 02:10 CST"], "several zones are called CST"),
        (["2025-03-30 00:50 XYZ"], "is no date or time"),
    ],
)
def test_times_that_cannot_be_told_are_refused(orders, times, message):
    with pytest.raises(InputError, match=message):
        orders("order;item;date\n" + "".join(f"{number};a;{time}\n" for number, time in enumerate(times)))


@pytest.mark.parametrize(
    ("date", "zeros"), [("20240131", "00000000"), ("31.01.2024", "00.00.0000"), ("2024-01-31", "0000-00-00 00:00:00")]
)
def test_a_date_of_zeros_is_no_time(read, date, zeros):
    assert read(f"order;item;date\n1;a;{zeros}\n2;b;{date}\n").dropped == {"order without a time": 1}
