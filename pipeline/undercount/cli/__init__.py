"""The `undercount` command."""

from undercount.cli.app import main

__all__ = ["main"]
