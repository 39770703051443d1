"""JSON Lines: an object per line. Numbers keep the digits that they were written with."""

import json
from collections.abc import Iterator
from typing import Any

import polars as pl

from undercount.columns import ROW
from undercount.ingest.reading.table import Reading, Table, empty_table

_DECODER = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=lambda _: None)


def read_json_lines(blocks: Iterator[bytes], reading: Reading) -> Table:
    """Read blocks of whole lines. The columns are all the keys that occur."""
    headers: dict[str, None] = {}
    parts = []
    for objects in _objects(blocks, reading):
        for found in objects.values():
            if not found.keys() <= headers.keys():
                headers |= dict.fromkeys(found)
                reading.check_shape(columns=len(headers))
        reading.check_shape(rows=max(objects, default=0))
        parts.append(_frame(objects, list(headers), reading))
    if not headers:
        return empty_table()
    return Table(headers=tuple(headers), cells=pl.concat(parts, how="diagonal"))


def _objects(blocks: Iterator[bytes], reading: Reading) -> Iterator[dict[int, dict[str, Any]]]:
    """Batches of objects by line, or by position if the file is one JSON array."""
    lines = 0
    for block in blocks:
        if not lines and block.lstrip().startswith(b"["):
            yield _parse_array(b"".join([block, *blocks]).decode(), reading)
            return
        numbered = enumerate(map(str.strip, block.decode().split("\n")), lines + 1)
        yield {
            row: _parse(line.removesuffix(","), row, reading)
            for row, line in numbered
            if line and not line.startswith(("#", "//"))
        }
        lines += block.count(b"\n")


def _parse_array(text: str, reading: Reading) -> dict[int, dict[str, Any]]:
    try:
        items = _DECODER.decode(text)
    except (ValueError, RecursionError):
        raise reading.damaged("JSON") from None
    if not all(isinstance(item, dict) for item in items):
        raise reading.error("the JSON array must hold an object for each row. Export it so.")
    return dict(enumerate(items, 1))


def _parse(line: str, row: int, reading: Reading) -> dict[str, Any]:
    try:
        found = _DECODER.decode(line)
    except (ValueError, RecursionError):
        found = None
    if not isinstance(found, dict):
        raise reading.error(
            f"line {row} is not a whole JSON object, so the file is truncated or not JSON Lines. "
            "Export it again, with one object on each line."
        )
    return found


def _frame(
    objects: dict[int, dict[str, Any]], headers: list[str], reading: Reading
) -> pl.DataFrame:
    columns = [pl.Series(ROW, list(objects), pl.Int64)]
    for position in reading.kept(headers):
        values = [found.get(headers[position]) for found in objects.values()]
        texts = [_as_text(value, position, reading) for value in values]
        columns.append(pl.Series(str(position), texts, pl.String))
    frame = pl.DataFrame(columns)
    reading.check_cells(frame)
    return frame


def _as_text(value: Any, position: int, reading: Reading) -> str | None:
    if isinstance(value, str):
        return value if value.isascii() else value.encode(errors="replace").decode()
    if isinstance(value, bool):
        return str(value).lower()
    if value is not None and reading.wanted:
        raise reading.error(
            f"key {position + 1} holds a list or an object. Export one plain value for each key."
        )
    return None
