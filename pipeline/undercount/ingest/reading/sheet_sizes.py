"""Measuring a workbook before it is loaded, since one far-off cell can cost gigabytes."""

import re
import zipfile
from collections.abc import Iterator
from typing import IO

from undercount.ingest.limits import MAX_SHEET_CELLS
from undercount.ingest.reading.table import Reading
from undercount.ingest.reading.unpacking import CHUNK_BYTES, UNPACKING_ERRORS, Source, check_size

# Cells that close themselves hold only formatting, and are not loaded.
_XLSX_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Z]+)(\d+)["'][^>/]*>""")
_ODS_TAG = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)(\s[^>]*)?>")
_ODS_REPEATS = re.compile(rb"""number-(?:rows|columns)-repeated=["'](\d{1,18})""")


def check_workbook(source: Source, reading: Reading) -> None:
    """Refuse an xlsx or ods file that unpacks, or spreads, past the limits."""
    try:
        with source.seekable() as stream, zipfile.ZipFile(stream) as archive:
            members = archive.infolist()
            check_size(sum(member.file_size for member in members), source.size, reading)
            for member in members:
                if "worksheets/" in member.filename or member.filename == "content.xml":
                    with archive.open(member) as xml:
                        extents = (
                            _ods_extents if member.filename == "content.xml" else _xlsx_extents
                        )
                        for rows, columns in extents(xml):
                            _check_extent(rows, columns, reading)
    except UNPACKING_ERRORS:
        raise reading.damaged("xlsx or ods") from None


def _check_extent(rows: int, columns: int, reading: Reading) -> None:
    reading.check_shape(columns=columns)
    if rows * columns > MAX_SHEET_CELLS:
        raise reading.error(
            f"a sheet spans {rows:,} rows by {columns:,} columns, over the limit of "
            f"{MAX_SHEET_CELLS:,} cells. Delete stray cells outside the table, or save it as CSV."
        )


def _whole_tags(xml: IO[bytes]) -> Iterator[bytes]:
    rest = b""
    while chunk := xml.read(CHUNK_BYTES):
        text = rest + chunk
        end = text.rfind(b">") + 1
        rest = text[end:][-CHUNK_BYTES:]
        yield text[:end]


def _xlsx_extents(xml: IO[bytes]) -> Iterator[tuple[int, int]]:
    rows = columns = 0
    for text in _whole_tags(xml):
        if cells := _XLSX_CELL.findall(text):
            letters, numbers = map(set, zip(*cells, strict=True))
            rows = max(rows, *(int(number[:18]) for number in numbers))
            columns = max(columns, *map(_column_number, letters))
            yield rows, columns


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1][:8]))


def _ods_extents(xml: IO[bytes]) -> Iterator[tuple[int, int]]:
    row = column = widest = 0
    for text in _whole_tags(xml):
        for tag, attributes in _ODS_TAG.findall(text):
            repeats = _ODS_REPEATS.search(attributes)
            count = int(repeats[1]) if repeats else 1
            if tag == b"table":
                row = column = widest = 0
            elif tag == b"table-row":
                row, column = row + count, 0
            else:
                column += count
                if b"value-type" in attributes:
                    widest = max(widest, column)
                    yield row, widest
