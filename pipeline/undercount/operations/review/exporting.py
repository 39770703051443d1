"""Writing a sample of pairs to review."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import numpy as np
import polars as pl

from undercount import columns
from undercount.errors import InputError
from undercount.linkage.review import PAIR_KEY, sampling, sheet
from undercount.linkage.review import verdicts as answers
from undercount.linkage.review.verdicts import Pair
from undercount.operations.place import output_file
from undercount.operations.review.stored import (
    Linked,
    latest_linked,
    located,
    reviewing,
    verdicts_by_pair,
)
from undercount.store import Workspace, reviews
from undercount.store.workspace import file_stem


@dataclass(frozen=True)
class Exported:
    """A sheet of `pairs` pairs, drawn from the `among` without a verdict in a version."""

    path: Path
    version: int
    pairs: int
    among: int


def export_sample(
    workspace: Workspace, study: str, *, size: int = 300, output: Path | None = None
) -> Exported:
    """Write a sample of the pairs without a verdict, as .xlsx or .csv, for its owner alone."""
    if output and output.suffix.lower() not in (".xlsx", ".csv"):
        raise InputError(f"{output}: a review sheet's name must end in .xlsx or .csv.")
    with reviewing(workspace) as connection:
        linked = latest_linked(connection, study)
        path = output or _unused_path(study, linked.version)
        if os.path.lexists(path):
            raise InputError(f"{path} exists, and may hold verdicts. Name another file.")
        candidates = _unreviewed(linked, verdicts_by_pair(connection, study))
        if candidates.is_empty():
            raise InputError(
                f"Version {linked.version} has no pair left to review: no two records without a "
                "verdict resemble each other."
            )
        drawn = len(reviews.sampled_pairs(connection, study))
        rng = np.random.default_rng([linked.study.study.seed, linked.version, drawn])
        sample = _keyed(sampling.draw_sample(candidates, size, rng), linked.records)
        table = sheet.side_by_side(linked.study, linked.records, sample)
        with output_file(path) as draft:
            draft.chmod(0o600)
            if path.suffix.lower() == ".csv":
                draft.write_bytes(sheet.as_csv(table))
            else:
                draft.write_bytes(sheet.as_workbook(table, len(linked.study.fields)))
            noted = sample.select(*PAIR_KEY, weight="sampling_weight")
            reviews.add_sample(connection, study, linked.version, noted)
    return Exported(path, linked.version, len(sample), len(candidates))


def _unused_path(study: str, version: int) -> Path:
    """In the working folder, so that a purge leaves no identifier in the workspace."""
    paths = (Path(f"{file_stem(study)}-v{version}-review-{number}.xlsx") for number in count(1))
    return next(path for path in paths if not os.path.lexists(path))


def _unreviewed(linked: Linked, standing: Mapping[Pair, bool]) -> pl.DataFrame:
    """The scored pairs without a verdict, as `left`, `right` and `probability`."""
    ends = {"left": pl.min_horizontal("left", "right"), "right": pl.max_horizontal("left", "right")}
    reviewed = located(answers.frame_of(standing), linked.records).select(**ends)
    pairs = linked.pairs.select("probability", **ends)
    return pairs.join(reviewed, on=["left", "right"], how="anti", maintain_order="left")


def _keyed(sample: pl.DataFrame, records: pl.DataFrame) -> pl.DataFrame:
    """The sample with the columns of `PAIR_KEY`, each pair turned so that its keys are in order."""
    keys = records.select(columns.LIST, columns.RECORD_ID)
    firsts, seconds = keys[sample["left"]].rows(), keys[sample["right"]].rows()
    turned = pl.lit(pl.Series([a > b for a, b in zip(firsts, seconds, strict=True)]))
    return sample.with_columns(
        *answers.frame_of(map(answers.ordered, firsts, seconds)),
        left=pl.when(turned).then("right").otherwise("left"),
        right=pl.when(turned).then("left").otherwise("right"),
    )
