"""Logs of other shapes than one named column for the order and one for the item; and packed logs."""

import gzip
import io
import tarfile
import zipfile
from datetime import UTC, datetime

import pytest

from autostore_env import InputError, limits

BY_NUMBER = {"order_column": "1", "item_column": "2"}


@pytest.mark.parametrize(
    ("log", "keywords"),
    [
        ("1,Mug\n1,Basket\n2,Bin\n", {}),
        ("1,Mug,Shelf\n1,Basket,Bin\n2,Bin,Shelf\n", {}),
        ("S-1;Mug;\nS-1;Basket;gift\nS-2;Bin;\n", {}),
        ("Orders of March\n\n1,Mug\n1,Basket\n2,Bin\n", {}),
        ("x,Mug,2025-01-01\nx,Basket,2025-01-01\ny,Bin,2025-01-02\n", {}),
        ("Nr,Ware\n1,Mug\n1,Basket\n2,Bin\n", {}),
        ("order,sku\nx,Mug\nx,Basket\ny,Bin\n", {}),
        ("x,Mug\nx,Basket\ny,Bin\n", {"header_line": 0}),
        ("Nr,Ware\nx,Mug\nx,Basket\ny,Bin\n", {"header_line": 1}),
        ("2,Bin,2025-01-01,10:00\n1,Mug,2025-01-01,9:00\n1,Basket,2025-01-01,9:00\n", {"time_column": "3+4"}),
    ],
)
def test_with_columns_by_number_no_row_is_lost_and_no_header_is_played(read, log, keywords):
    imported = read(log, **BY_NUMBER, **keywords)

    assert imported.instance.orders == (("Mug", "Basket"), ("Bin",))
    assert "3 read, 3 kept" in imported.summary


def test_a_first_row_of_words_above_others_is_asked_about(orders):
    with pytest.raises(InputError, match=r"line 1: 'x', 'Mug' may be .*--header-line 1, or --header-line 0"):
        orders("x,Mug\nx,Basket\ny,Bin\n", **BY_NUMBER)


@pytest.mark.parametrize(
    ("log", "keyword", "columns", "right"),
    [
        ("order,sku,Size\n1,CAP,S\n1,CAP,M\n2,PEN,\n", "item_column", "sku+Size", (("CAP S", "CAP M"), ("PEN",))),
        ("order,Store,sku\n1,N,A\n1,S,B\n1,N,C\n", "order_column", "order+Store", (("A", "C"), ("B",))),
    ],
)
def test_an_id_in_two_columns_is_asked_about_and_joined(read, log, keyword, columns, right):
    with pytest.raises(InputError, match="has several values") as error:
        read(log)

    assert f"-column '{columns}'" in str(error.value)
    assert read(log, **{keyword: columns}).instance.orders == right


def test_joined_columns_may_go_by_number_and_stand_below_a_title(orders):
    log = "March, all shops, by day, in full\nshop,nr,model,size\nN,1,CAP,S\nS,1,CAP,M\n"

    assert orders(log, order_column="shop+nr", item_column="Model + Size") == "CAP S / CAP M"
    assert orders("N,1,CAP,S\nS,1,CAP,M\n", order_column="1+2", item_column="3+4") == "CAP S / CAP M"


def test_an_item_that_has_one_size_is_not_asked_about(orders):
    assert orders("order,sku,size\n1,CAP-S,S\n1,CAP-M,M\n2,CAP-S,S\n") == "CAP-S CAP-M / CAP-S"


@pytest.mark.parametrize(
    ("log", "keywords"),
    [
        ("tea,jam\nrye\njam,rye,tea\n", {"baskets": True}),
        ("tea;jam;\nrye;;\njam;rye;tea\n", {"baskets": True}),
        ("sep=,\n# From the till\ntea,jam\nrye\njam,rye,tea\n", {"baskets": True}),
        ("March\n\ntea,jam\nrye\njam,rye,tea\n", {"baskets": True, "header_line": 1}),
        ("Item3,Item2,Item1\n,jam,tea\n,,rye\ntea,rye,jam\n", {}),
        ("Items\ntea,jam\nrye\njam,rye,tea\n", {"baskets": True}),
        ("tea jam \nrye \njam rye tea \n", {"baskets": True, "item_separator": " "}),
        ("7,tea,jam\n8,rye\n9,jam,rye,tea\n", {"baskets": True, "order_column": "1"}),
        ("Order,Customer,Items\n7,x,tea,jam\n8,y,rye\n9,x,jam,rye,tea\n", {"baskets": True}),
        ("Item1,Item2,Item3\ntea,jam,\nrye,,\njam,rye,tea\n", {}),
        ("Item(s),Item 1,Item 2,Item 3\n2,tea,jam\n1,rye\n3,jam,rye,tea\n", {}),
        ("Order,Date,SKU 1,SKU 2,SKU 3\n8,2025-01-02,rye\n7,2025-01-01,tea,jam\n9,2025-01-03,jam,rye,tea\n", {}),
        ("Order,Item1,Qty1,Item2,Qty2,Item3,Qty3\n7,tea,1,jam,2\n8,oat,0,rye,1\n9,jam,1,rye,1,tea,1\n", {}),
        ('Order,SKU\n7,"tea, jam"\n8,rye\n9,"jam, rye, tea"\n', {"item_separator": ","}),
    ],
)
def test_a_basket_on_each_row_keeps_all_its_items(orders, log, keywords):
    assert orders(log, **keywords) == "tea jam / rye / jam rye tea"


@pytest.mark.parametrize(
    ("log", "keywords", "flag"),
    [
        ("tea,jam\nrye\njam,rye,tea\n", {}, "--baskets"),
        ("tea,jam,\nbasket,,\njam,rye,tea\n", {}, "--baskets"),
        ("March\n\ntea,jam\nrye\n", {"baskets": True}, "--header-line"),
        ("Customer,Items\nx,tea,jam\n", {"baskets": True}, "--header-line"),
        ("Order,SKU\n7,tea|jam\n8,rye\n9,jam|rye|tea\n", {}, "--item-separator"),
        ("Order,Wares\n7,tea|jam\n8,rye\n9,jam|rye|tea\n", {"item_column": "Wares"}, "--item-separator"),
    ],
)
def test_baskets_without_their_flag_name_it(orders, log, keywords, flag):
    with pytest.raises(InputError, match=flag):
        orders(log, **keywords)


def test_a_comma_may_be_a_part_of_an_items_name(orders):
    assert orders('Order,SKU\n1,Mug\n2,"Mug, blue"\n') == "Mug / Mug, blue"
    assert orders("Order,SKU\n1,A\n2,A|B\n3,B\n", item_separator="none") == "A / A|B / B"


LOG = b"order,sku\n1,A\n1,B\n2,C\n"


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


def test_the_one_file_of_a_zip_is_read(orders):
    assert orders(zipped({"march/": "", "march/log.csv": LOG, "__MACOSX/march/._log.csv": "\0"})) == "A B / C"


def tarred():
    with tarfile.open(fileobj=(content := io.BytesIO()), mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("log.csv"))
    return content.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped({"a.csv": LOG, "b.csv": LOG}), "holds 'a.csv', 'b.csv'; unpack it"),
        (gzip.compress(LOG)[:-12], "damaged or cut short"),
        (tarred(), "unpack this one first"),
        (gzip.compress(LOG * 1_000), "unpacked, the file is larger than the limit"),
        (b"PAR1\x15 and no more", "Parquet file can't be read"),
    ],
    ids=["two files", "cut short", "tar", "too large", "parquet"],
)
def test_a_faulty_packed_file_gets_fitting_advice(orders, monkeypatch, content, message):
    monkeypatch.setattr(limits, "FILE_BYTES", 20_000)

    with pytest.raises(InputError, match=message):
        orders(content)


def test_a_parquet_file_is_read_with_its_types(read):
    import pandas as pd

    times = [datetime(2025, 3, 3, hour, tzinfo=UTC) for hour in (10, 9, 9)]
    frame = pd.DataFrame({"order": [2.0, 1.0, 1.0], "sku": pd.Categorical(["C", "007", "B"]), "time": times})

    instance = read(frame.to_parquet(), robots=1).instance

    assert (instance.orders, instance.order_ids) == ((("007", "B"), ("C",)), ("1", "2"))
    assert instance.release_seconds == (0, 3_600)
