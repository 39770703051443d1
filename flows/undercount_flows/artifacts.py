"""A run's estimates, shown on its page in Prefect."""

import re
from collections.abc import Mapping
from typing import Any

from prefect.artifacts import create_table_artifact

from undercount.stages import RunResult
from undercount_flows.names import prefect_name

MAX_ROWS = 1000
COLUMNS = (
    "window_start",
    "window_end",
    "stratum",
    "estimator",
    "model",
    "linkage",
    "observed",
    "estimate",
    "lower",
    "upper",
    "status",
    "headline",
    "note",
)


def attach_estimates(result: RunResult) -> None:
    """Attach the estimates to the current flow run as a table, headline rows first."""
    rows = sorted(result.estimates, key=lambda row: not row["headline"])
    description = f"{as_text(result.study)}, version {result.version} ({result.outcome})."
    if len(rows) > MAX_ROWS:
        description += f" The first {MAX_ROWS} of {len(rows)} rows: results.duckdb has them all."
    create_table_artifact(
        [_cells(row) for row in rows[:MAX_ROWS]],
        key=f"{prefect_name(result.study)}-estimates",
        description=description,
    )


def as_text(text: str) -> str:
    """Markdown that shows `text` as it is: a code span, where not even a bare URL is a link."""
    fence = "`" * (1 + max(map(len, re.findall("`+", text)), default=0))
    return f"{fence} {' '.join(text.split())} {fence}"


def _cells(row: Mapping[str, Any]) -> dict[str, Any]:
    return {name: _cell(row[name]) for name in COLUMNS}


def _cell(value: object) -> object:
    if isinstance(value, float):
        return round(value, 1)
    return value if value is None or isinstance(value, int) else str(value)
