"""The hashes by which unchanged work is recognised."""

import hashlib
import json
from functools import cache
from pathlib import Path

from undercount import sqlfiles
from undercount._version import __version__


def digest(*parts: object) -> str:
    """A hash of values that JSON can hold. Order counts, as that of the lists does."""
    return hashlib.sha256(json.dumps(parts, default=str).encode()).hexdigest()


@cache
def code_version() -> str:
    """The release, and a hash of the source, which tells apart the commits between releases."""
    package = Path(__file__).resolve().parents[1]
    source = hashlib.sha256()
    for folder, pattern in ((package, "*.py"), (sqlfiles.FOLDER, "*.sql")):
        for path in sorted(folder.rglob(pattern)):
            source.update(path.read_bytes())
    return f"{__version__}+{source.hexdigest()[:12]}"
