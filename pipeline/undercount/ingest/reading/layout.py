"""Finding the table in a sheet or text file: its header, and the rows that are not data."""

import re
from collections.abc import Iterable, Sequence

import polars as pl

from undercount.bulk.spilling import spilled
from undercount.columns import ROW
from undercount.errors import InputError
from undercount.ingest.reading.table import Reading, Table, header_key

HEAD_ROWS = 100
_FOOT_ROWS = 20

_TOTAL = (
    r"(?i)^[\s\W]*(?:grand |sub[ -]?)?"
    r"(?:totals?|totaal|totale|totalt|sum|summe|summa|suma|somme|gesamt(?:summe|ergebnis)?"
    r"|insgesamt|razem|celkem|yhteensä|i alt|toplam|итого|всего|合计|合計|总计|합계"
    r"|trailer|(?:row|record) count|number of (?:rows|records))"
    r"(?:[^\p{L}]+(?:number|of|rows|records|count|cases|patients|people|persons|g[eé]n[eé]ral|n))*"
    r"[^\p{L}]*$"
)
_BESIDE_TOTAL = r"(?i)^\s*(?:(?:n\s*=)?[\d\s.,'%+-]*(?:rows|records|cases)?|=\w+\(.*|na|all)\s*$"
_NUMBER_OR_DATE = re.compile(r"^[\s\d.,:/T+-]*\d[\s\d.,:/TZ+-]*$")
_DATE = re.compile(r"\d[-/.]\d\d?[-/.]\d")


def find_header(head: Sequence[Sequence[str]], reading: Reading) -> int | None:
    """The position of the header among a file's first rows, or None if they are all empty."""
    if reading.header_row is not None:
        return reading.header_row - 1 if reading.header_row <= len(head) else None
    if not any(map(_filled, head)):
        return None
    matches = [reading.matches(row) for row in head]
    position = matches.index(max(matches)) if any(matches) else _likeliest_header(head)
    width = len(_filled(head[position]))
    above = [row for row in head[:position] if len(_filled(row)) >= max(3, width - 1)]
    if any(matches) and sum(not _is_wordy(row) for row in above) > 1:
        raise reading.error(
            f"the header is in row {position + 1}, and rows above it look like data. Move the "
            "header to the top. " + reading.remedy("header_row if they are not data", "")
        )
    return position


def lay_out(headers: Sequence[str], blocks: Iterable[pl.DataFrame], reading: Reading) -> Table:
    """Keep the data rows and wanted columns of `blocks`: `row`, then one column per header."""
    kept = [ROW, *map(str, reading.kept(headers))]
    schema = {ROW: pl.Int64(), **{str(at): pl.String() for at in range(len(headers))}}
    foot = pl.DataFrame(schema=schema)
    parts, totals, rows = [foot.select(kept)], 0, 0
    for block in blocks:
        reading.check_cells(block)
        empty, total, header = _rows_without_data(block, headers, reading)
        if skipped := [*empty, *total, *header]:
            block = block.filter(~pl.col(ROW).is_in(skipped))
        totals += len(total)
        rows += block.height
        reading.check_shape(rows=rows)
        parts.append(spilled(block.select(kept)))
        foot = pl.concat([foot, block.tail(_FOOT_ROWS)]).tail(_FOOT_ROWS)
    footnotes = _count_footnotes(foot) if len(headers) > 2 else 0
    notes = ["total rows skipped"] * bool(totals) + ["footnotes skipped"] * bool(footnotes)
    cells = pl.concat(parts, rechunk=False).head(rows - footnotes)
    return Table(headers=tuple(headers), cells=cells, notes=tuple(notes))


def _filled(row: Sequence[str | None]) -> list[str]:
    return [cell.strip() for cell in row if cell and cell.strip()]


def _is_wordy(row: Sequence[str]) -> bool:
    return not any(_NUMBER_OR_DATE.match(cell[:40]) for cell in row)


def _likeliest_header(head: Sequence[Sequence[str]]) -> int:
    """The first row that names about every column, each differently.

    Titles fill one cell, group names leave gaps or repeat, and export details hold a date or
    end their label with a colon.
    """
    filled = [_filled(row) for row in head]
    widths = sorted(len(cells) for cells in filled if cells)
    width = widths[len(widths) * 3 // 4]
    names = [0 if not cells or _is_export_detail(cells) else len(set(cells)) for cells in filled]
    wordy = max((n for n, row in zip(names, filled, strict=True) if _is_wordy(row)), default=0)
    needed = max(0.6 * width, min(wordy, max(width, 2)), 1)
    candidates = [at for at, count in enumerate(names) if count >= needed]
    if not candidates:
        return next(at for at, cells in enumerate(filled) if len(cells) >= width)
    first = candidates[0]
    # A narrower row of words above the widest one holds group names or export details.
    fuller = (at for at in candidates if names[at] == wordy > names[first])
    position = next((at for at in fuller if _is_wordy(filled[at])), first)
    return (
        position if all(map(_is_wordy, filled[first:position])) and position < first + 5 else first
    )


def _is_export_detail(cells: Sequence[str]) -> bool:
    labelled = cells[0].endswith(":") or cells[0].startswith("# ") or _DATE.search(cells[-1])
    return len(cells) <= 2 and bool(labelled)


def _rows_without_data(
    block: pl.DataFrame, headers: Sequence[str], reading: Reading
) -> tuple[list[int], list[int], list[int]]:
    """The numbers of the empty rows, the total rows and the repeats of the header."""
    cells = [pl.col(name) for name in block.columns[1:]]
    first = pl.coalesce(cells).fill_null("")
    suspects = block.filter(
        first.str.contains(r"^\s*$") | first.str.contains(_TOTAL) | first.is_in(_filled(headers))
    )
    if suspects.is_empty():
        return [], [], []
    trimmed = [cell.str.strip_chars().replace("", None) for cell in cells]
    label = pl.coalesce(trimmed)
    fits_total = (
        (cell.str.contains(_TOTAL) | cell.str.contains(_BESIDE_TOTAL))
        & ~cell.str.contains(_DATE.pattern)
        for cell in cells
    )
    kinds = suspects.with_columns(
        empty=label.is_null(),
        total=label.str.contains(_TOTAL)
        & pl.all_horizontal(fits.fill_null(True) for fits in fits_total)
        & (not reading.keep_totals),
        header=pl.sum_horizontal(cell.is_in(_filled(headers)) for cell in trimmed)
        >= max(2, len(_filled(headers))),
    )
    repeats = [
        row
        for row, *values in kinds.filter("header").select(block.columns).iter_rows()
        if _repeats_header(row, _filled(values), _filled(headers), reading)
    ]
    return kinds.filter("empty")[ROW].to_list(), kinds.filter("total")[ROW].to_list(), repeats


def _repeats_header(row: int, cells: list[str], headers: list[str], reading: Reading) -> bool:
    keys, expected = list(map(header_key, cells)), list(map(header_key, headers))
    if keys != expected and sorted(keys) == sorted(expected) and _is_wordy(cells):
        raise _second_table(row, reading)
    return keys == expected and _is_wordy(cells)


def _second_table(row: int, reading: Reading) -> InputError:
    return reading.error(
        f"row {row} starts a second table, with the columns in another order. Save each table "
        "as a file of its own."
    )


def _count_footnotes(foot: pl.DataFrame) -> int:
    """How many of the last rows are remarks, such as `Source: ...` or `(12 rows affected)`."""
    rows = foot.rows()
    count, all_remarks = 0, True
    for at in reversed(range(1, len(rows))):
        number, *cells = rows[at]
        texts = _filled(cells)
        if not (len(texts) == 1 or (len(texts) == 2 and texts[0].endswith(":"))):
            break
        text = " ".join(texts)
        all_remarks = all_remarks and _is_remark(text)
        set_apart = number > rows[at - 1][0] + 1 and " " in text and _filled(cells[:1])
        if all_remarks or set_apart:
            count = len(rows) - at
    return count


def _is_remark(text: str) -> bool:
    rule = len(text) > 2 and not any(map(str.isalnum, text))
    prose = re.search(r"[^\W\d]: |\d [^\W\d]{4}|^[#*]. ?\w|(?i:^(eof|end of .*)$)", text)
    return rule or bool(prose)
