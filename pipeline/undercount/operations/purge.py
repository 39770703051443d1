"""Removing identifiers from a workspace for good. The published results stay."""

import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta

import polars as pl

from undercount import ingest
from undercount.errors import InputError
from undercount.stages.deliveries import load_extract
from undercount.store import Workspace, erasure, open_warehouse
from undercount.store.connection import Connection, now, transaction
from undercount.store.extracts import bar_records, keep_rows, study_extracts
from undercount.store.results import existing_warehouse
from undercount.store.warehouse import rewrite_warehouse
from undercount.study import parse_study
from undercount.study.section import suggestion

RecordKey = tuple[str, str]  # a list's name and a record id


@dataclass(frozen=True)
class Purged:
    """How many stored extracts lost how many rows."""

    extracts: int
    rows: int


def purge_older(workspace: Workspace, study: str, days: int) -> Purged:
    """Remove every extract first stored at least `days` days ago, and all made from it."""
    with existing_warehouse(workspace):
        with open_warehouse(workspace) as connection, transaction(connection):
            extracts = study_extracts(connection, study).values()
            # A file read again under other settings or another release is no younger for it.
            old = {
                (each.list, each.sha256)
                for each in extracts
                if timedelta(days=min(days, timedelta.max.days)) <= now() - each.stored_at
            }
            due = [each for each in extracts if (each.list, each.sha256) in old and not each.purged]
            rows = erasure.erase_extracts(connection, study, due) if due else 0
        _shred(workspace, study)
    return Purged(len(due), rows)


def purge_records(
    workspace: Workspace, study: str, records: Sequence[RecordKey], *, linked: bool = False
) -> Purged:
    """Remove these records from every stored extract, and keep them out of later ones.

    With `linked`, the records that any version linked to them go too.
    """
    with existing_warehouse(workspace):
        with open_warehouse(workspace) as connection, transaction(connection):
            known = sorted({each.list for each in study_extracts(connection, study).values()})
            for name, _ in records:
                if name not in known:
                    raise InputError(f"The study has no list {name!r}. {suggestion(name, known)}")
            wanted = set(records)
            if linked:
                wanted |= erasure.linked_records(connection, study, records)
            purged, found = _remove_rows(connection, study, wanted)
            for position, record in enumerate(records, start=1):
                if record not in found and not erasure.was_purged(connection, study, *record):
                    raise InputError(
                        f"No stored extract of list {record[0]} has the id given as record "
                        f"{position}, so nothing was purged. Spell it as `record_links` does."
                    )
            for name in {name for name, _ in wanted}:
                ids = sorted(record for each, record in wanted if each == name)
                bar_records(connection, study, name, ids)
                erasure.erase_records(connection, study, name, ids)
        _shred(workspace, study)
    return purged


def _remove_rows(
    connection: Connection, study: str, wanted: set[RecordKey]
) -> tuple[Purged, set[RecordKey]]:
    extracts, rows, found = 0, 0, set()
    for each in study_extracts(connection, study).values():
        own = [record for name, record in wanted if name == each.list]
        if each.purged or not own:
            continue
        extract = load_extract(connection, each)
        ids = ingest.record_ids(parse_study(each.settings, each.file), extract)
        hit: pl.Series = ids.is_in(own).fill_null(False)
        if removed := int(hit.sum()):
            keep_rows(connection, each.id, extract.rows.filter(~hit), removed)
            extracts, rows = extracts + 1, rows + removed
            found |= {(each.list, record) for record in ids.filter(hit)}
    return Purged(extracts, rows), found


def _shred(workspace: Workspace, study: str) -> None:
    """Done even if no row went, so that repeating a purge that was cut short finishes it."""
    shutil.rmtree(workspace.cache(study), ignore_errors=True)
    rewrite_warehouse(workspace)
