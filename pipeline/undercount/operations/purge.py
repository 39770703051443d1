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
            asked = [(name, _key(record)) for name, record in records]
            wanted = set(asked)
            if linked:
                companions = erasure.linked_records(
                    connection, study, _spellings(connection, study, wanted)
                )
                wanted |= {(name, _key(record)) for name, record in companions}
            purged, found = _remove_rows(connection, study, wanted)
            for position, record in enumerate(asked, start=1):
                if record not in found and not erasure.was_purged(connection, study, *record):
                    raise InputError(
                        f"No stored extract of list {record[0]} has the id given as record "
                        f"{position}, so nothing was purged. Spell it as `record_links` does."
                    )
            erasure.erase_records(connection, study, _spellings(connection, study, wanted))
            for name, keys in _by_list(wanted).items():
                bar_records(connection, study, name, keys)
        _shred(workspace, study)
    return purged


def _key(record_id: str) -> str:
    """Deliveries may spell an id differently, so ids are compared by their keys."""
    return str(ingest.id_keys(pl.Series([record_id.strip()])).item())


def _by_list(records: set[RecordKey]) -> dict[str, list[str]]:
    return {name: sorted(key for each, key in records if each == name) for name, _ in records}


def _spellings(connection: Connection, study: str, wanted: set[RecordKey]) -> list[RecordKey]:
    """These records under each id that a link or a review has for them."""
    found: list[RecordKey] = []
    for name, keys in _by_list(wanted).items():
        ids = erasure.known_ids(connection, study, name)
        found += [(name, record) for record in ids.filter(ingest.id_keys(ids).is_in(keys))]
    return found


def _remove_rows(
    connection: Connection, study: str, wanted: set[RecordKey]
) -> tuple[Purged, set[RecordKey]]:
    extracts, rows, found = 0, 0, set()
    keys = _by_list(wanted)
    for each in study_extracts(connection, study).values():
        if each.purged or each.list not in keys:
            continue
        extract = load_extract(connection, each)
        ids = ingest.id_keys(ingest.record_ids(parse_study(each.settings, each.file), extract))
        hit = ids.is_in(keys[each.list]).fill_null(False)
        if removed := int(hit.sum()):
            keep_rows(connection, each.id, extract.rows.filter(~hit), removed)
            extracts, rows = extracts + 1, rows + removed
            found |= {(each.list, key) for key in ids.filter(hit)}
    return Purged(extracts, rows), found


def _shred(workspace: Workspace, study: str) -> None:
    """Done even if no row went, so that repeating a purge that was cut short finishes it."""
    shutil.rmtree(workspace.cache(study), ignore_errors=True)
    rewrite_warehouse(workspace)
