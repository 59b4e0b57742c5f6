"""The public collection of small files that earlier releases read wrongly."""

import pytest

from autostore_env.importers import import_brp, import_orders

LOGS = {
    "tsv-quote-swallows.txt": ({}, "A,B / C / D,E / F"),
    "tsv-quote-refused.txt": ({}, "A,B / C / D,E / F"),
    "shopify-receipt.csv": ({}, "BAG / HAT,MUG / MUG,PEN"),
    "blank-continuation.csv": ({"fill_down": True}, "LAMP,BULB / CHAIR,DESK,MAT / DESK,LAMP"),
    "line-number.csv": ({}, "M-200,M-400 / M-300 / M-100,M-200"),
    "ship-date.csv": ({}, "A,B / C / D,A"),
    "date-ordered-header.csv": ({}, "A / B"),
    "compact-date.csv": ({}, "A / B / C"),
    "day-month-no-year.csv": ({"date_order": "dmy"}, "A / B / C"),
    "zone-name.csv": ({}, "A / B,A / C"),
    "null-ids.csv": ({}, "A / C / E"),
    "german-excel-error.csv": ({}, "A / C"),
    "subtotal-in-item-column.csv": ({}, "A,B / C"),
    "cp1251-ids.csv": ({"encoding": "cp1251"}, "Чашка / Вилка"),
    "cp1250-description.csv": ({"encoding": "cp1250"}, "A / B"),
    "open/cancelled.csv": ({}, "CAP-RED,SOCK-M / SOCK-M / SCARF"),
    "open/headerless.csv": ({"order_column": "3", "item_column": "4"}, "Mug,Lamp / Towel / Basket / Mug / Lamp,Towel"),
    "open/reused-order-id.csv": ({}, "PEN,INK / PAD / TAPE,PEN / INK"),
    "open/item-and-size.csv": ({"item_column": "Reference+Size"}, "BOOT 43 / BOOT 41,BOOT 43,CLOG 41"),
    "open/baskets.csv": ({"baskets": True}, "tea,oats,rice / soap / oats,jam / rice,tea,jam,salt"),
    "open/packed.csv.gz": ({}, "AXE,SAW / FILE / SAW"),
    "open/past-midnight.csv": ({"robots": 2}, "a / b / c / d"),
}


@pytest.fixture
def faults(public_data):
    return public_data / "faults"


@pytest.mark.parametrize("name", LOGS)
def test_each_log_gives_its_orders(faults, name):
    keywords, right = LOGS[name]

    assert " / ".join(map(",".join, import_orders(faults / name, warm_up=0, **keywords).instance.orders)) == right


def test_merged_cells_of_an_open_document_are_filled_down(faults):
    orders = import_orders(faults / "merged-cells.ods", warm_up=0, fill_down=True).instance.orders

    assert list(map(len, orders)) == [3] * 10


def test_each_bay_gives_its_stacks(faults):
    for name in ("three-numbers", "labelled", "lee"):
        assert list(map("".join, import_brp(faults / f"brp-{name}.txt").stacks)) == ["31", "254", "6"]
    assert list(map("".join, import_brp(faults / "open/bay-name.bay").stacks)) == ["25", "", "1634"]


def test_each_layout_gives_its_stacks(faults):
    def site(name, **keywords):
        files = {"path": faults / f"open/{name}.orders.csv", "layout": faults / f"open/{name}.csv"}
        return import_orders(**files, robots=1, ports=1, **keywords).instance

    assert site("bin-depth").stacks == (("501", "502", "503"), ("504",), ("505", "506"), ("507",))
    assert site("no-cell", empty_cells="track").site.no_stack == ((0, 1),)
