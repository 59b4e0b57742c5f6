"""A table in a text file or a workbook, and its rows."""

import csv
import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from autostore_env import limits
from autostore_env.errors import InputError, show
from autostore_env.importers.tables.stray_quotes import split_literally, swallows_rows
from autostore_env.importers.tables.unpacking import PARQUET, parquet_as_csv, unpack
from autostore_env.importers.tables.workbook import is_workbook, read_sheets
from autostore_env.io.text import decode

SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
HEAD_ROWS = 100
"""The header is among this many rows with content."""
COLUMNS = 1_000
LINE_CHARACTERS = 1_000_000


@dataclass(frozen=True)
class FileTable:
    content: bytes
    """CSV in UTF-8."""
    separator: str
    sheet: str | None
    encoding: str | None
    """Of the file, if that is text."""
    header: Sequence[str] = ()
    header_line: int = 0
    """The rows are those below this line."""
    has_header: bool = True
    """Else `header` holds the columns' numbers."""
    is_ragged: bool = False
    """Whether a row may have more values than the header."""

    def without_header(self, first_line: int, width: int) -> "FileTable":
        numbers = [f"column {at + 1}" for at in range(width)]
        return replace(self, header=numbers, header_line=first_line - 1, has_header=False)

    def place(self, line: int) -> str:
        return f"line {line}" if self.sheet is None else f"sheet {show(self.sheet)}, row {line}"

    def rows(self, used: Sequence[int] = ()) -> Iterator[tuple[int, list[str]]]:
        """The rows below the header that hold anything, with their line numbers, and at least as wide as it.

        `used` are the columns that matter, an id first.
        """
        width = len(self.header)
        for line, row in self._records(used):
            if line <= self.header_line:
                continue
            if len(row) < width:
                row += [""] * (width - len(row))
            elif len(row) > width and self.sheet is None and not self.is_ragged and "".join(row[width:]).strip():
                above = f"the header on line {self.header_line}" if self.has_header else "the first row"
                raise InputError(
                    f"line {line} has {len(row):,} values, but {above} has {width}; "
                    f"a value that holds {self.separator!r} needs quotes around it: {show(self.separator.join(row))}"
                )
            yield line, row

    def head(self) -> list[tuple[int, list[str]]]:
        """The first rows, before the header is known."""
        return [(line, row[:COLUMNS]) for line, row in islice(self._records(()), HEAD_ROWS)]

    def _records(self, used: Sequence[int]) -> Iterator[tuple[int, list[str]]]:
        stream = io.BytesIO(self.content)
        reader = csv.reader(map(bytes.decode, stream), delimiter=self.separator, skipinitialspace=True, strict=True)
        line = 1
        while (start := stream.tell()) < len(self.content):
            lines_before = reader.line_num
            try:
                row: list[str] | None = next(reader)
            except csv.Error:
                row = None
            # A quoted value can span lines of a file, but never rows of a sheet.
            lines = reader.line_num - lines_before if self.sheet is None else 1
            if row is None or (lines > 1 and self._swallows_rows(self.content[start : stream.tell()], line, used)):
                stream.seek(start)
                row, lines = self._split_literally(stream.readline().decode(), line, used), 1
            if row and (row[0].strip() or "".join(row).strip()):
                yield line, row
            line += lines

    def _is_below_header(self, line: int) -> bool:
        return bool(self.header) and line > self.header_line

    def _swallows_rows(self, record: bytes, line: int, used: Sequence[int]) -> bool:
        lines, id_at = record.decode().rstrip("\n").split("\n"), used[0] if used else 0
        return self._is_below_header(line) and swallows_rows(lines, self.separator, len(self.header), id_at)

    def _split_literally(self, text: str, line: int, used: Sequence[int]) -> list[str]:
        if not self._is_below_header(line):  # Titles may hold anything, and the separator may be wrong.
            return [cell.strip(' "\n') for cell in text.split(self.separator)]
        if (row := split_literally(text, self.separator, len(self.header), used)) is None:
            cause = "a quote is not closed, or text follows a closing quote, or a value is too long"
            raise InputError(f"{self.place(line)}: {cause}: {show(text.strip())}")
        return row


def possible_tables(content: bytes, encoding: str | None, sheet: str | None) -> list[FileTable]:
    """Each sheet of a workbook, or a text under each separator. None has a header yet."""
    content = unpack(content)
    if is_workbook(content):
        return [FileTable(rows, ",", name, None) for name, rows in read_sheets(content, sheet).items()]
    if sheet is not None:
        raise InputError(f"--sheet {show(sheet)} is for workbooks, and this is none")
    if content.startswith(PARQUET):
        return [FileTable(parquet_as_csv(content), ",", None, None)]
    text, encoding = decode(content, encoding)
    if not text or text.isspace():
        raise InputError("the file is empty")
    utf8 = _within_limits(text).encode(errors="replace")
    return [FileTable(utf8, separator, None, encoding) for separator in SEPARATORS]


def _within_limits(text: str) -> str:
    if (lines := text.count("\n")) > limits.TOTAL_LINES:
        raise InputError(f"the file has {lines:,} lines; the limit is {limits.TOTAL_LINES:,}")
    start = 0
    while len(text) - start > LINE_CHARACTERS:
        if (end := text.rfind("\n", start, start + LINE_CHARACTERS + 1)) < 0:
            line = text.count("\n", 0, start) + 1
            raise InputError(f"line {line} is longer than the limit of {LINE_CHARACTERS:,} characters")
        start = end + 1
    return text
