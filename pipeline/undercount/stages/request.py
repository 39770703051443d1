"""What a caller asks of a run."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from undercount.results import StageName
from undercount.study import Study


@dataclass(frozen=True)
class RunRequest:
    """One run of one study.

    Attributes:
        study: The study file.
        workspace: Its workspace, if not the one beside the file.
        trigger: What started the run.
        rerun: Compute and publish even if nothing changed.
        version: Compute this version again from what is stored, and compare. Publishes nothing.
        from_stage: The first stage that a rerun computes; the earlier ones are reused.
        accept_changes: Pass the gates.
        settings: Settings to use in place of the file's, which then need not exist.
        frames: Lists given as polars or pandas frames, in place of their files.
    """

    study: Path
    workspace: Path | None = None
    trigger: Literal["manual", "schedule", "rerun"] = "manual"
    rerun: bool = False
    version: int | None = None
    from_stage: StageName | None = None
    accept_changes: bool = False
    settings: Study | None = None
    frames: Mapping[str, object] = field(default_factory=dict, repr=False)

    @property
    def is_rerun(self) -> bool:
        return self.rerun or self.version is not None or self.from_stage is not None

    @property
    def recorded_trigger(self) -> str:
        return "rerun" if self.is_rerun else self.trigger
