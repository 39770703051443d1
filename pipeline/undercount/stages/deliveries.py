"""Getting extracts into the warehouse, and out of it again."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import polars as pl

from undercount import columns, ingest
from undercount.errors import InputError, suggestion
from undercount.ingest import Extract, ExtractFile
from undercount.stages.keys import code_version, digest
from undercount.stages.request import RunRequest
from undercount.stages.settings import reading_settings, stored_settings
from undercount.store import bars
from undercount.store import extracts as stored
from undercount.store.connection import Connection, transaction
from undercount.study import Study
from undercount.threads import in_turn

Delivery = ExtractFile | Extract


@dataclass(frozen=True, eq=False)
class Extracts:
    """A run's extracts in the warehouse. `at_hand` saves reading back those just stored."""

    described: list[stored.StoredExtract]
    at_hand: dict[int, Extract]

    @classmethod
    def of_version(cls, connection: Connection, study: str, numbers: Sequence[int]) -> Self:
        known = stored.study_extracts(connection, study)
        described = [known[number] for number in numbers]
        if gone := [each.file for each in described if each.purged]:
            raise InputError(
                f"The stored copy of {gone[0]} was purged, so this version's records are gone. "
                "Use `undercount rerun` without --version or --from to compute from the files."
            )
        return cls(described, {})

    def take(self, connection: Connection) -> list[Extract]:
        """The extracts with their rows, which are no longer held here."""
        return [
            self.at_hand.pop(each.id) if each.id in self.at_hand else load_extract(connection, each)
            for each in self.described
        ]


def load_extract(connection: Connection, extract: stored.StoredExtract) -> Extract:
    """A stored extract as ingest read it, less any purged rows."""
    rows = stored.extract_rows(connection, extract)
    return Extract(extract.list, extract.file, extract.sha256, rows, extract.notes)


def find_deliveries(study: Study, request: RunRequest) -> list[Delivery]:
    """Every list's files, hashed but not read, or its frame."""
    for name in request.frames:
        if name not in study.lists:
            hint = suggestion(name, list(study.lists))
            raise InputError(f"The study has no list {name!r} for that frame. {hint}")
    lists = {
        name: settings.model_copy(update={"path": None}) if name in request.frames else settings
        for name, settings in study.lists.items()
    }
    files = ingest.find_extracts(study.model_copy(update={"lists": lists}), request.study.parent)
    deliveries: list[Delivery] = []
    for name, settings in lists.items():
        if name in request.frames:
            deliveries.append(ingest.extract_from_frame(study, name, request.frames[name]))
        elif settings.path is None:
            raise InputError(f"{request.study}: lists.{name}.path is required. Name its extracts.")
        else:
            deliveries.extend(file for file in files if file.list == name)
    return deliveries


def store_deliveries(
    connection: Connection, study: Study, deliveries: Sequence[Delivery]
) -> Extracts:
    """Read and store the deliveries that the warehouse does not hold yet."""
    keys = [
        digest(
            study.name, each.list, each.sha256, reading_settings(study, each.list), code_version()
        )
        for each in deliveries
    ]
    numbers = {key: stored.find_extract(connection, key) for key in keys}
    new = {key: each for key, each in zip(keys, deliveries, strict=True) if numbers[key] is None}
    at_hand = {}
    for key, whole in zip(new, in_turn(study, partial(_read, study), new.values()), strict=True):
        kept = _without_barred(connection, study, whole)
        with transaction(connection):
            numbers[key] = number = stored.put_extract(
                connection,
                study.name,
                key,
                kept.rows,
                list_name=kept.list,
                file=kept.name,
                sha256=kept.sha256,
                notes=kept.notes,
                settings=stored_settings(study),
                rows_purged=len(whole.rows) - len(kept.rows),
            )
        at_hand[number] = kept
    extracts = Extracts.of_version(connection, study.name, [*filter(None, map(numbers.get, keys))])
    return replace(extracts, at_hand=at_hand)


def _read(study: Study, delivery: Delivery) -> Extract:
    return delivery if isinstance(delivery, Extract) else ingest.read_extract(study, delivery)


def id_marks(ids: pl.Series) -> tuple[pl.Series, pl.Series]:
    """The two forms in which an id can be barred: as it is spelt, and in any spelling."""
    return "=" + ingest.delivered_ids(ids), "~" + ingest.id_keys(ids)


def _without_barred(connection: Connection, study: Study, extract: Extract) -> Extract:
    """The extract less the rows of records that were purged."""
    barred = extract.rows[columns.ROW].is_in(
        bars.barred_rows(connection, study.name, extract.sha256)
    )
    if extract.list in bars.barred_counts(connection, study.name):
        for marks in id_marks(ingest.record_ids(study, extract)):
            barred |= bars.is_barred(connection, study.name, extract.list, marks)
    return replace(extract, rows=extract.rows.filter(~barred)) if barred.any() else extract
