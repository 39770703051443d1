"""The one reader: any supported file or frame as a table of text."""

from undercount.ingest.reading.formats import read_file, read_table
from undercount.ingest.reading.table import Reading, Table
from undercount.ingest.reading.typed import read_frame

__all__ = ["Reading", "Table", "read_file", "read_frame", "read_table"]
