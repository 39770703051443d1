"""Proposing and scoring pairs, in partitions that any process can run from Parquet files."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import Self

import numpy as np
import polars as pl

from undercount.linkage.arrays import Flags, Floats, Hashes, Ints, logit, pair_keys
from undercount.linkage.blocking import Keys, Rule
from undercount.linkage.comparing import compare
from undercount.linkage.encoding import Field, Table
from undercount.linkage.interface import LinkTask
from undercount.linkage.model import Weights, layout_of, list_pair_of
from undercount.linkage.vocabulary import Vocabulary
from undercount.parallel import in_process
from undercount.sqlfiles import read_sql
from undercount.store import connect

RECORDS_PER_PARTITION = 60_000
KEPT = logit(0.001)


@dataclass(frozen=True, eq=False)
class Pairs:
    """Scored pairs of records, with their natural log odds of being one person."""

    left: Ints
    right: Ints
    log_odds: Floats
    by_exact_rule: Flags

    def __len__(self) -> int:
        return len(self.left)

    def __getitem__(self, which: Flags | Ints) -> Self:
        return type(self)(*(column[which] for column in vars(self).values()))

    @classmethod
    def gather(cls, parts: Sequence[Self]) -> Self:
        """All the parts' pairs, in an order that does not depend on how they were split."""
        none = cls(*(np.zeros(0, kind) for kind in (np.int32, np.int32, np.float32, bool)))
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
    files: list[list[str]] = [[] for _ in range(count)]
    for bit in range(len(blocked.keys.rules) if count else 0):
        records = np.flatnonzero(blocked.applied & np.uint64(1 << bit)).astype(np.int32)
        keys = blocked.keys.of(bit, records)
        useful = _may_pair(keys, fresh[records])
        records, keys = records[useful], keys[useful]
        rows = pl.DataFrame({"key": keys, "record": records, "fresh": fresh[records]})
        rows = rows.with_columns(rule=pl.lit(bit, pl.UInt8), part=pl.col("key") % count)
        for (part,), frame in rows.partition_by("part", as_dict=True, include_key=False).items():
            path = folder / f"{part}-{bit}.parquet"
            frame.write_parquet(path, compression="uncompressed", statistics=False)
            files[part].append(str(path))
    memory = task.study.compute.memory_bytes
    limit = f"{max(memory // _threads(task), 64 * 10**6)}B" if memory else None
    return [
        Partition(files=tuple(names), spill=folder / f"spill-{part}", memory_limit=limit)
        for part, names in enumerate(files)
        if names
    ]


def _may_pair(keys: Hashes, fresh: Flags) -> Flags:
    """Rule out most records that are alone in their block, or have only old company."""
    bits = max(len(keys), 1).bit_length() + 1
    buckets = (keys >> np.uint64(64 - bits)).astype(np.int64)
    wanted = np.zeros(1 << bits, bool)
    wanted[buckets[fresh]] = True
    useful = np.flatnonzero(wanted[buckets])
    shared = np.zeros(len(keys), bool)
    shared[useful] = np.bincount(buckets[useful])[buckets[useful]] > 1
    return shared


def propose(blocked: Blocked, partition: Partition) -> tuple[Ints, Ints, Flags]:
    """A partition's pairs, and whether an exact rule proposed each.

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
        with ThreadPoolExecutor(_threads(task)) as pool:
            return list(pool.map(partial(_score, blocked, weights), partitions))
    shared = _share(blocked, task.scratch / "table")
    return task.mapper(partial(_score_shared, shared, weights), partitions)


def _score(blocked: Blocked, weights: Weights, partition: Partition) -> Pairs:
    table = blocked.keys.table
    left, right, exact = propose(blocked, partition)
    log_odds = weights.log_odds(compare(table, left, right), list_pair_of(table, left, right))
    return Pairs(left, right, log_odds, exact)[log_odds >= KEPT]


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


def _threads(task: LinkTask) -> int:
    return task.study.compute.threads or min(pl.thread_pool_size(), 8)
