"""Which orders a log holds: not cancelled ones, nor what is left out; ids used again; and times without dates."""

import pytest

from autostore_env import InputError


@pytest.mark.parametrize(
    ("column", "usual", "cancelled"),
    [
        ("Status", "Shipped", "Cancelled"),
        ("order-status", "Pending", "CANCELED"),
        ("Order Status", "wc-refunded", "wc-cancelled"),
        ("Financial Status", "paid", "voided"),
        ("State", "sale", "cancel"),
        ("Auftragsstatus", "versandt", "Storniert"),
        ("Statut de la commande", "livrée", "Annulée"),
        ("Status", "Not cancelled", "Cancelled by customer"),
        ("Cancelled at", "", "2025-01-02 10:00"),
        ("is_canceled", "FALSE", "TRUE"),
        ("Storno", "0", "1"),
    ],
)
def test_a_cancelled_order_is_not_played(read, column, usual, cancelled):
    imported = read(f"order,sku,{column}\n1,A,{usual}\n2,B,{cancelled}\n2,X,{cancelled}\n3,C,{usual}\n")

    assert imported.instance.orders == (("A",), ("C",))
    assert imported.dropped == {"cancelled": 2}


def test_a_mark_on_first_rows_only_speaks_for_the_whole_order(orders):
    assert orders("order,sku,Cancelled at\n1,A,\n1,B,\n2,X,2025-01-02\n2,Y,\n3,C,\n") == "A B / C"
    assert orders("order,sku,status\n1,A,paid\n,B,\n2,X,void\n,Y,\n3,C,paid\n", fill_down=True) == "A B / C"


def test_a_cancelled_line_leaves_the_rest_of_its_order(orders):
    assert orders("order,sku,status\n1,X,cancelled\n1,A,\n1,B,\n2,C,\n2,Y,cancelled\n") == "A B / C"


def test_a_last_day_to_ship_cancels_nothing(orders):
    assert orders("order,sku,date,Cancel Date\n1,A,2025-01-02,2025-02-01\n") == "A"


def test_many_cancelled_orders_are_no_sign_of_a_misreading(orders):
    assert orders("order,sku,status\n1,A,open\n" + "".join(f"x{n},B,cancelled\n" for n in range(30))) == "A"


LOG = "order,sku,Channel\n1,A,web\n1,POST,web\n2,gift_10,web\n3,B,shop\n4,M,web\n4,MUG,web\n"


@pytest.mark.parametrize("entries", ["POST, M,gift_*,channel=shop", ["POST", "M", "gift_??", "3=sh*"]])
def test_items_and_rows_can_be_left_out(read, entries):
    imported = read(LOG, leave_out=entries)

    assert imported.instance.orders == (("A",), ("MUG",))
    assert set(imported.instance.demand) == {"A", "MUG"}
    assert imported.dropped == {"left out as asked": 4}


@pytest.mark.parametrize(
    ("entry", "message"),
    [("post", "'post' fits no line"), ("Channel=mail", "fits no line"), ("Chanel=web", "Did you mean 'Channel'")],
)
def test_a_misspelt_thing_to_leave_out_is_refused(read, entry, message):
    with pytest.raises(InputError, match=message):
        read(LOG, leave_out=entry)


def test_an_id_used_again_months_later_is_another_order(read):
    log = "order,sku,date\n7,A,2025-09-01\n7,C,\n7,A,2025-01-01\n8,D,2025-05-01\n7,B,2025-01-03\n"

    imported = read(log)

    assert imported.instance.orders == (("A", "B"), ("D",), ("A", "C"))
    assert imported.instance.order_ids == ("7", "8", "7")
    assert imported.dropped == {}


def test_dates_in_a_column_without_a_name_tell_of_a_reused_id_too(orders):
    log = "2025-01-01,7,A\n2025-01-02,8,B\n2025-09-01,7,C\n"

    assert orders(log, order_column="2", item_column="3") == "A / B / C"


def test_ids_that_count_anew_each_day_are_asked_about(orders):
    log = "order,sku,time\n1,A,2025-01-01 09:00\n2,B,2025-01-01 10:00\n1,C,2025-01-02 08:00\n2,D,2025-01-02 09:00\n"

    with pytest.raises(InputError, match=r"2 of 2 order ids return .*--order-gap-hours 12"):
        orders(log)
    assert orders(log, order_gap_hours=12) == "A / B / C / D"
    assert orders(log, order_gap_hours=672) == "A C / B D"


@pytest.fixture
def hours_of(read):
    """The release of each row of a log that has only these times of day."""

    def hours_of(clocks, **keywords):
        log = "order,sku,time\n" + "".join(f"{row},{row},{clock}\n" for row, clock in enumerate(clocks.split()))
        instance = read(log, robots=1, **keywords).instance
        assert instance.start_time is None
        return [seconds / 3600 for _, seconds in sorted(zip(instance.orders, instance.release_seconds, strict=True))]

    return hours_of


@pytest.mark.parametrize(
    ("clocks", "hours"),
    [
        ("23:00 23:30 00:30 02:00", [0, 0.5, 1.5, 3]),
        ("02:00 00:30 23:30 23:00", [3, 1.5, 0.5, 0]),
        ("11:30PM 12:30AM 11:00PM 1:00AM", [0.5, 1.5, 0, 2]),
        ("06:00 07:00 22:00", [0, 1, 16]),
    ],
)
def test_times_of_day_run_over_midnight(hours_of, clocks, hours):
    assert hours_of(clocks) == hours


def test_times_of_day_that_may_span_several_days_are_asked_about(hours_of):
    with pytest.raises(InputError, match=r"line 3: .*'17:00' follows '09:00'.*--clock running.*--clock one-day"):
        hours_of("09:00 17:00 08:00 16:00")
    assert hours_of("09:00 17:00 08:00 16:00", clock="running") == [0, 8, 23, 31]
    assert hours_of("09:00 17:00 08:00 16:00", clock="one-day") == [1, 9, 0, 8]
