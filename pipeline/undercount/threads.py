"""Keeping the cores busy. numpy, polars and DuckDB all release the interpreter while they work."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import polars as pl

from undercount.study import Study

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

MOST_BY_DEFAULT = 8  # Each thread holds a partition's pairs in memory.


def thread_count(study: Study) -> int:
    return study.compute.threads or min(pl.thread_pool_size(), MOST_BY_DEFAULT)


def on_threads(
    study: Study, function: Callable[[Item], Outcome], items: Iterable[Item]
) -> list[Outcome]:
    """Apply a function to each item, keeping the order."""
    if thread_count(study) == 1:
        return [function(item) for item in items]
    with ThreadPoolExecutor(thread_count(study)) as pool:
        return list(pool.map(function, items))
