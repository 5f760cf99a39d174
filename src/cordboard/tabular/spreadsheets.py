"""Rows written as CSV or xlsx in constant memory, with users' text kept as text."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO, Literal, Protocol

import orjson

from cordboard.base.errors import TooLarge

# Text that a spreadsheet would run. Apostrophes before it count too, so that taking one
# off again gives back exactly what was written.
FORMULA_START = re.compile(r"'*(?:\s*[=+\-@＝＋－＠]| *[\t\r])")

SHEET_ROWS = 1_048_576
EXPORT_BEGINS = ["id", "status", "tenant", "solution"]  # An import knows our export by these.
SHEET_COLUMNS = 16_384
CELL_CHARACTERS = 32_767  # in UTF-16 units
PIECE_CHARACTERS = 16_000  # fits a cell even if every character takes two units
LARGEST_EXACT_INTEGER = 10**15 - 1

FIRST_SHEET = "Tasks"
LONG_TEXT_SHEET = "Long texts"
LONG_TEXT_MARK = f" [continues on the sheet {LONG_TEXT_SHEET}, row "


class Sheet(Protocol):
    def write_rows(self, rows: Iterable[Sequence[object]]) -> None: ...

    def close(self) -> None:
        """Finish the output. The file stays open."""


def open_sheet(format: Literal["csv", "xlsx"], file: BinaryIO, header: Sequence[str]) -> Sheet:
    return CsvWriter(file, header) if format == "csv" else XlsxWriter(file, header)


def part_name(first: str, number: int) -> str:
    """The name of a sheet that carries on where a full one ends."""
    return first if number == 1 else f"{first}, part {number}"


def _as_text(value: object) -> str:
    if isinstance(value, datetime):
        return value.isoformat().replace("+00:00", "Z")
    if isinstance(value, bool | dict | list):
        return orjson.dumps(value).decode()
    return str(value)


class CsvWriter:
    def __init__(self, file: BinaryIO, header: Sequence[str]) -> None:
        self._file = file
        self._buffer = io.StringIO()
        self._writer = csv.writer(self._buffer)
        # Without the mark, Excel reads UTF-8 as the local code page.
        self._buffer.write("\ufeff")
        self.write_rows([header])

    def write_rows(self, rows: Iterable[Sequence[object]]) -> None:
        for row in rows:
            self._writer.writerow(map(self._cell, row))
            if self._buffer.tell() > 65_536:
                self._drain()
        self._drain()

    def close(self) -> None:
        self._file.flush()

    def _drain(self) -> None:
        self._file.write(self._buffer.getvalue().encode())
        self._buffer.seek(0)
        self._buffer.truncate()

    @staticmethod
    def _cell(value: object) -> str:
        if isinstance(value, str):
            return f"'{value}" if FORMULA_START.match(value) else value
        return "" if value is None else _as_text(value)


class _FullFloat(float):
    """The library writes 16 digits, and a float can need 17."""

    def __format__(self, specification: str) -> str:
        return repr(float(self))


class XlsxWriter:
    def __init__(self, file: BinaryIO, header: Sequence[str]) -> None:
        if len(header) > SHEET_COLUMNS:
            raise TooLarge(
                f"The export has {len(header):,} columns and a sheet holds {SHEET_COLUMNS:,}. "
                "Export as CSV instead."
            )
        self._header = header
        # Our own folder, so that an abandoned export leaves no rows behind on the disk.
        self._scratch = TemporaryDirectory(prefix="cordboard-export-")
        import xlsxwriter  # Late, as most servers never need it.

        self._book = xlsxwriter.Workbook(
            file, {"constant_memory": True, "use_zip64": True, "tmpdir": self._scratch.name}
        )
        # The quote prefix keeps a cell text even after someone edits it.
        self._text_format = self._book.add_format({"quote_prefix": True})
        self._header_format = self._book.add_format({"quote_prefix": True, "bold": True})
        self._time_formats: dict[str, Any] = {}
        self._long_texts: Any = None
        self._long_text_rows = 0
        self._parts = 0
        self._start_sheet()

    def write_rows(self, rows: Iterable[Sequence[object]]) -> None:
        for row in rows:
            if self._row == SHEET_ROWS:
                self._start_sheet()
            for column, value in enumerate(row):
                if value is not None:
                    self._write(column, value)
            self._row += 1

    def close(self) -> None:
        with self._scratch:
            self._book.close()

    def _start_sheet(self) -> None:
        self._parts += 1
        self._sheet = self._book.add_worksheet(part_name(FIRST_SHEET, self._parts))
        self._sheet.freeze_panes(1, 0)
        # A time in a narrow column shows as ####.
        self._sheet.set_column(0, max(len(self._header) - 1, 0), 26)
        self._row = 0
        for column, title in enumerate(self._header):
            self._write_text(column, title, self._header_format)
        self._row = 1

    def _write(self, column: int, value: object) -> None:
        if isinstance(value, bool):
            self._sheet.write_boolean(self._row, column, value)
        elif isinstance(value, int) and abs(value) <= LARGEST_EXACT_INTEGER:
            self._sheet.write_number(self._row, column, value)
        elif isinstance(value, float) and math.isfinite(value):
            self._sheet.write_number(self._row, column, _FullFloat(value))
        elif isinstance(value, datetime) and value.year > 1900:
            self._write_time(column, value)
        else:
            # JSON gets no prefix: that tells the importer that it was not a user's text.
            style = None if isinstance(value, dict | list) else self._text_format
            self._write_text(column, _as_text(value), style)

    def _write_time(self, column: int, value: datetime) -> None:
        # A date cell has no zone, so its format shows the offset.
        offset = value.isoformat(timespec="seconds")[19:]
        if offset not in self._time_formats:
            pattern = f'yyyy-mm-dd hh:mm:ss "{offset}"'
            self._time_formats[offset] = self._book.add_format({"num_format": pattern})
        wall = value.replace(tzinfo=None, microsecond=value.microsecond // 1000 * 1000)
        self._sheet.write_datetime(self._row, column, wall, self._time_formats[offset])

    def _write_text(self, column: int, text: str, style: Any) -> None:
        if len(text) > PIECE_CHARACTERS and len(text.encode("utf-16-le")) > 2 * CELL_CHARACTERS:
            row = self._write_rest(column, text[PIECE_CHARACTERS:])
            text = f"{text[:PIECE_CHARACTERS]}{LONG_TEXT_MARK}{row}]"
        self._sheet.write_string(self._row, column, text, style)

    def _write_rest(self, column: int, rest: str) -> int:
        """Put what a cell cannot hold on a row of its own, and return that row's number."""
        if self._long_texts is None:
            self._long_texts = self._book.add_worksheet(LONG_TEXT_SHEET)
        if self._long_text_rows == SHEET_ROWS:
            raise TooLarge("The export has too many long texts for xlsx. Export as CSV instead.")
        from xlsxwriter.utility import xl_rowcol_to_cell

        origin = f"{self._sheet.name}!{xl_rowcol_to_cell(self._row, column)}"
        starts = range(0, len(rest), PIECE_CHARACTERS)
        pieces = [rest[start : start + PIECE_CHARACTERS] for start in starts]
        for index, piece in enumerate([origin, *pieces]):
            self._long_texts.write_string(self._long_text_rows, index, piece, self._text_format)
        self._long_text_rows += 1
        return self._long_text_rows
