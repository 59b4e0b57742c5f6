"""Order logs and layouts in workbooks."""

import random
import zipfile
from datetime import date, time

import openpyxl
import pytest

from autostore_env import InputError, limits
from autostore_env.importers import import_orders
from tests.importers.test_log import BY_TIME, HEADER, LINES, as_csv

SHEET_PART = "xl/worksheets/sheet1.xml"


def book_of(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


@pytest.fixture
def path(tmp_path):
    return tmp_path / "log.xlsx"


def rewrite(path, part, change):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in {**parts, part: change(parts[part])}.items():
            archive.writestr(name, content)


def test_a_workbook_gives_the_same_instance_as_its_csv(path, tmp_path):
    table = [[None, *row] for row in [HEADER, *LINES]]
    book_of(Notes=[["Read me"]], Lines=[["March\norders"], [], *table]).save(path)
    (tmp_path / "log.csv").write_bytes(as_csv().encode())

    imported = import_orders(path)

    assert imported.instance == import_orders(tmp_path / "log.csv").instance
    assert "first on sheet 'Lines', row 8" in imported.summary


def test_an_open_document_is_read(tmp_path):
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'.format
    rows = "".join(
        f"<table:table-row>{cell(a)}{cell(b)}</table:table-row>" for a, b in [("order", "item"), "1a", "1b", "2a"]
    )
    with zipfile.ZipFile(tmp_path / "log.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="Lines">{rows}</table:table>')

    assert import_orders(tmp_path / "log.ods", warm_up=0).instance.orders == (("a", "b"), ("a",))


def test_ids_are_what_the_sheet_shows(path):
    book = book_of(Notes=[], Lines=[["order", "item"], [1, "007"], [1, 7], [2, 7], [2, "7"], [2, 4006381333931]])
    book["Lines"]["B4"].number_format = "000"
    book.save(path)

    assert import_orders(path, warm_up=0).instance.orders == (("007", "7"), ("007", "7", "4006381333931"))


def test_a_number_too_long_for_a_spreadsheet_is_no_id(path):
    book_of(Lines=[["order", "item"], [1, 12345678901234567890]]).save(path)

    with pytest.raises(InputError, match=r"row 2: column 'item': .*lost digits"):
        import_orders(path)


def test_merged_order_ids_and_cells_of_dates_and_times(path):
    day = date(2024, 3, 1)
    rows = [["order", "item", "date", "time"], [1, "b", day, time(10)], [None, "c"], [2, "a", day, time(9)]]
    book = book_of(Lines=rows)
    book["Lines"].merge_cells("A2:A3")
    book.save(path)

    assert import_orders(path, warm_up=0).instance.orders == (("a",), ("b", "c"))


@pytest.mark.parametrize("error", ["#N/A", "#REF!", "#DIV/0!"])
def test_an_error_is_not_filled_down_as_an_empty_cell_is(path, error):
    book_of(Lines=[["order", "item"], [1, "a"], [error, "b"], [3, "c"], [None, "d"]]).save(path)

    assert import_orders(path, warm_up=0, fill_down=True).instance.orders == (("a",), ("c", "d"))


def test_two_sheets_of_orders_name_the_flag_that_settles_it(path):
    book_of(March=[HEADER, *LINES], April=[HEADER, LINES[0]]).save(path)

    with pytest.raises(InputError, match=r"'March', 'April'.*--sheet"):
        import_orders(path)
    with pytest.raises(InputError, match="Did you mean 'April'"):
        import_orders(path, sheet="Aprill")
    assert import_orders(path, sheet="march", warm_up=0).instance.orders == BY_TIME


def test_a_layout_may_be_a_workbook(path, tmp_path):
    book_of(Bins=[["id", "x", "y", "layer"], ["007", 0, 0, 1], [7, 2, 0, 1]]).save(path)
    (tmp_path / "log.csv").write_text("order,item\n1,7\n")

    assert import_orders(tmp_path / "log.csv", layout=path).instance.stacks == (("007",), (), ("7",))


def test_a_workbook_that_unpacks_past_the_limit_is_refused_unread(path, monkeypatch):
    book_of(Lines=[HEADER, *LINES]).save(path)
    rewrite(path, SHEET_PART, lambda xml: xml + b" " * 3 * 2**20)
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 2 * 2**20)

    with pytest.raises(InputError, match="unpacks to 3 MB; the limit is 2 MB"):
        import_orders(path)


@pytest.mark.parametrize("cell", ["XFD1048576", "CA1000000"])  # 17 billion and 79 million cells, were they laid out.
def test_a_stray_cell_far_from_the_table_is_refused(path, cell):
    book = book_of(Lines=[HEADER, *LINES])
    book["Lines"][cell] = "x"
    book.save(path)

    with pytest.raises(InputError, match="stray cells"):
        import_orders(path)


def test_a_workbook_cut_short_is_refused(path):
    book_of(Lines=[HEADER, *LINES]).save(path)
    path.write_bytes(path.read_bytes()[:-100])

    with pytest.raises(InputError, match=r"log.xlsx: .*damaged or cut short"):
        import_orders(path)


def test_damaged_sheets_are_read_or_refused(path):
    outcomes = set()
    for seed in range(8):
        draw = random.Random(seed)
        book_of(Lines=[HEADER, *LINES]).save(path)

        def damage(xml, draw=draw):
            at = draw.randrange(len(xml))
            return xml[:at] + draw.choice([b"", b"<", b'"', b"99999999"]) + xml[at + draw.randrange(9) :]

        rewrite(path, draw.choice([SHEET_PART, SHEET_PART, "xl/styles.xml", "xl/workbook.xml"]), damage)
        try:
            outcomes.add(bool(import_orders(path).instance.orders))
        except InputError as error:
            assert str(error).startswith(str(path))
            outcomes.add(False)
    assert outcomes == {True, False}
