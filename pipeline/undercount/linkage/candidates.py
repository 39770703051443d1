"""Proposing and scoring pairs, in partitions that any process can run from Parquet files."""

import glob
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import Self

import numpy as np
import polars as pl

from undercount.linkage.arrays import Flags, Floats, Hashes, Ints, bucket_numbers, logit, pair_keys
from undercount.linkage.blocking import Keys, Rule
from undercount.linkage.comparing import compare
from undercount.linkage.encoding import Field, Table
from undercount.linkage.interface import LinkTask
from undercount.linkage.model import Weights, layout_of, list_pair_of
from undercount.linkage.threads import on_threads, thread_count
from undercount.linkage.vocabulary import Vocabulary
from undercount.parallel import in_process
from undercount.sqlfiles import read_sql
from undercount.store import connect

RECORDS_PER_PARTITION = 60_000
MIN_MEMORY_BYTES = 64 * 10**6
KEPT = logit(0.001)

Proposals = tuple[Ints, Ints, Flags]  # Two records, and whether an exact rule proposed them.


@dataclass(frozen=True, eq=False)
class Pairs:
    """Scored pairs of records, with their natural log odds of being one person."""

    left: Ints
    right: Ints
    log_odds: Floats

    def __len__(self) -> int:
        return len(self.left)

    def __getitem__(self, which: Flags | Ints) -> Self:
        return type(self)(*(column[which] for column in vars(self).values()))

    @classmethod
    def gather(cls, parts: Sequence[Self]) -> Self:
        """All the parts' pairs, in an order that does not depend on how they were split."""
        none = cls(*(np.zeros(0, kind) for kind in (np.int32, np.int32, np.float32)))
        columns = zip(*(vars(part).values() for part in (none, *parts)), strict=True)
        pairs = cls(*map(np.concatenate, columns))
        return pairs[np.argsort(pair_keys(pairs.left, pairs.right))]


@dataclass(frozen=True, eq=False)
class Blocked:
    """A table with, for each record, one bit for each rule that applies to it."""

    keys: Keys
    applied: Hashes

    @classmethod
    def of(cls, table: Table, rules: Sequence[Rule]) -> Self:
        keys = Keys(table, rules)
        return cls(keys, keys.applied_rules())


@dataclass(frozen=True, kw_only=True)
class Partition:
    """Some of the blocks, in Parquet files, and the resources for joining them."""

    files: tuple[str, ...]
    spill: Path
    memory_limit: str | None


def write_partitions(task: LinkTask, blocked: Blocked, fresh: Flags) -> list[Partition]:
    """Deal the blocks that hold a fresh record and another record into partitions."""
    folder = task.scratch / "blocks"
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    count = -(-int(fresh.sum()) // RECORDS_PER_PARTITION)

    def write(bit: int) -> dict[int, str]:
        records = np.flatnonzero(blocked.applied & np.uint64(1 << bit) > 0).astype(np.int32)
        keys = blocked.keys.of(bit, records)
        useful = _may_pair(keys, fresh[records])
        records, keys = records[useful], keys[useful]
        rows = pl.DataFrame({"key": keys, "record": records, "fresh": fresh[records]})
        rows = rows.with_columns(rule=pl.lit(bit, pl.UInt8), part=pl.col("key") % count)
        files = {}
        for (part,), frame in rows.partition_by("part", as_dict=True, include_key=False).items():
            files[part] = f"{part}-{bit}.parquet"
            frame.write_parquet(folder / files[part], compression="uncompressed", statistics=False)
        return files

    written = on_threads(task.study, write, range(len(blocked.keys.rules) if count else 0))
    memory = task.study.compute.memory_bytes
    share = max(memory // thread_count(task.study), MIN_MEMORY_BYTES) if memory else None
    partitions = (
        Partition(
            files=tuple(_literal(folder / files[part]) for files in written if part in files),
            spill=folder / f"spill-{part}",
            memory_limit=f"{share}B" if share else None,
        )
        for part in range(count)
    )
    return [partition for partition in partitions if partition.files]


def _literal(path: Path) -> str:
    """DuckDB reads a path as a pattern, and a folder's name may hold brackets."""
    return glob.escape(str(path.absolute()))


def _may_pair(keys: Hashes, fresh: Flags) -> Ints:
    """The records left after ruling out most that have no company, or only old company."""
    buckets, size = bucket_numbers(keys)
    if not fresh.all():
        wanted = np.zeros(size, bool)
        wanted[buckets[fresh]] = True
        near = np.flatnonzero(wanted[buckets])
        return near[_may_pair(keys[near], np.ones(len(near), bool))]
    return np.flatnonzero(np.bincount(buckets)[buckets] > 1)


def propose(blocked: Blocked, partition: Partition) -> Proposals:
    """A partition's pairs.

    A pair that several rules propose belongs to the first of them, so that it is scored once.
    """
    with connect(spill=partition.spill, memory_limit=partition.memory_limit, threads=1) as database:
        query = read_sql("linkage/candidate_pairs")
        found = database.execute(query, {"blocks": list(partition.files)}).fetchnumpy()
    left, right, rule = (np.asarray(found[name]) for name in ("left", "right", "rule"))
    earlier = (np.uint64(1) << rule.astype(np.uint64)) - np.uint64(1)
    own = blocked.keys.agreeing_rules(left, right) & blocked.applied[left] & earlier == 0
    exact = np.array([rule.exact for rule in blocked.keys.rules], bool)
    return left[own], right[own], exact[rule[own]]


def score(
    task: LinkTask, blocked: Blocked, weights: Weights, partitions: Sequence[Partition]
) -> list[Pairs]:
    """Score every partition, on threads or through the task's mapper."""
    if task.mapper is in_process or len(partitions) < 2:
        return on_threads(task.study, partial(_score, blocked, weights), partitions)
    shared = _share(blocked, task.scratch / "table")
    return task.mapper(partial(_score_shared, shared, weights), partitions)


def _score(blocked: Blocked, weights: Weights, partition: Partition) -> Pairs:
    table = blocked.keys.table
    left, right, _ = propose(blocked, partition)
    log_odds = weights.log_odds(compare(table, left, right), list_pair_of(table, left, right))
    return Pairs(left, right, log_odds)[log_odds >= KEPT]


@dataclass(frozen=True)
class _Shared:
    """Where a worker finds the table. `token` tells this run's files from an earlier run's."""

    folder: Path
    layout: tuple[tuple[str, ...], ...]
    rules: tuple[Rule, ...]
    token: bytes


def _share(blocked: Blocked, folder: Path) -> _Shared:
    table = blocked.keys.table
    folder.mkdir(mode=0o700, exist_ok=True)
    codes = {str(i): field.codes for i, field in enumerate(table.fields)}
    frame = pl.DataFrame({"list": table.lists, "applied": blocked.applied, **codes})
    frame.write_parquet(folder / "records.parquet", compression="lz4")
    for i, field in enumerate(table.fields):
        field.vocabulary.values.to_frame("value").write_parquet(folder / f"values-{i}.parquet")
    layout = tuple(map(tuple, layout_of(table)))
    return _Shared(folder, layout, tuple(blocked.keys.rules), os.urandom(16))


@lru_cache(maxsize=1)
def _load(shared: _Shared) -> Blocked:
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


def _score_shared(shared: _Shared, weights: Weights, partition: Partition) -> Pairs:
    return _score(_load(shared), weights, partition)
