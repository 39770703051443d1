"""`[linkage]`: overrides for what the linker derives from the data."""

from typing import Literal

from undercount.study.section import Section


class LinkageSettings(Section):
    """How records are linked into people."""

    engine: Literal["duckdb", "recordlinkage"] = "duckdb"
    pinned_version: int | None = None
