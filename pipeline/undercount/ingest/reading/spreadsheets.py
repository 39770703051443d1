"""Excel and OpenDocument workbooks."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import polars as pl

from undercount.ingest.reading.layout import HEAD_ROWS, find_header, lay_out
from undercount.ingest.reading.sheet_sizes import check_workbook
from undercount.ingest.reading.table import Reading, Table, empty_table, header_key, row_numbers
from undercount.ingest.reading.unpacking import ZIP, Source

if TYPE_CHECKING:
    from fastexcel import ExcelReader


@dataclass(frozen=True, eq=False)
class _Sheet:
    """A sheet's cells as text, from its first row on."""

    name: str
    grid: pl.DataFrame
    head: list[list[str]]
    visible: bool


def read_workbook(source: Source, reading: Reading) -> Table:
    """Read the chosen sheet, or else the only one that holds the table."""
    import fastexcel

    if source.start(len(ZIP)) == ZIP:
        check_workbook(source, reading)
    try:
        book = fastexcel.read_excel(source.whole())
        sheet = _choose_sheet(book, reading)
    except fastexcel.FastExcelError:
        raise reading.damaged("spreadsheet") from None
    position = find_header(sheet.head, reading)
    if position is None:
        return empty_table()
    body = sheet.grid.slice(position + 1)
    body.insert_column(0, row_numbers(position + 2, body.height))
    table = lay_out(sheet.head[position], [body], reading)
    if len(book.sheet_names) == 1:
        return table
    return replace(table, sheet=sheet.name, notes=(*table.notes, f"sheet {sheet.name!r} read"))


def _choose_sheet(book: "ExcelReader", reading: Reading) -> _Sheet:
    names = book.sheet_names
    if reading.sheet is not None:
        return _load(book, _named_sheet(names, reading.sheet, reading), reading)
    sheets = [_load(book, name, reading) for name in names]
    fits = [_fit(sheet, reading) for sheet in sheets]
    best = [sheet for sheet, fit in zip(sheets, fits, strict=True) if fit == max(fits)]
    if len(best) > 1 and max(fits)[-1] and not reading.any_sheet:
        choices = ", ".join(repr(sheet.name) for sheet in best)
        raise reading.error(
            f"several sheets hold such a table: {choices}. "
            + reading.remedy("sheet", "Choose the sheet, or save it as a file of its own.")
        )
    return max(best, key=lambda sheet: sheet.grid.height)


def _fit(sheet: _Sheet, reading: Reading) -> tuple[int, bool, bool]:
    """Sheets rank by the wanted headers that they have, then by being a visible table."""
    full_rows = sum(sum(map(bool, row)) > 1 for row in sheet.head)
    is_table = full_rows > 0 and sheet.grid.height > 1
    matches = max(map(reading.matches, sheet.head), default=0)
    return matches, is_table and sheet.visible, is_table


def _named_sheet(names: list[str], wanted: str | int, reading: Reading) -> str:
    """The sheet of that name or, failing that, in that place, counting from 1."""
    text = str(wanted)
    alike = [name for name in names if header_key(name) == header_key(text)]
    if text in names or len(alike) == 1:
        return text if text in names else alike[0]
    if text.isdecimal() and 1 <= int(text) <= len(names):
        return names[int(text) - 1]
    raise reading.error(
        f"it has no sheet {wanted!r}. Its sheets are {', '.join(map(repr, names))}. "
        + reading.remedy("sheet to one of them", "Choose one of them.")
    )


def _load(book: "ExcelReader", name: str, reading: Reading) -> _Sheet:
    # Without skip_rows=0, empty rows at the top are dropped and the row numbers would be off.
    sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
    reading.check_shape(columns=sheet.width)
    grid = sheet.to_polars()
    grid.columns = [str(position) for position in range(grid.width)]
    rows = grid.head(HEAD_ROWS + (reading.header_row or 0)).rows()
    head = [[cell or "" for cell in row] for row in rows]
    return _Sheet(name, grid, head, sheet.visible == "visible")
