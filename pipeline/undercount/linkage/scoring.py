"""Blocking, training and scoring, in that order, with the reuse of earlier scores."""

import numpy as np

from undercount.linkage import candidates
from undercount.linkage.arrays import pair_keys
from undercount.linkage.blocking import derive_rules
from undercount.linkage.cache import PairCache
from undercount.linkage.candidates import Blocked, Pairs, Partition
from undercount.linkage.encoding import Table
from undercount.linkage.interface import LinkTask
from undercount.linkage.model import Model
from undercount.linkage.training import train


def score_pairs(task: LinkTask, table: Table) -> tuple[Model, Pairs]:
    """The model, pinned or trained, and every proposed pair that has a chance of being a match."""
    model = Model.from_json(task.model, table) if task.model is not None else None
    rules = model.rules if model else derive_rules(table, task.study.linkage.blocking)
    blocked = Blocked.of(table, rules)
    cache = PairCache.of(task.cache, blocked) if task.cache else None
    fresh, known = cache.read(model) if cache and model else (np.ones(len(table), bool), [])
    partitions = candidates.write_partitions(task, blocked, fresh)
    model = model or _train(task, blocked, partitions)
    pairs = Pairs.gather(known + candidates.score(task, blocked, model.weights, partitions))
    if cache:
        cache.write(model, pairs)
    return model, pairs


def _train(task: LinkTask, blocked: Blocked, partitions: list[Partition]) -> Model:
    """Train on the first partition, which is a random sample of the blocks."""
    none = np.zeros(0, np.int32)
    sample = candidates.propose(blocked, partitions[0]) if partitions else (none, none, none > 0)
    # The order in which a join returns its rows must not matter.
    order = np.argsort(pair_keys(*sample[:2]))
    proposals = (sample[0][order], sample[1][order], sample[2][order])
    trained = train(task.study, blocked.keys, proposals, len(partitions))
    # Scoring with the stored form makes this run the same as a later one that pins it.
    return Model.from_json(trained.to_json(), blocked.keys.table)
