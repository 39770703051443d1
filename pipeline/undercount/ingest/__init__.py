"""From the files that registries send to normalised records, with every row accounted for."""

from undercount.ingest.capture_tables import read_capture_table
from undercount.ingest.denominators import read_denominators
from undercount.ingest.extracts import extract_from_frame, find_extracts, read_extract
from undercount.ingest.gates import check_gates
from undercount.ingest.records import build_records
from undercount.ingest.results import Extract, ExtractFile, Ingested, ListSummary
from undercount.ingest.tables import read_table

__all__ = [
    "Extract",
    "ExtractFile",
    "Ingested",
    "ListSummary",
    "build_records",
    "check_gates",
    "extract_from_frame",
    "find_extracts",
    "read_capture_table",
    "read_denominators",
    "read_extract",
    "read_table",
]
