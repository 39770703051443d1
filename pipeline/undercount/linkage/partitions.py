"""Work that any process can do from Parquet files: the blocks, and the table that they index."""

import glob
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
import polars as pl

from undercount.linkage.arrays import Flags, Ints, hash_rows
from undercount.linkage.blocking import Keys, Rule
from undercount.linkage.blocks import Blocked, Blocks
from undercount.linkage.interface import LinkTask
from undercount.linkage.model import layout_of
from undercount.linkage.table import Field, Table
from undercount.linkage.vocabulary import Vocabulary
from undercount.sqlfiles import read_sql
from undercount.store import connect
from undercount.threads import on_threads, thread_count

RECORDS_PER_PARTITION = 60_000
MIN_MEMORY_BYTES = 64 * 10**6


@dataclass(frozen=True)
class Partition:
    """A random share of the blocks, and the memory that joining them may take."""

    path: Path
    memory_limit: str | None

    def pairs(self) -> tuple[Ints, Ints, Ints]:
        """Each pair of records in one block, and the block's rule."""
        spill = self.path.with_suffix(".spill")
        # DuckDB reads a path as a pattern, and a folder's name may hold brackets.
        parameters = {"blocks": glob.escape(str(self.path))}
        with connect(spill=spill, memory_limit=self.memory_limit, threads=1) as database:
            found = database.execute(read_sql("linkage/candidate_pairs"), parameters).fetchnumpy()
        return np.asarray(found["left"]), np.asarray(found["right"]), np.asarray(found["rule"])


def write_partitions(task: LinkTask, blocks: Sequence[Blocks], fresh: Flags) -> list[Partition]:
    """Deal the blocks that hold a fresh record into partitions."""
    count = -(-int(fresh.sum()) // RECORDS_PER_PARTITION)
    if not count or not blocks:
        return []

    def deal(rule: int) -> dict[tuple[int], pl.DataFrame]:
        own = blocks[rule] if fresh.all() else blocks[rule].having(fresh[blocks[rule].records])
        firsts = own.records[own.starts]
        # Dealt by their first record, a person's blocks mostly stay together across the rules.
        parts = (hash_rows([firsts]) % np.uint64(count)).astype(np.int32)
        numbers = own.numbers
        rows = pl.DataFrame(
            {
                "block": numbers.astype(np.int64) << 8 | rule,
                "record": own.records,
                "fresh": fresh[own.records],
                "part": parts[numbers],
            }
        ).with_columns(rule=pl.lit(rule, pl.UInt8))
        return rows.partition_by("part", as_dict=True, include_key=False)

    dealt = on_threads(task.study, deal, range(len(blocks)))
    folder = task.scratch.absolute() / "blocks"
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    memory = task.study.compute.memory_bytes
    limit = f"{max(memory // thread_count(task.study), MIN_MEMORY_BYTES)}B" if memory else None

    def write(part: tuple[int]) -> Partition:
        path = folder / f"{part[0]}.parquet"
        rows = pl.concat([frames[part] for frames in dealt if part in frames])
        rows.write_parquet(path, compression="uncompressed", statistics=False)
        return Partition(path, limit)

    return on_threads(task.study, write, sorted({part for frames in dealt for part in frames}))


@dataclass(frozen=True)
class SharedTable:
    """Where a worker finds the table. `token` tells this run's files from an earlier run's."""

    folder: Path
    layout: tuple[tuple[str, ...], ...]
    rules: tuple[Rule, ...]
    token: bytes


def share(blocked: Blocked, folder: Path) -> SharedTable:
    """Write the table where workers can read it."""
    table = blocked.keys.table
    folder.mkdir(mode=0o700, exist_ok=True)
    codes = {str(i): field.codes for i, field in enumerate(table.fields)}
    frame = pl.DataFrame({"list": table.lists, "applied": blocked.applied, **codes})
    frame.write_parquet(folder / "records.parquet", compression="lz4")
    for i, field in enumerate(table.fields):
        field.vocabulary.values.to_frame("value").write_parquet(folder / f"values-{i}.parquet")
    layout = tuple(map(tuple, layout_of(table)))
    return SharedTable(folder.absolute(), layout, tuple(blocked.keys.rules), os.urandom(16))


@lru_cache(maxsize=1)
def load(shared: SharedTable) -> Blocked:
    """Read the table, once for all the partitions that a worker is given."""
    frame = pl.read_parquet(shared.folder / "records.parquet", glob=False)
    fields = []
    for i, (name, kind, comparison) in enumerate(shared.layout[1:]):
        values = pl.read_parquet(shared.folder / f"values-{i}.parquet", glob=False).to_series()
        fields.append(
            Field(
                name=name,
                source=name,
                kind=kind,
                comparison=comparison,
                codes=frame[str(i)].to_numpy(),
                vocabulary=Vocabulary(values),
            )
        )
    table = Table(list_names=shared.layout[0], lists=frame["list"].to_numpy(), fields=tuple(fields))
    return Blocked(Keys(table, shared.rules), frame["applied"].to_numpy())
