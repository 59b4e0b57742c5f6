"""The program that `workbook.py` runs. It imports nothing of this package, so that it starts quickly."""

import contextlib
import csv
import io
import pickle
import re
import sys
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook, CellError, SheetTypeEnum, SheetVisibleEnum

EXACT_WHOLE_NUMBERS = 1e15
"""A spreadsheet keeps 15 digits."""
LEAST_MEMORY_BYTES, MOST_MEMORY_BYTES, MEMORY_PER_BYTE = 2**29, 2**32, 30
"""The cap grows with the unpacked size, so a small file can never take much."""


def read(content: bytes, only: str | None, text_bytes: int, unpacked_bytes: int) -> tuple[list[str], dict[str, bytes]]:
    """The names of all sheets, and the CSV of those to read."""
    archive = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(b"PK") else None
    size = sum(part.file_size for part in archive.infolist()) if archive else len(content)
    if size > unpacked_bytes:
        raise ValueError(f"it unpacks to {size / 2**20:,.0f} MB; the limit is {unpacked_bytes // 2**20:,} MB")
    if archive and (damaged := archive.testzip()):  # Calamine may stop reading a part before its checksum.
        raise ValueError(f"its part {damaged!r} is damaged")
    if sys.platform != "win32":
        import resource

        with contextlib.suppress(ValueError, OSError):  # A lower cap is in force, or the system has none.
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            memory = min(LEAST_MEMORY_BYTES + MEMORY_PER_BYTE * size, MOST_MEMORY_BYTES)
            resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    texts: dict[str, bytes] = {}
    for sheet in book.sheets_metadata:
        shown = sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
        if shown if only is None else sheet.name.casefold() == only.casefold():
            texts[sheet.name] = _as_csv(_rows(book, archive, sheet.name), text_bytes - sum(map(len, texts.values())))
    return book.sheet_names, texts


def _rows(book: CalamineWorkbook, archive: zipfile.ZipFile | None, name: str) -> list[list[Any]]:
    """A sheet's cells from A1 on, as its user sees them."""
    # Calamine refuses to look for merged cells in an open document, the one format with a part of this name.
    has_merges = archive is None or "content.xml" not in archive.namelist()
    sheet = book.get_sheet_by_name(name, load_merged_cells=has_merges)
    rows: list[list[Any]] = sheet.to_python(skip_empty_area=False, preserve_errors=True)
    for row, column, digits in _zero_padded_cells(archive, name):
        with contextlib.suppress(IndexError):
            if type(rows[row][column]) in (int, float) and rows[row][column] % 1 == 0:
                rows[row][column] = f"{int(rows[row][column]):0{digits}}"
    # An order's id is often merged over its lines.
    for (top, left), (bottom, _) in sheet.merged_cell_ranges if has_merges else ():
        for below in rows[top + 1 : bottom + 1]:
            below[left : left + 1] = rows[top][left : left + 1]
    return rows


def _as_csv(rows: list[list[Any]], most_bytes: int) -> bytes:
    text = io.BytesIO()
    stream = io.TextIOWrapper(text, encoding="utf-8", newline="", write_through=True)
    writer = csv.writer(stream)
    for row in rows:
        writer.writerow(map(_shown, row))
        if text.tell() > most_bytes:
            raise ValueError("its text is over the limit on a file's size")
    return text.getvalue()


def _shown(cell: object) -> object:
    if type(cell) is CellError:
        return cell.value  # Left empty, it would be filled down.
    return _number_text(cell) if type(cell) is float else cell


def _number_text(number: float) -> str:
    if abs(number) >= EXACT_WHOLE_NUMBERS:
        return f"{number:.14E}"  # As an id this is refused, since its last digits are lost.
    return str(int(number)) if number.is_integer() else repr(number)


def _zero_padded_cells(archive: zipfile.ZipFile | None, name: str) -> Iterator[tuple[int, int, int]]:
    """Row, column and digits of each xlsx cell with a format such as `000`, which shows 7 as 007.

    Calamine gives values without their formats.
    """
    if archive is None or "xl/styles.xml" not in archive.namelist():
        return
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes = {each.get("numFmtId"): each.get("formatCode", "") for each in styles.iterfind("{*}numFmts/{*}numFmt")}
    formats = [codes.get(style.get("numFmtId"), "") for style in styles.iterfind("{*}cellXfs/{*}xf")]
    digits = {str(style): len(code) for style, code in enumerate(formats) if re.fullmatch("0{2,30}", code)}
    if not digits:
        return
    for _, element in ElementTree.iterparse(archive.open(_part_of_sheet(archive, name))):
        if element.tag.endswith("}row"):
            for cell in element:
                if cell.get("s") in digits and (at := re.fullmatch("([A-Z]{1,3})([0-9]+)", cell.get("r", ""))):
                    column = sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(at[1])))
                    yield int(at[2]) - 1, column - 1, digits[cell.attrib["s"]]
            element.clear()


def _part_of_sheet(archive: zipfile.ZipFile, name: str) -> str:
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet")
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    sheet = next(each for each in sheets if each.get("name") == name)
    link_id = next(value for key, value in sheet.items() if key.endswith("}id"))
    target = next(link.attrib["Target"] for link in links if link.get("Id") == link_id)
    return target[1:] if target.startswith("/") else f"xl/{target}"


if __name__ == "__main__":
    try:
        pickle.dump((None, *read(*pickle.load(sys.stdin.buffer))), sys.stdout.buffer)
    except Exception as error:  # zipfile, its decompressors and calamine raise a dozen unrelated types.
        cause = "it is damaged or cut short" if isinstance(error, zipfile.BadZipFile) else str(error)[:200]
        pickle.dump((cause or "it needs too much memory", [], {}), sys.stdout.buffer)
