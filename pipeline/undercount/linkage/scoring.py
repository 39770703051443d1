"""Blocking, training and scoring, in that order, with the reuse of earlier scores."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from undercount.linkage.blocking import Keys, Rule, derive_rules
from undercount.linkage.blocks import Blocked, make_blocks
from undercount.linkage.cache import PairCache
from undercount.linkage.candidates import Candidates, Pairs, propose
from undercount.linkage.interface import LinkTask
from undercount.linkage.model import Model, Weights
from undercount.linkage.partitions import Partition, SharedTable, load, share, write_partitions
from undercount.linkage.table import Table
from undercount.linkage.training import train
from undercount.parallel import in_process
from undercount.threads import on_threads, thread_count


def score_pairs(task: LinkTask, table: Table) -> tuple[Model, Pairs]:
    """The model, pinned or trained, and every proposed pair that has a chance of being a match."""
    model = Model.from_json(task.model, task.study, table) if task.model is not None else None
    rules = model.rules if model else derive_rules(table, task.study.linkage.blocking)
    if model is None and task.study.linkage.blocking:
        model = _train_apart(task, table, rules)
    blocked, blocks = make_blocks(task.study, Keys(table, rules))
    cache = PairCache.of(task.cache, blocked) if task.cache else None
    fresh, scored = cache.read(model) if cache and model else (np.ones(len(table), bool), [])
    partitions = write_partitions(task, blocks, fresh)
    del blocks
    if model is None:
        model, compared = _train(task, blocked, partitions, rules)
        scored = on_threads(task.study, partial(Candidates.scored, weights=model.weights), compared)
        partitions = partitions[len(compared) :]
    pairs = Pairs.gather(scored + _score_all(task, blocked, model.weights, partitions))
    if cache:
        cache.write(model, pairs)
    return model, pairs


def _train_apart(task: LinkTask, table: Table, stated: tuple[Rule, ...]) -> Model:
    """Train on the derived rules: the pairs that stated ones find cannot show what they lose."""
    blocked, blocks = make_blocks(task.study, Keys(table, derive_rules(table)))
    partitions = write_partitions(task, blocks, np.ones(len(table), bool))
    return _train(task, blocked, partitions, stated)[0]


def _train(
    task: LinkTask, blocked: Blocked, partitions: list[Partition], rules: tuple[Rule, ...]
) -> tuple[Model, list[Candidates]]:
    """Train on the first partition. Returns it compared, with those that a spare core got to."""
    compared = [propose(blocked, partitions[0] if partitions else None)]
    spare = task.mapper is in_process and thread_count(task.study) > 1
    with ThreadPoolExecutor(1) as pool:
        training = pool.submit(train, task.study, blocked.keys, compared[0], len(partitions), rules)
        while spare and not training.done() and len(compared) < len(partitions):
            compared.append(propose(blocked, partitions[len(compared)]))
    # Scoring with the stored form makes this run the same as a later one that pins it.
    stored = training.result().to_json()
    return Model.from_json(stored, task.study, blocked.keys.table), compared


def _score_all(
    task: LinkTask, blocked: Blocked, weights: Weights, partitions: list[Partition]
) -> list[Pairs]:
    if task.mapper is in_process or not partitions:
        return on_threads(task.study, partial(_score, blocked, weights), partitions)
    shared = share(blocked, task.scratch / "table")
    return task.mapper(partial(_score_shared, shared, weights), partitions)


def _score(blocked: Blocked, weights: Weights, partition: Partition) -> Pairs:
    return propose(blocked, partition).scored(weights)


def _score_shared(shared: SharedTable, weights: Weights, partition: Partition) -> Pairs:
    return _score(load(shared), weights, partition)
