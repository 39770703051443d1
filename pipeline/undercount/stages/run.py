"""One run's state, which the stages share."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any, get_args

import polars as pl

from undercount.bulk.coded import CodedFrame
from undercount.bulk.spilling import Spill, memory_is_short
from undercount.histories import Window, resolve_windows
from undercount.parallel import Mapper
from undercount.results import Outcome, Row, StageName
from undercount.stages.keys import code_version, digest
from undercount.stages.request import RunRequest
from undercount.store import Workspace
from undercount.store.connection import Connection, transaction
from undercount.store.frames import coded_from_frames, get_frames
from undercount.store.outputs import Output, find_output, put_output
from undercount.store.versions import Version
from undercount.store.warehouse import HeldWarehouse
from undercount.study import Study

log = logging.getLogger("undercount")
Frames = dict[str, pl.DataFrame]


@dataclass(frozen=True, eq=False)
class Computed:
    """A stage's results, ready to store.

    Attributes:
        summary: The small ones, for JSON. No value from a record belongs here.
        frames: The large ones.
        also: Writes whatever has a table of its own, given the output's number.
    """

    summary: Mapping[str, Any]
    frames: Frames = field(default_factory=dict)
    also: Callable[[Connection, int], None] | None = None


@dataclass(kw_only=True, eq=False)
class Run:
    """What is known so far. Only numbers and hashes need pass from one stage to the next.

    Attributes:
        study: The settings: the file's, or those of the version being computed again.
        number: The run's number on the record of runs.
        versions: The study's versions before this run.
        source: The version whose stored extracts stand in for the files, if any does.
        today: The day by which a window is complete.
        spill: What keeps the run within its memory limit, if it has one.
        inputs: The files read, as `versions.inputs` lists them.
        inputs_key: A hash of all that decides the numbers, but for the code.
        outcome: Set by the stage that settles it.
        version: The version that `outcome` speaks of.
    """

    request: RunRequest
    study: Study
    workspace: Workspace
    warehouse: HeldWarehouse
    mapper: Mapper
    number: int
    versions: list[Version]
    source: Version | None
    today: date
    verdict_batch: int
    spill: Spill | None
    extracts: list[int] = field(default_factory=list)
    inputs: list[Row] = field(default_factory=list)
    inputs_key: str = ""
    denominators: list[Row] = field(default_factory=list)
    outputs: dict[StageName, Output] = field(default_factory=dict)
    outcome: Outcome | None = None
    version: int | None = None
    _held: dict[StageName, Frames] = field(default_factory=dict)

    def must_compute(self, stage: StageName) -> bool:
        """Whether this is a rerun that may not reuse the stage."""
        order = get_args(StageName)
        first = self.request.from_stage or order[0]
        return self.request.is_rerun and order.index(stage) >= order.index(first)

    def produce(self, stage: StageName, inputs: object, compute: Callable[[], Computed]) -> None:
        """Give the stage an output: a stored one with the same inputs and code, or a new one."""
        key = digest(self.study.name, stage, inputs, code_version())
        if not self.must_compute(stage):
            with self.warehouse() as connection:
                found = find_output(connection, key)
            if found:
                log.info("Reused the stored %s stage", stage)
                self.outputs[stage] = found
                return
        computed = compute()
        with self.warehouse() as connection, transaction(connection):
            output = put_output(
                connection, self.study.name, stage, key, computed.summary, computed.frames
            )
            if computed.also:
                computed.also(connection, output.id)
        if memory_is_short():
            self.warehouse.close()
        self.outputs[stage], self._held[stage] = output, computed.frames

    def frames(self, stage: StageName) -> Frames:
        """An earlier stage's frames. Those just computed are not read back."""
        if stage not in self._held:
            with self.warehouse() as connection:
                self._held[stage] = get_frames(connection, self.outputs[stage].id)
        return self._held[stage]

    def records(self) -> CodedFrame:
        return coded_from_frames("records", self.frames("ingest"))

    def forget_frames(self) -> None:
        """Free the memory of the frames at hand."""
        self._held.clear()

    def windows(self, ingested: Output | None = None, today: date | None = None) -> list[Window]:
        """The windows of this run, or of other records or another day."""
        summary = (ingested or self.outputs["ingest"]).summary
        days = [date.fromisoformat(day) for day in summary["days"]]
        return resolve_windows(self.study.study, days, today or self.today)
