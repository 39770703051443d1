"""Keeping the compiled templates between runs, as compiling them is most of a report's time."""

import hashlib
from contextlib import suppress
from pathlib import Path

from jinja2 import FileSystemBytecodeCache
from jinja2.bccache import Bucket


class _ForgivingCache(FileSystemBytecodeCache):
    """A damaged file or a full disk costs time, and never a report."""

    def load_bytecode(self, bucket: Bucket) -> None:
        try:
            super().load_bytecode(bucket)
        except Exception:
            bucket.reset()

    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            super().dump_bytecode(bucket)


def template_cache(settings: Path) -> FileSystemBytecodeCache | None:
    """Jinja's cache in the user's own temporary folder, if there is a safe one.

    Jinja notices a change to a template, but not to the `settings` file that it is compiled with.
    """
    key = hashlib.sha256(settings.read_bytes()).hexdigest()[:12]
    try:
        return _ForgivingCache(pattern=f"undercount-{key}-%s.cache")
    except (OSError, RuntimeError):
        return None
