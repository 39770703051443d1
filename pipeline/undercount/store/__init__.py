"""The workspace: the owner-only warehouse, and the results database made from it."""

from undercount.store.connection import connect
from undercount.store.warehouse import open_warehouse
from undercount.store.workspace import Workspace

__all__ = ["Workspace", "connect", "open_warehouse"]
