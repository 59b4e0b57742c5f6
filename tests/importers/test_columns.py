"""A column is guessed from its name and checked against its values. The logs are shaped like real exports."""

import pytest

from autostore_env import InputError

RIGHT = {
    "Shopify": """Name,Paid at,Created at,Lineitem quantity,Lineitem name,Lineitem sku,Id,Receipt Number
#12,2025-05-02 10:01:00 +0200,2025-05-02 10:00:00 +0200,1,Cup,C,902,1-17
#11,2025-05-03 09:00:00 +0200,2025-05-01 09:00:00 +0200,1,Apron,A,901,1-16
#11,,,2,Bag,B,,""",
    "SAP list": """Sales Document;Item;Material;Order Quantity;Created On;Time
5000011;000010;C;1,000;31.01.2025;14:00:00
5000010;000010;A;5,000;31.01.2025;09:30:00
5000010;000020;B;5,000;31.01.2025;09:30:00""",
    "SAP table": """VBELN\tPOSNR\tMATNR\tKWMENG\tERDAT\tERZET
11\t10\tC\t1\t20250131\t14:00:00
10\t10\tA\t1\t20250131\t09:30:00
10\t20\tB\t1\t20250131\t09:30:00
10\t30\tX\t0\t20250131\t09:30:00""",
    "WooCommerce": """Order Number,Order Status,Order Date,SKU,Item #,Item Name,Quantity (- Refund)
88,Completed,2025-05-02 10:00,C,1,Cup,1
87,Completed,2025-05-01 10:00,A,1,Apron,1
87,Completed,2025-05-01 10:00,B,2,Bag,1""",
    "French": "N° de commande;Date de commande;Code article;Qté\n2;01/02/2025;C;1\n1;31/01/2025;A;1\n1;31/01/2025;B;1",
    "Spanish": "Número de pedido;Fecha del pedido;Artículo\n2;01/02/2025;C\n1;31/01/2025;A\n1;31/01/2025;B",
    "an empty column": "Order,SKU,Product name\n1,,A\n1,,B\n2,,C",
    "a way of delivery": "Delivery,VBELN,SKU\nExpress,1,A\nExpress,1,B\nExpress,2,C",
    "a ship date": "Order,SKU,Shipped at,Date placed\n2,C,2025-01-03,2025-01-02\n1,A,,2025-01-01\n1,B,,2025-01-01",
    "a duration": "Order,SKU,Pick time,Created\n2,C,4,2025-01-02\n1,A,12,2025-01-01\n1,B,9,2025-01-01",
    "a clock with a better name": "Order,SKU,Time,Day\n2,C,8:00,2025-01-02\n1,A,9:00,2025-01-01\n1,B,9:00,2025-01-01",
    "day numbers and a clock": "Order,SKU,Date,Time\n2,C,45353,8:00\n1,A,45352,9:00\n1,B,45352,9:00",
    "a delivery slot": "Order,SKU,Date,Delivery time\n1,A,2025-01-01,18:00\n1,B,2025-01-01,18:00\n2,C,2025-01-01,9:00",
    "a date that is no event": "Order,SKU,Best before\n1,A,2027-01-01\n1,B,2026-01-01\n2,C,2025-01-01",
    "unnamed dates in sequence": "Order,SKU,Dag\n1,A,2025-01-01\n1,B,2025-01-01\n2,C,2025-01-02",
}


@pytest.mark.parametrize("export", RIGHT)
def test_the_right_columns_are_found(orders, export):
    assert orders(RIGHT[export]) == "A B / C"


@pytest.mark.parametrize(
    ("log", "message", "remedy"),
    [
        ("Order,Item,Ware\n1,10,A\n1,20,B\n2,10,C", "'Item' numbers the lines", {"item_column": "Ware"}),
        ("Order,Item,Ware\n1,0,A\n1,1,B\n2,0,C", "'Item' numbers the lines", {"item_column": "Ware"}),
        ("Order,SKU,Ware\n1,,A\n1,,B\n2,NULL,C", "'SKU' is empty", {"item_column": "Ware"}),
        ("Ref,Receipt,SKU\n1,,A\n1,,B\n2,,C", "'Receipt' is empty", {"order_column": "Ref"}),
        ("Ref,Transaction,SKU\n1,Sale,A\n1,Sale,B\n2,Sale,C", "only words", {"order_column": "Ref"}),
        ("Ref,Invoice,SKU\n1,9.50,A\n1,3.00,B\n2,9.50,C", "holds dates or amounts", {"order_column": "Ref"}),
        ("Ref,Delivery,SKU\n1,2.1.2025,A\n1,2.1.2025,B\n2,2.1.2025,C", "holds dates", {"order_column": "Ref"}),
        ("Order,SKU,Дата\n2,C,1.2.2025\n1,A,31.1.2025\n1,B,31.1.2025", "dates in 'Дата'", {"time_column": "Дата"}),
        (
            "Order,SKU,Ship date,Kjøpt\n2,C,2025-01-03,2025-01-02\n1,A,,2025-01-01\n1,B,,2025-01-01",
            "'Ship date' tells when an order left",
            {"time_column": "Kjøpt"},
        ),
        (
            "Order,SKU,Dag,Time\n2,C,2025-01-02,8:00\n1,A,2025-01-01,9:00\n1,B,2025-01-01,9:00",
            "'Time' holds no whole dates",
            {"time_column": "Dag+Time"},
        ),
        (
            "VBELN,MATNR,ERDAT,ERZET\n2,C,20250131,140000\n1,A,20250131,093000\n1,B,20250131,093000",
            r"could each be the time.*join two with \+",
            {"time_column": "ERDAT+ERZET"},
        ),
    ],
)
def test_in_doubt_the_import_names_the_flag_that_settles_it(orders, log, message, remedy):
    (keyword,) = remedy
    with pytest.raises(InputError, match=message) as error:
        orders(log)

    assert f"--{keyword.replace('_', '-')}" in str(error.value)
    assert orders(log, **remedy) == "A B / C"


def test_a_row_counter_is_no_item(orders):
    log = "Order,Item ID,Ware\n" + "".join(f"{row // 2},{700 + row},W{row % 7}\n" for row in range(60))

    with pytest.raises(InputError, match="'Item ID' numbers the rows"):
        orders(log)


def test_items_that_only_resemble_line_numbers_are_kept(orders):
    log = "Order,Item,Customer\n1,1,x\n1,7,x\n2,1,y\n2,4,y\n"

    assert orders(log) == "1 7 / 1 4"
    assert orders("Order,Item\n1,10\n1,20\n2,10\n") == "10 20 / 10"  # No other column could be the item.
    assert orders("Order,Item,Name\n1,10,a\n1,20,b\n2,10,a\n") == "10 20 / 10"  # Each number has one name.
    assert orders("Order,Item,Name\n1,10,a\n1,20,b\n2,10,c\n", item_column="Item") == "10 20 / 10"


@pytest.mark.parametrize("name", ["alpha", "24-03-02", "1001.01"])
def test_a_column_that_is_clearly_named_may_hold_any_order_id(orders, name):
    assert orders(f"Order No,SKU,Customer\n{name},A,x\n{name},B,x\n") == "A B"
