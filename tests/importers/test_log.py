"""Order logs: what is read, and that every way of saving one gives the same instance."""

import bz2
import csv
import gzip
import io
import lzma
import random
from datetime import datetime

import pytest

from autostore_env import InputError, Instance
from autostore_env.importers import import_orders

HEADER = ["order_id", "sku", "quantity", "time"]
LINES = [
    ["B", "007", 2, datetime(2024, 3, 2, 13, 30)],
    ["C", "Tür, 1;2", 1.5, datetime(2024, 3, 2, 9, 5)],
    ["B", "7", 1200, datetime(2024, 3, 2, 13, 30)],
    ["A", "7", 1, datetime(2024, 2, 13, 23, 0)],
    ["D", "gone", -1, datetime(2024, 3, 3, 8, 0)],
    ["E", "NA", 0.5, datetime(2024, 4, 1, 0, 15)],
]
BY_TIME = (("7",), ("Tür, 1;2",), ("007", "7"), ("NA",))


def as_csv(header=HEADER, time="%Y-%m-%d %H:%M:%S", point=".", **dialect):
    text = io.StringIO()
    rows = [[order, item, str(count).replace(".", point), when.strftime(time)] for order, item, count, when in LINES]
    csv.writer(text, **{"lineterminator": "\n", **dialect}).writerows([header, *rows])
    return text.getvalue()


def test_orders_go_by_time_and_ids_stay_text(read):
    imported = read(as_csv())

    assert imported.instance.orders == BY_TIME
    assert imported.columns == {"order": "order_id", "item": "sku", "quantity": "quantity", "time": "time"}
    assert imported.dropped == {"quantity of zero or less": 1}


def test_without_a_time_orders_go_by_first_appearance(read):
    assert read(as_csv(), time_column="none").instance.orders == (("007", "7"), ("Tür, 1;2",), ("7",), ("NA",))


def test_an_orders_time_is_its_earliest_and_ties_go_by_first_appearance(read):
    log = "order,item,time\nz,1,10:00\ny,2,11:00\na,3,10:00\ny,4,9:00\n"

    assert read(log).instance.orders == (("2", "4"), ("1",), ("3",))


SAVED = {
    "semicolons and decimal commas": as_csv(delimiter=";", point=","),
    "quoted decimal commas": as_csv(point=","),
    "gzip": gzip.compress(as_csv().encode()),
    "bzip2": bz2.compress(as_csv().encode()),
    "xz": lzma.compress(as_csv().encode("utf-16")),
    "tabs": as_csv(delimiter="\t"),
    "bars": as_csv(delimiter="|"),
    "all quoted": as_csv(quoting=csv.QUOTE_ALL),
    "CRLF": as_csv(lineterminator="\r\n"),
    "CR": as_csv(lineterminator="\r"),
    "title": "Orders, March; all sites\nExported by:,WMS\n\n" + as_csv(),
    "title over semicolons": "Orders, March, 2024, all, sites\n" + as_csv(delimiter=";"),
    "sep line": "sep=;\n" + as_csv(delimiter=";"),
    "empty rows": as_csv().replace("\n", "\n\n,,,\n  \n"),
    "trailing separator": as_csv().replace("\n", ",\n"),
    "total": as_csv() + "Total,14,1204,\n",
    "joined exports": as_csv().replace("\nA,", f"\n\ufeff{','.join(HEADER)}\nA,"),
    "letter case": as_csv([" ORDER ID ", "Sku", "QTY (pcs)", "Order-Date"]),
    "German": as_csv(["Auftragsnr.", "Artikelnummer", "Menge", "Datum"]),
    "zero padding": as_csv().replace("NA,", "NA\0\0,"),
    "decomposed accents": as_csv().replace("ü", "u\u0308"),
    "formula ids": as_csv().replace("007", '="007"'),
    **{code: as_csv().encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    **{
        time: as_csv(time=time)
        for time in (
            "%d/%m/%Y %H:%M",
            "%m/%d/%Y %I:%M %p",
            "%m/%d/%y %I:%M:%S%p",
            "%d.%m.%Y %H.%M",
            "%d-%m-%Y, %H:%M",
            "%Y/%m/%d %H:%M",
            "%Y-%m-%dT%H:%M:%S.%fZ",
            "%Y%m%dT%H%M%S",
            "%Y%m%d%H%M",
            "%d-%b-%y %H:%M",
            "%A, %B %d, %Y at %I:%M %p",
            "%a %b %d %H:%M:%S %Y",
            "%H:%M %d/%m/%Y",
        )
    },
}


@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_same_instance(read, way):
    assert read(SAVED[way], warm_up=0.25).instance == read(as_csv(), warm_up=0.25).instance


@pytest.mark.parametrize(
    ("earlier", "later"),
    [
        ("2024-03-01T12:00+05:30", "2024-03-01T06:31Z"),
        ("2024-03-01T03:29Z", "2024-03-01 00:00 -0330"),
        ("3/13/2024 12:59 AM", "3/13/2024 1:00 AM"),
        ("3/13/2024 11:59 AM", "3/13/2024 12:00 PM"),
        ("2024-03-01", "2024-03-01 00:00:00.5"),
        ("02.01.2024", "01.02.2024"),
        ("March 2nd, 2024", "1 Apr 2024"),
        ("9999.5", "45352,25"),
        ("31/12/99", "01/01/00"),
    ],
)
def test_times_compare_as_times(read, earlier, later):
    assert read(f"order;item;date\n1;late;{later}\n2;early;{earlier}\n").instance.orders == (("early",), ("late",))


def test_an_ambiguous_date_names_the_flag_that_settles_it(read):
    log = "order,item,date\n1,a,01/02/2024\n2,b,02/01/2024\n"

    with pytest.raises(InputError, match=r"log.csv: line 2: .*'01/02/2024' is ambiguous.*--date-order dmy.*mdy"):
        read(log)
    assert read(log, date_order="dmy").instance.orders == (("b",), ("a",))
    assert read(log, date_order="mdy").instance.orders == (("a",), ("b",))


def test_two_candidate_columns_name_the_flag_that_settles_it(read):
    log = "order,sku,Item No\n1,a,b\n"

    with pytest.raises(InputError, match=r"'sku' \(column 2\) and 'Item No' \(column 3\).*--item-column"):
        read(log)
    assert read(log, item_column="item no").instance.orders == (("b",),)
    assert read(log, item_column="2").instance.orders == (("a",),)


def test_a_columns_number_is_not_taken_for_a_name(read):
    assert read("order,sku,item\n1,2,b\n", order_column="1", item_column="2").instance.orders == (("2",),)


def test_flags_name_unusual_columns(read):
    imported = read(
        as_csv(["a", "b", "c", "d"]), order_column="a", item_column="B", quantity_column="c", time_column="d"
    )

    assert imported.instance.orders == BY_TIME


@pytest.mark.parametrize(("header", "flag"), [("Time,Date", None), ("clock,when", "when+clock")])
def test_date_and_time_may_have_a_column_each(read, header, flag):
    log = f"order,item,{header}\n1,c,08:00,2024-03-02\n2,b,10:00,2024-03-01\n3,a,9:00,2024-03-01\n"

    assert read(log, time_column=flag).instance.orders == (("a",), ("b",), ("c",))


@pytest.mark.parametrize("quantity", ["0", "0,00", "-0.5", "−3", "(3)", "3-", "0E+00", "-1 234,5"])
def test_quantities_of_zero_or_less_are_dropped(read, quantity):
    kept = "1;a;1.234,5\n1;b;1,234.5\n1;c;2 pcs\n1;d;,5\n1;e;1e-3\n"

    assert read(f"order;item;qty\n{kept}1;x;{quantity}\n").instance.orders == (tuple("abcde"),)


def test_every_line_is_kept_or_counted(read):
    log = "order,item,qty,time\n1,a,1,9:00\n1,a,2,9:00\n,b,1,9:00\n2,,1,9:00\n2,c,,9:00\n2,d,0,9:00\n3,e,1,\n3,f,1,\n"

    imported = read(log)

    assert imported.instance.orders == (("a",),)
    assert imported.dropped == {
        "item already in its order": 1,
        "no order id": 1,
        "no item": 1,
        "no quantity": 1,
        "quantity of zero or less": 1,
        "order without a time": 2,
    }
    assert "8 read, 1 kept, 7 dropped" in imported.summary
    assert "1: no item (first on line 5)" in imported.summary


def log_of(orders):
    return "order,item\n" + "".join(f"{number},{item}\n" for number, order in enumerate(orders) for item in order)


def test_the_warm_up_sets_demand_and_sorts_the_stacks(read):
    orders = ["ab", "ac", "b", "d", "da"]

    instance = read(log_of(orders), warm_up=0.6, warehouse={"x": 2, "y": 1, "height": 4}).instance

    assert instance.orders == (("d",), ("d", "a"))
    assert instance.demand == {"a": 3, "b": 3, "c": 2, "d": 1}
    for stack in instance.stacks:  # Never asked for, then from the longest ago to the latest.
        assert list(stack) == sorted(stack, key="dacb".index)
    assert max(map(len, instance.stacks)) > 1


@pytest.mark.parametrize("seed", range(5))
def test_played_orders_leak_into_neither_demand_nor_layout(read, seed):
    draw, items = random.Random(seed), [f"i{number}" for number in range(90)]
    history = [draw.sample(items[:50], 4) for _ in range(30)]

    def with_other_played_orders():
        played = [draw.sample(items, draw.randint(1, 9)) for _ in range(69)] + [draw.sample(items, len(items))]
        return read(log_of(history + played), warm_up=0.3, max_lines=5).instance

    one, other = with_other_played_orders(), with_other_played_orders()

    assert one.orders != other.orders
    assert (one.warehouse, one.stacks) == (other.warehouse, other.stacks)
    assert list(one.demand.items()) == list(other.demand.items())


def test_the_seed_changes_the_layout_only(read):
    one, other = (read(log_of([range(50)] * 4), seed=seed).instance for seed in (0, 1))

    assert one.stacks != other.stacks
    assert (one.orders, one.demand) == (other.orders, other.demand)


def test_long_orders_are_split_after_the_warm_up_is_taken(read):
    instance = read(log_of(["abcde", "edcba"]), warm_up=0.5, max_lines=2).instance

    assert instance.orders == (("e", "d"), ("c", "b"), ("a",))


@pytest.mark.parametrize("items", [1, 2, 3, 7, 20, 50, 100, 333, 511, 513, 2_048, 9_000])
def test_the_warehouse_is_sized_for_the_fill(read, items):
    slots = read(log_of([range(items)])).instance.warehouse.slots

    assert (0.75 if items >= 50 else 0.5) <= items / slots <= 0.8


@pytest.mark.parametrize(
    ("keywords", "size", "bins"),
    [
        ({}, (16, 10, 16), 2_048),
        ({"fill": 0.5}, (16, 16, 16), 2_048),
        ({"warehouse": {"height": 8}}, (20, 16, 8), 2_048),
        ({"warehouse": {"x": 20, "y": 10}}, (20, 10, 13), 2_048),
        ({"warehouse": {"y": 4}}, (40, 4, 16), 2_048),
        ({"warehouse": {"x": 20, "y": 20, "height": 10}}, (20, 20, 10), 2_048),
        ({"warehouse": {"x": 20, "y": 20, "height": 10}, "fill": 0.75}, (20, 20, 10), 3_000),
    ],
)
def test_size_and_fill_can_be_set(read, keywords, size, bins):
    instance = read(log_of([range(2_048)]), **keywords).instance

    assert (instance.warehouse.x, instance.warehouse.y, instance.warehouse.height) == size
    assert sum(map(len, instance.stacks)) == bins
    assert instance.fillers == bins - 2_048


@pytest.mark.parametrize(
    "layout",
    [
        "id,x,y,layer\n7,0,1,2\n007,0,1,1\nidle,1,0,1\n",
        "7,0,1,2\n007,0,1,1\nidle,1,0,1\n",
        "Stock on Monday\n\nLevel;Y;X;Bin ID\n2,0;1;0;7\n1;1;0;007\n1;0;1;idle\n",
    ],
)
def test_a_layout_file_is_taken_as_it_is(read, tmp_path, layout):
    (tmp_path / "layout.csv").write_text(layout)

    imported = read(log_of([["007"], ["7", "post"]]), 0.5, layout=tmp_path / "layout.csv", drop_unknown=True)

    stacks, demand = [[], ["007", "7"], ["idle"], []], {"007": 2, "7": 1, "idle": 1}
    assert imported.instance == Instance(
        {"x": 2, "y": 2, "height": 2}, stacks, [["7"]], demand, rules={"task": "shift"}, order_ids=["1"]
    )
    assert imported.dropped == {"item not in the layout": 1}


def test_the_command_says_what_it_understood_and_run_answers_in_hours(autostore, tmp_path):
    (tmp_path / "log.csv").write_text(log_of(["b", "a", "c"]))
    (tmp_path / "layout.csv").write_text("a,0,0,1\nb,0,0,2\nc,1,0,1\n")
    # Each drive of one cell takes 360 s, and each delivery 180 s more; hoists take no time to speak of.
    physics = "bin_length=360,horizontal_speed=1,vertical_speed=1e6,port_seconds=180"
    files = ["--orders", tmp_path / "log.csv", "--layout", tmp_path / "layout.csv", "--out", tmp_path / "out.json"]

    imported = autostore("import", *files, "--warehouse", physics, "--warm-up", "0.7")
    played = autostore("run", tmp_path / "out.json", "--task", "shift", "--agent", "company-m")

    assert "order 'order', item 'item', quantity none, time none" in imported.out
    assert "port       at x=-1, y=0" in imported.out
    assert "drive 1 m/s, reached at once; hoist 1e+06 m/s; 0 s to grip, 180 s at the port" in imported.out
    assert "3: 2 to warm up, 1 to play" in imported.out
    assert "fifth of the items has 20% of the lines" in imported.out
    # c lies on top, two cells from the port: 4 × 360 + 180 = 1,620 s.
    assert played.out.splitlines()[2].split()[1:] == ["1", "0.45", "2.22", "0.00", "1,620.00", "0"]
    assert "sequence=received, closed=none" in played.out


def test_digs_per_bin_counts_each_requested_bin_once(autostore, toy, tmp_path):
    Instance(toy.warehouse, toy.stacks, [[1, 1, 4]]).save(tmp_path / "toy.json")

    played = autostore("run", tmp_path / "toy.json", "--task", "shift", "--agent", "greedy")

    assert played.out.splitlines()[2].split()[4] == "1.00"  # Bins 2 and 3 lie on 1, and none on 4.


def test_the_public_retail_log(public_data):
    (path,) = (public_data / "orders").glob("*.csv")
    with path.open(newline="", encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if int(row["Quantity"]) > 0]
    orders = {}
    for row in sorted(rows, key=lambda row: row["InvoiceDate"]):
        orders.setdefault(row["InvoiceNo"], set()).add(row["StockCode"])

    imported = import_orders(path)

    assert [set(order) for order in imported.instance.orders] == list(orders.values())[265:]
    assert imported.dropped["quantity of zero or less"] == 453
    assert max(map(len, imported.instance.orders)) == 298


def test_an_imported_log_is_played_as_a_shift_without_a_flag(autostore, tmp_path):
    (tmp_path / "log.csv").write_text(log_of(["a", "b", "c"]))
    autostore("import", "--orders", tmp_path / "log.csv", "--warm-up", 0, "--out", tmp_path / "out.json")

    played = autostore("run", tmp_path / "out.json", "--agent", "greedy")

    assert played.out.splitlines()[2].split()[1] == "3"
