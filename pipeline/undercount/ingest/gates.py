"""Checks that stop an unattended run from publishing a figure from a bad delivery."""

from collections.abc import Sequence

from undercount.errors import GateError
from undercount.ingest.results import ListSummary
from undercount.study import Study


def check_gates(
    study: Study, summaries: Sequence[ListSummary], previous: Sequence[ListSummary] | None
) -> None:
    """Raise `GateError` if a list has no usable row."""
    for summary in summaries:
        if not summary.rows_kept:
            raise GateError(f"list {summary.list} has no usable row. Check its extracts.")
