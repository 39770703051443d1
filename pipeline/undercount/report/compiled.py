"""Keeping the compiled templates between runs, as compiling them is most of a report's time."""

import hashlib
from contextlib import suppress
from pathlib import Path

from jinja2 import FileSystemBytecodeCache
from jinja2.bccache import Bucket


class _ForgivingCache(FileSystemBytecodeCache):
    """A damaged file, or a folder that cannot be written, costs time, and never a report."""

    def load_bytecode(self, bucket: Bucket) -> None:
        try:
            super().load_bytecode(bucket)
        except Exception:
            bucket.reset()

    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            super().dump_bytecode(bucket)


def template_cache(settings: Path) -> FileSystemBytecodeCache:
    """A cache beside Python's own for the module `settings`, which sets up the templates.

    Jinja notices a change to a template, but not to those settings, so they name the files.
    """
    key = hashlib.sha256(settings.read_bytes()).hexdigest()[:12]
    return _ForgivingCache(str(settings.with_name("__pycache__")), f"template-{key}-%s.cache")
