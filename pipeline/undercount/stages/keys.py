"""The hashes by which unchanged work is recognised."""

import hashlib
import json
from functools import cache
from pathlib import Path
from typing import Any

from undercount import sqlfiles
from undercount._version import __version__
from undercount.study import Study


def digest(*parts: object) -> str:
    """A hash of values that JSON can hold. Order counts, as that of the lists does."""
    return hashlib.sha256(json.dumps(parts, default=str).encode()).hexdigest()


def file_sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@cache
def code_version() -> str:
    """The release, and a hash of the source, which tells apart the commits between releases."""
    package = Path(__file__).resolve().parents[1]
    source = hashlib.sha256()
    for folder, pattern in ((package, "*.py"), (sqlfiles.FOLDER, "*.sql")):
        for path in sorted(folder.rglob(pattern)):
            source.update(path.read_bytes())
    return f"{__version__}+{source.hexdigest()[:12]}"


def published_settings(study: Study) -> dict[str, Any]:
    """The settings kept with a version. Those left out change no number, and may be secret."""
    return study.model_dump(mode="json", exclude={"compute", "notify"})


def deciding_settings(study: Study) -> dict[str, Any]:
    """The settings that can change a number. A file counts by its content, not by its path."""
    settings = published_settings(study)
    del settings["gates"], settings["study"]["schedule"]
    del settings["estimation"]["denominators"]
    for each in settings["lists"].values():
        del each["path"]
    return settings


def reading_settings(study: Study, list_name: str) -> list[object]:
    """The settings that decide how one list's files become records."""
    settings = deciding_settings(study)
    published = sorted({*study.study.stratifiers, *study.estimation.covariates})
    dates = [study.study.needs_dates, study.study.timezone]
    return [settings["lists"][list_name], settings["fields"], study.extras, published, dates]
